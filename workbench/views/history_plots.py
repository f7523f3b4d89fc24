"""The history of one optimization."""

import heapq
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr

from workbench.study.record.history import goal_of, space_of, without_sources
from workbench.study.space.variables import Choice, Numbers
from workbench.views.elements import chart, dimensions, dots, line, log_limits
from workbench.views.theme import BELOW, FAILED, INFEASIBLE, INK, NO_LEGEND, Look, plain
from workbench.views.tooltips import hovering, number

_FEASIBLE = Look("evaluation", "#0072B2")
_BEST = Look("best so far", INK)
_MOST_TICKS = 8
_LOG_BEYOND = 20  # the ratio of the values' extremes


def objective_of(history: xr.Dataset) -> tuple[str, int]:
    """Return the objective's name, and the sign that turns `history.fun` into it."""
    goal = goal_of(history)
    return goal.name or "value", goal.sign


def _outcomes(history: xr.Dataset) -> dict[Look, Any]:
    """Return a mask of the evaluations for each way in which any has ended."""
    failed = history.status.values != "ok"
    feasible = history.feasible.values if "feasible" in history else ~failed
    kinds = {INFEASIBLE: ~feasible & ~failed, _FEASIBLE: feasible, FAILED: failed}
    return {look: rows for look, rows in kinds.items() if rows.any()}


def convergence(history: xr.Dataset) -> hv.Overlay:
    history = without_sources(history)
    name, sign = objective_of(history)
    axes, count = ("evaluation", plain(name)), history.evaluation.values
    values, best = sign * history.fun.values, sign * history.best.values
    finite = values[~np.isnan(values)] if not np.isnan(values).all() else np.zeros(1)
    worst = np.full(len(count), sign * (sign * finite).max())
    cross = {"marker": "x", "hover_tooltips": [("failed", number("x"))]}
    layers = [
        dots(count[rows], worst[rows], axes, look, **cross)
        if look is FAILED
        else dots(count[rows], values[rows], axes, look, size=5)
        for look, rows in _outcomes(history).items()
    ]
    layers.append(line(count, best, axes, _BEST, interpolation="steps-post"))
    log = bool(0 < _LOG_BEYOND * finite.min() < finite.max())
    limits = {"ylim": log_limits(finite)} if log else {"padding": 0.04}
    return chart(layers, 360, BELOW, logy=log, **limits)


def variable_traces(history: xr.Dataset) -> list[hv.Overlay]:
    """Return a plot for each variable, of its value at each evaluation."""
    history = without_sources(history)
    space, count, plots = space_of(history), history.evaluation.values, []
    points = np.where(space.absent(history.x.values), np.nan, history.x.values)
    markers = {FAILED: "x"}
    for column, (name, variable) in enumerate(zip(space.names, space.variables, strict=True)):
        axes, x = ("evaluation", plain(name)), points[:, column]
        low, high = space.low[column], space.high[column]
        margin = 0.06 * (high - low or 1)
        options: dict[str, Any] = {"ylim": (low - margin, high + margin)}
        if isinstance(variable, Choice):
            options["yticks"] = [(i, plain(label)) for i, label in enumerate(variable.labels)]
        elif space.is_log[column]:
            options = {"logy": True, "ylim": (low / 1.2, high * 1.2)}
        if isinstance(variable, Numbers) and len(variable.options) <= _MOST_TICKS:
            options["yticks"] = [(value, f"{value:g}") for value in variable.options]
        options["title"] = ""  # or a lone layer's label becomes one
        layers = [
            dots(count[rows], x[rows], axes, look, size=5, marker=markers.get(look, "circle"))
            for look, rows in _outcomes(history).items()
        ]
        plots.append(chart(layers, 210, NO_LEGEND, toolbar=None, **options))
    return plots


def timeline(history: xr.Dataset) -> tuple[hv.Overlay, float]:
    """Return a plot with a lane for each worker, and the share of the time that they were busy.

    Pauses between runs of the same journal are cut out.
    """
    history = history.isel(evaluation=np.isfinite(history.started.values + history.seconds.values))
    history = history.sortby("started")
    starts, lengths = history.started.values - history.started.values[:1], history.seconds.values
    idle = starts[1:] - np.maximum.accumulate(starts + lengths)[:-1]
    starts[1:] -= np.cumsum(np.where(idle > max(lengths.max(initial=0), 2.0), idle, 0.0))
    lanes: list[int] = []
    busy: list[tuple[float, int]] = []
    for start, length in zip(starts, lengths, strict=True):
        lanes.append(heapq.heappop(busy)[1] if busy and busy[0][0] <= start else len(busy) + 1)
        heapq.heappush(busy, (start + length, lanes[-1]))
    span = (starts + lengths).max(initial=1e-9)
    units = (("hours", 3600), ("minutes", 60))
    unit, seconds = next((pair for pair in units if span > 5 * pair[1]), ("seconds", 1))
    middle = np.array(lanes)
    columns = (starts / seconds, middle - 0.4, (starts + lengths) / seconds, middle + 0.4)
    data = *columns, history.trial.values, lengths
    corners, details = [*dimensions((unit, "worker")), "end", "top"], ["trial", "seconds"]
    style = {"line_color": "white", "line_width": 0.5, "show_legend": True}
    tooltip, bars = hovering([(name, number(name)) for name in details]), []
    for look, rows in _outcomes(history).items():
        bar = hv.Rectangles(tuple(each[rows] for each in data), corners, details, label=look.label)
        bars.append(bar.opts(color=look.colour, **style, **tooltip))
    ticks = list(range(1, len(busy) + 1, len(busy) // 12 + 1))
    plot = chart(bars, min(150 + 26 * len(busy), 500), BELOW, yticks=ticks, title="")
    return plot, float(lengths.sum() / span / max(len(busy), 1))
