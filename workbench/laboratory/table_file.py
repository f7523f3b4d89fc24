"""The file that holds the experiments: its cells, and how to write more of them in its manner."""

import contextlib
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from workbench.files.atomic import replacing
from workbench.files.cells import tidy
from workbench.files.layout.sheets import Sheet
from workbench.files.runs.reading import read_runs
from workbench.files.spreadsheet import as_csv, with_mark, write_workbook
from workbench.files.tables import naming, open_table
from workbench.files.units import unit_of

_AFFIXES = re.compile(r"([$€£¥₹] ?)?[-+−]?[\d.,]*\d(?:[eE][-+]?\d+)?(:| ?[^\d\s.,:±].*|$)")


class TableFile(NamedTuple):
    cells: pd.DataFrame  # by the file's row numbers
    places: Sequence[int]  # of its columns in the file, where empty ones may lie between
    sheet: Sheet
    stated_decimal: str | None  # by the user

    @property
    def decimal(self) -> str:
        """The mark of most numbers. Where all are whole, semicolons go with the comma."""
        usual = self.stated_decimal or self.cells.attrs.get("decimal")
        return usual or ("," if self.sheet.delimiter == ";" else ".")

    def csv(self, table: pd.DataFrame, newline: str = "\n") -> str:
        delimiter = self.sheet.delimiter or ","
        if self.sheet.is_spaced:
            delimiter = "\t" if len(self.places) > 1 else ","
        return as_csv(table, delimiter=delimiter, newline=newline)

    def write(self, path: Path, table: pd.DataFrame, models: dict[str, str]) -> None:
        """Write a workbook or CSV in this file's manner. A new column looks like that in `models`."""
        if path.suffix.lower() == ".xlsx":
            formats = self.sheet.usual_formats(self.cells, self.places)
            formats |= {name: formats[model] for name, model in models.items() if model in formats}
            write_workbook(path, table, formats, self.decimal)
            return
        lines = self.sheet.lines
        text = self.csv(table, "\r\n" if lines and lines[0].endswith("\r\n") else "\n")
        content = with_mark(text).encode()
        if self.sheet.encoding:
            with contextlib.suppress(UnicodeEncodeError):  # its code page may lack a character
                content = self.sheet.mark + text.encode(self.sheet.encoding)
        with replacing(path) as draft:
            draft.write_bytes(content)

    def affixes(self, name: str) -> tuple[str, str]:
        """Return what usually stands before and after a column's numbers. A clock has ":" after."""
        matches = map(_AFFIXES.match, map(tidy, self.cells[name]))
        found = Counter(match.groups("") for match in matches if match)
        before, after = max(found, key=found.__getitem__, default=("", ""))
        return before, after

    def unit(self, name: str) -> str | None:
        """Return a result's unit. If none is stated, numbers above 1 may be in percent."""
        with warnings.catch_warnings(action="ignore"):  # they come when the whole table is read
            table = read_runs(self.cells, [name], [], (), self.stated_decimal, [name]).table
        return unit_of(table, name) or ("%" if table[name].max() > 1 else None)


def read_table_file(
    path: Path, expected: Sequence[str], decimal: str | None = None, **how: Any
) -> TableFile:
    """Read a table that may have no rows yet, or nothing. `expected` names help to find it."""
    with naming(path):
        return TableFile(*open_table(path, expected=expected, **how), decimal)
