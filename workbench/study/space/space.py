"""The user's variables. A point is a row of floats, in which a category is its option's index."""

import contextlib
import copy
import math
from collections.abc import Mapping
from functools import cached_property, partial
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds

from workbench.core.jit import Floats
from workbench.study.space.conditions import read_conditions
from workbench.study.space.grids import nearest_value
from workbench.study.space.variables import (
    Choice,
    Integer,
    Numbers,
    Real,
    Variable,
    as_numbers,
    describe,
    from_description,
    grid_of,
)
from workbench.support.arguments import unknown_name
from workbench.support.arrays import as_float, as_floats

# So little, relative to the number, is rounding: single precision has less than this.
_ROUNDING = 1.2e-7


class Space:
    """The user's variables. Points are dicts by name if `bounds` is a mapping, and otherwise arrays.

    `grids` has the values of each column that is not continuous. Only those are proposed, but a
    result may lie between them. Where a variable's condition does not hold, a row has its `resting`
    value, so that two rows are equal if the function would get the same.
    """

    def __init__(self, bounds: Any) -> None:
        self.named = isinstance(bounds, Mapping)
        entries = _entries(bounds)
        self.names = list(bounds) if self.named else [f"x{i}" for i in range(len(entries))]
        if not all(isinstance(name, str) for name in self.names):
            raise ValueError(f"The variables' names must be strings; got {self.names}.")
        self.variables = list(map(partial(_as_variable, bounds), self.names, entries))
        self.is_choice = np.array([isinstance(v, Choice) for v in self.variables])
        self.is_integer = np.array([_gives_integers(v) for v in self.variables])
        self._is_whole = np.array([isinstance(v, Integer | Choice) for v in self.variables])
        self.grids = {c: grid for c, v in enumerate(self.variables) if (grid := grid_of(v))}
        self.is_discrete = np.isin(np.arange(len(entries)), list(self.grids))
        scales: list[Any] = [self.grids.get(c, v) for c, v in enumerate(self.variables)]
        self.is_log = np.array([scale.log for scale in scales], bool)
        if self.is_choice.any() and not self.named:
            raise ValueError("A Choice needs named variables: give bounds as a dict.")
        ranges = [
            (0, len(v.options) - 1) if isinstance(v, Choice) else (v.low, v.high)
            for v in self.variables
        ]
        self.low, self.high = np.array(ranges, float).T
        if not self.named and any(variable.when for variable in self.variables):
            raise ValueError("when needs named variables: give bounds as a dict.")
        self.conditions = read_conditions(self.names, self.variables)

    @cached_property
    def resting(self) -> Floats:
        """The middle of each variable's range."""
        geometric = np.sqrt(np.abs(self.low * self.high))
        middles = np.where(self.is_log, geometric, (self.low + self.high) / 2)
        return self.nearest(middles[None])[0]

    def absent(self, rows: Floats) -> NDArray[np.bool_]:
        """Return whether each value's variable does not exist in its row. A NaN rules out nothing."""
        absent = np.zeros(rows.shape, bool)
        for column, needs in self.conditions.items():
            for other, values in needs.items():
                is_met = np.isin(rows[..., other], values) | np.isnan(rows[..., other])
                absent[..., column] |= absent[..., other] | ~is_met
        return absent

    def at_rest(self, rows: Floats) -> Floats:
        """Return the rows with their absent variables at their resting values."""
        return np.where(self.absent(rows), self.resting, rows) if self.conditions else rows

    @classmethod
    def from_description(cls, variables: Mapping[str, Any], named: bool) -> "Space":
        bounds = {name: from_description(entry) for name, entry in variables.items()}
        return cls(bounds if named else list(bounds.values()))

    def describe(self) -> dict[str, dict[str, Any]]:
        entries = dict(zip(self.names, map(describe, self.variables), strict=True))
        for column, needs in self.conditions.items():
            entries[self.names[column]]["when"] = {
                self.names[other]: [_value(self.variables[other], x, True) for x in values.tolist()]
                for other, values in needs.items()
            }
        return entries

    def contains(self, rows: Floats) -> NDArray[np.bool_]:
        """Return whether each row is within the bounds, though perhaps between two steps."""
        return np.logical_not(self.outside(rows).any(axis=-1))

    def outside(self, rows: Floats) -> NDArray[np.bool_]:
        """Return whether each value is one that its variable cannot hold."""
        whole = (rows == np.round(rows)) | ~self._is_whole
        return ~((self.low <= rows) & (rows <= self.high) & whole)

    def nearest(self, rows: Floats) -> Floats:
        """Return the nearest values that the variables take."""
        rows = np.clip(rows, self.low, self.high)
        for column, grid in self.grids.items():
            if self.low[column] < self.high[column]:
                rows[:, column] = nearest_value(grid, rows[:, column])
        return rows

    def on_grid(self, rows: Floats) -> NDArray[np.bool_]:
        return (self.nearest(rows) == rows).all(axis=1)

    def holding(self, x: Floats) -> "Space":
        """Return a copy in which the variables are fixed at `x`, but for those where it is NaN."""
        space = copy.copy(self)
        vars(space).pop("resting", None)
        space.low, space.high = np.where(np.isnan(x), [self.low, self.high], x)
        return space

    def without_rounding(self, rows: Floats) -> Floats:
        """Move values that miss a bound, a step or a whole number only by rounding onto it."""
        span = np.where(self.high > self.low, self.high - self.low, np.abs(self.high))
        near_zero, most = np.where(self.is_log, 0.0, 1e-12 * span), 1e-4 * span
        for column, grid in self.grids.items():
            most[column] = min(most[column], 1e-3 * grid.step)
        inside = np.clip(np.where(self._is_whole, np.round(rows), rows), self.low, self.high)
        for nearest in (inside, self.nearest(np.atleast_2d(rows)).reshape(rows.shape)):
            allowed = np.clip(_ROUNDING * np.abs(nearest), near_zero, most)
            rows = np.where(np.abs(rows - nearest) <= allowed, nearest, rows)
        return rows + 0.0

    def for_user(self, x: Floats) -> Any:
        """Return a row as a fresh array or dict, which the user's function may change freely."""
        return self.by_name(x) if self.named else x.copy()

    def by_name(self, x: Floats, labels: bool = False, absent_too: bool = False) -> dict[str, Any]:
        """Return a point as a dict of the variables that exist there, with options or their labels."""
        pairs = zip(self.names, self.variables, x.tolist(), strict=True)
        present = pairs if absent_too or not self.conditions else compress(pairs, ~self.absent(x))
        return {name: _value(variable, number, labels) for name, variable, number in present}

    def from_user(self, point: Any, what: str) -> Floats:
        """Convert a mapping by name, or a sequence in order. An unknown option becomes NaN."""
        if hasattr(point, "keys") and (self.named or isinstance(point, Mapping)):
            point = self._completed(point) if self.conditions else point
            if missing := [name for name in self.names if name not in point]:
                given = [str(key) for key in point.keys()]  # noqa: SIM118 (a Series iterates values)
                unknown = unknown_name("name", missing[0], given)
                raise ValueError(f"{what} lacks a variable. {unknown}")
            point = [point[name] for name in self.names]
        try:
            x = np.array([_number(*pair) for pair in zip(self.variables, point, strict=True)])
        except (TypeError, ValueError):
            raise ValueError(
                f"{what} must give a value for each of {', '.join(self.names)}; got {point!r}."
            ) from None
        return self.at_rest(x)

    def numbers_of(self, name: str, values: Any) -> Floats:
        """Convert many values of one variable. What is no number or no option becomes NaN."""
        variable, numbers = self.variables[self.names.index(name)], np.full(len(values), np.nan)
        with contextlib.suppress(TypeError, ValueError):
            if not isinstance(variable, Choice):
                return as_floats(values)
        known: dict[str, float] = {}
        for row, value in enumerate(values):
            with contextlib.suppress(TypeError, ValueError):
                if (key := repr(value)) not in known:
                    known[key] = _number(variable, value)
                numbers[row] = known[key]
        return numbers

    def _completed(self, point: Any) -> dict[str, Any]:
        """Return a point with the resting value for each variable that does not exist there."""
        point, x = dict(point), np.full(len(self.names), np.nan)
        for column in {other for needs in self.conditions.values() for other in needs}:
            with contextlib.suppress(KeyError, TypeError, ValueError):
                x[column] = _number(self.variables[column], point[self.names[column]])
        resting = self.by_name(self.resting, absent_too=True)
        return point | {name: resting[name] for name in compress(self.names, self.absent(x))}

    def from_some(self, values: Any, what: str) -> Floats:
        """Convert a mapping of some variables to values within the bounds. The rest are NaN."""
        if not hasattr(values, "keys"):
            raise ValueError(f"{what} must be a dict from variables to values; got {values!r}.")
        x = np.full(len(self.names), np.nan)
        for name, value in dict(values).items():
            if isinstance(name, int) and not self.named and 0 <= name < x.size:
                name = self.names[name]
            if name not in self.names:
                raise ValueError(f"{what}: {unknown_name('variable', name, self.names)}")
            column, alone = self.names.index(name), self.low.copy()
            try:
                alone[column] = _number(self.variables[column], value)
            except (TypeError, ValueError):
                alone[column] = np.nan
            alone = self.without_rounding(alone)
            if not self.contains(alone):
                raise ValueError(
                    f"{what} gives {name} as {value!r}; it must be within {self.variables[column]}."
                )
            x[column] = alone[column]
        return x


