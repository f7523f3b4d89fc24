"""Read the table that a program wrote at the places where there are measurements."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.files.cells import key, tidy
from workbench.files.column_types import typed
from workbench.files.tables import read_cells
from workbench.files.units import conversion, split_name, unit_of
from workbench.programs.outputs import NoResult
from workbench.study.workers.outcome import MalformedValue
from workbench.surrogates.common.columns import find_column

Column = str | int  # a heading, or a place from 1
DATES = "seconds since 1970"
_ROUNDING = 1e-5  # of the keys' range: a program may print its last time as 9.99999
_DAY_FIRST = re.compile(r"^(\d{1,2})\.(\d{1,2})\.(\d{4})")


class Mismatch(MalformedValue):
    """The two tables cannot be compared, whatever the parameters."""


@dataclass(frozen=True, eq=False)
class Series:
    """The measurements of one quantity in one group of rows."""

    column: Column  # in the program's table
    unit: str | None
    group: tuple[str, ...]  # its values of the keys that must be equal
    at: Floats  # its values of the key that is interpolated, or else its rows' places


@dataclass(frozen=True, eq=False)
class Matching:
    output: str
    groups: list[Column]  # the keys that must be equal, as the program names them
    along: Column | None  # the key that is interpolated
    unit: str | None  # of that key
    rows: int  # of the measured table, for where there is no key
    series: list[Series]

    def describe(self) -> list[Any]:
        """Return all that the meaning of the vector of `read` depends on."""
        series = [[s.column, s.unit, s.group, s.at.tolist()] for s in self.series]
        return [self.output, self.groups, self.along, self.unit, series]

    def read(self, folder: Path) -> Floats:
        """Return the program's value for each measurement, in the measurements' units."""
        keys = [*self.groups, *filter(None, [self.along])]
        columns = list(dict.fromkeys(series.column for series in self.series))
        table, names = self._table(folder, keys, columns)
        if not keys and len(table) != self.rows:
            raise Mismatch(
                f"{self.output} has {len(table)} rows, and the measurements {self.rows}. To match "
                'them by a column, set key = "time" or the like under [measurements].'
            )
        places = np.arange(len(table), dtype=float)
        if self.along is not None:
            if (found := as_places(table[names[self.along]])) is None:
                raise Mismatch(f"The key {self.along!r} in {self.output} is no number or date.")
            places = found * _factor(table, names[self.along], self.unit)
        members = rows_by_group(table, [names[column] for column in self.groups])
        parts = []
        for series in self.series:
            if series.group not in members:
                wanted, given = (", ".join(group) for group in (series.group, next(iter(members))))
                is_foreign = not any(other.group in members for other in self.series)
                raise (Mismatch if is_foreign else NoResult)(
                    "The tables do not overlap: " * is_foreign
                    + f"{self.output} has no row for {wanted!r}. It has such as {given!r}."
                )
            rows, name = members[series.group], names[series.column]
            values = table[name].to_numpy(float)[rows] * _factor(table, name, series.unit)
            parts.append(self._at(series, places[rows], values, bool(keys)))
        return np.concatenate(parts)

    def _table(
        self, folder: Path, keys: list[Column], columns: list[Column]
    ) -> tuple[pd.DataFrame, dict[Column, str]]:
        if not (path := folder / self.output).is_file():
            raise NoResult(f"the program wrote no {self.output}")
        expected = [column for column in [*keys, *columns] if isinstance(column, str)]
        with warnings.catch_warnings(action="ignore"):  # a bad cell is NaN, and fails by itself
            try:
                cells = read_cells(path, expected=expected)
            except ValueError as error:
                raise NoResult(f"{self.output} is no table: {error}") from None
            try:
                names = {column: locate(column, cells) for column in [*keys, *columns]}
            except ValueError as error:
                raise Mismatch(f"In {self.output}: {error}") from None
            numeric = [names[column] for column in columns]
            used = cells[list(dict.fromkeys(names.values()))]
            try:
                table = typed(used, None, numeric)
            except ValueError as error:
                raise NoResult(f"in {self.output}, {error}") from None
        return table, names

    def _at(self, series: Series, places: Floats, values: Floats, has_keys: bool) -> Floats:
        if self.along is None:
            if has_keys and len(values) > 1:
                raise Mismatch(f"{self.output} has several rows for {', '.join(series.group)!r}.")
            return np.repeat(values, len(series.at)) if has_keys else values[series.at.astype(int)]
        places, values = places[np.isfinite(places)], values[np.isfinite(places)]
        if not places.size:
            raise NoResult(f"{self.output} has no value of {self.along!r}")
        if places.shape == series.at.shape and np.allclose(places, series.at, 1e-12, 0):
            return values  # also a loop, on which the key comes back
        steps, order = np.diff(places), np.argsort(places, kind="stable")
        if (steps < 0).any() and (steps > 0).any():
            repeats = (np.diff(places[order]) == 0) & (np.diff(values[order]) != 0)
            if repeats.any():
                raise Mismatch(
                    f"{self.output} has several values at {self.along!r} = "
                    f"{places[order][repeats.argmax()]:g}. Add the column that tells them apart to key."
                )
        places, values = places[order], values[order]
        self._require_overlap(series, places[0], places[-1])
        return np.interp(series.at, places, values)

    def _require_overlap(self, series: Series, first: float, last: float) -> None:
        slack = _ROUNDING * (last - first) + 1e-12 * max(abs(first), abs(last))
        outside = (series.at < first - slack) | (series.at > last + slack)
        if not outside.any():
            return
        ends = [first, last, series.at.min(), series.at.max()]
        shown = [_as_date(end) if self.unit == DATES else f"{end:.6g}" for end in ends]
        ranges = f"{self.along!r} goes from {shown[0]} to {shown[1]} in {self.output}"
        ranges += f", and from {shown[2]} to {shown[3]} in the measurements"
        if outside.all() and first < last:
            raise Mismatch(f"The tables do not overlap: {ranges}. Are their units the same?")
        raise NoResult(
            f"{ranges}. Nothing is extrapolated: let the program cover them, or leave some out with "
            "min or max under [measurements]"
        )


def locate(column: Column, table: pd.DataFrame) -> str:
    """Return the name of a column that is given by its place, or by its name with any unit."""
    if isinstance(column, str):
        return find_column(column if column in table else split_name(column)[0], table.columns)
    if column > table.shape[1]:
        raise ValueError(f"There is no column {column}, of {table.shape[1]}.")
    return table.columns[column - 1]


def as_places(column: pd.Series) -> Floats | None:
    """Return numbers, or seconds for dates such as 2024-03-01 and 1.3.2024, or None for other text."""
    if column.dtype.kind in "iuf":
        return column.to_numpy(float)
    texts = column.astype(object).map(tidy, na_action="ignore").astype("string")
    texts = texts.str.replace(_DAY_FIRST, r"\3-\2-\1", regex=True)
    dates = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    if 2 * dates.count() <= column.count():
        return None
    return ((dates - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(seconds=1)).to_numpy(float)


def rows_by_group(table: pd.DataFrame, names: Sequence[str]) -> dict[tuple[str, ...], Any]:
    """Return the places of the rows that have the same values in these columns, whatever their case."""
    if not names:
        return {(): np.arange(len(table))}
    members: dict[tuple[str, ...], list[int]] = {}
    for place, cells in enumerate(table[list(names)].itertuples(index=False)):
        group = tuple(
            f"{cell:.6g}" if isinstance(cell, float) and cell % 1 else key(cell) for cell in cells
        )
        members.setdefault(group, []).append(place)
    return members


def _factor(table: pd.DataFrame, name: str, wanted: str | None) -> float:
    """Return the factor from the unit of the program's column to that of the measurements."""
    given = unit_of(table, name)
    if (factor := conversion(given, None if wanted == DATES else wanted)) is None:
        raise Mismatch(
            f"The program's {name!r} is in {given}, and the measurements are in {wanted}."
        )
    return factor


def _as_date(seconds: float) -> str:
    return str(pd.Timestamp(round(seconds), unit="s")).removesuffix(" 00:00:00")
