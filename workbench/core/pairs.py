"""Distances and kernel values between two sets of points.

Coordinates are subtracted directly, because |a|² + |b|² - 2ab loses close points. One of the two
sets is stored by coordinate, as "columns" of shape (d, n), so that the innermost loop vectorizes.
"""

import numpy as np

from workbench.core.jit import Floats, jit, jit_inline, jit_loop, jit_sum
from workbench.core.kernels import LINEAR, apply_kernel
from workbench.core.threads import in_chunks

# The cost of one kernel value, in multiply-adds, for deciding how many threads to use.
KERNEL_COST = 12


def as_columns(points: Floats) -> Floats:
    return np.ascontiguousarray(points.T)


@jit_sum
def dot(a: Floats, b: Floats) -> float:
    """Return the product of `a` with the first len(a) entries of `b`."""
    total = 0.0
    for i in range(a.size):
        total += a[i] * b[i]
    return total


@jit_inline
def squared_distances(point: Floats, columns: Floats, out: Floats) -> None:
    """Store the squared distances from `point` (d,) to the first len(out) of `columns` (d, n)."""
    # Taking up to four coordinates in a pass saves most loads and stores of `out`.
    first = (point.size - 1) % 4 + 1
    if first == 1:
        a = point[0]
        for j in range(out.size):
            out[j] = (columns[0, j] - a) ** 2
    elif first == 2:
        a, b = point[0], point[1]
        for j in range(out.size):
            out[j] = (columns[0, j] - a) ** 2 + (columns[1, j] - b) ** 2
    elif first == 3:
        a, b, c = point[0], point[1], point[2]
        for j in range(out.size):
            out[j] = (columns[0, j] - a) ** 2 + (columns[1, j] - b) ** 2 + (columns[2, j] - c) ** 2
    else:
        first = 0
        for j in range(out.size):
            out[j] = 0.0
    for axis in range(first, point.size, 4):
        a, b, c, e = point[axis], point[axis + 1], point[axis + 2], point[axis + 3]
        for j in range(out.size):
            total = out[j] + (columns[axis, j] - a) ** 2 + (columns[axis + 1, j] - b) ** 2
            out[j] = total + (columns[axis + 2, j] - c) ** 2 + (columns[axis + 3, j] - e) ** 2


@jit_loop
def _fill_rows(
    code: int, points: Floats, columns: Floats, lower: bool, out: Floats, start: int, stop: int
) -> None:
    for i in range(start, stop):
        row = out[i, : i + 1 if lower else columns.shape[1]]
        squared_distances(points[i], columns, row)
        apply_kernel(code, row)


def _fill(code: int, points: Floats, others: Floats, lower: bool, out: Floats) -> Floats:
    if callable(code):  # a user's kernel. The linear one is the distance, negated.
        values = code(np.abs(_fill(LINEAR, points, others, lower, out)))
        return np.tril(values) if lower else np.ascontiguousarray(values)
    points, columns = np.ascontiguousarray(points), as_columns(others)
    in_chunks(
        lambda start, stop: _fill_rows(code, points, columns, lower, out, start, stop),
        len(points),
        work=out.size * (points.shape[1] + KERNEL_COST),
    )
    return out


def kernel_matrix(code: int, points: Floats, centres: Floats) -> Floats:
    """Return φ(|point - centre|), of shape (q, n)."""
    return _fill(code, points, centres, False, np.empty((len(points), len(centres))))


def lower_kernel_matrix(code: int, centres: Floats) -> Floats:
    """Return the lower triangle of the (n, n) kernel matrix, with zeros above it."""
    return _fill(code, centres, centres, True, np.zeros((len(centres), len(centres))))


@jit
def _nearest(points: Floats, columns: Floats) -> Floats:
    least, squared = np.full(columns.shape[1], np.inf), np.empty(columns.shape[1])
    for i in range(len(points)):
        squared_distances(points[i], columns, squared)
        for j in range(least.size):
            least[j] = min(least[j], squared[j])
    return least


def nearest_distances(queries: Floats, points: Floats) -> Floats:
    """Return the distance from each query to the nearest of `points`, or infinity if there are none."""
    return np.sqrt(_nearest(np.ascontiguousarray(points), as_columns(queries)))
