"""The fit over the measurements, its residuals, and the parameters with their errors."""

import math
from typing import Any

import holoviews as hv
import numpy as np

from workbench.calibration.fit import CalibrationFit
from workbench.calibration.summary import parameter_texts
from workbench.core.jit import Floats, Indices
from workbench.study.result import BaseResult
from workbench.views.elements import Axes, band, chart, dimensions, dots, line
from workbench.views.theme import BELOW, FAILED, INK, NO_LEGEND, Look, plain
from workbench.views.tooltips import number

MOST_SERIES, MOST_POINTS = 8, 2000
_MEASURED, _FITTED = Look("measured", INK), Look("fit", "#0072B2")
_BANDS = {  # with their opacities
    "prediction": (Look("95% of measurements (prediction)", "#56B4E9"), 0.22),
    "confidence": (Look("95% for the curve (confidence)", "#0072B2"), 0.35),
}
_RESIDUAL, _ESTIMATE = Look("residual", INK), Look("estimate, with its 95% interval", "#0072B2")
_OTHER, _NO_ERROR = Look("other fits", "#009E73"), Look("no error bar", FAILED.colour)


def calibration_plot(result: BaseResult) -> hv.Layout:
    fit = CalibrationFit(result.history)
    rows = [*series_plots(fit), [parameter_plot(fit, result)]]
    layout = hv.Layout([plot for row in rows for plot in row]).cols(len(rows[0]))
    return layout.opts(shared_axes=False, toolbar=None, sizing_mode="stretch_width")


def series_plots(fit: CalibrationFit) -> list[list[hv.Overlay]]:
    """Return rows with each quantity's fit, if the measurements are known, and its residuals."""
    misfit, size = fit.misfit, fit.vector.size
    residuals, (fitted, margins) = np.full(size, np.nan), fit.curve()
    residuals[misfit.used(size)] = misfit.in_sigmas(fitted)
    at = np.arange(size) if misfit.at is None else misfit.at
    plots, thinned = [], []
    for name, every in list(misfit.places(size).items())[:MOST_SERIES]:
        stride = max(math.ceil(every.size / MOST_POINTS), 1)
        rows: Indices = every[at[every].argsort(kind="stable")][::stride]
        x: Any = (at[rows] * 1e3).astype("datetime64[ms]") if misfit.dates else at[rows]
        across = plain(misfit.key or ("date" if misfit.dates else "measurement"))
        thinned.append(f"1 in {stride} of {every.size:,} points" * (stride > 1))
        up = "residual" + " / sigma" * (misfit.sigma is not None)
        up = plain(f"{name}: {up}") if name and misfit.measured is None else up
        plots.append([_residual_plot(x, residuals[rows], (across, up))])
        if misfit.measured is not None:
            measured, axes = misfit.measured[rows], (across, plain(name or "value"))
            shown = {kind: margin[rows] for kind, margin in margins.items()}
            plots[-1].insert(0, _fit_plot(x, measured, fitted[rows], shown, axes))
        plots[-1][0].opts(title=thinned[-1])
    if len(plots) == 1:  # a single quantity has the page's width for each of its plots
        return [[plot] for plot in plots[0]]
    if misfit.measured is not None:
        bands = "95% bands: light for measurements, dark for the curve"
        plots[0][0].opts(title=f"{bands}. {thinned[0]}".strip(". "))
    for row in plots:
        for plot in row:
            plot.opts(height=220, show_legend=False, toolbar=None)
    return plots


def parameter_plot(fit: CalibrationFit, result: BaseResult) -> hv.Overlay:
    """Draw each parameter's place between its bounds."""
    space, axes = fit.space, ("place between the bounds", " ")
    columns = np.flatnonzero(space.low < space.high)
    heights, texts = -np.arange(columns.size), list(parameter_texts(result).items())
    margins = np.full(len(space.names), np.nan)
    margins[fit.real] = fit.quantile * fit.deviations
    margins, places = margins[columns], fit.shares[fit.row, columns]
    has_error = np.isfinite(margins)
    ends = (places - margins).clip(0), heights, (places + margins).clip(max=1), heights
    bars = hv.Segments(tuple(end[has_error] for end in ends), [*dimensions(axes), "x1", "y1"])
    layers = [bars.opts(color=_ESTIMATE.colour, line_width=3)]
    tip = {"hover_tooltips": [("parameter", number("y")), (axes[0], number("x", 3))]}
    for look, rows in ((_ESTIMATE, has_error), (_NO_ERROR, ~has_error)):
        if rows.any():
            layers.append(dots(places[rows], heights[rows], axes, look, size=8, **tip))
    if others := fit.alternatives():
        there = fit.shares[others][:, columns].ravel(), np.tile(heights, len(others))
        layers.append(dots(*there, axes, _OTHER, marker="diamond", **tip))
    labels = [plain(" = ".join(texts[column])) for column in columns]
    options = {
        "yticks": list(zip(heights.tolist(), labels, strict=True)),
        "xticks": [(0, "lower bound"), (0.5, "middle"), (1, "upper bound")],
        "xlim": (-0.06, 1.06),
        "ylim": (0.4 - max(columns.size, 1), 0.6),
    }
    return chart(layers, 130 + 28 * columns.size, BELOW, **options)


def _fit_plot(
    x: Any, measured: Floats, fitted: Floats, margins: dict[str, Floats], axes: Axes
) -> hv.Overlay:
    layers = []
    for kind, (look, alpha) in _BANDS.items():
        if (known := np.isfinite(margins[kind])).any():
            margin = np.interp(np.arange(x.size), np.flatnonzero(known), margins[kind][known])
            layers.append(band(x, fitted, margin, axes, look, alpha))
    layers.append(dots(x, measured, axes, _MEASURED, size=6 if x.size < 150 else 2))
    layers.append(line(x, fitted, axes, _FITTED))
    return chart(layers, 340, BELOW, padding=0.04)


def _residual_plot(x: Any, residuals: Floats, axes: Axes) -> hv.Overlay:
    marks = dots(x, residuals, axes, _RESIDUAL, size=6 if x.size < 150 else 2)
    zero = hv.HLine(0).opts(color=_FITTED.colour, line_width=1)
    return chart([marks, zero], 190, NO_LEGEND, padding=(0.04, 0.12), title="")
