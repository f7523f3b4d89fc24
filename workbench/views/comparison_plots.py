"""A comparison's curves, its profiles, and its tables of ranks."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from markupsafe import Markup

from workbench.compare import profiles, ranks
from workbench.core.jit import Floats
from workbench.support.arguments import require_between, require_choice
from workbench.views.elements import Axes, band, chart, line, selector
from workbench.views.html import badge, notice, table, with_note
from workbench.views.theme import Look, dash, ensure_theme, looks

_POINTS_SHOWN = 70
_TOLERANCES = (1e-1, 1e-3, 1e-5)
_KINDS = {
    "data": (profiles.data_profile, "evaluations ÷ (d + 1)"),
    "performance": (profiles.performance_profile, "evaluations ÷ those of the quickest method"),
}


class LinePlot(NamedTuple):
    """The numbers of one plot. A report draws only the one that is chosen."""

    axes: Axes
    scales: dict[str, Any]  # as options of HoloViews
    x: Floats  # (p,)
    y: Floats  # (methods, 1, p), or (methods, 3, p) with the lower and upper ends of a band


def as_typed(data: xr.Dataset) -> list[Look]:
    """Return the looks of a comparison's methods, under the labels that the user gave them."""
    styles = looks(data.optimizer.values.tolist())
    return [Look(label, style.colour) for label, style in styles.items()]


def gap_lines(data: xr.Dataset) -> dict[str, LinePlot]:
    """Return each problem's medians and quartiles. A gap of 0 is drawn as the least one above it."""
    plots, every = {}, (data.best - profiles.lowest_values(data)).values
    for gaps, case in zip(every, data.budget.to_dataframe().itertuples(), strict=True):
        x = np.unique(np.linspace(1, case.budget, _POINTS_SHOWN).round().astype(int))
        floor = gaps[gaps > 0].min() if (gaps > 0).any() else 1.0
        shown = np.nan_to_num(gaps[..., x - 1], nan=1e300).clip(floor)  # worst, until feasible
        y = np.quantile(shown, [0.5, 0.25, 0.75], axis=1).swapaxes(0, 1)
        title = f"{case.Index} (d = {case.dimension})"
        if (count := getattr(case, "n_objectives", 1)) > 1:
            title = f"{title[:-1]}, {count} objectives): share of the hypervolume that is missed"
        title += ", to the lowest value found" * bool(np.isnan(case.minimum))
        axes = "evaluations", "median gap to the minimum"
        plots[title] = LinePlot(axes, {"logy": True}, x, np.where(y < 1e290, y, np.nan))
    return plots


def profile_lines(
    data: xr.Dataset, kind: str | None, tolerance: float | None
) -> dict[str, LinePlot]:
    """Return profiles by their titles: by default both of Moré and Wild's, at three tolerances."""

    def lines(axes: Axes, shares: xr.DataArray) -> LinePlot:
        scales = {"logx": kind in ("performance", "ecdf"), "ylim": (0, 1.02)}
        return LinePlot(axes, scales, shares.cost.values, shares.values[:, None])

    if kind == "ecdf":
        if tolerance is not None:
            raise ValueError('The kind "ecdf" has 51 targets of its own, and takes no tolerance.')
        axes = "evaluations ÷ d", "share of runs and targets reached"
        return {"Runtime distribution": lines(axes, profiles.runtime_distribution(data))}
    kinds = list(_KINDS) if kind is None else [require_choice("kind", kind, [*_KINDS, "ecdf"])]
    levels = _TOLERANCES if tolerance is None else [require_between("tolerance", tolerance, 0, 1)]
    plots = {}
    for name in kinds:
        profile, across = _KINDS[name]
        # A selector keeps the first plot's axes, so together they share a label and a scale.
        axes = across if kind else "cost, as in the title", "share of runs solved"
        for level in levels:
            title = f"{name.capitalize()} profile, to {level:g}: by {across}"
            plots[title] = lines(axes, profile(data, level))
    return plots


def drawn(name: str, plots: Mapping[str, LinePlot], data: xr.Dataset) -> hv.HoloMap:
    """Return the plots behind a drop-down list of this `name`."""
    ensure_theme()
    styles, charts = as_typed(data), {}
    for title, (axes, scales, x, y) in plots.items():
        bands, curves = [], []
        for index, (style, (middle, *ends)) in enumerate(zip(styles, y, strict=True)):
            if ends:
                bands.append(band(x, np.mean(ends, 0), np.ptp(ends, 0) / 2, axes, style))
            curves.append(line(x, middle, axes, style, line_dash=dash(index)))
        charts[title] = chart(bands + curves, 430, **scales)
    return selector(name, charts)


def summary(data: xr.Dataset, faults: Sequence[str]) -> Markup:
    baseline = str(data.optimizer.values[0])
    rows = []
    for label, row in ranks.overall_table(data, baseline).iterrows():
        cells = [_difference(row, "+.2f"), _outcome(row.difference, row.p)]
        cells += [f"{row.better:.0f}", f"{row.worse:.0f}"]
        cells = ["the baseline", "", "", ""] if label == baseline else cells
        rows.append([label, f"{row['rank']:.2f}", *cells])
    header = [
        "Method",
        with_note("Mean rank", "1 is the best of a trial"),
        with_note("Difference in rank", "with its 95% interval"),
        with_note(f"Against {baseline}", "corrected for all pairs"),
        with_note("Clearly better", "problems"),
        with_note("Clearly worse", "problems"),
    ]
    answer = Markup('<p class="answer">{}</p>').format(ranks.verdict(data))
    sizes = Markup("<p>{}</p>").format(ranks.describe(data))
    return Markup().join([answer, sizes, table(header, rows), *map(notice, faults)])


def all_pairs(data: xr.Dataset) -> Markup:
    means = ranks.trial_ranks(data).mean(["problem", "trial"]).to_series().sort_values()
    p = ranks.pair_tests(data)
    rows = [
        [a, *(_outcome(means[a] - means[b], p.loc[a, b]) if a != b else "" for b in means.index)]
        for a in means.index
    ]
    return table(["Method", *(f"against {label}" for label in means.index)], rows)


def by_problem(data: xr.Dataset) -> Markup:
    labels = data.optimizer.values.tolist()
    results, rows = ranks.problem_table(data, labels[0]), []
    for problem in data.problem.values.tolist():
        cells, own = [problem], results.loc[problem]
        for label, row in own.iterrows():
            gap = "no value" if np.isnan(row.gap) else f"{row.gap:.3g}"
            change = row["rank"] - own["rank"].iloc[0]
            mark = badge("better" if change < 0 else "worse") if row.p <= ranks.LEVEL else ""
            note = _difference(row, "+.2g") * (label != labels[0] and not np.isnan(row.difference))
            cells.append(with_note(Markup("{} {}").format(mark, gap), note))
        rows.append(cells)
    return table(["Problem", *labels], rows, "numbers")


def _difference(row: pd.Series, form: str) -> str:
    interval = f" ({row.low:{form}} to {row.high:{form}})" if np.isfinite(row.low) else ""
    return f"{row.difference:{form}}{interval}"


def _outcome(difference: float, p: float) -> Markup:
    word = "better" if difference < 0 else "worse"
    mark = badge(word) if p <= ranks.LEVEL else badge("not testable", "not clear")
    return with_note(mark, f"p = {p:.2g}")
