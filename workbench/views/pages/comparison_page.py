"""The report of a comparison."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import xarray as xr
from bokeh.layouts import column
from bokeh.models import CustomJS, Select

from workbench.views.bokeh_parts import WIDE
from workbench.views.comparison_plots import by_problem, comparison_curves, profile_plots, summary
from workbench.views.elements import as_title
from workbench.views.html import table
from workbench.views.pages.bokeh_page import figure_page, section
from workbench.views.theme import ensure_theme, plain


def render_comparison(data: xr.Dataset, faults: Sequence[str]) -> str:
    ensure_theme()
    versions = ", ".join(f"{name} {number}" for name, number in json.loads(data.versions).items())
    made = {"Seed": data.seed, "Versions": versions, "Machine": data.machine}
    parts = [
        summary(data, faults),
        section(
            "Best value against evaluations",
            "Means over the trials, with 95% bands. Lower is better, and d is the number of variables. "
            "Click a legend entry to mute it.",
        ),
        _choice("Problem", comparison_curves(data)),
        section(
            "Data profile",
            "The share of runs that are solved within a budget. A run is solved to 0.1 when a tenth is "
            "left of the gap between a typical first value and the lowest known. Higher is better.",
        ),
        _choice("Accuracy", profile_plots(data, "data")),
        section(
            "Performance profile",
            "The share of runs that are solved within a multiple of the evaluations that the quickest "
            "method needed in the same trial.",
        ),
        _choice("Accuracy", profile_plots(data, "performance")),
        section(
            "Problem by problem",
            "The mean best value at the end. Below it is the difference from the first method in the "
            "same trials, with its 95% Student interval. A difference is clear if that excludes zero, "
            "which one in twenty does by chance.",
        ),
        by_problem(data),
        section("How this was made"),
        table(("Made", data.created), made.items()),
    ]
    return figure_page("A comparison of optimizers", parts)


def _choice(name: str, plots: Mapping[str, hv.Overlay]) -> Any:
    """A drop-down list that needs no kernel. Only the chosen figure is laid out."""
    figures = [hv.render(plot.opts(title=as_title(title))) for title, plot in plots.items()]
    options = [(str(index), plain(title)) for index, title in enumerate(plots)]
    select = Select(title=name, value="0", options=options, visible=len(options) > 1)
    shown = column(figures[0], **WIDE)
    change = CustomJS(
        args={"shown": shown, "figures": figures}, code="shown.children = [figures[+this.value]]"
    )
    select.js_on_change("value", change)
    return column(select, shown, **WIDE)
