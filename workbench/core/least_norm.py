"""The solution of least norm of an interpolation system that may be singular.

The weights must be orthogonal to the polynomials, of which `basis` U is an orthonormal basis.
"""

import numpy as np

from workbench.core.jit import Floats, Indices, jit
from workbench.core.pairs import dot
from workbench.core.power import factor_of_rows


@jit
def _subtract(whole: Floats, part: Floats) -> Floats:
    """Return `whole` - `part`, in the place of `part`."""
    for i in range(len(whole)):
        for j in range(whole.shape[1]):
            part[i, j] = whole[i, j] - part[i, j]
    return part


@jit
def projected(matrix: Floats, basis: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return (I - UUᵀ) A (I - UUᵀ) + UUᵀ, which acts on the allowed weights alone, and (I - UUᵀ) y."""
    mixed = matrix @ basis
    inner = basis.T @ mixed
    for i in range(len(inner)):
        inner[i, i] += 1.0
        for j in range(len(inner)):
            inner[i, j] /= 2
    reduced = basis @ _subtract(mixed, basis @ inner).T  # the result is A - UHᵀ - HUᵀ
    for i in range(len(matrix)):
        for j in range(i + 1):
            reduced[i, j] = reduced[j, i] = matrix[i, j] - reduced[i, j] - reduced[j, i]
    return reduced, _subtract(values, basis @ (basis.T @ values))


@jit
def weights_and_rest(
    matrix: Floats, basis: Floats, values: Floats, free: Floats
) -> tuple[Floats, Floats]:
    """Return the allowed part of the `free` weights, and Uᵀ of what they leave of the values."""
    weights = _subtract(free, basis @ (basis.T @ free))
    return weights, basis.T @ _subtract(values, matrix @ weights)


@jit
def _solve_with_upper(upper: Floats, vector: Floats) -> None:
    """Replace `vector` by the solution of RᵀR x = vector."""
    size = vector.size
    for i in range(size):
        vector[i] /= upper[i, i]
        for j in range(i + 1, size):
            vector[j] -= upper[i, j] * vector[i]
    for i in range(size - 1, -1, -1):
        vector[i] = (vector[i] - dot(vector[i + 1 :], upper[i, i + 1 :])) / upper[i, i]


@jit
def least_norm_solution(upper: Floats, pivots: Indices, rank: int, right: Floats) -> Floats:
    """Apply the pseudo-inverse of a matrix, from LAPACK's pivoted Cholesky factor, which it spoils."""
    size, solution = len(right), np.empty(right.shape)
    rows, vector, inner = upper[:rank], np.empty(size), np.empty(rank)
    if rank < size:
        for i in range(rank):
            rows[i, :i] = 0.0
        upper = factor_of_rows(rows)  # T, with `rows` now the orthonormal Qᵀ of R = TQᵀ
    for output in range(right.shape[1]):
        for i in range(size):
            vector[i] = right[pivots[i] - 1, output]
        if rank < size:  # (RᵀR)⁺ = Q (TᵀT)⁻¹ Qᵀ, and reversing T's order makes it upper
            for i in range(rank):
                inner[rank - 1 - i] = dot(vector, rows[i])
            _solve_with_upper(upper[::-1, ::-1].copy(), inner)
            vector.fill(0.0)
            for i in range(rank):
                for j in range(size):
                    vector[j] += inner[rank - 1 - i] * rows[i, j]
        else:
            _solve_with_upper(upper, vector)
        for i in range(size):
            solution[pivots[i] - 1, output] = vector[i]
    return solution
