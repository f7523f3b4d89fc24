"""The cells of a file, before anything is known of their meaning."""

import re
import statistics
import warnings
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from workbench.files.cells import tidy
from workbench.files.layout import delimiters
from workbench.files.layout.delimiters import COMMENT, GAP, WHITESPACE
from workbench.files.layout.exports import as_plain_table
from workbench.files.spreadsheet import without_apostrophe
from workbench.files.text import STRAY_BYTE, decode

MOST_BYTES = 100 * 10**6  # of text, or of a workbook once it is unpacked
MOST_CELLS, MOST_COLUMNS = 10**7, 2000
_LINES_SAMPLED = 200


class Sheet(NamedTuple):
    rows: dict[int, list[Any]]  # those that are not empty, by their numbers as an editor shows them
    delimiter: str | None = None
    lines: Sequence[str] = ()  # of a text file
    rules: Mapping[int, str] = {}  # lines of dashes, which are not among the rows
    encoding: str | None = None  # of a text file
    mark: bytes = b""  # of its byte order
    formats: Mapping[int, Mapping[int, str]] = {}  # a workbook's number formats, by column and row
    is_alone: bool = True  # in its file

    @property
    def is_spaced(self) -> bool:
        return self.delimiter in (WHITESPACE, GAP)

    def cells(self, number: int) -> list[str]:
        return [tidy(cell) for cell in self.rows[number]]

    def is_marked(self, number: int) -> bool:
        """Return whether a row begins with a comment's mark, and not a cell such as #N/A, #3 or %."""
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
        """Return a row as it was written."""
        if self.lines:
            return self.lines[number - 1].rstrip()
        return "\t".join(map(tidy, self.rows[number])).rstrip()

    def usual_formats(self, table: Any, places: Sequence[int]) -> dict[str, str]:
        """Return the commonest number format of each of a table's columns, which have these places."""
        columns = zip(table, (self.formats.get(place, {}) for place in places), strict=False)
        found = {name: [forms[n] for n in table.index if n in forms] for name, forms in columns}
        return {name: statistics.mode(forms) for name, forms in found.items() if forms}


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
    if "\0" in text:
        raise ValueError("it is not text, an xlsx workbook or netCDF")
    if decoded.guessed:
        text = STRAY_BYTE.sub("\ufffd", text)
        warnings.warn(
            f"{path.name} is not valid UTF-8, and was read as {decoded.encoding}. If names look wrong, "
            "set `encoding`.",
            stacklevel=5,
        )
    if declared := re.match(r'"?sep=(.)"?[^\w\r\n]*(?=[\r\n])', text, re.IGNORECASE):
        delimiter, text = delimiter or declared[1], text[declared.end() :]
    delimiter = {"tab": "\t", "\\t": "\t", "space": WHITESPACE}.get(delimiter or "", delimiter)
    if delimiter is not None and len(delimiter) != 1:
        raise ValueError(f"delimiter must be one character, 'tab' or 'space'; got {delimiter!r}")
    lines, rules = delimiters.without_rules(re.findall(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text))
    lines = as_plain_table(lines)
    delimiter = delimiter or (delimiters.sniff(lines) if text.strip() else ",")
    first_rows = islice(delimiters.split_rows(lines, delimiter), _LINES_SAMPLED)
    sample = [len(row) for _, row in first_rows]
    require_size(len(lines), max(sample, key=sample.count, default=0))
    rows = dict(delimiters.split_rows(lines, delimiter, strict=True))
    if "'" in text:
        rows = {number: list(map(without_apostrophe, row)) for number, row in rows.items()}
    return Sheet(rows, delimiter, lines, rules, decoded.encoding, decoded.mark)
