"""The model of a run that aims at accuracy, and its error."""

import math
import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy.stats import qmc

from workbench.core.jit import Floats
from workbench.optimizers.auto.merit.accuracy import FRESH
from workbench.study.problem.derivatives import RESIDUALS
from workbench.study.problem.judge import PLAIN
from workbench.study.problem.statement import ModelRequest
from workbench.study.record.events import Evaluation
from workbench.study.record.history import as_table, make_history, variable_table
from workbench.study.run import Run
from workbench.support.display import facts_as_html
from workbench.support.source import Source
from workbench.surrogates.tuned.hints import LEAST_ROWS
from workbench.surrogates.tuned.model import AutoRBF

_TESTS = (6, 12)  # the least and the most of the latest fresh runs, on which a model is tested
_SAFETY = 1.5  # so few runs tend to miss the largest errors
_BAND = 1.5  # a band is this much wider than the typical error, to hold the rare large ones
_RETEST_GROWTH = 1.1


@dataclass(frozen=True, repr=False)
class Approximation:
    """The model that `approximate` has made, with its error and the runs behind it.

    Attributes
    ----------
    model
        The model that `fit` makes of all the runs.
    error
        An estimate of its root mean square error over the inputs, in standard deviations of the
        output. With several outputs it is the largest.
    history
        An xarray dataset of every evaluation.
    message
        How the run ended.
    """

    model: AutoRBF
    error: float
    history: xr.Dataset = field(compare=False)
    message: str

    def table(self) -> pd.DataFrame:
        """Return the history with a column for each input and output."""
        return as_table(self.history).drop(columns=["front", "feasible"], errors="ignore")

    def __repr__(self) -> str:
        error = f"The error is about {self.error:.2g} standard deviations."
        return f"{self.message}\n{error}\n{self.model!r}"

    def _repr_html_(self) -> str:
        error = ("error", f"about {self.error:.2g} standard deviations")
        return facts_as_html(self.message, [error]) + (self.model._repr_html_() or "")


