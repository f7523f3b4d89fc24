"""Checks of settings, with messages that name the setting and what it may be."""

import difflib
import numbers
from collections.abc import Collection, Iterable
from itertools import islice

_ROWS_SHOWN = 8


def unknown_name(kind: str, name: object, known: Iterable[str], owner: str = "") -> str:
    known = list(known)
    message = f"Unknown {kind} {name!r}{f' for {owner}' if owner else ''}."
    if close := difflib.get_close_matches(str(name).lower(), known, n=1):
        message += f" Did you mean {close[0]!r}?"
    return f"{message} The {kind}s are: {', '.join(known)}." if known else f"{message} It has none."


def name_rows(rows: Collection[object], noun: str = "row") -> str:
    """Return a phrase such as "row 3", "rows 3 and 8", or "rows 0, 1, ... and 92 more"."""
    names = list(map(str, islice(rows, _ROWS_SHOWN)))
    if len(rows) == 1:
        return f"{noun} {names[0]}"
    last = names.pop() if len(rows) <= _ROWS_SHOWN else f"{len(rows) - _ROWS_SHOWN} more"
    return f"{noun.removesuffix('s')}s {', '.join(names)} and {last}"


def require_count(name: str, value: object, least: int = 1) -> int:
    """Return the `value` as a whole number, also when it is written like 1e3, or raise an error."""
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or (count := int(value)) < least:  # type: ignore[call-overload]
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(count)


def require_between(name: str, value: object, low: float, high: float) -> float:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}; got {value!r}.")
    return float(value)


def require_choice(name: str, value: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value
