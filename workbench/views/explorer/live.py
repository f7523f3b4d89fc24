"""`explore`."""

from typing import Any

import holoviews as hv
import numpy as np
import panel as pn
from bokeh.layouts import column
from bokeh.models import CustomJSTickFormatter

from workbench.study.result import BaseResult
from workbench.support.arguments import unknown_name
from workbench.surrogates.common.estimator import Estimator
from workbench.views.bokeh_parts import WIDE, note
from workbench.views.calibration.page import calibration_panes
from workbench.views.explorer import samples as views
from workbench.views.explorer import terms
from workbench.views.explorer.replay import replay
from workbench.views.explorer.run_model import model_of_run
from workbench.views.explorer.slices import Slices
from workbench.views.front.designs import Designs, one_objective
from workbench.views.front.picker import picker
from workbench.views.front.plots import hypervolume_plot, hypervolume_text
from workbench.views.model_output import ModelOutput
from workbench.views.theme import ensure_theme

_MOST_SLICES, _MOST_SLIDERS, _LEVELS = 9, 30, 41


def explore(subject: Estimator | BaseResult, output: int | str = 0) -> pn.Column:
    """A linked dashboard of a fitted model, or of a model of an optimization's evaluations.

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

    Examples
    --------
    >>> import panel as pn
    >>> import workbench as wb
    >>> model = wb.RBF().fit([[0], [1], [2], [3]], [0, 1, 4, 9])
    >>> isinstance(wb.explore(model), pn.Column)  # so it fits into a Panel app of your own
    True
    """
    ensure_theme()
    if isinstance(subject, BaseResult) and "objective" in subject.history.dims:
        return _trade_off(subject, output)
    if isinstance(subject, BaseResult):
        if (
            np.count_nonzero(subject.history.status == "ok") + subject.history.sizes.get("known", 0)
            < 3
        ):
            raise ValueError(
                "The run has too few successful evaluations for a model; see its plot()."
            )
        dashboard = _dashboard(model_of_run(subject.history, subject.x), terms.RUN)
        dashboard[:0] = calibration_panes(subject)
        if subject.nfev:
            dashboard.append(pn.pane.Bokeh(replay(subject.history), **WIDE))
        return dashboard
    if not isinstance(subject, Estimator):
        raise TypeError(f"explore takes a fitted model or a result; got {type(subject).__name__}.")
    return _dashboard(ModelOutput(subject, output))


def _trade_off(result: BaseResult, output: int | str) -> pn.Column:
    history, designs = result.history, Designs(result)
    if isinstance(output, str) and output in designs.names:
        output = designs.names.index(output)
    if output not in range(len(designs.names)):
        raise ValueError(unknown_name("objective", output, designs.names))
    progress = hv.render(hypervolume_plot(history))
    parts = [picker(designs), progress, note(hypervolume_text(history))]
    dashboard = pn.Column(pn.pane.Bokeh(column(parts, **WIDE), **WIDE), **WIDE)
    if len(designs.points) >= 3:
        start = designs.space.for_user(designs.points[designs.front_size and designs.balanced])
        model = model_of_run(one_objective(history, int(output)), start)
        dashboard.extend(_dashboard(model, terms.RUN).objects)
    if result.nfev:
        dashboard.append(pn.pane.Bokeh(replay(history), **WIDE))
    return dashboard


def _dashboard(subject: ModelOutput, caveat: str = "") -> pn.Column:
    samples = views.sample_source(subject)
    slices = Slices(subject, samples, subject.ranked[:_MOST_SLICES], _LEVELS)
    sliders = {column: _slider(subject, column) for column in subject.ranked[:_MOST_SLIDERS]}
    names = {subject.names[column]: column for column in slices.columns}
    pair = [
        pn.widgets.Select(
            label=name, options=names, value=column, visible=len(names) > 1, width=200
        )
        for name, column in zip(("Map across", "Map up"), slices.columns * 2, strict=False)
    ]
    point = subject.best.copy()
    slices.show(point, [choice.value for choice in pair])
    sliced = pn.pane.Bokeh(column(*slices.rows, slices.map, **WIDE), **WIDE)

    def redraw(*events: Any) -> None:
        point[list(sliders)] = [slider.value for slider in sliders.values()]
        with pn.io.hold():
            slices.show(point, [choice.value for choice in pair])
        pn.io.push_notebook(sliced)

    def change_pair(event: Any) -> None:
        other = pair[event.obj is pair[0]]
        if other.value == event.new:
            other.value = event.old
        else:
            redraw()

    def go_to_sample(attribute: str, old: list[int], rows: list[int]) -> None:
        if len(rows) == 1:
            point[:] = subject.points[subject.shown[rows[0]]]
            for slider, value in zip(sliders.values(), point[list(sliders)].tolist(), strict=True):
                slider.value = value

    for slider in sliders.values():
        slider.param.watch(redraw, "value")
    for choice in pair:
        choice.param.watch(change_pair, "value")
    samples.selected.on_change("indices", go_to_sample)
    panels = column(
        note(terms.SLICES),
        views.accuracy_row(subject, samples),
        note(f"{terms.ACCURACY} {caveat}"),
        views.parallel_coordinates(subject, samples),
        note(terms.PARALLEL),
        **WIDE,
    )
    return pn.Column(
        pn.Row(pn.Column(*sliders.values(), *pair, width=220), sliced, **WIDE),
        pn.pane.Bokeh(panels, **WIDE),
        **WIDE,
    )


def _slider(subject: ModelOutput, column: int) -> Any:
    common = {"label": subject.names[column], "value": float(subject.best[column]), "width": 200}
    if options := subject.options[column]:
        return pn.widgets.Select(
            options={option: float(i) for i, option in enumerate(options)}, **common
        )
    low, high = float(subject.low[column]), float(subject.high[column])
    step = 1 if subject.is_whole[column] else (high - low) / 200
    digits = CustomJSTickFormatter(code="return `${+tick.toPrecision(4)}`")
    return pn.widgets.FloatSlider(start=low, end=high, step=step, format=digits, **common)
