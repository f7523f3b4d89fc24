"""Data and performance profiles (Moré & Wild 2009; Dolan & Moré 2002)."""

import numpy as np
import xarray as xr


def evaluations_to_solve(data: xr.Dataset, tolerance: float) -> xr.DataArray:
    """Until best ≤ f_L + tolerance·(f_0 − f_L), by problem, optimizer and trial. Infinite if never.

    f_L is the lowest value known or found. The methods share no start, so f_0 is the median over all
    of a problem's runs of the first feasible value.
    """
    best = data.best
    first = best.reduce(np.fmax.reduce, "evaluation")
    start = first.to_series().groupby("problem", sort=False).median().to_xarray()
    found = best.reduce(np.fmin.reduce, ["optimizer", "trial", "evaluation"])
    lowest = xr.apply_ufunc(np.fmin, found, data.minimum)
    met = best <= lowest + tolerance * (start - lowest)
    return (met.argmax("evaluation") + 1).where(met.any("evaluation"), np.inf)


def data_profile(data: xr.Dataset, tolerance: float) -> xr.DataArray:
    """The share of runs solved, by optimizer and `cost`: evaluations ÷ (d + 1)."""
    costs = evaluations_to_solve(data, tolerance) / (data.dimension + 1)
    return _share(costs, np.linspace(0, float((data.budget / (data.dimension + 1)).max()), 121))


def performance_profile(data: xr.Dataset, tolerance: float) -> xr.DataArray:
    """The same by `cost`: the ratio to the fewest evaluations that any method needed in that trial."""
    counts = evaluations_to_solve(data, tolerance)
    ratios = counts.where(counts < np.inf) / counts.min("optimizer")
    return _share(ratios, np.geomspace(1, 1.2 * max(float(ratios.fillna(1).max()), 2), 121))


def _share(costs: xr.DataArray, levels: np.ndarray) -> xr.DataArray:
    return (costs <= xr.DataArray(levels, coords={"cost": levels})).mean(["problem", "trial"])
