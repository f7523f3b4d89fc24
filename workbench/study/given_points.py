"""Read the points that the user brings: `x0`, and those of results."""

import contextlib
import os
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.files.cells import as_option
from workbench.files.column_types import typed
from workbench.files.runs.reading import Runs, column_names, read_runs
from workbench.files.tables import naming, read_cells
from workbench.files.units import unit_of
from workbench.study.problem.judge import PLAIN
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice, Variable, renamed
from workbench.support.arguments import unknown_name
from workbench.surrogates.common.columns import find_column


def read_starts(x0: Any, cube: Cube) -> list[Floats]:
    """Read one point or several. One that breaks a cheap constraint moves to an allowed one nearby."""
    if x0 is None:
        return []
    several = isinstance(x0, pd.DataFrame) or (
        not hasattr(x0, "keys") and np.iterable(x0) and any(_is_point(part) for part in x0)
    )
    points = as_points(x0 if several else [x0], cube.space, "x0")
    if extra := other_columns(points, cube.space):
        warnings.warn(f"x0 has {', '.join(extra)}, which the bounds do not.", stacklevel=4)
    starts = list(read_points(points, cube.space, "x0"))
    for index, x in enumerate(starts):
        if not cube.space.contains(x):
            raise ValueError(f"x0 is outside the bounds. {why_not_allowed(x, cube.space)}")
        why = "" if cube.can_propose(x[None])[0] else "is no candidate"
        why = why if cube.space.on_grid(x[None])[0] else "lies between the steps of a variable"
        if not cube.allows_given(cube.rounded(x[None]))[0]:
            starts[index], why = cube.nearest_allowed(x), "breaks a constraint"
        if why:
            moved = cube.space.for_user(starts[index])
            warnings.warn(f"x0 {why}, so it was moved to {moved}.", stacklevel=4)
    return starts


def read_point(point: Any, cube: Cube, base: Floats | None = None) -> Floats:
    """Read an experiment's point. With a `base`, a dict needs only what differs from that."""
    space = cube.space
    if base is not None and hasattr(point, "keys") and (space.named or isinstance(point, Mapping)):
        for name in (name for name in dict(point) if name not in space.names):
            raise ValueError(f"x: {unknown_name('variable', name, space.names)}")
        point = space.by_name(base, labels=True) | dict(point)
    (x,) = read_points(as_points([point], space, "x"), space, "x")
    if not cube.allows_given(x[None])[0]:
        why = why_not_allowed(x, space)
        raise ValueError(
            f"x is outside the bounds or the constraints. {why} Nothing was recorded. An optimizer "
            "with wider ones can go on from the same journal, or take this result() as known."
        )
    return x


def _is_point(part: Any) -> bool:
    return np.iterable(part) and not isinstance(part, str)


def as_points(points: Any, space: Space, what: str) -> list[Any]:
    if isinstance(points, Mapping):
        points = pd.DataFrame(points)
    if isinstance(points, pd.DataFrame):
        points = points.to_dict("records") if space.named else points.to_numpy()
    if not np.iterable(points):
        raise ValueError(f"{what} must hold points; got {points!r}.")
    return [point if _is_point(point) else [point] for point in points]


def read_points(points: Sequence[Any], space: Space, what: str) -> Floats:
    rows = [space.from_user(point, what) for point in points]
    return space.without_rounding(np.reshape(rows, (-1, len(space.names))))


def read_candidates(candidates: Any, space: Space) -> Floats:
    """Read a table, its path, or a list of points. A table is read by columns, since it may be long."""
    if isinstance(candidates, str | os.PathLike):
        candidates = read_columns(candidates, space, [], "candidates").table
    if isinstance(candidates, pd.DataFrame) and (space.named or {*space.names} <= {*candidates}):
        for name in (name for name in space.names if name not in candidates):
            unknown = unknown_name("column", name, map(str, candidates))
            raise ValueError(f"candidates lacks a variable. {unknown}")
        rows = np.column_stack([space.numbers_of(name, candidates[name]) for name in space.names])
        return space.without_rounding(space.at_rest(rows))
    return read_points(as_points(candidates, space, "candidates"), space, "A candidate")


