"""Choose, from a table as it was found, the rows and columns that a model can use."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.files.column_types import MOST_LEVELS
from workbench.files.runs.reading import Runs, column_names, read_runs
from workbench.files.runs.roles import COUNTER, GROUP, PEOPLE, Role
from workbench.support.arguments import name_rows
from workbench.surrogates.common.columns import Columns, as_frame, find_column
from workbench.surrogates.tuned.axes import ColumnAxes
from workbench.surrogates.tuned.evidence import Evidence
from workbench.surrogates.tuned.tuning import tune_once

_LEAST_ROWS, _MOST_ROWS, _MOST_TRIED = 8, 300, 8
# Leave-one-out errors: a ratio, and one in deviations of the values.
_AS_GOOD, _EXACT = 1.25, 0.01
_CHANCE = 12  # rows, among which an idle column may halve the error


def usable_part(
    table: pd.DataFrame, y: Any, inputs: Sequence[str] | None, decimal: str | None = None
) -> tuple[pd.DataFrame, Any]:
    """Return the X and y that a model can use. `y` is a column's name, several, or the values."""
    if table.columns.has_duplicates:
        raise ValueError(f"Two columns are named {table.columns[table.columns.duplicated()][0]!r}.")
    named = [y] if isinstance(y, str) else y
    is_named = isinstance(named, list | tuple) and all(isinstance(name, str) for name in named)
    targets = [find_column(name, column_names(table)) for name in named] if is_named else []
    if inputs is not None:
        others = [name for name in table if name not in targets]
        names = [inputs] if isinstance(inputs, str) else inputs
        inputs = list(dict.fromkeys(find_column(name, others) for name in names))
    runs = read_runs(table, targets, inputs, decimal=decimal)
    if targets:
        y = runs.table[targets[0] if isinstance(y, str) else targets].mask(runs.failed, axis=0)
    elif hasattr(y, "dims") or as_frame(y) is not None:
        y = _aligned(y)
    if np.shape(y)[:1] != (count := len(runs.table),):
        raise ValueError(f"y must have a value for each of the {count} rows; got {np.shape(y)}.")
    y = y if hasattr(y, "iloc") else np.asarray(y)
    if not (inputs := _chosen_inputs(runs, y) if inputs is None else inputs):
        raise ValueError("The table has no column left to serve as an input.")
    return _complete_rows(runs.table[inputs], y)


def usable_rows(
    table: pd.DataFrame, y: Any, inputs: Sequence[str] | None, gradients: Any
) -> tuple[pd.DataFrame, Any, Any]:
    """Return the `usable_part` of a table, and the part of its `gradients` that goes with it."""
    if gradients is None:
        return *usable_part(table, y, inputs), None
    gradients = np.asarray(gradients) if (frame := as_frame(gradients)) is None else frame
    if gradients.shape[:1] != (len(table),):
        raise ValueError(f"gradients must have {len(table)} rows; got shape {gradients.shape}.")
    table = table if table.index.is_unique else table.reset_index(drop=True)
    X, values = usable_part(table, y, inputs)
    rows = table.index.get_indexer(X.index)
    return X, values, gradients.take(rows, axis=0)


def _chosen_inputs(runs: Runs, y: Any) -> list[Any]:
    """Return the settings, and the columns that may be none but explain y, as a drift does."""
    table, roles = runs.table, {n: role for n, role in runs.roles.items() if not role.is_setting}
    settings = [name for name in runs.inputs if _is_usable(table[name])]
    roles |= {n: Role("text of many different values") for n in runs.inputs if n not in settings}
    doubtful = [
        name
        for name, role in roles.items()
        if (role.is_guess or role.reason in (GROUP, PEOPLE) or not settings)
        and name in table
        and _is_usable(table[name])
    ]
    needed = _needed(table[settings + doubtful], y, doubtful) if doubtful else []
    if aside := [f"{name!r} ({role.reason})" for name, role in roles.items() if name not in needed]:
        advice = "To choose the columns, set `inputs`."
        warnings.warn(f"Set aside: {', '.join(aside)}. {advice}", stacklevel=4)
    for name in (name for name in needed if roles[name].reason != COUNTER):
        said = f"{name!r} may be no input ({roles[name].reason}), but may help the model."
        warnings.warn(f"{said} To leave it out, set `inputs`.", stacklevel=4)
    return [name for name in table if name in settings + needed]


def _aligned(y: Any) -> Any:
    if hasattr(y, "data_vars"):
        return y.to_dataframe()[list(y.data_vars)]
    return y.to_series() if hasattr(y, "dims") else as_frame(y)


def _is_usable(column: pd.Series) -> bool:
    """Return whether most rows have a number in a column, or one of a few labels that recur."""
    is_few = column.nunique() <= min(MOST_LEVELS, max(0.9 * column.count(), 2))
    return 2 * column.count() >= len(column) and (column.dtype.kind in "biufc" or is_few)


def _complete_rows(table: pd.DataFrame, y: Any) -> tuple[pd.DataFrame, Any]:
    gaps = table.isna() | table.isin([np.inf, -np.inf])
    unknown = ~np.isfinite(pd.DataFrame(y).to_numpy(float)).all(axis=1)
    incomplete = gaps.any(axis=1).to_numpy() | unknown
    if incomplete.any():
        names = [repr(name) for name in gaps if gaps[name].any()]
        where = ", ".join(names + ["the target"] * bool(unknown.any()))
        message = f"{incomplete.sum()} of {len(table)} rows have missing values, in {where}"
        if incomplete.all():
            raise ValueError(f"{message}, so none is left to fit.")
        rows = name_rows(table.index[incomplete].tolist())
        warnings.warn(f"{message}, and are left out: {rows}.", stacklevel=4)
    return table[~incomplete], y[~incomplete]


def _needed(table: pd.DataFrame, y: Any, doubtful: list[Any]) -> list[Any]:
    """Return those of the `doubtful` columns without which the fit is worse, or may be."""
    with warnings.catch_warnings(action="ignore"):
        table, y = _complete_rows(table, y)
    columns, rows = Columns.of(table, y), np.random.default_rng(0).permutation(len(y))[:_MOST_ROWS]
    points, values = np.asarray(columns.encode(table), float), np.asarray(y, float)
    varies = np.ptp(points, axis=0).any(where=~table.columns.isin(doubtful))
    if len(y) < _LEAST_ROWS or len(doubtful) > _MOST_TRIED or not varies:
        return doubtful
    outputs = [(y - y.mean()) / y.std() for y in values.reshape(len(y), -1)[rows].T if np.ptp(y)]

    def errors(without: list[Any]) -> Floats:
        kept = np.flatnonzero(~table.columns.isin(without))
        axes = ColumnAxes(points[:, kept], [columns.categories[i] for i in kept])
        cube = axes.to_cube(points[rows][:, kept])
        return np.array([tune_once(Evidence(cube, y))[0].std() for y in outputs])

    ratio = max(_AS_GOOD, 1 + _CHANCE / len(y))
    enough, idle = np.maximum(ratio * errors([]), _EXACT), list[Any]()
    for name in doubtful:
        if (errors([*idle, name]) <= enough).all():
            idle.append(name)
    return [name for name in doubtful if name not in idle]
