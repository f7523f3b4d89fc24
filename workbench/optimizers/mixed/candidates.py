"""Maximize a cheap score over the allowed points of a domain, without listing them."""

from collections.abc import Callable

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.domain.domain import Domain

Score = Callable[[Floats], Floats]

# An evolution strategy: each generation mutates the few best points so far.
_RANDOM_POINTS, _PARENTS, _CHILDREN, _GENERATIONS = 400, 6, 120, 4
_PROJECTED_CHILDREN = 30  # under an equality, where each costs many calls of the constraints
_STEP_EXPONENTS = (-2.5, -0.3)  # of ten: how far a mutation moves numbers, in sides of the box
_AXES_MOVED = 4  # by a mutation, on average: among many, a move of all is seldom a gain


def ranked_candidates(
    domain: Domain, score: Score, starts: Floats, rng: np.random.Generator
) -> Floats:
    """All the points that a search met, the highest score first. It begins around `starts` (m, d)."""
    parents = domain.snap(starts)
    parents = parents[domain.allows(parents)]
    points = np.vstack([parents, domain.sample(rng, _RANDOM_POINTS)])
    scores, count = score(points), _PROJECTED_CHILDREN if domain.equalities else _CHILDREN
    for generation in range(_GENERATIONS):
        if generation or not len(parents):
            parents = _parents(points[np.argsort(-scores)[:_CHILDREN]], domain)
        anchors = parents[rng.integers(len(parents), size=count)]
        children = domain.admit(_mutated(anchors, domain, rng), anchors)
        points, scores = np.vstack([points, children]), np.append(scores, score(children))
    return points[np.argsort(-scores, kind="stable")]


def _parents(ranked: Floats, domain: Domain) -> Floats:
    """The best points, and the best of each of the best combinations of steps and categories."""
    steps = np.delete(ranked, domain.real, axis=1)
    keys = (steps * np.sqrt(np.arange(steps.shape[1]) + np.pi)).sum(axis=1)
    firsts = np.sort(np.unique(keys, return_index=True)[1])
    return np.vstack([ranked[:2], ranked[firsts[:_PARENTS]]])


def _mutated(points: Floats, domain: Domain, rng: np.random.Generator) -> Floats:
    shape = len(points), domain.numeric.size
    moves = rng.standard_normal(shape) * 10 ** rng.uniform(*_STEP_EXPONENTS, (len(points), 1))
    points, half = points.copy(), len(points) // 2 if domain.real.size else len(points)
    points[:half] = domain.hop(points[:half], rng)
    points[:, domain.numeric] += moves * (rng.random(shape) * shape[1] < _AXES_MOVED)
    return points
