"""Wendland's compactly supported functions: Table I of Ho et al. (2006), with its misprints mended.

A *datum* is a value at a point, or a slope there along a direction; a value's direction is zero.
"""

import math

import numpy as np
from numpy.polynomial import Polynomial

from workbench.core.jit import Floats, jit_inline


def wendland_factors(dimension: int, smoothness: int) -> tuple[int, list[int]]:
    """Return the power of (1 - r), and the coefficients of the polynomial beside it from r⁰ up."""
    n = dimension // 2 + smoothness + 1  # the paper's l
    polynomials = (
        [1],
        [1, n + 1],
        [3, 3 * n + 6, n**2 + 4 * n + 3],
        [15, 15 * n + 45, 6 * n**2 + 36 * n + 45, n**3 + 9 * n**2 + 23 * n + 15],
    )
    return n + smoothness, polynomials[smoothness]


def wendland_table(dimension: int, smoothness: int) -> Floats:
    """Return rows for φ, φ' and (φ'/r)', with φ(0) = 1. Each holds a power and four coefficients.

    Where φ is smooth, the second row is φ'/r instead.
    """
    power, coefficients = wendland_factors(dimension, smoothness)
    polynomial, table = Polynomial(coefficients) / coefficients[0], np.zeros((3, 5))
    for row in range(3 if smoothness else 2):
        table[row, 0], table[row, 1 : 1 + len(polynomial)] = power, polynomial.coef
        polynomial = polynomial.deriv() * Polynomial([1, -1]) - power * polynomial
        if row == 0 and smoothness:
            polynomial = Polynomial(polynomial.coef[1:])
        power -= 1
    return table


@jit_inline
def radial(table: Floats, row: int, r: float) -> float:
    """Return one row of the table, for r < 1."""
    value = table[row, 1] + r * (table[row, 2] + r * (table[row, 3] + r * table[row, 4]))
    for _ in range(int(table[row, 0])):
        value *= 1 - r
    return value


@jit_inline
def coupling(table: Floats, radius: float, x: Floats, u: Floats, y: Floats, v: Floats) -> float:
    """Return the datum (x, u) of the basis function of the datum (y, v), as in Hermite interpolation.

    Each slope differentiates Φ(x, y) = φ(|x - y|/radius) at its own point, which keeps the matrix
    symmetric and positive definite. The paper's equations 4 to 6 do not. Empty directions are zero.
    """
    squared = 0.0
    for k in range(x.size):
        squared += (x[k] - y[k]) ** 2
    r = math.sqrt(squared) / radius
    if r >= 1.0:
        return 0.0
    along_u = along_v = across = size_u = size_v = 0.0
    for k in range(u.size):
        along_u, size_u = along_u + u[k] * (x[k] - y[k]), size_u + abs(u[k])
    for k in range(v.size):
        along_v, size_v = along_v + v[k] * (x[k] - y[k]), size_v + abs(v[k])
    if size_u == 0.0 and size_v == 0.0:
        return radial(table, 0, r)
    slope = radial(table, 1, r) / radius**2
    if table[2, 0] == 0.0:  # smoothness 0: the row is φ', and the cone's tip counts as level
        slope = slope / r if r > 0.0 else 0.0
    if size_u == 0.0 or size_v == 0.0:
        return slope * (along_u - along_v)
    for k in range(u.size):
        across += u[k] * v[k]
    bend = radial(table, 2, r) / (r * radius**4) if r > 0.0 else 0.0
    return -slope * across - bend * along_u * along_v
