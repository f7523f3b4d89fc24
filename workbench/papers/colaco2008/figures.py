"""The figures and tables of the report on Colaço et al. (2008), in the paper's order, and its answer.

Figures 1 to 10 are of the Hock-Schittkowski collection, 11 to 23 of the polynomial's order and of
other models, and 26 to 29 of the hybrid optimizers.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from itertools import product
from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

from workbench.papers.claims import Verdict, outcome
from workbench.papers.colaco2008 import verdicts
from workbench.papers.colaco2008.runs import CUBE, FUNCTIONS, LEAST_NORM, RAW, SHORT_BUDGET, TABLE_2
from workbench.papers.colaco2008.tasks import TESTS, jin_table
from workbench.papers.colaco2008.verdicts import surface_scores
from workbench.papers.extras import users_methods, users_problems
from workbench.papers.paper import Figure
from workbench.problems import hock_schittkowski as collection
from workbench.surrogates.surface.model import ResponseSurface
from workbench.views.elements import as_title, chart, curves, dots, line, log_limits, selector
from workbench.views.flow import flow_chart
from workbench.views.html import cross_table, numbers_table, styled, table, with_note
from workbench.views.theme import GREY, INK, NO_LEGEND, Look, look, looks, marked, plain

R2, R2_LIMITS = "R² (0 if negative)", (-0.03, 1.03)
_SETS = {
    "scarce": Look("scarce: 3 a variable", "#E69F00"),
    "small": Look("small: 10 a variable", "#009E73"),
    "medium": Look("medium: 50 a variable", "#0072B2"),
}
SIZES = {11: "large", 12: "small", 13: "scarce"}  # by figure
SCORES = {14: "r2", 15: "raae", 16: "rmae"}
_NETWORK = Look("wavelet network (stand-in)", "#D55E00")
_MODELS = {
    "order 1, raw": Look("order 1, raw", "#56B4E9"),
    "order 2, raw": Look("order 2, raw", "#56B4E9"),
    "order 6, raw": Look("order 6, raw", "#0072B2"),
    "order 10, raw": Look("order 10, raw", "#002B4D"),
    "order 1": Look("order 1, unit cube", "#5CC8A1"),
    "order 2": Look("order 2, unit cube", "#5CC8A1"),
    "order 6": Look("order 6, unit cube", "#009E73"),
    "order 10": Look("order 10, unit cube", "#00503A"),
    "wavelets": _NETWORK,
    "5 subnets": Look("5 subnets (stand-in)", _NETWORK.colour),
    "1 subnet": Look("1 subnet (stand-in)", "#E69F00"),
}
_YOURS = ("#B5179E", "#000000", "#8C6D31", "#5B3FD0", "#8F8F8F")
_MARKERS = ("circle", "diamond", "square", "triangle", "inverted_triangle", "hex", "star")
_ERROR_LIMITS = (1e-4, 100.0)  # of RAAE and RMAE; values beyond are drawn there
Scores = list[tuple[Look, xr.DataArray]]
NAMES = dict(zip(FUNCTIONS, ("Levy 9", "Griewank", "Rosenbrock", "Miele–Cantrell"), strict=True))
NUMBERS = dict(enumerate(FUNCTIONS, start=26))
_LABELS = {
    "h1": "H1, no surface",
    "h2": "H2 (stand-in)",
    "h3": "H3, if refilled from the box",
    "h3:population": "H3",
}


def _first_reading(results: xr.Dataset) -> xr.Dataset:
    """Select the collection's primary reading. Datasets of version 1 have no other."""
    return results.sel(surface=RAW).isel(box=0) if "box" in results.dims else results


def inventory(results: xr.Dataset) -> HTML:
    first = int(results.number.isin(collection.FIRST_BOOK).sum())
    unrun = _first_reading(results).r2.isnull().sum("problem").to_series()
    too_large = [
        f" The largest {n} have no {name} set, for its cost." for name, n in unrun.items() if n
    ]
    text = Markup("<p>This run has <b>{}</b> problems, {} of them from optiprofiler.{}{}</p>")
    missing = "" if first else " That optional package was not installed."
    text = text.format(results.sizes["problem"], first, missing, "".join(too_large))
    reasons: dict[str, list[str]] = {}
    for number, reason in sorted(collection.DROPPED.items()):
        reasons.setdefault(reason, []).append(str(number))
    rows = [(", ".join(numbers), reason) for reason, numbers in reasons.items()]
    return styled(text, table(("Left out", "Because"), rows))


