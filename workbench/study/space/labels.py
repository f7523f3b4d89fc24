"""Names for the options of a `Choice`: the same in every process, and different for each option."""

import hashlib
import math
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def label(option: Any, depth: int = 2) -> Any:
    """Return the option if JSON can hold it, or else its name, its text, or its class and fields."""
    if _is_plain(option):
        return option
    if isinstance(name := getattr(option, "__name__", None), str):
        return name
    if isinstance(option, set | frozenset):  # whose order differs from process to process
        return f"{{{', '.join(sorted(repr(label(part)) for part in option))}}}"
    kind = type(option)
    if kind.__str__ is object.__str__ and kind.__repr__ is object.__repr__:
        fields = [(n, v) for n, v in _fields(option).items() if depth and n[0] != "_" != n[-1]]
        return f"{kind.__name__}({', '.join(f'{n}={label(v, depth - 1)}' for n, v in fields)})"
    return _ADDRESS.sub("", str(option))


def full_label(option: Any) -> Any:
    """Return the label with a digest of the content, to tell apart options such as lambdas."""
    if _is_plain(option):
        return option
    if code := getattr(option, "__code__", None):
        captured = [cell.cell_contents for cell in option.__closure__ or ()]
        parts = [code.co_code, *code.co_consts, *code.co_names, option.__defaults__, *captured]
        parts.append(getattr(option, "__self__", None))
    elif isinstance(option, np.ndarray):
        parts = [option.tobytes()]
    else:
        parts = [*_fields(option).values()]
    digest = hashlib.sha256(repr([label(part) for part in parts]).encode()).hexdigest()
    return f"{label(option)} {digest[:6]}"


def distinct_labels(options: Sequence[Any]) -> list[Any]:
    """Return labels that only equal options share. Those that look alike get their place in the list."""
    labels = [label(option) for option in options]
    for place in _shared(labels):
        labels[place] = full_label(options[place])
    shared = _shared(labels)
    for place in shared:
        if sum(_equal(options[place], options[other]) for other in shared) == 1:
            labels[place] = f"{labels[place]} #{place + 1}"
    return labels


def _is_plain(option: Any) -> bool:
    finite = isinstance(option, float) and math.isfinite(option)
    return finite or option is None or isinstance(option, str | int)


def _fields(option: Any) -> dict[str, Any]:
    slots = {n: getattr(option, n, None) for n in getattr(option, "__slots__", ())}
    return slots | dict(getattr(option, "__dict__", {}))


def _shared(labels: list[Any]) -> list[int]:
    counts = Counter(map(repr, labels))
    return [place for place, name in enumerate(labels) if counts[repr(name)] > 1]


def _equal(one: Any, other: Any) -> bool:
    return one is other or (one == other) is True
