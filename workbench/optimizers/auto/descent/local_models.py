"""A descent's models of the merit and of the limits, and what it learns from them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.descent.trust_region import TrustRegion
from workbench.optimizers.auto.merit.value import Value
from workbench.optimizers.auto.models.limits import FAILURE, Limits
from workbench.optimizers.auto.models.local_model import LocalModel, LocalObjective
from workbench.optimizers.auto.models.metric import Metric
from workbench.optimizers.auto.models.process import Output, Trend
from workbench.optimizers.auto.models.transforms import identity
from workbench.optimizers.auto.sources import Sources

_SETTLED = 0.7  # a change of the hyperparameters' logarithms
_LEAST_RELEVANCE = 0.01  # of a variable to a constraint, beside the most relevant one's
_FIRST_FITS = 4  # of a source's model, whose many points are there at once
_BOX_SHARE = 0.3  # of the mean curvature, added along every axis


class Gain(NamedTuple):
    """What the objective's model expects of a step."""

    expected: float  # in the values' units
    at_most: float  # with two deviations and the noise added
    deviations: float  # the expected gain, in those of the prediction


class LocalModels:
    """Local models around one centre. Each fit starts from the last one's hyperparameters."""

    objective: LocalObjective
    limits: Limits[LocalModel]

    def __init__(self, merit: Value, fine: Indices, sources: Sources | None) -> None:
        self._fine, self._sources = fine, sources
        self._source_logs: dict[tuple[str, int | None], Floats] = {}
        self._merit, self._observations = merit, merit.observations
        self._objective_logs: Floats | None = None
        self._logs: dict[int, Floats] = {}
        self._settled: set[int] = set()
        self._relevance: dict[int, Floats] = {}  # of each variable to each constraint

    @property
    def has_constraints(self) -> bool:
        return bool(self.limits.models.keys() - {FAILURE})

    def fit(
        self, rows: Indices, centre: int, metric: Metric, of_sources: dict[str, Indices]
    ) -> None:
        """Fit these rows around the row `centre`, beside some successes of each source."""
        observations, self._of_sources = self._observations, of_sources
        self._centre, self._metric = observations.points[centre], metric
        self._rows = rows[observations.values[rows] < np.inf]
        self.objective = self._merit.local_model(
            self._rows, centre, metric, self._objective_logs, self._trends(None, metric)
        )
        self._objective_logs = self.objective.next_logs()
        self.limits = Limits(observations, rows, self._limit_model)

    def _trends(self, limit: int | None, metric: Metric) -> tuple[Trend, ...]:
        """Return each source's model of this limit or else of the value, in its own units."""
        trends = []
        for name, rows in self._of_sources.items():
            assert self._sources is not None
            source = self._observations.sources[name]
            values = source.values[rows] if limit is None else source.limits[rows, limit]
            output = Output(
                source.points[rows], values, identity(values - values[0]), source.is_noisy
            )
            output, key = output._replace(interpolates=limit is not None), (name, limit)
            for _ in range(1 if key in self._source_logs else _FIRST_FITS):
                model = LocalModel(
                    output, self._centre, self._fine, metric, self._source_logs.get(key)
                )
                self._source_logs[key] = model.next_logs()
            trends.append(Trend(name, model, self._sources.weight(name, limit)))
        return tuple(trends)

    @property
    def processes(self) -> list[LocalModel]:
        """The models that may follow a source."""
        return [
            m for m in (self.objective, *self.limits.models.values()) if isinstance(m, LocalModel)
        ]

    def _limit_model(self, index: int, output: Output) -> LocalModel:
        fine, logs = self._fine, self._logs.get(index)
        if index == FAILURE:
            model = LocalModel(output, self._centre, fine, self._metric, logs)
            self._logs[index] = model.next_logs()
            return model
        # Most constraints depend on few variables, so each has scales of its own.
        others = [
            self._observations.sources[name].points[rows] for name, rows in self._of_sources.items()
        ]
        points = np.vstack([output.points, *others]) if others else output.points
        spreads = np.sqrt(np.mean((points - self._centre)[:, fine] ** 2, axis=0)) + 1e-100
        spreads = np.maximum(spreads, (1e-3 if output.gradients is None else 0.3) * spreads.max())
        metric = Metric(np.log(self._relevance.get(index, 1.0)) / 2 - np.log(spreads))
        output = output._replace(trends=self._trends(index, metric))
        model = LocalModel(output, self._centre, fine, metric, logs)
        gradient, hessian = model.derivatives
        changes = np.hypot(gradient, np.sqrt(hessian**2 @ spreads**2)) * spreads + 1e-100
        self._relevance[index] = changes / changes.max() + _LEAST_RELEVANCE
        # Constraints may be many, so one that has settled skips the next update.
        if index in self._settled:
            self._settled.remove(index)
        else:
            self._logs[index] = model.next_logs()
            if np.abs(self._logs[index] - model.logs).max() < _SETTLED:
                self._settled.add(index)
        return model

    def smoothed_best(self) -> int:
        """Return the fitted row with the lowest posterior mean, among the least violating."""
        means = self.objective.predict(self._observations.points[self._rows])[0]
        offsets = (self._observations.points[self._rows] - self._centre)[:, self._observations.held]
        means[offsets.any(axis=1)] = np.inf
        return int(self._rows[np.lexsort((means, self._observations.violations[self._rows]))[0]])

    def gain(self, point: Floats) -> Gain:
        (there, here), covariance = self.objective.joint(np.array([point, self._centre]))
        deviation = math.sqrt(max(covariance[0, 0], 1e-200))
        doubt = 2 * math.sqrt(max(covariance.trace() - 2 * covariance[0, 1], 0))
        doubt += self.objective.noise
        level, expected, lowest = self.objective.backward(np.array([here, there, there - doubt]))
        return Gain(level - expected, level - lowest, (here - there) / deviation)

    def noise_ratio(self, region: TrustRegion) -> float:
        """Return the noise, over the objective's rise across the region."""
        (gradient, hessian), axes = self.objective.derivatives, region.axes
        rise = np.linalg.norm(gradient @ axes) + _mean_curvature(hessian, axes) / 2
        return float(self.objective.signal * self.objective.noise / (rise + 1e-100))

    def next_metric(self, region: TrustRegion) -> Metric:
        """Return the metric after a step toward the Lagrangian's curvature, with one for the bounds."""
        (gradient, hessian), axes = self.objective.derivatives, region.axes
        near = [
            model.derivatives
            for index, model in self.limits.models.items()
            if index != FAILURE
            and model.smoothed[0] + np.linalg.norm(model.derivatives[0] @ axes) > 0
        ]
        if near:
            slopes, hessians = map(np.array, zip(*near, strict=True))
            multipliers = nnls((slopes @ axes).T, -gradient @ axes, maxiter=50 * len(near))[0]
            hessian = hessian + np.tensordot(multipliers, hessians, 1)
        # A bound that the slope presses against is a steep wall.
        centre = self._centre[region.fine]
        pressed = np.where(gradient > 0, centre == 0, centre == 1)
        walls = pressed * np.abs(gradient) / np.sqrt(np.vecdot(axes, axes))
        # However flat the function, the region must not outgrow the box.
        walls += _BOX_SHARE * _mean_curvature(hessian, axes)
        return self.objective.next_metric(hessian + np.diag(walls))


def _mean_curvature(hessian: Floats, axes: Floats) -> float:
    return float(np.abs((hessian @ axes * axes).sum(axis=0)).sum()) / len(axes)