def dimensions(results: xr.Dataset) -> hv.Overlay:
    """Draw Figure 1: the number of variables of each problem."""
    axes, style = ("problem number", "variables"), Look("problem", INK)
    sizes = dots(results.number.values, results.dimension.values, axes, style, size=5)
    scale = {"logy": True, "ylim": (1.5, 140), "yticks": [2, 5, 10, 20, 50, 100]}
    return chart([sizes], 240, NO_LEGEND, **scale)


def _ranked(values: xr.DataArray, label: str, title: str, **options: Any) -> hv.Overlay:
    """Draw each set's values from the highest down, so that a share of the problems can be read off."""
    series = []
    for name, style in _SETS.items():
        ordered = np.sort(values.sel(set=name).dropna("problem").values)[::-1]
        ranks = 100 * np.arange(1, ordered.size + 1) / max(ordered.size, 1)
        series.append((style, pd.Series(ordered, ranks)))
    layers = curves(series, ("% of problems", label))
    return chart(layers, 320, xlim=(0, 100), title=title, **options)


def collection_accuracy(results: xr.Dataset) -> hv.Overlay:
    r2 = _first_reading(results).r2.clip(min=0)
    return _ranked(r2, R2, "Figures 2, 5 and 8: accuracy on new points", ylim=R2_LIMITS)


def collection_times(results: xr.Dataset) -> hv.Overlay:
    seconds = _first_reading(results).seconds
    title = "Figures 3, 6 and 9: time to choose, fit and test, on one core"
    return _ranked(seconds, "seconds", title, logy=True, ylim=log_limits(seconds))


def within_ten_percent(results: xr.Dataset) -> hv.Overlay:
    shares = 100 * _first_reading(results).bands.isel(band=0)
    title = "Figures 4, 7 and 10: predictions within 10% of the true value"
    return _ranked(shares, "% of test points", title, ylim=(-3, 103))


def readings_table(results: xr.Dataset) -> HTML:
    def by_set(shares: xr.DataArray) -> str:
        return " / ".join(f"{100 * share:.0f}" for share in shares.mean("problem").values)

    stated = " / ".join(map(str, verdicts.STATED_SHARES.values()))
    rows: list[list[object]] = [["The paper", "most / – / most", stated, stated]]
    for box in results.box.values.tolist():
        for how in results.surface.values.tolist():
            case = results.sel(box=box, surface=how)
            within, ran = case.bands.isel(band=0), case.r2.notnull()
            columns = ((case.r2 >= verdicts.EXCELLENT).where(ran), (within == 1).where(ran), within)
            rows.append([f"{how}; {box}", *map(by_set, columns)])
    header = (
        "%, for scarce / small / medium",
        f"Problems with R² ≥ {verdicts.EXCELLENT}",
        "Problems wholly within 10%",
        "Points within 10%",
    )
    return numbers_table(header, rows)


def bands_table(results: xr.Dataset) -> HTML:
    rows = []
    for name, style in _SETS.items():
        case = _first_reading(results)[["bands", "chosen_kernel", "chosen_order"]].sel(set=name)
        case = case.dropna("problem")
        cells: list[object] = [f"{share:.1%}" for share in case.bands.mean("problem").values]
        for chosen in (case.chosen_kernel.str.replace("_", " "), case.chosen_order.astype(int)):
            shares = chosen.to_series().value_counts(normalize=True)
            cells.append(with_note(shares.index[0], f"{shares.iloc[0]:.0%} of problems"))
        rows.append([style.label, *cells])
    choices = "Commonest kernel", "Commonest order"
    header = ["Test points by relative error", *results.band.values, *choices]
    return numbers_table(header, rows)


