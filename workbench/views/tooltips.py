"""Tooltips, as Bokeh's own tools. HoloViews would respell their fields after the axes' labels."""

import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from bokeh.models import HoverTool

Rows = Sequence[tuple[str, str]]  # each has a label, and a text with fields such as @{x}


def number(column: str, digits: int = 6) -> str:
    """Return the field that shows a column's value to so many significant digits."""
    return f"@{{{column}}}{{%.{digits}g}}"


def hover_tool(renderers: list[Any], rows: Rows, **options: Any) -> HoverTool:
    """Return a tool that shows the `rows`. It has no button."""
    return HoverTool(renderers=renderers, visible=False, **_contents(rows), **options)


def hovering(rows: Rows) -> dict[str, Any]:
    """Return the options that give a HoloViews element a tooltip. Fields name its dimensions."""
    return {"hooks": [partial(_attach, list(rows))]}


def map_rows(across: str, up: str, value: str) -> Rows:
    """Return the rows for an image: where the pointer is, and the value there."""
    return [(across, "$x{%.6g}"), (up, "$y{%.6g}"), (value, number("image"))]


def _contents(rows: Rows) -> dict[str, Any]:
    fields = re.findall(r"(@\{\w+\}|\$\w+)\{%(.)", " ".join(text for _, text in rows))
    formatters = {field: "datetime" if form == "F" else "printf" for field, form in fields}
    return {"tooltips": list(rows), "formatters": formatters}


def _attach(rows: Rows, plot: Any, element: Any) -> None:
    """Give a plot its tooltip. HoloViews calls this for each state of a selector, on the same models."""
    source, columns = plot.handles["source"], {}
    is_steps = getattr(plot, "interpolation", "") == "steps-post"
    for place, name in enumerate(element.dimensions(label="name")):
        if "image" in source.data or not any(f"@{{{name}}}" in text for _, text in rows):
            continue
        values, field = element.dimension_values(name), f"@{{{name}}}"
        names = _names(plot.handles["xy"[place] + "axis"], values) if place < 2 else None
        if values.dtype.kind == "M":
            field += "{%F}" if (values == values.astype("datetime64[D]")).all() else "{%F %T}"
        if names is not None or is_steps or name not in source.data:
            # The corner of a step has the next x, but still the earlier y.
            shown = values if names is None else names
            columns[f"{name}_shown"] = np.repeat(shown, 2)[:-1] if is_steps else shown
            field = field.replace(f"{{{name}}}", f"{{{name}_shown}}")
        is_number = names is None and values.dtype.kind != "M"
        pattern = re.escape(f"@{{{name}}}") + r"(\{[^}]*\})?" * (not is_number)
        rows = [(label, re.sub(pattern, field, text)) for label, text in rows]
    source.data.update(columns)
    if "tooltip" in plot.handles:
        plot.handles["tooltip"].update(**_contents(rows))
    else:
        plot.handles["tooltip"] = hover_tool([plot.handles["glyph_renderer"]], rows)
        plot.state.add_tools(plot.handles["tooltip"])


def _names(axis: Any, places: np.ndarray) -> np.ndarray | None:
    """Return the category at each of the places, if the axis has one at each whole number."""
    names = {float(tick): name for tick, name in axis.major_label_overrides.items()}
    if all(f"{t:g}" == name for t, name in names.items()) or (np.diff(sorted(names)) != 1).any():
        return None
    return np.array([names.get(place, "") for place in np.round(places).tolist()])
