"""Views of the samples. They share one source, so a selection in any of them shows in all."""

from typing import Any

import numpy as np
from bokeh.layouts import row
from bokeh.models import ColumnDataSource, LinearColorMapper, Slope
from bokeh.palettes import Viridis256
from scipy.stats import rankdata

from workbench.surrogates.common.accuracy import accuracy
from workbench.views.bokeh_parts import (
    MODEL_COLOUR,
    SELECTED,
    WIDE,
    name_ticks,
    new_figure,
    parallel_plot,
)
from workbench.views.model_output import ModelOutput
from workbench.views.theme import GREY, apply_theme
from workbench.views.tooltips import hover_tool, number

MOST_INPUTS = 12


def sample_source(subject: ModelOutput) -> ColumnDataSource:
    rows, columns = subject.shown, subject.ranked[:MOST_INPUTS]
    points, values = subject.points[rows], subject.values[rows]
    heights = np.column_stack(
        [subject.shares(points)[:, columns], (values - values.min()) / (np.ptp(values) or 1)]
    )
    data = {f"x{column}": points[:, column] for column in columns}
    lines = {
        "stations": [list(range(len(columns) + 1))] * len(rows),
        "heights": heights.round(3).tolist(),
        "rank": (rankdata(values) - 0.5) / len(values),
    }
    return ColumnDataSource(data | lines | {"y": values, "predicted": subject.left_out[0][rows]})


def accuracy_row(subject: ModelOutput, samples: ColumnDataSource) -> Any:
    """Return the predictions of rows that were left out, beside the inputs' Sobol indices."""
    return row(_predicted_against_observed(subject, samples), _sensitivity_bars(subject), **WIDE)


def _predicted_against_observed(subject: ModelOutput, samples: ColumnDataSource) -> Any:
    predicted, how = subject.left_out
    known = ~np.isnan(predicted)
    if known.any():
        how += f": R² {accuracy(subject.values, (subject.values - predicted)[known])['r2']:.3f}"
    plot = new_figure(360, f"observed {subject.target}", "predicted from other rows", title=how)
    plot.add_layout(Slope(gradient=1, y_intercept=0, line_color=GREY, line_dash="dashed"))
    marks = plot.scatter(
        "y", "predicted", source=samples, size=6, color=MODEL_COLOUR, alpha=0.6, **SELECTED
    )
    inputs = [
        (subject.names[c], number(f"x{c}")) for c in subject.ranked[:6] if not subject.options[c]
    ]
    rows = [("observed", number("y")), ("predicted", number("predicted")), *inputs]
    plot.add_tools(hover_tool([marks], rows))
    return plot


def _sensitivity_bars(subject: ModelOutput) -> Any:
    columns = subject.ranked[:MOST_INPUTS][::-1]
    first, total = (indices[columns] for indices in subject.sensitivity)
    source = ColumnDataSource({"place": np.arange(len(columns)), "first": first, "total": total})
    plot = new_figure(
        360, "share of the model's variance", title="Sobol sensitivity", x_range=(0, 1), tools=""
    )
    for name, label, colour in (
        ("total", "with interactions", "#9CCBE6"),
        ("first", "alone", MODEL_COLOUR),
    ):
        bars = plot.hbar(
            "place", right=name, height=0.7, source=source, color=colour, legend_label=label
        )
        plot.add_tools(hover_tool([bars], [(label, number(name, 3))]))
    name_ticks(plot.yaxis, [subject.names[column] for column in columns])
    plot.ygrid.visible, plot.legend.location = False, "bottom_right"
    apply_theme(plot)
    return plot


def parallel_coordinates(subject: ModelOutput, samples: ColumnDataSource) -> Any:
    columns, values = subject.ranked[:MOST_INPUTS], subject.values[subject.shown]
    axes = [
        (subject.names[c], subject.low[c], subject.high[c], subject.options[c]) for c in columns
    ]
    axes.append((subject.target, values.min(), values.max(), []))
    colour = {"field": "rank", "transform": LinearColorMapper(palette=Viridis256, low=0, high=1)}
    lines = {
        "source": samples,
        "color": colour,
        "alpha": float(np.clip(60 / len(values), 0.12, 0.7)),
    }
    lines |= {"nonselection_alpha": 0.03, "selection_line_width": 2}
    return parallel_plot(340, axes, lines, title="Parallel coordinates")
