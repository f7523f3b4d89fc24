"""The answer, the plots and the tables of the report on Tsoulos et al. (2022)."""

import itertools
from collections.abc import Collection
from functools import partial
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

from workbench import problems
from workbench.compare.statistics import mean_and_margin
from workbench.core.jit import Floats
from workbench.optimizers.tsoulos2022 import multistart
from workbench.optimizers.tsoulos2022.multistart import UnscaledNetwork
from workbench.papers.extras import users_methods, users_problems
from workbench.papers.paper import Figure
from workbench.papers.tsoulos2022 import savings
from workbench.papers.tsoulos2022.runs import (
    CENTRED,
    REFERENCE,
    SETTINGS,
    TODAY,
    TODAY_CALLS,
    budgets,
    catalogued,
)
from workbench.views import theme
from workbench.views.elements import (
    UNIT_AXES,
    band,
    chart,
    dots,
    line,
    log_limits,
    selector,
    unit_square_chart,
)
from workbench.views.flow import flow_chart
from workbench.views.html import cross_table, folded, notice, numbers_table, styled, with_note
from workbench.views.theme import GREY, INK, NO_LEGEND, Look

_UNIFORM, _NETWORK = theme.look("multistart"), theme.look("rbf_multistart")
_COLOURS = {
    "paper": INK,
    "charged": "#E69F00",
    "paper_needed": "#7b8794",
    "needed": _NETWORK.colour,
    "printed": "#0072B2",
}
_TODAYS_LOOKS = theme.looks(TODAY) | {"annealing": Look("Annealing, no local search", "#8F8F8F")}
_RULES = {"printed": "the printed rule", "software": "the software's rule"}
_RATIO_TICKS = [(v, f"{v:g}") for v in (0.02, 0.05, 0.1, 0.2, 0.4, 1, 2, 5, 10, 20)]
ACCOUNTS = {
    "paper": "The paper's tables",
    "charged": "Ours, unused starts charged",
    "paper_needed": "The paper's, less unused starts",
    "needed": "Ours, calls needed",
    "printed": "Ours, as printed",
    "lbfgsb": "Ours, L-BFGS-B",
    "cluster": "Ours, the text's widths",
}
_SHOWN = ("BRANIN", "RASTRIGIN", "BF1")
_SAMPLES, _CANDIDATES, _STARTS = 100, 200, 20  # Table 1
_GRID = np.linspace(0, 1, 61)


def _users_looks(results: xr.Dataset) -> dict[str, Look]:
    yours = users_methods(results)
    styles = theme.looks([*TODAY, *yours], yours)
    return {label: style for label, style in styles.items() if label in yours}


def overview(results: xr.Dataset) -> hv.Overlay:
    """Draw a row for each account and each of a user's methods, with a dot for each function."""
    own = savings.papers_own(results)
    ratios = savings.over_settings(savings.cost_ratios(own))
    rows = [(Look(ACCOUNTS[k], colour), ratios.sel(account=k)) for k, colour in _COLOURS.items()]
    uniform = own.calls.sel(REFERENCE | {"training": 0}).mean("trial")
    for label, style in _users_looks(results).items():
        runs = own[["extra_calls", "extra_found"]].sel(optimizer=label).mean("trial")
        name = f"{style.label}, {float(runs.extra_found.mean()):.0%} success"
        shares = runs.extra_calls / uniform
        rows.append((style._replace(label=name), shares.where(shares > 0)))
    axes, top = ("calls ÷ those of uniform starts", "row"), len(rows)
    layers: list[hv.Element] = []
    for x, text, pattern in ((0.4, "60% saved", "dashed"), (1, "none saved", "solid")):
        layers.append(line([x, x], [0, top + 0.45], axes, Look(text, GREY), line_dash=pattern))
        layers.append(hv.Text(x, top + 0.7, text, fontsize=9).opts(color=INK))
    for y, (style, values) in zip(range(top, 0, -1), rows, strict=True):
        if np.isnan(middle := float(savings.typical_ratio(values)[0])):
            continue
        spread = y + np.linspace(-0.17, 0.17, values.size) * (values.size > 1)
        layers += [
            dots(values.values, spread, axes, style, size=5, alpha=0.4, line_alpha=0),
            dots([middle], [y], axes, style, size=16, marker="diamond", line_color="white"),
            hv.Text(middle, y + 0.4, f"{middle:.2f}", fontsize=10).opts(color=style.colour),
        ]
    every = xr.concat([values.reset_coords(drop=True) for _, values in rows], "row")
    options = {
        "title": "Network starts against uniform ones: a dot for each function, ◆ their mean",
        "logx": True,
        "xlim": (min(float(every.min()), 0.4) / 1.3, max(float(every.max()), 1) * 1.3),
        "ylim": (0.5, top + 1),
        "xticks": _RATIO_TICKS,
        "yticks": [(top - i, theme.plain(style.label)) for i, (style, _) in enumerate(rows)],
        "ylabel": "",
    }
    return chart(layers, 180 + 30 * top, NO_LEGEND, **options)


