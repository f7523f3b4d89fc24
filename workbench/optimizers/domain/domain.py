"""The points of the unit cube that may be evaluated: steps, categories and cheap constraints."""

import copy
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import OptimizeResult, differential_evolution

from workbench.core.jit import Floats, Indices
from workbench.optimizers.domain.axes import Axes
from workbench.optimizers.domain.crowded import descend, resolve_conflicts, sparse_moves, violation
from workbench.optimizers.domain.polytope import Polytope
from workbench.optimizers.domain.projection import differences, project

_MOST_ENUMERATED = 50_000
# A user's constraint is a Python call for each point, and a projection is a dozen or more.
_MOST_CHECKED, _MOST_PROJECTED = 400, 64
_RETREATS = 7
_WALKERS, _WALK = 128, 25
# Moves within the polytope: for each axis until a walker forgets its start, and then for a new point.
_MIXING, _FRESH = 10, 6
# Among crowded constraints: the starts of a search, and the moves for each axis and for a new point.
_STARTS, _CROWDED_MIXING, _CROWDED_FRESH = 12, 2, 3


class NoFeasiblePoint(ValueError):
    """The cheap constraints leave nothing to evaluate."""


class Domain(Axes):
    """`limits` maps points (q, d) to values (q, m), none of which may be positive.

    Its last 2·`equalities` columns are r − 1 and then −r − 1, where r is the residual of a nonlinear
    equality in units of its tolerance. `linear`, a matrix over the numeric axes and its right sides,
    repeats those limits that are linear on the cube, also between the steps.
    They become the `polytope`.

    The domain `is_crowded` if no random point is allowed. Allowed ones are then sought from random
    starts, and failing that from each of the `hints` (n, d) in turn.

    `as_published` is for the papers' methods, whose histories depend on it: a category is a simplex, and
    differential evolution has the first try at an allowed point.
    """

    def __init__(
        self,
        levels: Sequence[int],
        categories: Sequence[int] = (),
        limits: Callable[[Floats], Floats] | None = None,
        spacing: Mapping[int, Floats] | None = None,
        linear: tuple[Floats, Floats] | None = None,
        equalities: int = 0,
        as_published: bool = False,
    ) -> None:
        super().__init__(levels, categories, spacing, as_published)
        self.limits, self.equalities = limits, equalities
        self.is_box = not self.has_steps and limits is None
        matrix, sides = linear or (np.empty((0, self.dimension)), np.empty(0))
        matrix = np.pad(matrix, ((0, 0), (0, self.dimension - matrix.shape[1])))
        self.polytope = Polytope(matrix, sides, self.levels)
        self.hints: list[Floats] = []
        self.is_crowded, self._as_published = False, as_published
        self._latest_given: tuple[bytes, Domain] | None = None
        self._lift: Callable[[Floats], Floats] | None = None

    def given(self, fixed: "Fixed | None") -> "Domain":
        """Return the part where the axes have these values (d,), but for those that are NaN.

        A part that no such values describe comes from `embedding`, and is returned as it is.
        Its points have all d axes. Its `real`, `whole`, `numeric` and `categories` are the free ones.
        """
        if isinstance(fixed, Domain):
            return fixed
        if fixed is None or np.isnan(fixed).all():
            return self
        if self._latest_given is None or self._latest_given[0] != fixed.tobytes():
            self._latest_given = fixed.tobytes(), self._part(fixed, self.polytope.given(fixed))
        return self._latest_given[1]

    def embedding(
        self, inner: "Domain", axes: Indices, lift: Callable[[Floats], Floats]
    ) -> "Domain":
        """Return the part in which these `axes` range over `inner`, and the others follow from them.

        `lift` maps points of `inner` to points with all d axes. With one component of a mixture held,
        for one, another axis is no longer free: `snap`, `repair` and `admit` set it.
        """
        held = np.zeros(self.dimension)
        held[axes] = np.nan
        matrix = np.zeros((len(inner.polytope.sides), self.dimension))
        matrix[:, axes] = inner.polytope.matrix
        part = self._part(held, Polytope(matrix, inner.polytope.sides, self.levels))
        part.limits = inner.limits and partial(_on_axes, inner.limits, axes)
        part._lift, part.interior = partial(_on_axes, lift, axes), lift(inner.interior)
        part.equalities, part.is_crowded = inner.equalities, inner.is_crowded
        return part

    def allows(self, points: Floats) -> NDArray[np.bool_]:
        if self.limits is None or not len(points):
            return np.ones(len(points), bool)
        return self.limits(points).max(axis=1, initial=0.0) <= 0

    def hop(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Move a discrete variable of each point, or trade steps between two constrained ones."""
        hopped, axes = super().hop(points, rng), self.polytope.axes
        if self.levels[axes].any():
            along, is_stepped = self.polytope.directions(len(points), rng)
            rows = np.flatnonzero(is_stepped & (rng.random(len(points)) < 0.5))
            hopped[np.ix_(rows, axes)] = points[np.ix_(rows, axes)] + along[rows]
        return hopped

    def repair(self, points: Floats) -> Floats:
        """Snap the points, and project them onto the polytope and the equalities. That may fail."""
        snapped, axes = self.snap(points), self.polytope.axes
        if axes.size and (outside := ~self.polytope.contains(snapped[:, axes])).any():
            block = np.ix_(np.flatnonzero(outside), axes)
            snapped[block] = self.polytope.repair(np.clip(points[block], 0.0, 1.0))
        return self._onto_equalities(snapped) if self._projects else self._with_fixed(snapped)

    def admit(self, candidates: Floats, anchor: Floats) -> Floats:
        """Return allowed points for the first candidates, in their order.

        Those that `repair` does not mend retreat toward the allowed `anchor`, or drop out. Among crowded
        constraints they then try to move along their two longest axes alone.
        """
        if self.limits is None:
            return self.snap(candidates)
        candidates = candidates[: self._most]
        anchors = np.broadcast_to(np.atleast_2d(anchor)[: self._most], candidates.shape)
        points, allowed = self._retreat(candidates, anchors, self.repair)
        if self.is_crowded and (rows := np.flatnonzero(~allowed)).size:
            ranks = np.argsort(-np.abs(candidates - anchors)[rows]).argsort()
            sparse = np.where(ranks < 2, candidates[rows], anchors[rows])
            points[rows], allowed[rows] = self._retreat(sparse, anchors[rows], self.repair)
        return points[allowed]

    def sample(self, rng: np.random.Generator, count: int, fixed: "Fixed | None" = None) -> Floats:
        """Return from one to `count` allowed points, from all over the part `given(fixed)`."""
        if (part := self.given(fixed)) is not self:
            return part.sample(rng, count)
        if self.limits is None:
            return self._uniform(rng, count)
        if self.is_crowded:
            return self._wander(
                rng.choice(self.interior, min(count, self._most)), rng, _CROWDED_FRESH
            )
        points = self._draw(rng, min(count, self._most))
        if (stuck := ~self.allows(points)).any():
            points[stuck] = self._walk(rng.choice(self.interior, int(stuck.sum())), rng)
        return points

    def nearest(self, point: Floats) -> Floats:
        """Return an allowed point near this one."""
        if self.allows(repaired := self.repair(point[None]))[0]:
            return repaired[0]
        inside = self.interior[np.linalg.norm(self.interior - point, axis=1).argmin()]
        path = np.vstack([self.repair(np.linspace(point, inside, self._most // 2)), inside])
        return path[self.allows(path).argmax()]

    def linearized(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the limits' values (m,) and slopes (m, d) for a smooth solver, also between steps.

        The last `equalities` values should be zero, and the others at most zero.
        """
        assert self.limits is not None
        values = self.limits(point[None])
        values = values[:, : values.shape[1] - self.equalities]
        slopes = np.zeros((values.size, self.dimension))
        if self.real.size:
            slopes[:, self.real] = differences(self.limits, point[None], values, self.real)[0]
        values = np.clip(np.nan_to_num(values[0], nan=1.0), -1e100, 1e100)
        values[values.size - self.equalities :] += 1
        matrix, sides = self.polytope.matrix, self.polytope.sides
        stepped = matrix[:, self.whole].any(axis=1)
        return np.append((matrix @ point - sides)[stepped], values), np.vstack(
            [matrix[stepped], slopes]
        )

    def size(self) -> float:
        """Return the number of allowed points, or infinity if there are too many to list."""
        return math.inf if self.every_point is None else len(self.every_point)

    @cached_property
    def every_point(self) -> Floats | None:
        """All allowed points, or None if there are too many to list."""
        if not self.dimension:
            return np.empty((1, 0))
        if self.real.size or (rows := self.polytope.every_point(_MOST_ENUMERATED)) is None:
            return None
        points = self._combinations(self.polytope.axes, rows, _MOST_ENUMERATED)
        return None if points is None else points[self.allows(points)]

    @cached_property
    def interior(self) -> Floats:
        """Allowed points, well spread even where they are too rare to be drawn."""
        rng = np.random.default_rng(0)
        count = (2 if self._projects else 20) * _WALKERS
        drawn = self._draw(rng, count if self.dimension else 1)
        points = drawn[self.allows(drawn)]
        if len(points) >= (_MOST_PROJECTED if self._projects else _WALKERS) or (
            len(points) and not self.dimension
        ):
            return points
        points = rng.choice(points if len(points) else self._search_allowed(drawn, rng), _WALKERS)
        if self.is_crowded:
            return self._wander(points, rng, max(_WALK, _CROWDED_MIXING * self.numeric.size))
        for _ in range(_WALK):
            points = self._walk(points, rng)
        return points

    @property
    def _projects(self) -> bool:
        return bool(self.equalities and self.real.size)

    @property
    def _most(self) -> int:
        return _MOST_PROJECTED if self._projects else _WALKERS if self.is_crowded else _MOST_CHECKED

    def _part(self, fixed: Floats, polytope: Polytope) -> "Domain":
        part = copy.copy(self)
        for cached in ("every_point", "interior", "_in_polytope"):
            vars(part).pop(cached, None)
        part._fix(fixed)
        part.polytope, part.is_box, part._latest_given = polytope, False, None
        part.hints = [*self.hints, self.interior] if self.is_crowded else self.hints
        return part

    def _with_fixed(self, points: Floats) -> Floats:
        return self._lift(points) if self._lift else super()._with_fixed(points)

    @cached_property
    def _in_polytope(self) -> Floats:
        """The polytope's coordinates of points that are about uniform in it. There may be none."""
        rng, polytope = np.random.default_rng(0), self.polytope
        points = self._uniform(rng, 20 * _WALKERS)[:, polytope.axes]
        if (inside := polytope.contains(points)).sum() >= _WALKERS:
            return points[inside]
        points = polytope.repair(points[:_MOST_PROJECTED])
        if not len(points := points[polytope.contains(points)]):
            return points
        return polytope.walk(rng.choice(points, 2 * _WALKERS), rng, _MIXING * polytope.axes.size)

    def _draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Draw random points, most of which meet the linear constraints and the equalities."""
        points, polytope = self._uniform(rng, count), self.polytope
        outside = np.flatnonzero(~polytope.contains(points[:, polytope.axes]))
        if outside.size and len(self._in_polytope):
            starts = rng.choice(self._in_polytope, outside.size)
            points[np.ix_(outside, polytope.axes)] = polytope.walk(starts, rng, _FRESH)
        return self._onto_equalities(points)

    def _onto_equalities(self, points: Floats) -> Floats:
        points = self.snap(points)
        if self.limits is None or not self._projects or not len(points):
            return points
        return self._with_fixed(project(self.limits, self.equalities, points, self.real))

    def _retreat(
        self, points: Floats, anchors: Floats, settle: Callable[[Floats], Floats]
    ) -> tuple[Floats, NDArray[np.bool_]]:
        anchors = np.broadcast_to(anchors, points.shape)
        offsets, points = points - anchors, settle(points)
        allowed = self.allows(points)
        for halvings in range(1, _RETREATS):
            if not (rows := np.flatnonzero(~allowed)).size:
                break
            points[rows] = settle(anchors[rows] + offsets[rows] / 2**halvings)
            allowed[rows] = self.allows(points[rows])
        return points, allowed

    def _walk(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Move each point once at random, along differences that follow a thin region's shape."""
        along = rng.permutation(points) - rng.permutation(points)
        across = rng.standard_normal(points.shape) * 10 ** rng.uniform(-3, 0, (len(points), 1))
        targets = self.hop(points, rng) + along + across / math.sqrt(self.dimension)
        # Projection onto the polytope would gather the walkers on its faces.
        moved, allowed = self._retreat(targets, points, self._onto_equalities)
        return np.where(allowed[:, None], moved, points)

    def _wander(self, points: Floats, rng: np.random.Generator, moves: int) -> Floats:
        """Walk among crowded constraints: by moves of few variables, and then by one of all."""
        for _ in range(moves if self.numeric.size or self.categories else 0):
            targets = self._onto_equalities(sparse_moves(self, points, rng))
            points = np.where(self.allows(targets)[:, None], targets, points)
        return self._walk(points, rng)

    def _search_allowed(self, drawn: Floats, rng: np.random.Generator) -> Floats:
        """Return at least one allowed point, where none of those `drawn` is."""
        points = self.every_point if self.dimension else np.empty((0, 0))
        if points is None:
            points = self._evolve(rng) if self._as_published else drawn[:0]
            self.is_crowded = not len(points)
            # Hints come last, since a run that resumes has more of them and must find the same points.
            for starts in (drawn, *self.hints):
                points = points if len(points) else self._mend(starts, rng)
            if not len(points) and not self._as_published:
                points = self._evolve(rng)
        if not len(points):
            raise NoFeasiblePoint(
                "No point within the bounds was found that meets the constraints."
                + " With these steps, a sum may not come out exactly." * bool(self.whole.size)
                + " An equality can be given a tolerance between lb and ub." * bool(self.equalities)
                + " If you know such a point, give it as x0." * self.is_crowded
            )
        return points

    def _mend(self, starts: Floats, rng: np.random.Generator) -> Floats:
        """Return the allowed points that minimizing the violation reaches from the best `starts`."""
        assert self.limits is not None
        starts = self.snap(starts)
        points = starts[np.argsort(violation(self.limits(starts)), kind="stable")[:_STARTS]]
        points = self._onto_equalities(descend(self.limits, self, points, rng))
        if self.has_steps and not self.allows(points).any():
            points = self._onto_equalities(resolve_conflicts(self.limits, self, points, rng))
        return points[self.allows(points)]

    def _evolve(self, rng: np.random.Generator) -> Floats:
        """Return the allowed point that differential evolution finds, if any."""

        def cost(columns: Floats) -> Floats:
            assert self.limits is not None
            return violation(self.limits(self.snap(columns.T)))

        def has_found(intermediate_result: OptimizeResult) -> bool:
            return bool(self.allows(self._onto_equalities(intermediate_result.x[None]))[0])

        found = differential_evolution(
            cost,
            [(0, 1)] * self.dimension,
            callback=has_found,
            popsize=max(150 // self.dimension, 3),
            rng=rng,
            polish=False,
            updating="deferred",
            vectorized=True,
        )
        points = self._onto_equalities(found.x[None])
        return points[self.allows(points)]


# What a method hands to `Domain.given`: the values of some axes, or the part itself.
Fixed = Floats | Domain


def _on_axes(function: Callable[[Floats], Floats], axes: Indices, points: Floats) -> Floats:
    return function(points[:, axes])
