"""Find the columns that are parts of a mixture."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

_MOST_SEARCHED = 14  # columns, of which every subset is tried for a mixture
ROUNDED_SUM = 0.011  # of a mixture's total: three thirds may be written as 0.99


class Mixture(NamedTuple):
    names: list[str]
    total: float


def find_mixtures(table: pd.DataFrame) -> list[Mixture]:
    """Find sets of columns whose sum is the same in nearly all rows. No column is in two."""
    numbers = table.select_dtypes(float).dropna().drop_duplicates()
    numbers = numbers.loc[:, (numbers.min() >= 0) & (numbers.nunique() > 1)]
    if len(numbers) < 3 or numbers.shape[1] < 2:
        return []
    rows, sets = numbers.to_numpy()[:100], np.array(list(_subsets(numbers.shape[1])))
    sums = sets @ rows.T
    totals = np.median(sums, axis=1)
    is_usual = np.zeros(len(sets), bool)
    for whole in (1, 100):
        is_usual |= (near := np.abs(totals - whole) <= ROUNDED_SUM * whole)
        totals[near] = whole
    errors = np.abs(sums - totals[:, None])
    fits = errors <= (np.where(is_usual, ROUNDED_SUM, 1e-9) * totals)[:, None]
    scatter = (errors * fits).mean(axis=1)
    least_spread = np.where(sets, rows.std(axis=0), np.inf).min(axis=1)
    # Another total needs more evidence, since two-level factors may be opposed by design.
    is_evident = (len(rows) >= sets.sum(axis=1) + 4) & (sets @ (numbers.nunique() > 2).to_numpy())
    passing = (fits.mean(axis=1) >= 0.85) & (scatter < least_spread / 10) & (is_usual | is_evident)
    mixtures, taken = [], np.zeros(numbers.shape[1], bool)
    order = np.lexsort([sets.sum(axis=1), (scatter / np.maximum(totals, 1e-300)).round(9)])
    for i in order[passing[order]]:
        if not (taken & sets[i]).any():
            mixtures.append(Mixture(list(numbers.columns[sets[i]]), float(f"{totals[i]:.10g}")))
            taken |= sets[i]
    return mixtures


def _subsets(count: int) -> Iterator[np.ndarray]:
    """Yield the sets of two or more columns. Among many columns, only neighbours form one."""
    places = np.arange(count)
    if count <= _MOST_SEARCHED:
        every = (np.arange(2**count)[:, None] >> places & 1).astype(bool)
        yield from every[every.sum(axis=1) > 1]
    else:
        for first in range(count):
            lasts = places[first + 1 : first + 30]
            yield from ((first <= places) & (places <= last) for last in lasts)
