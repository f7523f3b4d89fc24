"""The report on Ji & Kim (2013): figures of the model and of the contest, and then its answer."""

import itertools
from collections.abc import Sequence

import holoviews as hv
import numpy as np
import xarray as xr
from IPython.display import HTML

from workbench.core.kernels import find_kernel
from workbench.files.shipped import published
from workbench.optimizers.ji2013 import wirbf
from workbench.papers.claims import outcome
from workbench.papers.extras import users_methods, users_problems
from workbench.papers.ji2013.bounds import cubic_model
from workbench.papers.ji2013.estimates import over_problems
from workbench.papers.ji2013.profiles import (
    cost_to_solve,
    data_profile,
    own_problems,
    share_solved,
    solved,
)
from workbench.papers.ji2013.runs import LOCAL, LOCAL_2010, ON_BOTH, RIVALS, VARIANTS
from workbench.papers.ji2013.verdicts import AUTO, COARSE, FINE, by_reading, lead
from workbench.papers.paper import Figure
from workbench.views import theme
from workbench.views.convergence import mean_curves
from workbench.views.elements import band, chart, curves, dots, line, selector
from workbench.views.flow import flow_chart
from workbench.views.html import numbers_table, styled, with_note
from workbench.views.theme import BELOW, GREY, INK, KERNELS, Look

_VALUE = ("x", "f(x)")
_RBF, _KRIGING = theme.look("wirbf").colour, theme.look("ego").colour
_TARGET, _GAIN = Look("target", "#D55E00"), Look("improvement", "#D55E00")
_UPDATES = {
    "inverse": Look("inverse updated by equation 2", "#D55E00"),
    "svd_inverse": Look("new inverse, by SVD", "#0072B2"),
    "lu_inverse": Look("new inverse, by LU", "#56B4E9"),
    "refit": Look("new solve, with no inverse", "#8F8F8F"),
    "cholesky": Look("updated Cholesky factor (ours)", _RBF),
}
_TOLERANCES = {COARSE: "10⁻¹", FINE: "10⁻⁵"}
_PROFILE = ("evaluations ÷ (d + 1)", "% of runs solved")
_PERCENT = (0, 105)  # room for a curve at 100
_READINGS = {
    ON_BOTH[AUTO]: Look("WIRBF-AUTO, later restarts", "#009E73"),
    LOCAL_2010: Look("Local MSRBF, 2010 code", "#E69F00"),
}
# By whether the lead is clear at high accuracy, and at low.
_LEADS: dict[tuple[bool, ...], str] = {
    (True, True): "beats its strongest rival",
    (True, False): "beats its strongest rival at high accuracy, but not at low",
    (False, True): "beats its strongest rival at low accuracy, but not at high",
    (False, False): "has no clear lead over its strongest rival",
}


def _limits(results: xr.Dataset) -> tuple[float, float]:
    """Return the range of f(x) in every picture of the example."""
    truth, lowest = results.truth.values, float((results.cubic_mean - results.cubic_bound).min())
    low, high = min(truth.min(), lowest), truth.max()
    return float(low - 0.1 * (high - low)), float(high + 0.3 * (high - low))


def _model(results: xr.Dataset, mean: xr.DataArray, bound: xr.DataArray, colour: str) -> hv.Overlay:
    x, style = results.x.values, Look("model and bound", colour)
    truth = Look("true function", INK)
    layers = (
        band(x, mean.values, bound.values, _VALUE, style, alpha=0.18)
        * line(x, mean.values, _VALUE, style)
        * line(x, results.truth.values, _VALUE, truth, line_dash="dashed", line_width=1)
        * dots(results.sample_x.values, results.sample_y.values, _VALUE, Look("samples", INK))
    )
    return layers.opts(**_frame(results))


def _frame(results: xr.Dataset, **options: object) -> dict[str, object]:
    return theme.frame(380, ylim=_limits(results), **theme.below(3) | options)


