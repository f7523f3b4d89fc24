"""The figures and tables of the report on Regis & Shoemaker (2007)."""

import holoviews as hv
import numpy as np
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

from workbench.compare.statistics import PairedTest, mean_and_margin
from workbench.papers.extras import users_methods, users_problems
from workbench.papers.regis2007.runs import COBYQA, MINIMIZED, NINE, REACHED
from workbench.papers.regis2007.verdicts import (
    GLOBAL,
    LOCAL,
    NEGLIGIBLE,
    UOBYQA,
    as_read,
    gaps,
    with_dimension,
)
from workbench.views.convergence import mean_curves
from workbench.views.elements import chart, dots, line, log_limits, selector
from workbench.views.html import badge, numbers_table, styled, table, with_note
from workbench.views.theme import Look, look, looks, marked

_VARIANTS = {
    MINIMIZED: look(GLOBAL),
    GLOBAL: Look("Global, only candidates", "#56B4E9"),
    REACHED: Look("Local, limits when reached", "#000000"),
}


def _looks(results: xr.Dataset) -> dict[str, Look]:
    """The paper's methods, and the user's. Datasets of version 1 have COBYQA for UOBYQA."""
    names = [name if name in results.optimizer else COBYQA for name in NINE]
    return looks([*names, *users_methods(results)], users_methods(results))


def _names(results: xr.Dataset) -> list[str]:
    pairs = zip(results.problem.values.tolist(), results.dimension.values, strict=True)
    return [f"{marked(name, users_problems(results))} (d = {size:.0f})" for name, size in pairs]


def largest_problems(results: xr.Dataset) -> tuple[list[str], str]:
    """The test functions with d ≥ 8, or in a run without them all its problems, and words for them."""
    run = [name for name in results.problem.values.tolist() if name not in users_problems(results)]
    if high := [name for name in run if name in with_dimension(8)]:
        return high, f"the {len(high)} test function{'s' * (len(high) > 1)} with d ≥ 8 variables"
    return run, "this run's problems"


def _mean_gaps(results: xr.Dataset, best: xr.DataArray, styles: dict[str, Look]) -> hv.Overlay:
    names, words = largest_problems(results)
    shares = gaps(results, best.sel(optimizer=list(styles))).sel(problem=names)
    first = int(results.design_size.sel(problem=names).max())
    plot = mean_curves(100 * shares.mean("problem", skipna=False), first, 0, styles, height=330)
    return plot.opts(title=f"Mean over {words}: lower is better", ylabel="% of the first gap left")


def overview(results: xr.Dataset) -> hv.Overlay:
    return _mean_gaps(results, as_read(results).best, _looks(results))


def readings(results: xr.Dataset) -> hv.Overlay:
    return _mean_gaps(results, results.best, looks([LOCAL]) | _VARIANTS)


def with_today(results: xr.Dataset) -> xr.DataArray:
    """The best values, with those of `auto` under a label that no user's method can have."""
    return xr.concat([results.best, results.auto_best.expand_dims(optimizer=[""])], "optimizer")


def _todays_looks(results: xr.Dataset) -> dict[str, Look]:
    yours = {name: style for name, style in _looks(results).items() if name not in NINE}
    return looks([LOCAL, UOBYQA, COBYQA]) | {"": Look("auto", "#009E73")} | yours


def today(results: xr.Dataset) -> hv.Overlay:
    return _mean_gaps(results, with_today(results), _todays_looks(results))


def today_outcomes(results: xr.Dataset) -> HTML:
    curves = gaps(results, with_today(results))
    along = curves.where(curves.evaluation >= results.design_size).mean("evaluation")
    outcome = PairedTest(along.sel(optimizer=LOCAL, drop=True), along, NEGLIGIBLE).outcome
    styles = _todays_looks(results)
    columns = {styles[name].label: outcome.sel(optimizer=name) for name in styles if name != LOCAL}
    return _outcomes(results, "Local MSRBF against", columns)