def progress(results: xr.Dataset) -> hv.Overlay:
    """Draw Figure 1: the best value after each iteration, on Hansen's function."""
    record, axes = results.record.sel(traced="hansen"), ("iteration", "best value")
    curve = line(record.iteration.values, record.values, axes, _UNIFORM, interpolation="steps-post")
    return chart([curve], 280, NO_LEGEND)


def stopping_rule(results: xr.Dataset) -> hv.HoloMap:
    """Draw Figure 2, for both functions and both forms of the rule."""
    plots, axes = {}, ("iteration", "variance of the best values")
    for function, (rule, name) in itertools.product(("exp8", "hansen"), _RULES.items()):
        case, x = results.sel(traced=function, rule=rule), results.iteration.values
        met = (case.rule_met.values > 0) & (x >= multistart.MIN_ITERATIONS)
        variance = line(x, case.variance.values, axes, Look("variance", _NETWORK.colour))
        threshold = line(x, case.threshold.values, axes, Look("stop at", INK), line_dash="dashed")
        title = f"{function.upper()}, {name}: {f'stops at {x[met][0]}' if met.any() else 'goes on'}"
        top = 1.1 * float(case.variance.max()) or 1.0
        plots[title] = chart([variance, threshold], 300, ylim=(-0.03 * top, top))
    return selector("Run", dict(reversed(plots.items())))


def gaussian() -> hv.Overlay:
    """Draw Figure 3: one Gaussian unit."""
    x = np.linspace(-4, 4, 161)
    unit = line(x, np.exp(-(x**2)), ("(x − c)/σ", "φ"), _NETWORK)
    return chart([unit], 220, NO_LEGEND, title="One Gaussian unit")


def network() -> HTML:
    """Draw Figure 4."""
    inputs = {"x₁": (0, 0.25), "xₙ": (0, 1.75)}
    units = {f"Gaussian unit {it}": (1, row) for row, it in enumerate(("1", "i", "k"))}
    output = "y(x), the weighted sum"
    arrows = [(x, unit, "") for x in inputs for unit in units]
    arrows += [(unit, output, label) for unit, label in zip(units, ("w₁", "wᵢ", "wₖ"), strict=True)]
    return flow_chart(inputs | units | {output: (2, 1)}, arrows)


def parameters() -> HTML:
    """Return Table 1, from the settings that the runs have."""
    rows = [
        ("Most iterations, ITER_MAX", multistart.MAX_ITERATIONS, "max_iterations"),
        ("Units of the network, k", multistart.UNITS, "units"),
        ("Starts in an iteration, N", " and ".join(map(str, SETTINGS["starts"])), "starts"),
        ("Candidates, FR", f"{multistart.SCREENED} N", "–"),
    ]
    return numbers_table(("Parameter", "In the paper and here", "Option"), rows)


def ratios_by_function(ratios: xr.DataArray, results: xr.Dataset | None = None) -> hv.HoloMap:
    """Draw the `ratios` of calls by function. The `results` tell which problems are a user's."""
    added = [] if results is None else users_problems(results)
    names = [theme.plain(function_name(name, added)) for name in ratios.function.values.tolist()]
    x, axes, plots = np.arange(len(names)), ("function", "network calls ÷ uniform calls"), {}
    ratios = ratios.sel(account=list(_COLOURS))
    options = {
        "xlim": (-0.7, len(x) - 0.3),
        "ylim": log_limits(ratios, 1.2),
        "xticks": list(zip(x.tolist(), names, strict=True)),
        "xrotation": 60,
        "xlabel": "",
        "logy": True,
        "yticks": _RATIO_TICKS,
    }
    for at in _settings(ratios):
        layers = [line([-1, len(x)], [1, 1], axes, Look("none saved", GREY), line_width=1)]
        for name, colour in _COLOURS.items():
            shape, style = "square" if "paper" in name else "circle", Look(ACCOUNTS[name], colour)
            values = ratios.sel(at).sel(account=name).values
            layers.append(dots(x, values, axes, style, marker=shape))
        plots["N = {starts}, {training} samples".format(**at)] = chart(layers, 470, **options)
    return selector("Setting", plots)


