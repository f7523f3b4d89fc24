"""The report of `workbench optimize`."""

from typing import Any

import holoviews as hv
import xarray as xr
from markupsafe import Markup

from workbench.study.record.history import without_sources
from workbench.study.result import BaseResult
from workbench.views import history_plots
from workbench.views.bokeh_parts import in_rows
from workbench.views.calibration.page import calibration_parts
from workbench.views.explorer.replay import replay
from workbench.views.front.designs import Designs
from workbench.views.front.picker import picker
from workbench.views.front.plots import hypervolume_plot, hypervolume_text
from workbench.views.html import table
from workbench.views.pages.bokeh_page import figure_page, section
from workbench.views.result_summary import summary_html
from workbench.views.source_plots import source_plots
from workbench.views.theme import ensure_theme

_ACROSS, _MOST_VARIABLES, _MOST_REASONS, _TRIALS_NAMED = 3, 30, 30, 12


def render_study(result: BaseResult, title: str) -> str:
    ensure_theme()
    history = result.history
    traces = [hv.render(plot) for plot in history_plots.variable_traces(history)[:_MOST_VARIABLES]]
    timeline, busy = history_plots.timeline(history)
    workers = f"The workers were busy {busy:.0%} of the time. Pauses between runs are cut out."
    parts: list[Any] = [
        Markup(summary_html(result)),
        *calibration_parts(result),
        *(front_sections(result) if "objective" in history.dims else _convergence(result)),
        *_sources(result),
        section("Variables", "A variable whose points close in on one value has been settled."),
        *in_rows(traces, _ACROSS),
        section("Replay", "Where each evaluation was made, and why there."),
        replay(without_sources(history)),
        *_failures(history),
        section("Timeline", workers),
        hv.render(timeline),
    ]
    return figure_page(title, parts)


def _convergence(result: BaseResult) -> list[Any]:
    text = "Every evaluation's value, and the best so far that is within the limits."
    return [section("Convergence", text), hv.render(history_plots.convergence(result.history))]


def _sources(result: BaseResult) -> list[Any]:
    plots = [hv.render(plot) for plot in source_plots(result.history)]
    text = "A source is of use if its points lie near a rising line, whatever its slope."
    return [section("Sources", text), *in_rows(plots, 2)] if plots else []


def _failures(history: xr.Dataset) -> list[Markup]:
    trials: dict[str, list[str]] = {}
    for reason, trial in zip(history.reason.values, history.trial.values, strict=True):
        if reason:
            trials.setdefault(reason, []).append(f"{trial:04d}")
    if not trials:
        return [section("Failures", "No evaluation failed.")]
    common = sorted(trials.items(), key=lambda item: -len(item[1]))[:_MOST_REASONS]
    rows = [
        (reason, len(ids), " ".join(ids[:_TRIALS_NAMED]) + " …" * (len(ids) > _TRIALS_NAMED))
        for reason, ids in common
    ]
    failed = sum(map(len, trials.values()))
    text = f"{failed} of {history.trial.size} failed. Their folders have the logs."
    return [section("Failures", text), table(("Reason", "Count", "Folders"), rows)]


def front_sections(result: BaseResult) -> list[Any]:
    """Return the parts of the page that show a run with several objectives."""
    text = "Along the front, one objective improves only at the cost of another."
    return [
        section("Trade-off", text),
        picker(Designs(result)),
        section("Hypervolume", hypervolume_text(result.history)),
        hv.render(hypervolume_plot(result.history)),
    ]
