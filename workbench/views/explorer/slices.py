"""The model along each input and over a pair of them, with the other inputs held at one point."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from bokeh.models import (
    ColorBar,
    ColumnDataSource,
    CustomJSTickFormatter,
    DataRange1d,
    EqHistColorMapper,
    HoverTool,
    LinearColorMapper,
    Span,
)
from bokeh.palettes import Viridis256

from workbench.core.jit import Floats
from workbench.views.bokeh_parts import MODEL_COLOUR, SELECTED, in_rows, name_ticks, new_figure
from workbench.views.model_output import VEIL, ModelOutput
from workbench.views.theme import INK, apply_theme

# A sample this far from the slice, in shares of the influential inputs' ranges, has faded to 1/e.
FADING, FAINTEST = 0.2, 0.08
# With more samples, the band over the whole map would take most of a slider's time.
_MOST_FOR_MAP_BAND = 500


class Slices:
    """`levels` are where each of the `columns` is evaluated. Call `show` to fill the plots."""

    def __init__(
        self, subject: ModelOutput, samples: ColumnDataSource, columns: Sequence[int], count: int
    ) -> None:
        self._subject, self.samples, self.columns = subject, samples, list(columns)
        self._map_has_band = subject.has_band and len(subject.points) <= _MOST_FOR_MAP_BAND
        self.levels = {column: subject.levels(column, count) for column in columns}
        self.curves = {
            c: ColumnDataSource({name: [] for name in ("x", "mean", "low", "high")})
            for c in columns
        }
        self.marks = {
            c: Span(dimension="height", line_color="#D55E00", line_dash="dashed") for c in columns
        }
        self.surface = ColumnDataSource(
            {name: [] for name in ("x", "y", "width", "height", "mean", "low", "high")}
        )
        self.veil = ColumnDataSource({name: [] for name in ("image", "x", "y", "dw", "dh")})
        self.on_surface = ColumnDataSource({name: [] for name in ("x", "y", "value", "alpha")})
        self._shares = subject.shares(subject.points[subject.shown])
        samples.data.update({f"near{column}": np.ones(len(self._shares)) for column in columns})
        shared, across = DataRange1d(), 2 if len(columns) == 4 else 3
        plots = [
            self._curve_plot(column, shared, i % across == 0) for i, column in enumerate(columns)
        ]
        self.rows = in_rows(plots, across)
        self.map = self._map_plot()

    def show(self, point: Floats, pair: Sequence[int]) -> None:
        blocks = [self._varied(point, [column]) for column in self.columns]
        cuts = np.cumsum([len(block) for block in blocks])[:-1]
        parts = (np.split(part, cuts) for part in self._subject.interval(np.vstack(blocks)))
        for column, mean, low, high in zip(self.columns, *parts, strict=True):
            band = {"low": low, "high": high}
            self.curves[column].data = {"x": self.levels[column], "mean": mean, **band}
            self.marks[column].location = float(point[column])
        self.samples.data.update({f"near{c}": self._nearness(point, [c]) for c in self.columns})
        if len(set(pair)) == 2:
            cells = self._varied(point, pair)
            mean, low, high = self._subject.interval(cells, self._map_has_band)
            x, y = cells[:, pair].T
            width, height = (np.full(len(x), np.diff(self.levels[c])[0]) for c in pair)
            self.surface.data = {
                "x": x,
                "y": y,
                "width": width,
                "height": height,
                "mean": mean,
                "low": low,
                "high": high,
            }
            opacity = self._subject.opacity(cells).reshape(len(self.levels[pair[0]]), -1)
            self.veil.data = {
                "image": [np.ascontiguousarray(opacity.T)],
                "x": [x[0] - width[0] / 2],
                "y": [y[0] - height[0] / 2],
                "dw": [np.ptp(x) + width[0]],
                "dh": [np.ptp(y) + height[0]],
            }
            x, y = (self.samples.data[f"x{column}"] for column in pair)
            self.on_surface.data = {
                "x": x,
                "y": y,
                "value": self.samples.data["y"],
                "alpha": self._nearness(point, pair),
            }
            for axis, column in zip((self.map.xaxis, self.map.yaxis), pair, strict=True):
                axis.axis_label = self.map_label(column)

    def map_label(self, column: int) -> str:
        options = ", ".join(
            f"{i} {option}" for i, option in enumerate(self._subject.options[column])
        )
        return self._subject.names[column] + f" ({options})" * bool(options)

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
        rows = plot.scatter(
            f"x{column}",
            "y",
            source=self.samples,
            size=4,
            color=INK,
            line_color=None,
            alpha=f"near{column}",
            **SELECTED,
        )
        if subject.options[column]:
            plot.vbar("x", 0.5, "high", "low", source=source, color=MODEL_COLOUR, alpha=0.2)
            model = plot.scatter(
                "x", "mean", source=source, marker="dash", size=28, line_width=3, color=MODEL_COLOUR
            )
            name_ticks(plot.xaxis, subject.options[column])
        else:
            plot.varea("x", "low", "high", source=source, color=MODEL_COLOUR, alpha=0.2)
            model = plot.line("x", "mean", source=source, color=MODEL_COLOUR, line_width=2)
        if subject.has_wide_band:
            earlier = y_range.renderers if isinstance(y_range.renderers, list) else []
            y_range.renderers = [*earlier, rows, model]
        tips = [("model", "@mean")] + [("95% band", "@low to @high")] * subject.has_band
        plot.add_tools(HoverTool(renderers=[model], tooltips=tips, mode="vline"))
        plot.add_layout(self.marks[column])
        return plot

    def _map_plot(self) -> Any:
        # A few huge values would leave one colour of an even scale for all the rest.
        colours = EqHistColorMapper(palette=Viridis256, bins=2**18)
        plot = new_figure(380, tools="", visible=len(self.columns) > 1)
        plot.grid.visible = False
        plot.x_range.range_padding = plot.y_range.range_padding = 0
        cells = plot.rect(
            "x",
            "y",
            "width",
            "height",
            source=self.surface,
            dilate=True,
            line_color=None,
            fill_color={"field": "mean", "transform": colours},
        )
        colours.domain = [(cells, "mean")]
        # An image, since translucent cells would show their seams.
        veil = LinearColorMapper(palette=VEIL, low=0, high=1)
        plot.image("image", "x", "y", "dw", "dh", source=self.veil, color_mapper=veil)
        plot.scatter(
            "x",
            "y",
            source=self.on_surface,
            size=7,
            alpha="alpha",
            line_color="white",
            fill_color={"field": "value", "transform": colours},
        )
        tips = [("at", "@x, @y"), ("model", "@mean")]
        tips += [("95% band", "@low to @high")] * self._map_has_band
        plot.add_tools(HoverTool(renderers=[cells], tooltips=tips))
        digits = CustomJSTickFormatter(code="return `${+tick.toPrecision(3)}`")
        plot.add_layout(
            ColorBar(color_mapper=colours, title=self._subject.target, width=14, formatter=digits),
            "right",
        )
        apply_theme(plot)
        return plot
