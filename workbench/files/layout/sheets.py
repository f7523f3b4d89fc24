"""The cells of a file, before anything is known of their meaning."""

import re
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from workbench.files.cells import is_number, key, tidy
from workbench.files.layout.delimiters import (
    COMMENT,
    GAP,
    WHITESPACE,
    sniff,
    split_rows,
    without_rules,
)
from workbench.files.layout.exports import as_plain_table
from workbench.files.text import STRAY_BYTE, decode
from workbench.files.units import split_name
from workbench.support.arguments import unknown_name

MOST_BYTES = 100 * 10**6  # of text, or of a workbook once it is unpacked
MOST_CELLS, MOST_COLUMNS = 10**7, 2000
_LINES_SAMPLED = 200


class Sheet(NamedTuple):
    rows: dict[int, list[Any]]  # those that are not empty, by their numbers as an editor shows them
    delimiter: str | None = None
    code_page: str | None = None  # if it had to be guessed
    lines: Sequence[str] = ()  # of a text file
    rules: Mapping[int, str] = {}  # lines of dashes, which are not among the rows
    encoding: str | None = None  # of a text file
    mark: bytes = b""  # of its byte order

    @property
    def is_spaced(self) -> bool:
        return self.delimiter in (WHITESPACE, GAP)

    def cells(self, number: int) -> list[str]:
        return [tidy(cell) for cell in self.rows[number]]

    def is_marked(self, number: int) -> bool:
        """Whether a row begins with a comment's mark, and not with a cell such as #N/A, #3 or %."""
        row = self.rows[number]
        if not (isinstance(row[0], str) and (mark := COMMENT.match(row[0]))):
            return False
        rest = row[0][mark.end() :]
        if not self.delimiter:
            return row[0].startswith("# ") or (row[0] == "#" and not any(row[1:]))
        if not rest:
            return self.is_spaced or not any(row[1:])
        return not re.fullmatch(r"#(?:\d+|[A-Z/0]+[!?]|N/A|[\da-fA-F]{6})", row[0].strip())

    def text(self, number: int) -> str:
        """A row as it was written."""
        if self.lines:
            return self.lines[number - 1].rstrip()
        return "\t".join(map(tidy, self.rows[number])).rstrip()


def require_size(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise ValueError(
            f"it has at least {rows:,} rows of {columns:,} columns, and the limits are "
            f"{MOST_COLUMNS:,} columns and {MOST_CELLS:,} cells. Use a part of it"
        )


def require_bytes(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(
            f"it holds {size / 1e6:,.0f} MB, and the limit is {MOST_BYTES // 10**6} MB. Use a part of it"
        )


def read_text(
    path: Path, delimiter: str | None, encoding: str | None, expected: Sequence[str]
) -> Sheet:
    require_bytes(path.stat().st_size)
    decoded = decode(path.read_bytes(), encoding, expected)
    text = decoded.text.rstrip("\0\x1a")
    if decoded.guessed:
        text = STRAY_BYTE.sub("\ufffd", text)
    if "\0" in text:
        raise ValueError("it is not text, an xlsx workbook or netCDF")
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"delimiter must be one character, 'tab' or 'space'; got {delimiter!r}")
    lines, rules = without_rules(re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    lines = as_plain_table(lines)
    delimiter = delimiter or sniff(lines)
    sample = [len(row) for _, row in islice(split_rows(lines, delimiter), _LINES_SAMPLED)]
    require_size(len(lines), max(sample, key=sample.count, default=0))
    rows = dict(split_rows(lines, delimiter, strict=True))
    code_page = decoded.encoding if decoded.guessed else None
    return Sheet(rows, delimiter, code_page, lines, rules, decoded.encoding, decoded.mark)


def read_workbook(path: Path, sheet: str | None, expected: Sequence[str]) -> Sheet:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(
                part.file_size for part in archive.infolist() if part.filename.endswith("xml")
            )
    except zipfile.BadZipFile:
        raise ValueError("the workbook is damaged or cut short") from None
    require_bytes(unpacked)
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        try:
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            shown = [page for page in book.worksheets if page.sheet_state == "visible"]
            chosen = [page for page in book.worksheets if key(page.title) == key(sheet)]
            pages = {page.title: _cells_of(page) for page in (shown if sheet is None else chosen)}
        except Exception as error:
            raise ValueError(
                f"it is a zip archive, but no readable xlsx workbook ({error})"
            ) from None
    if sheet is not None and not pages:
        raise ValueError(unknown_name("sheet", sheet, book.sheetnames).rstrip("."))
    tables = {name: rows for name, rows in pages.items() if _has_numbers(rows)} or pages
    tables = {name: rows for name, rows in tables.items() if _mentions(rows, expected)} or tables
    if len(tables) > 1:
        raise ValueError(
            f"it has tables in the sheets {', '.join(tables)}. Choose one with `sheet`"
        )
    return Sheet(next(iter(tables.values()), {}))


def _cells_of(page: Any) -> dict[int, list[Any]]:
    page.reset_dimensions()  # some writers state them wrongly
    rows = enumerate(page.iter_rows(values_only=True), 1)
    return {
        number: ["" if cell is None else cell for cell in row]
        for number, row in rows
        if any(map(tidy, row))
    }


def _has_numbers(rows: dict[int, list[Any]]) -> bool:
    sample = islice(rows.values(), _LINES_SAMPLED)
    return sum(any(is_number(tidy(cell)) for cell in row) for row in sample) >= 3


def _mentions(rows: dict[int, list[Any]], names: Sequence[str]) -> bool:
    cells = {key(cell) for row in islice(rows.values(), _LINES_SAMPLED) for cell in row}
    return (cells | {split_name(cell)[0] for cell in cells}).issuperset(map(key, names))
