"""Factorizations of a symmetric matrix that grow by a row and a column in O(n²).

Growing gives a new factor and leaves the old one valid, so a refused update loses nothing.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from workbench.core.jit import Floats
from workbench.surrogates.common.inputs import require_memory


class Breakdown(ArithmeticError):
    """A pivot was lost in rounding error."""


@dataclass
class _Storage:
    """A C-ordered square array with room to spare, shared by a factor and those grown from it."""

    array: Floats
    rows_used: int


class Cholesky:
    """The lower triangle L for which L Lᵀ is a given positive definite matrix."""

    def __init__(self, storage: _Storage) -> None:
        self._storage = storage
        self.size = storage.rows_used

    @classmethod
    def of(cls, lower: Floats, least_pivot: float) -> Self:
        """Factor, in place, the matrix with this lower triangle and zeros above it."""
        if len(lower):
            # LAPACK sees the C-ordered lower triangle as a Fortran-ordered upper one.
            upper, failed = lapack.dpotrf(lower.T, lower=False, clean=False, overwrite_a=True)
            if failed or not np.diagonal(upper).min() ** 2 > least_pivot:
                raise Breakdown
            lower = upper.T
        return cls(_Storage(lower, len(lower)))

    @property
    def rows(self) -> Floats:
        """The factor L as a contiguous array, whose rows may run on beyond `size`."""
        return self._storage.array[: self.size]

    def forward(self, right: Floats) -> Floats:
        """Return L⁻¹ times `right`."""
        return self._triangular(right, transpose=True)

    def backward(self, right: Floats) -> Floats:
        """Return L⁻ᵀ times `right`."""
        return self._triangular(right, transpose=False)

    def solve(self, right: Floats) -> Floats:
        return self.backward(self.forward(right))

    def inverse_diagonal(self) -> Floats:
        if self.size == 0:
            return np.empty(0)
        require_memory(self.size, 1)
        # LAPACK leaves the other triangle alone, and it is zero.
        inverse, _ = lapack.dtrtri(self.rows[:, : self.size].T)
        return np.einsum("ij,ij->i", inverse, inverse)

    def last_inverse_column(self) -> Floats:
        """Return the last column of L⁻ᵀ, by whose square the inverse's diagonal last grew."""
        unit = np.zeros(self.size)
        unit[-1] = 1.0
        return self.backward(unit)

    def grown(self, column: Floats, corner: float, least_pivot: float) -> Self:
        row = self.forward(column)
        pivot = corner - row @ row
        if not pivot > least_pivot:
            raise Breakdown
        size, storage = self.size, self._storage
        if size == len(storage.array) or size != storage.rows_used:
            capacity = size + size // 4 + 32
            require_memory(capacity, 1)
            storage = _Storage(np.zeros((capacity, capacity)), size)
            storage.array[:size, :size] = self.rows[:, :size]
        storage.array[size, :size] = row
        storage.array[size, size] = np.sqrt(pivot)
        storage.rows_used = size + 1
        return type(self)(storage)

    def _triangular(self, right: Floats, transpose: bool) -> Floats:
        if right.size == 0:
            return right
        return lapack.dtrtrs(self.rows.T, right, lower=False, trans=transpose)[0]


class QR:
    """The QR factors of the indefinite matrix that a tail below the kernel's least degree leaves."""

    def __init__(self, q: Floats, r: Floats, least_pivot: float) -> None:
        if not (np.abs(np.diagonal(r)) > least_pivot).all():
            raise Breakdown
        self._q, self._r = q, r

    @classmethod
    def of(cls, lower: Floats, least_pivot: float) -> Self:
        q, r = linalg.qr(lower + np.tril(lower, -1).T, overwrite_a=True, check_finite=False)
        return cls(q, r, least_pivot)

    def solve(self, right: Floats) -> Floats:
        return linalg.solve_triangular(self._r, self._q.T @ right, check_finite=False)

    def inverse_diagonal(self) -> Floats:
        return np.diagonal(self.solve(np.eye(len(self._r))))

    def grown(self, column: Floats, corner: float, least_pivot: float) -> Self:
        size = len(column)
        if size == 0:
            return self.of(np.array([[corner]]), least_pivot)
        q, r = linalg.qr_insert(self._q, self._r, column, size, "col", check_finite=False)
        q, r = linalg.qr_insert(q, r, np.append(column, corner), size, "row", check_finite=False)
        return type(self)(q, r, least_pivot)
