"""A replay of where a run sampled and why, step by step, which needs no kernel."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from bokeh.layouts import column, row
from bokeh.models import ColumnDataSource, CustomJS, Slider
from bokeh.palettes import Category10_10

from workbench.study.record.history import goal_of, space_of
from workbench.study.space.variables import Choice
from workbench.views.bokeh_parts import WIDE, drop_down, name_ticks, new_figure, note, with_legend
from workbench.views.theme import INK, plain
from workbench.views.tooltips import hover_tool

_WHY = {
    "x0": "your own start point",
    "check": "where it had worked, to see if a streak of failures had a common cause",
    "retry": "a point at which an earlier attempt had failed",
    "design": "the opening design, before there is a model",
    "restart": "a new start, since the last search had stalled",
    "fill": "far from all points, since the model had nothing to offer",
    "model minimum": "the model's lowest point near the best one",
    "explore": "near the best point, where the model is unsure",
    "local": "a promising candidate near the best point",
    "global": "a promising candidate from anywhere in the box",
    "difference": "a small step to estimate the gradient",
    "jacobian": "a small step, for the standard errors of the fit",
    "repeat": "the best point again, to measure its noise",
    "chord": "between the best point and a far one, to see if there may be other basins",
    "nearby": "right beside a point that failed, in case that it failed by chance",
    # Only in the histories of earlier releases.
    "front": "the largest expected gain in hypervolume between the ends of the front",
    "jump": "a point of the front with one variable drawn anew",
    "trend": "the bottom of a smoothed model of all points",
    "hop": "other whole numbers or categories than the best point's",
}
_MOST_SHOWN = 5000
_SCRIPT = Path(__file__).with_name("replay.js").read_text(encoding="utf-8")


def replay(history: xr.Dataset) -> Any:
    history = history.isel(evaluation=slice(_MOST_SHOWN))
    space, objectives = space_of(history), goal_of(history).signs
    steps, count, logs = history.step.values.tolist(), history.step.size, space.is_log
    values = history.fun.values.reshape(count, -1) * list(objectives.values())
    columns = [np.log10(x) if log else x for x, log in zip(history.x.values.T, logs, strict=True)]
    labels = [plain("log₁₀ " * bool(log) + n) for n, log in zip(space.names, logs, strict=True)]
    columns, labels = [*columns, *values.T], [*labels, *(plain(n or "value") for n in objectives)]
    captions, failed = (
        list(map(_caption, range(1, count + 1), steps, values)),
        np.isnan(values[:, 0]),
    )
    palette = {step: Category10_10[i % 10] for i, step in enumerate(dict.fromkeys(steps))}
    points = {"x": columns[0], "y": columns[1], "step": steps, "caption": captions}
    points |= {"alpha": np.full(count, 0.8), "colour": [palette[step] for step in steps]}
    source = ColumnDataSource(points | {"marker": np.where(failed, "x", "circle").tolist()})
    current = ColumnDataSource({"x": columns[0][-1:], "y": columns[1][-1:]})
    tools = {"tools": "box_zoom,reset", "toolbar_location": "above"}
    plot = new_figure(400, labels[0], labels[1], title=captions[-1], **tools)
    style = {"marker": "marker", "color": "colour", "alpha": "alpha", "legend_group": "step"}
    marks = plot.scatter("x", "y", source=source, size=8, **style)
    plot.scatter("x", "y", source=current, size=18, fill_color=None, line_color=INK, line_width=2)
    plot.add_tools(hover_tool([marks], [("evaluation", "@{caption}")]))
    kinds = [*space.variables, *objectives]
    names = [list(map(plain, it.labels)) if isinstance(it, Choice) else [] for it in kinds]
    name_ticks(plot.xaxis, names[0])
    name_ticks(plot.yaxis, names[1])
    with_legend(plot, "right")
    slider = Slider(start=1, end=max(count, 2), value=count, title="evaluation", **WIDE)
    slider.disabled = count < 2
    widgets: dict[str, Any] = {"slider": slider, "across": drop_down("across", labels)}
    widgets["up"] = drop_down("up", labels, 1)
    data = {"columns": columns, "labels": labels, "names": names, "captions": captions}
    models = {"source": source, "current": current, "plot": plot}
    update = CustomJS(args=widgets | data | models, code=_SCRIPT)
    for widget in widgets.values():
        widget.js_on_change("value", update)
    source.syncable = current.syncable = False
    legend = " ".join(f"“{step}”: {_WHY[step]}." for step in palette if step in _WHY)
    legend += " A cross is an evaluation that failed." * bool(failed.any())
    return column(row(*widgets.values(), **WIDE), plot, note(legend), **WIDE)


def _caption(number: int, step: str, values: np.ndarray) -> str:
    gave = "failed" if np.isnan(values[0]) else f"gave {', '.join(f'{v:.6g}' for v in values)}"
    return f"{number}: {_WHY.get(step, step)}. It {gave}."
