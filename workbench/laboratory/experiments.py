"""The experiments of a spreadsheet: their variables, their results, and which are still open."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint, NonlinearConstraint

from workbench.files.runs.mixtures import ROUNDED_SUM
from workbench.laboratory.inference import covering
from workbench.study.given_points import read_candidates, read_points
from workbench.study.problem.goal import Goal
from workbench.study.problem.statement import ProblemStatement
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space
from workbench.study.space.variables import (
    Choice,
    Integer,
    Real,
    Variable,
    as_numbers,
    with_condition,
)
from workbench.support.source import Source

_ENOUGH_REPLICATED = 3  # settings, to tell the noise


@dataclass
class Experiments:
    """A table's experiments, indexed by the file's row numbers and under its names of columns."""

    goal: Goal
    points: pd.DataFrame
    results: pd.DataFrame  # NaN where there is none
    failed: pd.Series
    units: dict[str, str]
    variables: dict[str, Variable]
    constraints: list[Any]  # linear ones, but for those that `widened` adds
    set_aside: dict[str, str] = field(default_factory=dict)  # with the reasons
    # Columns that a variable fixes: its name, and their value at each of its levels.
    companions: dict[str, tuple[str, dict[Any, Any]]] = field(default_factory=dict)
    starts: list[dict[str, Any]] = field(default_factory=list)
    is_inferred: bool = True
    ids: pd.Series | None = None  # the column that names the runs
    sources: dict[str, Source] = field(default_factory=dict)
    catalogue: pd.DataFrame | None = None  # the only rows to choose from, typed
    catalogue_cells: pd.DataFrame | None = None

    def title(self, row: int) -> str:
        """Return what the table calls a row, such as "run 13", or else its place in the file."""
        if self.ids is None or pd.isna(name := self.ids[row]):
            return f"row {row}"
        return f"{self.ids.name} {f'{name:.15g}' if isinstance(name, float) else name}"

    @property
    def pending(self) -> pd.Series:
        """Which rows lack a result, though they may have others."""
        return self.results.isna().any(axis=1) & ~self.failed

    @property
    def done(self) -> pd.Series:
        return ~self.pending & ~self.failed

    @cached_property
    def problem(self) -> ProblemStatement:
        """The problem that the table poses. Its results are measured, and so are noisy."""
        space, constraints = Space(self.variables), tuple(self.constraints)
        listed = None if self.catalogue is None else read_candidates(self.catalogue, space)
        return ProblemStatement(
            space, self.goal, constraints, True, sources=self.sources, candidates=listed
        )

    @property
    def cube(self) -> Cube:
        return self.problem.cube

    @property
    def is_met(self) -> pd.Series:
        """Which rows have all their results, within the limits."""
        return self._meets_limits(self.results)

    def _meets_limits(self, results: pd.DataFrame) -> pd.Series:
        met = results.notna().all(axis=1)
        for name, (low, high) in self.goal.limits.items():
            met &= results[name].between(low, high)
        return met

    def rows_of(self, points: Sequence[dict[str, Any]]) -> np.ndarray:
        """Return the points as the space holds them. A level that it does not know is NaN."""
        return read_points(points, self.cube.space, "A row")

    @cached_property
    def rows(self) -> np.ndarray:
        return self.balanced(self.rows_of(self.points.to_dict("records")))

    @property
    def _equalities(self) -> list[tuple[np.ndarray, float]]:
        linear = (each for each in self.constraints if isinstance(each, LinearConstraint))
        return [(each.A[0], each.ub[0]) for each in linear if each.lb[0] == each.ub[0]]

    def balanced(self, rows: np.ndarray) -> np.ndarray:
        """Return the rows with each mixture's rounding error given to the part with most room."""
        rows, space = rows.copy(), self.cube.space
        for weights, total in self._equalities:
            if (weights[parts := np.flatnonzero(weights)] == 1).all():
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

    @cached_property
    def widened(self) -> "Experiments":
        """These experiments with variables that hold all rows, and the old bounds as constraints."""
        space, variables, constraints = self.cube.space, {}, list(self.constraints)
        for column in np.flatnonzero(space.outside(self.rows).any(axis=0)):
            name, old = space.names[column], space.variables[column]
            variables[name] = with_condition(covering(old, self.points[name]), old.when)
            if isinstance(old, Choice):
                is_known = partial(_is_among, name, old.options)
                constraints.append(NonlinearConstraint(is_known, 0.5, np.inf))
            elif old.when:
                value = partial(_value_or, name, old.low)
                constraints.append(NonlinearConstraint(value, old.low, old.high))
            elif old.low < old.high:  # or else the plan holds it
                axis = np.eye(len(space.names))[column]
                constraints.append(LinearConstraint(axis, old.low, old.high))
        wider = replace(self, variables=self.variables | variables, constraints=constraints)
        return wider if variables else self

    @cached_property
    def is_usable(self) -> pd.Series:
        """Which rows a model can learn from: all that the variables hold, if their mixtures add up."""
        usable = self.cube.space.contains(self.rows)
        for weights, total in self._equalities:
            usable &= np.isclose(np.nan_to_num(self.rows) @ weights, total, 1e-9)
        return self.inside | usable

    def counts(self) -> str:
        return f"{self.done.sum()} done, {self.pending.sum()} pending, {self.failed.sum()} failed"

    @cached_property
    def replicates(self) -> pd.Series:
        """The number of the first row with the same settings, for each allowed and finished row."""
        points = self.points[self.done & self.inside]
        settings = [column for _, column in points.items()]
        return points.index.to_series().groupby(settings, sort=False).transform("first")

    @cached_property
    def means(self) -> pd.DataFrame:
        """The mean results of the settings that meet the limits with them, by their first rows."""
        means = self.results.groupby(self.replicates).mean().rename(index=int)
        means = means.map(lambda mean: float(f"{mean:.8g}"))
        return means[self._meets_limits(means)]

    @cached_property
    def best(self) -> pd.DataFrame:
        """The `means` that are best, or on the front. One that has few replicates counts for less."""
        signs = self.goal.signs
        groups = self.results[list(signs)].groupby(self.replicates)
        estimates, counts = groups.mean(), groups.count()
        if (counts.iloc[:, 0] > 1).sum() >= _ENOUGH_REPLICATED:
            # Empirical Bayes: a mean moves towards that of all, by the noise's share of its variance.
            noise = groups.var().median()
            spread = np.maximum(estimates.var() - (noise / counts).mean(), noise / 10)
            shares = (noise / (noise + counts * spread)).fillna(0)
            estimates -= shares * (estimates - estimates.mean())
        values = estimates.loc[self.means.index].to_numpy() * list(signs.values())
        is_beaten = [((values <= v).all(axis=1) & (values < v).any(axis=1)).any() for v in values]
        return self.means[~np.array(is_beaten, bool)]

    @cached_property
    def inside(self) -> pd.Series:
        """Which rows the variables and the constraints allow."""
        return pd.Series(self.cube.allows_given(self.rows), self.points.index, bool)


def _is_among(name: str, options: tuple[Any, ...], point: dict[str, Any]) -> float:
    return float(point.get(name, options[0]) in options)


def _value_or(name: str, default: float, point: dict[str, Any]) -> float:
    return point.get(name, default)
