"""What Greedy-RBF and Gutmann's method minimize, and its search: linkage over projected BFGS."""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.bfgs import fill_direction, update_inverse_hessian
from workbench.core.jit import Floats, Indices, jit, jit_loop, jit_sum
from workbench.core.kernels import apply_kernel, apply_slope
from workbench.core.linkage import ROUND_SIZE, next_start
from workbench.core.pairs import dot, squared_distances

LOCAL_RUNS = 30  # Regis & Shoemaker (2007), section 6.3
_ITERATIONS = 60
_FIRST_STEP = 0.05
_LAST_STEP = 1e-5
_SUFFICIENT_DECREASE = 1e-4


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
    """Return P² at x from its kernel row. If `derive`, fill ∂P²/∂row and the tail's share of ∇P²."""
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
    """Return the merit at x, and fill `gradient` unless that is empty."""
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


@jit
def descend(merit: Merit, x: Floats) -> float:
    """Move x to a local minimizer in the cube, and return the merit there."""
    size = x.size
    scratch = np.zeros((6, size))
    gradient, free, direction = scratch[0], scratch[1], scratch[2]
    trial, step, new_gradient = scratch[3], scratch[4], scratch[5]
    inverse, learned = np.zeros((size, size)), False
    value = evaluate_merit(merit, x, gradient)
    for _ in range(_ITERATIONS):
        fill_direction(inverse, learned, x, gradient, free, direction)
        length = math.sqrt(dot(direction, direction))
        if not (0.0 < length < np.inf and math.isfinite(value)):
            break
        share = min(1.0, 1 / length) if learned else _FIRST_STEP / length
        new_value, slope = np.inf, dot(direction, gradient)
        while share * length > _LAST_STEP / 10:
            for i in range(size):
                trial[i] = min(max(x[i] + share * direction[i], 0.0), 1.0)
                step[i] = trial[i] - x[i]
            new_value = evaluate_merit(merit, trial, new_gradient)
            if new_value < value + _SUFFICIENT_DECREASE * min(dot(step, gradient), 0.0):
                break
            # The minimizer of the parabola through both values and the first slope.
            shrink = -slope * share / (2 * (new_value - value - slope * share))
            share *= min(shrink, 0.5) if shrink > 0.1 else 0.1
            new_value = np.inf
        if new_value == np.inf:
            if not learned:
                break
            inverse.fill(0.0)  # projection can spoil a quasi-Newton step, never a steepest one
            learned = False
            continue
        for i in range(size):
            free[i] = new_gradient[i] - gradient[i] if step[i] != 0.0 else 0.0
            x[i], gradient[i] = trial[i], new_gradient[i]
        value = new_value
        if dot(step, step) < _LAST_STEP**2:
            break
        learned |= update_inverse_hessian(inverse, step, free, not learned)
    return value


@jit
def find_minima(merit: Merit, starts: Floats, sample: Floats) -> tuple[Floats, Floats]:
    """Find local minimizers and their merits, from `starts` and then from a uniform `sample`."""
    points, values = np.empty((LOCAL_RUNS, sample.shape[1])), np.empty(LOCAL_RUNS)
    sampled, used, no_gradient = np.empty(len(sample)), np.zeros(len(sample), np.bool_), np.empty(0)
    runs = drawn = 0
    while runs < LOCAL_RUNS:
        chosen = next_start(sample[:drawn], sampled, used) if drawn else -1
        if runs < len(starts):
            start = starts[runs]
        elif chosen >= 0:
            start, used[chosen] = sample[chosen], True
        elif drawn + ROUND_SIZE <= len(sample):
            for i in range(drawn, drawn + ROUND_SIZE):
                sampled[i] = evaluate_merit(merit, sample[i], no_gradient)
            drawn += ROUND_SIZE
            continue
        else:
            break
        for axis in range(start.size):
            points[runs, axis] = start[axis]
        values[runs] = descend(merit, points[runs])
        runs += 1
    return points[:runs], values[:runs]