def _with_target(results: xr.Dataset, eta: float) -> hv.Overlay:
    """Draw the cubic model, with the part of its bound that would improve on the best sample."""
    mean, bound = results.cubic_mean, results.cubic_bound.sel(eta=eta)
    target = float(results.sample_y.min())
    depth = np.maximum(target - (mean - bound).values, 0)
    return (
        _model(results, mean, bound, _RBF)
        * band(results.x.values, target - depth / 2, depth / 2, _VALUE, _GAIN, alpha=0.5)
        * line([0, 1], [target, target], _VALUE, _TARGET, line_width=1)
    )


def idea(results: xr.Dataset) -> hv.Layout:
    """Draw the bound, and a cut through it at the next point, with the weights of section 3.4."""
    points, target = results.sample_x.values[:, None], float(results.sample_y.min())
    peaks = results.weighted_improvement.idxmax("x")
    inside = peaks.eta.values[((peaks > 0) & (peaks < 1)).values]  # a cut at the edge is hidden
    eta = float(max(inside, default=0.6))
    at = results.sel(eta=eta).sel(x=float(peaks.sel(eta=eta)))
    x, mean, bound = float(at.x), float(at.cubic_mean), float(at.cubic_bound)
    model = cubic_model(points, results.sample_y.values)
    scale = float(model.norm()[0] * model.system.power(np.array([[x]]))[0])
    axes = ("f(x)", "weight")

    def weight(y: np.ndarray) -> np.ndarray:
        return scale / np.pi / (scale**2 + (y - mean) ** 2)

    def under(end: float, style: Look, alpha: float) -> hv.Area:
        y = np.linspace(mean - bound, end, 60)
        return band(y, weight(y) / 2, weight(y) / 2, axes, style, alpha)

    every, top = np.linspace(*_limits(results), 200), 1.15 / (np.pi * scale)
    centre, cut = np.array([target - float(at.weighted_improvement)]), Look("cut", "#009E73")
    middle = Look("weighted mean", INK)
    weights = (
        under(mean + bound, Look("bound", _RBF), 0.18)
        * under(min(target, mean + bound), _GAIN, 0.5)
        * line(every, weight(every), axes, Look("weight", cut.colour))
        * line([target, target], [0, top], axes, _TARGET, line_width=1)
        * dots(centre, weight(centre) / 2, axes, middle, marker="diamond", size=12)
    )
    whole = _with_target(results, eta) * line([x, x], [mean - bound, mean + bound], _VALUE, cut)
    turned = {"invert_axes": True, "xlim": _limits(results), "ylim": (0, top)}
    return theme.side_by_side(
        whole.opts(**_frame(results, title=f"The bound, with η = {eta}")),
        weights.opts(**_frame(results, title="The weights along the cut") | turned),
    )


def error_bounds(results: xr.Dataset) -> hv.Layout:
    """Draw Figure 2: the error bound beside kriging's interval."""
    rbf = _model(results, results.gaussian_mean, results.gaussian_bound, _RBF)
    kriging = _model(results, results.kriging_mean, results.kriging_bound, _KRIGING)
    rbf.opts(title="RBF bound, η = 0.95")
    return theme.side_by_side(rbf, kriging.opts(title="Kriging, 95% interval"))


def coverage(results: xr.Dataset) -> hv.Overlay:
    shares = 100 * results.coverage.sel(problem=own_problems(results))
    mean, margin, _ = np.transpose([over_problems(shares.sel(eta=eta)) for eta in shares.eta])
    data, axes = (results.eta.values, mean), ("η", "% of points within the bound")
    measured, spread = Look("measured", _RBF), np.nan_to_num(margin, posinf=0)
    shaded = band(*data, spread, axes, measured, alpha=0.18)
    claimed = line([0, 1], [0, 100], axes, Look("claimed", INK), line_dash="dashed", line_width=1)
    layers = shaded, line(*data, axes, measured, spread), claimed
    return chart(layers, 320, xlim=(0, 1), ylim=(0, 100))


