"""The global model: a length scale for each variable, and effects that may merely add up.

With z and z' in scaled coordinates, the kernel is

    φ(|z - z'|) + additive · mean of φ(|z_k - z'_k|) + linear · z·z' + quadratic · (z·z')².

The options of a category stand for the corners of a regular simplex, which are never written out.
"""

import math

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.auto.models.process import (
    NO_NOISE,
    GaussianProcess,
    LogPrior,
    Output,
    matern,
)
from workbench.optimizers.domain.axes import Axes

# Priors, on logarithms. The inverse lengths shrink as the variables grow many (Hvarfner et al. 2024).
# Each differs from their mean by a Student's t, whose long tails let a variable become irrelevant.
_SCALE, _SCALE_DEVIATION, _AXIS_DEVIATION, _AXIS_FREEDOM = 0.7, 0.7, 0.6, 3
_PARTIAL_DEVIATION = 1.2  # a limit, or one objective of several, often depends on few variables
# The additive, linear, quadratic and noise variances: mostly effects that add up.
_VARIANCES, _VARIANCE_DEVIATIONS = (1.5, 0.5, -3.0, -2.5), (1.5, 1.5, 2.5, 3.0)
_EXACT = -9.0  # in place of the last, for an output without noise
_LOWEST, _HIGHEST = (-9.0, -8, -12, -12, -25), (7.0, 12, 16, 16, 5)
# A number may act by its logarithm, as a thickness does on a stress. These are the ratios of its range
# to its lower bound that are tried, and the price of any in log-likelihood.
_WARPS, _WARP_PRICE = (0, 4, 30), 3.0
_DOUBT = 15  # tuning on n values hides about this over n of the variance
_FIRST_STEPS = 10  # up the likelihood, from the prior
_SETTLED = 0.3  # a gain in log-likelihood that ends those steps
_CHUNK = 2**15  # entries of the arrays for each variable, which then stay in the processor's cache


