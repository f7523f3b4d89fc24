"""The values of a variable that has steps or a list, by their indices, and their spacing."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from workbench.core.jit import Floats

_KNOTS = 2000  # of the piecewise linear logarithm
# Of the mean gap. Values that a list crowds together are still meant to be told apart.
_LEAST_GAP = 0.25


class Steps:
    """The values `low`, `low + step`, … up to `high`, each nearest to the exact sum: 0.3, not 3·0.1."""

    def __init__(self, low: float, high: float, step: float, log: bool = False) -> None:
        self.low, self.high, self.step, self.log = float(low), float(high), float(step), log
        first, last, stride = (_as_written(x, self.step) for x in (self.low, self.high, self.step))
        self.count = math.floor((last - first) / stride + Fraction(1, 10**9)) + 1
        self._unit = math.lcm(first.denominator, stride.denominator)
        self._first, self._stride = int(first * self._unit), int(stride * self._unit)

    def value(self, indices: Floats) -> Floats:
        first, stride, unit = self._first, self._stride, self._unit
        if max(abs(first) + stride * self.count, unit) < 2**53:
            values = (first + indices * stride) / unit
        else:  # Python's integers are exact at any size
            values = np.array([(first + int(k) * stride) / unit for k in indices.tolist()])
        return np.minimum(np.maximum(values, self.low), self.high) + 0.0

    def index(self, values: Floats) -> Floats:
        """Return each value's index, which is fractional between two steps."""
        return (values - self.low) / self.step

    def spacing(self) -> Floats | None:
        """Return indices, and under them their places on the variable's scale, unless it is even."""
        if not self.log:
            return None
        indices = np.unique(np.round(np.geomspace(1, self.count, _KNOTS))) - 1
        return np.array([indices, np.log1p(indices * self.step / self.low)])


class Listed:
    """Increasing numbers. Their scale is logarithmic if they span a decade and lie more evenly so."""

    def __init__(self, numbers: Sequence[float]) -> None:
        self._values = np.array(numbers, float)
        self.low, self.high, self.count = float(numbers[0]), float(numbers[-1]), len(numbers)
        gaps = np.diff(self._values)
        self.step = float(gaps.min()) if gaps.size else 1.0
        self.log = False
        if 0 < 10 * numbers[0] <= numbers[-1]:
            log_gaps = np.diff(np.log(self._values))
            if log_gaps.std() / log_gaps.mean() < gaps.std() / gaps.mean():
                self.log, gaps = True, log_gaps
        self._gaps = gaps

    def value(self, indices: Floats) -> Floats:
        return self._values[indices.astype(int)]

    def index(self, values: Floats) -> Floats:
        return np.interp(values, self._values, np.arange(self.count))

    def spacing(self) -> Floats | None:
        if np.allclose(self._gaps, self.step, rtol=1e-9, atol=0) and not self.log:
            return None
        gaps = np.maximum(self._gaps, _LEAST_GAP * self._gaps.mean())
        return np.array([np.arange(self.count), np.append(0, gaps.cumsum())])


Grid = Steps | Listed


def nearest_value(grid: Grid, values: Floats) -> Floats:
    """Return the grid's nearest value to each of `values`. NaN stays."""
    indices = np.nan_to_num(grid.index(values)).round().clip(0, grid.count - 1)
    return np.where(np.isnan(values), values, grid.value(indices))


def _as_written(number: float, step: float) -> Fraction:
    """Return the fraction that a person meant by a float: 1/10 by 0.1, 1/3 by 0.3333333333333333."""
    exact = Fraction(number)
    for simple in (Fraction(f"{number:.10g}"), exact.limit_denominator(1000)):
        if abs(simple - exact) <= 1e-12 * step:
            return simple
    return Fraction(repr(number))
