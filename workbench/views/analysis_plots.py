"""Plots of a model's Sobol indices, and of its output's distribution."""

from collections.abc import Callable
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from workbench.core.jit import Floats
from workbench.views.elements import band, chart, dots, line, selector
from workbench.views.theme import BELOW, NO_LEGEND, Look, ensure_theme, plain, with_options
from workbench.views.tooltips import number

_MOST_OUTPUTS = 24  # in a drop-down list
_ALONE, _TOTAL = Look("alone", "#0072B2"), Look("with interactions", "#D55E00")


def for_each_output(names: Any, draw: Callable[[int], hv.Overlay]) -> Any:
    """Return the plot of the only output, or a drop-down list of evenly spaced ones."""
    ensure_theme()
    places = np.unique(np.linspace(0, len(names) - 1, _MOST_OUTPUTS).round().astype(int))
    plots = {str(names[place]): draw(place) for place in places.tolist()}
    if len(plots) == 1:
        return plots.popitem()[1]
    # A selector would put the output's name in the place of the title.
    title = plots[str(names[0])].opts.get("plot").kwargs["title"]
    return selector("output", plots).map(lambda plot: with_options(plot, title=title), hv.Overlay)


def sensitivity_plot(data: xr.Dataset, output: int = 0, most: int = 40) -> hv.Overlay:
    """Return the indices of the `most` influential inputs, each as a dot on its interval."""
    # All outputs share one order, since a drop-down list keeps the first plot's ticks.
    order = np.argsort(-data.total_order.mean("output").values, kind="stable")[:most]
    shown, layers = data.isel(output=output, input=order[::-1]), []
    axes = f"share of the variance of {plain(shown.output.item())}", "input"
    places = range(order.size)
    for name, look, offset in (("first_order", _ALONE, 0.14), ("total_order", _TOTAL, -0.14)):
        ends = np.pad(shown[f"{name}_interval"], ((0, 0), (0, 1)), constant_values=np.nan)
        heights, tooltip = np.add(places, offset), [(look.label, number("x", 3))]
        layers.append(line(ends.ravel(), heights.repeat(3), axes, look, hover_tooltips=tooltip))
        layers.append(dots(shown[name].values, heights, axes, look, hover_tooltips=tooltip))
    ticks = list(zip(places, map(plain, shown.input.values), strict=True))
    limits = {"xlim": (-0.02, 1.02), "ylim": (-0.6, order.size - 0.4)}
    title = f"Sobol indices, with {data.intervals}"
    return chart(layers, 170 + 28 * order.size, BELOW, title=title, yticks=ticks, **limits)


def histogram_plot(edges: Floats, shares: Floats, name: str, caveat: str) -> hv.Overlay:
    """Return a histogram's outline within a band, from the bins' shares and their ends (3, bins)."""
    x, (density, low, high) = edges.repeat(2)[1:-1], (shares / np.diff(edges)).clip(0).repeat(2, 1)
    axes = plain(name), "probability density"
    doubt = band(x, (low + high) / 2, (high - low) / 2, axes, _ALONE, alpha=0.25)
    outline = line(x, density, axes, _ALONE._replace(label="model"))
    title = f"The output's distribution, with {caveat}"
    return chart([doubt, outline], 380, NO_LEGEND, title=title, ylim=(0, 1.05 * high.max()))