def improvements(results: xr.Dataset) -> hv.Layout:
    """Draw Figure 3, with a slider for η."""
    x, axes = results.x.values, ("x", "improvement, as a share of its peak")

    def criterion(values: xr.DataArray, style: Look, index: int) -> hv.Overlay:
        shares = values.values / (float(values.max()) or 1.0)
        peak = dots(x[[shares.argmax()]], [shares.max()], axes, style, marker="star", size=16)
        return line(x, shares, axes, style, line_dash=theme.dash(index)) * peak

    expected = criterion(results.expected_improvement, Look("expected (kriging)", _KRIGING), 1)
    models, criteria = {}, {}
    for eta in results.eta.values.tolist():
        models[eta] = _with_target(results, eta).opts(**_frame(results, title="The cubic model"))
        weighted = results.weighted_improvement.sel(eta=eta)
        both = criterion(weighted, Look("weighted (RBF)", _RBF), 0) * expected
        criteria[eta] = chart(both, 380, BELOW, ylim=(0, 1.08), title="Where to evaluate next")
    slider = hv.Dimension("η", default=0.25)
    return theme.side_by_side(hv.HoloMap(models, [slider]), hv.HoloMap(criteria, [slider]))


def update_errors(results: xr.Dataset) -> hv.Overlay:
    """Draw the median miss of each way to add a point. Version 1 has one artificial sample."""
    misses = results.update_error
    if "problem" in misses.dims:
        misses = misses.median("problem")
    axes = ("points", "largest miss ÷ range of the values")
    series = [(it, misses.sel(update=k)) for k, it in _UPDATES.items() if k in misses["update"]]
    return chart(curves(series, axes), 320, logy=True, ylim=(1e-16, 10))


def kernel_table() -> HTML:
    """Return Table 1, with each kernel's order as the solver has it."""
    shapes = ("−√(r² + θ)", "r² ln r", "r³", "exp(−r²/θ)", "1/√(θ + r²)")
    rows = [
        (KERNELS[name].label, formula, find_kernel(name).least_degree + 1, name)
        for name, formula in zip(wirbf.KERNELS, shapes, strict=True)
    ]
    return numbers_table(("Kernel", "ψ(r)", "Order", "Name in the package"), rows)


def structure() -> HTML:
    """Draw Figure 1, from Algorithm 1."""
    steps = {
        "1. Initial design": (0, 0),
        "2. Fit the models, and\nchoose their kernels": (1, 0),
        "3. A global and a\nlocal candidate": (2, 0),
        "4. Evaluate the better;\n5. stop at the budget": (2, 1),
        "6. Tiny local region,\nor stalled?": (1, 1),
        "7. Restart where the\nmodel knows least": (0, 1),
    }
    design, fit, candidates, evaluate, stalled, restart = steps
    way = itertools.pairwise((design, fit, candidates, evaluate, stalled))
    turns = [(stalled, fit, "no"), (stalled, restart, "yes"), (restart, fit, "")]
    return flow_chart(steps, [(*pair, "") for pair in way] + turns)


def formulas(results: xr.Dataset) -> HTML:
    whole, part = results.equation_6_difference.values
    rows = {
        "Leave-one-out errors against refitting, for five kernels": results.loo_difference.max(),
        "Equation 6 against quadrature, with weights that sum to 1 over the bound": whole,
        "The same, with weights that sum to 1 over the part that improves": part,
    }
    cells = [(name, f"{float(difference):.2g}") for name, difference in rows.items()]
    return numbers_table(["Closed form", "Largest relative difference"], cells)


def _looks(results: xr.Dataset, methods: Sequence[str]) -> dict[str, Look]:
    """Return the looks of those `methods` that were run, and of the user's."""
    ran = results.cost_to_solve.notnull().any(set(results.cost_to_solve.dims) - {"optimizer"})
    names, yours = ran.optimizer.values[ran.values].tolist(), users_methods(results)
    every = theme.looks([*VARIANTS, *RIVALS, *yours], yours)
    every |= {name: style for name, style in _READINGS.items() if name not in yours}
    return {name: every[name] for name in (*methods, *yours) if name in names}


