"""The dashboard of `explore`, whose sliders call the model through a kernel."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.layouts import column

from workbench.core.jit import Floats
from workbench.study.record.history import without_sources
from workbench.study.result import BaseResult
from workbench.support.arguments import unknown_name
from workbench.surrogates.common.estimator import Estimator
from workbench.views.bokeh_parts import WIDE, digits, note, rounding
from workbench.views.calibration.page import calibration_panes
from workbench.views.explorer import samples as views
from workbench.views.explorer import terms
from workbench.views.explorer.replay import replay
from workbench.views.explorer.run_model import encoded, model_of_run
from workbench.views.explorer.slices import MAP_AXES, Slices
from workbench.views.front.designs import Designs, one_objective
from workbench.views.front.picker import picker
from workbench.views.front.plots import hypervolume_plot, hypervolume_text
from workbench.views.model_output import ModelOutput
from workbench.views.notebook import SCREEN_SCRIPT
from workbench.views.theme import ensure_theme

_MOST_SLICES, _MOST_SLIDERS, _LEVELS, _STEPS = 9, 30, 41, 200


def explore(
    subject: Estimator | BaseResult, output: int | str = 0, *, maximize: bool = False
) -> pn.Column:
    """Return a linked dashboard of a fitted model, or of a model of a run's evaluations.

    It has slices with sliders, predicted against observed, Sobol indices, parallel coordinates, and for
    a run a replay. Drag over samples to mark them in every view; click one to move the sliders there.
    As a cell's last line it shows in JupyterLab. From a script, call its `.show()`.

    Parameters
    ----------
    subject
        A fitted model or a result. With several objectives the dashboard begins with the front, where a
        click shows the design behind a point. A calibration's begins with the fit and its errors.
    output
        The name or place of the model's output, or of the objective, that is shown.
    maximize
        Whether a model's output is better when it is higher. The sliders start at the best row. A result
        knows its own direction.

    Examples
    --------
    >>> import panel as pn
    >>> import workbench as wb
    >>> model = wb.RBF().fit([[0], [1], [2], [3]], [0, 1, 4, 9])
    >>> isinstance(wb.explore(model), pn.Column)  # so it fits into a Panel app of your own
    True
    """
    ensure_theme()
    if isinstance(subject, Estimator):
        parts = _dashboard(ModelOutput(subject, output, -1 if maximize else 1))[0]
    elif not isinstance(subject, BaseResult):
        raise TypeError(f"explore takes a fitted model or a result; got {type(subject).__name__}.")
    elif maximize:
        raise ValueError("maximize is for a model. A result knows which way its objectives go.")
    else:
        is_front = "objective" in subject.history.dims
        parts = _trade_off(subject, output) if is_front else _run(subject)
        if subject.nfev:
            parts.append(pn.pane.Bokeh(replay(without_sources(subject.history)), **WIDE))
    # A notebook's outputs have this script anyway, but `show` and `save` would lack it.
    script = pn.pane.HTML(f"<script>{SCREEN_SCRIPT}</script>", margin=0)
    return pn.Column(*parts, script, **WIDE)


def _run(result: BaseResult) -> list[Any]:
    history = without_sources(result.history)
    if np.count_nonzero(history.status == "ok") + history.sizes.get("known", 0) < 3:
        raise ValueError("The run has too few successful evaluations for a model; see its plot().")
    return calibration_panes(result) + _dashboard(model_of_run(history, result.x), terms.RUN)[0]


def _trade_off(result: BaseResult, output: int | str) -> list[Any]:
    history, designs = result.history, Designs(result)
    if isinstance(output, str) and output in designs.names:
        output = designs.names.index(output)
    if output not in range(len(designs.names)):
        raise ValueError(unknown_name("objective", output, designs.names))
    progress = hv.render(hypervolume_plot(history))
    front = column(picker(designs), progress, note(hypervolume_text(history)), **WIDE)
    if len(designs.points) < 3:
        return [pn.pane.Bokeh(front, **WIDE)]
    start = designs.space.for_user(designs.points[designs.front_size and designs.balanced])
    model = model_of_run(without_sources(one_objective(history, int(output))), start)
    parts, follow = _dashboard(model, terms.RUN)
    follow(front.select_one({"name": "designs"}), encoded(model, designs.points, designs.space))
    return [pn.pane.Bokeh(front, **WIDE), *parts]


def _dashboard(
    subject: ModelOutput, caveat: str = ""
) -> tuple[list[Any], Callable[[Any, Floats], None]]:
    """Return the panes, and a function that has the sliders follow the picked row of a source."""
    samples = views.sample_source(subject)
    slices = Slices(subject, samples, subject.ranked[:_MOST_SLICES], _LEVELS)
    sliders = {column: _slider(subject, column) for column in subject.ranked[:_MOST_SLIDERS]}
    names = {subject.names[column]: column for column in slices.columns}
    pair = [
        pn.widgets.Select(label=name, options=names, value=c, visible=len(names) > 1, width=200)
        for name, c in zip(MAP_AXES, slices.columns * 2, strict=False)
    ]
    point = subject.best.copy()
    slices.show(point, [choice.value for choice in pair])
    sliced = pn.pane.Bokeh(column(*slices.rows, slices.map, **WIDE), **WIDE)

    def redraw() -> None:
        with pn.io.hold():
            slices.show(point, [choice.value for choice in pair])
        pn.io.push_notebook(sliced)

    def move(column: int, event: Any) -> None:
        if point[column] != event.new:
            point[column] = event.new
            redraw()

    def change_pair(event: Any) -> None:
        other = pair[event.obj is pair[0]]
        if other.value == event.new:
            other.value = event.old
        else:
            redraw()

    def follow(source: Any, points: Floats) -> None:
        def go_to_row(attribute: str, old: list[int], rows: list[int]) -> None:
            if len(rows) == 1:
                point[:] = points[rows[0]]
                for index, slider in sliders.items():
                    slider.value = (int if subject.is_whole[index] else float)(point[index])
                redraw()

        source.selected.on_change("indices", go_to_row)

    for index, slider in sliders.items():
        slider.param.watch(partial(move, index), "value")
    for choice in pair:
        choice.param.watch(change_pair, "value")
    follow(samples, subject.points[subject.shown])
    panels = column(
        note(terms.SLICES + f" {terms.HAZARDS}" * bool(subject.hazards)),
        views.accuracy_row(subject, samples),
        note(f"{terms.ACCURACY} {caveat}"),
        views.parallel_coordinates(subject, samples),
        note(terms.PARALLEL),
        **WIDE,
    )
    controls = pn.Column(*sliders.values(), *pair, width=220)
    return [pn.Row(controls, sliced, **WIDE), pn.pane.Bokeh(panels, **WIDE)], follow


def _slider(subject: ModelOutput, column: int) -> Any:
    name, value = subject.names[column], float(subject.best[column])
    low, high = float(subject.low[column]), float(subject.high[column])
    common: dict[str, Any] = {"label": name, "value": value, "width": 200}
    if options := subject.options[column]:
        return pn.widgets.Select(options={it: float(i) for i, it in enumerate(options)}, **common)
    if subject.is_whole[column]:
        return pn.widgets.IntSlider(start=int(low), end=int(high), **common | {"value": int(value)})
    if grid := subject.grids.get(column):
        # Its label is HTML, and its options are the values themselves, not their logarithms.
        label = escape(name.removeprefix("log₁₀ "))
        return pn.widgets.DiscreteSlider(options=grid, **common | {"label": label})
    step, shown = (high - low) / _STEPS, rounding(digits(low, high, _STEPS))
    return pn.widgets.FloatSlider(start=low, end=high, step=step, format=shown, **common)
