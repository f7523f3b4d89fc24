"""The local model: a smooth kernel with a quadratic tail, in a metric that it helps to learn.

The tail is part of the kernel, so it needs no least number of points. Its round, axis-aligned and
full parts each have a variance, and the data decide how many coefficients they can afford.
"""

import math
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.models.differences import differences
from workbench.optimizers.auto.models.mean import PosteriorMean, inverse_quadratic
from workbench.optimizers.auto.models.metric import Metric
from workbench.optimizers.auto.models.process import GaussianProcess, LogPrior, Model, Output

# For the logarithms of ε, and of the variances of the linear, round, axis-aligned and full terms,
# of the effect of other levels, and of the noise.
_PRIOR = LogPrior(
    np.array([0.0, 0.0, 0.0, -1.0, -1.0, -2.0, -12.0]),
    np.diag([0.5, 0.025, 0.025, 0.025, 0.025, 0.01, 0.01]),
    np.array([-3.0, -8, -8, -12, -12, -30, -30]),
    np.array([3.0, 25, 25, 25, 25, 25, 8]),
)
_NOISY_PRIOR = _PRIOR._replace(means=np.append(_PRIOR.means[:-1], -3.0))
# The difference from a good source is mostly a slope.
_DIFFERENCE_MEANS = (0.0, 5.0, 0.0, -1.0, -1.0, -2.0, -12.0)
# Few points cannot tell ripples from curvature. So the prior of an exact output's noise rises as its
# points, in multiples of d + 1, grow from the first number to the second.
_RIPPLES = (3, 7), (-12.0, -5.0)
# Each rate is reached at a·d + b·d² points, when the data can determine what it follows.
_CURVATURE_RATE, _CURVATURE_RAMP = 0.2, (5, 0)
_LIKELIHOOD_RATE, _LIKELIHOOD_RAMP = 0.3, (4, 0.5)
_SOURCE_PACE = 0.25  # of the curvature's rate, where a source's model has more points
_MOST_SLOPES, _MOST_LIMIT_SLOPES = 100, 32  # fewer for a constraint, since those may be many
_PATIENCE = (2, 0.5)  # a + b·d steps, since the model needs about d new points to change


