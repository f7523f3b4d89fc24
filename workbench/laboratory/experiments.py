"""The experiments of a spreadsheet: their variables, their results, and which are still open."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint

from workbench.laboratory.inference import ROUNDED_SUM
from workbench.study.given_points import read_points
from workbench.study.problem.goal import Goal
from workbench.study.problem.statement import ProblemStatement
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice, Integer, Real, Variable, as_numbers


@dataclass
class Experiments:
    """The tables are indexed by the file's row numbers, and have its own names of columns."""

    goal: Goal
    variables: dict[str, Variable]
    constraints: list[LinearConstraint]
    points: pd.DataFrame
    results: pd.DataFrame  # NaN where there is none
    failed: pd.Series
    units: dict[str, str]
    set_aside: dict[str, str] = field(default_factory=dict)  # with the reasons
    # Columns that a variable fixes: its name, and their value at each of its levels.
    companions: dict[str, tuple[str, dict[Any, Any]]] = field(default_factory=dict)
    starts: list[dict[str, Any]] = field(default_factory=list)
    is_inferred: bool = True

    @property
    def pending(self) -> pd.Series:
        """Rows that lack a result, though they may have others."""
        return self.results.isna().any(axis=1) & ~self.failed

    @property
    def done(self) -> pd.Series:
        return ~self.pending & ~self.failed

    @cached_property
    def problem(self) -> ProblemStatement:
        """The problem that the table poses. Its results are measured, and so are noisy."""
        return ProblemStatement(Space(self.variables), self.goal, tuple(self.constraints), True)

    @property
    def cube(self) -> Cube:
        return self.problem.cube

    @property
    def is_met(self) -> pd.Series:
        """Which rows have all their results, within the limits."""
        met = self.results.notna().all(axis=1)
        for name, (low, high) in self.goal.limits.items():
            met &= self.results[name].between(low, high)
        return met

    def rows_of(self, points: Sequence[dict[str, Any]]) -> np.ndarray:
        """Return the points as the space holds them. A level that it does not know is NaN."""
        return read_points(points, self.cube.space, "A row")

    @cached_property
    def rows(self) -> np.ndarray:
        return self.balanced(self.rows_of(self.points.to_dict("records")))

    def balanced(self, rows: np.ndarray) -> np.ndarray:
        """Where a mixture misses its total by rounding, the part with most room gets the rest."""
        rows, space = rows.copy(), self.cube.space
        for constraint in self.constraints:
            parts, total = np.flatnonzero(constraint.A[0]), constraint.ub[0]
            if constraint.lb[0] == total and (constraint.A[0, parts] == 1).all():
                for row in rows:
                    if 1e-12 * total < abs(rest := total - row[parts].sum()) <= ROUNDED_SUM * total:
                        room = np.sign(rest) * ((space.high if rest > 0 else space.low) - row)
                        row[parts[room[parts].argmax()]] += rest
        return space.without_rounding(rows)

    def reaching(self, values: dict[str, Any]) -> "Experiments":
        """Return these experiments with inferred ranges, but no study's, widened to the `values`."""
        wider = {}
        for name, value in values.items() if self.is_inferred else ():
            variable = as_numbers(self.variables[name])
            if not isinstance(variable, Choice):
                is_within = variable.low <= value <= variable.high
                if not is_within or (isinstance(variable, Integer) and value % 1):
                    wider[name] = Real(min(variable.low, value), max(variable.high, value))
        return replace(self, variables=self.variables | wider) if wider else self

    def counts(self) -> str:
        return f"{self.done.sum()} done, {self.pending.sum()} pending, {self.failed.sum()} failed"

    @cached_property
    def best(self) -> pd.DataFrame:
        """The results of the best row, or of those on the front."""
        met, signs = self.results[self.done & self.inside & self.is_met], self.goal.signs
        values = met[list(signs)].to_numpy() * list(signs.values())
        is_beaten = [((values <= v).all(axis=1) & (values < v).any(axis=1)).any() for v in values]
        return met[~np.array(is_beaten, bool)]

    @cached_property
    def inside(self) -> pd.Series:
        """Which rows the variables and the constraints allow."""
        return pd.Series(self.cube.allows_given(self.rows), self.points.index, bool)
