"""A model's `plot`."""

from typing import Any

import holoviews as hv
import numpy as np

from workbench.views.elements import band, chart, dimensions, dots, line
from workbench.views.model_output import MOST_SAMPLES, VEIL, ModelOutput
from workbench.views.theme import BELOW, GREY, INK, Look, frame

_MODEL, _DATA = Look("model", "#0072B2"), Look("data", INK)


def model_plot(model: Any, output: int | str) -> hv.Overlay:
    subject = ModelOutput(model, output)
    if len(subject.names) > 2 or any(subject.options) or (subject.low == subject.high).any():
        return _against_observed(subject)
    step = len(subject.values) // MOST_SAMPLES + 1
    points, values = subject.points[::step], subject.values[::step]
    if len(subject.names) == 1:
        x, axes = subject.levels(0, 300), (subject.names[0], subject.target)
        mean, margin = subject.evaluate(x[:, None])
        layers = [band(x, mean, margin, axes, _MODEL, alpha=0.2), line(x, mean, axes, _MODEL)]
        return chart([*layers, dots(points[:, 0], values, axes, _DATA, size=5)], 400, BELOW)
    x, y = subject.levels(0, 101), subject.levels(1, 101)
    grid = np.column_stack([np.tile(x, y.size), y.repeat(x.size)])
    heights = subject.predict(grid)
    plane = dimensions((subject.names[0], subject.names[1]))
    target = hv.Dimension("z", label=subject.target)
    image = hv.Image((x, y, heights.reshape(y.size, x.size)), plane, target, rtol=1)
    veil = hv.Image((x, y, subject.opacity(grid).reshape(y.size, x.size)), plane, "opacity", rtol=1)
    samples = hv.Points((*points.T, values), plane, target)
    return (
        image.opts(
            cmap="viridis", cnorm="eq_hist", colorbar=True, clabel=subject.target, tools=["hover"]
        )
        * veil.opts(cmap=VEIL, clim=(0, 1))
        * samples.opts(color=INK, line_color="white", size=6, tools=["hover"])
    ).opts(**frame(430, show_grid=False, title="The model, faded where no row is near"))


def _against_observed(subject: ModelOutput) -> hv.Overlay:
    (predicted, how), rows = subject.left_out, subject.shown
    axes = f"observed {subject.target}", "predicted from other rows"
    ends = [subject.values.min(), subject.values.max()]
    perfect = line(ends, ends, axes, Look("perfect", GREY), line_dash="dashed")
    marks = dots(subject.values[rows], predicted[rows], axes, _MODEL, size=6, alpha=0.6)
    return (perfect * marks).opts(**frame(title=how, show_legend=False))
