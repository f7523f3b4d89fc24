"""The report of a comparison."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import xarray as xr
from bokeh.layouts import column
from bokeh.models import ColumnDataSource, CustomJS, Range1d

from workbench.compare.ranks import runs_needed
from workbench.views import comparison_plots as plots
from workbench.views.bokeh_parts import WIDE, drop_down, new_figure, with_legend
from workbench.views.html import table
from workbench.views.pages.bokeh_page import figure_page, section
from workbench.views.theme import dash, plain
from workbench.views.tooltips import hover_tool, number

_PROFILES = {
    "Data profile": "The share of runs that are solved within a budget. A run is solved to 0.1 when a "
    "tenth is left of the gap between a typical first value and the lowest known. Higher is better.",
    "Performance profile": "The share of runs that are solved within a multiple of the evaluations "
    "that the quickest method needed in the same trial.",
    "ECDF of runtimes": "COCO's measure: the share of 51 targets, from 100 down to 1e-8 above the "
    "minimum, that the runs reach within a budget.",
}


def render_comparison(data: xr.Dataset, faults: Sequence[str]) -> str:
    versions = ", ".join(f"{name} {number}" for name, number in json.loads(data.versions).items())
    made = {"Seed": int(data.seed), "Versions": versions}
    made |= {"Commit": data.commit, "Machine": data.machine}
    needed = runs_needed(data.sizes["problem"] * (data.sizes["optimizer"] - 1))
    parts = [
        plots.summary(data, faults),
        section("All pairs", "An exact test of the paired ranks, with Holm's correction."),
        plots.all_pairs(data),
        section(
            "Gap to the minimum",
            "Medians over the trials, with their quartiles as a band. Lower is better, and "
            "d is the number of variables. Click a legend entry to mute it.",
        ),
        _choice("Problem", plots.gap_lines(data), data),
    ]
    for title, text in _PROFILES.items():
        lines = plots.profile_lines(data, title.split()[0].lower(), None)
        parts += [section(title, text), _choice("Accuracy", lines, data)]
    parts += [
        section(
            "Problem by problem",
            "The mean gap at the end. Below it is the difference from the first method in the same "
            "trials. Intervals and p are corrected for the number of cells, and with fewer than "
            f"{needed} trials no cell can be clear.",
        ),
        plots.by_problem(data),
        section("How this was made"),
        table(("Made", data.created), made.items()),
    ]
    return figure_page("A comparison of optimizers", parts)


def _choice(name: str, choices: Mapping[str, plots.LinePlot], data: xr.Dataset) -> Any:
    """Return one figure, whose numbers a drop-down list replaces. It needs no kernel."""
    states = [
        {"x": x, **{f"y{i}_{k}": row for i, rows in enumerate(y) for k, row in enumerate(rows)}}
        for *_, x, y in choices.values()
    ]
    titles, (axes, scales, _, y) = list(map(plain, choices)), next(iter(choices.values()))
    kinds = {f"{axis}_axis_type": "log" for axis in "xy" if scales.get(f"log{axis}")}
    plot = new_figure(450, *axes, title=titles[0], tools="", **kinds)
    plot.y_range = Range1d(*scales["ylim"]) if "ylim" in scales else plot.y_range
    source = ColumnDataSource(states[0])
    for i, (label, colour) in enumerate(plots.as_typed(data)):
        label = plain(label)
        style = {"source": source, "color": colour, "legend_label": label, "muted_alpha": 0.03}
        if y.shape[1] > 1:
            plot.varea("x", f"y{i}_1", f"y{i}_2", alpha=0.08, **style)
        line = plot.line("x", f"y{i}_0", line_width=2, line_dash=dash(i), **style)
        tips = [(label, ""), (axes[0], number("x")), (axes[1], number(f"y{i}_0"))]
        plot.add_tools(hover_tool([line], tips))
    with_legend(plot, "below", click_policy="mute", ncols=min(len(y), 3), location="center")
    plot.legend.spacing = 14
    select = drop_down(name, titles)
    known = {"source": source, "states": states, "title": plot.title, "titles": titles}
    code = "source.data = states[+this.value]; title.text = titles[+this.value]"
    select.js_on_change("value", CustomJS(args=known, code=code))
    return column(select, plot, **WIDE)