def _shared(shares: xr.DataArray, methods: Sequence[str], problems: Sequence[str]) -> xr.DataArray:
    """Return the shares on those `problems` that all the methods were run on."""
    return shares.sel(optimizer=list(methods), problem=list(problems)).dropna("problem")


def _counted(shares: xr.DataArray) -> str:
    return f"{shares.sizes['problem']} problem{'s' * (shares.sizes['problem'] != 1)}"


def _profiles(shares: xr.DataArray, styles: dict[str, Look]) -> list[hv.Element]:
    mean = shares.mean("problem")
    return curves([(style, mean.sel(optimizer=name)) for name, style in styles.items()], _PROFILE)


def overview(results: xr.Dataset) -> hv.Overlay:
    """Draw both accuracies in one plot, for WIRBF-AUTO and Local MSRBF."""
    styles = _looks(results, [AUTO, LOCAL])
    every = data_profile(results).sel(reference="found")
    shares = _shared(every, list(styles), own_problems(results))
    if not shares.size:
        shares = _shared(every, list(styles), results.problem.values.tolist())
    layers = []
    for tolerance, power in _TOLERANCES.items():
        at = shares.sel(accuracy=tolerance)
        layers += _profiles(at, styles)
        height = float(at.isel(budget=-1).mean("problem").max()) + 7
        words = hv.Text(float(at.budget[-1]), height, f"to {power}", halign="right", fontsize=11)
        layers.append(words)
    title = f"Runs solved to low (10⁻¹) and to high (10⁻⁵) accuracy, on {_counted(shares)}"
    return chart(layers, 320, title=title, xlim=(0, 1.01 * float(shares.budget[-1])), ylim=_PERCENT)


def data_profiles(results: xr.Dataset, shares: xr.DataArray) -> hv.HoloMap:
    """Draw Figure 4. `shares` are percentages by problem, along a `budget` in simplex gradients."""
    yours, plots = users_problems(results), {}
    papers = [name for name in results.problem.values.tolist() if name not in yours]
    groups = {
        "The paper's": (own_problems(results), [*VARIANTS, LOCAL]),
        "With our Gutmann's method": (papers, [*VARIANTS, LOCAL, "gutmann"]),
        "Yours": (yours, [*VARIANTS, LOCAL]),
    }
    for words, (problems, methods) in groups.items():
        styles = _looks(results, methods)
        group = _shared(shares.sel(reference="found"), list(styles), problems)
        for tolerance, power in _TOLERANCES.items() if group.size else ():
            layers = _profiles(group.sel(accuracy=tolerance), styles)
            plots[f"{words}: {_counted(group)}, to {power}"] = chart(layers, 380, ylim=_PERCENT)
    return selector("Problems and accuracy", plots)


def leads(results: xr.Dataset) -> hv.Layout:
    """Draw each variant's lead over Local MSRBF, with its 95% interval, under each reading."""
    readings = by_reading(results.sel(problem=own_problems(results)), (*VARIANTS, LOCAL))
    stated, axes = published("ji2013_shares"), ("lead over Local MSRBF, in points", "reading")
    ticks = list(enumerate([*reversed(readings), "the paper's figure"]))
    panels, reach = [], 25.0
    for tolerance, column in zip(_TOLERANCES, ("coarse", "fine"), strict=True):
        layers = [hv.VLine(0).opts(color=GREY, line_width=1)]
        for shift, variant in zip((0.2, 0, -0.2), VARIANTS, strict=True):
            found = [lead(runs, variant, LOCAL, tolerance) for runs in reversed(readings.values())]
            means, margins, _ = np.nan_to_num(np.transpose(found), posinf=0)
            rows, gaps = np.arange(len(ticks)) + shift, np.full(len(found), np.nan)
            ends = np.transpose([means - margins, means + margins, gaps]).ravel()
            layers.append(line(ends, np.repeat(rows[:-1], 3), axes, theme.look(variant)))
            papers = stated[column][variant] - stated[column][LOCAL]
            layers.append(dots([*means, papers], rows, axes, theme.look(variant)))
            reach = max(reach, np.nanmax(np.abs(ends)) + 2)
        panels.append(hv.Overlay(layers).opts(title=f"To {_TOLERANCES[tolerance]}"))
    limits = {"xlim": (-reach, reach), "ylim": (-0.5, len(ticks) - 0.5)}
    options = theme.frame(360, yticks=ticks, xlabel=axes[0], ylabel="", **limits, **BELOW)
    return theme.side_by_side(*(panel.opts(**options) for panel in panels))


