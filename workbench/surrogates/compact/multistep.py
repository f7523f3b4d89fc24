"""Each level interpolates what the coarser ones have left: equations 15 to 17 of Ho et al. (2006)."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import linalg

from workbench.core.jit import Floats
from workbench.core.kdtree import Tree, build_tree
from workbench.core.sparse_level import BLOCK, LevelBasis, add_level, assemble, inverse_factor
from workbench.surrogates.common.inputs import available_memory
from workbench.surrogates.compact.levels import Subset

# On the diagonal, as a share of it: keeps points that nearly coincide from making it singular.
_RIDGE = 1e-12
# Of a coarse level's own right-hand side: finer ones mend the rest. The last is solved to a share
# of the data's spread.
_COARSE_TOLERANCE, _FINAL_TOLERANCE = 1e-4, 1e-9
_ITERATIONS = 300
_MOST_TO_FACTOR = 50_000


class Level(NamedTuple):
    basis: LevelBasis
    weights: Floats
    mean_support: float  # in points
    least_support: int


def stored_level(level: Level) -> dict[str, Any]:
    table, radius, tree, directions = level.basis
    return {
        "polynomials": table,
        "radius": radius,
        "centres": tree.points,
        "directions": directions,
        "weights": level.weights,
        "supports": [level.mean_support, level.least_support],
    }


def restored_level(stored: dict[str, Any]) -> Level:
    tree = build_tree(stored["centres"])
    directions = stored["directions"][tree.order]
    basis = LevelBasis(stored["polynomials"], stored["radius"], tree, directions)
    return Level(basis, stored["weights"][tree.order], *stored["supports"])


def evaluate(levels: list[Level], points: Floats, directions: Floats) -> Floats:
    """Return the levels' sum of the data (points, directions), of shape (q, k)."""
    out = np.zeros((len(points), levels[0].weights.shape[1]))
    if len(points):
        queries = build_tree(points, BLOCK)
        sums, directions = out.copy(), directions[queries.order]
        for level in levels:
            add_level(level.basis, level.weights, queries, directions, sums)
        out[queries.order] = sums
    return out


def fit_levels(
    table: Floats,
    everything: Tree,
    directions: Floats,
    residuals: Floats,
    subsets: Iterable[Subset],
    smoothing: float,
    finished: Callable[[int], object],
) -> list[Level]:
    """Fit a level to each subset, and update `residuals`. Arrays are in the order of `everything`."""
    levels, is_slope = [], np.count_nonzero(directions, axis=1) > 0
    spread = np.abs(residuals[~is_slope]).max(axis=0, initial=np.finfo(float).tiny)
    for subset in subsets:
        rows = subset.tree.order
        if (needed := 12 * int(subset.counts.sum())) > 2**27 and needed > available_memory():
            raise MemoryError(
                f"Supports of {subset.counts.mean():,.0f} points on average need {needed / 1e9:.1f} GB. "
                "Lower `support` or `neighbors`."
            )
        # In these units a slope's diagonal entry is 1, like a value's.
        unit = subset.radius / np.sqrt(-table[1, 1])
        basis = LevelBasis(table, subset.radius, subset.tree, unit * directions[rows])
        right = residuals[rows] * np.where(is_slope[rows], unit, 1.0)[:, None]
        weights = _solve(basis, subset, right, smoothing + _RIDGE, _FINAL_TOLERANCE * spread)
        add_level(basis, -weights, everything, directions, residuals)
        levels.append(Level(basis, weights, float(subset.counts.mean()), int(subset.counts.min())))
        finished(len(rows))
    return levels


def _solve(
    basis: LevelBasis, subset: Subset, right: Floats, ridge: float, enough: Floats
) -> Floats:
    """Solve for the weights by conjugate gradients, or by a sparse factorization if they stall."""
    matrix = assemble(basis, subset.counts, ridge)
    half = inverse_factor(basis, matrix, subset.ranks, ridge)
    transposed = half.T
    preconditioner = linalg.LinearOperator(
        matrix.shape, lambda r: transposed @ (half @ r), dtype=float
    )
    weights = np.empty(right.shape)
    for output, column in enumerate(right.T):
        size = np.abs(column).max() or 1.0
        weights[:, output], stalled = linalg.cg(
            matrix,
            column / size,
            rtol=1e-12 if subset.is_last else _COARSE_TOLERANCE,
            atol=enough[output] / size,
            maxiter=_ITERATIONS,
            M=preconditioner,
        )
        weights[:, output] *= size
        if stalled and len(right) <= _MOST_TO_FACTOR:
            symmetric = {"diag_pivot_thresh": 0.0, "options": {"SymmetricMode": True}}
            factors = linalg.splu(matrix.T, "MMD_AT_PLUS_A", **symmetric)
            return np.ascontiguousarray(factors.solve(right))
    return weights
