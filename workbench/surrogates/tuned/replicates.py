"""Tell replicates, which all count, from copies of a row, which would pass for proof of no noise."""

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.surrogates.common.inputs import first_occurrences

_LEAST_TO_JUDGE = 8  # different rows


def stand_ins(points: Floats, values: Floats) -> Indices:
    """Return, for each row, the row that is fitted for it: itself, unless it is a copy.

    The mean of the values at each point is the same with and without the copies.
    """
    rows, count = np.arange(len(points)), len(points)
    first = first_occurrences(np.hstack([points, values]))
    distinct, copies = np.unique(first, return_counts=True)
    place = first_occurrences(points)
    scatters = np.bincount(place[distinct], minlength=count)[place] > 1
    if len(distinct) == count or not scatters.any():
        return first
    # Counts and passes agree by chance. Readings that never agree elsewhere do not.
    is_continuous = len(np.unique(values, axis=0)) > 0.75 * len(distinct) >= 0.75 * _LEAST_TO_JUDGE
    common = int(np.gcd.reduce(copies))
    if not is_continuous:
        for times in (k for k in range(common, 1, -1) if common % k == 0):
            is_repeated = (first.reshape(times, -1) == first[: count // times]).all()
            if is_repeated and len(distinct) >= _LEAST_TO_JUDGE:
                return rows % (count // times)
        return rows
    order = np.argsort(first, kind="stable")
    rank = np.empty(count, int)
    rank[order] = rows - np.searchsorted(first[order], first[order])
    is_copy = rank >= copies[np.searchsorted(distinct, first)] // common
    agreeing = np.unique(place[~scatters & (rank > 0)])
    if len(agreeing) > len(np.unique(place[scatters])):
        is_copy |= ~scatters
    return np.where(is_copy, first, rows)
