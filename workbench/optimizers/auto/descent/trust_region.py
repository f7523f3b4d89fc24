"""A trust region, and random points within it."""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.models.metric import Metric
from workbench.optimizers.domain.domain import Domain

_MOVE = 0.17  # radii along each axis, of a random move
_AXES_MOVED = 10  # by one, on average, where the variables are many


class TrustRegion(NamedTuple):
    """An ellipsoid of this radius in the metric, on the `fine` axes. An offset has only those."""

    domain: Domain
    fine: Indices
    centre: Floats
    metric: Metric
    radius: float

    @property
    def axes(self) -> Floats:
        """A matrix whose columns map the unit ball to the region's offsets."""
        return self.radius * self.metric.inverse

    def lengths(self, differences: Floats) -> Floats:
        """Return the metric's lengths of differences between points."""
        return self.metric.lengths(differences[..., self.fine])

    def at(self, offsets: Floats) -> Floats:
        """Return the points (q, d) at these offsets from the centre."""
        points = np.repeat(self.centre[None], len(offsets), axis=0)
        points[:, self.fine] += offsets
        return points

    def candidates(self, around: Floats, rng: np.random.Generator) -> Floats:
        """Return allowed points a short way from the point `around`."""
        size = self.fine.size
        moves = rng.standard_normal((60 + 6 * min(size, 20), size))
        if self.metric.is_diagonal:
            moves *= rng.random(moves.shape) < _AXES_MOVED / size
        length = _MOVE * self.radius * math.sqrt(min(size, _AXES_MOVED))
        moves *= (length / np.sqrt(np.vecdot(moves, moves) + 1e-300))[:, None]
        origin = around[self.fine]
        moves = np.clip(origin + moves @ self.metric.inverse.T, 0, 1) - origin
        # In a slanted metric, clipping can make a move far longer.
        moves *= np.minimum(length / (self.metric.lengths(moves) + 1e-300), 1)[:, None]
        return self.domain.admit(self.at(origin - self.centre[self.fine] + moves), self.centre)
