"""From best values to the share of targets reached."""

import numpy as np
import xarray as xr

from workbench.compare.profiles import COCO_TARGETS
from workbench.papers.peer_comparison.settings import SETTINGS

# Outside BBOB: the distance to the minimum, over the start's.
_RELATIVE_TARGETS = 10.0 ** np.linspace(-1, -8, 36)


def minima(results: xr.Dataset) -> xr.DataArray:
    """Return the known minimum, or what a search or any of a problem's runs found."""
    found = results.best.min(["optimizer", "stage"])
    return xr.where(found < results.minimum, found, results.minimum)


def reached(results: xr.Dataset, digits: int = 8) -> xr.DataArray:
    """Return the shares of targets reached. Outside BBOB and the settings, they go down to `digits`."""
    gaps = results.best - minima(results)

    def share(distances: xr.DataArray, targets: np.ndarray) -> xr.DataArray:
        return (distances <= xr.DataArray(targets, dims="target")).mean("target")

    relative = gaps / (results.start - minima(results))
    is_bbob = results.problem.str.startswith("bbob")
    shares = xr.where(
        is_bbob, share(gaps, COCO_TARGETS), share(relative, _RELATIVE_TARGETS[: 5 * digits - 4])
    )
    for name, setting in SETTINGS.items():
        first, last = setting.targets
        powers = np.linspace(first, last, 5 * (first - last) + 1)
        shares = shares.where(results.suite != name, share(relative, 10.0**powers))
    return shares.where(results.best.notnull())