def choice() -> hv.Overlay:
    """Draw Three candidates, fitted to one half of some points and judged on the other."""

    def function(x: np.ndarray) -> np.ndarray:
        return 8 * (x - 0.45) ** 2 + 0.15 * np.sin(14 * x)

    x, axes = np.linspace(0, 1, 200), ("x", "value")
    points = np.linspace(0.02, 0.98, 14)
    seen, unseen = points[[1, 2, 4, 6, 7, 9, 11]], points[[0, 3, 5, 8, 10, 12, 13]]
    candidates = []
    for order, colour in {0: "#E69F00", 2: "#0072B2", 6: "#CC79A7"}.items():
        model = ResponseSurface("multiquadric", order=order).fit(seen[:, None], function(seen))
        error = np.linalg.norm(model.predict(unseen[:, None]) - function(unseen))
        style = Look(f"order {order}: error {error:.2f}", colour)
        candidates.append((style, pd.Series(model.predict(x[:, None]), x)))
    fitted, judging = Look("the half that is fitted", INK), Look("the half that judges", INK)
    layers = [
        line(x, function(x), axes, Look("the function", GREY), line_width=5, alpha=0.5),
        *curves(candidates, axes),
        dots(seen, function(seen), axes, fitted, size=9),
        dots(unseen, function(unseen), axes, judging, size=9, fill_alpha=0),
    ]
    return chart(layers, 320, ylim=(-0.4, 2.9))


def _names(results: xr.Dataset) -> list[str]:
    yours, names = users_problems(results), results.jin.values.tolist()
    return [marked(it, yours) if it in yours else it.replace("jin", "PB") for it in names]


def _users(results: xr.Dataset, variable: str) -> Scores:
    labels = results.model.values.tolist() if variable in results else []
    return [
        (Look(marked(label, labels), _YOURS[i % len(_YOURS)]), results[variable].sel(model=label))
        for i, label in enumerate(labels)
    ]


def _by_reading(scores: xr.DataArray) -> xr.DataArray:
    """Give the `scores` a dimension of readings, which datasets of version 1 lack."""
    return scores if "reading" in scores.dims else scores.expand_dims(reading=[LEAST_NORM])


def table_2() -> HTML:
    """Return the statistics of each function at our test points, with the paper's below them."""
    rows = []
    for name, stated in TABLE_2.iterrows():
        values = jin_table(str(name), int(stated.large) + TESTS)[1][-TESTS:]
        sizes = ("–" if np.isnan(it) else f"{it:.0f}" for it in stated.iloc[:4].astype(float))
        ours = (values.min(), values.max(), values.std(), values.mean())
        both = zip(ours, stated.iloc[4:8], strict=True)
        cells = (with_note(f"{it:z,.2f}", f"{printed:,.2f}") for it, printed in both)
        rows.append([str(name).replace("jin", "PB"), *sizes, *cells])
    return numbers_table(["Problem", *TABLE_2.columns[:8].str.title()], rows)


def _median_r2(r2: xr.DataArray, counted: Callable[[pd.Series], pd.Series], words: str) -> Markup:
    """Return the median of the fits that were made, over a note of how many of them are `counted`."""
    fits = r2.sel(jin=list(TABLE_2.index)).to_series().dropna()
    return with_note(f"{fits.median():.3f}", f"{counted(fits).sum()} of {len(fits)} {words}")


def solvers_table(results: xr.Dataset) -> HTML:
    def cell(reading: str, order: int) -> Markup:
        return _median_r2(r2.sel(reading=reading, order=order), lambda it: it < 0, "below 0")

    r2, orders = _by_reading(results.order_r2), {order: f"Order {order}" for order in (1, 2, 6, 10)}
    return cross_table("Median R²", {it: it for it in r2.reading.values.tolist()}, orders, cell)


