"""Monotone output transforms, of which a model fits the likeliest.

None depends on the values' units, and an objective's do not depend on their origin either.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats

# Powers of (value - lowest + gap), where 0 is the logarithm and the gap is this quantile of the
# heights. A square opens a narrow well, as does a sign of -1, which turns the values upside down first.
_QUANTILES, _POWERS, _SIGNS = np.array(
    [
        (0.0, 1.0, 1),
        (0.5, 0.0, 1),
        (0.5, 0.5, 1),
        (0.5, 2.0, 1),
        (0.125, 0.0, 1),
        (0.125, 0.5, 1),
        (0.125, 2.0, 1),
        (0.5, 0.0, -1),
        (0.125, 0.0, -1),
        (0.02, 0.0, -1),
    ]
).T[:, :, None]
_IS_LOG, _DIVISORS = _POWERS == 0, np.where(_POWERS == 0, 1, _POWERS)
_FLATTENS = ((_SIGNS > 0) & (_POWERS <= 1))[:, 0]
_OUTLIER = 1e9  # times the median height


class Transformed(NamedTuple):
    """Each row is one transform of the n values. The first is linear."""

    values: Floats
    log_slopes: Floats  # their Jacobians make the transforms' likelihoods comparable
    slopes: Floats  # at each value, by which its gradient is multiplied


def of_objective(values: Floats, least_gap: float = 0.0) -> Transformed:
    """Return Box-Cox transforms of the heights above the lowest value, each zero there.

    None magnifies differences that are far smaller than `least_gap`.
    """
    heights = values - values.min()
    ordered, count = np.sort(heights), values.size
    top = min(ordered[-1], _OUTLIER * (ordered[count // 2] or ordered[-1])) or 1.0
    # An outlier is cut off, and so is flat. Far from a narrow well, all heights may be subnormal.
    units = np.where(heights <= top, 1, 1e-100) / max(top, 1e-200)
    heights, ordered = np.minimum(heights, top) / top, np.minimum(ordered, top) / top
    places = np.minimum(np.maximum(_QUANTILES * count, 1), count - 1).astype(int)
    # Values that are tied at an end would make the steepest logarithm the likeliest of any function.
    ties = ordered.searchsorted(0, "right"), count - ordered.searchsorted(1)
    places = np.minimum(np.maximum(places, 2 * np.where(_SIGNS > 0, *ties) - 1), count - 1)
    gaps = np.where(_SIGNS > 0, ordered[places], 1 - ordered[count - 1 - places])
    gaps = np.maximum(gaps, min(max(least_gap / top, 1e-12), 1e3))
    logs = np.log(np.where(_SIGNS > 0, heights, 1 - heights) + gaps)
    transformed = _SIGNS * np.where(_IS_LOG, logs, np.exp(_POWERS * logs) / _DIVISORS)
    transformed -= transformed[:, heights.argmin(), None]
    transformed[0] = heights
    slopes = np.exp((_POWERS - 1) * logs) * units
    return Transformed(transformed, (_POWERS[:, 0] - 1) * logs.sum(axis=1) / count, slopes)


def without_wells(transforms: Transformed) -> Transformed:
    """Return an objective's transforms that do not open a well, since those predict wildly below it."""
    return Transformed(*(part[_FLATTENS] for part in transforms))


def of_constraint(values: Floats) -> Transformed:
    """Return the identity and two arcsinh transforms, which keep the sign and compress huge values."""
    sizes = np.sort(np.abs(values))
    values = values / (sizes[-1] or 1.0)
    units = np.maximum(sizes[[[sizes.size // 2], [sizes.size // 8]]] / (sizes[-1] or 1.0), 1e-100)
    runs = np.vstack([np.ones(values.size), np.hypot(values, units)])
    transformed = np.vstack([values, np.arcsinh(values / units)])
    return Transformed(
        transformed, -np.log(runs).sum(axis=1) / values.size, 1 / runs / (sizes[-1] or 1.0)
    )


def identity(values: Floats) -> Transformed:
    return Transformed(values[None], np.zeros(1), np.ones((1, values.size)))


def interpolate(x: Floats, xs: Floats, ys: Floats) -> Floats:
    """Interpolate a rising function linearly between its knots, and continue it beyond both ends."""
    if xs[0] == xs[-1] or ys[0] == ys[-1]:
        return x - xs[0] + ys[0]
    # The ends' slopes must not come from values that differ only by rounding.
    low = max(ys.searchsorted(ys[0] + 1e-12 * (ys[-1] - ys[0]), "right"), 1)
    high = max(ys.searchsorted(ys[-1] - 1e-12 * (ys[-1] - ys[0])) - 1, 0)
    below = np.minimum(x - xs[0], 0) / (xs[low] - xs[0] or np.inf) * (ys[low] - ys[0])
    above = np.maximum(x - xs[-1], 0) / (xs[-1] - xs[high] or np.inf) * (ys[-1] - ys[high])
    return np.interp(x, xs, ys) + below + above
