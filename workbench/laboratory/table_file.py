"""The file that holds the experiments: its cells, and how to write more of them in its manner."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from workbench.files.cells import read_number, tidy
from workbench.files.layout.table import find_table
from workbench.files.netcdf import is_netcdf
from workbench.files.spreadsheet import as_csv, with_mark, without_apostrophe
from workbench.files.tables import naming, read_cells, read_sheet
from workbench.files.units import same_unit, split_quantity, unit_of

_AFFIXES = re.compile(r"([$€£¥₹] ?)?[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?( ?[^\d\s.,].*)?")


class TableFile(NamedTuple):
    cells: pd.DataFrame  # by the file's row numbers; an empty cell is ""
    places: Sequence[int] = ()  # of its columns in the file, where empty ones may lie between
    delimiter: str = ","
    newline: str = "\n"
    encoding: str | None = None  # None if it is no text file
    mark: bytes = b""
    decimal: str = "."
    stated_decimal: str | None = None  # by the user

    def csv(self, table: pd.DataFrame, newline: str | None = None) -> str:
        return as_csv(table, delimiter=self.delimiter, newline=newline or self.newline)

    def encode(self, text: str) -> bytes:
        """Encode `text` as the file is, unless its code page lacks a character."""
        try:
            if self.encoding:
                return self.mark + text.encode(self.encoding)
        except UnicodeEncodeError:
            pass
        return with_mark(text).encode()

    def affixes(self, name: str, unit: str | None) -> tuple[str, str]:
        """What usually stands before and after a column's numbers, which are in this `unit`."""
        cells = (tidy(cell) for cell in self.cells.get(name, ()))
        found = Counter(match.groups("") for match in map(_AFFIXES.fullmatch, cells) if match)
        before, after = found.most_common(1)[0][0] if found else ("", "")
        return before, after if same_unit(after.strip(), unit or after.strip()) else ""

    def unit(self, name: str) -> str | None:
        """Return a column's unit, from a row of units, its name or its cells."""
        stated = unit_of(self.cells, name)
        return stated or self.affixes(name, None)[1].strip() or ("%" if "%" in name else None)


def read_table_file(
    path: Path,
    expected: Sequence[str],
    sheet: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> TableFile:
    """Read a table that may have no rows yet, or nothing. `expected` names help to find it."""
    with naming(path):
        if path.is_file() and is_netcdf(path):
            cells = read_cells(path)
            return TableFile(cells.astype(object).where(cells.notna(), ""))
        found = read_sheet(path, sheet, delimiter, encoding, expected)
        if not found.rows:
            return TableFile(pd.DataFrame(), (), delimiter or ",", decimal=decimal or ".")
        cells, places = find_table(found, header, expected)
    restored = cells.map(lambda cell: without_apostrophe(cell) if isinstance(cell, str) else cell)
    restored = restored.astype(object).rename(columns=without_apostrophe)
    restored.attrs = cells.attrs
    delimiter = ("\t" if len(places) > 1 else ",") if found.is_spaced else found.delimiter or ","
    newline = "\r\n" if found.lines and found.lines[0].endswith("\r\n") else "\n"
    marks = decimal or _decimal_mark(cells, delimiter), decimal
    return TableFile(restored, places, delimiter, newline, found.encoding, found.mark, *marks)


def _decimal_mark(cells: pd.DataFrame, delimiter: str) -> str:
    """Return the mark of most numbers. Where all are whole, semicolons go with the comma."""

    def mark(cell: Any) -> str:
        text = tidy(cell) if isinstance(cell, str) else ""
        text = (split_quantity(text) or [text])[0]
        return "".join(m for m in ".," if m in text and read_number(text, m) is not None)

    votes = Counter(map(mark, cells.to_numpy().ravel()[:20_000]))
    return "," if votes[","] + (delimiter == ";") / 2 > votes["."] else "."