def polynomial_order(results: xr.Dataset, figures: Sequence[int] = tuple(SIZES)) -> hv.HoloMap:
    """Draw Figures 11 to 13: all problems at one size."""
    plots, axes = {}, ["problem", "polynomial order"]
    r2 = _by_reading(results.order_r2).clip(min=0).assign_coords(jin=_names(results))
    for reading in r2.reading.values.tolist():
        for figure in figures:
            values = r2.sel(jin_set=SIZES[figure], reading=reading).to_series()
            cells = [
                (plain(problem), str(order), value, "" if np.isnan(value) else f"{value:.2f}")
                for (problem, order), value in values.items()
            ]
            tiles = hv.HeatMap(cells, axes, ["R²", "text"])
            tiles.opts(cmap="Blues", clim=(0, 2.2), line_color="white")
            texts = hv.Labels([(x, y, text) for x, y, _, text in cells], axes, "text")
            texts.opts(text_font_size="12px", text_color=INK)
            title = f"Figure {figure}: R², {SIZES[figure]} set; {reading}"
            plots[title] = chart([tiles, texts], 360, {}, show_grid=False, toolbar=None)
    return selector("Training set and reading", plots)


def _contenders(results: xr.Dataset, score: str, surface: Callable[..., xr.DataArray]) -> Scores:
    surfaces = {Look("surface", "#0072B2"): surface(results, score)}
    if "reading" in results.dims:
        surfaces = {
            Look("surface, raw", "#0072B2"): surface(results, score, RAW),
            Look("surface, unit cube", "#009E73"): surface(results, score, CUBE),
        }
    network = results[f"wavelet_{score}"].mean("fit_trial")
    return [*surfaces.items(), (_NETWORK, network), *_users(results, f"yours_{score}")]


def against_wavelets(
    results: xr.Dataset,
    surface_scores: Callable[..., xr.DataArray] = surface_scores,
    figures: Sequence[int] = tuple(SCORES),
) -> hv.HoloMap:
    """Draw Figures 14 to 16: the surface's scores beside the wavelet network's."""
    plots, places = {}, np.arange(results.sizes["jin"])
    ticks = [(place, plain(name)) for place, name in enumerate(_names(results))]
    for figure in figures:
        is_r2, models = figure == 14, _contenders(results, SCORES[figure], surface_scores)
        name = "R²" if is_r2 else SCORES[figure].upper()
        axes = "problem", R2 if is_r2 else f"{name}, cut to 10⁻⁴ to 100"
        (low, high), better = ((0, 1), "higher") if is_r2 else (_ERROR_LIMITS, "lower")
        scale: dict[str, Any] = {"logy": True, "ylim": (low / 2, high * 2)}
        if 14 in figures:  # the plots of a selector share one kind of axis
            scale = {"ylim": R2_LIMITS if is_r2 else (0, None)}
        for size in SIZES.values():
            layers = []
            for i, (style, values) in enumerate(models):
                shift = 0.6 * (i + 0.5) / len(models) - 0.3
                shown = values.sel(jin_set=size).clip(low, high).values
                marker = _MARKERS[i % len(_MARKERS)]
                layers.append(dots(places + shift, shown, axes, style, size=10, marker=marker))
            title = f"Figure {figure}: {name}, {size} set ({better} is better)"
            plots[title] = chart(layers, 340, xticks=ticks, xlim=(-0.6, len(places) - 0.4), **scale)
    return selector("Score and training set", plots)


def _stored(values: xr.DataArray, dimension: str) -> Scores:
    names = [name for name in _MODELS if name in values[dimension]]
    return [(_MODELS[name], values.sel({dimension: name})) for name in names]


def noise(results: xr.Dataset) -> hv.Overlay:
    """Draw Figure 17: accuracy against the level of noise."""
    series = _stored(results.noisy_r2, "noise_model") + _users(results, "yours_noisy_r2")
    means = [(style, r2.mean("fit_trial").clip(min=0)) for style, r2 in series]
    layers = curves(means, ("standard deviation σ of the noise", R2), dot_size=5)
    return chart(layers, 340, ylim=R2_LIMITS)


def many_variables(results: xr.Dataset, times: bool = False) -> hv.HoloMap:
    """Draw Figures 18 to 23: accuracy, or the `times`, against the number of variables."""
    name = "wide_seconds" if times else "wide_r2"
    series = _stored(results[name], "wide_model") + _users(results, f"yours_{name}")
    axes, scale = ("variables", R2), dict[str, Any](ylim=R2_LIMITS)
    if times:
        every = np.concatenate([values.values.ravel() for _, values in series])
        axes = ("variables", "seconds to fit and test")
        scale = {"logy": True, "ylim": log_limits(every)}
    plots = {}
    for size in results.training.values[::-1]:
        own = [(style, values.sel(training=size).clip(min=0)) for style, values in series]
        layers = curves(own, axes, dot_size=5)
        plots[f"{size} training points"] = chart(layers, 340, xlim=(0, 510), **scale)
    return selector("Training set", plots)


