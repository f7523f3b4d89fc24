"""The parts that plots are made of. A line and a band with one `Look` share a legend entry."""

from collections.abc import Iterable, Mapping
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from workbench.views import theme
from workbench.views.theme import BELOW, LEGEND, SURFACE_COLOURS, Look
from workbench.views.tooltips import Rows, hovering, map_rows, number

Axes = tuple[str, str]  # the labels of x and y
Series = Iterable[tuple[Look, xr.DataArray | pd.Series]]  # each along its one dimension
UNIT_AXES = [hv.Dimension("u", label="x0, as a share of its range"), hv.Dimension("v", label="x1")]
_COLUMNS = ("x", "y", "z", "margin", "high")
_ARRAYS = ["dictionary"]  # HoloViews would make a DataFrame of each layer


def dimensions(labels: Iterable[str]) -> list[hv.Dimension]:
    """Return the dimensions x, y and perhaps z, with these labels.

    HoloViews finds a dimension by its label too, so an invisible space tells apart those that clash.
    """
    found: list[hv.Dimension] = []
    for name, label in zip("xyz", labels, strict=False):
        while label in {*_COLUMNS, *(other.label for other in found)} - {name}:
            label += "\u200b"
        found.append(hv.Dimension(name, label=label))
    return found


def _styled(element: hv.Element, rows: Rows, look: Look, style: dict[str, Any]) -> Any:
    tooltip = hovering(style.pop("hover_tooltips", [(theme.plain(look.label), ""), *rows]))
    usual = {"color": look.colour, "muted_alpha": 0.1, "framewise": True}
    return theme.with_options(element, **usual | tooltip | style)


def line(
    x: ArrayLike, y: ArrayLike, axes: Axes, look: Look, margin: Any = None, **style: Any
) -> hv.Curve:
    """Return a line in the `look`. Its tooltip shows the `margin` after a ±."""
    columns, (across, *up), value = [x, y], dimensions(axes), number("y", 5)
    if margin is not None:
        columns, up, value = [x, y, margin], [*up, "margin"], f"{value} ± {number('margin', 3)}"
    curve = hv.Curve(tuple(columns), across, up, label=theme.plain(look.label), datatype=_ARRAYS)
    rows = [(axes[0], number("x")), (axes[1], value)]
    return _styled(curve, rows, look, {"line_width": 2} | style)


def band(
    x: ArrayLike, y: ArrayLike, margin: ArrayLike, axes: Axes, look: Look, alpha: float = 0.08
) -> hv.Area:
    across, up = dimensions(axes)
    columns = x, np.subtract(y, margin), np.add(y, margin)
    area = hv.Area(columns, across, [up, "high"], label=theme.plain(look.label), datatype=_ARRAYS)
    style = {"alpha": alpha, "line_alpha": 0, "muted_alpha": 0.01, "framewise": True}
    return theme.with_options(area, color=look.colour, **style)


def dots(x: ArrayLike, y: ArrayLike, axes: Axes, look: Look, **style: Any) -> hv.Scatter:
    scatter = hv.Scatter((x, y), *dimensions(axes), label=theme.plain(look.label), datatype=_ARRAYS)
    rows = [(axes[0], number("x")), (axes[1], number("y", 5))]
    return _styled(scatter, rows, look, {"size": 7} | style)


def curves(series: Series, axes: Axes, dot_size: int = 0) -> list[hv.Element]:
    """Return a line for each of the series, in a dash of its own, with dots if they have a size."""
    layers = []
    for index, (look, values) in enumerate(series):
        values = values.to_series() if isinstance(values, xr.DataArray) else values
        data = values.index.to_numpy(), values.to_numpy(), axes, look
        layers.append(line(*data, line_dash=theme.dash(index)))
        if dot_size:
            layers.append(dots(*data, size=dot_size))
    return layers


def chart(
    layers: Iterable[Any], height: int, legend: Mapping[str, Any] = LEGEND, /, **options: Any
) -> hv.Overlay:
    """Lay the layers over each other in a `frame`, with the legend to the right by default."""
    framed = theme.frame(height, **{**legend, **options})
    return theme.with_options(hv.Overlay(list(layers)), **framed)


def unit_square_chart(layers: Iterable[Any], title: str) -> hv.Overlay:
    """Return a chart of images and points along `UNIT_AXES`."""
    limits = (-0.02, 1.02)
    return chart(layers, 430, BELOW, title=title, show_grid=False, xlim=limits, ylim=limits)


def in_metres(**labels: str) -> list[hv.Dimension]:
    return [hv.Dimension(name, label=label, unit="m") for name, label in labels.items()]


def field_map(image: hv.Image, top: float, labels: tuple[str, str, str]) -> hv.Image:
    """Colour an image from 0 to `top`. Its tooltip has the `labels` of both axes and of the value."""
    colours = {"cmap": SURFACE_COLOURS, "clim": (0, top), "colorbar": True, "clabel": labels[2]}
    return image.opts(**colours, **hovering(map_rows(*labels)))


def log_limits(values: ArrayLike, factor: float = 2.0) -> tuple[float, float]:
    """Return the ends of a logarithmic axis that reaches `factor` beyond the positive values."""
    positive = np.extract(np.greater(values, 0), values)
    if not positive.size:
        return np.nan, np.nan
    return float(positive.min()) / factor, float(positive.max()) * factor


def selector(name: str, plots: Mapping[str, hv.Overlay]) -> hv.HoloMap:
    """Return a drop-down list of plots, in their order, which also works in an exported page."""
    for title, plot in plots.items():
        theme.with_options(plot, title=as_title(title), framewise=True)
        for layer in plot.traverse(specs=[hv.Element]):
            if not hv.Store.lookup_options("bokeh", layer, "norm").kwargs.get("framewise"):
                theme.with_options(layer, framewise=True)
    return hv.HoloMap(dict(plots), kdims=[hv.Dimension(name, values=list(plots))], sort=False)


def as_title(text: str) -> str:
    """Escape the braces in a title, which HoloViews would take for fields."""
    return theme.plain(text).replace("{", "{{").replace("}", "}}")