def running_times(results: xr.Dataset) -> hv.Overlay:
    """Draw Figure 5, in geometric means: a rare run goes on a hundred times as long as the others."""
    logs = xr.apply_ufunc(np.log, 1000 * results.sinu_seconds)
    axes, x, layers = ("variables of SINU", "ms a run"), logs.sinu.values, []
    for training, style in ((0, _UNIFORM), (100, _NETWORK)):
        log, error = mean_and_margin(logs.sel(training=training), skipna=True)
        mean, margin = np.exp(log.values), np.nan_to_num(error.values, posinf=0)
        layers += [
            band(x, mean * np.cosh(margin), mean * np.sinh(margin), axes, style, alpha=0.15),
            line(x, mean, axes, style),
            dots(x, mean, axes, style),
        ]
    return chart(layers, 320, ylim=(0, None), xticks=x.tolist())


def today(results: xr.Dataset) -> hv.Overlay | HTML:
    """Draw the share of runs that have found the minimum, on the functions that all methods ran on."""
    results = savings.papers_own(results)
    results = results.drop_sel(function=list(CENTRED), errors="ignore")
    shared = ["today_calls", "extra_calls"] if users_methods(results) else ["today_calls"]
    for name in shared:
        if name in results:
            results = results.dropna("function", how="all", subset=[name])
    if "today_calls" not in results or not (count := results.sizes["function"]):
        return styled(notice("This run has none of the functions that today's solvers are run on."))
    network = _NETWORK._replace(label="Network starts, gradients free")
    curves = [(network, results.calls_to_find.sel(REFERENCE))]
    curves += [(_TODAYS_LOOKS[name], results.today_calls.sel(solver=name)) for name in TODAY]
    for label, style in _users_looks(results).items():
        curves.append((style, results.extra_calls_to_find.sel(optimizer=label)))
    x, axes, layers = np.arange(TODAY_CALLS + 1), ("calls", "% of runs that have found it"), []
    for index, (style, waits) in enumerate(curves):
        made = np.sort(waits.values[waits.notnull().values])
        shares = 100 * np.searchsorted(made, x, side="right") / made.size
        pattern = theme.dash(index - 1) if index else "dotted"
        layers.append(line(x, shares, axes, style, line_dash=pattern))
    title = f"Finding the minimum of {count} function{'s' * (count > 1)}: higher is better"
    return chart(layers, 360, title=title, ylim=(-2, 102))


def function_name(name: str, yours: Collection[str]) -> str:
    return theme.marked(name, yours) if name in yours else name.upper()


def _settings(array: xr.DataArray) -> list[dict[str, Any]]:
    """Return the settings of starts and training, in the order of the paper's tables."""
    pairs = itertools.product(array.starts.values, array.training.values)
    return [{"starts": n, "training": k} for n, k in sorted(pairs, key=lambda pair: pair[1] > 0)]


def _heading(starts: int, training: int) -> str:
    return with_note(f"{training} samples" if training else "uniform", f"N = {starts}")


def _shown(value: Any, form: str) -> str:
    return "–" if np.isnan(value) else form.format(float(value))


def _count(calls: float, rate: float) -> str:
    return _shown(calls, "{:,.0f}") + (f" ({rate:.0f}%)" if rate < 100 else "")


def calls_table(
    calls: xr.DataArray, rates: xr.DataArray, account: str, results: xr.Dataset | None = None
) -> HTML:
    """Tabulate our calls and success rates above the paper's. `results` may hold a user's."""
    results = xr.Dataset() if results is None else results
    methods, added = users_methods(results), users_problems(results)
    names, settings = calls.function.values.tolist(), _settings(calls)
    own = np.array([name not in added for name in names])

    def column(counts: xr.DataArray, shares: xr.DataArray) -> list[str]:
        total = _count(counts.values[own].sum(), shares.values[own].mean())
        return [*map(_count, counts.values, shares.values), total]

    last = "Total" + ", without yours" * bool(added)
    columns: list[Any] = [[*(function_name(name, added) for name in names), last]]
    for at in settings:
        ours, theirs = (
            column(calls.sel(at).sel(account=name), rates.sel(at).sel(account=name))
            for name in (account, "paper")
        )
        columns.append(list(map(with_note, ours, theirs)))
    for label in methods:
        runs = results[["extra_calls", "extra_found"]].sel(optimizer=label).mean("trial")
        columns.append(column(runs.extra_calls, 100 * runs.extra_found))
    header = ["Function", *(_heading(**at) for at in settings)]
    header += [theme.marked(label, methods) for label in methods]
    return numbers_table(header, zip(*columns, strict=True))