class GlobalModel(GaussianProcess):
    """A process over the whole cube, on which each category has one axis. `warp` is one of `_WARPS`."""

    def __init__(
        self, output: Output, axes: Axes, logs: Floats | None = None, warp: float = 0
    ) -> None:
        size, self.output, self._axes, self.warp = axes.dimension, output, axes, warp
        self._numeric = size - len(axes.categories)
        self.logs = logs = self._first_logs(size) if logs is None else logs
        self._scales = np.exp(logs[:size])
        # Dividing by the mean of z·z keeps the tail's variance apart from the length scales.
        self._reach = self._scales @ self._scales / 12
        self._amplitudes = np.exp(logs[size:-1]) / (size, self._reach, self._reach**2)
        # A category varies as much as a uniform number does, whose variance is 1/12.
        self._corners = self._scales[self._numeric :] ** 2 / 12
        others = np.array([len(vertices) - 1 for _, vertices in axes.categories])
        self._apart = 2 * self._corners * (1 + 1 / others)  # squared, between two options
        centres = self._inputs(output.centres)
        super().__init__(output, logs, centres, self._covariance(centres, centres))
        self._variance = self._variance or 1.0  # equal values say nothing of it

    def _first_logs(self, size: int) -> Floats:
        logs = np.append(np.full(size, _SCALE - math.log(size) / 2), _VARIANCES)
        if not self.output.is_noisy:
            logs[-1] = NO_NOISE if self.output.interpolates else _EXACT
        return logs

    def tuned(self, steps: int = _FIRST_STEPS) -> "GlobalModel":
        """Return a likelier model after so many steps, and a try of a stronger or weaker warp."""
        model, output, axes = self, self.output, self._axes
        for _ in range(steps):
            change, prior = model.next_logs() - model.logs, model._prior_with_noise()
            for share in (1, 0.25):
                trial = GlobalModel(output, axes, model.logs + share * change, model.warp)
                if (gain := model._posterior_cost(prior) - trial._posterior_cost(prior)) > 0:
                    model = trial
                    break
            if gain < _SETTLED:
                break
        if not self._numeric:
            return model
        rung = _WARPS.index(model.warp) + (1 if len(output.values) % 2 else -1)
        trial = GlobalModel(output, axes, model.logs, _WARPS[min(abs(rung), len(_WARPS) - 1)])
        return min(model, trial, key=lambda each: each.cost + _WARP_PRICE * bool(each.warp))

    def measurements(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the median and the standard deviation of a new value, in the output's own units.

        The settings were tuned on the same few values, and the deviation is widened for that.
        """
        means, deviations = self.predict(points)
        count = len(self.values)
        deviations = np.hypot(deviations, self.noise) * math.sqrt(1 + _DOUBT / count)
        low, middle, high = (self.backward(means + way * deviations) for way in (-1, 0, 1))
        return middle, (high - low) / 2

    @property
    def left_out(self) -> Floats:
        """Each value's prediction from all the others, in the output's own units."""
        return self.backward(
            self.values - (self._weights / self._projected_inverse.diagonal())[: len(self.values)]
        )

    def surprise_near(self, points: Floats) -> Floats:
        """Return the squared standard error of predicting the nearest value from all the others."""
        count = len(self.values)
        squares = self._weights[:count] ** 2 / self._projected_inverse.diagonal()[:count]
        nearest = self._squares(self._inputs(points), self._centres[:count])[-1].argmin(axis=1)
        return squares[nearest] / (squares.mean() + 1e-300)

    def _posterior_cost(self, prior: LogPrior) -> float:
        offsets = self.logs - prior.means
        return self.cost + offsets @ prior.precision @ offsets / 2

    def _inputs(self, points: Floats) -> Floats:
        if self.warp:
            points, numbers = points.copy(), slice(self._numeric)
            points[:, numbers] = np.log1p(self.warp * points[:, numbers]) / math.log1p(self.warp)
        return (points - 0.5) * self._scales

    def _squares(self, inputs: Floats, others: Floats) -> Floats:
        """Return the squared distances along each variable, and last their sum: (d + 1, q, n)."""
        squares = np.empty((inputs.shape[1] + 1, len(inputs), len(others)))
        np.subtract(inputs.T[:, :, None], others.T.copy()[:, None], out=squares[:-1])
        squares[: self._numeric] **= 2
        of_options = squares[self._numeric : -1]
        np.multiply(of_options != 0, self._apart[:, None, None], out=of_options)
        squares[:-1].sum(axis=0, out=squares[-1])
        return squares

    def _lengths(self, inputs: Floats) -> Floats:
        numbers = inputs[:, : self._numeric]
        return np.vecdot(numbers, numbers) + self._corners.sum()

    def _covariance(self, inputs: Floats, others: Floats) -> Floats:
        (additive, linear, quadratic), blocks = self._amplitudes, []
        rows, lengths = max(_CHUNK // others.size, 8), self._lengths(others)
        for start in range(0, max(len(inputs), 1), rows):
            squares = self._squares(block := inputs[start : start + rows], others)
            products = (self._lengths(block)[:, None] + lengths - squares[-1]) / 2
            kernels = matern(squares)[0]
            tail = products * (linear + quadratic * products)
            blocks.append(kernels[-1] + additive * kernels[:-1].sum(axis=0) + tail)
        return np.concatenate(blocks)

    def _prior_variances(self, inputs: Floats) -> Floats:
        (additive, linear, quadratic), lengths = self._amplitudes, self._lengths(inputs)
        return 1 + additive * inputs.shape[1] + lengths * (linear + quadratic * lengths)

    def _derivatives(self) -> Floats:
        (additive, linear, quadratic), centres = self._amplitudes, self._centres
        squares = self._squares(centres, centres)
        kernels, slopes = matern(squares)
        own = centres.T**2
        own[self._numeric :] = self._corners[:, None]
        doubled = own[:, :, None] + own[:, None] - squares[:-1]  # twice each variable's products
        products = doubled.sum(axis=0) / 2
        doubled -= (self._scales**2 / (6 * self._reach))[:, None, None] * products
        doubled *= linear + 2 * quadratic * products
        doubled += squares[:-1] * (slopes[-1] + additive * slopes[:-1])
        terms = additive * kernels[:-1].sum(axis=0), linear * products, quadratic * products**2
        return np.concatenate([doubled, terms])

    def _prior(self) -> LogPrior:
        size = self._scales.size
        logs, centring = self.logs[:size], np.eye(size) - 1 / size
        deviation = _PARTIAL_DEVIATION if self.output.interpolates else _AXIS_DEVIATION
        spreads = _AXIS_FREEDOM * deviation**2 + (logs - logs.mean()) ** 2
        shares, means = self._scales**2 / (12 * self._reach), self._first_logs(size)
        precision = np.diag(np.append(np.zeros(size), np.power(_VARIANCE_DEVIATIONS, -2)))
        precision[:size, :size] = centring * ((_AXIS_FREEDOM + 1) / spreads) @ centring
        precision[:size, :size] += np.outer(shares, shares) / _SCALE_DEVIATION**2
        # So that the prior of the scales' mean is one of their root mean square.
        means[:size] = _SCALE + shares @ logs - math.log(12 * self._reach) / 2
        lowest, highest = (np.repeat(each, [size, 1, 1, 1, 1]) for each in (_LOWEST, _HIGHEST))
        return LogPrior(means, precision, lowest, highest)
