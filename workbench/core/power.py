"""The power function of a factored interpolation system, for blocks of queries at a time."""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.expansion import BLOCK, fill_monomial, load_block, scratch
from workbench.core.jit import Floats, Indices, jit, jit_loop
from workbench.core.kernels import apply_kernel
from workbench.core.pairs import dot, squared_distances


class Factored(NamedTuple):
    """The arrays of a `System` with m anchors and k other points."""

    code: int
    at_zero: float
    shift: Floats
    scale: Floats
    centres: Floats
    anchors: Indices  # (m,)
    others: Indices  # (k,)
    monomials: Indices
    to_lagrange: Floats  # (m, m): the monomials' coefficients in each Lagrange polynomial
    anchor_block: Floats  # (m, m)
    lagrange: Floats  # (k, m)
    coupling: Floats  # (k, m)
    cholesky: Floats  # (k, k or more)


@jit_loop
def _subtract_product(matrix: Floats, rows: Floats, out: Floats, lanes: int) -> None:
    """Subtract `matrix` (p, q) times `rows` (q, lanes) from `out`, two by four terms in a pass."""
    height, width = matrix.shape
    for i in range(0, height - 1, 2):
        upper, lower = out[i], out[i + 1]
        for k in range(0, width - 3, 4):
            a, b, c, d = matrix[i, k], matrix[i, k + 1], matrix[i, k + 2], matrix[i, k + 3]
            e, f = matrix[i + 1, k], matrix[i + 1, k + 1]
            g, h = matrix[i + 1, k + 2], matrix[i + 1, k + 3]
            for j in range(lanes):
                w, x, y, z = rows[k, j], rows[k + 1, j], rows[k + 2, j], rows[k + 3, j]
                upper[j] = upper[j] - a * w - b * x - c * y - d * z
                lower[j] = lower[j] - e * w - f * x - g * y - h * z
    for i in range(height):
        for k in range(width - width % 4 if i < height - height % 2 else 0, width):
            a = matrix[i, k]
            for j in range(lanes):
                out[i, j] -= a * rows[k, j]


@jit_loop
def _fill_kernels(
    system: Factored, points: Indices, block: Floats, out: Floats, lanes: int
) -> None:
    for i in range(points.size):
        row = out[i, :lanes]
        squared_distances(system.centres[points[i]], block, row)
        apply_kernel(system.code, row)


@jit_loop
def _substitute(lower: Floats, rows: Floats, squares: Floats, lanes: int) -> None:
    """Replace `rows` by L⁻¹ rows, and subtract each column's squared length from `squares`."""
    for first in range(0, len(lower), 2):
        last = min(first + 2, len(lower))
        _subtract_product(lower[first:last, :first], rows, rows[first:last], lanes)
        for i in range(first, last):
            below, reciprocal = lower[i, first] * (i > first), 1 / lower[i, i]
            for j in range(lanes):
                solved = (rows[i, j] - below * rows[first, j]) * reciprocal
                rows[i, j] = solved
                squares[j] -= solved * solved


@jit
def fill_power(system: Factored, queries: Floats, out: Floats) -> None:
    """Compute P² = φ(0) - ũᵀC⁻¹ũ of Ji & Kim (2013), section 3.3, and store its root in `out`."""
    terms = system.anchors.size
    block, squares = scratch(system.shift.size), scratch(1)[0]
    basis, lagrange, to_anchors = scratch(terms), scratch(terms), scratch(terms)
    to_others, negated = scratch(system.others.size), -system.to_lagrange.T
    for start in range(0, len(queries), BLOCK):
        count = min(BLOCK, len(queries) - start)
        lanes = load_block(queries[start : start + count], system.shift, system.scale, block)
        for i in range(terms):
            fill_monomial(system.monomials[i], -1, block, basis[i, :lanes])
        lagrange.fill(0.0)
        _subtract_product(negated[:, :terms], basis, lagrange, lanes)
        _fill_kernels(system, system.anchors, block, to_anchors, lanes)
        _fill_kernels(system, system.others, block, to_others, lanes)
        _subtract_product(system.lagrange[:, :terms], to_anchors, to_others, lanes)
        _subtract_product(system.coupling[:, :terms], lagrange, to_others, lanes)
        for i in range(terms):
            for j in range(lanes):
                to_anchors[i, j] *= 2
        _subtract_product(system.anchor_block[:, :terms], lagrange, to_anchors, lanes)
        squares.fill(system.at_zero)
        for i in range(terms):
            for j in range(lanes):
                squares[j] -= lagrange[i, j] * to_anchors[i, j]
        _substitute(system.cholesky, to_others, squares, lanes)
        for j in range(count):
            out[start + j] = math.sqrt(max(squares[j], 0.0))


@jit
def factor_of_rows(rows: Floats) -> Floats:
    """Return the Cholesky factor of `rows` times their transpose, by Gram-Schmidt in place."""
    lower = np.zeros((len(rows), len(rows)))
    for i in range(len(rows)):
        for k in range(i):
            lower[i, k] = share = dot(rows[i], rows[k])
            for j in range(rows.shape[1]):
                rows[i, j] -= share * rows[k, j]
        lower[i, i] = length = math.sqrt(dot(rows[i], rows[i]))
        for j in range(rows.shape[1]):
            rows[i, j] /= length
    return lower