class Modeller:
    """A maker of models of a run's evaluations, which tells when fresh ones confirm the tolerance."""

    def __init__(self, run: Run, wanted: ModelRequest) -> None:
        self._run, self._wanted = run, wanted
        self._tested_at, self._tested_error = 0, math.inf

    def is_confirmed(self) -> bool:
        """Return whether a model that has not seen the latest fresh runs predicts them well enough."""
        rows, tolerance = self._rows, self._wanted.tolerance
        fresh = [row for row in rows if row.request.step == FRESH][-_TESTS[1] :]
        if tolerance and len(fresh) >= _TESTS[0] and len(rows) >= _RETEST_GROWTH * self._tested_at:
            ids = {row.request.id for row in fresh}
            others = [row for row in rows if row.request.id not in ids]
            if not self._knows(others, np.array([row.request.x for row in fresh])).all():
                return False
            model = self._fit(others)
            errors = model.predict(self._inputs(fresh)) - np.asarray(self._outputs(fresh))
            self._tested_at = len(rows)
            expected, seen = self._error(model, others), self._error(model, others, errors)
            self._tested_error = max(expected, _SAFETY * seen)
        return self._tested_error <= (tolerance or 0)

    def approximation(self, message: str) -> Approximation:
        """Return the model of all runs, and warn of what it could not do."""
        rows, (_, threshold, tolerance) = self._rows, self._wanted
        if (count := len(rows)) < LEAST_ROWS:
            raise ValueError(f"A model needs more than {count} successful evaluations. {message}")
        model, values = self._fit(rows), np.asarray(self._outputs(rows))
        error, warn = self._error(model, rows), partial(warnings.warn, stacklevel=3)
        if tolerance and self._tested_error <= tolerance:
            error, count = max(error, self._tested_error), len(self._run.ledger)
            message = f"Fresh runs confirm the tolerance {tolerance:g}, after {count} evaluations."
        elif tolerance:
            warn(f"The tolerance {tolerance:g} is not confirmed. Raise max_evals.")
        if not np.ptp(values, axis=0).any():
            warn("The output was the same in every run, so the model is a constant.")
        elif threshold is not None and not values.min() <= threshold <= values.max():
            span = f"the output went from {values.min():.4g} to {values.max():.4g}"
            warn(f"No run met the threshold {threshold:g}: {span}.")
        return Approximation(model, error, make_history(self._run.ledger), message)

    @property
    def _rows(self) -> list[Evaluation]:
        ledger = self._run.ledger
        return _successes(ledger.included(ledger.known + ledger.evaluations))

    def _fit(self, rows: list[Evaluation]) -> AutoRBF:
        ledger, y, gradients, sources = self._run.ledger, self._outputs(rows), None, []
        if any(row.outcome.gradients for row in rows):
            names = [RESIDUALS] if ledger.goal.misfit else list(ledger.goal.objectives) or [PLAIN]
            width = np.size(y) // len(rows) // len(names)
            missing = np.full((width, len(ledger.space.names)), np.nan)
            given = [dict(row.outcome.gradients) for row in rows]
            stacked = [
                [np.reshape(each.get(name, missing), missing.shape) for name in names]
                for each in given
            ]
            gradients = np.reshape(stacked, (*np.shape(y), -1))
        related = _successes(ledger.included(ledger.of_sources) + ledger.tables)
        for name in dict.fromkeys(row.request.source for row in related):
            own = [row for row in related if row.request.source == name]
            if len(own) > len(rows) / 2 and len(own) >= LEAST_ROWS:
                sources.append(Source((self._inputs(own), self._outputs(own)), name=name))
        model = AutoRBF(progress=False)
        return model.fit(self._inputs(rows), y, gradients=gradients, sources=sources)

    def _inputs(self, rows: list[Evaluation]) -> Any:
        return self._as_inputs(np.array([row.request.x for row in rows]))

    def _as_inputs(self, points: Floats) -> Any:
        space = self._run.cube.space
        if not space.named:
            return points
        labels = dict.fromkeys(np.array(space.names)[space.is_choice], str)
        return variable_table(points, space, absent_too=True).astype(labels)

    def _outputs(self, rows: list[Evaluation]) -> Any:
        goal = self._run.goal
        if goal.misfit:
            return np.array([row.outcome.vector for row in rows])
        if goal.n_objectives > 1:
            return pd.DataFrame([dict(row.outcome.outputs) for row in rows])[list(goal.objectives)]
        return pd.Series([goal.sign * row.outcome.value for row in rows], name=goal.name or None)

    def _knows(self, fitted: list[Evaluation], points: Floats) -> NDArray[np.bool_]:
        """Return which points have only options that the `fitted` runs have, as a model needs."""
        run, is_known = np.array([row.request.x for row in fitted]), np.ones(len(points), bool)
        for column in np.flatnonzero(self._run.cube.space.is_choice):
            is_known &= np.isin(points[:, column], run[:, column])
        return is_known

    def _error(
        self, model: AutoRBF, fitted: list[Evaluation], errors: Floats | None = None
    ) -> float:
        """Return these errors, or else those that the model expects, in the output's deviations."""
        cube, inputs = self._run.cube, self._wanted.inputs
        rows = inputs.rows(qmc.Sobol(len(cube.space.names), rng=0).random(1024))
        if len(rows := rows[cube.allows(rows)]) < 100:
            rows = np.array(list(map(cube.from_unit, cube.domain.interior[:1024])))
        rows = rows[self._knows(fitted, rows)]
        means, deviations = model.predict(self._as_inputs(rows), return_std=True)
        errors = deviations / _BAND if errors is None else errors
        squares, variances = np.mean(errors**2, axis=0), means.var(axis=0)
        if self._run.goal.misfit:  # a curve counts as one output
            squares, variances = squares.sum(), variances.sum()
        return math.sqrt(np.max(squares / (variances + 1e-300) * (variances > 0)))


def _successes(rows: list[Evaluation]) -> list[Evaluation]:
    return [row for row in rows if not row.outcome.reason]
