"""A function of two variables, with the points that a run evaluated."""

import holoviews as hv
import numpy as np
import xarray as xr

from workbench.problems import Problem
from workbench.views.theme import BACKDROP_COLOURS, INK, frame, look


def sampled_landscape(problem: Problem, history: xr.Dataset) -> hv.Overlay:
    first, second = (np.linspace(low, high, 161) for low, high in problem.bounds)
    values = np.array([[problem.fun([a, b]) for a in first] for b in second])
    # Ranks show the valleys as clearly as the peaks.
    ranks = values.argsort(axis=None).argsort().reshape(values.shape) / np.float32(values.size)
    layers = [
        hv.Image((first, second, ranks.astype(np.float32)), ["x₁", "x₂"], "rank").opts(
            cmap=BACKDROP_COLOURS, color_levels=20, clim=(0, 2)
        )
    ]
    label, colour = look(history.method)
    designed = history.step.isin(["design", "restart"])
    for name, rows, style in (
        ("Latin hypercube", designed, {"marker": "square", "color": INK}),
        ("chosen", ~designed, {"color": colour}),
    ):
        part = history.isel(evaluation=rows)
        columns = (*part.x.values.T, part.evaluation.values, part.fun.values)
        points = hv.Points(columns, ["x₁", "x₂"], ["evaluation", "value"], label=name)
        layers.append(points.opts(size=7, line_color="white", tools=["hover"], **style))
    title = f"{label}: best {float(history.fun.min()):.4f}"
    legend = {"legend_position": "bottom", "legend_cols": 2}
    return hv.Overlay(layers).opts(**frame(430, title=title, show_grid=False, **legend))
