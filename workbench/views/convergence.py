"""Mean best value against evaluations, for several methods."""

from collections.abc import Mapping, Sequence

import holoviews as hv
import numpy as np
import xarray as xr

from workbench.intervals import mean_and_margin
from workbench.views.theme import LEGEND, frame, look

# Enough for a smooth curve. Every state of a selector is stored in the page.
_POINTS_SHOWN = 70


def mean_curves(best: xr.DataArray, first: int = 1, minimum: float = np.nan) -> hv.Overlay:
    """`best` has dimensions (optimizer, trial, evaluation). Bands are 95% intervals of the mean."""
    shown = np.unique(
        np.linspace(first, int(best.evaluation[-1]), _POINTS_SHOWN).round().astype(int)
    )
    means, margins = mean_and_margin(best.sel(evaluation=shown))
    margins = margins.where(margins < np.inf, 0.0)
    bands, curves = [], []
    for method in best.optimizer.values.tolist():
        label, colour = look(method)
        mean, margin = means.sel(optimizer=method).values, margins.sel(optimizer=method).values
        band = hv.Area(
            (shown, mean - margin, mean + margin), "evaluations", ["mean", "high"], label=label
        )
        bands.append(band.opts(color=colour, alpha=0.08, line_alpha=0, muted_alpha=0.01))
        curves.append(
            hv.Curve((shown, mean, margin), "evaluations", ["mean", "margin"], label=label).opts(
                color=colour,
                line_width=2,
                line_dash="dashed" if ":" in method else "solid",
                muted_alpha=0.1,
                hover_tooltips=[
                    ("method", label),
                    ("evaluations", "@evaluations"),
                    ("mean best value", "@mean{%.5g} ± @margin{%.2g}"),
                ],
                hover_formatters={"@mean": "printf", "@margin": "printf"},
            )
        )
    # The bands of a few trials would dwarf the curves, so the means set the range.
    low, high = float(means.min()), float(means.max())
    pad = 0.06 * (high - low) or 1.0
    limits = (max(low - 2 * pad, np.nan_to_num(minimum, nan=-np.inf) - pad / 2), high + pad)
    return (
        hv.Overlay(bands + curves)
        .redim.range(mean=limits, evaluations=(shown[0], shown[-1]))
        .opts(**frame(430, xlabel="evaluations", ylabel="mean best value", **LEGEND))
    )


def selector(name: str, plots: Mapping[str, hv.Overlay]) -> hv.HoloMap:
    """A drop-down list of plots, in their order, which also works in an exported page."""
    choice = hv.Dimension(name, values=list(plots))
    states = {
        title: plot.opts(title=title, framewise=True).map(_own_range, hv.Element)
        for title, plot in plots.items()
    }
    return hv.HoloMap(states, kdims=[choice], sort=False)


def _own_range(element: hv.Element) -> hv.Element:
    return element.opts(framewise=True)


def curves_by_problem(
    results: xr.Dataset, methods: Sequence[str], titles: Sequence[str]
) -> hv.HoloMap:
    """Each problem's curves, from the end of its initial design."""
    plots = {}
    for index, title in enumerate(titles):
        case = results.isel(problem=index).sel(optimizer=list(methods))
        plots[title] = mean_curves(case.best, int(case.design_size), float(case.minimum))
    return selector("Problem", plots)
