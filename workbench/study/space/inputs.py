"""Inputs that vary at random: variables, each with its probability law."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from workbench.core.jit import Floats
from workbench.study.space.grids import Listed
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice, Integer, Real, Variable

TAIL = 1e-6  # the probability beyond each bound that a distribution is given
# Some quantile functions are slow, so a large sample is interpolated between these normal scores.
_SCORES = np.linspace(ndtri(TAIL), -ndtri(TAIL), 4097)


class Inputs:
    """A dict or a list of independent inputs: ranges, variables or SciPy's distributions.

    `space` holds them as variables. A range or a variable is uniform, on its own scale.
    """

    def __init__(self, inputs: Any) -> None:
        self._laws: dict[int, Any] = {}
        if isinstance(inputs, Mapping | list | tuple):
            is_named = isinstance(inputs, Mapping)
            entries = dict(inputs) if is_named else dict(enumerate(inputs))
            for column, (name, entry) in enumerate(entries.items()):
                if hasattr(entry, "rvs") or hasattr(entry, "icdf"):
                    self._laws[column] = getattr(entry, "ppf", getattr(entry, "icdf", None))
                    entries[name] = _variable(name, entry, self._laws[column])
            inputs = entries if is_named else list(entries.values())
        self.space = Space(inputs)

    def rows(self, uniform: Floats) -> Floats:
        """Map numbers (n, d) from 0 to 1 to rows of the space, by each input's quantile function."""
        columns = [self._quantiles(column, shares) for column, shares in enumerate(uniform.T)]
        return self.space.at_rest(self.space.nearest(np.column_stack(columns)))

    def _quantiles(self, column: int, shares: Floats) -> Floats:
        low, high = self.space.low[column], self.space.high[column]
        grid = self.space.grids.get(column)
        if law := self._laws.get(column):
            shares = shares.clip(TAIL, 1 - TAIL)
            if grid or shares.size <= _SCORES.size:
                return law(shares)
            return np.interp(ndtri(shares), _SCORES, law(ndtr(_SCORES)))
        if grid and (isinstance(grid, Listed) or not grid.log):
            return grid.value(np.minimum(np.floor(shares * grid.count), grid.count - 1))
        if grid:  # the end values have their outer half steps too
            low, high = max(low - grid.step / 2, low / 2), high + grid.step / 2
        if self.space.is_log[column]:
            return low * (high / low) ** shares
        return low + (high - low) * shares


def _variable(name: Any, law: Any, quantile: Any) -> Variable:
    """Return the variable that holds all of a distribution but its far tails."""
    try:
        low, median, high = (float(quantile(share)) for share in (TAIL, 0.5, 1 - TAIL))
    except (TypeError, ValueError):
        low = median = high = np.nan
    if not np.isfinite(high - low):
        raise ValueError(
            f"Input {name!r} must be a distribution of one number, with valid parameters, such as "
            "scipy.stats.norm(900, 60)."
        )
    if hasattr(listed := getattr(law, "dist", law), "xk"):
        return Choice(listed.xk + (law.support()[0] - listed.xk[0]), ordered=True)
    if (high - low) % 1 == 0 and median in (quantile(0.5 - TAIL), quantile(0.5 + TAIL)):  # discrete
        return Real(low, high, step=1) if low % 1 else Integer(int(low), int(high))
    is_log = 0 < 10 * low < high and abs(np.log(median / low) / np.log(high / low) - 0.5) < 0.15
    # Where the distribution itself ends close by, that is the bound.
    (first, last), near = map(float, law.support()), 0.01 * (high - low)
    low = first if low - first < (0.01 * low if is_log else near) else low
    return Real(low, last if last - high < near else high, log=bool(is_log))
