"""Maximize a cheap score over the allowed points of a domain, by a few generations of evolution."""

from collections.abc import Callable

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.domain.domain import Domain
from workbench.optimizers.domain.listed import ListedDomain

Score = Callable[[Floats], Floats]

_RANDOM, _FIRST_CHILDREN, _CHILDREN = 100, 150, 80
_LISTED, _CLIMBERS, _NEIGHBOURS = 500, 3, 40
_SURVIVORS = (16, 8, 4, 2)  # of each generation
_NARROWING = 0.4  # of the longest moves, from one generation to the next
_SHORTEST, _LONGEST = -2.7, 0.5  # of a mutation in sides of the box, the first as a power of ten
# The shares of children that mutate, move along the leaders, follow a difference between two points,
# take some variables from another point, and have one variable drawn anew.
_SHARES = (0.4, 0.2, 0.1, 0.1, 0.2)


def ranked_candidates(
    domain: Domain, score: Score, leaders: Floats, rng: np.random.Generator, is_rough: bool
) -> Floats:
    """Return all the points that the search met, the highest score first.

    It begins with random points, and with children of the `leaders` (m, d). If a descent will
    refine the point, the search `is_rough`: it has only the random ones, which keep out of corners.
    """
    if isinstance(domain, ListedDomain):
        return _ranked_among(domain, score, leaders, rng)
    points = domain.sample(rng, _RANDOM)
    if is_rough:
        return points[np.argsort(-score(points), kind="stable")]
    leaders = domain.snap(leaders)
    if not len(leaders := leaders[domain.allows(leaders)]):
        leaders = points[:1]
    points = np.vstack([points, _children(leaders, leaders, _FIRST_CHILDREN, domain, rng)])
    scores = score(points)
    for generation, survivors in enumerate(_SURVIVORS):
        parents = points[np.unique(-scores, return_index=True)[1][:survivors]]
        children = _children(parents, leaders, _CHILDREN, domain, rng, _NARROWING**generation)
        points, scores = np.vstack([points, children]), np.append(scores, score(children))
    return points[np.argsort(-scores, kind="stable")]


def _ranked_among(
    domain: ListedDomain, score: Score, leaders: Floats, rng: np.random.Generator
) -> Floats:
    """Score random points of a list, and climb from the best of them and from the leaders."""
    points = domain.sample(rng, _LISTED)
    scores, parents = score(points), leaders[:_CLIMBERS]
    for _ in _SURVIVORS if len(points) < domain.size() else ():
        children = domain.around(np.vstack([parents, points[scores.argmax()]]), _NEIGHBOURS)
        points, scores = np.vstack([points, children]), np.append(scores, score(children))
        parents = points[np.unique(-scores, return_index=True)[1][1:2]]
    return points[np.argsort(-scores, kind="stable")]


def _children(
    parents: Floats,
    leaders: Floats,
    count: int,
    domain: Domain,
    rng: np.random.Generator,
    reach: float = 1,
) -> Floats:
    count //= 4 if domain.equalities else 1  # each then costs many calls of the constraints
    shape, each = (count, parents.shape[1]), np.arange(count)
    bases, pool = parents[rng.integers(len(parents), size=count)], np.vstack([parents, leaders])
    mates = pool[rng.integers(len(pool), size=(count, 6))]
    distances = np.linalg.norm(mates - bases[:, None], axis=2)
    nearest = mates[each, np.where(distances > 0, distances, np.inf).argmin(axis=1)]
    scales = 10 ** rng.uniform(_SHORTEST, np.log10(_LONGEST * reach), (count, 1))
    mutated = (0.5 / shape[1]) ** rng.uniform(-0.3, 1, (count, 1))  # the share of the variables
    is_redrawn = rng.integers(shape[1], size=(count, 1)) == np.arange(shape[1])
    moves = np.array(
        [
            scales * rng.standard_normal(shape) * (rng.random(shape) < mutated),
            (nearest - bases) * rng.uniform(-0.7, 0.8, (count, 1)),
            2 * scales * (mates[:, 0] - mates[:, 1]),
            (mates[:, 0] - bases) * (rng.random(shape) < 0.4),
            (rng.uniform(-0.05, 1.05, shape) - bases) * is_redrawn,
        ]
    )
    for axes, _ in domain.categories:  # their options have no order to move along
        moves[:3, :, axes] = 0
    children = bases + moves[rng.choice(len(moves), count, p=_SHARES), each]
    if domain.has_steps:
        children[::2] = domain.hop(children[::2], rng)
    return domain.admit(children, bases)
