"""Find and move allowed points where cheap constraints are so crowded that no random point meets them.

Sixteen turbines with a least spacing have 120 constraints, of which a random layout breaks a dozen.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import nnls

from workbench.core.jit import Floats
from workbench.optimizers.domain.axes import Axes
from workbench.optimizers.domain.projection import differences

Limits = Callable[[Floats], Floats]

_ITERATIONS, _PATIENCE = 200, 25  # of a descent: in all, and without a gain
_DIFFERENCE = 1e-7
_DAMPING = 0.01  # since the linearized limits may contradict each other
_FACE_WEIGHT = 30.0  # of the cube's faces beside the limits, which give way first
_ROWS_PER_AXIS = 4  # of the nearest limits, which a step heeds
_OVERSHOOT = 0.3  # of the largest violation: a step onto the edge would end just outside it
_LONGEST_STEP = 0.5
_ROUNDS, _TRIES = 300, 16  # of the search by single changes, and the changes that each one compares
_SWAPS = 0.15  # of the moves: no single change leads from one permutation to another


def violation(excess: Floats) -> Floats:
    """Sum the values (q, m) of the broken limits, on a scale where no single one dominates."""
    return np.log1p(np.nan_to_num(np.maximum(excess, 0), nan=1e30)).sum(axis=1)


def descend(limits: Limits, axes: Axes, points: Floats, rng: np.random.Generator) -> Floats:
    """Move each point by damped Gauss-Newton steps on its broken limits, until it meets them or stalls.

    An axis with steps keeps its place between them, so that small moves add up to a step.
    """
    points, free = points.copy(), axes.numeric
    gaps = _gaps(axes)[free]
    rows = np.arange(len(points))
    least, waited = np.full(rows.size, np.inf), np.zeros(rows.size)
    for _ in range(_ITERATIONS if free.size else 0):
        values = limits(snapped := axes.snap(points[rows]))
        total = violation(values)
        waited[rows] = np.where(total < 0.99 * least[rows], 0, waited[rows] + 1)
        least[rows] = np.minimum(least[rows], total)
        going = (total > 0) & (waited[rows] < _PATIENCE) & (np.abs(values) < 1e100).any(axis=1)
        if not (rows := rows[going]).size:
            break
        snapped, values = snapped[going], np.nan_to_num(values[going], posinf=0, neginf=-1)
        # A random side parts two variables that are equal and must differ.
        moves = np.maximum(gaps, _DIFFERENCE) * rng.choice((-1, 1), (rows.size, free.size))
        moves *= np.where(np.abs(snapped[:, free] + moves - 0.5) > 0.5, -1, 1)
        slopes = differences(limits, snapped, values, free, moves)
        here = points[block := np.ix_(rows, free)]
        points[block] = np.clip(here + list(map(_step, here, values, slopes)), 0.0, 1.0)
    return axes.snap(points)


def _step(point: Floats, values: Floats, slopes: Floats) -> Floats:
    """Return the shortest step that meets the linearized limits, or comes near, by its dual problem."""
    sizes = np.linalg.norm(slopes, axis=1)
    sloped = sizes > 1e-100 * np.maximum(np.abs(values), 1e-100)  # or the distance would overflow
    normals, distances = slopes[sloped] / sizes[sloped, None], values[sloped] / sizes[sloped]
    near = np.argsort(-distances)[: _ROWS_PER_AXIS * point.size]
    margin = _OVERSHOOT * distances.max(initial=0.0) + 1e-12
    faces = _FACE_WEIGHT * np.eye(point.size)
    normals = np.vstack([normals[near], faces, -faces])
    distances = np.concatenate([distances[near] + margin, faces @ (point - 1), -faces @ point])
    dual = np.vstack([normals.T, _DAMPING * np.eye(len(normals))])
    sides = np.append(np.zeros(point.size), distances / _DAMPING)
    step = -nnls(dual, sides, maxiter=20 * len(normals))[0] @ normals
    return step * _LONGEST_STEP / max(float(np.linalg.norm(step)), _LONGEST_STEP)


def resolve_conflicts(
    limits: Limits, axes: Axes, points: Floats, rng: np.random.Generator
) -> Floats:
    """Lower each point's violation by changing a few variables at a time, which needs no slopes."""
    points, least, each = points.copy(), violation(limits(points)), np.arange(len(points))
    for _ in range(_ROUNDS):
        if not (rows := each[least > 0]).size:
            break
        tried = axes.snap(sparse_moves(axes, np.repeat(points[rows], _TRIES, axis=0), rng))
        totals = violation(limits(tried)).reshape(rows.size, _TRIES)
        # A move that changes nothing would always tie, and a point would never cross a plateau.
        tried = tried.reshape(rows.size, _TRIES, -1)
        totals[(tried == points[rows, None]).all(axis=2)] = np.inf
        best = each[: rows.size], totals.argmin(axis=1)
        taken = totals[best] <= least[rows]
        points[rows[taken]], least[rows[taken]] = tried[best][taken], totals[best][taken]
    return points


def sparse_moves(axes: Axes, points: Floats, rng: np.random.Generator) -> Floats:
    """Change one or two variables of each point. A move of all would break some constraint."""
    moved, each = points.copy(), np.arange(len(points))
    variables = axes.numeric.size + len(axes.categories)
    first, second = rng.integers(variables, size=(2, len(points)))
    for chosen in (first, np.where(rng.random(len(points)) < 0.5, second, first)):
        rows = each[chosen < axes.numeric.size]
        columns = axes.numeric[chosen[rows]]
        offsets = rng.random(rows.size) - points[rows, columns]
        lengths = np.abs(offsets) * np.minimum(10 ** rng.uniform(-1.5, 0.5, rows.size), 1)
        lengths = np.maximum(lengths, _gaps(axes)[columns])
        moved[rows, columns] = points[rows, columns] + np.sign(offsets) * lengths
        for place, (columns_of, vertices) in enumerate(axes.categories, axes.numeric.size):
            moved[chosen == place, columns_of] = rng.choice(vertices, (chosen == place).sum())
    rows = each[(np.maximum(first, second) < axes.numeric.size) & (rng.random(each.size) < _SWAPS)]
    pair = axes.numeric[[first[rows], second[rows]]]
    moved[rows, pair] = points[rows, pair[::-1]]
    return moved


def _gaps(axes: Axes) -> Floats:
    return np.divide(1, axes.levels, out=np.zeros(axes.dimension), where=axes.levels > 0)
