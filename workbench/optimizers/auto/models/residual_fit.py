"""The model of the residuals near one evaluated point, and the cost that it predicts."""

import copy
import math
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.models.metric import Metric
from workbench.optimizers.auto.models.residual_model import ResidualModel, prior_logs
from workbench.optimizers.loss import Loss

_WINDOW = (6, 4, 0.25)  # the model takes the nearest a + b·d + c·d² points
_REACH = 1.0  # of the series, in the model's lengths. Farther points serve only while few are near.
_NOISY_SHARE = 0.7  # of the points. The rest are far probes, which would set the lengths.
_CROWDED = 0.1  # of its distance from the centre: a point so close to a nearer one is left out
_MOST_ROWS = 70  # beside two for each variable; under noise it takes that many
# Longer vectors are compressed. A robust loss then keeps its weights at the centre.
_LONGEST, _LONGEST_ROBUST = 150, 1500
_CHUNK = 2048  # residuals at a time, which stay in the processor's cache
_PATIENCE = 1.0  # one new point changes the model of every residual
_SLOW = 0.5  # where this share of the cost is left, Newton's method is better (Fletcher & Xu 1987)
DIFFERENCE = 1e-5  # of a side: a known Jacobian stands for points so near to the centre
_WARM, _COLD = 2, 12  # steps up the likelihood, from earlier hyperparameters or from none


class Vectors(Protocol):
    def __getitem__(self, row: int, /) -> Floats: ...


class ResidualFit:
    """A model of the cost around the row `centre`, through the residuals of the nearest other `rows`.

    It varies along the `axes` of the `points`, by default all. The `model`'s residuals are in a basis
    of their own, and in multiples of `unit`. It keeps to the centre's `jacobian`, if there is one.
    """

    signal = 30.0  # the standard errors need the slope of each residual, not only of their cost

    def __init__(
        self,
        points: Floats,
        vectors: Vectors,
        centre: int,
        rows: Indices,
        loss: Loss,
        noisy: bool,
        logs: Floats | None = None,
        axes: Indices | None = None,
        jacobian: Floats | None = None,
    ) -> None:
        self.row, self.centre, self._is_noisy = centre, points[centre], noisy
        self.axes = np.arange(points.shape[1]) if axes is None else axes
        steps = _COLD if logs is None else _WARM
        logs = prior_logs(self.axes.size, noisy) if logs is None else logs
        rows = rows[rows != centre]
        here, offsets = vectors[centre], (points[rows] - self.centre)[:, self.axes]
        if not rows.size and jacobian is None:
            raise np.linalg.LinAlgError("One point makes no model of the residuals.")
        kept = _window(offsets * np.exp(logs[:-1]), noisy) if rows.size else rows
        self.rows, offsets = rows[kept], offsets[kept]
        near = [vectors[row] for row in self.rows]
        if jacobian is not None:
            offsets = np.vstack([DIFFERENCE * np.eye(self.axes.size), offsets])
            near = [*(here + DIFFERENCE * jacobian[:, self.axes].T), *near]
        self.unit = float(np.abs(here).max()) or 1.0
        self.is_weighted = loss.is_robust and here.size > _LONGEST_ROBUST
        if self.is_weighted or (here.size > _LONGEST and not loss.is_robust):
            weights = np.sqrt(loss.weights(here)) / self.unit
            table, self.loss = _compressed(here, near, weights), Loss()
        else:
            table = np.vstack([here, np.array(near) - here]) / self.unit
            self.loss = loss._replace(scale=loss.scale / self.unit)
        table = table.clip(-1e60, 1e60)
        self.model = ResidualModel(offsets, table[0], table[1:], logs)
        self.model.tune(noisy, steps)
        level = self.model.level
        self._cost = self.loss.cost(level)
        self._amplitude = self.model.amplitude(level * self.loss.weights(level))  # of the cost

    @property
    def patience(self) -> float:
        return _PATIENCE

    @cached_property
    def noise(self) -> float:
        return math.sqrt(self._amplitude * self.model.nugget) * self._is_noisy

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        offsets = (points - self.centre)[:, self.axes]
        variances = self.model.covariance(offsets).diagonal().clip(0)
        return self._means(offsets, variances), np.sqrt(self._amplitude * variances)

    def joint(self, points: Floats) -> tuple[Floats, Floats]:
        offsets = (points - self.centre)[:, self.axes]
        covariance = self.model.covariance(offsets)
        return self._means(offsets, covariance.diagonal()), self._amplitude * covariance

    def expecting(self, pending: Floats) -> "ResidualFit":
        fit = copy.copy(self)
        fit.model = self.model.expecting((pending - self.centre)[:, self.axes])
        return fit

    def backward(self, transformed: Floats) -> Floats:
        return np.maximum(transformed, 0) * self.unit**2

    @cached_property
    def derivatives(self) -> tuple[Floats, Floats]:
        return self.expand(np.zeros(self.axes.size), with_hessian=False)[1:]

    def expand(self, offset: Floats, with_hessian: bool = True) -> tuple[float, Floats, Floats]:
        """Return the cost, its gradient, and its Hessian or that of Gauss and Newton."""
        residuals, slopes = self.model.predict(offset[None])[0], self.model.slopes(offset)
        weights, cost = self.loss.weights(residuals), float(self.loss.cost(residuals))
        gradient, hessian = slopes @ (weights * residuals), slopes * weights @ slopes.T
        if with_hessian and offset.any() and cost > _SLOW * self._cost:
            hessian += self.model.curvature(offset, weights * residuals)
        return cost, gradient, hessian

    def next_logs(self) -> Floats:
        return self.model.logs

    def next_metric(self, hessian: Floats) -> Metric:
        return Metric(self.model.logs[:-1] / 2)

    def _means(self, offsets: Floats, variances: Floats) -> Floats:
        """Return the expected costs. Under noise, one that is unsure must not pass for low."""
        doubts = self._is_noisy * self.model.amplitude() * variances / 2
        return self.loss.cost(self.model.predict(offsets)) + doubts


