"""The parts of plots that are made in Bokeh itself, since they are linked or have callbacks."""

import textwrap
from typing import Any

import numpy as np
from bokeh.layouts import row
from bokeh.models import BasicTicker, CustomJSTickFormatter, Div, FixedTicker, Select, Spacer
from bokeh.plotting import figure

from workbench.views.theme import INK, apply_theme

MODEL_COLOUR, SELECTED = "#0072B2", {"selection_color": "#D55E00", "selection_alpha": 1.0}
WIDE: dict[str, Any] = {"sizing_mode": "stretch_width"}
_ON_WHITE = {"background_fill_color": "white", "background_fill_alpha": 0.8}
ParallelAxis = tuple[str, float, float, list[str]]  # its name, its ends, and any options


def new_figure(height: int, x: str = "", y: str = "", **options: Any) -> Any:
    defaults = {"tools": "box_select,tap,reset", "toolbar_location": None, **WIDE}
    plot = figure(height=height, x_axis_label=x, y_axis_label=y, **defaults | options)
    apply_theme(plot)
    return plot


def note(text: str) -> Div:
    """Return a caption under a plot."""
    style = {"font": "13px/1.4 system-ui, sans-serif", "max-width": "62em", "opacity": "0.75"}
    return Div(text=text, render_as_text=True, styles=style, margin=(2, 8, 16, 8), **WIDE)


def name_ticks(axis: Any, names: list[str]) -> None:
    """Put any names at 0, 1 and so on. `screen.js` slants them if they would overlap."""
    axis.ticker = FixedTicker(ticks=list(range(len(names)))) if names else BasicTicker()
    axis.major_label_overrides = dict(enumerate(names))


def digits(low: float, high: float, steps: int) -> int:
    """Return the significant digits that tell apart so many even steps from `low` to `high`."""
    ratio = steps * max(abs(low), abs(high)) / (high - low) if high > low else 1
    return int(np.clip(np.ceil(np.log10(ratio)) + 1, 3, 15))


def drop_down(title: str, labels: list[str], chosen: int = 0, **options: Any) -> Select:
    """Return a list whose value is the place of a label. It is hidden if there is only one."""
    entries = [(str(place), label) for place, label in enumerate(labels)]
    value, is_choice = str(chosen % len(labels)), len(labels) > 1
    options.setdefault("max_width", 300)  # or a long name squeezes whatever stands beside it
    return Select(title=title, options=entries, value=value, visible=is_choice, **options)


def rounding(count: int) -> CustomJSTickFormatter:
    """Return a formatter for `count` significant digits."""
    return CustomJSTickFormatter(code=f"return `${{+tick.toPrecision({count})}}`")


def with_legend(plot: Any, place: str, **changes: Any) -> Any:
    """Move the plot's legend out of its frame, and give it the theme."""
    plot.legend.update(**changes)
    plot.add_layout(plot.legend[0], place)
    apply_theme(plot)
    return plot


def in_rows(plots: list[Any], across: int, padded: bool = False) -> list[Any]:
    """Return rows of so many plots. If `padded`, those of a short last row keep their width."""
    plots = plots + [Spacer(**WIDE) for _ in range(-len(plots) % across * padded)]
    return [row(plots[i : i + across], **WIDE) for i in range(0, len(plots), across)]


def parallel_plot(
    height: int, axes: list[ParallelAxis], lines: dict[str, Any], **options: Any
) -> Any:
    """Draw the "stations" and "heights" of a source across upright axes, in the style of `lines`.

    An axis is labelled by its options, or else by its ends.
    """
    options |= {"x_range": (-0.5, len(axes) - 0.5), "y_range": (-0.1, 1.1)}
    plot = new_figure(height, tools="tap,reset", **options)
    plot.multi_line("stations", "heights", **lines, **SELECTED)
    for station, (_, low, high, choices) in enumerate(axes):
        plot.line([station] * 2, [0, 1], color=INK)
        labels = choices or [f"{end:.{digits(low, high, 100)}g}" for end in (low, high)]
        heights = np.linspace(0, 1, len(choices)) if choices else np.array([-0.05, 1.05])
        texts = [textwrap.fill(label, 18, max_lines=2, placeholder="…") for label in labels]
        style = {"anchor": "center", "text_font_size": "11px", **_ON_WHITE}
        plot.text([station] * len(labels), heights, text=texts, **style)
    name_ticks(plot.xaxis, [name for name, *_ in axes])
    plot.yaxis.visible = plot.grid.visible = False
    return plot
