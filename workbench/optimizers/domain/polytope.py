"""Linear constraints on the unit cube, such as a mixture's, over real and evenly stepped axes.

A mixture of ten components fills a millionth of its cube, so its points must be made, not drawn.
"""

import numpy as np
from numpy.typing import NDArray

from workbench.core.jit import Floats
from workbench.optimizers.domain.projection import shortest_step

_ROUNDING = 1e-13
_PASSES = 4  # of a projection, each of which may break further rows
_EXCHANGES = 0.8  # of the random moves
_MOST_BRANCHES = 20  # for each point that may be listed


class Polytope:
    """`matrix` (m, d) @ point ≤ `sides`, with rows of unit length. `levels` (d,) is 0 for a real axis.

    Its methods take and give only the coordinates (q, k) of the `axes` that it constrains.
    """

    def __init__(self, matrix: Floats, sides: Floats, levels: Floats) -> None:
        gaps = np.divide(1, levels, out=np.zeros(levels.size), where=levels > 0)
        highest = np.maximum(matrix * gaps / 2, matrix * (1 - gaps / 2)).sum(axis=1)
        lengths = np.linalg.norm(matrix, axis=1)
        binding = (lengths > 0) & (highest > sides + _ROUNDING * lengths)
        self.matrix = matrix[binding] / lengths[binding, None]
        self.sides = sides[binding] / lengths[binding]
        # A row over steps alone is met exactly or missed by far, whatever the rounding.
        effects = np.where(self.matrix != 0, np.abs(self.matrix) * gaps, np.inf)
        self.sides += 1e-7 * effects.min(axis=1, initial=1.0)
        self.axes = np.flatnonzero(self.matrix.any(axis=0))
        self._levels, self._rows, self._gaps = levels, self.matrix[:, self.axes], gaps[self.axes]
        self._low, self._high = self._gaps / 2, 1 - self._gaps / 2

    def given(self, fixed: Floats) -> "Polytope":
        """Return the slice in which the axes have these values (d,), but for those that are NaN."""
        sides = self.sides - self.matrix @ np.nan_to_num(fixed)
        return Polytope(self.matrix * np.isnan(fixed), sides, self._levels)

    def contains(self, points: Floats) -> NDArray[np.bool_]:
        return np.all(self._excess(points) <= _ROUNDING, axis=1)

    def repair(self, wanted: Floats) -> Floats:
        """Return nearby points, most of them inside: project, round, and go on by single steps.

        For a mixture, this is the method of the largest remainder.
        """
        points = self._round(self._project(wanted, np.ones(self.axes.size, bool)))
        points, rows = self._project(points, self._gaps == 0), np.arange(len(points))
        moves = np.vstack([np.diag(self._gaps), -np.diag(self._gaps)])
        for _ in range(self.axes.size if self._gaps.any() else 0):
            here, excess = points[rows], self._excess(points[rows])
            before = np.maximum(excess, 0).sum(axis=1, keepdims=True)
            after = np.maximum(excess[:, None] + moves @ self._rows.T, 0).sum(axis=2)
            costs = 2 * (here - wanted[rows]) @ moves.T + (moves**2).sum(axis=1)
            helps = (after < before - _ROUNDING) | ((after <= _ROUNDING) & (costs < -_ROUNDING))
            helps &= np.hstack([here + self._gaps < 1, here - self._gaps > 0])
            best, going = np.where(helps, costs, np.inf).argmin(axis=1), helps.any(axis=1)
            if not (rows := rows[going]).size:
                break
            points[rows] = self._round(here[going] + moves[best[going]])
        return points

    def walk(self, points: Floats, rng: np.random.Generator, moves: int) -> Floats:
        """Move the points by hit-and-run (Smith 1984), so that they tend to be uniform."""
        for _ in range(moves):
            along, is_stepped = self.directions(len(points), rng)
            rates = np.hstack([along @ self._rows.T, along, -along])
            room = np.hstack([-self._excess(points), self._high - points, points - self._low])
            rates[np.abs(rates) < _ROUNDING * np.abs(along).max(axis=1, keepdims=True)] = 0
            with np.errstate(divide="ignore", invalid="ignore"):
                reach = np.maximum(room, 0) / rates
            last = np.where(rates > 0, reach, np.inf).min(axis=1)
            first = np.where(rates < 0, reach, -np.inf).max(axis=1)
            first[is_stepped] = np.ceil(first[is_stepped] - 1e-6)
            last[is_stepped] = np.floor(last[is_stepped] + 1e-6) + 1
            lengths = first + rng.random(len(points)) * (last - first)
            lengths[is_stepped] = np.floor(lengths[is_stepped])
            moved = self._round(points + lengths[:, None] * along)
            points = np.where(self.contains(moved)[:, None], moved, points)
        return points

    def directions(self, count: int, rng: np.random.Generator) -> tuple[Floats, NDArray[np.bool_]]:
        """Return random moves along one axis, or exchanges between two that keep a row's sum.

        With each, whether it has steps. It is then one step long.
        """
        each, row = np.arange(count), self._rows[rng.integers(len(self._rows), size=count)]
        pair = rng.integers(self.axes.size, size=(2, count))
        effects = np.abs(row[each, pair])
        paired = (pair[0] != pair[1]) & effects.all(axis=0) & (rng.random(count) < _EXCHANGES)
        effects *= self._gaps[pair]
        # The coarser axis leads, since the finer one can match its step.
        lead, other = np.where(paired & (effects[1] > effects[0]), pair[::-1], pair)
        is_stepped = self._gaps[lead] > 0
        length = np.where(is_stepped, self._gaps[lead], 1.0)
        along = np.zeros((count, self.axes.size))
        along[each, other] = -length * row[each, lead] / np.where(paired, row[each, other], np.inf)
        along[each, lead] = length
        return along, is_stepped

    def every_point(self, most: int) -> Floats | None:
        """List the points inside, axis by axis, or return None if there are more than `most`."""
        least = np.minimum(self._rows * self._low, self._rows * self._high)
        points = np.empty((1, 0))
        for place, count in enumerate(self._levels[self.axes].tolist()):
            if not count or len(points) * count > _MOST_BRANCHES * most:
                return None
            values = (np.arange(count) + 0.5) / count
            excess = (
                points @ self._rows[:, :place].T + least[:, place + 1 :].sum(axis=1) - self.sides
            )
            excess = excess[:, None] + values[:, None] * self._rows[:, place]
            beginnings, ends = np.nonzero((excess <= _ROUNDING).all(axis=2))
            if beginnings.size > most:
                return None
            points = np.column_stack([points[beginnings], values[ends]])
        return points

    def _excess(self, points: Floats) -> Floats:
        return points @ self._rows.T - self.sides

    def _round(self, points: Floats) -> Floats:
        points, levels = np.clip(points, self._low, self._high), self._levels[self.axes]
        return np.where(
            levels > 0, (np.floor(points * levels) + 0.5) / np.maximum(levels, 1), points
        )

    def _project(self, points: Floats, movable: NDArray[np.bool_]) -> Floats:
        active = np.zeros((len(points), len(self._rows)), bool)
        for _ in range(_PASSES if movable.any() else 0):
            excess = self._excess(points)
            if not (broken := excess > _ROUNDING).any():
                break
            active |= broken
            # Each point's own few rows, since the work grows with the cube of their number.
            rows = np.argsort(~active, axis=1, kind="stable")[:, : active.sum(axis=1).max()]
            used = np.take_along_axis(active, rows, 1) & broken.any(axis=1, keepdims=True)
            normals = self._rows[rows] * movable * used[:, :, None]
            distances = (np.take_along_axis(excess, rows, 1) + _ROUNDING) * used
            points = shortest_step(normals, distances, points, self._low, self._high)
        return points