def shares_table(results: xr.Dataset, shares: xr.DataArray) -> HTML:
    """Tabulate our shares solved beside the paper's. `shares` are percentages by problem."""
    stated, yours, rows = published("ji2013_shares"), users_methods(results), []
    papers = results.drop_sel(problem=users_problems(results))
    runs = solved(papers.cost_to_solve)
    was_run = runs.notnull().any(["trial", "reference", "accuracy"])

    def cell(**at: object) -> str:
        mean = float(shares.sel(at).sel(problem=papers.problem).mean())
        margin = over_problems(runs.sel(at)).margin
        return "not run" if np.isnan(mean) else f"{mean:.0f} ± {margin:.0f}%"

    styles = {name: theme.look(name) for name in stated.index} | _looks(results, list(_READINGS))
    for method, style in styles.items():
        count = int(was_run.sel(optimizer=method).sum())
        is_stated = method in stated.index and method not in yours
        theirs = f"; in the paper, {stated.name_in_paper[method]}" if is_stated else ""
        cells: list[object] = [with_note(style.label, f"on {count} problems{theirs}")]
        for tolerance, column in zip(_TOLERANCES, ("coarse", "fine"), strict=True):
            cells.append(f"{stated[column][method]}%" if is_stated else "")
            for reference in ("found", "known"):
                cells.append(cell(optimizer=method, accuracy=tolerance, reference=reference))
        rows.append(cells)
    kinds = ("the paper", "ours", "to the known minimum")
    header = [with_note(f"To {power}", kind) for power in _TOLERANCES.values() for kind in kinds]
    return numbers_table(["Solved in 30(d+1) evaluations", *header], rows)


def your_leads(results: xr.Dataset) -> HTML:
    """Tabulate the leads of a user's methods over the paper's, on the runs that both have."""
    styles, yours = _looks(results, [*VARIANTS, LOCAL]), users_methods(results)
    runs, rows = solved(results.cost_to_solve.sel(reference="found")), []
    rivals = [name for name in styles if name not in yours]
    for method in yours:
        for tolerance, power in _TOLERANCES.items():
            found = (lead(runs, method, rival, tolerance) for rival in rivals)
            cells = [f"{it.mean:+.0f} ± {it.margin:.0f}" for it in found]
            rows.append([f"{theme.marked(method, yours)}, to {power}", *cells])
    header = ["Lead in points over", *(styles[name].label for name in rivals)]
    return numbers_table(header, rows) if rows else styled()


def today(results: xr.Dataset) -> hv.Layout:
    """Draw the profiles of today's solvers. `auto` has a label that no user's method can have."""
    auto = cost_to_solve(results, results.auto_best).expand_dims(optimizer=[""])
    budgets = data_profile(results).budget
    every = solved(xr.concat([results.cost_to_solve, auto], "optimizer"), budgets).mean("trial")
    styles = _looks(results, [AUTO, *RIVALS[1:]])
    if auto.notnull().any():
        styles[""] = theme.look("auto")
    shares = _shared(every.sel(reference="found"), list(styles), results.problem.values.tolist())
    panels = []
    for tolerance, power in _TOLERANCES.items():
        layers = _profiles(shares.sel(accuracy=tolerance), styles)
        title = f"To {power}, on {_counted(shares)}"
        panels.append(chart(layers, 380, theme.below(3), title=title, ylim=_PERCENT))
    return theme.side_by_side(*panels)


