"""The model along each input and over a pair of them, with the other inputs held at one point."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    DataRange1d,
    EqHistColorMapper,
    LinearColorMapper,
    Span,
)
from bokeh.palettes import Viridis256
from bokeh.transform import dodge, transform

from workbench.core.jit import Floats
from workbench.views.bokeh_parts import (
    MODEL_COLOUR,
    SELECTED,
    digits,
    in_rows,
    name_ticks,
    new_figure,
    rounding,
)
from workbench.views.model_output import VEIL, ModelOutput
from workbench.views.theme import FAILED, INFEASIBLE, INK, apply_theme
from workbench.views.tooltips import hover_tool, number

# A sample this far from the slice, in shares of the influential inputs' ranges, has faded to 1/e.
FADING, FAINTEST = 0.2, 0.08
# With more samples, the band over the whole map would take most of a slider's time.
_MOST_FOR_MAP_BAND = 500
MAP_AXES = "Map across", "Map up"
_HATCHES = {INFEASIBLE: "/", FAILED: "\\"}
_MODEL, _BAND = ("model", number("mean")), ("95% band", f"{number('low')} to {number('high')}")


class Slices:
    """Plots of the model along each of the `columns`, at `count` levels. `show` fills them."""

    def __init__(
        self, subject: ModelOutput, samples: ColumnDataSource, columns: Sequence[int], count: int
    ) -> None:
        self._subject, self.samples, self.columns = subject, samples, list(columns)
        self._map_has_band = subject.has_band and len(subject.points) <= _MOST_FOR_MAP_BAND
        self.levels = {column: subject.levels(column, count) for column in columns}
        self.curves = {c: ColumnDataSource() for c in columns}
        self.marks = {
            c: Span(dimension="height", line_color="#D55E00", line_dash="dashed") for c in columns
        }
        self.surface, self.veil, self.on_surface = (ColumnDataSource() for _ in range(3))
        self._widths = {c: np.diff(levels).max(initial=0) for c, levels in self.levels.items()}
        self._shares = subject.shares(subject.points[subject.shown])
        samples.data.update({f"near{column}": np.ones(len(self._shares)) for column in columns})
        shared, across = DataRange1d(), 2 if len(columns) == 4 else 3
        plots = [self._curve_plot(c, shared, i % across == 0) for i, c in enumerate(columns)]
        self.rows = in_rows(plots, across)
        self.map = self._map_plot()

    def show(self, point: Floats, pair: Sequence[int]) -> None:
        blocks = [self._varied(point, [column]) for column in self.columns]
        cuts = np.cumsum([len(block) for block in blocks])[:-1]
        along = {name: np.split(it, cuts) for name, it in self._model_at(np.vstack(blocks)).items()}
        for index, column in enumerate(self.columns):
            curve = {name: parts[index] for name, parts in along.items()}
            self.curves[column].data = {"x": self.levels[column], **curve}
            self.marks[column].location = float(point[column])
        self.samples.data.update({f"near{c}": self._nearness(point, [c]) for c in self.columns})
        if len(set(pair)) == 2:
            self._show_map(point, pair)

    def _show_map(self, point: Floats, pair: Sequence[int]) -> None:
        subject, cells = self._subject, self._varied(point, pair)
        (x, y), (width, height) = cells[:, pair].T, (self._widths[c] for c in pair)
        sizes = {"width": np.full(len(x), width), "height": np.full(len(x), height)}
        self.surface.data = {"x": x, "y": y, **sizes, **self._model_at(cells, self._map_has_band)}
        opacity = subject.opacity(cells).reshape(len(self.levels[pair[0]]), -1)
        corner = {"x": [x[0] - width / 2], "y": [y[0] - height / 2]}
        extent = {"dw": [np.ptp(x) + width], "dh": [np.ptp(y) + height]}
        self.veil.data = {"image": [np.ascontiguousarray(opacity.T)], **corner, **extent}
        x, y, values = (self.samples.data[name] for name in (f"x{pair[0]}", f"x{pair[1]}", "y"))
        nearness = self._nearness(point, pair)
        self.on_surface.data = {"x": x, "y": y, "value": values, "alpha": nearness}
        for axis, column in zip((self.map.xaxis, self.map.yaxis), pair, strict=True):
            if axis.axis_label != subject.names[column]:
                axis.axis_label = subject.names[column]
                name_ticks(axis, subject.options[column])

    def _model_at(self, points: Floats, with_band: bool = True) -> dict[str, Floats]:
        """Return the model, the ends of its band, and the opacity of each hazard's hatch."""
        mean, low, high = self._subject.interval(points, with_band)
        table, hazards = self._subject._columns.decode(points), self._subject.hazards
        hatches = {look.label: 0.9 * (model.predict(table) > 0) for look, model in hazards.items()}
        return {"mean": mean, "low": low, "high": high, **hatches}

    def _hatches(self) -> list[dict[str, Any]]:
        bare = {"fill_color": None, "line_color": None, "hatch_scale": 8}
        return [
            bare
            | {"hatch_pattern": _HATCHES[it], "hatch_color": it.colour, "hatch_alpha": it.label}
            for it in self._subject.hazards
        ]

    def _varied(self, point: Floats, columns: Sequence[int]) -> Floats:
        mesh = np.meshgrid(*(self.levels[column] for column in columns), indexing="ij")
        points = np.tile(point, (mesh[0].size, 1))
        points[:, columns] = np.column_stack([axis.ravel() for axis in mesh])
        return points

    def _nearness(self, point: Floats, along: Sequence[int]) -> Floats:
        weights = self._subject.weights.copy()
        weights[list(along)] = 0.0
        squares = (self._shares - self._subject.shares(point)) ** 2 @ weights
        return np.maximum(np.exp(-squares / FADING**2), FAINTEST).astype(np.float32)

    def _curve_plot(self, column: int, y_range: DataRange1d, labelled: bool) -> Any:
        subject, source = self._subject, self.curves[column]
        plot = new_figure(210, subject.names[column], subject.target * labelled, y_range=y_range)
        plot.xaxis.ticker.desired_num_ticks = 4
        edges = [dodge("x", side * self._widths[column] / 2) for side in (-1, 1)]
        for hatch in self._hatches():
            plot.vstrip(*edges, source=source, **hatch)
        style = {"size": 4, "color": INK, "line_color": None, "alpha": f"near{column}", **SELECTED}
        rows = plot.scatter(f"x{column}", "y", source=self.samples, **style)
        style = {"source": source, "color": MODEL_COLOUR}
        if subject.options[column]:
            plot.vbar("x", 0.5, "high", "low", alpha=0.2, **style)
            model = plot.scatter("x", "mean", marker="dash", size=28, line_width=3, **style)
            name_ticks(plot.xaxis, subject.options[column])
        else:
            plot.varea("x", "low", "high", alpha=0.2, **style)
            model = plot.line("x", "mean", line_width=2, **style)
        if subject.has_wide_band:
            earlier = y_range.renderers if isinstance(y_range.renderers, list) else []
            y_range.renderers = [*earlier, rows, model]
        plot.add_tools(hover_tool([model], [_MODEL, *[_BAND] * subject.has_band], mode="vline"))
        plot.add_layout(self.marks[column])
        return plot

    def _map_plot(self) -> Any:
        # A few huge values would leave one colour of an even scale for all the rest.
        colours = EqHistColorMapper(palette=Viridis256, bins=2**18)
        plot = new_figure(380, tools="", visible=len(self.columns) > 1)
        plot.grid.visible = False
        plot.x_range.range_padding = plot.y_range.range_padding = 0
        cell = partial(plot.rect, "x", "y", "width", "height", source=self.surface)
        cells = cell(dilate=True, line_color=None, fill_color=transform("mean", colours))
        colours.domain = [(cells, "mean")]
        # An image, since translucent cells would show their seams.
        veil = LinearColorMapper(palette=VEIL, low=0, high=1)
        plot.image("image", "x", "y", "dw", "dh", source=self.veil, color_mapper=veil)
        style = {"size": 7, "line_color": "white", "fill_color": transform("value", colours)}
        plot.scatter("x", "y", source=self.on_surface, alpha="alpha", **style)
        for hatch in self._hatches():
            cell(**hatch)
        plot.add_tools(hover_tool([cells], [_MODEL, *[_BAND] * self._map_has_band]))
        values = self._subject.values
        ticks = rounding(digits(values.min(), values.max(), 20))
        bar = ColorBar(color_mapper=colours, title=self._subject.target, width=14, formatter=ticks)
        plot.add_layout(bar, "right")
        apply_theme(plot)
        return plot
