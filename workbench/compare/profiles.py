"""How soon runs reach targets: the profiles of Moré & Wild (2009), and COCO's running times."""

import numpy as np
import pandas as pd
import xarray as xr

COCO_TARGETS = 10.0 ** np.linspace(2, -8, 51)  # above the minimum


def lowest_values(data: xr.Dataset) -> xr.DataArray:
    """Return each problem's lowest value, known or found."""
    found = data.best.reduce(np.fmin.reduce, ["optimizer", "trial", "evaluation"])
    return xr.apply_ufunc(np.fmin, found, data.minimum)


def _first(met: xr.DataArray) -> xr.DataArray:
    return (met.argmax("evaluation") + 1).where(met.any("evaluation"), np.inf)


def evaluations_to_solve(data: xr.Dataset, tolerance: float) -> xr.DataArray:
    """Count each run's evaluations until best ≤ f_L + tolerance·(f_0 − f_L). Infinity means never.

    f_L is the lowest value known or found. The methods share no start, so f_0 is the median over all
    of a problem's runs of the first feasible value.
    """
    first, lowest = data.best.reduce(np.fmax.reduce, "evaluation"), lowest_values(data)
    start = first.to_series().groupby("problem", sort=False).median().to_xarray()
    return _first(data.best <= lowest + tolerance * (start - lowest))


def data_profile(data: xr.Dataset, tolerance: float) -> xr.DataArray:
    """Return the share of runs solved, by optimizer and `cost`: evaluations ÷ (d + 1)."""
    costs = evaluations_to_solve(data, tolerance) / (data.dimension + 1)
    return _share(costs, np.linspace(0, float((data.budget / (data.dimension + 1)).max()), 121))


def performance_profile(data: xr.Dataset, tolerance: float) -> xr.DataArray:
    """Return the share of runs solved, by `cost`: evaluations ÷ the fewest of any in that trial."""
    counts = evaluations_to_solve(data, tolerance)
    ratios = counts.where(counts < np.inf) / counts.min("optimizer")
    return _share(ratios, np.geomspace(1, 1.2 * max(float(ratios.fillna(1).max()), 2), 121))


def runtime_distribution(data: xr.Dataset) -> xr.DataArray:
    """Return the share of runs and COCO's targets that are reached, by `cost`: evaluations ÷ d."""
    gaps, sizes = data.best - lowest_values(data), data.dimension
    levels = np.geomspace(1 / int(sizes.max()), float((data.budget / sizes).max()), 121)
    shares = [_share(_first(gaps <= target) / sizes, levels) for target in COCO_TARGETS]
    return xr.concat(shares, "target").mean("target")


def expected_running_times(data: xr.Dataset, precision: float) -> pd.DataFrame:
    """Return all runs' evaluations before they come within `precision`, over the runs that do."""
    needed = _first(data.best - lowest_values(data) <= precision)
    runs = xr.Dataset({"spent": needed.clip(max=data.evaluations), "hits": needed < np.inf})
    rows = runs.to_dataframe().reset_index()
    # BBOB's instances are runs on one function, and any other problem is a function of its own.
    numbers = rows.get("function", [0] * len(rows))
    rows["function"] = [number or name for number, name in zip(numbers, rows.problem, strict=True)]
    sums = rows.groupby(["function", "dimension", "optimizer"], sort=False)[["spent", "hits"]].sum()
    times = (sums.spent / sums.hits).where(sums.hits > 0, np.inf)
    return times.unstack(sort=False)


def _share(costs: xr.DataArray, levels: np.ndarray) -> xr.DataArray:
    return (costs <= xr.DataArray(levels, coords={"cost": levels})).mean(["problem", "trial"])
