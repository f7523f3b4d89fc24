"""Initial designs on the unit cube."""

import numpy as np

from workbench.core.jit import Floats
from workbench.core.pairs import nearest_distances
from workbench.optimizers.domain.domain import Domain
from workbench.optimizers.protocol import Exhausted


def design_size(dimension: int) -> int:
    """Return twice the points that a linear tail needs (Regis & Shoemaker 2007, section 6.3)."""
    return 2 * (dimension + 1)


def symmetric_latin_hypercube(
    dimension: int, rng: np.random.Generator, centred: bool = True
) -> Floats:
    """Return 2(d+1) points, one in each slice of each axis, and with each point its mirror image.

    After Ye, Li & Sudjianto (2000). Points lie at the middles of their cells if `centred`. One such
    design in 24 is collinear for d = 2, so it is drawn again until it determines a linear tail.
    """
    count = design_size(dimension)
    shape = (count // 2, dimension)
    while True:
        cells = rng.permuted(np.broadcast_to(np.arange(count // 2)[:, None], shape), axis=0)
        half = (cells + (0.5 if centred else rng.random(shape))) / count
        half = np.where(rng.random(shape) < 0.5, half, 1 - half)
        if np.linalg.matrix_rank(half - 0.5, tol=1e-8) == dimension:
            return np.concatenate([half, 1 - half[::-1]])


def farthest_point(
    taken: Floats, domain: Domain, rng: np.random.Generator, may_repeat: bool = False
) -> Floats:
    """Return a random point well away from those `taken` (n, d), or raise `Exhausted`."""
    for attempt in range(20):
        every = domain.every_point if attempt == 1 else None
        candidates = domain.sample(rng, 200) if every is None else every
        distances = nearest_distances(candidates, taken)
        if distances.max() > 0 or may_repeat:
            return candidates[distances.argmax()]
        if every is not None:
            break
    raise Exhausted
