"""The map from a table's columns to the cube [-1/2, 1/2]^d."""

from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.formula import fill


class ColumnAxes:
    """The axes of a table: one for a number that varies, and one for each option, or for a pair."""

    def __init__(self, points: Floats, categories: list[list[str]]) -> None:
        self._low, self.ranges = points.min(axis=0), np.ptp(points, axis=0)
        # A column that differs only by rounding is constant too.
        varies = self.ranges > 4 * np.spacing(np.abs(points).max(axis=0))
        if not varies.any():
            raise FitError("Every column of X is constant, so there is nothing to model y by.")
        sizes = np.array([len(options) for options in categories])
        counts = np.where(sizes > 2, sizes, 1) * varies
        self.columns = np.repeat(np.arange(len(sizes)), counts)  # of each axis
        self._options = np.concatenate([np.arange(count) for count in counts])
        self._is_category = sizes > 0
        self.ranges[self._is_category | ~varies] = 1.0

    def to_cube(self, points: Floats) -> Floats:
        columns = self.columns
        shares = (points - self._low)[:, columns] / self.ranges[columns]
        shares = np.where(self._is_category[columns], points[:, columns] == self._options, shares)
        return np.ascontiguousarray(shares - 0.5)

    def formula(self, inputs: list[str]) -> list[str]:
        """Return `to_cube` as expressions of Python and C."""

        def axis(column: Any, option: Any) -> str:
            if self._is_category[column]:
                return f"({inputs[column]} == {option}) - 0.5"
            low, side = self._low[column], self.ranges[column]
            return fill("({} - {}) / {} - 0.5", inputs[column], low, side)

        return list(map(axis, self.columns, self._options))

    def by_column(self, gradients: Floats) -> Floats:
        slopes = np.zeros((len(gradients), self._low.size))
        slopes[:, self.columns] = gradients / self.ranges[self.columns]
        slopes[:, self._is_category] = np.nan
        return slopes

    def lengths(self, epsilon: Floats) -> Floats:
        largest = np.zeros(self._low.size)
        np.maximum.at(largest, self.columns, epsilon)
        return np.divide(self.ranges, largest, np.full(largest.size, np.inf), where=largest > 0)
