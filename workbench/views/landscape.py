"""A function of two variables, with the points that a run evaluated."""

from typing import TYPE_CHECKING

import holoviews as hv
import numpy as np
import xarray as xr

from workbench.views.elements import as_title, chart, dimensions
from workbench.views.theme import BACKDROP_COLOURS, INK, look, plain
from workbench.views.tooltips import hovering, map_rows, number

if TYPE_CHECKING:
    from workbench.problems import Problem

_UNNAMED = ("x0", "x1")  # as in a result's table, and as x is indexed


def sampled_landscape(problem: "Problem", history: xr.Dataset) -> hv.Overlay:
    first, second = (np.linspace(low, high, 161) for low, high in problem.bounds)
    values = np.array([[problem.fun([a, b]) for a in first] for b in second])
    # Ranks show the valleys as clearly as the peaks.
    ranks = values.argsort(axis=None).argsort().reshape(values.shape) / np.float32(values.size)
    across, up = map(plain, history["variable"].values)
    names = dimensions((across, up))
    backdrop = hv.Image((first, second, ranks.astype(np.float32)), names, "rank")
    layers = [backdrop.opts(cmap=BACKDROP_COLOURS, color_levels=20, clim=(0, 2))]
    label, colour = look(history.method)
    designed = history.step.isin(["design", "restart"])
    fields = {across: "x", up: "y", "evaluation": "step", "value": "value"}
    tooltip = hovering([(text, number(field)) for text, field in fields.items()])
    for name, rows, style in (
        ("Latin hypercube", designed, {"marker": "square", "color": INK}),
        ("chosen", ~designed, {"color": colour}),
    ):
        part = history.isel(evaluation=rows)
        columns = (*part.x.values.T, part.evaluation.values, part.fun.values)
        points = hv.Points(columns, names, ["step", "value"], label=name)
        layers.append(points.opts(size=7, line_color="white", **tooltip, **style))
    title = f"{label}: best {float(history.fun.min()):.4f}"
    legend = {"legend_position": "bottom", "legend_cols": 2}
    return chart(layers, 430, legend, title=title, show_grid=False)


def problem_plot(problem: "Problem") -> hv.Overlay:
    centre = problem.bounds.mean(axis=1) if problem.minimizer is None else problem.minimizer
    axes = [np.linspace(low, high, 81) for low, high in problem.bounds[:2]]
    mesh = np.meshgrid(*axes)
    points = np.tile(centre, (mesh[0].size, 1))
    points[:, :2] = np.column_stack([axis.ravel() for axis in mesh])
    values = problem.penalized(0).values(points).reshape(mesh[0].shape)
    where = "the centre" if problem.minimizer is None else "its minimizer"
    title = as_title(problem.name) + f", through {where}" * (problem.dimension > 2)
    if problem.dimension == 1:
        return chart([hv.Curve((axes[0], values), _UNNAMED[0], "value")], 430, {}, title=title)
    image = hv.Image((*axes, values), list(_UNNAMED), "value", rtol=1)
    tooltip = hovering(map_rows(*_UNNAMED, "value"))
    layers = [image.opts(cmap="viridis", cnorm="eq_hist", colorbar=True, **tooltip)]
    if problem.minimizer is not None:
        star = hv.Points([tuple(centre[:2])], list(_UNNAMED))
        layers.append(star.opts(marker="star", size=16, color="white", line_color=INK))
    return chart(layers, 430, {}, title=title)
