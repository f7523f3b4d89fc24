"""The step: the allowed point of a trust region at which the models are lowest."""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import solve_triangular
from scipy.optimize import Bounds, minimize

from workbench.core.jit import Floats
from workbench.optimizers.auto.descent.local_models import LocalModels
from workbench.optimizers.auto.descent.newton import lowest_point
from workbench.optimizers.auto.descent.subproblem import Subproblem
from workbench.optimizers.auto.descent.trust_region import TrustRegion
from workbench.optimizers.auto.models.limits import FAILURE
from workbench.optimizers.auto.models.local_model import LocalObjective

_ROUGH, _FINE = 1e-2, 1e-6  # tolerances of the subproblem, in units of the change across the region
_NEGLIGIBLE_ROUNDING = 1e-3  # of a step's length
Mask = NDArray[np.bool_]


def model_minimum(models: LocalModels, region: TrustRegion, margin: float) -> Floats:
    """Return the allowed point with the lowest model, `margin` deviations within the limits.

    Steps are ignored at first. Then the real variables are fitted to the rounded ones.
    """
    domain, fine, lengths = region.domain, region.fine, region.metric.lengths
    offset = _lowest(models, region, np.zeros(fine.size), np.ones(fine.size, bool), margin)
    if domain.whole.size and (is_real := domain.levels[fine] == 0).any():
        rounded = (domain.repair(region.at(offset[None]))[0] - region.centre)[fine]
        if lengths(rounded - offset) > _NEGLIGIBLE_ROUNDING * lengths(offset):
            offset = _lowest(models, region, rounded, is_real, margin)
    if domain.limits is None:
        return domain.snap(region.at(offset[None]))[0]
    # The solver may end just outside a curved constraint.
    for point in region.at(np.outer(1 - np.append(0, np.logspace(-8, 0, 17)), offset)):
        if domain.allows(point := domain.repair(point[None]))[0]:
            return point[0]
    return region.centre


def _lowest(
    models: LocalModels, region: TrustRegion, base: Floats, free: Mask, margin: float
) -> Floats:
    """Return the best offset that differs from `base` only on the axes that are `free`."""
    if not models.has_constraints:
        offset = base + _lowest_in_box(models.objective, region, base, free)
        if region.domain.limits is None and not models.limits.models:
            return offset
        point = region.at(offset[None]).clip(0, 1)
        if region.domain.allows(point)[0] and not models.limits.violations(point, optimism=0)[0]:
            return offset
    return _lowest_within_limits(models, region, base, free, margin)


def _lowest_in_box(model: LocalObjective, region: TrustRegion, base: Floats, free: Mask) -> Floats:
    origin, metric, radius = region.centre[region.fine] + base, region.metric, region.radius
    low, high = -origin * free, (1 - origin) * free
    if not metric.is_diagonal:
        return lowest_point(lambda x: model.expand(base + x), metric.square, radius, low, high)
    # Newton's method costs d³. A box of about the region's size suits L-BFGS-B instead.
    sides = radius * metric.inverse.diagonal() * 2 / math.sqrt(low.size)
    bounds = Bounds(np.maximum(low / sides, -1), np.minimum(high / sides, 1))
    level, gradient, hessian = model.expand(base, with_hessian=False)
    bend = np.abs(hessian.diagonal() * sides**2).mean() / 2
    unit = np.linalg.norm(gradient * sides) + bend + 1e-100

    def fun(z: Floats) -> tuple[float, Floats]:
        value, gradient, _ = model.expand(base + sides * z, with_hessian=False)
        return (value - level) / unit, gradient * sides / unit

    options = {"maxiter": 25, "ftol": 1e-12, "gtol": 1e-9}
    found = minimize(fun, 0 * low, jac=True, method="L-BFGS-B", bounds=bounds, options=options)
    offset = sides * found.x
    return offset * min(radius / (metric.lengths(offset) + 1e-300), 1)


def _lowest_within_limits(
    models: LocalModels, region: TrustRegion, base: Floats, free: Mask, margin: float
) -> Floats:
    # In these coordinates the region is the unit ball.
    factor = np.linalg.qr(region.metric.matrix[:, free], mode="r")
    axes = np.zeros((base.size, len(factor)))
    axes[free] = region.radius * solve_triangular(factor, np.eye(len(factor)))
    limits, found = models.limits.models, np.zeros(len(factor))
    problem = Subproblem(models.objective, [m.terms for m in limits.values()], region, base, axes)
    ceilings = np.array([-model.level for model in limits.values()])
    if FAILURE in limits:  # failures by chance can lift its model everywhere, even at the centre
        ceilings[-1] += max(limits[FAILURE].predict(region.centre[None])[0][0], 0)
    if models.has_constraints:  # their deviations depend on where the minimum lies
        found = problem.solve(ceilings, found, _ROUGH)
        there = region.at((base + axes @ found)[None])
        ceilings -= [margin * m.predict(there)[1][0] * (k != FAILURE) for k, m in limits.items()]
    return base + axes @ problem.solve(ceilings, found, _FINE)
