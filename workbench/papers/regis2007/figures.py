"""The answer, the figures and the tables of the report on Regis & Shoemaker (2007)."""

import json
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup
from scipy import stats

from workbench import problems
from workbench.api.minimize import minimize
from workbench.compare.statistics import PairedTest, mean_and_margin
from workbench.compare.trials import TrialRun
from workbench.core.jit import Floats
from workbench.optimizers.designs import design_size
from workbench.optimizers.domain.domain import Domain
from workbench.optimizers.protocol import Setting
from workbench.optimizers.regis2007.global_msrbf import GlobalMSRBF
from workbench.optimizers.regis2007.local_msrbf import LocalMSRBF
from workbench.optimizers.sequential import SequentialSearch
from workbench.optimizers.surfaces import SplineSurface, cap_at_median
from workbench.papers.claims import outcome
from workbench.papers.extras import users_methods, users_problems
from workbench.papers.paper import Figure
from workbench.papers.regis2007.runs import COBYQA, MINIMIZED, NINE, NUMBERS, REACHED
from workbench.papers.regis2007.verdicts import (
    DESCRIBED,
    GLOBAL,
    LOCAL,
    NEGLIGIBLE,
    UOBYQA,
    as_read,
    compare_values,
    gaps,
    with_dimension,
)
from workbench.problems import groundwater
from workbench.views.convergence import mean_curves
from workbench.views.elements import (
    UNIT_AXES,
    chart,
    dots,
    field_map,
    in_metres,
    line,
    log_limits,
    selector,
    unit_square_chart,
)
from workbench.views.html import badge, numbers_table, styled, table, with_note
from workbench.views.theme import INK, Look, look, looks, marked, side_by_side

_VARIANTS = {
    MINIMIZED: look(GLOBAL),
    GLOBAL: Look("Global, only candidates", "#56B4E9"),
    REACHED: Look("Local, limits when reached", "#000000"),
}
_STEPS, _CANDIDATES_SHOWN = 8, 250
_GRID = np.linspace(0, 1, 41)
_PROBLEM, _EVALUATIONS, _CANDIDATES = "hartman3", 150, 200  # for Theorem 1


def _looks(results: xr.Dataset) -> dict[str, Look]:
    """Return the looks of the paper's methods and the user's. Version 1 has COBYQA for UOBYQA."""
    names = [name if name in results.optimizer else COBYQA for name in NINE]
    return looks([*names, *users_methods(results)], users_methods(results))


def _names(results: xr.Dataset) -> list[str]:
    pairs = zip(results.problem.values.tolist(), results.dimension.values, strict=True)
    return [f"{marked(name, users_problems(results))} (d = {size:.0f})" for name, size in pairs]


def largest_problems(results: xr.Dataset) -> tuple[list[str], str]:
    """Return the test functions with d ≥ 8, or all problems in a run without any, and words for them."""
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
    """Return the best values, with those of `auto` under a label that no user's method can have."""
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
    """Draw Figures 1 to 10 and the supplement's eight, by title. They begin where the design ends."""
    plots, styles, results = {}, _looks(results), as_read(results)
    for index, name in enumerate(_names(results)):
        case = results.isel(problem=index).sel(optimizer=list(styles))
        title = name if np.isnan(case.figure) else f"Figure {float(case.figure):.0f}: {name}"
        plots[title] = mean_curves(case.best, int(case.design_size), float(case.minimum), styles)
    return plots


def convergence(results: xr.Dataset) -> hv.HoloMap:
    return selector("Problem", problem_curves(results))


def numbered(number: int, results: xr.Dataset) -> hv.Overlay:
    """Draw one of Figures 1 to 10."""
    if not (rows := np.flatnonzero(results.figure.values == number)).size:
        raise ValueError(f"This run left out the problem of Figure {number}.")
    ((title, plot),) = problem_curves(results.isel(problem=rows)).items()
    return plot.opts(title=title)


def final_values(results: xr.Dataset) -> HTML:
    """Tabulate the mean final values, with each problem's lowest in bold."""
    styles, rows = _looks(results), []
    final = as_read(results).best.sel(optimizer=list(styles)).reduce(np.fmin.reduce, "evaluation")
    for name, minimum, ends in zip(_names(results), results.minimum.values, final, strict=True):
        runs = [ends.sel(optimizer=method).dropna("trial") for method in styles]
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
    """Tabulate columns that hold, by problem, 1 for clearly better, -1 for clearly worse, or 0."""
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
    """Tabulate each method from the Latin hypercube, against itself from uniform points."""
    columns, yours = {}, users_methods(results)
    for variant in results.optimizer.values.tolist():
        method, _, start = variant.partition(":")
        if start in ("hypercube", "uniform") and variant not in yours:
            sign = 1 if start == "hypercube" else -1
            columns[look(method).label] = sign * outcome.sel(optimizer=variant, rival=method)
    return _outcomes(results, "Hypercube against uniform, for", columns)


