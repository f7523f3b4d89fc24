"""Continuous tabu search of a compactly supported surface, after Hu (1992).

Ho et al. (2006) name no variant, so the constants are ours.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats, jit, jit_loop
from workbench.core.pairs import dot
from workbench.core.wendland import coupling

_RADII, _TENURE, _STALL, _MOST_MOVES = 10, 10, 50, 400
_TABU_DISTANCE = 2.0**-_RADII


class FlatModel(NamedTuple):
    """All levels of a model in one list, in its own coordinates z = (x - shift)·scale."""

    table: Floats
    shift: Floats
    scale: Floats
    slopes: Floats  # of the trend, in z; its constant does not matter to a search
    centres: Floats
    directions: Floats
    radii: Floats
    weights: Floats


@jit_loop
def height(surface: FlatModel, x: Floats, z: Floats) -> float:
    """Return the surface at x, but for the trend's constant. `z` is scratch."""
    table, shift, scale, slopes, centres, directions, radii, weights = surface
    for k in range(x.size):
        z[k] = (x[k] - shift[k]) * scale[k]
    total = dot(z, slopes)
    for i in range(radii.size):
        total += weights[i] * coupling(table, radii[i], z, z[:0], centres[i], directions[i])
    return total


@jit_loop
def _is_tabu(x: Floats, recent: Floats) -> bool:
    for old in recent:
        distance = 0.0
        for k in range(x.size):
            distance = max(distance, abs(x[k] - old[k]))
        if distance < _TABU_DISTANCE:
            return True
    return False


@jit
def tabu_search(
    surface: FlatModel, start: Floats, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Search the unit cube until the run stalls, and return its best point and the height there."""
    here, best, z = start.copy(), start.copy(), np.empty(start.size)
    lowest, stalled = height(surface, start, z), 0
    recent, neighbours = np.full((_TENURE, start.size), np.inf), np.empty((_RADII, start.size))
    for move in range(_MOST_MOVES):
        chosen, chosen_height = -1, np.inf
        for ring in range(_RADII):
            for k in range(start.size):
                neighbours[ring, k] = min(max(here[k] + (2 * rng.random() - 1) / 2**ring, 0.0), 1.0)
            value = height(surface, neighbours[ring], z)
            if value < chosen_height and (value < lowest or not _is_tabu(neighbours[ring], recent)):
                chosen, chosen_height = ring, value
        if chosen >= 0:  # even uphill
            for k in range(start.size):
                recent[move % _TENURE, k], here[k] = here[k], neighbours[chosen, k]
        stalled += 1
        if chosen_height < lowest:
            best, lowest, stalled = here.copy(), chosen_height, 0
        if stalled >= _STALL:
            break
    return best, lowest
