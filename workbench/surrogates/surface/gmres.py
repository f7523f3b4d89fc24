"""Restarted GMRES (Saad & Schultz 1986) for the system of an interpolant with a polynomial.

Choosing a surface takes 56 solves of a small system, on which SciPy's spends its time in Python.
"""

import math

import numpy as np

from workbench.core.jit import Floats, jit

_BREAKDOWN = 1e-14


@jit
def _apply(kernel: Floats, terms: Floats, vector: Floats) -> Floats:
    """Multiply by [A P; Pᵀ 0] and by Jacobi's preconditioner, which is 1 on the zero block."""
    count = len(kernel)
    top = (kernel @ vector[:count] + terms @ vector[count:]) / kernel[0, 0]
    return np.concatenate((top, vector[:count] @ terms))


@jit
def _cycle(kernel: Floats, terms: Floats, residual: Floats, steps: int, enough: float) -> Floats:
    """Return the correction in the Krylov space of so many steps that leaves the least residual."""
    basis, triangle = np.empty((steps + 1, residual.size)), np.zeros((steps, steps + 1))
    cosines, sines, target = np.empty(steps), np.empty(steps), np.zeros(steps + 1)
    target[0] = math.sqrt(residual @ residual)
    basis[0], used = residual / target[0], 0
    for k in range(steps):
        new, column = _apply(kernel, terms, basis[k]), triangle[k]
        negligible = _BREAKDOWN * math.sqrt(new @ new)
        for j in range(k + 1):  # Arnoldi's step, by modified Gram-Schmidt
            column[j] = along = basis[j] @ new
            for i in range(new.size):
                new[i] -= along * basis[j, i]
        rest = math.sqrt(new @ new)
        for j in range(k):  # Givens rotations keep the least-squares problem triangular
            upper, lower = column[j], column[j + 1]
            column[j] = cosines[j] * upper + sines[j] * lower
            column[j + 1] = cosines[j] * lower - sines[j] * upper
        pivot = math.hypot(column[k], rest)
        if not pivot > negligible:  # the matrix is singular on this space
            break
        cosines[k], sines[k], column[k], used = column[k] / pivot, rest / pivot, pivot, k + 1
        target[k], target[k + 1] = cosines[k] * target[k], -sines[k] * target[k]
        if abs(target[k + 1]) <= enough or rest <= negligible:
            break
        basis[k + 1] = new / rest
    for k in range(used - 1, -1, -1):
        target[k] /= triangle[k, k]
        for j in range(k):
            target[j] -= target[k] * triangle[k, j]
    return target[:used] @ basis[:used] if used else np.zeros(residual.size)


def gmres(
    kernel: Floats, terms: Floats, values: Floats, restart: int = 200, cycles: int = 5
) -> Floats:
    """Solve for the weights and then the coefficients. The `kernel` has a constant diagonal.

    It stops when the residual has fallen to 1e-10 of the first, or a cycle no longer halves it.
    """
    kernel, terms = np.ascontiguousarray(kernel), np.ascontiguousarray(terms)
    unit = np.abs(values).max() or 1.0  # so that no square overflows
    residual = right = np.concatenate([values / unit / kernel[0, 0], np.zeros(terms.shape[1])])
    solution, size = np.zeros(right.size), np.linalg.norm(right)
    enough = 1e-10 * size
    for _ in range(cycles):
        if size <= enough:
            break
        trial = solution + _cycle(kernel, terms, residual, min(restart, right.size), enough)
        residual = right - _apply(kernel, terms, trial)
        before, size = size, np.linalg.norm(residual)
        if size < before:
            solution = trial
        if not size < before / 2:
            break
    return solution * unit
