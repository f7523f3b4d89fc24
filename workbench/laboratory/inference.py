"""Ranges, steps and levels, and the columns that follow from others, as a table's rows show them."""

import math
from decimal import Decimal

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.files.runs.mixtures import Mixture
from workbench.files.runs.roles import MOST_LISTED, is_code
from workbench.study.space.variables import Choice, Integer, Numbers, Real, Variable

_MOST_STEPS = 10_000  # a finer grid is no setting of an instrument
_LOG_BEYOND = 50  # the ratio of a variable's extremes
_FARTHEST = 5  # times the range, or the rows' own spread: one beyond would squeeze the others
_ENOUGH_REPEATS = 10  # to believe that one column follows from another


def infer_variables(table: pd.DataFrame, mixtures: list[Mixture]) -> dict[str, Variable]:
    """Return a variable for each column. None reaches beyond the values in it."""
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
    if is_whole and is_code(column.name):
        return Choice(listed)
    step = _round_step(values, high - low)
    if len(values) <= MOST_LISTED and len(column) >= 2 * len(values):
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
    """Return the largest of 1, 2, 2.5 and 5 times a power of ten that divides all the values."""
    exact = [Decimal(f"{value:.12g}") for value in np.unique(values)]
    for power in range(math.floor(math.log10(span)), -400, -1):
        for factor in ("5", "2.5", "2", "1"):
            step = Decimal(factor).scaleb(power)
            if span > _MOST_STEPS * float(step):
                return None
            if step <= span * (1 + 1e-9) and not any(value % step for value in exact):
                return float(step)
    return None


def covering(variable: Variable, values: pd.Series) -> Variable:
    """Return a variable that also holds these values, but for any that are likely slips of the pen."""
    if isinstance(variable, Choice):
        unknown = [value for value in values.unique() if value not in variable.options]
        return variable if variable.ordered else Choice([*variable.options, *unknown])
    is_log = isinstance(variable, Real | Integer) and variable.log
    spread = max(variable.high - variable.low, values.quantile(0.75) - values.quantile(0.25))
    reach = _FARTHEST * (spread or abs(variable.high) or np.inf)
    is_near = values.between(variable.low - reach, variable.high + reach)
    near = values[is_near & ((values > 0) | (not is_log))]
    low, high = min([variable.low, *near]), max([variable.high, *near])
    if isinstance(variable, Numbers):
        return Choice(sorted({*variable.options, low, high}), ordered=True)
    if step := variable.step:
        below, above = (math.ceil(gap / step) for gap in (variable.low - low, high - variable.low))
        low, high = (float(f"{variable.low + count * step:.12g}") for count in (-below, above))
    return Real(low, high, is_log and low > 0, step)


def companions(table: pd.DataFrame) -> dict[str, str]:
    """Map each column that an earlier one fixes, such as a ligand's price, to that one's name."""
    found: dict[str, str] = {}
    distinct = table.dropna().drop_duplicates()
    for place, name in enumerate(distinct):
        for leader in distinct.columns[:place].drop(list(found)):
            groups = distinct.groupby(leader)[name]
            # Rows of one level that agree by chance are common where a value is the usual one.
            usual = distinct[name].value_counts(normalize=True).max()
            is_telling = usual ** (len(distinct) - groups.ngroups) <= 0.5**_ENOUGH_REPEATS
            if distinct[leader].dtype == object and is_telling and groups.nunique().max() == 1:
                found[name] = leader
                break
    return found


def computed(table: pd.DataFrame) -> dict[str, str]:
    """Find the columns that are linear in earlier ones, such as a total or another unit."""
    numbers = table.select_dtypes(float).dropna().drop_duplicates()
    found: dict[str, str] = {}
    for place, name in enumerate(numbers):
        earlier = numbers.iloc[:, :place].drop(columns=list(found))
        if numbers[name].nunique() < 5 or len(numbers) < place + 5 or earlier.empty:
            continue
        X, y = (earlier - earlier.mean()).to_numpy(), (numbers[name] - numbers[name].mean())
        weights = np.linalg.lstsq(X, y.to_numpy())[0]
        if np.abs(X @ weights - y).max() < 1e-6 * y.std():
            used = earlier.columns[np.abs(weights) * X.std(axis=0) > 1e-6 * y.std()]
            found[name] = f"computed from {', '.join(used)}"
    return found
