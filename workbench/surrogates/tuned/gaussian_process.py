"""A kernel model with given settings, read as a Gaussian process with an unknown constant mean."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from workbench.core.covariance import contract, covariance
from workbench.core.expansion import Expansion
from workbench.core.jit import Floats
from workbench.core.kernels import KERNELS
from workbench.surrogates.common.formula import KERNEL_FORMULAS, Listing, fill
from workbench.surrogates.common.inputs import chunks
from workbench.surrogates.dense.factors import Cholesky

# Of the mean diagonal entry, for each point: keeps a flat kernel's matrix positive definite.
LEAST_NUGGET = 2e-15
_TINY = float(np.finfo(float).tiny)
_ANCHORS = 256
_NO_TAIL = np.empty((0, 0), np.int64), np.empty((0, 1))


class Settings(NamedTuple):
    kernel: str
    # Logarithms: ε for each variable, then the additive, linear, quadratic and noise variances.
    logs: Floats
    # Logarithms too: the variance of each source's factor, then of the noise in each axis's slopes.
    extras: Floats = np.empty(0)


class Process:
    """A process of `observed` values at `points` in the cube [-1/2, 1/2]^d.

    Raises `Breakdown` if the matrix is singular. In a subclass, `rises` other observations come first.
    """

    def __init__(
        self, settings: Settings, points: Floats, observed: Floats, rises: int = 0
    ) -> None:
        count, dimension = observed.size, points.shape[1]
        self.settings, self.values = settings, observed[rises:]
        self._code, sizes = KERNELS[settings.kernel].code, np.exp(settings.logs)
        self.epsilon, self._noise = sizes[:dimension], sizes[-1]
        self._centres = points * self.epsilon
        # Dividing by the mean of z·z keeps the tail's variance apart from the length scales.
        self._reach = self.epsilon @ self.epsilon / 12
        self._amplitudes = sizes[dimension:-1] / (dimension, self._reach, self._reach**2)
        matrix = self._with_nugget(covariance(self._code, self._amplitudes, self._centres))
        self.nugget = self._noise + self._floor
        self._factor = Cholesky.of(matrix, 0.0)
        self._level = np.ones(count)  # what a constant adds to each observation
        self._level[:rises] = 0
        self._ones = self._factor.forward(self._level)
        self._precision = self._ones @ self._ones  # of the mean
        rest, self.mean = self._whiten(observed)
        self.weights = self._factor.backward(rest)
        self.variance = max(float(rest @ rest) / (count - 1), _TINY)

    def cost(self, observed: Floats | None = None) -> float:
        """Return minus the restricted log-likelihood at the best variance, also of other values."""
        count, variance = len(self.weights), self.variance
        if observed is not None:
            rest = self._whiten(observed)[0]
            variance = max(float(rest @ rest) / (count - 1), _TINY)
        pivots = self._factor.rows.diagonal()
        half_determinant = np.log(pivots).sum() + math.log(self._precision) / 2
        return float((count - 1) * math.log(variance) / 2 + half_determinant)

    def cost_gradient(self, motions: Floats | None = None) -> Floats:
        """Return the derivatives of `cost` by `settings.logs` and `settings.extras`.

        With `motions`, those by moving the points along each axis at these rates follow.
        Each is tr(W ∂K)/2, with W = K⁻¹ less the mean's and the weights' shares.
        """
        upper, _ = lapack.dpotri(self._factor.rows.T, lower=False)
        upper = blas.dsyr(-1 / self._precision, self._mean_weights, a=upper, overwrite_a=True)
        upper = blas.dsyr(-1 / self.variance, self.weights, a=upper, overwrite_a=True)
        half = upper.T
        half.ravel()[:: len(half) + 1] /= 2
        kernel, trace = (self._code, self._amplitudes, self._centres), half.trace()
        half, of_values, by_extras = self._by_centres(half)
        sums = contract(*kernel, self._centres, half)
        moved = () if motions is None else contract(*kernel, motions * self.epsilon, half)[:-3]
        (radial, linear, quadratic), noise = sums[-3:].tolist(), self._noise * of_values
        by_scale = sums[:-3] - (linear + 2 * quadratic) / (6 * self._reach) * self.epsilon**2
        # Scaling all of K changes nothing, so the terms' derivatives add up to zero.
        additive = -(radial + linear + quadratic + noise + self._floor * trace + sum(by_extras))
        return np.concatenate([by_scale, (additive, linear, quadratic, noise), by_extras, moved])

    @cached_property
    def loo_residuals(self) -> Floats:
        diagonal = self._factor.inverse_diagonal() - self._mean_weights**2 / self._precision
        return self.weights / diagonal

    def predict(self, points: Floats) -> Floats:
        bends = sum(part.values(points[:, axes])[:, 0] for axes, part in self._expansions)
        linear, quadratic = self.tail_parts(points)
        return linear + quadratic + bends + self.mean

    def tail_parts(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the linear and the quadratic term."""
        slopes, curvature = self._tail
        return points @ slopes, np.einsum("ij,ij->i", points @ curvature, points)

    def gradient(self, points: Floats) -> Floats:
        slopes, curvature = self._tail
        gradient = slopes + 2 * points @ curvature
        for axes, part in self._expansions:
            gradient[:, axes] += part.gradients(points[:, axes])[:, 0]
        return gradient

    def deviation(self, points: Floats, with_noise: bool = True) -> Floats:
        """Return the deviation of a new observation, or without its noise that of the function."""
        squared = np.empty(len(points))
        for rows in chunks(len(points), len(self._centres)):
            squared[rows] = self._doubt(points[rows])[0]
        return np.sqrt(self.variance * (squared + with_noise * self.nugget))

    def errors(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Draw `count` plausible errors of `predict` at the `points` (q, d), of shape (count, q).

        Each is drawn exactly at some of the points and continued to the rest (Nyström's method).
        It is then scaled to have each point's own deviation, which keeps it continuous.
        """
        anchors = points[rng.permutation(len(points))[:_ANCHORS]]
        _, of_anchors, anchors_mean = self._doubt(anchors)

        def with_anchors(points: Floats) -> tuple[Floats, Floats]:
            squared, solved, from_mean = self._doubt(points)
            prior = self._covariance(points, anchors)
            return squared, prior - solved.T @ of_anchors + np.outer(from_mean, anchors_mean)

        sizes, modes = np.linalg.eigh(with_anchors(anchors)[1])
        # A negative eigenvalue shows how large rounding errors are.
        kept = sizes > max(1e-10 * sizes[-1], -2 * sizes[0])
        modes, normal = modes[:, kept] / np.sqrt(sizes[kept]), rng.normal(size=(count, kept.sum()))
        errors = np.empty((count, len(points)))
        for rows in chunks(len(points), len(self._centres) + _ANCHORS):
            squared, cross = with_anchors(points[rows])
            loads = cross @ modes
            lengths = np.maximum(np.linalg.norm(loads, axis=1), 1e-150)
            errors[:, rows] = normal @ loads.T / lengths * np.sqrt(self.variance * squared)
        return errors

    def formula(self, code: Listing, axes: list[str]) -> str:
        scaled = zip(axes, self.epsilon, strict=True)
        z = code.vector("z", [fill("{} * {}", *each) for each in scaled])
        (additive, linear, quadratic), weights = self._amplitudes, self._spread(self.weights)
        radial = code.kernel_sum(KERNEL_FORMULAS[self._code], z, self._centres, weights, additive)
        # The tail as monomials: each axis alone, and then each pair.
        first, second = np.triu_indices(len(axes))
        products = (self._centres.T * weights) @ self._centres
        pairs = products[first, second] * (1 + (first != second))
        factors = np.c_[np.r_[: len(axes), first], np.r_[np.full(len(axes), -1), second]]
        coefficients = np.r_[linear * weights @ self._centres, quadratic * pairs]
        return fill("{} + {} + {}", self.mean, radial, code.polynomial(z, factors, coefficients))

    def _with_nugget(self, lower: Floats) -> Floats:
        """Return the observations' covariance, from its lower triangle at the centres."""
        self._floor = LEAST_NUGGET * lower.trace()
        lower.ravel()[:: len(lower) + 1] += self._noise + self._floor
        return lower

    def _by_centres(self, half: Floats) -> tuple[Floats, float, Floats]:
        """Return W's triangle by centre, its trace over the values, and the extras' derivatives."""
        return half, half.trace(), self.settings.extras

    def _spread(self, by_observation: Floats) -> Floats:
        """Turn a row for each observation into one for each centre."""
        return by_observation

    def _covariance(self, points: Floats, others: Floats) -> Floats:
        z, theirs = points * self.epsilon, others * self.epsilon
        return covariance(self._code, self._amplitudes, z, theirs)

    def _with_observations(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the points' prior variance (q,), and the observations' covariance with them."""
        (additive, linear, quadratic), z = self._amplitudes, points * self.epsilon
        lengths = np.einsum("ij,ij->i", z, z)
        prior = 1 + additive * z.shape[1] + lengths * (linear + quadratic * lengths)
        return prior, covariance(self._code, self._amplitudes, z, self._centres).T

    def _doubt(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Return the posterior variance over `variance`, L⁻¹k, and the error that the mean adds."""
        prior, cross = self._with_observations(points)
        solved = self._factor.forward(cross)
        from_mean = (1 - self._ones @ solved) / np.sqrt(self._precision)
        squared = prior - np.einsum("ij,ij->j", solved, solved) + from_mean**2
        return np.maximum(squared, 0), solved, from_mean

    def _whiten(self, observed: Floats) -> tuple[Floats, float]:
        """Return L⁻¹(observed - mean), and that generalized least-squares mean."""
        offset = float(observed @ self._level) / self.values.size
        solved = self._factor.forward(observed - offset * self._level)
        mean = float(self._ones @ solved / self._precision)
        return solved - mean * self._ones, offset + mean

    @cached_property
    def _mean_weights(self) -> Floats:
        return self._factor.backward(self._ones)

    @cached_property
    def _tail(self) -> tuple[Floats, Floats]:
        _, linear, quadratic = self._amplitudes
        scaled, weights = self._centres * self.epsilon, self._spread(self.weights)
        return linear * weights @ scaled, quadratic * (scaled.T * weights) @ scaled

    @cached_property
    def _expansions(self) -> list[tuple[slice, Expansion]]:
        """The radial term over all axes and then each axis's own, each with the axes that it sees."""

        def term(axes: slice, amplitude: float) -> tuple[slice, Expansion]:
            scale, centres = self.epsilon[axes], np.ascontiguousarray(self._centres[:, axes])
            weights = amplitude * self._spread(self.weights)[:, None]
            return axes, Expansion(self._code, 0 * scale, scale, centres, weights, *_NO_TAIL)

        along = (term(slice(k, k + 1), self._amplitudes[0]) for k in range(self.epsilon.size))
        return [term(slice(None), 1.0), *along]