def running_times(results: xr.Dataset) -> hv.Overlay:
    """Draw the methods' own times, averaged over the trials and the problems of each dimension."""
    styles = _looks(results)
    by_problem = as_read(results).own_seconds.sel(optimizer=list(styles)).mean("trial")
    seconds = by_problem.groupby("dimension").mean()
    axes = ("variables", f"own seconds for {results.sizes['evaluation']} evaluations")
    layers = [
        draw(seconds.dimension.values, seconds.sel(optimizer=method).values, axes, style)
        for method, style in styles.items()
        for draw in (line, dots)
    ]
    return chart(layers, 340, logy=True, ylim=log_limits(seconds, 1.5), padding=0.03)


def steps() -> hv.Layout:
    """Draw each step's surface, candidates and chosen point, for both methods from one design."""
    step = hv.Dimension("step", default=1)
    methods = {"global_msrbf": GlobalMSRBF, "local_msrbf": LocalMSRBF}
    panels = (hv.HoloMap(_frames(name, kind), [step]) for name, kind in methods.items())
    return side_by_side(*panels)


def _frames(name: str, kind: type) -> dict[int, hv.Overlay]:
    drawn: list[Floats] = []

    class Watched(kind):
        def draw(self) -> Floats:
            drawn.append(super().draw())
            return drawn[-1]

    problem, frames = problems.get("branin"), {}
    low, high = problem.bounds.T
    design_rng, rng = np.random.default_rng(0).spawn(2)
    search = Watched(Setting(Domain([0, 0]), 100, design_rng, rng))
    for step in range(1 - design_size(2), _STEPS + 1):
        point = search.ask().point
        if step > 0:
            title = f"{look(name).label}, step {step}"
            frames[step] = unit_square_chart(_layers(search, drawn[-1], point), title)
        search.tell(point, problem.fun(low + point * (high - low)))
    return frames


def _layers(search: SequentialSearch, candidates: Floats, chosen: Floats) -> list[hv.Element]:
    surface = SplineSurface("thin_plate_spline")
    surface.fit(points := search.points, cap_at_median(search.values))
    plane = np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2)
    heights = surface.values_and_distances(plane)[0].reshape(_GRID.size, -1).astype(np.float32)
    shown = candidates[:_CANDIDATES_SHOWN].astype(np.float32)
    return [
        hv.Image((_GRID, _GRID, heights), UNIT_AXES, "surface", rtol=1).opts(
            cmap="Blues", clim=(-5, 40), colorbar=True, clabel="surface"
        ),
        hv.Points(shown, UNIT_AXES, label="candidates").opts(color="#E69F00", size=3),
        hv.Points(points, UNIT_AXES, label="evaluated").opts(color=INK, size=8, line_color="white"),
        hv.Points(chosen[None], UNIT_AXES, label="chosen").opts(
            color="#D55E00", marker="star", size=22, line_color="white"
        ),
    ]


def plumes(plan: Floats) -> hv.HoloMap:
    """Draw the plume at the start, and at the end without pumping and with the pumping `plan`."""
    idle = np.zeros_like(plan)
    fields = {
        "Day 0": groundwater.initial_plume(),
        f"Day 360, no pumping: cost {groundwater.cost(idle):.4g}": groundwater.final_plume(idle),
        f"Day 360, optimized: cost {groundwater.cost(plan):.4g}": groundwater.final_plume(plan),
    }
    return selector("Plume", {title: _plume(field) for title, field in fields.items()})


def _plume(field: Floats) -> hv.Overlay:
    x, y = groundwater.CELL * (np.indices(field.shape) + 0.5)
    axes = in_metres(x="along the flow", y="across")
    image = hv.Image((x[:, 0], y[0], field.T), axes, "contaminant")
    wells, monitors = tuple(np.transpose(groundwater.WELLS)), groundwater.MONITORS
    injecting = hv.Points((x[wells], y[wells]), axes, label="injection well")
    watching = hv.Points((x[monitors].ravel(), y[monitors].ravel()), axes, label="monitoring well")
    watching.opts(color=INK, marker="plus", size=6)
    injecting.opts(color="#D55E00", marker="triangle", size=13, line_color="white")
    layers = field_map(image, 5, ("along, m", "across, m", "mg/L")), watching, injecting
    return chart(layers, 340, {"legend_position": "top_right"}, show_grid=False)


def drawn_candidates(method: str) -> tuple[Floats, Floats]:
    """Return a draw of candidates (step, t, d) for each step of a run, and its best points (step, d)."""
    run = TrialRun(_PROBLEM, method, {}, 0, _EVALUATIONS, 0).bare_run()
    search, draws, centres = run.method(run.setting()), [], []
    for _ in range(_EVALUATIONS):
        point, step = search.ask()
        if step == search.step_name:
            draws.append(search.draw())
            centres.append(search.best_point)
        search.tell(point, problems.get(_PROBLEM).fun(run.cube.from_unit(point)))
    return np.array(draws), np.array(centres)


