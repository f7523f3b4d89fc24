"""The interpolation system of Regis & Shoemaker's (2007) equation 4, factored so that it can grow.

The saddle-point matrix [[A, P], [Pᵀ, 0]] is indefinite, and updating its inverse fails on clustered
points. Instead the weights are kept in the null space of Pᵀ (Beatson, Light & Billings 2000). With Λ
the anchors' Lagrange polynomials at the other points, that space is spanned by Z = [-Λᵀ; I], the
reduced matrix ZᵀAZ is positive definite, and a new point appends one row to its Cholesky factor.
"""

import copy
from typing import Self, cast

import numpy as np
from scipy.linalg import blas

from workbench.core.expansion import BLOCK, Expansion
from workbench.core.jit import Floats, Indices
from workbench.core.kernels import Kernel
from workbench.core.pairs import kernel_matrix, lower_kernel_matrix
from workbench.core.power import Factored, factor_of_rows, fill_power
from workbench.core.threads import in_chunks
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.inputs import require_memory
from workbench.surrogates.dense.factors import QR, Breakdown, Cholesky
from workbench.surrogates.dense.tail import Tail, count_monomials

EPSILON = float(np.finfo(float).eps)
# A point this far beyond the anchors, in Lagrange values, costs digits: choose anchors again.
_LARGEST_LAGRANGE = 30.0
_LEAST_LAGRANGE = 1e-10
_NUGGET_GROWTH = 8.0


