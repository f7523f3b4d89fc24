"""The different places where local searches ended."""

import numpy as np
import xarray as xr

from workbench.core.jit import Floats
from workbench.study.space import Space

# Of each variable's range.
_SAME_WITHIN = 5e-4


def distinct_minima(ends: list[tuple[float, Floats]], space: Space) -> xr.Dataset:
    """Lowest first, each with the number of searches that reached it."""
    values, points = map(np.array, zip(*ends, strict=True))
    reach = _SAME_WITHIN * (space.high - space.low)
    left, kept, counts = values.argsort(kind="stable"), [], []
    while left.size:
        same = (np.abs(points[left] - points[left[0]]) <= reach).all(axis=1)
        kept.append(left[0])
        counts.append(int(same.sum()))
        left = left[~same]
    return xr.Dataset(
        {
            "x": (("minimum", "variable"), points[kept]),
            "fun": ("minimum", values[kept]),
            "searches": ("minimum", counts),
        },
        coords={"variable": space.names},
    )
