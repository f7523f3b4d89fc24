"""The covariance of the self-tuning model, and its derivative with respect to the length scales.

With z and z' in scaled coordinates, and amplitudes (additive, linear, quadratic), it is

    φ(|z - z'|) + additive · Σ φ(|z_k - z'_k|) + linear · z·z' + quadratic · (z·z')².

The sum over the variables is what lets few points learn effects that merely add up.
"""

from functools import partial

import numpy as np

from workbench.core.jit import Floats, jit, jit_inline, jit_sum
from workbench.core.kernels import apply_kernel, apply_slope
from workbench.core.pairs import KERNEL_COST, as_columns
from workbench.core.threads import in_chunks

_TILE = 256
_Terms = tuple[int, Floats, Floats, Floats]  # a kernel's code, the amplitudes, and two arrays


@jit_inline
def _compare(point: Floats, columns: Floats, start: int, squares: Floats, products: Floats) -> None:
    """Fill in the squared differences and the products of `point` with the columns from `start`.

    `squares` gets a row for each axis, and then their sum.
    """
    width, dimension = products.size, point.size
    total = squares[dimension * width :]
    for j in range(width):
        total[j] = products[j] = 0.0
    for axis in range(dimension):
        own, others, row = point[axis], columns[axis, start:], squares[axis * width :]
        for j in range(width):
            row[j] = (others[j] - own) ** 2
            total[j] += row[j]
            products[j] += own * others[j]


@jit
def _fill(terms: _Terms, lower: bool, out: Floats, first: int, last: int) -> None:
    code, amplitudes, points, columns = terms
    dimension = points.shape[1]
    additive, linear, quadratic = amplitudes[0], amplitudes[1], amplitudes[2]
    squares, products = np.empty((dimension + 1) * _TILE), np.empty(_TILE)
    for i in range(first, last):
        count = i + 1 if lower else columns.shape[1]
        for start in range(0, count, _TILE):
            width = min(_TILE, count - start)
            row = out[i, start : start + width]
            _compare(points[i], columns, start, squares, products[:width])
            apply_kernel(code, squares[: (dimension + 1) * width])
            for j in range(width):
                row[j] = products[j] * (linear + quadratic * products[j])
            for axis in range(dimension + 1):
                part, weight = squares[axis * width :], additive if axis < dimension else 1.0
                for j in range(width):
                    row[j] += weight * part[j]


def covariance(
    code: int, amplitudes: Floats, points: Floats, others: Floats | None = None
) -> Floats:
    """Return the covariance (q, n) with `others`, or the lower triangle among the `points`."""
    points, lower = np.ascontiguousarray(points), others is None
    columns = as_columns(points if others is None else others)
    out = np.zeros((len(points), columns.shape[1]))
    work = out.size * points.shape[1] * KERNEL_COST / 4
    in_chunks(partial(_fill, (code, amplitudes, points, columns), lower, out), len(points), work)
    return out


@jit_sum
def _contract_tile(
    terms: _Terms, row: int, start: int, weights: Floats, scratch: tuple[Floats, ...], out: Floats
) -> None:
    (code, amplitudes, columns, motions), (squares, slopes, products) = terms, scratch
    dimension, width = len(columns), weights.size
    additive, linear, quadratic = amplitudes[0], amplitudes[1], amplitudes[2]
    _compare(columns[:, row], columns, start, squares, products[:width])
    for j in range((dimension + 1) * width):
        slopes[j] = squares[j]
    apply_slope(code, slopes[: (dimension + 1) * width])
    radial, radial_slopes = squares[dimension * width :][:width], slopes[dimension * width :]
    apply_kernel(code, radial)
    of_radial = of_linear = of_quadratic = 0.0
    for j in range(width):
        of_radial += weights[j] * radial[j]
        of_linear += weights[j] * products[j]
        of_quadratic += weights[j] * products[j] * products[j]
    out[dimension] += of_radial
    out[dimension + 1] += linear * of_linear
    out[dimension + 2] += quadratic * of_quadratic
    for axis in range(dimension):
        slope, others, moves = slopes[axis * width :], columns[axis, start:], motions[axis, start:]
        own, move, total = columns[axis, row], motions[axis, row], 0.0
        for j in range(width):
            bend = (own - others[j]) * (move - moves[j]) * (radial_slopes[j] + additive * slope[j])
            tail = (move * others[j] + own * moves[j]) * (linear + 2 * quadratic * products[j])
            total += weights[j] * (bend + tail)
        out[axis] += total


@jit
def _contract(terms: _Terms, weights: Floats, out: Floats, first: int, last: int) -> None:
    size = (len(terms[2]) + 1) * _TILE
    scratch = np.empty(size), np.empty(size), np.empty(_TILE)
    for i in range(first, last):
        for start in range(0, i + 1, _TILE):
            tile = weights[i, start : min(start + _TILE, i + 1)]
            _contract_tile(terms, i, start, tile, scratch, out[i])


def contract(
    code: int, amplitudes: Floats, points: Floats, motions: Floats, weights: Floats
) -> Floats:
    """Sum the lower triangle of `weights` (n, n) times each of d + 3 matrices.

    These are the covariance's derivative as the `points` (n, d) move along each axis at the rates
    `motions` (n, d), and then its radial, linear and quadratic terms.
    """
    terms = code, amplitudes, as_columns(points), as_columns(motions)
    out = np.zeros((len(points), points.shape[1] + 3))
    work = weights.size * points.shape[1] * KERNEL_COST / 4
    in_chunks(partial(_contract, terms, weights, out), len(points), work)
    return out.sum(axis=0)