class System:
    """The part of a fit that depends on the points alone. `solve` then fits any values in O(n²).

    When points cluster or the kernel is flat, pivots fall below the rounding error of the matrix.
    A `nugget` of about that size then joins the diagonal, and grows until the factorization holds.
    """

    def __init__(
        self,
        kernel: Kernel,
        degree: int,
        points: Floats,
        scale: Floats | float = 1.0,
        smoothing: Floats | float = 0.0,
        nugget: float = 0.0,
    ) -> None:
        count, dimension = points.shape
        self.kernel = kernel
        self.definite = degree >= kernel.least_degree
        tail_share = min(count_monomials(dimension, degree), count) / count
        require_memory(count, (1.05 if self.definite else 4) + 6 * tail_share)
        self.points = points
        self.smoothing = np.zeros(count) + smoothing
        self.scale = np.zeros(dimension) + scale
        self.shift = points.min(axis=0) / 2 + points.max(axis=0) / 2
        self.centres = self.to_model(points)
        self.tail = Tail(self.centres, degree, self.shift * self.scale)
        self.others = np.delete(np.arange(count), self.tail.anchors)
        self.lagrange = self.tail.lagrange(self.centres[self.others])
        self._reach = np.abs(self.lagrange).max(axis=0, initial=0.0)
        self._set_up(nugget)

    def _set_up(self, nugget: float) -> None:
        self.at_zero, self.magnitude = self._extreme_entries()
        self.nugget = nugget
        self._inverse_diagonal: Floats | None = None
        while True:
            try:
                self._factorize()
                return
            except Breakdown:
                self.nugget = self._larger_nugget()

    def __len__(self) -> int:
        return len(self.points)

    @property
    def cholesky(self) -> Cholesky:
        self.require_definite()
        return cast(Cholesky, self.factor)

    def require_definite(self) -> None:
        if not self.definite:
            raise FitError(
                f"This needs a tail of degree {self.kernel.least_degree} or more with this kernel."
            )

    def to_model(self, points: Floats) -> Floats:
        return (points - self.shift) * self.scale

    def solve(self, values: Floats) -> Expansion:
        """Return the model that takes `values` (n, k) at the points."""
        at_anchors = values[self.tail.anchors]
        free = self.factor.solve(values[self.others] - self.lagrange @ at_anchors)
        coefficients = self.tail.coefficients(at_anchors - self.coupling.T @ free)
        radial = self.kernel.code, self.shift, self.scale, self.centres, self._to_weights(free)
        return Expansion(*radial, self.tail.monomials, coefficients)

    def inverse_diagonal(self) -> Floats:
        """Return the first n diagonal entries of the saddle-point matrix's inverse, Z(ZᵀAZ)⁻¹Zᵀ.

        It costs O(n³) once, and `grown` then keeps it up by adding squares, which is stable. It is
        NaN for a point without which the others would not determine the tail.
        """
        if self._inverse_diagonal is None:
            diagonal = np.empty(len(self))
            diagonal[self.others] = self.factor.inverse_diagonal()
            diagonal[self.tail.anchors] = (self.lagrange * self.factor.solve(self.lagrange)).sum(0)
            self._inverse_diagonal = diagonal
        diagonal = self._inverse_diagonal.copy()
        diagonal[self.tail.anchors[self._reach < _LEAST_LAGRANGE]] = np.nan
        return diagonal

    def power(self, points: Floats, among: Indices | None = None) -> Floats:
        """Return the power function: the largest error at each point for a function of unit norm.

        With `among`, it is that of the anchors and these of `others` alone, which is no lower.
        """
        chosen = slice(None) if among is None else among
        rows = self.cholesky.rows[chosen]
        arrays = Factored(
            self.kernel.code,
            self.at_zero,
            self.shift,
            self.scale,
            self.centres,
            self.tail.anchors,
            self.others[chosen],
            self.tail.monomials,
            self.tail.to_lagrange,
            self.anchor_block,
            self.lagrange[chosen],
            self.coupling[chosen],
            rows if among is None else factor_of_rows(rows),
        )
        points, power = np.ascontiguousarray(points), np.empty(len(points))
        in_chunks(
            lambda start, stop: fill_power(arrays, points[start:stop], power[start:stop]),
            len(points),
            work=len(points) * (len(rows) + len(arrays.anchors)) ** 2 / 2,
            multiple=BLOCK,
        )
        return power

    def rescaled(self, factor: float) -> Self:
        """Return the system at `factor` times the scale, with the same anchors."""
        new = copy.copy(self)
        new.scale, new.centres = self.scale * factor, self.centres * factor
        new.tail = self.tail.rescaled(factor)
        new._set_up(0.0)
        return new

    def grown(self, point: Floats, smoothing: float = 0.0) -> Self:
        """Return the system with one more point, in O(n²) unless the anchors or the nugget change."""
        new = copy.copy(self)
        centre = self.to_model(point[None])
        new.points = np.concatenate([self.points, point[None]])
        new.smoothing = np.concatenate([self.smoothing, [smoothing]])
        lagrange = self.tail.lagrange(centre)[0]
        new._reach = np.maximum(self._reach, size := np.abs(lagrange))
        if size.max(initial=0.0) > _LARGEST_LAGRANGE:
            return new._rebuilt(0.0)
        row = kernel_matrix(self.kernel.code, centre, self.centres)[0]
        to_anchors = row[self.tail.anchors]
        coupling = to_anchors - self.anchor_block @ lagrange
        column = row[self.others] - self.lagrange @ to_anchors - self.coupling @ lagrange
        corner = self.at_zero + smoothing + self.nugget - lagrange @ (to_anchors + coupling)
        new.magnitude = max(self.magnitude, float(np.abs(row).max()))
        try:
            new.factor = self.factor.grown(column, corner, new._least_pivot())
        except Breakdown:
            return new._rebuilt(new._larger_nugget())
        new.centres = np.concatenate([self.centres, centre])
        new.others = np.concatenate([self.others, [len(self)]])
        new.lagrange = np.concatenate([self.lagrange, lagrange[None]])
        new.coupling = np.concatenate([self.coupling, coupling[None]])
        new._inverse_diagonal = None
        if self._inverse_diagonal is not None and self.definite:
            gain = new._to_weights(new.cholesky.last_inverse_column()) ** 2
            gain[:-1] += self._inverse_diagonal
            new._inverse_diagonal = gain
        return new

    def _to_weights(self, free: Floats) -> Floats:
        """Return the weights Z·free of all the points."""
        weights = np.empty((len(self), *free.shape[1:]))
        weights[self.others], weights[self.tail.anchors] = free, -(self.lagrange.T @ free)
        return weights

    def _rebuilt(self, nugget: float) -> Self:
        degree = self.tail.degree
        return type(self)(self.kernel, degree, self.points, self.scale, self.smoothing, nugget)

    def _factorize(self) -> None:
        code, anchors = self.kernel.code, self.tail.anchors
        diagonal = self.smoothing + self.nugget
        at_anchors, at_others = self.centres[anchors], self.centres[self.others]
        self.anchor_block = kernel_matrix(code, at_anchors, at_anchors) + np.diag(diagonal[anchors])
        cross = kernel_matrix(code, at_others, at_anchors)
        self.coupling = cross - self.lagrange @ self.anchor_block  # the anchors' columns of ZᵀA
        reduced = lower_kernel_matrix(code, at_others)
        reduced.flat[:: len(reduced) + 1] += diagonal[self.others]
        if cross.size:
            # ZᵀAZ = A - ΛHᵀ - HΛᵀ with H = (cross + coupling)/2: one symmetric update, in place.
            half = (cross + self.coupling) / 2
            reduced = blas.dsyr2k(-1.0, self.lagrange, half, 1.0, reduced.T, overwrite_c=True).T
        kind = Cholesky if self.definite else QR
        self.factor: Cholesky | QR = kind.of(reduced, self._least_pivot())

    def _extreme_entries(self) -> tuple[float, float]:
        """Return the kernel's value at distance 0, and the size of the matrix's largest entry."""
        outermost = np.abs(self.centres).argmax() // self.centres.shape[1]
        row = kernel_matrix(self.kernel.code, self.centres[outermost, None], self.centres)[0]
        largest = np.abs(row).max()
        if largest > 1e290 or not np.isfinite(largest) or (len(self) > 1 and 0 < largest < 1e-290):
            raise FitError("The kernel overflows or underflows at the scale of X. Rescale X.")
        return float(row[outermost]), float(largest) or 1.0

    def _least_pivot(self) -> float:
        # In exact arithmetic no pivot of a definite matrix is below the nugget.
        return max(4 * EPSILON * self.magnitude, self.nugget / 2 if self.definite else 0.0)

    def _larger_nugget(self) -> float:
        if self.nugget > self.magnitude:
            raise FitError("The interpolation matrix could not be factored. Rescale X.")
        return _NUGGET_GROWTH * max(self.nugget, 2 * EPSILON * self.magnitude)
