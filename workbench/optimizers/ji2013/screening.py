"""The best of many candidates, without the O(n²) power function at most of them.

Leaving points out can only raise the power function. So a small subsystem bounds it from above, and
with it any score that rises with it. Candidates are then computed in the order of their bounds, until
no bound beats the best score. The winner is the one that computing all would give.
"""

from collections.abc import Callable

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.surrogates.dense.system import System

_FIRST_BATCH = 32


def power_bounds(system: System, candidates: Floats, relevance: Floats, size: int) -> Floats:
    """Return the power function of the anchors and the `size` others of highest `relevance`."""
    return system.power(candidates, np.argsort(-relevance[system.others], kind="stable")[:size])


def isolation(system: System) -> Floats:
    """Return the squared power function at each point, were it left out."""
    return np.nan_to_num(1 / system.inverse_diagonal(), nan=np.inf)


def highest(bounds: Floats, exact: Callable[[Indices], Floats]) -> int:
    """Return the index of the highest exact score. `bounds` gets the scores that are computed."""
    size = min(_FIRST_BATCH, len(bounds))
    batch = np.argpartition(-bounds, size - 1)[:size]
    best, waiting = batch[0], np.ones(len(bounds), bool)
    while batch.size:
        bounds[batch], waiting[batch] = exact(batch), False
        best = max(best, batch[bounds[batch].argmax()], key=bounds.__getitem__)
        rivals, size = np.flatnonzero(waiting & (bounds > bounds[best])), min(2 * size, 512)
        batch = rivals[np.argsort(-bounds[rivals])[:size]]
    return int(best)
