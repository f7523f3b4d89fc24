"""A table's experiments, with the suggested ones beside them."""

import itertools
from typing import Any

import numpy as np
from bokeh.models import Span

from workbench.core.jit import Floats
from workbench.laboratory.experiments import Experiments
from workbench.laboratory.planning import Suggestions
from workbench.study.space.variables import Choice
from workbench.views.bokeh_parts import MODEL_COLOUR, name_ticks, new_figure, with_legend
from workbench.views.theme import FAILED, INK, plain
from workbench.views.tooltips import hover_tool, number

_SUGGESTED, _GREY = "#009E73", "#A7B0BA"


def progress(experiments: Experiments, plan: Suggestions, name: str) -> Any:
    """Draw one result by the rows' numbers, with its limits and the best so far."""
    goal, ids = experiments.goal, experiments.ids
    if ids is None or ids.dtype.kind not in "iuf" or not ids.is_monotonic_increasing:
        ids = experiments.points.index.to_series(name="row of the file")
    numbers, plot = ids.to_numpy(float), new_figure(330, plain(ids.name), plain(name), tools="")
    after = numbers.max() + 1 + np.arange(len(plan.rows))
    _draw(plot, experiments, plan, name, numbers, after)
    if name in goal.objectives and len(experiments.means):
        values = goal.signs[name] * experiments.means[name].reindex(experiments.points.index)
        best = goal.signs[name] * np.fmin.accumulate(values.to_numpy())
        plot.step(numbers, best, mode="after", color=INK, line_width=2, legend_label="best so far")
    for end in filter(np.isfinite, goal.limits.get(name, ())):
        plot.add_layout(Span(location=end, dimension="width", line_color=INK, line_dash="dashed"))
    plot.xaxis.ticker.min_interval = 1
    return with_legend(plot, "below", orientation="horizontal")


def trade_offs(experiments: Experiments, plan: Suggestions) -> list[Any]:
    """Draw a plot for each pair of objectives."""
    plots, results = [], experiments.results
    for across, up in itertools.combinations(experiments.goal.objectives, 2):
        plot = new_figure(400, plain(across), plain(up), tools="")
        tried, suggested = results[across].to_numpy(), plan.means[across].to_numpy()
        _draw(plot, experiments, plan, up, tried, suggested)
        rings = {"size": 13, "fill_color": None, "line_color": INK, "legend_label": "best"}
        plot.scatter(experiments.best[across].to_numpy(), experiments.best[up].to_numpy(), **rings)
        plots.append(with_legend(plot, "below", orientation="horizontal"))
    return plots


def by_variable(experiments: Experiments, plan: Suggestions, name: str, most: int) -> list[Any]:
    """Draw one result against each variable that varies."""
    space, plots = experiments.cube.space, []
    rng = np.random.default_rng(0)
    for column in np.flatnonzero(space.low < space.high)[:most]:
        scale = "log" if space.is_log[column] else "linear"
        plot = new_figure(260, plain(space.names[column]), plain(name), tools="", x_axis_type=scale)
        tried, suggested = experiments.rows[:, column], plan.rows[:, column]
        if isinstance(variable := space.variables[column], Choice):
            tried = tried + rng.uniform(-0.15, 0.1, len(tried))
            suggested = suggested + np.linspace(0.2, 0.35, len(suggested))
            name_ticks(plot.xaxis, [plain(option) for option in variable.options])
            plot.x_range.start, plot.x_range.end = -0.5, len(variable.options) - 0.5
        _draw(plot, experiments, plan, name, tried, suggested)
        plot.legend.visible = False
        plot.yaxis.visible = bool(experiments.results[name].count())
        plots.append(plot)
    return plots


def _draw(
    plot: Any, experiments: Experiments, plan: Suggestions, name: str, tried: Floats, new: Floats
) -> None:
    """Draw the tried and suggested rows. Those with no value of `name` stand under all the others."""
    values = experiments.results[name].mask(experiments.failed).to_numpy()
    means, margins = plan.means[name].to_numpy(), 1.96 * plan.deviations[name].to_numpy()
    heights = np.concatenate([values, means - margins, means + margins])
    heights = heights[np.isfinite(heights)] if np.isfinite(heights).any() else np.zeros(1)
    foot = heights.min() - 0.06 * np.ptp(heights)
    failed, has_value = experiments.failed.to_numpy(), np.isfinite(values)
    beyond = (experiments.done & ~experiments.is_met).to_numpy()
    titles = experiments.points.index.map(experiments.title).to_numpy(object)
    for label, rows, style in (
        ("beyond a limit", beyond, {"color": _GREY}),
        ("measured", has_value & ~beyond, {"color": MODEL_COLOUR}),
        ("pending", ~has_value & ~failed, {"color": INK, "fill_color": None}),
        (FAILED.label, failed, {"color": FAILED.colour, "marker": "x", "line_width": 2}),
    ):
        if (rows := rows & np.isfinite(tried)).any():
            data = {"x": tried[rows], "y": np.where(has_value, values, foot)[rows]}
            data["title"] = titles[rows]
            style = style | {"size": 7, "alpha": 0.8, "legend_label": label}
            marks = plot.scatter("x", "y", source=data, **style)
            tips = [("", "@{title}"), *[(plain(name), number("y"))] * bool(has_value[rows].all())]
            plot.add_tools(hover_tool([marks], tips))
    data = {"x": new, "y": np.where(np.isnan(means), foot, means)}
    data["number"] = np.arange(1, len(means) + 1)
    style = {"color": _SUGGESTED, "legend_label": "suggested"}
    plot.segment(new, means - margins, new, means + margins, alpha=0.6, **style)
    marks = plot.scatter("x", "y", source=data, size=11, marker="diamond", **style)
    plot.add_tools(hover_tool([marks], [("suggestion", number("number"))]))