def conditions() -> HTML:
    """Return a table of Theorem 1's [C1], independence, and [C2], a density nowhere near zero."""
    rows = []
    for method, label in (("global_msrbf", "Global MSRBF"), ("local_msrbf", "Local MSRBF")):
        draws, centres = drawn_candidates(method)
        shares, spread, least = draws, "–", 0.0  # the logarithm of the least density
        if method == "local_msrbf":
            offsets = draws - centres[:, None]
            # Clipping to the box leaves the median size alone, on the axis that it touches least.
            steps = np.median(np.abs(offsets), axis=1).max(axis=1) / stats.norm.ppf(0.75)
            shares = stats.norm.cdf(offsets / steps[:, None, None])
            spread, size = f"{steps.min():.2g} to {steps.max():.2g}", draws.shape[2]
            least = size * (stats.norm.logpdf(1, scale=steps.min()) / np.log(10))
        unclipped = ((draws > 0) & (draws < 1)).all(axis=1)
        sample = shares.transpose(0, 2, 1)[unclipped][:, :_CANDIDATES]
        neighbours = stats.pearsonr(sample[:, :-1].ravel(), sample[:, 1:].ravel()).statistic
        distance = stats.kstest(sample.ravel(), "uniform").statistic
        rows.append([label, f"{neighbours:+.3f}", f"{distance:.3f}", spread, f"{least:,.0f}"])
    header = (
        f"{_EVALUATIONS} evaluations of {_PROBLEM}",
        "[C1] Correlation of successive candidates",
        "Largest miss of the stated distribution",
        "Step σ",
        "[C2] log₁₀ of the least density",
    )
    return numbers_table(header, rows)


def answer(results: xr.Dataset) -> list[str]:
    budget = json.loads(results.parameters)["max_evals"]
    count = outcome(results, "local_best_high")[1]
    names, words = largest_problems(results)
    last = gaps(results, as_read(results).best).sel(problem=names).sel(evaluation=budget)
    left = last.mean(["problem", "trial"])
    rivals = left.sel(optimizer=[name for name in DESCRIBED if name != LOCAL])
    ours, rival = float(left.sel(optimizer=LOCAL)), look(rivals.idxmin().item()).label
    opening = "On average, yes" if ours < rivals.min() else "Not on average"
    today = float(left.sel(optimizer=COBYQA))
    return [
        f"{opening}: on {words}, the paper's Local MSRBF stops {ours:.0%} of the way short of the "
        f"minimum, and the best rival of its day ({rival}) {float(rivals.min()):.0%} short.",
        f"Function by function, it is clearly ahead of all rivals on {count}.",
        f"A solver of today, COBYQA, does {'better' if today < ours else 'no better'}: it stops "
        f"{today:.0%} short.",
    ]


def _head_to_head(method: str, results: xr.Dataset) -> HTML:
    return head_to_head(results, compare_values(results).outcome, method)


def _yours(results: xr.Dataset) -> Any:
    tables = [_head_to_head(label, results).data for label in users_methods(results)]
    return styled(*map(Markup, tables))


def _groundwater(results: xr.Dataset) -> hv.HoloMap:
    aquifer = problems.get("groundwater")
    plan = minimize(aquifer.fun, aquifer.bounds, LOCAL, max_evals=150, seed=0, progress=False).x
    return plumes(plan)


FIGURES = {
    "overview": Figure("The gap that is left, with many variables", overview),
    "steps": Figure("The surface, the candidates and the chosen point", lambda results: steps()),
    "Theorem 1": Figure("Its conditions, checked on our candidates", lambda results: conditions()),
    "groundwater": Figure("The plume of the groundwater stand-in", _groundwater),
    "1-10": Figure("Best value against evaluations, for every problem", convergence),
    **{
        str(number): Figure(f"Best value against evaluations: {name}", partial(numbered, number))
        for name, number in NUMBERS.dropna().astype(int).items()
    },
    "values": Figure("The best values at the end", final_values),
    "local": Figure("Local MSRBF against each rival", partial(_head_to_head, LOCAL)),
    "global": Figure("Global MSRBF against each rival", partial(_head_to_head, GLOBAL)),
    "yours": Figure("Each of your methods against each rival", _yours),
    "readings": Figure("Other readings of the two methods", readings, since=2),
    "starts": Figure(
        "Starts from the Latin hypercube against uniform ones",
        lambda results: variants(results, compare_values(results).outcome),
    ),
    "times": Figure("The methods' own time", running_times),
    "today": Figure("Against today's solvers", today, since=2),
    "today by problem": Figure("The same, problem by problem", today_outcomes, since=2),
}
