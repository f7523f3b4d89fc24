"""The axes of the unit cube: real ones, those with steps, and those that encode categories."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import helmert

from workbench.core.jit import Floats, Indices


def category_vertices(count: int, as_simplex: bool) -> Floats:
    """Return the places of a category's options: equal cells of one axis, or a regular simplex.

    The simplex (count, count - 1) is for methods that measure plain distances. One-hot columns would
    make their linear tail singular.
    """
    if as_simplex or count == 2:
        return 0.5 + helmert(count).T / math.sqrt(8)
    return (np.arange(count)[:, None] + 0.5) / count


def nearest_vertex(points: Floats, vertices: Floats) -> Indices:
    """Return the option of a category that is nearest to each of the points on its axes."""
    if (count := len(vertices)) > vertices.shape[1] + 1:
        return np.clip(points[:, 0] * count, 0, count - 1).astype(np.int64)
    return ((points - 0.5) @ (vertices - 0.5).T).argmax(axis=1)


class Axes:
    """`levels` has an entry for each numeric axis: how many values it holds, or 0 for a real.

    Those are the middles of equal cells, unless `spacing` has for the axis a row of indices and a row
    of their places, between which it is linear. The axes of the `categories` follow: one for each, or
    with `as_simplex` one fewer than each has options.
    """

    def __init__(
        self,
        levels: Sequence[int],
        categories: Sequence[int] = (),
        spacing: Mapping[int, Floats] | None = None,
        as_simplex: bool = False,
    ) -> None:
        self.dimension, self.categories = len(levels), []
        for vertices in (category_vertices(count, as_simplex) for count in categories):
            first, self.dimension = self.dimension, self.dimension + vertices.shape[1]
            self.categories.append((slice(first, self.dimension), vertices))
        self.levels = np.zeros(self.dimension)
        self.levels[: len(levels)] = levels
        self.whole = np.flatnonzero(self.levels)
        self.numeric = np.arange(len(levels))
        self.real = np.setdiff1d(self.numeric, self.whole)
        self.has_steps = self.real.size < self.dimension
        self._knots = {axis: _on_unit_interval(*rows) for axis, rows in (spacing or {}).items()}
        self._fixed: Floats | None = None
        # Tells which axes (q, d) of some points have no variable there, by the `deciding` axes.
        self.is_absent: Callable[[Floats], NDArray[np.bool_]] | None = None
        self.deciding: Indices = np.empty(0, int)
        self.resting = np.empty(0)  # where a point lies on those axes

    def indices(self, points: Floats) -> Floats:
        """Return the indices of the values nearest to the points, on each axis of `whole`."""
        levels = self.levels[self.whole]
        cells = points[:, self.whole] * levels
        for place, axis in enumerate(self.whole.tolist() if self._knots else ()):
            if axis in self._knots:
                cells[:, place] = np.interp(points[:, axis], *self._knots[axis][::-1]) + 0.5
        return np.clip(np.floor(cells), 0, levels - 1)

    def positions(self, indices: Floats) -> Floats:
        """Return where the values of these indices lie. A fractional index lies between two."""
        positions = (indices + 0.5) / self.levels[self.whole]
        for place, axis in enumerate(self.whole.tolist() if self._knots else ()):
            if axis in self._knots:
                positions[:, place] = np.interp(indices[:, place], *self._knots[axis])
        return positions

    def snap(self, points: Floats) -> Floats:
        """Return the nearest points whose steps and categories lie where they belong."""
        points = np.clip(points, 0.0, 1.0)
        if self.whole.size:
            points[:, self.whole] = self.positions(self.indices(points))
        for axes, vertices in self.categories:
            points[:, axes] = vertices[nearest_vertex(points[:, axes], vertices)]
        return self._with_fixed(points)

    def hop(self, points: Floats, rng: np.random.Generator) -> Floats:
        """Move about one discrete variable of each point, which a small step would never do."""
        points = points.copy()
        chance = 1 / (self.whole.size + len(self.categories) + 1)
        if self.whole.size:
            moves = rng.random((len(points), self.whole.size)) < chance
            here = self.indices(points)
            there = here + moves * rng.choice((-1, 1), moves.shape)
            points[:, self.whole] += self.positions(there) - self.positions(here)
        for axes, vertices in self.categories:
            rows = np.flatnonzero(rng.random(len(points)) < chance)
            points[rows, axes] = rng.choice(vertices, rows.size)
        return points

    def _fix(self, fixed: Floats) -> None:
        free = np.isnan(fixed)
        earlier = fixed if self._fixed is None else self._fixed
        self._fixed = np.where(np.isnan(earlier), fixed, earlier)
        self.numeric, self.whole, self.real = (
            axes[free[axes]] for axes in (self.numeric, self.whole, self.real)
        )
        self.categories = [entry for entry in self.categories if free[entry[0]].all()]

    def _with_fixed(self, points: Floats) -> Floats:
        if self._fixed is not None:
            points = np.where(np.isnan(self._fixed), points, self._fixed)
        return np.where(self.is_absent(points), self.resting, points) if self.is_absent else points

    def _uniform(self, rng: np.random.Generator, count: int) -> Floats:
        points = rng.random((count, self.dimension))
        for axes, vertices in self.categories:
            points[:, axes] = rng.choice(vertices, count)
        return self.snap(points)

    def _combinations(self, joint: Indices, rows: Floats, most: int) -> Floats | None:
        """Combine the `rows` on the axes `joint` with all values of the others, unless over `most`."""
        alone = np.flatnonzero(~np.isin(self.whole, joint))
        sizes = [len(rows), *map(int, self.levels[self.whole[alone]])]
        sizes += [len(vertices) for _, vertices in self.categories]
        if self.real.size or (count := math.prod(sizes)) > most:
            return None
        first, *picks = np.indices(sizes).reshape(len(sizes), count)
        indices, points = np.zeros((count, self.whole.size)), np.empty((count, self.dimension))
        indices[:, alone] = np.reshape(picks[: alone.size], (alone.size, count)).T
        points[:, self.whole] = self.positions(indices)
        points[:, joint] = rows[first]
        for (axes, vertices), options in zip(self.categories, picks[alone.size :], strict=True):
            points[:, axes] = vertices[options]
        points = self._with_fixed(points)
        return np.unique(points, axis=0) if self.is_absent else points


def _on_unit_interval(indices: Floats, places: Floats) -> Floats:
    """Scale the places to the unit interval, with half a gap beyond the first and the last."""
    gaps = np.diff(places) / np.diff(indices)
    places = np.concatenate([places[:1] - gaps[0] / 2, places, places[-1:] + gaps[-1] / 2])
    indices = np.concatenate([[-0.5], indices, indices[-1:] + 0.5])
    return np.array([indices, (places - places[0]) / np.ptp(places)])
