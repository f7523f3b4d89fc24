"""Where multi level single linkage (Rinnooy Kan & Timmer 1987) starts its local searches."""

import math

import numpy as np
from numpy.typing import NDArray

from workbench.core.jit import Floats, jit

# Regis & Shoemaker (2007), section 6.3: ten points a round, of which the best half may start.
ROUND_SIZE = 10
# They do not give this factor of the critical distance; 4 is the limit for finitely many starts.
_SIGMA = 4.0


@jit
def critical_distance(count: int, dimension: int) -> float:
    """Return linkage's critical distance for `count` uniform points in the unit cube."""
    log_volume = math.lgamma(1 + dimension / 2) + math.log(_SIGMA * math.log(count) / count)
    return math.exp(log_volume / dimension) / math.sqrt(math.pi)


@jit
def next_start(points: Floats, values: Floats, used: NDArray[np.bool_]) -> int:
    """Return the best unused point of the better half that has no better point near it, or -1."""
    count, dimension = points.shape
    limit = critical_distance(count, dimension) ** 2
    chosen = -1
    for i in range(count):
        if used[i] or not values[i] < (np.inf if chosen < 0 else values[chosen]):
            continue
        better, isolated = 0, True
        for j in range(count):
            if values[j] < values[i]:
                better += 1
                squared = 0.0
                for axis in range(dimension):
                    squared += (points[i, axis] - points[j, axis]) ** 2
                if squared <= limit or 2 * better >= count:
                    isolated = False
                    break
        if isolated:
            chosen = i
    return chosen
