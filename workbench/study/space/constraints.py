"""Cheap constraints, in the user's units."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from scipy.linalg import qr
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.sparse import issparse

from workbench.core.jit import Floats
from workbench.study.space.equalities import (
    EQUAL_WITHIN,
    Band,
    always_active,
    find_bands,
    fit_affine,
)
from workbench.study.space.grids import Listed, nearest_value
from workbench.study.space.space import Space
from workbench.support.arrays import as_floats

CheapConstraint: TypeAlias = LinearConstraint | NonlinearConstraint
_ROUNDING = 4 * np.finfo(float).eps


class Constraints:
    """Cheap constraints. Each linear equality is solved for a variable, which becomes `dependent`.

    An equality may also be a function that proves linear, or inequalities that leave no room.
    Nonlinear equalities become `bands`. The variables `solved_first` are dependent if they are free.
    """

    def __init__(self, constraints: Any, space: Space, solved_first: Sequence[int] = ()) -> None:
        self._space = space
        given = read_constraints(constraints)
        self.any = bool(given)
        self._nonlinear = [c for c in given if isinstance(c, NonlinearConstraint)]
        rows = [_rows(c, space) for c in given if isinstance(c, LinearConstraint)]
        table = np.vstack([np.empty((0, len(space.names) + 2)), *rows])
        matrix, low, high = table[:, :-2], table[:, -2], table[:, -1]
        for column in (column for column in space.conditions if matrix[:, column].any()):
            raise ValueError(
                f"A linear constraint weighs {space.names[column]}, which does not always exist. Use a "
                "NonlinearConstraint, whose function can tell."
            )
        equal = low == high
        self._equalities, self._totals = matrix[equal], high[equal]
        sides = np.concatenate([high[~equal], -low[~equal]])
        self._matrix = np.vstack([matrix[~equal], -matrix[~equal]])[sides < np.inf]
        self._sides = sides[sides < np.inf]
        self._pinned = np.empty(0, int)  # variables that the constraints hold on a bound
        self.bands: list[Band] = []
        self._linear = self._matrix, self._sides  # and the functions that prove linear
        if self._nonlinear or self._sides.size:
            self._find_equalities()
        self.dependent = _pivots(self._equalities, space, solved_first)
        self._solve = np.linalg.pinv(self._equalities[:, self.dependent])

    def complete(self, rows: Floats, to_steps: bool = True) -> Floats:
        """Fill in the dependent variables, which may then lie outside their bounds."""
        rows[:, self.dependent] = 0.0
        rows[:, self.dependent] = (self._totals - rows @ self._equalities.T) @ self._solve.T
        if not to_steps:
            return rows
        for column in self.dependent[self._space.is_discrete[self.dependent]]:
            # One that is far outside its bounds stays there, which shows the way back.
            grid, values = self._space.grids[column], rows[:, column]
            near = np.abs(np.clip(values, grid.low, grid.high) - values) < grid.step / 2
            rows[near, column] = nearest_value(grid, values[near])
        if self._pinned.size:
            rows[:, self._pinned] = self._space.without_rounding(rows)[:, self._pinned]
        return rows

    def inequalities(self) -> tuple[Floats, Floats]:
        """Return the linear inequalities and the dependent variables' bounds, over the others."""
        space, columns = self._space, self.dependent
        axes = np.eye(len(space.names))[columns]
        matrix = np.vstack([self._linear[0], axes, -axes])
        sides = np.concatenate([self._linear[1], space.high[columns], -space.low[columns]])
        weights = matrix[:, columns] @ self._solve
        reduced = matrix - weights @ self._equalities
        largest = np.abs(weights).max(axis=1, initial=0.0)[:, None]
        sizes = np.abs(matrix) + largest * np.abs(self._equalities).sum(axis=0)
        reduced = np.where(np.abs(reduced) > 1e-12 * sizes, reduced, 0.0)
        return reduced, sides - weights @ self._totals

    def excess(self, rows: Floats) -> Floats:
        """Return an array (q, m) that is positive or NaN for each constraint that a row breaks.

        The last columns are the upper sides of the `bands` and then their lower ones, in half widths.
        """
        space, columns = self._space, self.dependent
        low, high = space.low[columns], space.high[columns]
        sizes = np.abs(rows) @ np.abs(self._matrix).T
        residuals = np.abs(rows @ self._equalities.T - self._totals)
        magnitudes = np.abs(rows) + 1e-6 * (space.high - space.low)
        unequal = residuals > EQUAL_WITHIN * (magnitudes @ np.abs(self._equalities).T)
        parts = [
            rows @ self._matrix.T - self._sides - _ROUNDING * sizes,
            (rows[:, columns] - high) / (high - low) - _ROUNDING,
            (low - rows[:, columns]) / (high - low) - _ROUNDING,
            np.where(unequal, residuals, -1.0),
        ]
        if self._nonlinear:
            values = self._function_excess(np.clip(rows, space.low, space.high))
            values = np.where(self._solved & (values <= self._tolerances), -1.0, values)
            if self.bands:
                upper, lower, scale, width, tolerance = map(np.array, zip(*self.bands, strict=True))
                sides = [values[:, upper], values[:, lower] * scale]
                sides = [(side - tolerance) / (width / 2 + tolerance) for side in sides]
                values = np.hstack([np.delete(values, [*upper, *lower], axis=1), *sides])
            parts.append(values)
        return np.hstack(parts)

    def _function_excess(self, rows: Floats) -> Floats:
        parts = [np.empty((len(rows), 0))]
        for constraint in self._nonlinear:
            returned = (constraint.fun(self._space.for_user(x)) for x in rows)
            values = np.array([as_floats(each).ravel() for each in returned])
            for sign, side in ((1, constraint.ub), (-1, constraint.lb)):
                side = np.broadcast_to(np.asarray(side, float), values.shape[1:])
                parts.append(sign * (values[:, np.isfinite(side)] - side[np.isfinite(side)]))
        return np.hstack(parts)

    def _find_equalities(self) -> None:
        space, count = self._space, len(self._sides)
        fitted = fit_affine(self._function_excess, space)
        self.bands = find_bands(fitted)
        axes = np.eye(len(space.names))
        matrix = np.vstack([self._matrix, fitted.matrix * fitted.exact[:, None], axes, -axes])
        sides = np.concatenate([self._sides, -fitted.offsets, space.high, -space.low])
        active = always_active(matrix, sides, self._equalities, self._totals, space)
        self._equalities = np.vstack([self._equalities, matrix[active]])
        self._totals = np.append(self._totals, sides[active])
        self._matrix, self._sides = self._matrix[~active[:count]], self._sides[~active[:count]]
        linear = np.append(np.ones(count, bool), fitted.exact) & ~active[: -2 * len(axes)]
        self._linear = matrix[: linear.size][linear], sides[: linear.size][linear]
        self._pinned = np.flatnonzero(active[-2 * len(axes) :].reshape(2, -1).any(axis=0))
        # The functions are still checked, in case they are not linear everywhere.
        self._solved = active[count : count + len(fitted.exact)]
        self._tolerances = EQUAL_WITHIN * np.abs(fitted.samples).max(axis=0)