def read_columns(
    given: Any, space: Space, results: list[str], what: str, decimal: str | None = None
) -> Runs:
    """Read the variables and `results` from a table or its path, and give the columns those names."""
    cells, is_path = given, isinstance(given, str | os.PathLike)
    if is_path:
        with naming(given):
            cells = read_cells(Path(given).expanduser(), expected=space.names)
    if (twice := cells.columns[cells.columns.duplicated()]).size:
        raise ValueError(f"{what} has two columns {twice[0]!r}.")
    wanted, names = space.names + results, column_names(cells)
    found: dict[Any, str] = {}
    for name in (name for name in wanted if name not in names):
        try:
            found[find_column(name, (c for c in names if c not in [*wanted, *found]))] = name
        except ValueError as error:
            hint = " Name the result's column in objectives." * (name == PLAIN)
            raise ValueError(f"{what} lacks a column. {error}{hint}") from None
    own = {name: name for name in wanted} | {name: column for column, name in found.items()}
    variables = dict(zip(space.names, space.variables, strict=True))
    variables = renamed(variables, map(own.__getitem__, variables))
    measured = [own[name] for name in results]
    variables = {name: each for name, each in variables.items() if name not in measured}
    if (index := cells.index).has_duplicates:
        cells = cells.reset_index(drop=True)
    with naming(given if is_path else what):
        runs = declared_runs(cells, variables, measured, decimal)
        table = runs.table.join(typed(cells[list(runs.roles)])) if results else runs.table
    table = table.rename(columns=found).set_axis(index[cells.index.isin(table.index)])
    return runs._replace(table=table)


@contextlib.contextmanager
def prefixed(words: str) -> Iterator[None]:
    """Begin each warning and `ValueError` within with these words, which say what is being read."""
    try:
        with warnings.catch_warnings(record=True, action="always") as caught:
            yield
    except ValueError as error:
        raise ValueError(f"{words}{error}") from None
    for warning in caught:
        warnings.warn(f"{words}{warning.message}", stacklevel=6)


def _without_absent(cells: pd.DataFrame, variables: Mapping[str, Variable]) -> pd.DataFrame:
    """Fill the cells of variables that do not exist in their rows, so that those pass for no gaps."""
    if not any(variable.when for variable in variables.values()):
        return cells
    space, filled = Space(variables), cells.copy()
    described, resting = space.describe(), space.by_name(space.resting, True, absent_too=True)
    exists = pd.DataFrame(True, cells.index, space.names)
    for name in (space.names[column] for column in space.conditions):
        for other, options in described[name]["when"].items():
            met = [cell for cell in cells[other].unique() if as_option(cell, options) in options]
            exists[name] &= exists[other] & cells[other].isin(met)
        spare = next(iter(cells[name][exists[name]]), resting[name])
        filled[name] = cells[name].astype(object).where(exists[name], spare)
    return filled


def declared_runs(
    cells: pd.DataFrame,
    variables: Mapping[str, Variable],
    results: list[str],
    decimal: str | None = None,
    in_percent: Collection[str] = (),
) -> Runs:
    """Read a table's runs of these `variables`. Their bounds tell whether 5% is 5 or 0.05."""
    options: dict[str, list[Any]] = {}
    highest = {}
    for name, variable in variables.items():
        values = variable.labels if isinstance(variable, Choice) else [variable.high]
        if all(isinstance(value, Real) and not isinstance(value, bool) for value in values):
            highest[name] = max(values)
        options[name] = [] if name in highest else values
    cells = _without_absent(cells, variables)
    runs = read_runs(cells, results, list(variables), (), decimal, [*highest, *in_percent], options)
    for name, high in highest.items():
        if unit_of(runs.table, name) == "%" and high <= 1 and runs.table[name].median() > 2 * high:
            runs.table[name] /= 100
            runs.table.attrs["units"] = runs.table.attrs.get("units", {}) | {name: "1"}
    return runs


def other_columns(points: list[Any], space: Space) -> dict[str, list[Any]]:
    named = [dict(point) for point in points if space.named and hasattr(point, "keys")]
    names = dict.fromkeys(name for point in named for name in point if name not in space.names)
    return {str(name): [point.get(name) for point in named] for name in names}


def why_not_allowed(x: Floats, space: Space) -> str:
    """Say which variable is first outside its bounds, or else blame the constraints."""
    if not (outside := space.outside(x)).any():
        return "It breaks a constraint."
    column = int(outside.argmax())
    value = "another option" if space.is_choice[column] else f"{x[column]:g}"
    return f"Its {space.names[column]} is {value}, and must be within {space.variables[column]}."