class LocalObjective(Model, Protocol):
    """What a descent asks of the model that it minimizes. Offsets are from the model's centre."""

    signal: float  # under noise, how far the region should rise, beside that of a single value

    @property
    def patience(self) -> float:
        """How many steps may miss before the model has changed enough to be judged again."""

    @property
    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient and the Hessian at the centre."""

    def expand(self, offset: Floats, with_hessian: bool = True) -> tuple[float, Floats, Floats]:
        """Return the mean up to a constant, its gradient, and its Hessian or a cheap part of that."""

    def next_logs(self) -> Floats:
        """Return the logarithms of the hyperparameters for the next fit."""

    def next_metric(self, hessian: Floats) -> Metric:
        """Return the metric for the next fit, given the curvature that the search meets."""


class LocalModel(GaussianProcess):
    """A process of the `fine` axes around `centre`, with the other axes at the centre's levels.

    Rows at other levels differ from it by a process of their own (Kennedy and O'Hagan 2000). So they
    count in full where the levels turn out not to matter.
    """

    signal = 1.0

    def __init__(
        self, output: Output, centre: Floats, fine: Indices, metric: Metric, logs: Floats | None
    ) -> None:
        self._centre, self._fine, self._metric, self.output = centre, fine, metric, output
        logs = self._prior().means if logs is None else logs
        self._epsilon, *self._variances = np.exp(logs[:-2]).tolist()
        images = (output.points - centre)[:, fine] @ metric.matrix.T
        unit = math.sqrt(np.vdot(images, images) / len(images)) or 1.0
        if output.gradients is not None:
            most = _MOST_LIMIT_SLOPES if output.interpolates else _MOST_SLOPES
            order, lengths = np.arange(len(images)), metric.inverse * unit
            pairs = differences(output.points, output.gradients, order, fine, lengths, most)
            self.output = output = output._replace(differences=pairs)
        offsets = output.centres - centre
        self._offsets = offsets[:, fine]
        if output.differences:
            images = self._offsets @ metric.matrix.T
        self._map, centres, count = metric.matrix / unit, images / unit, len(images)

        # Scaled squared distances, then the tail's four terms, and the effect of other levels.
        self._parts = distances, products, round_, aligned, full, foreign = np.empty(
            (6, count, count)
        )
        squares = centres * centres
        lengths = squares.sum(axis=1)
        np.matmul(centres, centres.T, out=products)
        np.maximum((lengths[:, None] + lengths - 2 * products) * self._epsilon**2, 0, out=distances)
        np.multiply(lengths[:, None], lengths, out=round_)
        np.matmul(squares, squares.T, out=aligned)
        np.square(products, out=full)
        matrix = inverse_quadratic(distances)
        self._kernel_slopes = -matrix * matrix
        foreign[:] = 0
        if fine.size < centre.size:
            offsets[:, fine] = 0
            is_shared = (cdist(offsets, offsets, "chebyshev") == 0) & offsets.any(axis=1)
            foreign[:] = is_shared * (1 + matrix + products)
        self._sizes = np.exp(logs[1:-1])
        matrix += (self._sizes @ self._parts[1:].reshape(5, -1)).reshape(count, count)
        super().__init__(output, logs, centres, matrix)

    @property
    def patience(self) -> float:
        return _PATIENCE[0] + _PATIENCE[1] * min(self._fine.size, 20)

    @cached_property
    def terms(self) -> list[PosteriorMean]:
        """The functions of the offset on the fine axes whose sum, with the `level`, is the mean."""
        if self.trend and isinstance(source := self.trend.model, LocalModel):
            return [self.mean, source.mean.times(self.trend.weight)]
        return [self.mean]

    @property
    def level(self) -> float:
        return self.constant + (self.trend.weight * self.trend.model.constant if self.trend else 0)

    @cached_property
    def mean(self) -> PosteriorMean:
        """The mean without its `constant` and its trend."""
        linear, round_, aligned, full = self._variances
        moments = (self._centres.T * self._weights) @ self._centres
        squares, curvature = moments.diagonal(), full * moments
        curvature.flat[:: len(squares) + 1] += aligned * squares + round_ * squares.sum()
        metric = self._map.T @ self._map * self._epsilon**2
        return PosteriorMean(
            linear * (self._weights @ self._centres) @ self._map,
            self._map.T @ curvature @ self._map,
            metric,
            self._offsets,
            self._offsets @ metric,
            self._weights,
        )

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        return self._at_centre[1:]

    def expand(self, offset: Floats, with_hessian: bool = True) -> tuple[float, Floats, Floats]:
        is_centre = with_hessian and not offset.any()
        return self._at_centre if is_centre else self._expand(offset, with_hessian)

    def _expand(self, offset: Floats, with_hessian: bool = True) -> tuple[float, Floats, Floats]:
        if not self.trend:
            return self.mean.expand(offset, with_hessian)
        own, other = (term.expand(offset, with_hessian) for term in self.terms)
        return own[0] + other[0], own[1] + other[1], own[2] + other[2]

    @cached_property
    def _at_centre(self) -> tuple[float, Floats, Floats]:
        return self._expand(np.zeros(len(self._map)))

    def next_metric(self, hessian: Floats, pace: float = 1.0) -> Metric:
        """Return the metric after a step toward this curvature, and up the likelihood."""
        (count, size), (*_, aligned, full) = (len(self._whiten), self._fine.size), self._variances
        source = self.trend and self.trend.model
        if isinstance(source, LocalModel) and len(source.values) > count:
            return source.next_metric(hessian, _SOURCE_PACE)
        if count <= size + 2:
            return self._metric

        def ramp(linear: float, quadratic: float) -> float:
            return min((count - size) / (linear * size + quadratic * size**2), 1)

        log_step = None
        if not self._metric.is_diagonal:
            # Few points can be explained by a rotation, so that counts only as far as the tail has one.
            slope, share = self.metric_gradient(), full / (full + aligned)
            log_step = share * slope + (1 - share) * np.diag(slope.diagonal())
            log_step *= size / count * _LIKELIHOOD_RATE * ramp(*_LIKELIHOOD_RAMP) ** 2
        rate = pace * _CURVATURE_RATE * ramp(*_CURVATURE_RAMP)
        return self._metric.toward(hessian, rate, log_step)

    def metric_gradient(self) -> Floats:
        """Return the gradient of the log-likelihood in A, for a change of the images by exp(A)."""
        if not self._variance:
            return np.zeros_like(self._map)
        products, weights = self._parts[1], self._weights
        linear, round_, aligned, full = self._variances
        surprise = weights[:, None] * (weights / self._variance) - self._projected_inverse
        slopes = self._kernel_slopes * (surprise * self._epsilon**2)
        pairs = surprise * (linear + 2 * full * products) - slopes
        pairs.flat[:: len(pairs) + 1] += slopes.sum(axis=1) + 2 * round_ * (
            surprise @ products.diagonal()
        )
        centres = self._centres
        slope = centres.T @ pairs @ centres
        turning = aligned * (centres * (surprise @ centres**2)).T @ centres
        return slope + turning + turning.T

    def _inputs(self, points: Floats) -> Floats:
        return (points - self._centre)[:, self._fine] @ self._map.T

    def _covariance(self, inputs: Floats, others: Floats) -> Floats:
        linear, round_, aligned, full = self._variances
        products, squares = inputs @ others.T, inputs * inputs
        tail = (aligned * squares + round_ * squares.sum(axis=1)[:, None]) @ (others * others).T
        tail += products * (linear + full * products)
        return tail + inverse_quadratic(cdist(inputs, others, "sqeuclidean") * self._epsilon**2)

    def _prior_variances(self, inputs: Floats) -> Floats:
        linear, round_, aligned, full = self._variances
        squares = inputs * inputs
        lengths = squares.sum(axis=1)
        quadratic = (round_ + full) * lengths**2 + aligned * np.vecdot(squares, squares)
        return 1 + linear * lengths + quadratic

    def _derivatives(self) -> Floats:
        parts = self._parts * np.concatenate([[1], self._sizes])[:, None, None]
        parts[0] *= self._kernel_slopes
        return parts

    def _prior(self) -> LogPrior:
        if self.output.is_noisy:
            return _NOISY_PRIOR
        if any(trend.weight for trend in self.output.trends):
            return _PRIOR._replace(means=np.array(_DIFFERENCE_MEANS))
        count = len(self.output.values) / (self._fine.size + 1)
        noise = np.interp(count, *_RIPPLES)
        return _PRIOR._replace(means=np.append(_PRIOR.means[:-1], noise))
