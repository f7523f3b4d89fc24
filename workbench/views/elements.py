"""The parts that plots are made of. A line and a band with one `Look` share a legend entry."""

from collections.abc import Iterable, Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from workbench.views.theme import BELOW, LEGEND, Look, dash, frame, plain

Axes = tuple[str, str]  # the labels of x and y
Series = Iterable[tuple[Look, xr.DataArray | pd.Series]]  # each along its one dimension
UNIT_AXES = [hv.Dimension("u", label="x0, as a share of its range"), hv.Dimension("v", label="x1")]


def dimensions(axes: Axes) -> list[hv.Dimension]:
    return [hv.Dimension(name, label=label) for name, label in zip("xy", axes, strict=True)]


def _hover(axes: Axes, look: Look, more: str = "") -> dict[str, Any]:
    return {
        "hover_tooltips": [
            (plain(look.label), ""),
            (axes[0], "@x{%.4g}"),
            (axes[1], "@y{%.5g}" + more),
        ],
        "hover_formatters": dict.fromkeys(("@x", "@y", "@margin"), "printf"),
    }


def line(
    x: ArrayLike,
    y: ArrayLike,
    axes: Axes,
    look: Look,
    margin: ArrayLike | None = None,
    **style: Any,
) -> hv.Curve:
    """`margin` shows on hover, as ±."""
    columns, names = (x, y), dimensions(axes)
    if margin is None:
        curve, hover = hv.Curve(columns, *names, label=plain(look.label)), _hover(axes, look)
    else:
        curve = hv.Curve(
            (*columns, margin), names[0], [names[1], "margin"], label=plain(look.label)
        )
        hover = _hover(axes, look, " ± @margin{%.2g}")
    return curve.opts(**{"color": look.colour, "line_width": 2, "muted_alpha": 0.1} | hover | style)


def band(
    x: ArrayLike, y: ArrayLike, margin: ArrayLike, axes: Axes, look: Look, alpha: float = 0.08
) -> hv.Area:
    across, up = dimensions(axes)
    area = hv.Area(
        (x, np.subtract(y, margin), np.add(y, margin)),
        across,
        [up, "high"],
        label=plain(look.label),
    )
    return area.opts(color=look.colour, alpha=alpha, line_alpha=0, muted_alpha=0.01)


def dots(x: ArrayLike, y: ArrayLike, axes: Axes, look: Look, **style: Any) -> hv.Scatter:
    scatter = hv.Scatter((x, y), *dimensions(axes), label=plain(look.label))
    return scatter.opts(
        **{"color": look.colour, "size": 7, "muted_alpha": 0.1} | _hover(axes, look) | style
    )


def curves(series: Series, axes: Axes, dot_size: int = 0) -> list[hv.Element]:
    """Return a line for each of the series, in a dash of its own, with dots if they have a size."""
    layers = []
    for index, (look, values) in enumerate(series):
        values = values.to_series() if isinstance(values, xr.DataArray) else values
        data = values.index.to_numpy(), values.to_numpy(), axes, look
        layers.append(line(*data, line_dash=dash(index)))
        if dot_size:
            layers.append(dots(*data, size=dot_size))
    return layers


def chart(
    layers: Iterable[Any], height: int, legend: Mapping[str, Any] = LEGEND, /, **options: Any
) -> hv.Overlay:
    """Lay the layers over each other in a `frame`, with the legend to the right by default."""
    return hv.Overlay(list(layers)).opts(**frame(height, **{**legend, **options}))


def unit_square_chart(layers: Iterable[Any], title: str) -> hv.Overlay:
    """Return a chart of images and points along `UNIT_AXES`."""
    limits = (-0.02, 1.02)
    return chart(layers, 430, BELOW, title=title, show_grid=False, xlim=limits, ylim=limits)


def log_limits(values: ArrayLike, factor: float = 2.0) -> tuple[float, float]:
    """Return the ends of a logarithmic axis that reaches `factor` beyond the positive values."""
    positive = np.extract(np.greater(values, 0), values)
    if not positive.size:
        return np.nan, np.nan
    return float(positive.min()) / factor, float(positive.max()) * factor


def selector(name: str, plots: Mapping[str, hv.Overlay]) -> hv.HoloMap:
    """A drop-down list of plots, in their order, which also works in an exported page."""
    choice = hv.Dimension(name, values=list(plots))
    states = {
        title: plot.opts(title=as_title(title), framewise=True).map(_own_range, hv.Element)
        for title, plot in plots.items()
    }
    return hv.HoloMap(states, kdims=[choice], sort=False)


def as_title(text: str) -> str:
    """HoloViews would take braces in a title for fields."""
    return plain(text).replace("{", "{{").replace("}", "}}")


def _own_range(element: hv.Element) -> hv.Element:
    return element.opts(framewise=True)