def todays_models(results: xr.Dataset) -> HTML:
    """Tabulate each model's R² on the paper's problems alone, so that medians compare between runs."""
    least_norm, rows = surface_scores(results, "r2", LEAST_NORM), []
    others = [(style.label, r2) for style, r2 in _contenders(results, "r2", surface_scores)]
    for label, r2 in [("AutoRBF", results.today_r2), ("surface, least norm", least_norm), *others]:
        sets = (r2.sel(jin_set=size) for size in SIZES.values())
        rows.append([label, *(_median_r2(it, lambda r2: r2 > 0.9, "over 0.9") for it in sets)])
    header = ["Median R² on PB1 to PB13", *(f"{size.title()} sets" for size in SIZES.values())]
    return numbers_table(header, rows)


def _looks(results: xr.Dataset) -> dict[str, Look]:
    found = looks(results.optimizer.values.tolist(), users_methods(results))
    return {name: Look(_LABELS.get(name, it.label), it.colour) for name, it in found.items()}


def _name(results: xr.Dataset, function: str) -> str:
    return NAMES.get(function) or marked(function, users_problems(results))


def typical(best: xr.DataArray, functions: Sequence[str] = FUNCTIONS) -> xr.DataArray:
    """Return the geometric mean over the functions and the trials."""
    logs = verdicts.logarithms(best.sel(function=list(functions)))
    return 10 ** logs.mean("trial").mean("function", skipna=False)


def _typical_curves(runs: Scores, last: int, functions: Sequence[str]) -> hv.Overlay:
    means = [
        (it, typical(best, functions).sel(evaluation=slice(verdicts.FIRST, last)))
        for it, best in runs
    ]
    layers = curves(means, ("evaluations", "best value (lower is better)"))
    title = f"Geometric mean over {', '.join(map(NAMES.__getitem__, functions))}"
    ticks = [(tick, str(tick)) for tick in (50, 100, 200, 500, 1000, 2000, 5000) if tick <= last]
    return chart(layers, 330, logx=True, logy=True, xticks=ticks, title=title, padding=(0, 0.05))


def overview(results: xr.Dataset) -> hv.Overlay:
    runs = [(style, results.best.sel(optimizer=name)) for name, style in _looks(results).items()]
    return _typical_curves(runs, verdicts.h3_budget(results), FUNCTIONS)


def today(results: xr.Dataset) -> hv.Overlay:
    styles = {name: it for name, it in _looks(results).items() if name != "h2"}
    solvers = {"auto": Look("auto", "#009E73"), "mlsl_trust_region": look("mlsl_trust_region")}
    runs = [(style, results.best.sel(optimizer=name)) for name, style in styles.items()]
    runs += [(it, results.today_best.sel(solver_of_today=name)) for name, it in solvers.items()]
    off_centre = [name for name in FUNCTIONS if name != verdicts.GRIEWANK]
    return _typical_curves(runs, min(SHORT_BUDGET, verdicts.h3_budget(results)), off_centre)


def _above_minimum(results: xr.Dataset, function: str) -> xr.DataArray:
    """Return the best values less the minimum, or less the lowest found if a user's has none."""
    best = results.best.sel(function=function)
    if function in FUNCTIONS:
        return best
    return best - results.minimum.sel(function=function).fillna(best.min())


