"""Ranges, steps, levels and mixtures, as the rows of a table show them."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.files.column_names import plain_name
from workbench.study.space.variables import Choice, Integer, Real, Variable

_MOST_LEVELS = 8
_MOST_STEPS = 10_000  # a finer grid is no setting of an instrument
_LOG_BEYOND = 50  # the ratio of a variable's extremes
_CODE = re.compile(r".+ (?:id|no|nr|code|type)|.*#")
_MOST_SEARCHED = 14  # columns, of which every subset is tried for a mixture
ROUNDED_SUM = 0.011  # of a mixture's total: three thirds may be written as 0.99


class Mixture(NamedTuple):
    names: list[str]
    total: float


def infer_variables(table: pd.DataFrame, mixtures: list[Mixture]) -> dict[str, Variable]:
    """A variable for each column. None reaches beyond the values in it."""
    distinct = table.drop_duplicates()
    variables = {name: _variable(distinct[name].dropna()) for name in table}
    for mixture in mixtures:
        parts = table[mixture.names].dropna()
        step = _round_step(np.append(parts.to_numpy().ravel(), mixture.total), mixture.total)
        variables |= {name: _range(parts[name].min(), parts[name].max(), step) for name in parts}
    return variables


def _variable(column: pd.Series) -> Variable:
    if column.dtype == object:
        return Choice(column.unique())
    values = np.unique([float(f"{value:.12g}") for value in column])
    low, high, is_whole = values[0], values[-1], not (values % 1).any()
    listed = [int(value) if is_whole else value for value in values.tolist()]
    if len(values) == 1:
        return Real(low, high)
    if is_whole and _CODE.fullmatch(plain_name(str(column.name))):
        return Choice(listed)
    step = _round_step(values, high - low)
    if len(values) <= _MOST_LEVELS and len(column) >= 2 * len(values):
        gaps = np.diff(values)
        if np.allclose(gaps, gaps[0], rtol=1e-9, atol=0):
            return _range(low, high, float(f"{gaps[0]:.10g}"))
        if step is None or (high - low) / step + 1 > 1.5 * len(values):
            return Choice(listed, ordered=True)
    # Evenly spread values have their median near the middle, even if the lowest is near zero.
    if 0 < _LOG_BEYOND * low <= high and len(values) > 2 and np.median(values) < high / 5:
        return Integer(int(low), int(high), log=True) if is_whole else Real(low, high, log=True)
    return _range(low, high, step)


def _range(low: float, high: float, step: float | None) -> Variable:
    if step is not None and not (low % 1 or high % 1 or step % 1) and max(-low, high) < 1e15:
        return Integer(int(low), int(high), step=int(step))
    return Real(float(low), float(high), step=step)


def _round_step(values: Floats, span: float) -> float | None:
    """The largest of 1, 2, 2.5 and 5 times a power of ten that divides all the values."""
    exact = [Decimal(f"{value:.12g}") for value in np.unique(values)]
    for power in range(math.floor(math.log10(span)), -400, -1):
        for factor in ("5", "2.5", "2", "1"):
            step = Decimal(factor).scaleb(power)
            if span > _MOST_STEPS * float(step):
                return None
            if step <= span * (1 + 1e-9) and not any(value % step for value in exact):
                return float(step)
    return None


def find_mixtures(table: pd.DataFrame) -> list[Mixture]:
    """Sets of columns whose sum is the same in nearly all rows. No column is in two."""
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
            yield from (
                (first <= places) & (places <= last) for last in places[first + 1 : first + 30]
            )
