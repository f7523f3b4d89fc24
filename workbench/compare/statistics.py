"""Confidence intervals and paired tests over random trials."""

from enum import IntEnum
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import stdtrit


def mean_and_margin(
    samples: xr.DataArray, over: str = "trial", skipna: bool = False
) -> tuple[xr.DataArray, xr.DataArray]:
    """Return the mean, and half the width of its 95% Student interval: infinite for a single trial.

    With `skipna`, NaN is a trial that was not run.
    """
    mean = samples.mean(over, skipna=skipna)
    count = samples.count(over) if skipna else xr.full_like(mean, samples.sizes[over], int)
    freedom = (count - 1).where(count > 1)
    variance = ((samples - mean) ** 2).sum(over, skipna=skipna) / freedom
    margin = xr.apply_ufunc(stdtrit, freedom, 0.975) * (variance / count) ** 0.5
    return mean, margin.where(count > 1, np.inf)


class Truth(IntEnum):
    """Whether a statement holds. In this order, `min` is "and" and `max` is "or"."""

    FAILS = -1
    UNDECIDED = 0
    HOLDS = 1


def _truth(holds: Any, fails: Any) -> Any:
    return 1 * holds - 1 * fails


def within_margin(excess: Any, half_width: Any, margin: Any, doubt: Any = None) -> Any:
    """Test equivalence: return the `Truth` of "`excess` is below `margin`", for numbers or arrays.

    It holds if the whole interval is below the margin. It fails if the estimate is beyond the margin
    and clearly above 0, which is by more than `doubt`, by default the interval's `half_width`.
    """
    is_clear = excess > (half_width if doubt is None else doubt)
    return _truth(excess + half_width < margin, is_clear & (excess >= margin))


class PairedTest:
    """Whether one sample is lower than another, from the 95% interval of their paired differences.

    A difference is *shown* if that interval excludes 0 and the mean exceeds `negligible`. Each
    attribute holds a `Truth` for every label that remains when trials are averaged.
    """

    def __init__(
        self, ours: xr.DataArray, theirs: xr.DataArray, negligible: xr.DataArray | float
    ) -> None:
        self.gain, self.half_width = gain, half = mean_and_margin(theirs - ours, skipna=True)
        shown_better = (gain > half) & (gain > negligible)
        shown_worse = (-gain > half) & (-gain > negligible)
        self.outcome = _truth(shown_better, shown_worse)  # 0 where neither is shown
        self.better = _truth(shown_better, shown_worse | (gain + half <= negligible))

    def no_worse(self, margin: float) -> xr.DataArray:
        return within_margin(-self.gain, self.half_width, margin)

    def similar(self, margin: float) -> xr.DataArray:
        return within_margin(abs(self.gain), self.half_width, margin)
