"""Choose, from a table as it was found, the rows and columns that a model can use."""

import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.files.cells import is_date, key
from workbench.files.column_names import is_named_counter
from workbench.files.column_types import MOST_CATEGORIES, typed
from workbench.surrogates.common.columns import Columns, as_frame, find_column
from workbench.surrogates.common.errors import name_rows
from workbench.surrogates.tuned.axes import ColumnAxes
from workbench.surrogates.tuned.tuning import tune_once

_IDENTIFIER = "an identifier"
_TIME = re.compile(r"(.*[ _-])?(date|timestamp)([ _-].*)?")
_LEAST_ROWS, _MOST_ROWS = 8, 300
# Leave-one-out errors: a ratio, and two in deviations of the values.
_AS_GOOD, _EXACT, _UNEXPLAINED = 1.25, 0.01, 0.7


def usable_part(
    table: pd.DataFrame, y: Any, inputs: Sequence[str] | None, decimal: str | None = None
) -> tuple[pd.DataFrame, Any]:
    """Return the X and y that a model can use. `y` is a column's name, several, or the values."""
    if table.columns.has_duplicates:
        raise ValueError(f"Two columns are named {table.columns[table.columns.duplicated()][0]!r}.")
    targets = []
    if isinstance(y, str) or (
        isinstance(y, list | tuple) and y and all(isinstance(n, str) for n in y)
    ):
        targets = [find_column(name, table.columns) for name in ([y] if isinstance(y, str) else y)]
    elif hasattr(y, "dims") or as_frame(y) is not None:
        y = _aligned(y)
    if inputs is not None:
        others = table.columns.drop(targets)
        names = [inputs] if isinstance(inputs, str) else inputs
        table = table[[*dict.fromkeys(find_column(name, others) for name in names), *targets]]
    table = typed(table, decimal, numeric=targets)
    if targets:
        y, table = table[targets[0] if isinstance(y, str) else targets], table.drop(columns=targets)
    reasons = _reasons(table) if inputs is None else {}
    _say_set_aside(reasons)
    table = table.drop(columns=list(reasons))
    if np.shape(y)[:1] != (len(table),):
        raise ValueError(
            f"y must have a value for each of the {len(table)} rows; got {np.shape(y)}."
        )
    if table.shape[1] == 0:
        raise ValueError("The table has no column left to serve as an input.")
    table, y = _complete_rows(table, y if hasattr(y, "iloc") else np.asarray(y))
    if inputs is None:
        columns = Columns.of(table, y)
        points, values = np.asarray(columns.encode(table), float), np.asarray(y, float)
        idle = table.columns[_idle_counters(points, columns.categories, values.reshape(len(y), -1))]
        _say_set_aside(dict.fromkeys(idle, "it counts the rows, and explains nothing"))
        table = table.drop(columns=idle)
    return table, y


def _aligned(y: Any) -> Any:
    if hasattr(y, "data_vars"):
        return y.to_dataframe()[list(y.data_vars)]
    return y.to_series() if hasattr(y, "dims") else as_frame(y)


def _reasons(table: pd.DataFrame) -> dict[Any, str]:
    """Why each column that is no input is none."""
    reasons = {name: why for name in table if (why := _why_no_input(table[name]))}
    numbered = [
        name for name in reasons if reasons[name] == _IDENTIFIER and table[name].dtype.kind in "iuf"
    ]
    if len(reasons) == table.shape[1] and len(numbered) == 1:
        del reasons[numbered[0]]  # such as the drift from run to run
    return reasons


def _say_set_aside(reasons: dict[Any, str]) -> None:
    if reasons:
        listed = ", ".join(f"{name!r} ({why})" for name, why in reasons.items())
        warnings.warn(f"Set aside: {listed}. To choose the columns, set `inputs`.", stacklevel=4)


def _why_no_input(column: pd.Series) -> str | None:
    present, name = column.dropna(), key(column.name)
    if len(present) < len(column) / 2:
        return "mostly empty" if len(present) else "empty"
    if column.dtype.kind in "mM" or (_TIME.fullmatch(name) and column.dtype != "category"):
        return "dates"
    if column.dtype.kind in "iuf":
        return _IDENTIFIER if is_named_counter(column) else None
    if re.fullmatch("notes?|comments?|remarks?", name):
        return "notes"
    if column.dtype.kind == "b" or column.dtype == "category":
        return f"over {MOST_CATEGORIES} categories" if present.nunique() > MOST_CATEGORIES else None
    if len(present) and is_date(str(present.iloc[0])):
        return "dates"
    return _IDENTIFIER if present.is_unique else "text of many different values"


def _complete_rows(table: pd.DataFrame, y: Any) -> tuple[pd.DataFrame, Any]:
    gaps = table.isna() | table.isin([np.inf, -np.inf])
    unknown = ~np.isfinite(pd.DataFrame(y).to_numpy(float)).all(axis=1)
    incomplete = gaps.any(axis=1).to_numpy() | unknown
    if incomplete.any():
        where = [repr(name) for name in gaps if gaps[name].any()] + ["the target"] * bool(
            unknown.any()
        )
        message = (
            f"{incomplete.sum()} of {len(table)} rows have missing values, in {', '.join(where)}"
        )
        if incomplete.all():
            raise ValueError(f"{message}, so none is left to fit.")
        rows = name_rows(table.index[incomplete].tolist())
        warnings.warn(f"{message}, and are left out: {rows}.", stacklevel=4)
    return table[~incomplete], y[~incomplete]


def _idle_counters(points: Floats, categories: list[list[str]], values: Floats) -> list[int]:
    """Columns of any name that hold 0 or 1 to n, once each, and without which the fit is as good."""
    count = len(points)
    ordered = np.sort(points, axis=0)
    counts = np.isin(ordered[0], (0, 1)) & (np.diff(ordered, axis=0) == 1).all(axis=0)
    suspects = [int(i) for i in np.flatnonzero(counts) if not categories[i]]
    if count < _LEAST_ROWS or not suspects or not np.ptp(points[:, ~counts], axis=0).any():
        return []
    rows = np.random.default_rng(0).permutation(count)[:_MOST_ROWS]
    outputs = [(y - y.mean()) / y.std() for y in values[rows].T if np.ptp(y)]

    def errors(without: list[int]) -> Floats:
        kept = [i for i in range(points.shape[1]) if i not in without]
        cube = ColumnAxes(points[:, kept], [categories[i] for i in kept]).to_cube(
            points[rows][:, kept]
        )
        return np.array([tune_once(cube, y)[0].std() for y in outputs])

    # Where nothing explains the values, nothing shows that a column is no input.
    enough = np.clip(_AS_GOOD * errors([]), _EXACT, _UNEXPLAINED)
    idle: list[int] = []
    for column in suspects:
        if (errors([*idle, column]) <= enough).all():
            idle.append(column)
    return idle
