"""Write a plot to a file. Bokeh's model of it is drawn again by Matplotlib, so no browser is needed."""

import os
import re
from pathlib import Path
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np
from bokeh import models
from matplotlib import colors
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from workbench.files.atomic import replacing
from workbench.support.arguments import require_choice, unknown_name
from workbench.views.theme import FAINT, ensure_theme

_POINTS_PER_PIXEL = 0.7
_MARKERS = {"square": "s", "triangle": "^", "inverted_triangle": "v", "diamond": "D", "hex": "h"}
_MARKERS |= {"star": "*", "x": "X", "cross": "P", "plus": "P"}
_DASHES = {"dashed": [6, 6], "dotted": [2, 4], "dotdash": [2, 4, 6, 4], "dashdot": [6, 4, 2, 4]}
_SETTINGS: Any = {"svg.fonttype": "none", "pdf.fonttype": 42}  # text stays text, as journals ask
_SETTINGS |= {"font.size": 9, "axes.axisbelow": True, "grid.color": FAINT, "legend.frameon": False}
_SETTINGS |= {"lines.scale_dashes": False, "legend.handlelength": 3, "date.converter": "concise"}


def save_figure(figure: Any, path: str | os.PathLike[str], select: Any = None) -> None:
    """Write a plot as SVG, PDF or PNG, in the same colours and dashes, with its legend beside it.

    Parameters
    ----------
    figure
        What any `plot`, `profile` or `figure` of this package returns.
    path
        The file, whose suffix says which format.
    select
        An entry of the plot's drop-down list or slider, or its first words. By default the first.

    Examples
    --------
    >>> import workbench as wb
    >>> wb.save_figure(wb.problems.get("branin").plot(), "branin.pdf")
    """
    path = Path(path).expanduser()
    suffix = require_choice("The file's suffix", path.suffix.lower(), (".svg", ".pdf", ".png"))
    if not isinstance(figure, hv.core.Dimensioned):
        raise TypeError(f"save_figure takes a plot, and not {type(figure).__name__}.")
    if select is not None and not figure.traverse(specs=[hv.HoloMap]):
        raise ValueError("This plot has no list to select from.")
    ensure_theme()
    layout = figure if isinstance(figure, hv.Layout) else hv.Layout([figure])
    plots = [hv.render(_selected(part, select), "bokeh") for part in layout]
    columns = layout.shape[1]
    heights = [(plot.height or 400) / 100 for plot in plots[::columns]]
    with mpl.rc_context(_SETTINGS), replacing(path) as draft:
        sheet = Figure((max(7.5, 4.4 * columns), sum(heights)), dpi=200, layout="constrained")
        grid = sheet.add_gridspec(len(heights), columns, height_ratios=heights)
        for place, plot in enumerate(plots):
            _draw_plot(sheet.add_subplot(grid[place]), plot, is_alone=columns == 1)
        sheet.savefig(draft, format=suffix[1:], bbox_inches="tight")


def _selected(part: Any, select: Any) -> Any:
    if not isinstance(part, hv.HoloMap):
        return part
    entries = {", ".join(map(str, key)): plot for key, plot in part.data.items()}
    for name in sorted(entries, key=lambda name: name != str(select)):
        if select is None or re.match(rf"{re.escape(str(select))}($|[ ,:])", name):
            return entries[name]
    raise ValueError(unknown_name("selection", select, entries))


