"""One model of all residuals around a point: a Taylor series with random coefficients.

It is a Gaussian process whose kernel is a power series in the inner product of two offsets. So it
trusts a point the less, the farther that lies, at any scale (compare Wang, Moin & Iaccarino 2010).
All residuals share the kernel, and with it one factorization.
"""

import math
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from workbench.core.jit import Floats

# Variances of the terms of order 3, 4 and 5, as shares of order 2. Order 6 is left unexplained.
_THIRD, _FOURTH, _FIFTH, _SIXTH = 0.5, 0.2, 0.05, 0.01
_SLOPE_DEVIATION = 1e3  # a vague prior, which only matters along axes that no point has left
# Normal priors on the logarithms of each axis's inverse length, and of the noise's variance.
_LOG_SCALE, _SCALE_PRECISION = 0.5, 0.4
_LOG_EXACT, _LOG_NOISY, _NOISE_PRECISION = -40.0, -8.0, 0.002
_SCALE_LIMITS, _NOISE_LIMITS = (-5, 7, 1.5), (-60, 14, 4)  # the least, the most, the largest step
_DAMPING, _SETTLED = 0.05, 0.5  # a step that promises less log-likelihood is not taken
# Values that are meant to be exact may yet be rounded, but it takes clear evidence at close range.
_LOG_ROUNDING, _DECISIVE = -16.0, 4.0
_SAMPLED = 6  # residuals, whose information stands for that of all
_INDEPENDENT = 2.0  # residuals bend together, so all of them count as this many in the likelihood
_STEEP = (
    5.0  # times the median slope. Beyond it a point is likely past a pole or up an exponential.
)
_JITTER = 1e-12


def prior_logs(dimension: int, noisy: bool) -> Floats:
    return np.append(np.full(dimension, _LOG_SCALE), _LOG_NOISY if noisy else _LOG_EXACT)


def _series(p: Floats) -> Floats:
    return p * p * (1 + p * (_THIRD + p * (_FOURTH + p * _FIFTH)))


def _series_slope(p: Floats) -> Floats:
    return p * (2 + p * (3 * _THIRD + p * (4 * _FOURTH + p * 5 * _FIFTH)))


def _series_curvature(p: Floats) -> Floats:
    return 2 + p * (6 * _THIRD + p * (12 * _FOURTH + p * 20 * _FIFTH))


