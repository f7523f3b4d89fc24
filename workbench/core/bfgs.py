"""The algebra of a BFGS step in the unit cube."""

import math

import numpy as np

from workbench.core.jit import Floats, jit
from workbench.core.pairs import dot


@jit
def update_inverse_hessian(inverse: Floats, step: Floats, change: Floats, first: bool) -> bool:
    curvature = dot(step, change)
    if not curvature > 1e-10 * math.sqrt(dot(step, step) * dot(change, change)):
        return False
    if first:
        for i in range(step.size):
            inverse[i, i] = curvature / dot(change, change)
    mapped = np.empty(step.size)
    for i in range(step.size):
        mapped[i] = dot(change, inverse[i]) / curvature
    along = (1 + dot(change, mapped)) / curvature
    for i in range(step.size):
        for j in range(step.size):
            inverse[i, j] += along * step[i] * step[j] - step[i] * mapped[j] - mapped[i] * step[j]
    return True


@jit
def _is_held(x: float, slope: float) -> bool:
    return (x <= 0.0 and slope > 0.0) or (x >= 1.0 and slope < 0.0)


@jit
def fill_direction(
    inverse: Floats, learned: bool, x: Floats, gradient: Floats, free: Floats, direction: Floats
) -> None:
    """Steepest descent until `learned`. A variable held by its bound stays. `free` is scratch."""
    for i in range(x.size):
        free[i] = 0.0 if _is_held(x[i], gradient[i]) else gradient[i]
    for i in range(x.size):
        downhill = -dot(free, inverse[i]) if learned else -free[i]
        direction[i] = 0.0 if _is_held(x[i], gradient[i]) else downhill
