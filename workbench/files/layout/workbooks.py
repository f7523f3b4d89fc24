"""The cells of an xlsx workbook, as a spreadsheet shows them."""

import re
import warnings
import zipfile
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta
from itertools import islice
from pathlib import Path
from typing import Any

from workbench.files.cells import UNCOMPUTED, is_number, key, tidy
from workbench.files.layout.header import mentions
from workbench.files.layout.shape import ROWS_SAMPLED
from workbench.files.layout.sheets import Sheet, require_bytes, require_size
from workbench.files.spreadsheet import read_format, without_apostrophe
from workbench.support.arguments import name_rows, unknown_name

_NUMBERING = re.compile(r"(?:rep\w*|run|trial|r|#)?[ .]*\d", re.IGNORECASE)  # of replicates


def read_workbook(path: Path, sheet: str | None, expected: Sequence[str]) -> Sheet:
    """Read the sheet of this name, or else the only one with a table of the `expected` columns."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            parts = [part for part in archive.infolist() if part.filename.endswith("xml")]
            require_bytes(sum(part.file_size for part in parts))
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            found = _read_page(_chosen_page(book, sheet, expected))
    except zipfile.BadZipFile:
        raise ValueError("the workbook is damaged or cut short") from None
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"it is a zip archive, but no readable xlsx workbook ({error})") from None
    if rows := [number for number, row in found.rows.items() if UNCOMPUTED in row]:
        warnings.warn(
            f"Formulas in {name_rows(rows)} were saved without their values, and count as missing. "
            f"Open {path.name} in a spreadsheet, and save it again.",
            stacklevel=5,
        )
    return found


def _chosen_page(book: Any, sheet: str | None, expected: Sequence[str]) -> Any:
    if sheet is not None:
        if named := [page for page in book.worksheets if key(page.title) == key(sheet)]:
            return named[0]
        raise ValueError(unknown_name("sheet", sheet, book.sheetnames).rstrip("."))
    pages = {
        page: [[tidy(c) for c, _ in row.values()] for _, row in islice(_rows(page), ROWS_SAMPLED)]
        for page in book.worksheets
        if page.sheet_state == "visible"
    }
    tables = [p for p in pages if sum(any(map(is_number, row)) for row in pages[p]) >= 3]
    tables = tables or [page for page in pages if pages[page]] or book.worksheets[:1]
    tables = [p for p in tables if any(mentions(r, expected) for r in pages.get(p, ()))] or tables
    if len(tables) > 1:
        titles = ", ".join(page.title for page in tables)
        raise ValueError(f"it has tables in the sheets {titles}. Choose one with `sheet`")
    return tables[0]


def _read_page(page: Any) -> Sheet:
    rows: dict[int, list[Any]] = {}
    formats: dict[int, dict[int, str]] = defaultdict(dict)
    merged: list[Any] = []
    width = area = 0
    for number, cells in _rows(page, merged):
        require_size(len(rows) + 1, width := max(width, max(cells) + 1))
        rows[number] = [""] * (max(cells) + 1)
        for place, (cell, form) in cells.items():
            rows[number][place], formats[place][number] = cell, form
    for row in rows.values():
        row += [""] * (width - len(row))
    last = max(rows, default=0)
    for left, top, right, bottom in (span.bounds for span in merged):
        if top in rows and left <= width:
            # Across, a title or the name of a group of columns stands only once.
            is_data = any(is_number(tidy(cell)) for cell in rows[top])
            below = list(map(tidy, rows.get(top + 1, [])[left - 1 : right]))
            if not is_data and len(below) > 1 and all(map(_NUMBERING.fullmatch, below)):
                names = [f"{rows[top][left - 1]} {each}" for each in below]
                rows[top][left - 1 : right] = rows[top + 1][left - 1 : right] = names
            end, bottom = min(right, width) if is_data else left, min(bottom, last)
            require_size(area := area + (bottom - top + 1) * (end - left + 1), 1)
            for number in filter(rows.__contains__, range(top, bottom + 1)):
                rows[number][left - 1 : end] = [rows[top][left - 1]] * (end - left + 1)
    return Sheet(rows, formats=formats, is_alone=len(page.parent.sheetnames) == 1)


def _rows(page: Any, merged: list[Any] | None = None) -> Iterator[tuple[int, dict[int, Any]]]:
    """Yield each row's number, and by their places its cells that are not empty, with their formats.

    openpyxl's own rows are padded to the last formatted cell, and lack the ranges that are `merged`.
    """
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.worksheet._reader import FORMULA_TAG, WorkSheetParser

    class FormulaParser(WorkSheetParser):
        def parse_cell(self, element: Any) -> dict[str, Any]:
            cell = super().parse_cell(element)
            is_lost = cell["value"] is None and element.get("t") != "str"  # which may be ""
            if is_lost and element.find(FORMULA_TAG) is not None:
                cell["value"] = UNCOMPUTED
            return cell

    with page._get_source() as source:
        parser = FormulaParser(source, page._shared_strings, data_only=True)
        for number, row in parser.parse():
            filled = (ReadOnlyCell(page, **cell) for cell in row if tidy(cell["value"]))
            if cells := {cell.column - 1: _as_shown(cell) for cell in filled}:
                yield number, cells
    if merged is not None and parser.merged_cells:
        merged += parser.merged_cells.mergeCell


def _as_shown(cell: Any) -> tuple[Any, str]:
    """Return a cell with all its digits, but with the unit or clock that its format shows, and that."""
    from openpyxl.utils.datetime import from_excel

    value, form = cell.value, cell.number_format
    if cell.data_type != "n":
        return without_apostrophe(value) if isinstance(value, str) else value, form
    kind, suffix = read_format(form)
    if kind == "clock" and 0 <= value < 1:  # a time of day, a duration, or a ratio such as 1:10
        value = tidy(timedelta(value)).removesuffix("" if "s" in form else ":00")
    elif kind and abs(value) < 2**21:  # of days
        value = from_excel(value, cell.parent.parent.epoch, timedelta=kind != "date")
    elif suffix:
        # A fourth decimal keeps 1.234 from being read as thousands beside decimal commas.
        digits = f"{value * (100 if suffix == '%' else 1):.15g}"
        value = re.sub(r"\.\d{3}$", r"\g<0>0", digits) + suffix
    return value, form
