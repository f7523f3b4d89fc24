"""What a case's targets are measured from: a typical start, and the lowest known value.

With several objectives, the value of a set of points is its hypervolume, negated.
"""

import functools
import math

import moocore
import numpy as np
from scipy.optimize import differential_evolution, minimize

from workbench.compare.peers.scenarios import Scenario
from workbench.core.jit import Floats

_REFERENCE = 1.1  # where the best known front spans 0 to 1 in each objective


def typical_start(case: Scenario) -> float:
    """Return the best value of 2(d+1) random points, in the median.

    With one objective under constraints few of those are feasible. It is then the minimum plus the
    median distance of their values from it.
    """
    size = case.problem.dimension
    designs = np.random.default_rng(0).random((15, 2 * (size + 1), size))
    if case.n_objectives > 1:
        return -float(np.median([hypervolume(case, _vectors(case, each)) for each in designs]))
    values = np.array([[_value(case, point) for point in design] for design in designs])
    if case.problem.n_constraints:
        return lowest_known(case) + float(np.median(np.abs(values - lowest_known(case))))
    return float(np.median(np.nanmin(values, axis=1)))


@functools.cache
def lowest_known(case: Scenario) -> float:
    """Return the minimum, or else the best of long searches."""
    if case.problem.minimum is not None:
        return case.problem.minimum
    if case.n_objectives > 1:
        return -hypervolume(case, best_front(case))
    fun, cube = functools.partial(_value, case), [(0, 1)] * case.problem.dimension
    if case.whole:
        return float(differential_evolution(fun, cube, rng=0, maxiter=150, tol=1e-4).fun)
    unit = abs(typical_start(case)) or 1.0
    points = np.random.default_rng(0).random((300, len(cube)))
    starts = points[np.argsort([fun(point) for point in points])[:60:5]]
    options = {"ftol": 1e-15, "maxiter": 300}
    ends = [
        minimize(lambda u: fun(u) / unit, x, method="SLSQP", bounds=cube, options=options)
        for x in starts
    ]
    return float(np.nanmin([fun(end.x) for end in ends]))


def hypervolume(case: Scenario, vectors: Floats) -> float:
    """Return the hypervolume of the finite rows, on the scale of the best known front."""
    front = best_front(case)
    scaled = (vectors[np.isfinite(vectors).all(axis=1)] - front.min(axis=0)) / np.ptp(front, axis=0)
    reference = [_REFERENCE] * case.n_objectives
    return float(moocore.hypervolume(scaled, ref=reference)) if len(scaled) else 0.0


@functools.cache
def best_front(case: Scenario) -> Floats:
    """Find a front from random points, and ever smaller mutations of those that nothing dominates."""
    rng, size = np.random.default_rng(0), case.problem.dimension
    points, vectors = np.empty((0, size)), np.empty((0, case.n_objectives))
    new = rng.random((1000, size))
    for step in np.geomspace(0.3, 0.005, 20):
        points, vectors = np.vstack([points, new]), np.vstack([vectors, _vectors(case, new)])
        kept = np.flatnonzero(np.isfinite(vectors).all(axis=1))
        kept = kept[moocore.is_nondominated(vectors[kept])]
        points, vectors = points[kept], vectors[kept]
        new = np.clip(rng.normal(rng.choice(points, 400), step), 0, 1)
    return vectors


def _value(case: Scenario, point: Floats) -> float:
    return case.scalar(case.evaluate(point)[0])


def _vectors(case: Scenario, points: Floats) -> Floats:
    """Return the objectives at the `points`, which are infinite where those are infeasible."""
    answers = map(case.evaluate, points)
    return np.array([np.where((limits <= 0).all(), values, math.inf) for values, limits in answers])