def read_constraints(given: Any) -> tuple[CheapConstraint, ...]:
    """Convert none, one or a list of them, in any of SciPy's forms."""
    if not isinstance(given, list | tuple):
        given = [] if given is None else [given]
    return tuple(map(_checked, given))


def _checked(constraint: Any) -> CheapConstraint:
    if isinstance(constraint, Mapping) and (
        (kind := str(constraint.get("type")).lower()) in ("eq", "ineq") and "fun" in constraint
    ):
        fun, arguments = constraint["fun"], constraint.get("args", ())
        top = 0 if kind == "eq" else np.inf
        constraint = NonlinearConstraint(lambda x: fun(x, *arguments), 0, top)
    if not isinstance(constraint, LinearConstraint | NonlinearConstraint):
        raise ValueError(
            f"constraints takes SciPy's LinearConstraint and NonlinearConstraint; got {constraint!r}. "
            "For constraints that the simulation itself computes, use n_constraints."
        )
    return constraint


def _rows(constraint: LinearConstraint, space: Space) -> Floats:
    """Return a linear constraint's coefficients, and then its lower and upper side, in columns."""
    matrix = constraint.A.toarray() if issparse(constraint.A) else np.asarray(constraint.A, float)
    if matrix.shape[1] != len(space.names) or not np.isfinite(matrix).all():
        raise ValueError(
            f"A LinearConstraint needs a finite coefficient for each of the {len(space.names)} "
            f"variables; got {matrix.tolist()}."
        )
    if matrix[:, space.is_choice].any():
        raise ValueError(
            "A Choice is no number, so its coefficient in a LinearConstraint must be 0. "
            "Numbers in rising order count as numbers with ordered=True."
        )
    return np.column_stack([matrix, constraint.lb, constraint.ub])


def _pivots(equalities: Floats, space: Space, first: Sequence[int]) -> Any:
    """Choose the variables to solve for: `first`, real ones with room, then those of finest step."""
    scaled = equalities * (space.high - space.low)
    scaled = scaled[scaled.any(axis=1)]
    if not scaled.size:
        return np.empty(0, int)
    scaled /= np.abs(scaled).max(axis=1, keepdims=True)
    lengths = np.maximum(np.linalg.norm(scaled, axis=0), 1e-300)
    sizes = np.abs(equalities).max(axis=0)
    for column, grid in space.grids.items():
        # A sum seldom lands on one of a list's uneven values.
        uneven = isinstance(grid, Listed) and grid.spacing() is not None
        sizes[column] *= 10 * (grid.high - grid.low) if uneven else grid.step
    sizes = np.maximum(sizes, 1e-300)
    weights = np.where(space.is_discrete, 1e-6 * sizes[sizes > 1e-300].min() / sizes, lengths)
    scaled /= lengths
    taken = np.array([column for column in first if scaled[:, column].any()], int)
    basis = np.linalg.qr(scaled[:, taken])[0]
    order = qr((scaled - basis @ (basis.T @ scaled)) * weights, mode="r", pivoting=True)[1]
    return np.sort(np.append(taken, order[: np.linalg.matrix_rank(scaled) - taken.size]))
