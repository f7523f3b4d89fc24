"""Linked views of the front, and the design behind a point that is picked. They need no kernel."""

from pathlib import Path
from typing import Any

import numpy as np
from bokeh.layouts import column
from bokeh.models import CDSView, ColumnDataSource, CustomJS, IndexFilter, PreText, Slider

from workbench.study.space.variables import Choice
from workbench.views import bokeh_parts
from workbench.views.explorer.samples import MOST_INPUTS
from workbench.views.front.designs import FRONT, Designs
from workbench.views.theme import plain
from workbench.views.tooltips import hover_tool, number

_ACROSS, _MOST_COMPARED = 3, 4
_HINT = "Click a point to see its design."
_PICKING = (
    "No evaluation within the limits beats a point of the front in every objective. Click a point "
    "for its design; shift-click or drag to compare several. Far worse points lie out of view."
)
_PARALLEL = (
    "Each line is a design of the front. An objective's axis spans the front, and a variable's "
    "spans its bounds. Where the lines bunch together, all good designs agree."
)


def picker(designs: Designs) -> Any:
    if not len(designs.values):
        return bokeh_parts.note("No evaluation has succeeded.")
    data = {f"f{i}": values for i, values in enumerate(designs.values.T)}
    source = ColumnDataSource(data | {"title": designs.titles}, name="designs")
    plots = [_pair_plot(designs, source, pair) for pair in designs.pairs]
    parts = bokeh_parts.in_rows(plots, _ACROSS)
    parts += [bokeh_parts.note(_PICKING), *_details(designs, source, plots[0])]
    if designs.front_size:
        parts += [_parallel_coordinates(designs, source), bokeh_parts.note(_PARALLEL)]
    return column(parts, **bokeh_parts.WIDE)


def _pair_plot(designs: Designs, source: ColumnDataSource, pair: tuple[int, int]) -> Any:
    (across, up), is_alone = (designs.axes[i] for i in pair), len(designs.pairs) == 1
    options: dict[str, Any] = {"active_drag": "box_select", "toolbar_location": "above"}
    options |= {"tools": "box_select,tap,pan,zoom_in,zoom_out,reset", "name": "front"}
    for name, axis in (("x", across), ("y", up)):
        scale = "log" if axis.is_log else "linear"
        options |= {f"{name}_range": axis.limits, f"{name}_axis_type": scale}
    plot = bokeh_parts.new_figure(430 if is_alone else 340, across.label, up.label, **options)
    if is_alone:
        plot.line(*designs.staircase(), color=FRONT.colour, alpha=0.5)
    marks = [
        plot.scatter(
            *(f"f{i}" for i in pair),
            source=source,
            view=CDSView(filter=IndexFilter(rows.tolist())),
            size=9 if look is FRONT else 5,
            color=look.colour,
            nonselection_alpha=0.6,
            legend_label=look.label,
            **bokeh_parts.SELECTED,
        )
        for look, rows in designs.kinds.items()
    ]
    plot.toolbar.tools[0].renderers = plot.toolbar.tools[1].renderers = marks
    values = [(plain(name), number(f"f{i}")) for i, name in enumerate(designs.names)]
    plot.add_tools(hover_tool(marks, [("", "@{title}"), *values]))
    return bokeh_parts.with_legend(plot, "below", orientation="horizontal", location="left")


def _details(designs: Designs, source: ColumnDataSource, plot: Any) -> list[Any]:
    """Return a slider along the front, and the text of what is picked: at first a balanced design."""
    count, texts = designs.front_size, designs.texts
    kinds = np.empty(len(designs.titles), object)
    for look, rows in designs.kinds.items():
        kinds[rows] = look.label
    first = designs.balanced if count else 0
    source.selected.indices = [first] * bool(count)
    details = PreText(disable_math=True, styles={"overflow-x": "auto"}, **bokeh_parts.WIDE)
    slider = Slider(
        title="point of the front", start=1, end=max(count, 2), value=first + 1, visible=count > 1
    )
    shared = {"source": source, "details": details, "slider": slider, "count": count}
    shared |= {"names": list(texts), "texts": list(texts.values()), "titles": designs.titles}
    shared |= {"kinds": kinds.tolist(), "most": _MOST_COMPARED, "hint": _HINT}
    script = Path(__file__).with_name("picker.js").read_text(encoding="utf-8")
    source.selected.js_on_change("indices", write := CustomJS(args=shared, code=script))
    plot.js_on_change("inner_width", write)  # for the first text, once the plot is laid out
    move = CustomJS(args={"source": source}, code="source.selected.indices = [this.value - 1]")
    slider.js_on_change("value", move)
    return [slider, details]


def _parallel_coordinates(designs: Designs, source: ColumnDataSource) -> Any:
    count, space = designs.front_size, designs.space
    shown = range(min(len(space.names), MOST_INPUTS))
    front = np.hstack([designs.values, designs.points[:, shown]])[:count]
    size = len(designs.names)
    low = np.append(front[:, :size].min(axis=0), space.low[shown])
    high = np.append(front[:, :size].max(axis=0), space.high[shown])
    is_log = np.append([axis.is_log for axis in designs.axes], space.is_log[shown])
    placed = np.vstack([low, high, front])
    placed[:, is_log] = np.log(placed[:, is_log])
    spans = placed[1] - placed[0]
    heights = np.where(spans > 0, (placed[2:] - placed[0]) / np.where(spans > 0, spans, 1), 0.5)
    others: list[list[float]] = [[]] * (len(designs.titles) - count)
    source.data["stations"] = [list(range(len(low)))] * count + others
    source.data["heights"] = heights.round(3).tolist() + others
    variables = [None] * size + [space.variables[each] for each in shown]
    options = [list(map(plain, it.labels)) if isinstance(it, Choice) else [] for it in variables]
    names = map(plain, designs.names + space.names[: len(shown)])
    alpha, front_only = float(np.clip(25 / count, 0.1, 0.6)), IndexFilter(list(range(count)))
    lines = {"source": source, "view": CDSView(filter=front_only), "color": FRONT.colour}
    lines |= {"alpha": alpha, "nonselection_alpha": alpha / 2, "selection_line_width": 3}
    axes = list(zip(names, low, high, options, strict=True))
    plot = bokeh_parts.parallel_plot(320, axes, lines, name="parallel")
    plot.toolbar.tools[0].renderers = plot.renderers[:1]
    return plot