def _value(variable: Variable, number: float, as_label: bool) -> Any:
    if isinstance(variable, Real) or math.isnan(number):
        return number
    if isinstance(variable, Integer):
        return int(number)
    if isinstance(variable, Numbers):
        return next((own for own in variable.options if own == number), number)
    return (variable.labels if as_label else variable.options)[int(number)]


def _gives_integers(variable: Variable) -> bool:
    if isinstance(variable, Numbers):
        return all(isinstance(option, int) for option in variable.options)
    return isinstance(variable, Integer)


def _number(variable: Variable, value: Any) -> float:
    if not isinstance(variable, Choice):
        return as_float(value)
    try:
        return variable.index(value)
    except ValueError:
        return math.nan


def _entries(bounds: Any) -> list[Any]:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        entries = list(bounds.values() if isinstance(bounds, Mapping) else bounds)
    except TypeError:
        entries = []
    if not entries:
        raise _malformed(bounds)
    return entries


def _as_variable(bounds: Any, name: str, entry: Any) -> Variable:
    if isinstance(entry, Variable):
        return as_numbers(entry)
    try:
        low, high = as_floats(entry).reshape(2).tolist()
    except (TypeError, ValueError):
        raise _malformed(bounds) from None
    if not math.isfinite(high - low):
        raise ValueError(f"The bounds of {name} must be finite; got ({low}, {high}).")
    if low > high:
        raise ValueError(f"The lower bound of {name} is above its upper: ({low}, {high}).")
    return Real(low, high)


def _malformed(bounds: Any) -> ValueError:
    return ValueError(
        "bounds must hold a (low, high) pair for each variable, or a Real, Integer or Choice, such "
        f"as [(0, 1), (-5, 5)] or {{'length': (0, 1), 'mesh': Choice(['a', 'b'])}}; got {bounds!r}. "
        "A list of allowed numbers is Choice([1, 2, 5], ordered=True)."
    )
