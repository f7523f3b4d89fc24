"""Slices whose sliders work with no kernel: the model is tabulated over its most influential inputs."""

import itertools
from pathlib import Path
from typing import Any

import numpy as np
from bokeh.layouts import column, row
from bokeh.models import CustomJS, CustomJSTickFormatter, Select, Slider

from workbench.views.bokeh_parts import WIDE, digits, drop_down
from workbench.views.explorer.slices import FADING, FAINTEST, MAP_AXES, Slices
from workbench.views.model_output import ModelOutput

_MOST_INPUTS, _MOST_LEVELS = 4, 61
# A band costs n² a point, so a larger model gets a coarser table.
_MOST_POINTS, _LEAST_POINTS, _MOST_WORK = 90_000, 7_000, 1e11


def tabulated_slices(subject: ModelOutput, samples: Any) -> tuple[Any, list[int]]:
    """Return the slices' layout, and the inputs without a slider, which stay at the best row."""
    columns = subject.ranked[:_MOST_INPUTS]
    room = np.clip(_MOST_WORK / len(subject.values) ** 2, _LEAST_POINTS, _MOST_POINTS)
    numeric = sum(not subject.options[c] for c in columns)
    room /= np.prod([len(subject.options[c]) or 1 for c in columns])
    count = int(np.clip(room ** (1 / max(numeric, 1)), 5, _MOST_LEVELS))
    slices = Slices(subject, samples, columns, count)
    levels = [slices.levels[c] for c in columns]
    grid = np.tile(subject.best, (int(np.prod([len(each) for each in levels])), 1))
    grid[:, columns] = list(itertools.product(*levels))
    mean, margin = subject.evaluate(grid)
    start = subject.best.copy()
    for place, own in slices.levels.items():
        start[place] = own[np.abs(own - start[place]).argmin()]
    slices.show(start, columns[:2])
    sliders = [_slider(subject, c, slices.levels[c], float(start[c])) for c in columns]
    labels = [subject.names[c] for c in columns]
    pair = [drop_down(title, labels, i, width=200) for i, title in enumerate(MAP_AXES)]
    held = subject.ranked[_MOST_INPUTS:]
    offsets = subject.shares(subject.points[subject.shown]) - subject.shares(start)
    data = {
        "mean": mean,
        "margin": margin.astype(np.float32),
        "opacity": subject.opacity(grid).round(2),  # which compresses better
        "levels": levels,
        "columns": columns,
        "weights": subject.weights[columns],
        "held_squares": offsets[:, held] ** 2 @ subject.weights[held],
        "fading": FADING,
        "faintest": FAINTEST,
        "labels": labels,
        "options": [subject.options[c] for c in columns],
    }
    models = {"curves": list(slices.curves.values()), "marks": list(slices.marks.values())}
    models |= {"sliders": sliders, "pair": pair, "samples": samples}
    plots = {name: getattr(slices, name) for name in ("surface", "veil", "on_surface", "map")}
    script = Path(__file__).with_name("slices.js").read_text(encoding="utf-8")
    update = CustomJS(args={**data, **models, **plots}, code=script)
    for widget in [*sliders, *pair]:
        widget.js_on_change("value", update)
    return row(column(*sliders, *pair), column(*slices.rows, slices.map, **WIDE), **WIDE), held


def _slider(subject: ModelOutput, column: int, levels: np.ndarray, value: float) -> Any:
    common: dict[str, Any] = {"title": subject.names[column], "width": 200}
    if options := subject.options[column]:
        # Not a CategoricalSlider, which renders its categories as HTML.
        return Select(options=options, value=options[int(value)], **common)
    count = 15 if subject.is_whole[column] else digits(levels[0], levels[-1], len(levels))
    code = f"return `${{+levels[Math.round(tick)].toPrecision({count})}}`"
    shown = CustomJSTickFormatter(args={"levels": levels}, code=code)
    place = levels.tolist().index(value)
    return Slider(start=0, end=len(levels) - 1, value=place, format=shown, **common)
