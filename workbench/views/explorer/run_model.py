"""A model of an optimization's evaluations, for the explorer.

A run's points cluster at its optimum. Fitted as they are, they teach a model that the function is
as tame everywhere as it is there. So the model sees a well-spread subset, and its band also holds
those of its rivals: other transformations of the values, and a model with little trend. They agree
at the points, and differ in how the values grow away from them.
"""

from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from workbench.core.jit import Floats, Indices
from workbench.study.record.history import (
    all_evaluations,
    excluded_evaluations,
    space_of,
    variable_table,
)
from workbench.study.space.space import Space
from workbench.surrogates.common.estimator import Sample
from workbench.surrogates.tuned.evidence import Evidence
from workbench.surrogates.tuned.hints import Hints
from workbench.surrogates.tuned.model import AutoRBF
from workbench.surrogates.tuned.outputs import Outputs
from workbench.surrogates.tuned.response import Z95, ConstantResponse, Response
from workbench.surrogates.tuned.tuning import Prior, tune_each_warp
from workbench.views.history_plots import objective_of
from workbench.views.model_output import ModelOutput
from workbench.views.theme import FAILED, INFEASIBLE

_LEAST_APART = 0.02  # of the box's diagonal
_STEEPER = 3  # than any slope seen from the best point, which the function may yet be
_MOST_FITTED, _MOST_STEPS = 400, 200
# The band's reach in deviations, for the model and for other warps. An optimizer avoids the
# high ground, so its points understate the spread of the values; benchmarks/bands.py tests these.
_REACH, _OTHER_WARPS_REACH = 1.4 * Z95, 0.5 * Z95
_PAST_THE_WARP = 0.1  # of the band's width
_RULED_OUT = 0.75  # a rival's loss in log-likelihood, for each point
_LITTLE_TREND = Prior(0.5, 0.5, (-1.0, -2.0, -2.0, -10.0), (1.5, 1.5, 1.5, 5.0))


def model_of_run(history: xr.Dataset, best: Any) -> ModelOutput:
    """Fit a model to a run, over its bounds, with log-scaled variables as their logarithms."""
    space, (points, values, limits) = space_of(history), all_evaluations(history)
    worked, (name, sign) = np.isfinite(values), objective_of(history)
    table, model = _as_modelled(points, space), RunModel(bool(history.noisy), sign)
    subject = ModelOutput(model.fit(table[worked], pd.Series(sign * values[worked], name=name)))
    marks = np.vstack([space.from_user(best, "x"), space.low, space.high])
    subject.best, low, high = encoded(subject, marks, space)
    subject.low = np.where(space.is_choice, subject.low, np.minimum(low, subject.low))
    subject.high = np.where(space.is_choice, subject.high, np.maximum(high, subject.high))
    subject.has_wide_band, subject.is_whole[:] = not history.noisy, False
    for column, grid in space.grids.items():
        is_log = space.is_log[column]
        subject.is_whole[column] = space.is_integer[column] and grid.step == 1 and not is_log
        space_out = np.geomspace if is_log and grid.count > _MOST_STEPS else np.linspace
        spread = grid.value(space_out(1, grid.count, _MOST_STEPS).round() - 1)
        steps = np.union1d(spread, points[:, column])
        subject.grids[column] = {f"{x:.12g}": float(np.log10(x) if is_log else x) for x in steps}
    if (limits[worked] > 0).any():
        sizes = np.abs(limits[worked]).mean(axis=0)
        excess = np.arcsinh(limits[worked] / np.where(sizes > 0, sizes, 1)).max(axis=1)
        subject.hazards[INFEASIBLE] = RunModel(model.noisy).fit(table[worked], excess)
    if not worked[counted := worked | ~excluded_evaluations(history)].all():
        subject.hazards[FAILED] = AutoRBF().fit(table[counted], 0.5 - worked[counted])
    return subject


def encoded(subject: ModelOutput, points: Floats, space: Space) -> Floats:
    """Return the space's points as the model holds them."""
    return np.asarray(subject._columns.encode(_as_modelled(points, space), unknown=0), float)


def _as_modelled(points: Floats, space: Space) -> pd.DataFrame:
    table = variable_table(points, space, absent_too=True)
    for name, is_choice, is_log in zip(space.names, space.is_choice, space.is_log, strict=True):
        if is_choice:
            table[name] = table[name].map(str)
        elif is_log:
            table[name] = np.log10(table[name].to_numpy(float))
            table = table.rename(columns={name: f"log₁₀ {name}"})
    return table


