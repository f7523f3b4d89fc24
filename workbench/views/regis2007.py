"""The figures and tables of the report on Regis & Shoemaker (2007)."""

import holoviews as hv
import numpy as np
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

from workbench.intervals import mean_and_margin
from workbench.views.convergence import curves_by_problem
from workbench.views.tables import styled, table, with_note
from workbench.views.theme import LEGEND, frame, look


def _methods(results: xr.Dataset, variants: bool = False) -> list[str]:
    return [name for name in results.optimizer.values.tolist() if (":" in name) == variants]


def _names(results: xr.Dataset) -> list[str]:
    pairs = zip(results.problem.values, results.dimension.values, strict=True)
    return [f"{name} (d = {dimension})" for name, dimension in pairs]


def convergence(results: xr.Dataset) -> hv.HoloMap:
    """Figures 1 to 10, then the eight of the supplement."""
    titles = [
        name if np.isnan(figure) else f"Figure {figure:.0f}: {name}"
        for name, figure in zip(_names(results), results.figure.values, strict=True)
    ]
    return curves_by_problem(results, _methods(results), titles)


def final_values(results: xr.Dataset) -> HTML:
    """Each problem's lowest mean is in bold."""
    methods = _methods(results)
    means, margins = mean_and_margin(results.best.isel(evaluation=-1).sel(optimizer=methods))
    rows = []
    for name, minimum, mean, margin in zip(
        _names(results), results.minimum.values, means.values, margins.values, strict=True
    ):
        texts = [f"{value:.4g}" for value in mean]
        cells = [
            with_note(
                Markup("<b>{}</b>").format(text) if text == texts[mean.argmin()] else text,
                f"± {half:.2g}",
            )
            for text, half in zip(texts, margin, strict=True)
        ]
        known = "minimum unknown" if np.isnan(minimum) else f"minimum {minimum:.4g}"
        rows.append([with_note(name, known), *cells])
    return styled(table(["Problem", *(look(name).label for name in methods)], rows, "numbers"))


def _outcomes(outcome: xr.DataArray, columns: list[str], rows: list[str], label: str) -> hv.Overlay:
    """`outcome` (problem, column) is 1 where shown better, -1 where shown worse, and 0 otherwise."""
    words = {1: "better", 0: "no clear difference", -1: "worse"}
    cells = [
        (column, row, value, words[value])
        for row, line in zip(rows, outcome.values.tolist(), strict=True)
        for column, value in zip(columns, line, strict=True)
    ]
    axes = [hv.Dimension("rival", values=columns), hv.Dimension("problem", values=rows[::-1])]
    tiles = hv.HeatMap(cells, axes, ["sign", "outcome"]).opts(
        cmap=["#fbc9ab", "#f0f2f4", "#aee3cb"], clim=(-1.5, 1.5), line_color="white", line_width=2
    )
    texts = hv.Labels([(x, y, word if sign else "") for x, y, sign, word in cells], axes, "text")
    return (tiles * texts.opts(text_font_size="12px", text_color="#1f2933")).opts(
        **frame(
            70 + 24 * len(rows), xaxis="top", xlabel=label, ylabel="", toolbar=None, show_grid=False
        )
    )


def head_to_head(results: xr.Dataset, outcome: xr.DataArray, method: str) -> hv.Overlay:
    rivals = [name for name in _methods(results) if name != method]
    return _outcomes(
        outcome.sel(optimizer=method, rival=rivals).transpose("problem", "rival"),
        [look(name).label for name in rivals],
        _names(results),
        f"{look(method).label}, compared with",
    )


def variants(results: xr.Dataset, outcome: xr.DataArray) -> hv.Overlay:
    """Each method from the Latin hypercube, against itself from uniform points."""
    columns, labels = [], []
    for variant in _methods(results, variants=True):
        method, _, start = variant.partition(":")
        sign = 1 if start == "hypercube" else -1
        columns.append(sign * outcome.sel(optimizer=variant, rival=method, drop=True))
        labels.append(look(method).label)
    return _outcomes(
        xr.concat(columns, "column").transpose("problem", "column"),
        labels,
        _names(results),
        "a start from the Latin hypercube, compared with uniform points",
    )


def running_times(results: xr.Dataset) -> hv.Overlay:
    """Averaged over the trials, and over the problems of each dimension."""
    seconds = results.own_seconds.mean("trial").groupby("dimension").mean()
    layers = []
    for method in _methods(results):
        label, colour = look(method)
        data = (seconds.dimension.values, seconds.sel(optimizer=method).values)
        hover = [("method", label), ("variables", "@variables"), ("seconds", "@seconds{0.000}")]
        layers += [
            hv.Curve(data, "variables", "seconds", label=label).opts(color=colour, muted_alpha=0.1),
            hv.Scatter(data, "variables", "seconds", label=label).opts(
                color=colour, size=7, muted_alpha=0.1, hover_tooltips=hover
            ),
        ]
    label = f"own seconds for {results.sizes['evaluation']} evaluations"
    limits = (float(seconds.min()) / 1.5, float(seconds.max()) * 1.5)
    return hv.Overlay(layers).opts(**frame(logy=True, ylabel=label, ylim=limits, **LEGEND))