def history(
    results: xr.Dataset, function: str, floor: float = verdicts.FLOOR
) -> tuple[str, hv.Overlay]:
    """Return a title, and a plot of each method's trials that end best and worst."""
    layers, axes = [], ("evaluations", f"best value above the minimum ({floor:g} if lower)")
    best, x = _above_minimum(results, function).clip(min=floor), results.evaluation.values
    for method, style in _looks(results).items():
        logs = verdicts.logarithms(best.sel(optimizer=method))
        # Among trials that end alike, the quicker is the better.
        finals = logs.min("evaluation") + 1e-6 * logs.mean("evaluation")
        finals = finals.dropna("trial") if finals.count() else finals.fillna(0)
        for trial, pattern in ((finals.idxmin(), "solid"), (finals.idxmax(), "dashed")):
            spent = results.evaluations.sel(function=function, optimizer=method, trial=trial)
            curve = best.sel(optimizer=method, trial=trial).where(best.evaluation <= spent)
            layers.append(line(x, curve.values, axes, style, line_dash=pattern))
    top = float(best.sel(evaluation=slice(10, None)).fillna(1).max())
    limits = {"xlim": (10, int(best.evaluation[-1])), "ylim": (floor / 3, 3 * top)}
    number = "".join(f"Figure {key}: " for key, name in NUMBERS.items() if name == function)
    title = number + _name(results, function)
    return title, chart(layers, 400, logx=True, logy=True, title=as_title(title), **limits)


def _history(function: str, results: xr.Dataset) -> hv.Overlay:
    return history(results, function)[1]


def histories(results: xr.Dataset, floor: float = verdicts.FLOOR) -> hv.HoloMap:
    functions = results.function.values.tolist()
    return selector("Function", dict(history(results, name, floor) for name in functions))


def optimizers_table(results: xr.Dataset) -> HTML:
    finals = results.best.min("evaluation").to_series().groupby(["function", "optimizer"]).median()
    spent, styles = results.evaluations.median("trial"), _looks(results)

    def cell(function: str, method: str) -> object:
        value, count = finals[function, method], spent.sel(function=function, optimizer=method)
        text = f"{value:.1e}" if function in FUNCTIONS else f"{value:.6g}"
        return "none" if np.isnan(value) else with_note(text, f"after {float(count):,.0f}")

    rows = [
        [_name(results, function), *(cell(function, method) for method in styles)]
        for function in results.function.values.tolist()
    ]
    cost = 1000 * (results.own_seconds / results.evaluations).mean("trial").max("function")
    rows.append(["Own ms an evaluation, at most", *(f"{ms:.2g}" for ms in cost.values)])
    header = ["Median final value", *(style.label for style in styles.values())]
    return numbers_table(header, rows)


def solutions_table(
    solutions: Iterable[tuple[str, str, str, float]], results: xr.Dataset | None = None
) -> HTML:
    """Tabulate the paper's final points and, from the `results`, that of H3's nearest trial."""

    def row(who: str, function: str, point: str) -> list[str]:
        distance = verdicts.distances(function, np.array(point.split(), float))
        return [NAMES[function], who, point, verdicts.percent(distance)]

    printed = list(solutions)
    rows = [row(f"{who}, in the paper", function, point) for who, function, point, _ in printed]
    if results is not None:
        for function, method in product(
            dict.fromkeys(it[1] for it in printed), verdicts.REFILLS.values()
        ):
            points = results.x.sel(function=function, optimizer=method)
            points = points.dropna("coordinate", how="all")
            nearest = points.values[np.nanargmin(verdicts.distances(function, points.values))]
            rows.append(row(_LABELS[method], function, " ".join(f"{x:.6f}" for x in nearest)))
    header = ("Function", "Optimizer", "Final point", "From the minimizer")
    return styled(table(header, sorted(rows, key=lambda each: each[0], reverse=True)))


def _solutions(results: xr.Dataset) -> HTML:
    return solutions_table(verdicts.printed_solutions(), results)


def answer(results: xr.Dataset) -> list[str]:
    r2 = results.r2.sel(surface=RAW).isel(box=0)
    exact = float(((r2 >= verdicts.EXCELLENT).sum("problem") / r2.count("problem"))[-1])
    effects = {Verdict.REPRODUCED: "it speeds", Verdict.NOT_REPRODUCED: "it does not speed"}
    verdict = Verdict(outcome(results, "h3_efficient")[0])
    speeds = effects.get(verdict, "this run cannot tell if it speeds") + " up the optimizer"
    means, budget = typical(results.best), verdicts.h3_budget(results)

    def standing(count: int) -> str:
        h1, h3 = means.sel(evaluation=count, optimizer=["h1", verdicts.H3]).values
        return "ahead" if h3 < h1 else "behind"

    early, *late = sorted({min(SHORT_BUDGET, budget), budget})
    return [
        f"Given enough points, the self-chosen surface fits {exact:.0%} of the test problems almost "
        f"exactly; {speeds}.",
        f"Against the optimizer without a surface (H1), the one that searches on it (H3) is "
        f"{standing(early)} after {early:,} evaluations"
        + "".join(f", and {standing(count)} after {count:,}" for count in late)
        + ".",
    ]