def _draw_plot(axes: Any, plot: Any, is_alone: bool) -> None:
    drawn = {layer: _draw_layer(axes, plot, layer) for layer in plot.renderers}
    _set_axis(axes.xaxis, axes.set_xscale, axes.set_xlim, plot.xaxis[0], plot.x_range)
    _set_axis(axes.yaxis, axes.set_yscale, axes.set_ylim, plot.yaxis[0], plot.y_range)
    axes.set_title(_text(plot.title.text), loc="left", size=9, weight="bold", wrap=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(bool(plot.xgrid[0].grid_line_color) and not axes.images)
    for bar in (bars := list(plot.select(models.ColorBar))):
        shades = axes.images[0] if axes.images else _colouring(bar.color_mapper, [0])
        scale = axes.figure.colorbar(shades, ax=axes, label=_text(bar.title), format="%.3g")
        scale.minorticks_off()
    if items := [item for legend in plot.legend if legend.visible for item in legend.items]:
        handles = [tuple(drawn[layer] for layer in item.renderers) for item in items]
        place = {"loc": "upper left", "bbox_to_anchor": (1.01, 1), "ncols": len(items) // 20 + 1}
        if bars or not is_alone:
            under = axes.transAxes + ScaledTranslation(0, -0.45, axes.figure.dpi_scale_trans)
            place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "ncols": 2}
            place["bbox_transform"] = under
        axes.legend(handles, [_text(item.label.value) for item in items], **place)


def _set_axis(target: Any, set_scale: Any, set_ends: Any, axis: Any, span: Any) -> None:
    target.set_label_text(_text(axis.axis_label))
    if isinstance(span, models.FactorRange):
        target.set_ticks(range(len(span.factors)), map(_text, span.factors))
    elif not isinstance(axis, models.DatetimeAxis):
        set_scale("log" if isinstance(axis, models.LogAxis) else "linear")
        if isinstance(axis.ticker, models.FixedTicker):
            names = (axis.major_label_overrides.get(at, f"{at:g}") for at in axis.ticker.ticks)
            target.set_ticks(axis.ticker.ticks, map(_text, names))
            target.minorticks_off()
        set_ends(*(end if np.isfinite(end) else None for end in (span.start, span.end)))
    target.set_tick_params(rotation=90 * (axis.major_label_orientation not in ("horizontal", 0)))


def _draw_layer(axes: Any, plot: Any, layer: Any) -> Any:
    """Draw one of Bokeh's renderers, and return what stands for it in a legend."""
    glyph = getattr(layer, "glyph", layer)

    def get(name: str, default: Any = None) -> Any:
        """Look up a property's column, and turn categories into places and numbers into colours."""
        spec = getattr(glyph, name, default)
        column, value = getattr(spec, "field", spec), getattr(spec, "value", spec)
        if isinstance(column, str) and glyph is not layer:
            value = layer.data_source.data.get(column, value)
        if factors := getattr(getattr(plot, f"{name}_range", None), "factors", None):
            return np.array([list(factors).index(each) for each in value])
        if isinstance(mapper := getattr(spec, "transform", None), models.ColorMapper):
            return _colouring(mapper, value).to_rgba(np.asarray(value))
        return value

    fill, edge = (
        colors.to_rgba_array(
            "none" if (colour := get(f"{part}_color")) is None else colour, get(f"{part}_alpha")
        )
        for part in ("fill", "line")
    )
    width, dashes = _POINTS_PER_PIXEL * get("line_width", 1), get("line_dash")
    dashes = _DASHES.get(dashes) if isinstance(dashes, str) else dashes
    style = (0, [_POINTS_PER_PIXEL * each for each in dashes]) if dashes else "-"
    stroke = {"color": edge[0] if len(edge) else "none", "linewidth": width, "linestyle": style}
    paint = {"facecolor": fill, "edgecolor": edge, "linewidth": width}
    match type(glyph).__name__:
        case "Line":
            return axes.plot(get("x"), get("y"), **stroke)[0]
        case "Span":
            rule = axes.axhline if glyph.dimension == "width" else axes.axvline
            return rule(glyph.location, **stroke)
        case "Segment":
            return axes.plot([get("x0"), get("x1")], [get("y0"), get("y1")], **stroke)[0]
        case "MultiLine":
            paths = map(np.column_stack, zip(get("xs"), get("ys"), strict=True))
            return axes.add_collection(LineCollection(list(paths), **stroke))
        case "Patch":
            return axes.fill(get("x"), get("y"), color=fill[0], linewidth=0)[0]
        case "Scatter":
            areas = (_POINTS_PER_PIXEL * np.asarray(get("size"))) ** 2
            marker = _MARKERS.get(get("marker"), "o")
            return axes.scatter(get("x"), get("y"), areas, marker=marker, zorder=2, **paint)
        case "Quad" | "Rect":  # the latter is a cell of a heat map
            left, bottom = get("left", get("x", 0) - 0.5), get("bottom", get("y", 0) - 0.5)
            wide, high = get("right", left + 1) - left, get("top", bottom + 1) - bottom
            return axes.bar(left + wide / 2, high, wide, bottom, **paint)[0]
        case "Image":
            (x,), (y,), (dw,), (dh,), (image,) = map(get, ("x", "y", "dw", "dh", "image"))
            shades = _colouring(glyph.color_mapper, image)
            place = {"extent": (x, x + dw, y, y + dh), "origin": "lower", "aspect": "auto"}
            return axes.imshow(image, shades.cmap, shades.norm, alpha=get("global_alpha"), **place)
        case "Text":
            font = {"color": get("text_color"), "ha": get("text_align"), "va": "center", "size": 8}
            for x, y, text in zip(get("x"), get("y"), get("text"), strict=True):
                axes.text(x, y, _text(text), **font)
            return None
    raise ValueError(f"save_figure cannot draw a layer of Bokeh's kind {type(glyph).__name__}.")


def _colouring(mapper: Any, values: Any) -> ScalarMappable:
    scale = colors.LogNorm if isinstance(mapper, models.LogColorMapper) else colors.Normalize
    norm: Any = scale(mapper.low, mapper.high)
    if isinstance(mapper, models.EqHistColorMapper):
        levels = np.unique(np.nanquantile(values, np.linspace(0, 1, len(mapper.palette))))
        norm = colors.BoundaryNorm(levels, len(mapper.palette)) if len(levels) > 1 else norm
    return ScalarMappable(norm, colors.ListedColormap(mapper.palette))


def _text(text: Any) -> str:
    """Return a text with its dollar signs escaped, which Matplotlib would take for a formula."""
    return str(text or "").replace("\u200b", "").replace("$", r"\$")
