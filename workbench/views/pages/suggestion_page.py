"""The report of `workbench suggest`."""

from collections.abc import Sequence
from typing import Any

import pandas as pd
from markupsafe import Markup

from workbench.laboratory.experiments import Experiments
from workbench.laboratory.planning import Suggestions
from workbench.laboratory.reasons import chances, nearest_rows, reasons
from workbench.laboratory.writing import DEVIATION, PREDICTED, as_study, number_text
from workbench.views import experiment_plots
from workbench.views.bokeh_parts import in_rows
from workbench.views.explorer import samples
from workbench.views.html import notice, table, with_note
from workbench.views.model_output import ModelOutput
from workbench.views.pages.bokeh_page import figure_page, section

_ACROSS, _MOST_VARIABLES, _MOST_BEST = 3, 30, 20
_CHOICE = (
    "They are chosen together, for the improvement that they may bring: some where good results are "
    "expected, and some where little is known. A prediction's ± is the standard deviation of a new "
    "measurement. The chances follow from it, and are rough while the rows are few."
)
_PROGRESS = (
    "Each result in the order of the file. To the right are the suggestions, with bars that should "
    "hold 95% of new measurements. What has no number is marked at the foot."
)
_MATTERS = (
    "Each point is a row, predicted from all the others. R² is the share of the variance that these "
    "predictions explain: 1 is perfect, and 0 no better than the mean. A dot is the share of the "
    "model's variance that a variable causes, alone or together with others (its Sobol index)."
)
_WEAK = 0.3  # of R²


def render_suggestions(
    experiments: Experiments,
    plan: Suggestions,
    cells: pd.DataFrame,
    title: str,
    notices: Sequence[str],
) -> str:
    """Return the page of a `plan`, whose `cells` are the suggestions as the CSV has them."""
    outputs, objectives = experiments.goal.outputs, list(experiments.goal.objectives)
    parts: list[Any] = [_standing(experiments), *map(notice, notices)]
    parts += [section("Run these next", _CHOICE), _suggestions(experiments, plan, cells)]
    if len(best := experiments.best):
        several = len(objectives) > 1
        text = "No other row within the limits beats one of these in every objective. " * several
        text += "Replicates count by their mean." * (not experiments.replicates.is_unique)
        parts += [section("The best so far", text), _rows(experiments, best)]
    if experiments.results.notna().any(axis=None):
        parts.append(section("Progress", _PROGRESS))
        parts += [experiment_plots.progress(experiments, plan, name) for name in outputs]
        parts += in_rows(experiment_plots.trade_offs(experiments, plan), 2, padded=True)
    if plan.models:
        parts.append(section("What matters", _MATTERS))
    for name, model in plan.models.items():
        subject = ModelOutput(model)
        if model.r2 < _WEAK:
            doubt = f"The model explains little of {name} yet, so its indices may mislead."
            parts.append(notice(doubt))
        parts.append(samples.accuracy_row(subject, samples.sample_source(subject)))
    text = f"{objectives[0]} against each variable, marked as above."
    if not experiments.results.notna().any(axis=None):
        text = "Where the suggestions, in green, lie along each variable."
    plots = experiment_plots.by_variable(experiments, plan, objectives[0], _MOST_VARIABLES)
    parts += [section("What has been tried", text), *in_rows(plots, _ACROSS, padded=True)]
    return figure_page(title, [*parts, *_space(experiments)])


def _standing(experiments: Experiments) -> Markup:
    goal = experiments.goal
    wishes = [f"{sense}imize {name}" for name, sense in goal.objectives.items()]
    wishes += [
        f"keep {name} at {word} {number_text(end)}"
        for name, ends in goal.limits.items()
        for word, end in zip(("least", "most"), ends, strict=True)
        if abs(end) < float("inf")
    ]
    answer = Markup('<p class="answer">The goal: {}. Experiments: {}.</p>')
    return answer.format(", ".join(wishes), experiments.counts())


def _suggestions(experiments: Experiments, plan: Suggestions, cells: pd.DataFrame) -> Markup:
    forecasts = [n + e for n in experiments.goal.outputs for e in (PREDICTED, DEVIATION)]
    shown = cells.drop(columns=forecasts)
    shown.insert(0, " ", range(1, len(shown) + 1), allow_duplicates=True)
    for name in plan.models:
        mean, deviation = cells[name + PREDICTED], cells[name + DEVIATION]
        shown[f"{name}, predicted"] = mean + "\xa0±\xa0" + deviation
    for name, column in chances(experiments, plan).items():
        texts = ["<1%" if p < 0.01 else ">99%" if p > 0.99 else f"{p:.0%}" for p in column]
        shown[f"chance {name}"] = texts
    why = zip(reasons(experiments, plan), nearest_rows(experiments, plan), strict=True)
    items = (Markup("<li>{}</li>").format(with_note(*pair)) for pair in why)
    listed = Markup("<h3>Why these</h3><ol>{}</ol>").format(Markup().join(items))
    return table(shown.columns, shown.to_numpy()) + listed


def _rows(experiments: Experiments, results: pd.DataFrame) -> Markup:
    first = next(iter(experiments.goal.objectives))
    results = results.sort_values(first, ascending=experiments.goal.signs[first] > 0, kind="stable")
    rows = experiments.points.join(results, how="right").head(_MOST_BEST).astype(object)
    texts = rows.map(lambda cell: number_text(cell) if isinstance(cell, float) else cell)
    return table(["", *rows.columns], texts.rename(index=experiments.title).itertuples())


def _space(experiments: Experiments) -> list[Markup]:
    text = "From the study file."
    if experiments.is_inferred:
        text = "Inferred from the table. To widen or refine them, save an edited copy for --study."
    parts = [section("Variables", text), Markup("<pre>{}</pre>").format(as_study(experiments))]
    if experiments.set_aside:
        parts.append(table(("Set aside", "Why"), experiments.set_aside.items(), "brief"))
    return parts
