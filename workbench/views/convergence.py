"""Mean best value against evaluations, for several methods."""

from collections.abc import Mapping
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from workbench.compare.statistics import mean_and_margin
from workbench.views.elements import band, chart, line
from workbench.views.theme import Look, dash, looks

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
    """Return a chart of each optimizer's mean `best` value, with a 95% band if there are trials.

    A trial that was not run is left out. A curve begins where all the others have a value.
    """
    methods = best.optimizer.values.tolist()
    styles = styles or looks(methods)
    made = best.evaluation.values[best.notnull().any(set(best.dims) - {"evaluation"}).values]
    last = int(made[-1]) if made.size else first
    shown = np.unique(np.linspace(min(first, last), last, _POINTS_SHOWN).round().astype(int))
    means = runs = best.sel(evaluation=shown).transpose("optimizer", ..., "evaluation")
    margins: Any = [None] * len(methods)
    if "trial" in runs.dims:
        means, spread = mean_and_margin(runs, skipna=True)
        means = means.where((runs.notnull() | runs.isnull().all("evaluation")).all("trial"))
        margins = np.where(means.notnull() & (spread < np.inf), spread, 0.0)
    series = list(zip(means.values, margins, map(styles.__getitem__, methods), strict=True))
    layers = [band(shown, y, reach, _AXES, it) for y, reach, it in series if reach is not None]
    for index, (mean, margin, style) in enumerate(series):
        layers.append(line(shown, mean, _AXES, style, margin, line_dash=dash(index)))
    drawn = means.values[np.isfinite(means.values)].tolist()
    # The bands of a few trials would dwarf the curves, so the means set the range.
    low, high = min(drawn, default=0.0), max(drawn, default=1.0)
    pad = 0.06 * (high - low) or 1.0
    floor = min(np.nan_to_num(minimum, nan=-np.inf), low) - pad / 2
    across, up = (shown[0], max(last, shown[0] + 1)), (max(low - 2 * pad, floor), high + pad)
    return chart(layers, height, xlim=across, ylim=up)
