"""Which point of a noisy run is really the best. The lowest value seen is mostly luck."""

from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.core.threads import blas_threads_for
from workbench.surrogates.auto.process import Process
from workbench.surrogates.auto.tuning import tune_unwarped

_MOST_POINTS, _LEAST_POINTS = 300, 4


class Belief(NamedTuple):
    row: int
    mean: float
    deviation: float  # of that mean


def believed_best(points: Floats, values: Floats, eligible: Indices) -> Belief:
    """Among the `eligible` rows of the unit cube's `points`. Failures are NaN in `values`."""
    row = int(eligible[values[eligible].argmin()])
    rows = np.flatnonzero(~np.isnan(values))
    if len(rows) < _LEAST_POINTS or not points.shape[1]:
        spread = values[rows].std(ddof=1) if len(rows) > 1 else np.nan
        if points.shape[1]:
            return Belief(row, float(values[row]), float(spread))
        return Belief(row, float(values[rows].mean()), float(spread / np.sqrt(len(rows))))
    # Far higher values say little about the bottom, and are often far noisier.
    low, middle = np.quantile(values[rows], (0.1, 0.6))
    near = rows[values[rows] <= max(middle + 10 * (middle - low), values[row])]
    rows = near if len(near) >= _LEAST_POINTS else rows
    distances = np.linalg.norm(points[rows] - points[row], axis=1)
    rows = rows[distances.argsort(kind="stable")[:_MOST_POINTS]]
    lowest, unit = values[rows].min(), np.ptp(values[rows])
    if not unit:
        return Belief(row, float(lowest), 0.0)
    sample = points[rows] - 0.5, (values[rows] - lowest) / unit
    contenders = np.intersect1d(np.append(rows, row), eligible)
    with blas_threads_for(len(rows)):
        process = Process(tune_unwarped(*sample), *sample)
        means = process.predict(points[contenders] - 0.5)
        deviations = process.deviation(points[contenders] - 0.5, with_noise=False)
    best = (means + deviations).argmin()  # of two equal means, the surer one
    return Belief(int(contenders[best]), lowest + unit * means[best], unit * deviations[best])
