"""The trade-off between several objectives: its points, and its hypervolume over a run.

Values are (n, m), and all are minimized.
"""

from collections import deque
from typing import NamedTuple

import moocore
import numpy as np
from numpy.typing import NDArray

from workbench.core.jit import Floats, Indices
from workbench.optimizers.domain.axes import Axes
from workbench.study.noisy_best import smoothing_model

# Of the front's extent: how far the reference point lies beyond it, so that its ends count too.
_MARGIN = 0.1
_LEAST_POINTS, _MOST_POINTS = 4, 600  # of a model


def front_rows(values: Floats, eligible: Indices) -> Indices:
    """Return the `eligible` rows that none of them dominates. Of equal ones, the first."""
    if not eligible.size:
        return eligible
    distinct = eligible[np.sort(np.unique(values[eligible], axis=0, return_index=True)[1])]
    return distinct[moocore.is_nondominated(values[distinct])]


def reference_point(feasible: Floats, worst: Floats) -> Floats:
    """Return the `worst` values of interest where finite, and else a point just beyond the front."""
    if not len(feasible):
        return np.where(np.isfinite(worst), worst, np.nan)
    front = feasible[front_rows(feasible, np.arange(len(feasible)))]
    extent = np.ptp(front, axis=0)
    for fallback in (np.ptp(feasible, axis=0), np.abs(front[0]), 1.0):
        extent = np.where(extent > 0, extent, fallback)
    return np.where(np.isfinite(worst), worst, front.max(axis=0) + _MARGIN * extent)


class _Tally(NamedTuple):
    reference: Floats
    values: Floats  # in their order, each below the reference
    gains: Floats  # what each added to those before it
    front: Floats


# A callback gets a result after every evaluation, each with one more row than the last.
_latest_tally: deque[_Tally] = deque(maxlen=1)


def running_hypervolume(values: Floats, feasible: NDArray[np.bool_], reference: Floats) -> Floats:
    """Return, for each row, the volume below `reference` that the feasible rows so far dominate."""
    rows, gains = feasible & (values < reference).all(axis=1), np.zeros(len(values))
    tally = _tally(values[rows], reference.copy())
    _latest_tally.append(tally)
    gains[rows] = tally.gains
    return gains.cumsum()


def _tally(values: Floats, reference: Floats) -> _Tally:
    gains, front, done = np.zeros(len(values)), values[:0], 0
    for earlier in _latest_tally.copy():
        is_begun = np.array_equal(earlier.values, values[: len(earlier.values)])
        if is_begun and np.array_equal(earlier.reference, reference):
            front, done = earlier.front, len(earlier.values)
            gains[:done] = earlier.gains
    for row, new in enumerate(values[done:], done):
        if (front <= new).all(axis=1).any():
            continue
        # The front, cut to the new point's box, is mostly dominated, so its volume is cheap.
        covered = moocore.hypervolume(np.maximum(front, new), ref=reference) if len(front) else 0
        gains[row] = max(np.prod(reference - new) - covered, 0.0)
        front = np.vstack([front[(front < new).any(axis=1)], new])
    return _Tally(reference, values, gains, front)


def smoothed(
    axes: Axes, points: Floats, values: Floats, eligible: Indices
) -> tuple[Floats, Floats, Indices]:
    """Return each objective's posterior means and deviations, and the eligible rows that have them.

    `points` (n, d) are on the unit cube, and a failure's values are NaN.
    """
    rows = np.flatnonzero(~np.isnan(values[:, 0]))
    means, deviations = values.copy(), np.full(values.shape, np.nan)
    if not points.shape[1] and len(rows) > 1:  # they are repeats of the only point
        means[rows] = values[rows].mean(axis=0)
        deviations[rows] = values[rows].std(axis=0, ddof=1) / np.sqrt(len(rows))
    if len(rows) < _LEAST_POINTS or not points.shape[1]:
        return means, deviations, eligible
    if len(rows) > _MOST_POINTS:
        order = np.lexsort((moocore.pareto_rank(values[rows]), ~np.isin(rows, eligible)))
        rows = np.sort(rows[order[:_MOST_POINTS]])
    distinct, copies = np.unique(points[rows], axis=0, return_inverse=True)
    for objective, column in enumerate(values[rows].T):
        lowest, unit = column.min(), np.ptp(column)
        if not unit:
            deviations[rows, objective] = 0.0
            continue
        heights, spread = smoothing_model(axes, points[rows], column).predict(distinct)
        means[rows, objective] = lowest + unit * heights[copies]
        deviations[rows, objective] = unit * spread[copies]
    return means, deviations, np.intersect1d(rows, eligible)
