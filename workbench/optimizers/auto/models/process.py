"""A Gaussian process of one output, whatever its kernel.

The arrays are small, so this is plain NumPy: a first run then has nothing to compile.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple, Protocol, Self

import numpy as np
from scipy.linalg import lapack

from workbench.core.jit import Floats
from workbench.optimizers.auto.models.differences import STEP, Differences
from workbench.optimizers.auto.models.transforms import Transformed, interpolate

_DAMPING, _LARGEST_CHANGE = 0.5, 1.5  # of a step in the hyperparameters' logarithms
# In log-likelihood, for any transform but the linear one. Few points can be bent to fit anything.
_TRANSFORM_PENALTY, _EARLY_TRANSFORM_PENALTY = 1.0, 20.0
_TREND_PENALTY, _LEAST_FOR_TREND = 2.0, 4  # likewise for a fitted weight, and the values it needs
NO_NOISE = -12.0  # the logarithm of a variance
_MOST_CERTAIN = 4.0  # a prior's precision, for the logarithm of a known noise's variance


class Model(Protocol):
    """What the search asks of a model. It speaks of a monotone transform of the output."""

    @property
    def noise(self) -> float:
        """The standard deviation of an evaluation."""

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the means and the standard deviations at points (q, d)."""

    def joint(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the means (q,) and their covariance (q, q)."""

    def expecting(self, pending: Floats) -> Self:
        """Return the model as sure as it would be if these points had been measured exactly."""

    def backward(self, transformed: Floats) -> Floats:
        """Return the outputs of which these are the transforms."""


class Trend(NamedTuple):
    """A multiple of a source's model, from which an output differs by a process of its own.

    This is the model of Kennedy and O'Hagan (2000), with the source's part fitted first.
    """

    source: str
    model: "GaussianProcess"
    weight: float = 0.0


class Output(NamedTuple):
    """What a process is fitted to: n points of the cube, with their values in several transforms."""

    points: Floats
    values: Floats
    transforms: Transformed
    is_noisy: bool = False
    errors: Floats | None = None  # the values' standard errors
    repeats: float = 0  # on which those rest
    interpolates: bool = False  # or else the finest detail of an exact output may pass for noise
    gradients: Floats | None = None  # (n, d), with NaN where they are not known
    differences: Differences | None = None  # those of them that the process takes
    trends: tuple[Trend, ...] = ()  # that it may follow. A weight is what other points suggest.

    @property
    def centres(self) -> Floats:
        return self.differences.centres(self.points) if self.differences else self.points


class LogPrior(NamedTuple):
    """A normal prior on the logarithms of the hyperparameters, and their bounds."""

    means: Floats
    precision: Floats  # a matrix
    lowest: Floats
    highest: Floats


def matern(squares: Floats) -> tuple[Floats, Floats]:
    """Return Matérn's φ(r) of order 5/2, and φ′(r)/r, at these r²."""
    t = np.sqrt(np.minimum(5 * squares, 9e4))  # subnormal numbers are slow
    faded = np.exp(-t)
    t += 1
    t *= faded
    faded *= squares
    faded *= 5 / 3
    faded += t
    t *= -5 / 3
    return faded, t


class GaussianProcess(ABC):
    """Kriging with an unknown constant, of the likeliest of an output's transforms.

    `logs` are the logarithms of the hyperparameters, and the last is the noise's variance. All
    variances are relative to one that the data give. It follows a `trend` only if that is likelier too.
    """

    trend: Trend | None = None

    def __init__(self, output: Output, logs: Floats, centres: Floats, matrix: Floats) -> None:
        """Fit the output at `centres`, its points as the kernel takes them, with this covariance."""
        self.logs, self.output, self._centres = logs, output, centres
        self._nugget, count = math.exp(logs[-1]), len(output.values)
        self._nuggets: Floats = np.full(count, self._nugget)
        if output.errors is not None and (typical := np.median(output.errors)):
            self._nuggets *= np.clip(output.errors / typical, 1e-3, 1e6) ** 2
        if pairs := output.differences:
            self._nuggets = np.append(
                self._nuggets, 2 * STEP**2 * np.tile(self._nuggets[pairs.rows], 2)
            )
        matrix.flat[:: len(centres) + 1] += self._nuggets
        self._factorize(matrix)
        ones, inverse = self._ones, self._inverse
        # This takes out the unknown constant too.
        self._whiten = inverse - ones[:, None] * (ones @ inverse / (ones @ ones))
        self._choose_transform()

    @abstractmethod
    def _inputs(self, points: Floats) -> Floats:
        """Return points of the cube as the kernel takes them."""

    @abstractmethod
    def _covariance(self, inputs: Floats, others: Floats) -> Floats: ...

    @abstractmethod
    def _prior_variances(self, inputs: Floats) -> Floats: ...

    @abstractmethod
    def _derivatives(self) -> Floats:
        """Return the covariance matrix's derivative by each of the `logs` but the last."""

    @abstractmethod
    def _prior(self) -> LogPrior: ...

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        inputs = self._inputs(points)
        means, solved, from_mean = self._condition(self._covariance(inputs, self._centres))
        left = self._prior_variances(inputs) - np.vecdot(solved, solved) + from_mean**2
        return self._with_trend(means, points), np.sqrt(self._variance * np.maximum(left, 0))

    def means(self, points: Floats) -> Floats:
        """Return the means of `predict` alone, which cost less."""
        cross = self._covariance(self._inputs(points), self._centres)
        return self._with_trend(self.constant + cross @ self._weights, points)

    def joint(self, points: Floats) -> tuple[Floats, Floats]:
        inputs, count = self._inputs(points), len(self._centres)
        prior = self._covariance(inputs, np.concatenate([self._centres, inputs]))
        means, solved, from_mean = self._condition(prior[:, :count])
        left = prior[:, count:] - solved @ solved.T + from_mean[:, None] * from_mean
        return self._with_trend(means, points), self._variance * left

    def expecting(self, pending: Floats) -> Self:
        """Return the model as sure as it would be if these points had been measured exactly.

        With their noise, its deviations would hardly fall, and a batch would be one point many times.
        """
        if not len(pending):
            return self
        model, new = copy.copy(self), self._inputs(pending)
        model._centres = np.vstack([self._centres, new])
        rows = self._covariance(new, model._centres)
        rows[:, -len(new) :] *= 1 + 1e-11 * np.eye(len(new))
        model._factorize(np.vstack([np.hstack([self._matrix, rows[:, : -len(new)].T]), rows]))
        model._weights = np.append(self._weights, np.zeros(len(new)))
        return model

    def variance_reduction(self, references: Floats, weights: Floats) -> Callable[[Floats], Floats]:
        """Return the function that tells what a value at each of some points would teach.

        That is the fall in the weighted sum of the variances at the `references`.
        """
        theirs, count = self._inputs(references), len(self._centres)
        _, their_solved, their_mean = self._condition(self._covariance(theirs, self._centres))
        others = np.vstack([self._centres, theirs])

        def reduction(points: Floats) -> Floats:
            prior = self._covariance(inputs := self._inputs(points), others)
            _, solved, from_mean = self._condition(prior[:, :count])
            shared = prior[:, count:] - solved @ their_solved.T + from_mean[:, None] * their_mean
            own = self._prior_variances(inputs) - np.vecdot(solved, solved) + from_mean**2
            return self._variance * (shared**2 @ weights) / (np.maximum(own, 0) + self._nugget)

        return reduction

    def forward(self, values: Floats) -> Floats:
        """Return the transforms of these values of the output."""
        return interpolate(values, *self._knots)

    def backward(self, transformed: Floats) -> Floats:
        return interpolate(transformed, *self._knots[::-1])

    def next_logs(self) -> Floats:
        """Take one step up the restricted likelihood, by average information (Gilmour et al. 1995).

        The sample changes little from one model to the next, so a step for each keeps up with it.
        """
        weights, variance, prior = self._weights, self._variance, self._prior_with_noise()
        if self._residuals @ self._residuals < 1e-300:  # they are zero, or their squares underflow
            return self.logs
        parts, inverse = self._derivatives(), self._projected_inverse
        traces = parts.reshape(len(parts), -1) @ inverse.ravel()
        traces = np.concatenate([traces, [inverse.diagonal() @ self._nuggets]])
        pushes = np.concatenate([parts @ weights, [weights * self._nuggets]])
        gradient = (pushes @ weights / variance - traces) / 2
        gradient -= prior.precision @ (self.logs - prior.means)
        pushes, rest = pushes @ self._whiten.T, self._residuals
        pushes -= (pushes @ rest / (rest @ rest))[:, None] * rest  # the variance takes this share
        information = pushes @ pushes.T / (2 * variance) + prior.precision
        information.flat[:: len(information) + 1] += _DAMPING
        change = lapack.dposv(information, gradient)[1]
        change = np.minimum(np.maximum(change, -_LARGEST_CHANGE), _LARGEST_CHANGE)
        return np.minimum(np.maximum(self.logs + change, prior.lowest), prior.highest)

    def _prior_with_noise(self) -> LogPrior:
        """Return the prior, with what is known of the noise from its reports or repeats."""
        prior, output = self._prior(), self.output
        if output.interpolates and not output.is_noisy:
            return prior._replace(highest=np.append(prior.highest[:-1], NO_NOISE))
        if output.errors is None or not (output.repeats and self._variance):
            return prior
        error, low = np.median(output.errors), np.quantile(output.values, 0.25)
        width = np.ptp(self.forward(np.array([low, low + error])))
        means, precision = prior.means.copy(), prior.precision.copy()
        means[-1] = math.log(width**2 / self._variance + 1e-300)
        precision[-1, -1] = min(output.repeats / 4, _MOST_CERTAIN)
        # Misfit passes for noise too, so only a smaller noise is resisted.
        return (
            prior._replace(means=means, precision=precision) if self.logs[-1] < means[-1] else prior
        )

    @cached_property
    def _projected_inverse(self) -> Floats:
        """The inverse covariance (n, n) with the constant projected out: P of restricted likelihood."""
        return self._whiten.T @ self._whiten

    @cached_property
    def _knots(self) -> tuple[Floats, Floats]:
        order = self.output.values.argsort()
        return self.output.values[order], self.values[order]

    def _with_trend(self, means: Floats, points: Floats) -> Floats:
        trend = self.trend
        return means + trend.weight * trend.model.means(points) if trend else means

    def _condition(self, cross: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the means, and the two factors by which the data change the prior covariance.

        `cross` (q, n) is the prior covariance between some points and the data.
        """
        solved = cross @ self._inverse.T
        from_mean = (1 - solved @ self._ones) / math.sqrt(self._ones @ self._ones)
        return self.constant + cross @ self._weights, solved, from_mean

    def _factorize(self, matrix: Floats) -> None:
        self._matrix = matrix
        if pairs := self.output.differences:
            matrix = pairs.of(pairs.of(matrix).T)
        count, diagonal = len(matrix), matrix.diagonal().copy()
        for power in range(bool(pairs), 8):
            matrix.flat[:: count + 1] = diagonal * (1 + 1e-14 * count * 30.0**power)
            factor, failed = lapack.dpotrf(matrix.T, lower=True)
            if not failed:
                break
        else:
            raise np.linalg.LinAlgError("The model is singular.")
        inverse = lapack.dtrtri(factor, True, overwrite_c=True)[0]
        self._pivots = inverse.diagonal().copy()
        self._inverse = pairs.spread(inverse) if pairs else inverse
        self._ones = self._inverse.sum(axis=1)

    def _choose_transform(self) -> None:
        """Fit the likeliest transform of the output, less the likeliest multiple of a trend, if any."""
        (transformed, log_slopes, slopes), size = self.output.transforms, len(self.output.values)
        count, dimension = len(self._whiten), self._centres.shape[1]
        if pairs := self.output.differences:
            changes = slopes[:, pairs.rows] * pairs.changes
            transformed = np.hstack([transformed, changes, -changes])
            more = np.log((slopes / slopes[0])[:, pairs.rows]).sum(axis=1)
            log_slopes = (size * log_slopes + more) / count
        whitened = transformed @ self._whiten.T
        scarcity = max(1 - (count - dimension) / (2 * dimension + 2), 0)
        bonuses = np.zeros(len(whitened))
        bonuses[0] = _TRANSFORM_PENALTY + _EARLY_TRANSFORM_PENALTY * scarcity

        def costs_of(whitened: Floats) -> Floats:
            squares = np.vecdot(whitened, whitened)
            return (count - 1) * (np.log(squares + 1e-300) / 2 - log_slopes) - bonuses

        costs = costs_of(whitened)
        chosen = costs.argmin()
        cost, left = costs[chosen], transformed[chosen]
        self._residuals = whitened[chosen]
        for trend in self.output.trends:
            shape = trend.model.means(self.output.centres)
            image = self._whiten @ shape
            options = []
            if count >= _LEAST_FOR_TREND + 2 * dimension * bool(trend.weight):
                options.append((whitened @ image / (image @ image + 1e-300), _TREND_PENALTY))
            if trend.weight:  # of the linear transform, which stands until the values refute it
                options.append((trend.weight * slopes[0].max() * (bonuses > 0), -_TREND_PENALTY))
            for weights, penalty in options:
                rests = whitened - weights[:, None] * image
                if (costs := np.where(weights, costs_of(rests) + penalty, np.inf)).min() < cost:
                    chosen, cost = costs.argmin(), costs.min()
                    self.trend = trend._replace(weight=float(weights[chosen]))
                    left = transformed[chosen] - weights[chosen] * shape
                    self._residuals = rests[chosen]
        # Minus the restricted log-likelihood of the output in its own units, up to a constant.
        self.cost = cost - np.log(self._pivots).sum() + math.log(self._ones @ self._ones) / 2
        self.values = transformed[chosen, :size]
        self._variance = float(np.vecdot(self._residuals, self._residuals)) / max(count - 1, 1)
        self._weights = self._residuals @ self._whiten
        self.constant = float((left - self._matrix @ self._weights)[:size].sum()) / size
        self.smoothed = self.values - (self._nuggets * self._weights)[:size]
        self.noise = math.sqrt(self._variance * self._nugget)
