"""CSV that is safe to open in a spreadsheet."""

import re
from typing import Any

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
# A number, with any plain unit, or a level such as "-".
_HARMLESS = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?( ?[a-zA-Zµ°%]{1,4})?|[+-]+")


def as_csv(
    table: pd.DataFrame, index: bool = False, delimiter: str = ",", newline: str = "\n"
) -> str:
    """Return CSV, with an apostrophe before text that a spreadsheet would run as a formula."""
    safe = table.reset_index(allow_duplicates=True) if index else table.copy()
    for position, kind in enumerate(safe.dtypes):
        if not pd.api.types.is_numeric_dtype(kind):
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(_inert))
    return safe.rename(columns=_inert).to_csv(index=False, sep=delimiter, lineterminator=newline)


def with_mark(csv: str) -> str:
    """Add the byte-order mark without which Excel reads a file in the local code page."""
    return csv if csv.isascii() else "\ufeff" + csv


def without_apostrophe(text: str) -> str:
    """The text that `as_csv` was given, of a cell that was pasted back."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


def _inert(cell: Any) -> Any:
    dangerous = isinstance(cell, str) and _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell)
    return "'" + cell if dangerous else cell
