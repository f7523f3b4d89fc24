"""The evaluations of a run with several objectives, as its views show them."""

import itertools
import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from workbench.core.jit import Floats
from workbench.study.problem.goal import Goal
from workbench.study.record.history import (
    all_evaluations,
    excluded_evaluations,
    goal_of,
    result_columns,
    space_of,
    variable_table,
    with_columns,
    with_known,
)
from workbench.study.result import BaseResult
from workbench.views.theme import INFEASIBLE, Look, plain

FRONT, DOMINATED = Look("front", "#0072B2"), Look("dominated", "#9CCBE6")
_MOST_OTHERS = 3000  # beside the front
_LOG_BEYOND = 100  # the ratio of the front's extremes
_BEHIND, _AHEAD = 0.3, 0.06  # of the front's extent, in view beyond its worst and its best


class Axis(NamedTuple):
    label: str
    limits: tuple[float, float]
    is_log: bool


class Designs:
    """A run's successful evaluations: first the front, in the order of `result.x`, then the others.

    `values` (n, m) have the user's signs. Under noise, they are the estimates without it.
    """

    def __init__(self, result: BaseResult) -> None:
        history = result.history
        objectives, space = goal_of(history).signs, space_of(history)
        self.names, self.signs = list(objectives), np.array(list(objectives.values()))
        points, values, limits = all_evaluations(history)
        known, numbers = history.sizes.get("known", 0), result.front().index.to_numpy()
        front = np.where(numbers < 0, -1 - numbers, numbers - 1 + known)
        shown = np.flatnonzero(~np.isnan(values[:, 0]) & ~excluded_evaluations(history))
        rows = np.append(front, np.setdiff1d(shown, front)[-_MOST_OTHERS:]).astype(int)
        self.front_size, self.space, self.points = len(front), space, points[rows]
        estimates = with_known(history, "estimate") if "estimate" in history else values
        self.values = self.signs * estimates[rows]
        is_front, feasible = np.arange(len(rows)) < len(front), (limits[rows] <= 0).all(axis=1)
        kinds = {INFEASIBLE: ~feasible, DOMINATED: feasible & ~is_front, FRONT: is_front}
        self.kinds = {look: np.flatnonzero(mask) for look, mask in kinds.items() if mask.any()}
        self.titles = [
            f"known {row + 1}" if row < known else f"evaluation {row - known + 1}" for row in rows
        ]
        columns = result_columns(history, lambda name: with_known(history, name)[rows])
        if "fun_std" in result:
            for name, means, errors in zip(self.names, result.fun.T, result.fun_std.T, strict=True):
                texts = [f"{a:.6g} ± {b:.2g}" for a, b in zip(means, errors, strict=True)]
                columns.append((f"{name}, estimated", texts + [""] * (len(rows) - len(front))))
        table = with_columns(variable_table(self.points, space), columns)
        self.texts = {str(name): list(map(_text, column)) for name, column in table.items()}

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(itertools.combinations(range(len(self.names)), 2))

    @property
    def balanced(self) -> int:
        """The row of the front that is nearest to the best of every objective, on their scales."""
        front = self.signs * self.values[: self.front_size]
        front = np.where([axis.is_log for axis in self.axes], _signed_log(front), front)
        extent = np.ptp(front, axis=0)
        shares = (front - front.min(axis=0)) / np.where(extent > 0, extent, 1)
        return int(np.linalg.norm(shares, axis=1).argmin())

    @property
    def axes(self) -> list[Axis]:
        """The axes, which show the front and a little behind. Far worse values would set the scale."""
        axes = []
        for name, sign, column in zip(self.names, self.signs, self.values.T, strict=True):
            seen = column[: self.front_size]
            if not seen.size or not np.ptp(seen):
                seen = column if column.size else np.zeros(1)
            low, high = float(seen.min()), float(seen.max())
            is_behind = (sign * column > (sign * seen).max() + _AHEAD * (high - low)).any()
            below, above = (_AHEAD, _BEHIND if is_behind else _AHEAD)[::sign]
            # A value that is zero but for rounding is no reason for a log scale.
            is_log = 0 < _LOG_BEYOND * low < high and np.median(seen) < high / 10 < 1e9 * low
            if is_log:
                limits = low / (high / low) ** below, high * (high / low) ** above
            else:
                extent = high - low or abs(high) or 1.0
                limits = low - below * extent, high + above * extent
            label = f"{plain(name)} ({'lower' if sign > 0 else 'higher'} is better)"
            axes.append(Axis(label, limits, bool(is_log)))
        return axes

    def staircase(self) -> tuple[Floats, Floats]:
        """Return the edge of what the front dominates, for two objectives."""
        front = self.values[: self.front_size]
        x, y = front[np.argsort(self.signs[0] * front[:, 0], kind="stable")].T
        return x.repeat(2)[1:], y.repeat(2)[:-1]


def one_objective(history: xr.Dataset, objective: int) -> xr.Dataset:
    """Return the history as if the run had had this objective alone."""
    goal = Goal(dict([list(goal_of(history).objectives.items())[objective]])).description
    return history.isel(objective=objective, drop=True).assign_attrs(goal=json.dumps(goal))


def _signed_log(values: Floats) -> Floats:
    return np.sign(values) * np.log(np.abs(values) + 1e-300)


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float) else " ".join(str(value).split())