class ResidualModel:
    """Through the `residuals` (m,) at a centre, and their `changes` (n, m) at `offsets` (n, d).

    The offsets come nearest first. `logs` are the logarithms of the hyperparameters.
    """

    def __init__(self, offsets: Floats, residuals: Floats, changes: Floats, logs: Floats) -> None:
        self.offsets, self.residuals, self.changes = offsets, residuals, changes
        count, size = offsets.shape
        self.freedom = max(count - size, 0)
        lengths = np.linalg.norm(offsets, axis=1)
        slopes = np.sqrt(np.einsum("ij,ij->i", changes, changes)) / np.where(
            lengths, lengths, np.inf
        )
        steep = _STEEP * np.median(slopes) or np.inf
        self._inflation = 1 + _JITTER + np.clip(slopes / steep - 1, 0, 1e50) ** 2
        self._factorize(logs)

    def tune(self, noisy: bool, steps: int) -> None:
        """Raise the restricted likelihood, by average information (Gilmour et al. 1995)."""
        if not self.freedom or not self._squares:
            return
        size = self.offsets.shape[1]
        prior = prior_logs(size, noisy)
        precision = np.append(np.full(size, _SCALE_PRECISION), _NOISE_PRECISION)
        low, high, largest = np.array([*[_SCALE_LIMITS] * size, _NOISE_LIMITS]).T

        high[-1] = high[-1] if noisy else _LOG_ROUNDING

        def cost() -> float:
            fit = self._log_root + self.freedom * math.log(self._squares + 1e-300) / 2
            return _INDEPENDENT * fit + precision @ (self.logs - prior) ** 2 / 2

        def improves(logs: Floats, margin: float = 0.0) -> bool:
            before, state = cost(), dict(vars(self))
            self._factorize(logs.clip(low, high))
            if not (is_better := cost() < before - margin):
                vars(self).update(state)
            return is_better

        # Noise too small to matter has no gradient, so try enough to blur the nearest points.
        nearest = self._products.diagonal()[min(size, self.freedom - 1)]
        blurring = math.log(_series(nearest) + 1e-26)
        if self.logs[-1] + largest[-1] < blurring < high[-1]:
            improves(np.append(self.logs[:-1], blurring), _DECISIVE)
        for _ in range(steps):
            gradient, information = self._likelihood_derivatives()
            gradient += precision * (self.logs - prior)
            step = -np.linalg.solve(information + np.diag(precision + _DAMPING), gradient)
            step = step.clip(-largest, largest)
            if abs(gradient @ step) < _SETTLED:
                break
            if not (improves(self.logs + step) or improves(self.logs + step / 4)):
                break

    def predict(self, offsets: Floats) -> Floats:
        """Return the residuals (q, m) at these offsets."""
        bends = _series(offsets * self.scales @ self._images.T) @ self._weights
        return self.level + offsets @ self.jacobian + bends

    @cached_property
    def level(self) -> Floats:
        """The residuals at the centre, without their noise."""
        return self.residuals + self.level_weights @ self.changes

    @property
    def level_weights(self) -> Floats:
        return self.nugget * self._whiten.sum(axis=1) @ self._whiten

    @cached_property
    def jacobian(self) -> Floats:
        """The Jacobian (d, m) at the centre, with a row for each axis."""
        return self.jacobian_weights @ self.changes

    @property
    def jacobian_weights(self) -> Floats:
        """The finite difference formula (d, n) that the model amounts to."""
        return self._inverse_triangle @ self._range.T @ self._inverse

    def slopes(self, offset: Floats) -> Floats:
        """Return the Jacobian (d, m) at an offset."""
        pulls = self._images.T * _series_slope(self._images @ (offset * self.scales))
        return self.jacobian + self.scales[:, None] * (pulls @ self._weights)

    def curvature(self, offset: Floats, along: Floats) -> Floats:
        """Return the Hessian of the residuals' inner product with `along` (m,)."""
        scaled = self._images * self.scales
        return (scaled.T * (_series_curvature(scaled @ offset) * (self._weights @ along))) @ scaled

    def amplitude(self, along: Floats | None = None) -> float:
        """Return the kernel's variance, summed over the residuals or for their product with `along`."""
        squares = self._squares if along is None else np.sum((self._whitened @ along) ** 2)
        return float(squares) / max(self.freedom, 1)

    def covariance(self, offsets: Floats) -> Floats:
        """Return that of the predictions (q, q), in units of the `amplitude`."""
        images = offsets * self.scales
        products = images @ images.T
        solved = (_series(images @ self._images.T) + self.nugget) @ self._inverse.T
        linear = (offsets - solved @ self._linear) @ self._inverse_triangle
        left = _series(products) + self.nugget - solved @ solved.T
        np.fill_diagonal(left, np.maximum(left.diagonal() + _SIXTH * products.diagonal() ** 6, 0))
        return left + linear @ linear.T

    @property
    def jacobian_covariance(self) -> Floats:
        """The covariance (d, d) between the Jacobian's rows, in units of the `amplitude`."""
        return self._inverse_triangle @ self._inverse_triangle.T

    def expecting(self, pending: Floats) -> "ResidualModel":
        """Return the model as sure as it will be once the `pending` offsets have their values."""
        if not len(pending):
            return self
        offsets = np.vstack([self.offsets, pending])
        changes = np.vstack([self.changes, self.predict(pending) - self.residuals])
        order = np.linalg.norm(offsets * self.scales, axis=1).argsort(kind="stable")
        model = ResidualModel(offsets[order], self.residuals, changes[order], self.logs)
        model.freedom = self.freedom
        return model

    def _factorize(self, logs: Floats) -> None:
        count, size = self.offsets.shape
        self.logs, self.scales, self.nugget = logs, np.exp(logs[:-1]), math.exp(logs[-1])
        self._images = self.offsets * self.scales
        self._products = self._images @ self._images.T
        # Every change holds the centre's noise, besides its own.
        matrix, squares = _series(self._products) + self.nugget, self._products.diagonal()
        own = _series(squares) * self._inflation + _SIXTH * squares**6 + 2 * self.nugget
        matrix.flat[:: count + 1] = own
        factor, failed = lapack.dpotrf(matrix, lower=True)
        if failed:
            raise np.linalg.LinAlgError("The model of the residuals is singular.")
        self._inverse = lapack.dtrtri(factor, lower=True)[0]
        # The linear terms stay out of the kernel, where they would swamp the bends of close points.
        self._linear = self._inverse @ self.offsets
        prior = np.eye(size) / _SLOPE_DEVIATION
        packed, reflectors = lapack.dgeqrf(np.vstack([self._linear, prior]))[:2]
        self._inverse_triangle = lapack.dtrtri(np.triu(packed[:size]))[0]
        square = np.zeros((count + size, count + size), order="F")
        square[:, :size] = packed
        basis = lapack.dorgqr(square, reflectors, overwrite_a=True)[0][:count]
        self._range, self._whiten = basis[:, :size], basis[:, size:].T @ self._inverse
        self._whitened = self._whiten @ self.changes
        self._weights = self._whiten.T @ self._whitened
        self._squares = float(np.vdot(self._whitened, self._whitened))
        self._log_root = np.log(np.abs(np.append(factor.diagonal(), packed.diagonal()))).sum()

    def _likelihood_derivatives(self) -> tuple[Floats, Floats]:
        """Return the gradient of the negative log-likelihood in `logs`, and the information."""
        images, squares = self._images, self._products.diagonal()
        slopes = _series_slope(self._products)
        slopes.flat[:: len(slopes) + 1] = (
            slopes.diagonal() * self._inflation + 6 * _SIXTH * squares**5
        )
        surprise = self._whiten.T @ self._whiten
        surprise -= self._weights @ self._weights.T * (self.freedom / self._squares)
        gradient = np.append(
            np.einsum("ij,ij->j", images, (surprise * slopes) @ images),
            self.nugget * (surprise.sum() + surprise.trace()) / 2,
        )
        columns = np.einsum("ij,ij->j", self._whitened, self._whitened).argsort()[-_SAMPLED:]
        weights, rest = self._weights[:, columns], self._whitened[:, columns].ravel()
        by_axis = images.T[:, :, None]
        by_noise = self.nugget * (weights + weights.sum(axis=0))
        pushes = np.concatenate([2 * by_axis * (slopes @ (by_axis * weights)), by_noise[None]])
        length = np.linalg.norm(rest)
        pushes, rest = (self._whiten @ pushes).reshape(len(pushes), -1) / length, rest / length
        pushes -= np.outer(pushes @ rest, rest)  # the amplitude takes this share
        return _INDEPENDENT * gradient, _INDEPENDENT * self.freedom / 2 * pushes @ pushes.T
