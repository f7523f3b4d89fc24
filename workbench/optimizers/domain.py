"""The points of the unit cube that may be evaluated: whole numbers, categories and cheap constraints."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert
from scipy.optimize import differential_evolution

from workbench.core.jit import Floats, Indices

_MOST_ENUMERATED = 50_000
# A user's constraint is a Python call for each point.
_MOST_CHECKED = 400
_RETREATS = 7
_WALKERS, _WALK = 128, 25


class NoFeasiblePoint(ValueError):
    """The cheap constraints leave nothing to evaluate."""


def category_vertices(count: int) -> Floats:
    """A regular simplex (count, count - 1). One-hot columns would make a linear tail singular."""
    return 0.5 + helmert(count).T / math.sqrt(8)


def nearest_vertex(points: Floats, vertices: Floats) -> Indices:
    return ((points - 0.5) @ (vertices - 0.5).T).argmax(axis=1)


class Domain:
    """`levels` has an entry for each numeric axis: how many whole numbers it holds, or 0 for a real.

    Those are the middles of equal cells. The axes of the `categories` follow, one fewer than each has
    options. `limits` maps points (q, d) to values (q, m), none of which may be positive.
    """

    def __init__(
        self,
        levels: Sequence[int],
        categories: Sequence[int] = (),
        limits: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self.dimension = len(levels) + sum(count - 1 for count in categories)
        self.levels = np.zeros(self.dimension)
        self.levels[: len(levels)] = levels
        self.whole = np.flatnonzero(self.levels)
        self.numeric = np.arange(len(levels))
        self.real = np.setdiff1d(self.numeric, self.whole)
        ends = len(levels) + np.cumsum([count - 1 for count in categories], dtype=int)
        self.categories = [
            (slice(end - count + 1, end), category_vertices(count))
            for count, end in zip(categories, ends.tolist(), strict=True)
        ]
        self.limits = limits
        self.has_steps = self.real.size < self.dimension
        self.is_box = not self.has_steps and limits is None

    def snap(self, points: Floats) -> Floats:
        """The nearest points with whole numbers and categories where those belong."""
        points = np.clip(points, 0.0, 1.0)
        if self.whole.size:
            levels = self.levels[self.whole]
            cells = np.minimum(np.floor(points[:, self.whole] * levels), levels - 1)
            points[:, self.whole] = (cells + 0.5) / levels
        for axes, vertices in self.categories:
            points[:, axes] = vertices[nearest_vertex(points[:, axes], vertices)]
        return points

    def allows(self, points: Floats) -> NDArray[np.bool_]:
        if self.limits is None or not len(points):
            return np.ones(len(points), bool)
        return self.limits(points).max(axis=1, initial=0.0) <= 0

    def hop(self, points: Floats, rng: np.random.Generator) -> Floats:
        """About one discrete variable of each point moves, which a small step would never do."""
        points = points.copy()
        chance = 1 / (self.whole.size + len(self.categories) + 1)
        if self.whole.size:
            moves = rng.random((len(points), self.whole.size)) < chance
            points[:, self.whole] += (
                moves * rng.choice((-1, 1), moves.shape) / self.levels[self.whole]
            )
        for axes, vertices in self.categories:
            rows = np.flatnonzero(rng.random(len(points)) < chance)
            points[rows, axes] = rng.choice(vertices, rows.size)
        return points

    def admit(self, candidates: Floats, anchor: Floats) -> Floats:
        """Candidates that are not allowed retreat toward the allowed `anchor`, or drop out."""
        if self.limits is None:
            return self.snap(candidates)
        points, allowed = self._retreat(candidates[:_MOST_CHECKED], anchor)
        return points[allowed]

    def sample(self, rng: np.random.Generator, count: int) -> Floats:
        """Up to `count` allowed points from all over the domain, and at least one."""
        points = self._uniform(rng, count if self.limits is None else min(count, _MOST_CHECKED))
        if self.limits is None:
            return points
        stuck = ~self.allows(points)
        points[stuck] = self._walk(rng.choice(self.interior, int(stuck.sum())), rng)
        return points

    def size(self) -> float:
        """The number of allowed points; infinite if there are too many to list."""
        return math.inf if self.every_point is None else len(self.every_point)

    @cached_property
    def every_point(self) -> Floats | None:
        """None if there are too many."""
        if not self.dimension:
            return np.empty((1, 0))
        sizes = [*self.levels[self.whole].tolist(), *(len(v) for _, v in self.categories)]
        if self.real.size or math.prod(sizes) > _MOST_ENUMERATED:
            return None
        parts = [(np.arange(n)[:, None] + 0.5) / n for n in self.levels[self.whole]]
        parts += [vertices for _, vertices in self.categories]
        rows = np.array(list(itertools.product(*(range(len(part)) for part in parts))))
        points = np.hstack([part[column] for part, column in zip(parts, rows.T, strict=True)])
        return points[self.allows(points)]

    @cached_property
    def interior(self) -> Floats:
        """Allowed points, well spread even where they are too rare to be drawn."""
        rng = np.random.default_rng(0)
        points = self._uniform(rng, 20 * _WALKERS if self.dimension else 1)
        points = points[self.allows(points)]
        if len(points) >= _WALKERS or (len(points) and not self.dimension):
            return points
        points = rng.choice(points if len(points) else self._search_allowed(rng), _WALKERS)
        for _ in range(_WALK):
            points = self._walk(points, rng)
        return points

    def _uniform(self, rng: np.random.Generator, count: int) -> Floats:
        points = rng.random((count, self.dimension))
        for axes, vertices in self.categories:
            points[:, axes] = rng.choice(vertices, count)
        return self.snap(points)

    def _retreat(self, points: Floats, anchors: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        anchors = np.broadcast_to(anchors, points.shape)
        offsets, points = points - anchors, self.snap(points)
        allowed = self.allows(points)
        for halvings in range(1, _RETREATS):
            rows = np.flatnonzero(~allowed)
            points[rows] = self.snap(anchors[rows] + offsets[rows] / 2**halvings)
            allowed[rows] = self.allows(points[rows])
        return points, allowed

    def _walk(self, points: Floats, rng: np.random.Generator) -> Floats:
        """One random move each. Differences between the walkers follow a thin region's shape."""
        along = rng.permutation(points) - rng.permutation(points)
        across = rng.standard_normal(points.shape) * 10 ** rng.uniform(-3, 0, (len(points), 1))
        targets = self.hop(points, rng) + along + across / math.sqrt(self.dimension)
        moved, allowed = self._retreat(targets, points)
        return np.where(allowed[:, None], moved, points)

    def _search_allowed(self, rng: np.random.Generator) -> Floats:
        def violation(columns: Floats) -> Floats:
            assert self.limits is not None
            excess = self.limits(self.snap(columns.T))
            return np.log1p(np.nan_to_num(np.maximum(excess, 0), nan=1e30)).sum(axis=1)

        points = self.every_point if self.dimension else np.empty((0, 0))
        if points is None:
            found = differential_evolution(
                violation,
                [(0, 1)] * self.dimension,
                callback=lambda intermediate_result: intermediate_result.fun == 0,
                popsize=max(150 // self.dimension, 3),
                rng=rng,
                polish=False,
                updating="deferred",
                vectorized=True,
            )
            points = self.snap(found.x[None])[: int(found.fun == 0)]
        if not len(points):
            raise NoFeasiblePoint(
                "No point within the bounds was found that meets the constraints."
            )
        return points
