"""The plots that a model's `plot` method returns."""

from typing import Any

import holoviews as hv
import numpy as np

from workbench.views.elements import band, chart, dimensions, dots, line
from workbench.views.model_output import MOST_SAMPLES, VEIL, ModelOutput
from workbench.views.theme import BELOW, GREY, INK, NO_LEGEND, Look
from workbench.views.tooltips import hovering, map_rows, number

_MODEL, _DATA = Look("model", "#0072B2"), Look("data", INK)


def model_plot(model: Any, output: int | str | None) -> hv.Overlay:
    if output is None and getattr(model, "_curve", None):
        return _left_out_curves(model)
    subject = ModelOutput(model, output or 0)
    if len(subject.names) > 2 or any(subject.options) or (subject.low == subject.high).any():
        return _against_observed(subject)
    step = len(subject.values) // MOST_SAMPLES + 1
    points, values = subject.points[::step], subject.values[::step]
    if len(subject.names) == 1:
        x = np.linspace(subject.low[0], subject.high[0], 300)
        axes = subject.names[0], subject.target
        mean, margin = subject.evaluate(x[:, None])
        layers = [band(x, mean, margin, axes, _MODEL, alpha=0.2), line(x, mean, axes, _MODEL)]
        return chart([*layers, dots(points[:, 0], values, axes, _DATA, size=5)], 400, BELOW)
    x, y = np.linspace(subject.low, subject.high, 101).T
    grid = np.column_stack([np.tile(x, y.size), y.repeat(x.size)])
    heights = subject.predict(grid)
    *plane, target = dimensions(labels := [*subject.names, subject.target])
    image = hv.Image((x, y, heights.reshape(y.size, x.size)), plane, target, rtol=1)
    veil = hv.Image((x, y, subject.opacity(grid).reshape(y.size, x.size)), plane, "opacity", rtol=1)
    samples = hv.Points((*points.T, values), plane, target)
    rows = [(label, number(name)) for label, name in zip(labels, "xyz", strict=True)]
    image.opts(cmap="viridis", cnorm="eq_hist", colorbar=True, clabel=subject.target)
    layers = [image.opts(**hovering(map_rows(labels[0], labels[1], "model")))]
    layers.append(veil.opts(cmap=VEIL, clim=(0, 1)))
    layers.append(samples.opts(color=INK, line_color="white", size=6, **hovering(rows)))
    return chart(layers, 430, {}, show_grid=False, title="The model, faded where no row is near")


def _against_observed(subject: ModelOutput) -> hv.Overlay:
    (predicted, how), rows = subject.left_out, subject.shown
    axes = f"observed {subject.target}", "predicted from other rows"
    ends = [subject.values.min(), subject.values.max()]
    perfect = line(ends, ends, axes, Look("perfect", GREY), line_dash="dashed")
    marks = dots(subject.values[rows], predicted[rows], axes, _MODEL, size=6, alpha=0.6)
    return chart([perfect, marks], 400, NO_LEGEND, title=how)


def _left_out_curves(model: Any) -> hv.Overlay:
    values = model._sample.values
    misses = model.loo_residuals().reshape(values.shape)
    errors = np.linalg.norm(misses / model._curve.units, axis=1)
    ranked = np.argsort(errors)[: np.isfinite(errors).sum()]
    x, axes, layers = np.arange(values.shape[1]), ("point of the curve", "value"), []
    margin = 1.96 * np.sqrt(np.nanmean(misses**2, axis=0))
    median, worst = ranked[len(ranked) // 2], ranked[-1]
    for name, row, colour in (("median", median, _MODEL.colour), ("worst", worst, "#D55E00")):
        look, predicted = Look(f"{name} fit (row {row})", colour), values[row] - misses[row]
        layers.append(band(x, predicted, margin, axes, look, alpha=0.2))
        layers.append(line(x, predicted, axes, look))
        layers.append(line(x, values[row], axes, _DATA, line_dash="dashed", line_width=1))
    title = "Predicted from other rows, with the 95% band of their errors"
    return chart(layers, 400, BELOW, title=title)