def _window(images: Floats, noisy: bool) -> Indices:
    """Return the points that the model takes, nearest first, by their offsets in its lengths."""
    size, distances = images.shape[1], np.linalg.norm(images, axis=1)
    order, most = distances.argsort(kind="stable"), _MOST_ROWS + 2 * size
    if noisy:
        return order[: min(max(int(_NOISY_SHARE * order.size), 3 * size), most)]
    # Seen from afar, a cluster is one point. All of it would pass for evidence of smoothness.
    order = order[: 3 * most]
    is_crowded = cdist(images[order], images[order]) < _CROWDED * distances[order, None]
    is_crowded[: size + 1] = False
    order = order[~np.tril(is_crowded, -1).any(axis=1)]
    order = order[: int(min(np.dot(_WINDOW, (1, size, size**2)), most))]
    return order[distances[order] <= max(_REACH, 2 * distances[order[: 2 * size + 1][-1]])]


def _compressed(here: Floats, near: list[Floats], weights: Floats) -> Floats:
    """Return short rows with the same inner products as the weighted residuals and their changes."""
    products = np.zeros((len(near) + 1, len(near) + 1))
    for start in range(0, here.size, _CHUNK):
        part = slice(start, start + _CHUNK)
        block = np.array([here[part], *(vector[part] for vector in near)])
        block[1:] -= block[0]
        block *= weights[part]
        products += block @ block.T
    if not np.isfinite(products).all():
        raise np.linalg.LinAlgError("The residuals span too many orders of magnitude.")
    lengths = np.sqrt(products.diagonal()) + 1e-150  # so that small changes keep their digits
    squares, axes = np.linalg.eigh(products / lengths / lengths[:, None])
    kept = squares >= 1e-15 * squares[-1]
    return lengths[:, None] * axes[:, kept] * np.sqrt(squares[kept])
