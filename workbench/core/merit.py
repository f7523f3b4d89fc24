"""What Greedy-RBF and Gutmann's method minimize, with its gradient, at one point."""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats, Indices, jit, jit_loop, jit_sum
from workbench.core.kernels import apply_kernel, apply_slope
from workbench.core.pairs import dot, squared_distances


class Merit(NamedTuple):
    """A surface s with a linear tail, for a kernel with φ(0) = 0 and ε = 1.

    With a NaN `target` the merit is s itself. Otherwise it is the logarithm of Gutmann's (2001)
    bumpiness (s - target)²/P², where P is the power function.
    """

    target: float
    code: int
    columns: Floats  # (d, n)
    weights: Floats  # (n,)
    tail: Floats  # (d + 1,): slopes, then the constant
    # The factored system, under the names of `surrogates.system.System`.
    anchors: Indices  # (m,)
    others: Indices  # (n - m,)
    anchor_planes: Floats  # (m, d + 1): each anchor's Lagrange polynomial, laid out like `tail`
    anchor_block: Floats  # (m, m)
    lagrange: Floats  # (m, n - m), transposed
    coupling: Floats  # (m, n - m), transposed
    factor: Floats  # the rows of the Cholesky factor


@jit
def _squared_power(
    merit: Merit, x: Floats, row: Floats, by_row: Floats, by_tail: Floats, derive: bool
) -> float:
    """P² at x, given its kernel row. Where `derive`, also ∂P²/∂row and the tail's share of ∇P²."""
    terms, size = merit.lagrange.shape
    basis, at_anchors, by_basis = np.empty(terms), np.empty(terms), np.empty(terms)
    reduced = np.empty(size)
    for j in range(terms):
        basis[j] = dot(x, merit.anchor_planes[j]) + merit.anchor_planes[j, x.size]
        at_anchors[j] = row[merit.anchors[j]]
    for i in range(size):
        reduced[i] = row[merit.others[i]]
    power = 0.0
    for j in range(terms):
        by_basis[j] = dot(basis, merit.anchor_block[j]) - at_anchors[j]
        power += basis[j] * (by_basis[j] - at_anchors[j])
        for i in range(size):
            reduced[i] -= merit.lagrange[j, i] * at_anchors[j] + merit.coupling[j, i] * basis[j]
    factor = merit.factor
    _forward(factor, reduced)
    power -= dot(reduced, reduced)
    if derive:
        _backward(factor, reduced)
        for i in range(size):
            by_row[merit.others[i]] = -2 * reduced[i]
        for j in range(terms):
            by_row[merit.anchors[j]] = 2 * (dot(reduced, merit.lagrange[j]) - basis[j])
            weight = 2 * (by_basis[j] + dot(reduced, merit.coupling[j]))
            for axis in range(x.size):
                by_tail[axis] += weight * merit.anchor_planes[j, axis]
    return power


@jit_sum
def _forward(factor: Floats, vector: Floats) -> None:
    """Overwrite `vector` with L⁻¹ vector. Four rows a pass share their loads of it."""
    whole = vector.size - vector.size % 4
    for i in range(0, whole, 4):
        a = b = c = e = 0.0
        for j in range(i):
            a += factor[i, j] * vector[j]
            b += factor[i + 1, j] * vector[j]
            c += factor[i + 2, j] * vector[j]
            e += factor[i + 3, j] * vector[j]
        a = (vector[i] - a) / factor[i, i]
        b = (vector[i + 1] - b - factor[i + 1, i] * a) / factor[i + 1, i + 1]
        c += factor[i + 2, i] * a + factor[i + 2, i + 1] * b
        c = (vector[i + 2] - c) / factor[i + 2, i + 2]
        e += factor[i + 3, i] * a + factor[i + 3, i + 1] * b + factor[i + 3, i + 2] * c
        e = (vector[i + 3] - e) / factor[i + 3, i + 3]
        vector[i], vector[i + 1], vector[i + 2], vector[i + 3] = a, b, c, e
    for i in range(whole, vector.size):
        vector[i] = (vector[i] - dot(vector[:i], factor[i])) / factor[i, i]


@jit_loop
def _backward(factor: Floats, vector: Floats) -> None:
    """Overwrite `vector` with L⁻ᵀ vector, four rows a pass."""
    whole = vector.size - vector.size % 4
    for i in range(vector.size - 1, whole - 1, -1):
        a = vector[i] = vector[i] / factor[i, i]
        for j in range(i):
            vector[j] -= factor[i, j] * a
    for i in range(whole - 4, -1, -4):
        e = vector[i + 3] / factor[i + 3, i + 3]
        c = (vector[i + 2] - factor[i + 3, i + 2] * e) / factor[i + 2, i + 2]
        b = vector[i + 1] - factor[i + 3, i + 1] * e - factor[i + 2, i + 1] * c
        b /= factor[i + 1, i + 1]
        a = vector[i] - factor[i + 3, i] * e - factor[i + 2, i] * c - factor[i + 1, i] * b
        a /= factor[i, i]
        vector[i], vector[i + 1], vector[i + 2], vector[i + 3] = a, b, c, e
        for j in range(i):
            known = factor[i, j] * a + factor[i + 1, j] * b
            vector[j] -= known + factor[i + 2, j] * c + factor[i + 3, j] * e


@jit
def evaluate_merit(merit: Merit, x: Floats, gradient: Floats) -> float:
    """The merit at x. Fills `gradient` unless that is empty."""
    count = merit.weights.size
    scratch = np.empty((3, count))
    r2, row, by_row = scratch[0], scratch[1], scratch[2]
    squared_distances(x, merit.columns, r2)
    for i in range(count):
        row[i] = r2[i]
    apply_kernel(merit.code, row)
    value = dot(row, merit.weights) + dot(x, merit.tail) + merit.tail[x.size]
    gradient.fill(0.0)
    by_surface, by_power = 1.0, 0.0
    if math.isnan(merit.target):
        by_row.fill(0.0)
    else:
        gap = value - merit.target
        power = _squared_power(merit, x, row, by_row, gradient, gradient.size > 0)
        if not power > 0.0:
            return np.inf
        value = 2 * math.log(abs(gap)) - math.log(power)
        by_surface, by_power = 2 / gap, -1 / power
    if gradient.size:
        apply_slope(merit.code, r2)
        for i in range(count):
            r2[i] *= by_surface * merit.weights[i] + by_power * by_row[i]
        for axis in range(x.size):
            for i in range(count):
                row[i] = x[axis] - merit.columns[axis, i]
            gradient[axis] *= by_power
            gradient[axis] += by_surface * merit.tail[axis] + dot(row, r2)
    return value
