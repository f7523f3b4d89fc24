"""Logarithmic scales for inputs with a long tail, whose few far values would squeeze the rest."""

from typing import NamedTuple, Self

import numpy as np

from workbench.core.jit import Floats
from workbench.surrogates.common.formula import fill

_MOST_SKEWNESS, _LEAST_LEVELS = 0.5, 5
_GAPS = (1.0, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)


class InputLogs(NamedTuple):
    """A map of the cube [-1/2, 1/2]^d onto itself: an axis becomes log(gap + distance from one end).

    Beyond that end it goes on as a straight line.
    """

    signs: Floats  # 1 for a tail of high values, -1 for one of low values, 0 to leave the axis
    gaps: Floats

    @classmethod
    def none(cls, dimension: int) -> Self:
        return cls(np.zeros(dimension), np.ones(dimension))

    @classmethod
    def of(cls, points: Floats) -> Self:
        """Choose for each axis the mildest scale on which its different values are about symmetric.

        Rows that repeat one setting are no sign of a scale, and would make a cliff at that value.
        """
        signs, gaps = cls.none(points.shape[1])
        # Symmetric values come out this skewed by chance, at one and a half standard errors.
        least = max(_MOST_SKEWNESS, 1.5 * np.sqrt(6 / len(points)))
        for axis, x in enumerate(map(np.unique, points.T)):
            if len(x) >= _LEAST_LEVELS and abs(skew := _skewness(x)) > least:
                signs[axis] = np.sign(skew)
                distance = np.maximum(signs[axis] * x + 0.5, 0)
                enough = (g for g in _GAPS if _skewness(np.log(distance + g)) < _MOST_SKEWNESS)
                gaps[axis] = next(enough, _GAPS[-1])
        return cls(signs, gaps)

    @classmethod
    def from_bends(cls, bends: Floats) -> Self:
        """Return the scales whose slopes at their two ends differ by the factors exp(`bends`)."""
        sizes = np.abs(bends)
        return cls(np.sign(bends), 1 / np.expm1(np.where(sizes > 0, sizes, np.log(2))))

    def bends(self) -> Floats:
        return self.signs * np.log1p(1 / self.gaps)

    def forward(self, points: Floats) -> Floats:
        if not self.signs.any():
            return points
        signs, gaps = self._for(points.shape[-1])
        t = (signs * points + 0.5) / gaps
        shares = (np.log1p(np.maximum(t, 0)) + np.minimum(t, 0)) / np.log1p(1 / gaps)
        return np.where(signs == 0, points, signs * (shares - 0.5))

    def slopes(self, points: Floats) -> Floats:
        signs, gaps = self._for(points.shape[-1])
        distance = np.maximum(signs * points + 0.5, 0)
        return np.where(signs == 0, 1.0, 1 / (distance + gaps) / np.log1p(1 / gaps))

    def formula(self, axes: list[str]) -> list[str]:
        parts = zip(axes, *self._for(len(axes)), strict=True)
        return [fill("bend({}, {}, {})", u, sign, gap) if sign else u for u, sign, gap in parts]

    def _for(self, count: int) -> tuple[Floats, Floats]:
        """Return the signs and gaps of `count` axes. Those beyond its own stay as they are."""
        if not (more := np.ones(count - self.signs.size)).size:
            return self
        return np.append(self.signs, 0 * more), np.append(self.gaps, more)


PLAIN = InputLogs.none(1)  # for any number of axes


def can_bend(points: Floats) -> Floats:
    """Return 1 for each axis with enough different values to show a scale, and 0 for the others."""
    return np.array([len(np.unique(x)) >= _LEAST_LEVELS for x in points.T], float)


def motions_of(bends: Floats, points: Floats) -> Floats:
    """Return the derivative of the moved `points` (n, d) by each axis's bend."""
    ahead, behind = (InputLogs.from_bends(bends + step).forward(points) for step in (1e-5, -1e-5))
    return (ahead - behind) / 2e-5


def _skewness(x: Floats) -> float:
    return float(np.mean(((x - x.mean()) / x.std()) ** 3))
