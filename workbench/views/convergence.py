"""Mean best value against evaluations, for several methods."""

from collections.abc import Mapping

import holoviews as hv
import numpy as np
import xarray as xr

from workbench.compare.statistics import mean_and_margin
from workbench.views.elements import band, line
from workbench.views.theme import LEGEND, Look, dash, frame, looks

# Enough for a smooth curve. Every state of a selector is stored in the page.
_POINTS_SHOWN = 70
_AXES = ("evaluations", "mean best value")


def mean_curves(
    best: xr.DataArray,
    first: int = 1,
    minimum: float = np.nan,
    styles: Mapping[str, Look] | None = None,
    height: int = 430,
) -> hv.Overlay:
    """`best` is by optimizer, trial and evaluation, and gets 95% bands; or is a mean, and gets none.

    A trial that was not run is left out. A curve begins where all the others have a value.
    """
    methods, bands, curves = best.optimizer.values.tolist(), [], []
    styles = styles or looks(methods)
    made = best.evaluation.values[best.notnull().any(set(best.dims) - {"evaluation"}).values]
    last = int(made[-1]) if made.size else first
    shown = np.unique(np.linspace(min(first, last), last, _POINTS_SHOWN).round().astype(int))
    drawn = []
    for index, method in enumerate(methods):
        runs, style = best.sel(optimizer=method, evaluation=shown), styles[method]
        mean, margin = runs.values, None
        if "trial" in runs.dims:
            ran = runs.dropna("trial", how="all")
            mean, margin = (part.values for part in mean_and_margin(ran if ran.size else runs))
            margin = np.where(margin < np.inf, margin, 0.0)
            bands.append(band(shown, mean, margin, _AXES, style))
        curves.append(line(shown, mean, _AXES, style, margin, line_dash=dash(index)))
        drawn.extend(mean[np.isfinite(mean)])
    # The bands of a few trials would dwarf the curves, so the means set the range.
    low, high = min(drawn, default=0.0), max(drawn, default=1.0)
    pad = 0.06 * (high - low) or 1.0
    floor = min(np.nan_to_num(minimum, nan=-np.inf), low) - pad / 2
    return (
        hv.Overlay(bands + curves)
        .redim.range(
            y=(max(low - 2 * pad, floor), high + pad), x=(shown[0], max(last, shown[0] + 1))
        )
        .opts(**frame(height, **LEGEND))
    )
