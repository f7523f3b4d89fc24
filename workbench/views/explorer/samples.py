"""Views of the samples. They share one source, so a selection in any of them shows in all."""

from typing import Any

import holoviews as hv
import numpy as np
from bokeh.layouts import row
from bokeh.models import ColumnDataSource, LinearColorMapper, Slope
from bokeh.palettes import Viridis256
from scipy.stats import rankdata

from workbench.surrogates.common.accuracy import accuracy
from workbench.views.analysis_plots import sensitivity_plot
from workbench.views.bokeh_parts import MODEL_COLOUR, SELECTED, WIDE, new_figure, parallel_plot
from workbench.views.model_output import ModelOutput
from workbench.views.theme import GREY, ensure_theme, with_options
from workbench.views.tooltips import hover_tool, number

MOST_INPUTS = 12


def sample_source(subject: ModelOutput) -> ColumnDataSource:
    rows, columns = subject.shown, subject.ranked[:MOST_INPUTS]
    points, values = subject.points[rows], subject.values[rows]
    shares = (values - values.min()) / (np.ptp(values) or 1)
    heights = np.column_stack([subject.shares(points)[:, columns], shares])
    data = {f"x{column}": points[:, column] for column in columns}
    lines = {
        "stations": [list(range(len(columns) + 1))] * len(rows),
        "heights": heights.round(3).tolist(),
        "rank": (rankdata(values) - 0.5) / len(values),
    }
    return ColumnDataSource(data | lines | {"y": values, "predicted": subject.left_out[0][rows]})


def accuracy_row(subject: ModelOutput, samples: ColumnDataSource) -> Any:
    """Return the predictions of rows that were left out, beside the inputs' Sobol indices."""
    ensure_theme()
    indices = sensitivity_plot(subject.sensitivity, most=MOST_INPUTS)
    indices = hv.render(with_options(indices, height=360, toolbar=None))
    return row(_predicted_against_observed(subject, samples), indices, **WIDE)


def _predicted_against_observed(subject: ModelOutput, samples: ColumnDataSource) -> Any:
    predicted, how = subject.left_out
    known = ~np.isnan(predicted)
    if known.any():
        how += f": R² {accuracy(subject.values, (subject.values - predicted)[known])['r2']:.3f}"
    plot = new_figure(360, f"observed {subject.target}", "predicted from other rows", title=how)
    plot.add_layout(Slope(gradient=1, y_intercept=0, line_color=GREY, line_dash="dashed"))
    style = {"size": 6, "color": MODEL_COLOUR, "alpha": 0.6, **SELECTED}
    marks = plot.scatter("y", "predicted", source=samples, **style)
    numeric = [c for c in subject.ranked[:6] if not subject.options[c]]
    inputs = [(subject.names[c], number(f"x{c}")) for c in numeric]
    rows = [("observed", number("y")), ("predicted", number("predicted")), *inputs]
    plot.add_tools(hover_tool([marks], rows))
    return plot


def parallel_coordinates(subject: ModelOutput, samples: ColumnDataSource) -> Any:
    columns, values = subject.ranked[:MOST_INPUTS], subject.values[subject.shown]
    every = list(zip(subject.names, subject.low, subject.high, subject.options, strict=True))
    axes = [*(every[c] for c in columns), (subject.target, values.min(), values.max(), [])]
    colour = {"field": "rank", "transform": LinearColorMapper(palette=Viridis256, low=0, high=1)}
    alpha = float(np.clip(60 / len(values), 0.12, 0.7))
    lines = {"source": samples, "color": colour, "alpha": alpha}
    lines |= {"nonselection_alpha": 0.03, "selection_line_width": 2}
    return parallel_plot(340, axes, lines, title="Parallel coordinates")
