"""Limits and amounts as they are typed on the command line, in the units of a table's columns."""

import math
import re
from collections.abc import Callable, Sequence

from workbench.files.cells import read_clock, read_number, tidy
from workbench.files.units import conversion, split_quantity
from workbench.study.problem.goal import Limits

_COMPARISON = re.compile(r"\s*(<=?|>=?|≤|≥)\s*")


def split_limit(text: str) -> tuple[str, str | None, str | None]:
    """Split a limit such as "6 <= pH <= 8" into its name, and its lower and upper side as written."""
    parts = _COMPARISON.split(text.strip())
    terms, is_rising = parts[::2], {sign[0] in "<≤" for sign in parts[1::2]}
    if len(is_rising) == 1 and len(terms) <= 3 and all(terms):
        is_name_first = len(terms) == 2 and bool(re.match(r"[-+−$€£]?[.,]?\d", terms[1]))
        before, name, after = [None, *terms] if is_name_first else [*terms, None][:3]
        low, high = (before, after) if is_rising == {True} else (after, before)
        return str(name), low, high
    raise ValueError(f'Write a limit in quotes, as "impurity<=0.5" or "6<=pH<=8"; got {text!r}.')


def read_amount(text: str, name: str, unit: str | None) -> float:
    """Read a number that the user typed for the column `name`, in that column's `unit`."""
    text = tidy(text) if (seconds := read_clock(tidy(text))) is None else f"{seconds} s"
    bare, given = split_quantity(text) or (text.rstrip("% "), "%" if text.endswith("%") else None)
    number = read_number(bare, "." if "." in bare else ",")
    if number is None or re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", bare):
        raise ValueError(f"{text!r} for {name!r} must be a number, such as 0.5 or 1500.")
    if given == "%":
        return number if "%" in (unit or "") else number / 100
    if (factor := conversion(given, unit)) is None:
        raise ValueError(f"{name!r} is in {unit}; got {text!r}.")
    return number * factor


def read_limit_texts(
    texts: Sequence[str], find: Callable[[str], str], unit_of: Callable[[str], str | None]
) -> Limits:
    """Return the range that the `texts` leave to each column. Several on one column all hold."""
    limits: dict[str, tuple[float, float]] = {}
    for own, *ends in map(split_limit, texts):
        name = find(str(own))
        low, high = (
            default if end is None else read_amount(end, name, unit_of(name))
            for end, default in zip(ends, (-math.inf, math.inf), strict=True)
        )
        before = limits.get(name, (low, high))
        limits[name] = max(low, before[0]), min(high, before[1])
        if limits[name][0] > limits[name][1]:
            raise ValueError(f"The limits on {name!r} leave no value.")
    return limits
