"""Write tables as CSV that is safe to open in a spreadsheet, or as workbooks."""

import functools
import re
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import pandas as pd

from workbench.files.atomic import replacing
from workbench.files.cells import read_clock
from workbench.files.units import is_unit

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
# A number, with any plain unit, or a level such as "-".
_HARMLESS = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?( ?[a-zA-Zµ°%]{1,4})?|[+-]+")
_PLAIN_NUMBER = re.compile(r"(-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:e[-+]\d+)?) ?(.*)")
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|[_*].|\[(?![hms]+\])[^\]]*\]')  # in a number format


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
    """Return the text that `as_csv` was given, of a cell that was pasted back."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text[1:]) else text


@functools.cache
def read_format(form: str) -> tuple[str, str]:
    """Return what a number format shows: a "date", "clock", "duration" or "", and what follows it.

    That is "%" for a share, or a unit behind a space.
    """
    first = form.partition(";")[0]
    codes = _LITERAL.sub("", first).lower()
    if re.search("[hs]", codes) and not re.search("[dy]|a/p|am/pm", codes):
        return "clock" if codes.startswith("h") else "duration", ""
    if re.search("[dmy]", codes):
        return "date", ""
    unit = "".join(map("".join, _LITERAL.findall(first))).strip()
    return "", "%" if "%" in codes else f" {unit}" * (is_unit(unit) and unit not in "-–1$€£¥₹")


def write_workbook(
    path: Path, table: pd.DataFrame, formats: Mapping[str, str], decimal: str = "."
) -> None:
    """Write a table, with number `formats` by column. Text that is a number is stored as one."""
    import openpyxl

    page = (book := openpyxl.Workbook()).active
    for place, (name, cells) in enumerate(table.items(), 1):
        stored = [_as_stored(cell, formats.get(name, "General"), decimal) for cell in cells]
        for number, (value, form) in enumerate([(str(name), "General"), *stored], 1):
            cell = page.cell(number, place)
            if isinstance(value, str):  # which must not become a formula
                cell.value = re.sub("[\0-\x08\v\f\x0e-\x1f]", "", value) or None
                cell.data_type = "s"
            elif pd.notna(value):
                cell.value = value
            cell.number_format = form
        page.column_dimensions[cell.column_letter].width = max(len(str(name)) + 2, 12)
    with replacing(path) as draft:
        book.save(draft)


def _as_stored(cell: Any, form: str, decimal: str) -> tuple[Any, str]:
    """Return the value and the format with which a workbook shows a cell."""
    if not isinstance(cell, str) or form == "@":
        return cell, form
    (kind, suffix), text = read_format(form), cell.replace(decimal, ".")
    if (kind or text.count(":") == 2) and (seconds := read_clock(text)) is not None:
        return seconds / 86400, form if kind else "[h]:mm:ss"
    found = _PLAIN_NUMBER.fullmatch(text)
    if not found or found[2] not in ("", "%", suffix.strip()):
        return cell, form
    if found[2] == "%" and not suffix:
        form, suffix = "0." + "0" * (len(found[1].partition(".")[2]) or 1) + "%", "%"
    return float(Decimal(found[1]) / (100 if suffix == "%" else 1)), form


def _inert(cell: Any) -> Any:
    dangerous = isinstance(cell, str) and _FORMULA.match(cell) and not _HARMLESS.fullmatch(cell)
    return "'" + cell if dangerous else cell