def yours(results: xr.Dataset) -> HTML:
    """Tabulate a user's methods on the functions that they ran on, with no charge for unused starts."""
    if not (methods := users_methods(results)):
        return styled()
    results = results.dropna("function", how="all", subset=["extra_calls"])
    counts = ["calls", "found", "calls_to_find"]
    theirs = results[[f"extra_{name}" for name in counts]].rename({f"extra_{k}": k for k in counts})
    entrants = {
        "Uniform starts": results[counts].sel(REFERENCE | {"training": 0}),
        "Network starts": results[counts].sel(REFERENCE),
        **{theme.marked(label, methods): theirs.sel(optimizer=label) for label in methods},
    }

    def cell(function: str, entrant: str) -> str:
        if not entrant:
            return f"{budget[function]:,.0f}"
        runs = entrants[entrant].sel(function=function)
        waits = runs.calls_to_find.dropna("trial").values
        wait = np.quantile(waits, 0.5, method="higher") if waits.size else np.nan
        note = "not found" if wait == np.inf else _shown(wait, "found by call {:,.0f}")
        return with_note(f"{float(runs.calls.mean()):,.0f} ({float(runs.found.mean()):.0%})", note)

    budget = budgets(results).to_series()
    rows = {name: function_name(name, users_problems(results)) for name in budget.index}
    columns = {name: with_note(name, "mean calls (success); the median run") for name in entrants}
    return cross_table("Function", rows, {"": "Budget"} | columns, cell)


def ratios_table(middle: xr.DataArray, low: xr.DataArray, high: xr.DataArray) -> HTML:
    def cell(at: dict[str, Any]) -> str:
        if np.isnan(ratio := float(middle.sel(at))):
            return "–"
        return with_note(f"{ratio:.2f}", f"{float(low.sel(at)):.2f} to {float(high.sel(at)):.2f}")

    settings = _settings(middle)
    rows = [
        [ACCOUNTS[name], *(cell(at | {"account": name}) for at in settings)]
        for name in ACCOUNTS
        if name in middle.account
    ]
    header = ["Network ÷ uniform", *(_heading(**at) for at in settings)]
    return numbers_table(header, rows)


def success_table(results: xr.Dataset, rates: xr.DataArray) -> HTML:
    """Tabulate the mean success rates, and the gradient calls that the paper does not count."""
    settings, means = _settings(rates), rates.mean("function")
    labels = ACCOUNTS | {"needed": "Ours, one search an iteration"}
    rows = [
        [label, *(_shown(means.sel(at | {"account": name}), "{:.1f}%") for at in settings)]
        for name, label in labels.items()
        if name in rates.account and name not in ("charged", "paper_needed")
    ]
    gradients = results.gradient_calls.sel(variant="pooled").mean("trial").sum("function")
    totals = [_shown(gradients.sel(at), "{:,.0f}") for at in settings]
    rows.append(["Our gradient calls, in all", *totals])
    header = ["Success rate", *(_heading(**at) for at in settings)]
    return numbers_table(header, rows)


def idea() -> hv.Layout:
    """Draw the paper's idea: the sample, the network, and the starts that it chooses."""
    function = hv.Dimension("Function", values=list(_SHOWN))
    pairs = [_panels(name) for name in _SHOWN]
    maps = (
        hv.HoloMap(dict(zip(_SHOWN, side, strict=True)), [function], sort=False)
        for side in zip(*pairs, strict=True)
    )
    return theme.side_by_side(*maps).opts(title="")


