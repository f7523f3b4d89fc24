"""A trust region, and the points within it that are worth evaluating."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular
from scipy.optimize import Bounds, minimize

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.local_models import LocalModels
from workbench.optimizers.auto.subproblem import Subproblem
from workbench.optimizers.domain.domain import Domain
from workbench.surrogates.local.mean import PosteriorMean, lowest_point
from workbench.surrogates.local.metric import Metric

_ROUGH, _FINE = 1e-2, 1e-6  # tolerances of the subproblem, in units of the change across the region
_SHORTEST, _LONGEST = 0.12, 0.23  # of a random move along each axis, in radii
_AXES_MOVED = 10  # by one, on average, where the variables are many


class TrustRegion(NamedTuple):
    """An ellipsoid of this radius in the metric. Its points are offsets from the centre."""

    domain: Domain
    centre: Floats
    metric: Metric
    radius: float

    @property
    def axes(self) -> Floats:
        """Its columns map the unit ball to the region."""
        return self.radius * self.metric.inverse

    def minimum(self, models: LocalModels, margin: float) -> Floats:
        """Minimize the objective's model, keeping `margin` deviations within the constraints' models."""
        domain = self.domain
        offset = np.zeros(domain.dimension)
        if domain.has_steps:
            offset = self._lowest(models, offset, domain.numeric, margin)
            offset = domain.repair((self.centre + offset)[None])[0] - self.centre
            offset[domain.real] = 0
        offset = self._lowest(models, offset, domain.real, margin)
        if domain.limits is None:
            return offset
        # The solver may end just outside a curved constraint.
        path = np.outer(1 - np.append(0, np.logspace(-8, 0, 17)), offset)
        for point in self.centre + path:
            if domain.allows(point := domain.repair(point[None]))[0]:
                return point[0] - self.centre
        return 0 * offset

    def minimum_from(self, start: Floats, models: LocalModels, margin: float) -> Floats:
        """A local minimum of the models within the radius of the offset `start`."""
        return self._constrained_minimum(models, start, self.domain.real, margin, _ROUGH)

    def candidates(self, around: Floats, rng: np.random.Generator) -> Floats:
        """Allowed points, not offsets, a short way from the offset `around`."""
        size = self.centre.size
        moves = rng.standard_normal((60 + 6 * min(size, 20), size))
        if self.metric.is_diagonal:
            moves *= rng.random(moves.shape) < _AXES_MOVED / size
        lengths = rng.uniform(_SHORTEST, _LONGEST, len(moves))
        lengths *= self.radius * math.sqrt(min(size, _AXES_MOVED))
        moves *= (lengths / (np.linalg.norm(moves, axis=1) + 1e-300))[:, None]
        origin = self.centre + around
        moves = np.clip(origin + moves @ self.metric.inverse.T, 0, 1) - origin
        # In a slanted metric, clipping can make a move far longer.
        moves *= np.minimum(lengths / (self.metric.lengths(moves) + 1e-300), 1)[:, None]
        return self.domain.admit(origin + moves, self.centre)

    def _lowest(self, models: LocalModels, base: Floats, free: Indices, margin: float) -> Floats:
        """Only the `free` axes move, from zero."""
        if not free.size:
            return base
        if models.constraints or models.failure or self.domain.limits or base.any():
            return self._constrained_minimum(models, base, free, margin, _FINE)
        low, high = np.zeros((2, base.size))
        low[free], high[free] = -self.centre[free], 1 - self.centre[free]
        return self._lowest_in_box(models.objective.mean, low, high)

    def _lowest_in_box(self, mean: PosteriorMean, low: Floats, high: Floats) -> Floats:
        if not self.metric.is_diagonal:
            return lowest_point(mean, self.metric.square, self.radius, low, high)
        # Newton's method costs d³. A box of about the region's size suits L-BFGS-B instead.
        sides = self.radius * self.metric.inverse.diagonal() * 2 / math.sqrt(low.size)
        bounds = Bounds(np.maximum(low / sides, -1), np.minimum(high / sides, 1))
        level, gradient, _ = mean.expand(np.zeros(low.size), with_hessian=False)
        bend = np.abs(mean.curvature.diagonal() * sides**2).mean()
        unit = np.linalg.norm(gradient * sides) + bend + 1e-100

        def fun(z: Floats) -> tuple[float, Floats]:
            value, gradient, _ = mean.expand(sides * z, with_hessian=False)
            return (value - level) / unit, gradient * sides / unit

        options = {"maxiter": 25, "ftol": 1e-12, "gtol": 1e-9}
        found = minimize(fun, 0 * low, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
        offset = sides * found.x
        return offset * min(self.radius / (self.metric.lengths(offset) + 1e-300), 1)

    def _constrained_minimum(
        self, models: LocalModels, base: Floats, free: Indices, margin: float, tolerance: float
    ) -> Floats:
        # In these coordinates the region is the unit ball.
        factor = np.linalg.qr(self.metric.matrix[:, free], mode="r")
        axes = np.zeros((base.size, free.size))
        axes[free] = self.radius * solve_triangular(factor, np.eye(free.size))
        limited = models.constraints + ([models.failure] if models.failure else [])
        means = [model.mean for model in (models.objective, *limited)]
        problem = Subproblem(means, self.domain, self.centre, base, axes)
        ceilings = np.array([-model.constant for model in limited])
        if models.failure:
            ceilings[-1] += models.tolerated_failure
        found = np.zeros(free.size)
        if models.constraints:  # their deviations depend on where the minimum lies
            found = problem.solve(ceilings, found, _ROUGH)
            there = (base + axes @ found)[None]
            for index, model in enumerate(models.constraints):
                ceilings[index] -= margin * model.predict(there)[1][0]
        found = problem.solve(ceilings, found, tolerance)
        return np.clip(self.centre + base + axes @ found, 0, 1) - self.centre
