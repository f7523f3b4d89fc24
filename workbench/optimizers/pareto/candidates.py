"""The search for the point with the highest score, by a few generations of evolution."""

from collections.abc import Callable

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.domain.domain import Domain

_FIRST, _UNIFORM, _CHILDREN = 200, 60, 80
_SURVIVORS = (24, 12, 6, 3)  # of each generation
_JUMPS = 300
_KEPT, _KEPT_APART = 30, 0.02


def evolve(
    score: Callable[[Floats], Floats],
    front: Floats,
    earlier: Floats,
    domain: Domain,
    rng: np.random.Generator,
    reach: float,
) -> Floats:
    """Allowed points, the best first, bred from those of the `front` and from `earlier` candidates.

    They lie within `reach` of the first point of the front.
    """

    def allowed(points: Floats, anchors: Floats) -> Floats:
        offsets = points - front[0]
        lengths = np.linalg.norm(offsets, axis=1, keepdims=True)
        if (far := lengths[:, 0] > reach).any():
            points[far] = front[0] + offsets[far] * reach / lengths[far]
        return domain.admit(points, anchors)

    anywhere = np.vstack([earlier, domain.sample(rng, _UNIFORM)])
    points = np.vstack(
        [allowed(anywhere, front[0]), allowed(*_children(front, front, _FIRST, domain, rng))]
    )
    if not len(points):
        return points
    scores = score(points)
    for survivors in _SURVIVORS:
        parents = points[np.argsort(-scores, kind="stable")[:survivors]]
        children = allowed(*_children(parents, front, _CHILDREN, domain, rng))
        if len(children):
            points, scores = np.vstack([points, children]), np.append(scores, score(children))
    return points[np.argsort(-scores, kind="stable")]


def jumps(front: Floats, domain: Domain, rng: np.random.Generator) -> Floats:
    """Points of the front with one variable drawn anew, which may land on another piece of it."""
    bases = rng.choice(front, _JUMPS)
    variables = np.arange(domain.dimension)
    for axes, _ in domain.categories:
        variables[axes] = axes.start
    changed = rng.choice(np.unique(variables), (_JUMPS, 1)) == variables
    return domain.admit(np.where(changed, rng.uniform(-0.05, 1.05, bases.shape), bases), bases)


def distinct(points: Floats) -> Floats:
    """The first few that keep a distance from those before them, for the next search to start from."""
    kept = points[:0]
    while len(points) and len(kept) < _KEPT:
        kept = np.vstack([kept, points[0]])
        points = points[np.linalg.norm(points - points[0], axis=1) > _KEPT_APART]
    return kept


def _children(
    parents: Floats, front: Floats, count: int, domain: Domain, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """And the parent of each."""
    shape = count, parents.shape[1]
    bases, pool = rng.choice(parents, count), np.vstack([parents, front])
    mates = pool[rng.integers(len(pool), size=(count, 6))]
    distances = np.linalg.norm(mates - bases[:, None], axis=2)
    nearest = mates[np.arange(count), np.where(distances > 0, distances, np.inf).argmin(axis=1)]
    scales = 10 ** rng.uniform(-2.5, -0.3, (count, 1))
    shares = (0.5 / shape[1]) ** rng.uniform(-0.3, 1, (count, 1))  # of the variables that mutate
    moves = np.array(
        [
            scales * rng.standard_normal(shape) * (rng.random(shape) < shares),
            (nearest - bases) * rng.uniform(-0.7, 0.8, (count, 1)),  # along the front
            2 * scales * (mates[:, 0] - mates[:, 1]),
            (mates[:, 0] - bases) * (rng.random(shape) < 0.4),  # crossover
        ]
    )
    children = bases + moves[rng.choice(4, count, p=(0.45, 0.3, 0.15, 0.1)), np.arange(count)]
    if domain.has_steps:
        children[::2] = domain.hop(children[::2], rng)
    return children, bases
