"""The map between the user's variables and the methods' unit cube."""

import copy
import warnings
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from workbench.core.jit import Floats, Indices
from workbench.optimizers.domain.axes import nearest_vertex
from workbench.optimizers.domain.domain import Domain, Fixed, NoFeasiblePoint
from workbench.optimizers.domain.listed import ListedDomain
from workbench.optimizers.domain.polytope import Polytope
from workbench.study.space.constraints import Constraints
from workbench.study.space.grids import Grid
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice

Rounding = Mapping[str, Callable[[float], float]]  # by variable; it stays within the bounds


class Cube:
    """The map to the unit cube, which has no axis for a variable that is fixed or dependent.

    With `rounding`, a variable takes only the values that the function can tell apart. The
    domain is `as_published` for the papers' methods.

    Constraints that leave nothing to evaluate are refused at once, or with `defers` by
    `require_allowed`, so that what `add_hints` and `allows_given` see until then can show the way.
    """

    def __init__(
        self,
        space: Space,
        constraints: Any = None,
        rounding: Rounding | None = None,
        as_published: bool = False,
        defers: bool = False,
        solved_first: Sequence[int] = (),
    ) -> None:
        self.space, self._constraints = space, Constraints(constraints, space, solved_first)
        self._arguments = constraints, rounding, as_published
        self._candidates: Floats | None = None
        self._latest_part: tuple[bytes, Cube] | None = None
        self._latest_embedding: tuple[Cube, Domain] | None = None
        self._has_allowed = not self._constraints.any
        free = space.low < space.high
        free[self._constraints.dependent] = False
        columns = {space.names.index(name): rule for name, rule in (rounding or {}).items()}
        self.rounding = {column: rule for column, rule in columns.items() if free[column]}
        unordered = np.array([isinstance(v, Choice) and not v.ordered for v in space.variables])
        self._numeric = np.flatnonzero(free & ~unordered)
        self._choices = np.flatnonzero(free & unordered)
        grids = [space.grids.get(column) for column in self._numeric.tolist()]
        self._grids = {axis: grid for axis, grid in enumerate(grids) if grid}
        each = ((axis, grid.spacing()) for axis, grid in self._grids.items())
        spacing = {axis: knots for axis, knots in each if knots is not None}
        self._uneven = list(spacing)
        # Each axis but those in `spacing` runs straight from one of these ends to the other.
        self._log = np.flatnonzero((space.is_log & ~space.is_discrete)[self._numeric])
        ends = np.array([space.low, space.high])[:, self._numeric]
        ends[:, self._log] = np.log(ends[:, self._log])
        for axis, grid in self._grids.items():
            ends[:, axis] = grid.low + grid.step * np.array([-0.5, grid.count - 0.5])
        self._start, self._end = ends
        self.sides = self._end - self._start
        categories = [space.grids[column].count for column in self._choices.tolist()]
        self.domain = Domain(
            [grid.count if grid else 0 for grid in grids],
            categories,
            self._excess if self._constraints.any else None,
            spacing,
            self._linear([*spacing, *self._log]),
            len(self._constraints.bands),
            as_published,
        )
        self._is_plain = self.domain.is_box and free.all() and not (self._log.size or columns)
        widths = [axes.stop - axes.start for axes, _ in self.domain.categories]
        self._columns = np.append(self._numeric, np.repeat(self._choices, widths))  # of each axis
        if space.conditions:
            deciding = [other for needs in space.conditions.values() for other in needs]
            self.domain.is_absent = lambda points: space.absent(self._rows(points))[
                :, self._columns
            ]
            self.domain.deciding = np.flatnonzero(np.isin(self._columns, deciding))
            self.domain.resting = self.to_unit(space.resting)
        if not defers:
            self.require_allowed()

    def keep_to(self, candidates: Floats) -> None:
        """Allow only these rows, and of them only those that the variables and constraints allow."""
        rows = np.unique(candidates, axis=0)
        if not (is_allowed := self.allows_given(rows) & self.space.on_grid(rows)).any():
            raise ValueError("No candidate is within the bounds, their steps and the constraints.")
        if left_out := (~is_allowed).sum():
            warnings.warn(
                f"{left_out} of the {len(rows)} candidates are outside the bounds, their steps or the "
                "constraints, and are not used.",
                stacklevel=5,
            )
        self._candidates, self._has_allowed, self._is_plain = rows[is_allowed], True, False
        whole = copy.copy(self.domain)  # without the constraints, which the rows meet
        whole.limits, whole.equalities = None, 0
        whole.polytope = Polytope(np.empty((0, whole.dimension)), np.empty(0), whole.levels)
        self.domain = ListedDomain(whole, self.points_of(self._candidates))

    def can_propose(self, rows: Floats) -> NDArray[np.bool_]:
        """Return whether each row lies on the variables' steps, or is among the candidates."""
        if self._candidates is None:
            return self.space.on_grid(rows)
        return (np.array(list(map(self.nearest_allowed, rows))) == rows).all(axis=1)

    def add_hints(self, rows: Floats | Sequence[Floats]) -> None:
        """Keep points that the user brought, from which to seek allowed ones if all else fails."""
        if self._has_allowed:
            return
        rows = np.reshape(rows, (-1, self.space.low.size))
        if (inside := self.space.contains(rows)).any():
            self.domain.hints.append(self.points_of(rows[inside]))

    def require_allowed(self) -> None:
        """Raise `NoFeasiblePoint` unless some point is found that meets the constraints."""
        self._has_allowed = self._has_allowed or bool(len(self.domain.interior))

    def from_unit(self, point: Floats, fixed: Mapping[str, Any] | None = None) -> Floats:
        """Return a point's row, or with `fixed` the nearest allowed row that has those values."""
        if self._candidates is not None and isinstance(self.domain, ListedDomain):
            return self._candidates[self.domain.place(point)].copy()
        x = self._between_ends(point) if self._is_plain else self._rows(point[None])[0]
        x = np.minimum(np.maximum(x, self.space.low), self.space.high)
        if not fixed:
            return x
        part = self._part(fixed)
        x = np.clip(x, part.space.low, part.space.high)
        return self.space.at_rest(x if part.allows(x[None])[0] else part.nearest_allowed(x))

    def to_unit(self, x: Floats) -> Floats:
        """Return a row's point on the cube. A value between two steps keeps its place between them."""
        return self.points_of(x[None])[0]

    def fixed_to_unit(self, fixed: Mapping[str, Any]) -> Fixed:
        """Return the axes of these variables, with NaN on the others. A ValueError says why not.

        A variable that an equality determines has no axis, so the whole part of the domain is returned
        that is left. So it is among crowded constraints, whose allowed points are dear to find again.
        """
        if self._candidates is not None:
            x = self.space.from_some(fixed, "fixed")
            if not (has_them := ((self._candidates == x) | np.isnan(x)).all(axis=1)).any():
                raise NoFeasiblePoint(f"No candidate has {dict(fixed)}.")
            return ListedDomain(self.domain, self.domain.interior[has_them])
        part = self._part(fixed)
        free = part.space.low < part.space.high
        is_crowded = self.domain.is_crowded or part.domain.is_crowded
        if is_crowded or not free[self._constraints.dependent].all():
            if self._latest_embedding is None or self._latest_embedding[0] is not part:
                kept = self._axes_of(part)
                lift = partial(self._lifted, part, kept)
                self._latest_embedding = part, self.domain.embedding(part.domain, kept, lift)
            return self._latest_embedding[1]
        point = self.to_unit(part.from_unit(part.domain.interior[0]))
        return np.where(free[self._columns], np.nan, point)

    def nearest_allowed(self, x: Floats) -> Floats:
        return self.from_unit(self.domain.nearest(self.to_unit(x)))

    def allows(self, rows: Floats) -> NDArray[np.bool_]:
        allowed = self.space.contains(rows)
        if self._constraints.any and allowed.any():
            allowed[allowed] = (self._constraints.excess(rows[allowed]) <= 0).all(axis=1)
        return allowed

    def allows_given(self, rows: Floats) -> NDArray[np.bool_]:
        """Return which rows of existing results are allowed. They may miss a limit by rounding."""
        allowed = self.space.contains(rows)
        if self._constraints.any and allowed.any():
            self.add_hints(rows)
            excess, slack = self._constraints.excess(rows[allowed]), 0.0
            if not (excess <= 0).all():
                sizes = np.abs(self._excess(self.domain.interior[:20]))
                slack = 1e-12 * np.where(np.isfinite(sizes), sizes, 0.0).max(axis=0)
            allowed[allowed] = (excess <= slack).all(axis=1)
        return allowed

    def rounded(self, rows: Floats) -> Floats:
        """Round rows in place to the steps and digits at which the function may be evaluated."""
        rows[:] = self.space.nearest(rows)
        if self._candidates is not None:
            rows[:] = list(map(self.nearest_allowed, rows))
        return self._with_digits(rows)

    def _with_digits(self, rows: Floats) -> Floats:
        for column, rule in self.rounding.items():
            rows[:, column] = [rule(value) for value in rows[:, column].tolist()]
        return rows

    def gradients_to_unit(self, x: Floats, gradients: Floats) -> Floats:
        """Convert gradients (k, d) at `x` to the cube. A category or uneven steps have NaN."""
        by_axis, dependent = gradients[:, self._numeric], self._constraints.dependent
        if dependent.size:  # they move with the others
            steps = np.vstack([0 * x, np.eye(x.size)[self._numeric]])
            rows = self._constraints.complete(steps, to_steps=False)
            by_axis += gradients[:, dependent] @ (rows[1:] - rows[0])[:, dependent].T
        by_axis[:, self._log] *= x[self._numeric[self._log]]
        by_axis[:, self._uneven] = np.nan
        others = np.full((len(gradients), self.domain.dimension - self._numeric.size), np.nan)
        return np.hstack([by_axis * self.sides, others])

    def _part(self, fixed: Mapping[str, Any]) -> "Cube":
        """Return the cube of the variables that are left free."""
        space = self.space
        x = space.from_some(fixed, "fixed")
        for column, rule in self.rounding.items():
            x[column] = x[column] if np.isnan(x[column]) else rule(x[column])
        if self._latest_part is None or self._latest_part[0] != x.tobytes():
            solved = self._constraints.dependent.tolist()
            part = Cube(space.holding(x), *self._arguments, defers=True, solved_first=solved)
            if self._constraints.any:
                hints = [*self.domain.hints, self.domain.interior]
                part.domain.hints = [points[:, self._axes_of(part)] for points in hints]
            try:
                part.require_allowed()
            except NoFeasiblePoint:
                raise NoFeasiblePoint(
                    f"No point with {dict(fixed)} was found that meets the constraints."
                ) from None
            self._latest_part = x.tobytes(), part
        return self._latest_part[1]

    def _axes_of(self, part: "Cube") -> Indices:
        """Return the axes of this cube that are also those of a part."""
        return np.flatnonzero(np.isin(self._columns, part._columns))

    def _lifted(self, part: "Cube", axes: Indices, points: Floats) -> Floats:
        """Return the points of this cube that are these points of a part."""
        lifted = self.points_of(np.clip(part._rows(points), part.space.low, part.space.high))
        lifted[:, axes] = points
        return lifted

    def points_of(self, rows: Floats) -> Floats:
        numbers = rows[:, self._numeric]
        numbers[:, self._log] = np.log(numbers[:, self._log])
        vertices = [
            corners[rows[:, column].astype(int)]
            for column, (_, corners) in zip(self._choices, self.domain.categories, strict=True)
        ]
        points = np.hstack([(numbers - self._start) / self.sides, *vertices])
        if self._grids:
            each = self._grids.items()
            indices = [_indices(grid, rows[:, self._numeric[axis]]) for axis, grid in each]
            points[:, self.domain.whole] = self.domain.positions(np.column_stack(indices))
        return np.clip(points, 0.0, 1.0)

    def _linear(self, curved: list[int]) -> tuple[Floats, Floats]:
        """Return the linear constraints that stay linear on the cube: they weigh no `curved` axis."""
        matrix, sides = self._constraints.inequalities()
        kept = ~matrix[:, self._numeric[curved]].any(axis=1)
        corner = self.space.low.copy()
        corner[self._numeric] = self._start
        return matrix[kept][:, self._numeric] * self.sides, (sides - matrix @ corner)[kept]

    def _between_ends(self, shares: Floats) -> Floats:
        # This form reaches both ends exactly; rounding may still overshoot between them.
        return self._start * (1 - shares) + self._end * shares

    def _rows(self, points: Floats) -> Floats:
        shares = points[:, : self._numeric.size]
        numbers = self._between_ends(shares)
        numbers[:, self._log] = np.exp(numbers[:, self._log])
        low, high = self.space.low[self._numeric], self.space.high[self._numeric]
        rows = np.tile(self.space.low, (len(points), 1))
        rows[:, self._numeric] = np.where(shares <= 0, low, np.where(shares >= 1, high, numbers))
        if self._grids:
            each = zip(self._grids.items(), self.domain.indices(points).T, strict=True)
            for (axis, grid), indices in each:
                rows[:, self._numeric[axis]] = grid.value(indices)
        for column, (axes, vertices) in zip(self._choices, self.domain.categories, strict=True):
            rows[:, column] = nearest_vertex(points[:, axes], vertices)
        return self.space.at_rest(self._constraints.complete(self._with_digits(rows)))

    def _excess(self, points: Floats) -> Floats:
        return self._constraints.excess(self._rows(points))


def _indices(grid: Grid, values: Floats) -> Floats:
    """Return the values' places in the grid: whole for its own values, whatever the rounding."""
    indices = grid.index(values)
    whole = np.clip(np.round(indices), 0, grid.count - 1)
    return np.where(grid.value(whole) == values, whole, indices)