def convergence(results: xr.Dataset) -> hv.HoloMap:
    """Draw the mean best values alone, since a few trials would give bands that hide them."""
    plots, styles = {}, _looks(results, [*VARIANTS, LOCAL])
    for problem in results.problem.values.tolist():
        case = results.sel(problem=problem, optimizer=list(styles))
        title = f"{theme.marked(problem, users_problems(results))} (d = {int(case.dimension)})"
        first, minimum = int(case.design_size), float(case.minimum)
        plots[title] = mean_curves(case.best.mean("trial"), first, minimum, styles, height=380)
    return selector("Problem", plots)


def kernel_choices(results: xr.Dataset) -> hv.Layout:
    """Draw Figure 5, in a row for each reading of when shapes are chosen. Version 1 has one."""

    def panel(measure: xr.DataArray, label: str, title: str, top: float) -> hv.Overlay:
        mean = measure.mean("problem").dropna("sample_size")
        series = [(style, mean.sel(kernel=name)) for name, style in KERNELS.items()]
        layers = curves(series, ("points", label))
        return chart(layers, 350, theme.below(3), ylim=(0, top), title=title)

    measures, panels = results[["kernel_chosen", "kernel_score"]], []
    if "shapes" not in measures.dims:
        measures = measures.expand_dims(shapes=["chosen again"])
    for shapes in measures.shapes.values.tolist():
        chosen, score = measures.sel(shapes=shapes).data_vars.values()
        panels += [
            panel(100 * chosen, "% of steps", f"(a) The kernel in use; shapes {shapes}", 100),
            panel(score, "0 for the worst, 1 for the best", "(b) Normalized error", 1.02),
        ]
    return theme.side_by_side(*panels).cols(2)


def answer(results: xr.Dataset) -> list[str]:
    own = results.sel(problem=own_problems(results))
    covered = over_problems(100 * own.coverage.sel(eta=0.95)).mean
    ahead = tuple(outcome(results, f"ahead_{it}")[0] == "reproduced" for it in ("fine", "coarse"))
    shares = share_solved(own).sel(reference="found", optimizer=[AUTO, LOCAL]).mean("problem")
    ours, rival = shares.sel(accuracy=FINE).values
    return [
        f"The paper's error bound covers {covered:.0f}% of points where it aims for 95%, and its "
        f"optimizer WIRBF {_LEADS[ahead]}.",
        f"WIRBF reaches high accuracy (10⁻⁵) in {ours:.0f}% of runs, and that rival, Local MSRBF, "
        f"in {rival:.0f}%.",
    ]


FIGURES = {
    "overview": Figure("WIRBF-AUTO against Local MSRBF", overview),
    "idea": Figure("The error bound, and the weights within it", idea),
    "Table 1": Figure("The five kernels", lambda results: kernel_table()),
    "1": Figure("WIRBF's structure", lambda results: structure()),
    "2": Figure("The error bound beside kriging's", error_bounds),
    "coverage": Figure("How often the bound holds", coverage),
    "3": Figure("Weighted improvement beside expected improvement", improvements),
    "4": Figure("Data profiles", lambda it: data_profiles(it, data_profile(it))),
    "leads": Figure("The lead over Local MSRBF, under each reading", leads, since=2),
    "shares": Figure("The shares solved", lambda it: shares_table(it, share_solved(it))),
    "yours": Figure("Each of your methods against the paper's", your_leads),
    "curves": Figure("Best value against evaluations, for every problem", convergence),
    "5": Figure("Which kernel is chosen", kernel_choices),
    "updates": Figure("Five ways to add a point", update_errors, since=2),
    "formulas": Figure("The closed forms, checked", formulas, since=2),
    "today": Figure("Against today's solvers", today, since=2),
}
