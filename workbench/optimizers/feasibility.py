"""Judging points by their expensive constraints, and by where evaluations have failed."""

import numpy as np
from numpy.typing import NDArray

from workbench.core.jit import Floats, Indices
from workbench.core.pairs import nearest_distances


def ranking(values: Floats, limits: Floats) -> Indices:
    """Return the rows, best first: feasible ones by value, the others by violation, then failures."""
    if not limits.shape[1]:
        return values.argsort(kind="stable")
    violations = np.where(values < np.inf, np.maximum(limits, 0).sum(axis=1), np.inf)
    return np.lexsort((values, violations))


def compressed_constraints(limits: Floats) -> Floats:
    """Return the arcsinh of each constraint (n, k) in units of its typical size. It keeps its sign."""
    sizes = np.median(np.abs(limits), axis=0)
    sizes = np.where(sizes > 0, sizes, np.abs(limits).max(axis=0))
    return np.arcsinh(limits / np.where(sizes > 0, 4 * sizes, 1.0))


def clear_of_failures(candidates: Floats, points: Floats, values: Floats) -> NDArray[np.bool_]:
    """Return which candidates are nearer to a success than to a failure, with a margin."""
    failed = values == np.inf
    if not failed.any():
        return np.ones(len(candidates), bool)
    to_success = nearest_distances(candidates, points[~failed])
    return 1.5 * to_success < nearest_distances(candidates, points[failed])
