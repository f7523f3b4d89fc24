"""Random candidate points, drawn and clipped in one pass."""

import numpy as np

from workbench.core.jit import Floats, jit


@jit
def normal_candidates(rng: np.random.Generator, centre: Floats, step: float, count: int) -> Floats:
    """Draw Regis & Shoemaker's (2007) type N, each moved to the nearest point of the unit cube."""
    candidates = np.empty((count, centre.size))
    for i in range(count):
        for axis in range(centre.size):
            candidates[i, axis] = min(max(centre[axis] + step * rng.standard_normal(), 0.0), 1.0)
    return candidates


@jit
def uniform_candidates(rng: np.random.Generator, low: Floats, high: Floats, count: int) -> Floats:
    candidates = np.empty((count, low.size))
    for i in range(count):
        for axis in range(low.size):
            candidates[i, axis] = low[axis] + (high[axis] - low[axis]) * rng.random()
    return candidates