def hybrid_flow(with_surface: bool) -> Any:
    """Draw Figure 24, or Figure 25, from the text's account of them."""
    steps = {"Particle swarm,\nwith annealing": (0, 0), "Differential\nevolution": (1, 0)}
    swarm, evolution, bfgs = *steps, "BFGS"
    steps[bfgs] = 1, 1
    arrows = [
        (swarm, evolution, "settled"),
        (evolution, swarm, "a gain"),
        (evolution, bfgs, "no gain"),
    ]
    if not with_surface:
        return flow_chart(steps, [*arrows, (bfgs, swarm, "five times")])
    surface, scatter = "H1 on a surface;\nevaluate its minimizer", "New population\nround the best"
    steps |= {surface: (1, 2), scatter: (0, 2)}
    arrows += [(bfgs, surface, ""), (surface, swarm, "a gain"), (surface, scatter, "no gain")]
    return flow_chart(steps, [*arrows, (scatter, swarm, "five times")])


def _each(numbers: tuple[int, ...], figure: Figure) -> dict[str, Figure]:
    """Return the same entry for each of the paper's figures that share one plot here."""
    return dict.fromkeys(map(str, numbers), figure)


def _apart(titles: Mapping[int, str], draw: Callable[..., Any]) -> dict[str, Figure]:
    """Return an entry for each of the `figures` that `draw` takes, by its number."""
    return {str(key): Figure(title, partial(draw, figures=[key])) for key, title in titles.items()}


_WIDE = Figure("Accuracy with up to 500 variables", many_variables)
FIGURES = {
    "overview": Figure("Best value against evaluations, over four functions", overview),
    "choice": Figure("How the surface chooses its order", lambda results: choice()),
    "problems": Figure("The problems of the collection that were run", inventory),
    "1": Figure("The problems' sizes", dimensions),
    **_each((2, 5, 8), Figure("Accuracy on the collection", collection_accuracy)),
    **_each((3, 6, 9), Figure("Time on the collection", collection_times)),
    **_each((4, 7, 10), Figure("Predictions within 10%", within_ten_percent)),
    "errors": Figure("Relative errors, and the forms that were chosen", bands_table),
    "boxes": Figure("The collection under each reading", readings_table, since=2),
    "Table 2": Figure("Jin's problems, beside the paper's statistics", lambda _: table_2()),
    "11-13": Figure("Accuracy by the polynomial's order", polynomial_order),
    **_apart({k: f"Accuracy by order, {size} sets" for k, size in SIZES.items()}, polynomial_order),
    "solvers": Figure("Accuracy by solver and scaling", solvers_table),
    "15-16": Figure(
        "Errors against the wavelet network", partial(against_wavelets, figures=[15, 16])
    ),
    **_apart(
        {k: f"{it.upper()} against the wavelet network" for k, it in SCORES.items()},
        against_wavelets,
    ),
    "17": Figure("Accuracy under noise", noise),
    "18-23": _WIDE,
    **_each((18, 19, 21, 23), _WIDE),
    **_each((20, 22), Figure("Time with up to 500 variables", partial(many_variables, times=True))),
    "24": Figure("The flow of H1", lambda _: hybrid_flow(with_surface=False)),
    "25": Figure("The flow of H2", lambda _: hybrid_flow(with_surface=True)),
    "26-29": Figure("The best and the worst trial, for every function", histories),
    **{
        str(key): Figure(f"The best and the worst trial: {NAMES[name]}", partial(_history, name))
        for key, name in NUMBERS.items()
    },
    "final values": Figure("The optimizers' final values", optimizers_table),
    "solutions": Figure("The paper's final points, and ours", _solutions),
    "today": Figure("Against today's solvers", today, since=2),
    "today's models": Figure("Against today's models", todays_models, since=2),
}