def problem_curves(results: xr.Dataset) -> dict[str, hv.Overlay]:
    """By title: Figures 1 to 10, then the eight of the supplement. They begin where the design ends."""
    plots, styles, results = {}, _looks(results), as_read(results)
    for index, name in enumerate(_names(results)):
        case = results.isel(problem=index).sel(optimizer=list(styles))
        title = name if np.isnan(case.figure) else f"Figure {float(case.figure):.0f}: {name}"
        plots[title] = mean_curves(case.best, int(case.design_size), float(case.minimum), styles)
    return plots


def convergence(results: xr.Dataset) -> hv.HoloMap:
    return selector("Problem", problem_curves(results))


def numbered(number: int, results: xr.Dataset) -> hv.Overlay:
    """One of Figures 1 to 10."""
    if not (rows := np.flatnonzero(results.figure.values == number)).size:
        raise ValueError(f"This run left out the problem of Figure {number}.")
    ((title, plot),) = problem_curves(results.isel(problem=rows)).items()
    return plot.opts(title=title)


def final_values(results: xr.Dataset) -> HTML:
    """Each problem's lowest mean is in bold."""
    styles, rows = _looks(results), []
    final = as_read(results).best.sel(optimizer=list(styles)).reduce(np.fmin.reduce, "evaluation")
    for index, (name, minimum) in enumerate(
        zip(_names(results), results.minimum.values, strict=True)
    ):
        runs = [final[index].sel(optimizer=method).dropna("trial") for method in styles]
        pairs = [tuple(map(float, mean_and_margin(each))) if each.size else None for each in runs]
        lowest = f"{min(pair[0] for pair in pairs if pair):.4g}"
        cells: list[object] = []
        for pair in pairs:
            text = f"{pair[0]:.4g}" if pair else "no value"
            text = Markup("<b>{}</b>").format(text) if text == lowest else text
            cells.append(with_note(text, f"± {pair[1]:.2g}") if pair else text)
        known = "minimum unknown" if np.isnan(minimum) else f"minimum {minimum:.4g}"
        rows.append([with_note(name, known), *cells])
    return numbers_table(["Problem", *(style.label for style in styles.values())], rows)


def _outcomes(results: xr.Dataset, corner: str, columns: dict[str, xr.DataArray]) -> HTML:
    """Each column holds, by problem, 1 for clearly better, -1 for clearly worse, and otherwise 0."""
    marks = {1: badge("better"), 0: "·", -1: badge("worse")}
    cells = ([marks[sign] for sign in column.values.tolist()] for column in columns.values())
    return styled(table([corner, *columns], zip(_names(results), *cells, strict=True), "outcomes"))


def head_to_head(results: xr.Dataset, outcome: xr.DataArray, method: str) -> HTML:
    styles = _looks(results)
    columns = {
        style.label: outcome.sel(optimizer=method, rival=rival)
        for rival, style in styles.items()
        if rival != method
    }
    return _outcomes(results, f"{styles[method].label} against", columns)


def variants(results: xr.Dataset, outcome: xr.DataArray) -> HTML:
    """Each method from the Latin hypercube, against itself from uniform points."""
    columns, yours = {}, users_methods(results)
    for variant in results.optimizer.values.tolist():
        method, _, start = variant.partition(":")
        if start in ("hypercube", "uniform") and variant not in yours:
            sign = 1 if start == "hypercube" else -1
            columns[look(method).label] = sign * outcome.sel(optimizer=variant, rival=method)
    return _outcomes(results, "Hypercube against uniform, for", columns)


def running_times(results: xr.Dataset) -> hv.Overlay:
    """Averaged over the trials, and over the problems of each dimension."""
    styles = _looks(results)
    seconds = (
        as_read(results)
        .own_seconds.sel(optimizer=list(styles))
        .mean("trial")
        .groupby("dimension")
        .mean()
    )
    axes = ("variables", f"own seconds for {results.sizes['evaluation']} evaluations")
    layers = [
        draw(seconds.dimension.values, seconds.sel(optimizer=method).values, axes, style)
        for method, style in styles.items()
        for draw in (line, dots)
    ]
    return chart(layers, 340, logy=True, ylim=log_limits(seconds, 1.5), padding=0.03)
