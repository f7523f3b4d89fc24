"""What a noisy run has found, by the global model, since the lowest values seen are biased low."""

from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.core.threads import blas_threads_for
from workbench.optimizers.auto.models import transforms
from workbench.optimizers.auto.models.global_model import GlobalModel
from workbench.optimizers.auto.models.process import Output
from workbench.optimizers.domain.axes import Axes

_MOST_POINTS, _LEAST_POINTS = 300, 4
# A function has detail below its noise, which no model sees. In deviations of the noise, this much
# is allowed for in the choice of the point, and more in its error, since the choice favours luck.
_MISFIT_IN_CHOICE, _MISFIT_IN_ERROR = 0.3, 0.8
_CAUTION = 3.0  # deviations: the upper bound by which BADS chooses (Acerbi and Ma 2017)
_PRIOR_REPEATS = 4  # what the model's noise counts for, beside the spread of a point's own repeats


class BestRow(NamedTuple):
    row: int
    mean: float
    deviation: float  # of that mean


class _Normal(NamedTuple):
    means: Floats
    variances: Floats

    def joined(self, other: "_Normal", misfit: float) -> "_Normal":
        """Combine two independent estimates, once this one's deviation has grown by `misfit`."""
        own = self.variances + misfit**2
        share = own / (own + other.variances)
        return _Normal(self.means + share * (other.means - self.means), share * other.variances)


def smoothing_model(axes: Axes, points: Floats, values: Floats) -> GlobalModel:
    """Return a model of noisy values that vary, in their heights above the lowest over their range."""
    heights = (values - values.min()) / np.ptp(values)
    output = Output(points, heights, transforms.identity(heights), is_noisy=True)
    with blas_threads_for(len(points)):
        return GlobalModel(output, axes).tuned()


def posterior_best(
    axes: Axes, points: Floats, values: Floats, eligible: Indices, stds: Floats
) -> BestRow:
    """Return the `eligible` row with the lowest upper bound on its true value.

    `points` (n, d) are on the unit cube. Failures are NaN in `values` (n,), and standard errors that
    were not reported are NaN in `stds` (n,).
    """
    row = int(eligible[values[eligible].argmin()])
    if np.isnan(stds).all() and _repeats_exactly(points, values):
        return BestRow(row, float(values[row]), 0.0)
    rows = _near_the_bottom(points, values, row)
    lowest, unit = values[rows].min(), np.ptp(values[rows])
    if len(rows) < _LEAST_POINTS or not unit or not np.ptp(points[rows], axis=0).any():
        spread = values[rows].std(ddof=1) if len(rows) > 1 else np.nan
        same = rows[(points[rows] == points[row]).all(axis=1)]
        mean, variance = _measured(0 * same, values[same], stds[same], spread)
        return BestRow(row, float(mean[0]), float(np.sqrt(variance[0])))
    distinct, groups = np.unique(points[rows], axis=0, return_inverse=True)
    heights = (values[rows] - lowest) / unit
    process = smoothing_model(axes, points[rows], values[rows])
    means, deviations = process.predict(distinct)
    # What the other points say of each: the posterior, less the share of its own values.
    counts, noise = np.bincount(groups), process.noise
    share = np.minimum(counts * (deviations / noise) ** 2, 1 - 1e-6)
    averages = np.bincount(groups, heights) / counts
    others = _Normal((means - share * averages) / (1 - share), deviations**2 / (1 - share))
    measured = _measured(groups, heights, stds[rows] / unit, noise)

    chosen = others.joined(measured, _MISFIT_IN_CHOICE * noise)
    bounds = (chosen.means + _CAUTION * np.sqrt(chosen.variances))[groups]
    best = np.where(np.isin(rows, eligible), bounds, np.inf).argmin()
    mean, variance = (
        part[groups[best]] for part in others.joined(measured, _MISFIT_IN_ERROR * noise)
    )
    return BestRow(int(rows[best]), lowest + unit * mean, unit * np.sqrt(variance))


def _repeats_exactly(points: Floats, values: Floats) -> bool:
    """Return whether all repeats agree, one of them in more digits than rounding would leave."""
    _, first, groups = np.unique(points, axis=0, return_index=True, return_inverse=True)
    repeats = np.setdiff1d(np.flatnonzero(~np.isnan(values)), first)
    is_long = any(float(f"{value:.8g}") != value for value in values[repeats])
    return is_long and bool((values[repeats] == values[first[groups[repeats]]]).all())


def _near_the_bottom(points: Floats, values: Floats, best: int) -> Indices:
    """Return the rows of low values. Far higher ones say little of the bottom, and are noisier."""
    rows = np.flatnonzero(~np.isnan(values))
    low, middle = np.quantile(values[rows], (0.1, 0.5))
    is_low = values[rows] <= max(middle + 3 * (middle - low), values[best])
    # A point's repeats stay together, or their mean would be biased.
    groups = np.unique(points[rows], axis=0, return_inverse=True)[1]
    near = rows[np.isin(groups, groups[is_low])]
    rows = near if len(near) >= _LEAST_POINTS else rows
    distances = np.linalg.norm(points[rows] - points[best], axis=1)
    is_kept = distances <= np.sort(distances)[:_MOST_POINTS][-1]
    # The last evaluations repeat the method's own choice, wherever the luckiest value lies.
    is_kept |= (points[rows] == points[rows[-1]]).all(axis=1)
    return rows[is_kept]


def _measured(groups: Indices, values: Floats, stds: Floats, noise: float) -> _Normal:
    """Return the weighted mean of each group of repeats. `noise` is a value's deviation elsewhere."""
    counts = np.bincount(groups)
    squares = np.bincount(groups, (values - (np.bincount(groups, values) / counts)[groups]) ** 2)
    pooled = (_PRIOR_REPEATS * noise**2 + squares) / (_PRIOR_REPEATS + counts - 1)
    variances = np.where(np.isnan(stds), pooled[groups], stds**2)
    if np.isnan(variances).any():  # a single value
        return _Normal(values, variances)
    least = np.full(counts.size, np.inf)
    np.minimum.at(least, groups, variances)
    weights = np.divide(least[groups], variances, out=np.ones(groups.size), where=variances > 0)
    totals = np.bincount(groups, weights)
    return _Normal(np.bincount(groups, weights * values) / totals, least / totals)