class RunModel(AutoRBF):
    """A model of a run's values, which are better when lower after multiplying by `sign`."""

    _draws = None  # type: ignore[assignment]  # its band is wider than any one posterior

    def __init__(self, noisy: bool = False, sign: int = 1) -> None:
        self.noisy, self.sign = noisy, sign

    def interval(self, X: Any) -> tuple[Floats, Floats, Floats]:
        """Return the model and the ends of its 95% band, which is lopsided under a warp."""
        cube, response = self._to_cube(X), self._responses[0]
        mean = response.predict(cube)
        return mean, *(response.band(cube) if isinstance(response, _Thinned) else (mean, mean))

    def _tune(self, sample: Sample, hints: Hints) -> Self:
        outputs = Outputs(sample, np.arange(len(sample.points)), hints, None)
        evidence = Evidence(outputs.cube, outputs.values[:, 0])
        if not np.ptp(evidence.values):
            return self._adopt(outputs, [ConstantResponse(evidence)])
        return self._adopt(outputs, [_Thinned(evidence, self.sign, self.noisy)])


class _Thinned(Response):
    def __init__(self, evidence: Evidence, sign: int, noisy: bool) -> None:
        points, values = evidence.points, evidence.values
        # In noise, each of many close points still tells something.
        rows = _spread_out(points, sign * values, 0.0 if noisy else _LEAST_APART)
        self._sign, self._best = sign, (sign * values).min()
        self._best_point = points[(sign * values).argmin()]
        distances = np.linalg.norm(points - self._best_point, axis=1)
        slopes = (sign * values - self._best) / np.where(distances > 0, distances, np.inf)
        self._steepest = None if noisy else _STEEPER * slopes.max()
        fitted = evidence.at(rows)
        first, *others = tune_each_warp(fitted.scaled())
        super().__init__(fitted, first)
        rivals = [(choice, _OTHER_WARPS_REACH) for choice in others]
        rivals.append((tune_each_warp(fitted.scaled(), _LITTLE_TREND)[0], _REACH))
        self._rivals = [
            (Response(fitted, choice), reach)
            for choice, reach in rivals
            if choice.cost - first.cost < _RULED_OUT * len(rows)
        ]
        residuals = values - self.predict(points)
        residuals[rows] = self.loo_residuals
        self.loo_residuals = residuals

    def predict(self, points: Floats) -> Floats:
        """Return the model, which passes the run's best value only where its whole band does."""
        values = self._sign * super().predict(points)
        if (better := values < self._best).any():
            worst = (self._sign * np.array(self.band(points[better]))).max(axis=0)
            values[better] = np.minimum(worst, self._best)
        return self._near_best(points, self._sign * values)

    def band(self, points: Floats) -> tuple[Floats, Floats]:
        ends = [self.ends(points, _REACH), *(r.ends(points, reach) for r, reach in self._rivals)]
        low, high = np.min(ends, axis=(0, 1)), np.max(ends, axis=(0, 1))
        # A warp ends just past the values seen so far, and the function need not.
        slack = _PAST_THE_WARP * (high - low) * (self._warp.kind != "none")
        low, high = (low - slack, high) if self._warp.sign > 0 else (low, high + slack)
        return self._near_best(points, low), self._near_best(points, high)

    def _near_best(self, points: Floats, values: Floats) -> Floats:
        """Keep values that lie beside an exact best point within the run's steepest slope of it."""
        if self._steepest is None:
            return values
        distances = np.linalg.norm(points - self._best_point, axis=1)
        room = np.where(distances < _LEAST_APART, self._steepest * distances, np.inf)
        return values.clip(self._sign * self._best - room, self._sign * self._best + room)

    def deviation(self, points: Floats) -> Floats:
        return np.abs(np.subtract(self.band(points), self.predict(points))).max(axis=0) / Z95


def _spread_out(points: Floats, values: Floats, least_apart: float) -> Indices:
    """Choose the best and the worst row, then always the farthest from those (Gonzalez 1985)."""
    dimension = points.shape[1]
    rows, nearest = [], np.full(len(points), np.inf)
    for count in range(min(len(points), _MOST_FITTED)):
        row = (values.argmin(), values.argmax(), nearest.argmax())[min(count, 2)]
        is_close = nearest[row] < least_apart * np.sqrt(dimension)
        if is_close and (count > 2 * dimension + 4 or (count > 2 and not nearest[row])):
            break
        rows.append(row)
        nearest = np.minimum(nearest, np.linalg.norm(points - points[row], axis=1))
        nearest[rows] = -1.0
    return np.sort(rows)
