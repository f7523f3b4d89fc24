"""Equations 1 to 8 of Colaço et al. (2008), and four ways to solve them.

The system is singular whenever the polynomial has more terms than there are points, and two of the
four kernels are degenerate: equation 7 is a polynomial, and equation 6 is almost flat.
"""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from workbench.core import kernels
from workbench.core.expansion import Expansion
from workbench.core.jit import Floats
from workbench.core.least_norm import least_norm_solution, projected, weights_and_rest
from workbench.core.pairs import kernel_matrix
from workbench.surrogates.dense.system import EPSILON
from workbench.surrogates.surface.gmres import gmres

# Each kernel's code, and its ε as a power of N, for c = 1/N. A factor changes no interpolant.
KERNELS = {
    "multiquadric": (kernels.MULTIQUADRIC, 1),
    "gaussian": (kernels.GAUSSIAN, -1),
    "squared_multiquadric": (kernels.SQUARED_MULTIQUADRIC, 1),
    "cubic_multiquadric": (kernels.CUBIC_MULTIQUADRIC, 1),
}
# Equations 5 to 8 at distance 0, as powers of c.
_DIAGONAL = {"multiquadric": 1, "gaussian": 0, "squared_multiquadric": 2, "cubic_multiquadric": 3}


class KernelMatrix:
    """One kernel at the points, scaled so that its largest entry is 1."""

    def __init__(self, name: str, points: Floats) -> None:
        self.code, power = KERNELS[name]
        self.epsilon = float(len(points)) ** power
        self.centres = points * self.epsilon
        self.matrix = kernel_matrix(self.code, self.centres, self.centres)
        self.size = np.abs(self.matrix).max()
        self.matrix /= self.size
        self.to_printed = float(len(points)) ** -_DIAGONAL[name] / self.matrix[0, 0]

    def at(self, points: Floats) -> Floats:
        """Return the rows that other points would have in `matrix`."""
        return kernel_matrix(self.code, points * self.epsilon, self.centres) / self.size


class Polynomial:
    """The terms 1, each variable, each one squared and so on, with no cross terms.

    If `centred`, the powers and the values have their means taken out. Otherwise the constant term
    counts in a solution's norm, and the least one then depends on the origin of y.
    """

    def __init__(self, order: int, points: Floats, centred: bool) -> None:
        self.order, self.dimension, self.centred = order, points.shape[1], centred
        self.matrix = _powers(order, points)
        self.means = self.matrix.mean(axis=0) * centred
        self.means[0] = 0.0
        self.matrix -= self.means

    def at(self, points: Floats) -> Floats:
        """Return the rows that other points would have in `matrix`."""
        return _powers(self.order, points) - self.means

    def truncated(self, order: int) -> Self:
        new, terms = object.__new__(type(self)), 1 + order * self.dimension
        new.order, new.dimension, new.centred = order, self.dimension, self.centred
        new.matrix, new.means = self.matrix[:, :terms], self.means[:terms]
        return new

    @cached_property
    def singular(self) -> tuple[Floats, Floats]:
        """An orthonormal basis U of the matrix's range, and M with pseudo-inverse M Uᵀ."""
        left, values, right, failed = lapack.dgesdd(self.matrix, full_matrices=False)
        if failed:
            raise linalg.LinAlgError("The SVD of the polynomial's terms did not converge.")
        rank = np.count_nonzero(values > EPSILON * max(self.matrix.shape) * values[0])
        return np.ascontiguousarray(left[:, :rank]), right[:rank].T / values[:rank]


def _powers(order: int, points: Floats) -> Floats:
    return np.hstack([points[:, :1] ** 0, *(points**k for k in range(1, order + 1))])


Solution = tuple[Floats, Floats]  # the kernel's weights (n, k) and the polynomial's (m, k)


def _minimum_norm(kernel: KernelMatrix, polynomial: Polynomial, values: Floats) -> Solution:
    """Return the least-squares solution with the least weights that meets equations 2 and 3."""
    basis, inverse = polynomial.singular
    if basis.shape[1] == len(values):
        return np.zeros(values.shape), inverse @ (basis.T @ values)
    reduced, rest = projected(kernel.matrix, basis, values)
    definite = polynomial.order > 0 or kernel.code != kernels.CUBIC_MULTIQUADRIC
    free = _semidefinite(reduced.T, rest) if definite else _indefinite(reduced.T, rest)
    weights, coordinates = weights_and_rest(kernel.matrix, basis, values, free)
    return weights, inverse @ coordinates


def _semidefinite(lower: Floats, right: Floats) -> Floats:
    """Return the pseudo-inverse's solution, by a Cholesky factor that stops at the numerical rank."""
    factor, pivots, rank, _ = lapack.dpstrf(lower, 8 * EPSILON * len(lower), True, True)
    return least_norm_solution(factor.T, pivots, rank, right)


def _indefinite(lower: Floats, right: Floats) -> Floats:
    work = int(lapack.dsysv_lwork(len(lower), lower=True)[0])
    return lapack.dsysv(lower, right, lwork=work, lower=True, overwrite_a=True)[2].copy()


def _lu(matrix: Floats, right: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore", category=linalg.LinAlgWarning):
        return linalg.lu_solve(linalg.lu_factor(matrix), right, check_finite=False)


def _svd(matrix: Floats, right: Floats) -> Floats:
    return linalg.lstsq(matrix, right, cond=EPSILON * len(matrix), lapack_driver="gelsd")[0]


def _gmres(kernel: KernelMatrix, polynomial: Polynomial, values: Floats) -> Solution:
    """Solve by GMRES on the kernel as printed, whose sign and size decide where it stops."""
    printed = kernel.matrix * kernel.to_printed
    solution = np.column_stack([gmres(printed, polynomial.matrix, each) for each in values.T])
    return solution[: len(values)] * kernel.to_printed, solution[len(values) :]


def _whole(method: Callable[[Floats, Floats], Floats]) -> Callable[..., Solution]:
    def solve_whole(kernel: KernelMatrix, polynomial: Polynomial, values: Floats) -> Solution:
        terms = polynomial.matrix
        matrix = np.block([[kernel.matrix, terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
        solution = method(matrix, np.pad(values, ((0, terms.shape[1]), (0, 0))))
        return solution[: len(values)], solution[len(values) :]

    return solve_whole


SOLVERS = {"auto": _minimum_norm, "lu": _whole(_lu), "svd": _whole(_svd), "gmres": _gmres}


def solve(kernel: KernelMatrix, polynomial: Polynomial, values: Floats, solver: str) -> Expansion:
    dimension, order = polynomial.dimension, polynomial.order
    mean = values.mean(axis=0) * polynomial.centred
    weights, coefficients = SOLVERS[solver](kernel, polynomial, np.ascontiguousarray(values - mean))
    powers = np.append(0, np.repeat(np.arange(1, order + 1), dimension))[:, None]
    axes = np.append(-1, np.tile(np.arange(dimension), order))[:, None]
    constant = mean - polynomial.means @ coefficients
    coefficients = coefficients / kernel.epsilon**powers + (powers == 0) * constant
    return Expansion(
        kernel.code,
        np.zeros(dimension),
        np.full(dimension, kernel.epsilon),
        np.ascontiguousarray(kernel.centres),
        np.ascontiguousarray(weights / kernel.size),
        np.where(np.arange(order) < powers, axes, -1),
        np.ascontiguousarray(coefficients),
    )
