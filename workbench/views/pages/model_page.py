"""The report of `workbench fit`."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
from markupsafe import Markup

from workbench.surrogates.common.estimator import Estimator
from workbench.views.explorer import samples as views
from workbench.views.explorer import terms
from workbench.views.explorer.offline import tabulated_slices
from workbench.views.html import notice
from workbench.views.model_output import ModelOutput
from workbench.views.pages.bokeh_page import figure_page, section


def render_model(model: Estimator, title: str, notices: Sequence[str]) -> str:
    parts: list[Any] = list(map(notice, notices))
    parts += [Markup(model._repr_html_()), terms.summary_terms()]
    outputs = list(range(len(model._sample.outputs)))
    if getattr(model, "_curve", None):
        outputs = [int(model._sample.values.std(axis=0).argmax())]
        about = "The sections after this one follow the point of the curve that varies most."
        parts += [section("How far to trust the curves", about), hv.render(model.plot())]
    for output in outputs:
        subject = ModelOutput(model, output)
        samples = views.sample_source(subject)
        slices, held = tabulated_slices(subject, samples)
        fixed = ", ".join(f"{subject.names[c]} = {_value(subject, c)}" for c in held)
        trust = f"How far to trust the model of {subject.target}, and what drives it"
        others = f" The less influential inputs are held as in the lowest row: {fixed}."
        parts += [
            section(trust, terms.ACCURACY),
            views.accuracy_row(subject, samples),
            section("Slices", terms.SLICES + others * bool(held)),
            slices,
            section("All rows", terms.PARALLEL),
            views.parallel_coordinates(subject, samples),
        ]
    return figure_page(title, parts)


def _value(subject: ModelOutput, column: int) -> str:
    value = subject.best[column]
    return subject.options[column][int(value)] if subject.options[column] else f"{value:.8g}"
