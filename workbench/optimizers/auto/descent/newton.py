"""The lowest point of a smooth function within an ellipsoid and a box, by Newton's method."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import lapack

from workbench.core.jit import Floats

Expansion = Callable[[Floats], tuple[float, Floats, Floats]]  # the value, gradient and Hessian

_NEWTON_STEPS, _SHIFTS, _HALVINGS = 10, 20, 12
_SETTLED = 0.05  # of the distance from the centre: a shorter step ends the iteration


def lowest_point(
    expand: Expansion, metric: Floats, radius: float, low: Floats, high: Floats
) -> Floats:
    """Minimize by Newton's method from the origin, within `radius` in `metric` and within the box."""
    x, shift = np.zeros(low.size), 0.0
    value, gradient, hessian = expand(x)
    for iteration in range(_NEWTON_STEPS):
        push, linear = gradient + shift * (metric @ x), gradient - hessian @ x
        free, target = np.where(push >= 0, x > low, x < high) & (low < high), x
        while (
            free.any()
        ):  # variables that leave the box stay at its side, and the others move again
            found, shift = _quadratic_minimum(hessian, linear, metric, radius, free, target)
            target = np.minimum(np.maximum(found, low), high)
            if (stays := found == target).all():
                break
            free &= stays
        target = target * min(radius / math.sqrt(abs(target @ metric @ target) + 1e-300), 1)
        step = target - x
        if step @ metric @ step <= _SETTLED**2 * (x @ metric @ x):
            return target
        for _ in range(_HALVINGS if not iteration else 2):
            if (expansion := expand(target))[0] < value:
                break
            target = (target + x) / 2
        else:
            break
        x, (value, gradient, hessian) = target, expansion
    return x


def _quadratic_minimum(
    hessian: Floats,
    linear: Floats,
    metric: Floats,
    radius: float,
    free: NDArray[np.bool_],
    x: Floats,
) -> tuple[Floats, float]:
    """Minimize linear·x + xᵀ·hessian·x/2 over the `free` axes, and return the multiplier too."""
    if free.all():
        return _in_ellipsoid(hessian, linear, metric, radius)
    block, x = np.ix_(free, free), np.where(free, 0.0, x)
    x[free] = -np.linalg.solve(metric[block], metric[free] @ x)  # the middle of this slice
    if (room := radius**2 - x @ metric @ x) <= 0:
        return x, 0.0
    slope = linear[free] + hessian[free] @ x
    step, shift = _in_ellipsoid(hessian[block], slope, metric[block], math.sqrt(room))
    x[free] += step
    return x, shift


def _in_ellipsoid(
    hessian: Floats, linear: Floats, metric: Floats, radius: float
) -> tuple[Floats, float]:
    """Minimize a quadratic in an ellipsoid, by Newton's method in the shift (Moré and Sorensen 1983)."""
    curvatures, axes, failed = lapack.dsygv(hessian, metric)
    slopes = linear @ axes / radius
    unit = float(np.abs(slopes).max())
    if failed or not math.isfinite(unit):
        raise np.linalg.LinAlgError("The trust region's subproblem has no solution.")
    if not unit:
        return 0 * linear, 0.0
    slopes, curvatures = slopes / unit, curvatures / unit
    shift = max(float((np.abs(slopes) - curvatures).max()), 0.0)
    shifted = np.maximum(curvatures + shift, np.abs(slopes) + 1e-30)
    for _ in range(_SHIFTS):
        step = slopes / shifted
        if (square := step @ step) < 1.02:
            break
        change = (math.sqrt(square) - 1) * square / (step @ (step / shifted))
        shift, shifted = shift + change, shifted + change
    return axes @ step * (-radius / max(math.sqrt(square), 1)), shift * unit