def _panels(name: str) -> tuple[hv.Overlay, hv.Overlay]:
    problem, rng = problems.get(catalogued(name.lower())), np.random.default_rng(0)
    low, sides = problem.bounds[:, 0], np.ptp(problem.bounds, axis=1)
    sample, candidates = rng.random((_SAMPLES, 2)), rng.random((_CANDIDATES, 2))
    network = UnscaledNetwork(multistart.UNITS, widths="shared", bias=False)
    network.fit(sample * sides, problem.values(low + sample * sides))
    starts = candidates[network.predict(candidates * sides).argsort()[:_STARTS]]
    plane = np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2) * sides
    truth = problem.values(low + plane)

    def panel(title: str, heights: Floats, *marks: hv.Points) -> hv.Overlay:
        # Both panels have the function's own percentiles for a scale.
        shares = (100 * np.searchsorted(np.sort(truth), heights) / truth.size).astype(np.float32)
        shares = shares.reshape(_GRID.size, -1)
        image = hv.Image((_GRID, _GRID, shares), UNIT_AXES, "height", rtol=1)
        image.opts(cmap="Blues", clim=(0, 100), colorbar=True, clabel="percentile of f", alpha=0.8)
        return unit_square_chart([image, *marks], title)

    def marks(points: Floats, label: str, colour: str, size: int, marker: str) -> hv.Points:
        style = {"color": colour, "size": size, "marker": marker, "line_color": "white"}
        return hv.Points(points, UNIT_AXES, label=label).opts(**style, line_width=0.6)

    return (
        panel("The function, and a sample of it", truth, marks(sample, "sample", INK, 7, "circle")),
        panel(
            "The network, and the starts that it chooses",
            network.predict(plane),
            marks(network.centres_ / sides, "centres", INK, 9, "square"),
            marks(candidates, "candidates", "#E69F00", 5, "circle"),
            marks(starts, "starts", theme.look("rbf_multistart").colour, 16, "star"),
        ),
    )


def answer(results: xr.Dataset) -> list[str]:
    own = savings.papers_own(results)
    ratio = savings.typical_ratio(savings.over_settings(savings.cost_ratios(own)))[0].to_series()
    opening = "Only by bookkeeping" if ratio["charged"] < 0.4 else "No"
    opening = "Yes" if ratio["needed"] < 0.4 else opening

    def change(account: str) -> str:
        return f"{abs(ratio[account] - 1):.0%} {'fewer' if ratio[account] < 1 else 'more'} calls"

    return [
        f"{opening}: the network takes {change('charged')} if plain multistart is charged for start "
        f"points that it never uses, and otherwise {change('needed')}.",
        "We infer that charge from the authors' software, and without it the paper's own tables "
        f"would show {change('paper_needed')}.",
    ]


def _table(results: xr.Dataset, **part: Any) -> Any:
    calls, rates = savings.mean_calls(results), savings.success_rates(results)
    return calls_table(calls.sel(part), rates.sel(part), "charged", results)


_network_table = partial(_table, training=slice(1, None))


def _all_tables(results: xr.Dataset) -> Any:
    """Return Tables 2 to 4. They fill two screens, so they are folded unless a user added to them."""
    whole = _table(results)
    if users_methods(results) or users_problems(results):
        return whole
    return styled(folded("Calls and success rates, function by function", Markup(whole.data)))


def _by_function(results: xr.Dataset) -> Any:
    return ratios_by_function(savings.cost_ratios(results), results)


def _ratios(results: xr.Dataset) -> Any:
    ratios = savings.cost_ratios(savings.papers_own(results))
    return ratios_table(*savings.typical_ratio(ratios))


def _success(results: xr.Dataset) -> Any:
    own = savings.papers_own(results)
    return success_table(own, savings.success_rates(own))


FIGURES = {
    "overview": Figure("The saving, under each way of counting", overview),
    "idea": Figure("The sample, the network and the chosen starts", lambda results: idea()),
    "1": Figure("Multistart's progress on Hansen's function", progress),
    "2": Figure("The stopping rule", stopping_rule),
    "3": Figure("One Gaussian unit", lambda results: gaussian()),
    "4": Figure("The network", lambda results: network()),
    "Table 1": Figure("The experiments' parameters", lambda results: parameters()),
    "Tables 2-4": Figure("Calls and success rates, beside the paper's", _all_tables),
    "Table 2": Figure("Uniform starts", partial(_table, training=[0])),
    "Table 3": Figure("Network starts, with N = 20", partial(_network_table, starts=[20])),
    "Table 4": Figure("Network starts, with N = 50", partial(_network_table, starts=[50])),
    "yours": Figure("Your methods beside the paper's", yours),
    "by function": Figure("The saving, function by function", _by_function),
    "ratios": Figure("The saving, by reading and setting", _ratios),
    "success": Figure("Success rates, by reading and setting", _success),
    "5": Figure("Running times on the SINU functions", running_times),
    "today": Figure("Against today's solvers", today, since=2),
}
