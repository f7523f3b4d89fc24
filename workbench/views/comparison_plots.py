"""A comparison's curves, its data and performance profiles, and its tables of ranks."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from markupsafe import Markup

from workbench.compare import ranks
from workbench.compare.profiles import data_profile, performance_profile
from workbench.support.arguments import require_between, require_choice
from workbench.views.convergence import mean_curves
from workbench.views.elements import chart, curves
from workbench.views.html import badge, notice, table, with_note
from workbench.views.theme import Look, looks

_TOLERANCES = (1e-1, 1e-3, 1e-5)
_KINDS = {
    "data": (data_profile, "evaluations ÷ (d + 1)"),
    "performance": (performance_profile, "evaluations ÷ those of the quickest method"),
}


def _as_typed(data: xr.Dataset) -> dict[str, Look]:
    """The looks of a comparison's methods, under the labels that the user gave them."""
    styles = looks(data.optimizer.values.tolist())
    return {label: Look(label, style.colour) for label, style in styles.items()}


def comparison_curves(data: xr.Dataset) -> dict[str, hv.Overlay]:
    """Each problem's. The first few values are left out, since they would set the scale."""
    plots, styles = {}, _as_typed(data)
    for index, name in enumerate(data.problem.values.tolist()):
        case = data.isel(problem=index)
        first = max(min(int(case.design_size), int(case.budget) // 4), 1)
        title = f"{name} (d = {int(case.dimension)})"
        if (count := int(case.get("n_objectives", 1))) > 1:
            title = f"{title[:-1]}, {count} objectives): share of the hypervolume that is missed"
        plots[title] = mean_curves(case.best, first, float(case.minimum), styles)
    return plots


def profile_plots(
    data: xr.Dataset, kind: str | None = None, tolerance: float | None = None
) -> dict[str, hv.Overlay]:
    """By title. None stands for both kinds, and for three tolerances."""
    kinds = list(_KINDS) if kind is None else [require_choice("kind", kind, _KINDS)]
    levels = _TOLERANCES if tolerance is None else [require_between("tolerance", tolerance, 0, 1)]
    plots, styles = {}, _as_typed(data)
    for name in kinds:
        profile, across = _KINDS[name]
        # A selector keeps the first plot's axes, so together they share a label and a scale.
        axes = across if len(kinds) == 1 else "cost, as in the title", "share of runs solved"
        for level in levels:
            shares = profile(data, level)
            series = [(style, shares.sel(optimizer=label)) for label, style in styles.items()]
            scale: dict[str, Any] = {"logx": kinds == ["performance"], "ylim": (0, 1.02)}
            title = f"{name.capitalize()} profile, to {level:g}: by {across}"
            plots[title] = chart(curves(series, axes), 400, **scale)
    return plots


def summary(data: xr.Dataset, faults: Sequence[str]) -> Markup:
    baseline = str(data.optimizer.values[0])
    rows = [
        [label, f"{row['rank']:.2f}"]
        + (
            ["the baseline", "", "", ""]
            if label == baseline
            else [_difference(row, "+.2f"), _outcome(row), f"{row.better:.0f}", f"{row.worse:.0f}"]
        )
        for label, row in ranks.overall_table(data, baseline).iterrows()
    ]
    header = [
        "Method",
        with_note("Mean rank", "1 is the best of a trial"),
        with_note("Difference in rank", "with its 95% interval"),
        f"Against {baseline}",
        with_note("Clearly better", "problems"),
        with_note("Clearly worse", "problems"),
    ]
    parts = [Markup("<p>{}</p>").format(ranks.describe(data)), table(header, rows)]
    return Markup().join([*parts, *map(notice, faults)])


def by_problem(data: xr.Dataset) -> Markup:
    labels = data.optimizer.values.tolist()
    results, rows = ranks.problem_table(data, labels[0]), []
    for problem in data.problem.values.tolist():
        cells = [problem]
        for label, row in results.loc[problem].iterrows():
            mean = "no value" if np.isnan(row["mean"]) else f"{row['mean']:.5g}"
            if label == labels[0] or np.isnan(row.difference):
                cells.append(mean)
            else:
                mark = _outcome(row) if row.high < 0 or row.low > 0 else ""
                cells.append(
                    with_note(Markup("{} {}").format(mark, mean), _difference(row, "+.2g"))
                )
        rows.append(cells)
    return table(["Problem", *labels], rows, "numbers")


def _difference(row: pd.Series, form: str) -> str:
    interval = f" ({row.low:{form}} to {row.high:{form}})" if np.isfinite(row.low) else ""
    return f"{row.difference:{form}}{interval}"


def _outcome(row: pd.Series) -> Markup:
    if row.high < 0:
        return badge("better")
    return badge("worse") if row.low > 0 else badge("not testable", "no clear difference")
