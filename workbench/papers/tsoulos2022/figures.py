"""The plots and tables of the report on Tsoulos et al. (2022)."""

import itertools
from collections.abc import Collection
from typing import Any

import holoviews as hv
import numpy as np
import xarray as xr
from IPython.display import HTML

from workbench.compare.statistics import mean_and_margin
from workbench.optimizers.tsoulos2022.multistart import (
    MAX_ITERATIONS,
    MIN_ITERATIONS,
    SCREENED,
    UNITS,
)
from workbench.papers.extras import users_methods, users_problems
from workbench.papers.tsoulos2022 import savings
from workbench.papers.tsoulos2022.additions import REFERENCE, budgets
from workbench.papers.tsoulos2022.runs import CENTRED, SETTINGS, TODAY, TODAY_CALLS
from workbench.views.elements import band, chart, dots, line, log_limits, selector
from workbench.views.flow import flow_chart
from workbench.views.html import notice, numbers_table, styled, with_note
from workbench.views.theme import GREY, INK, NO_LEGEND, Look, dash, look, looks, marked, plain

_UNIFORM, _NETWORK = look("multistart"), look("rbf_multistart")
_COLOURS = {
    "paper": INK,
    "charged": "#E69F00",
    "paper_needed": "#7b8794",
    "needed": _NETWORK.colour,
    "printed": "#0072B2",
}
_TODAYS_LOOKS = looks(TODAY) | {"annealing": Look("Annealing, no local search", "#8F8F8F")}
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


def _users_looks(results: xr.Dataset) -> dict[str, Look]:
    yours = users_methods(results)
    return {
        label: style for label, style in looks([*TODAY, *yours], yours).items() if label in yours
    }


def overview(results: xr.Dataset) -> hv.Overlay:
    """A row for each account and each of a user's methods, with a dot for each function."""
    own = savings.papers_own(results)
    ratios = savings.over_settings(savings.cost_ratios(own))
    rows = [(Look(ACCOUNTS[k], colour), ratios.sel(account=k)) for k, colour in _COLOURS.items()]
    uniform = own.calls.sel(REFERENCE | {"training": 0}).mean("trial")
    for label, style in _users_looks(results).items():
        runs = own[["extra_calls", "extra_found"]].sel(optimizer=label).mean("trial")
        name = f"{style.label}, {float(runs.extra_found.mean()):.0%} success"
        rows.append(
            (style._replace(label=name), (runs.extra_calls / uniform).where(lambda r: r > 0))
        )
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
        "yticks": [(top - i, plain(style.label)) for i, (style, _) in enumerate(rows)],
        "ylabel": "",
    }
    return chart(layers, 180 + 30 * top, NO_LEGEND, **options)


def progress(results: xr.Dataset) -> hv.Overlay:
    """Figure 1."""
    record, axes = results.record.sel(traced="hansen"), ("iteration", "best value")
    curve = line(record.iteration.values, record.values, axes, _UNIFORM, interpolation="steps-post")
    return chart([curve], 280, NO_LEGEND)


def stopping_rule(results: xr.Dataset) -> hv.HoloMap:
    """Figure 2, for both functions and both forms of the rule."""
    plots, axes = {}, ("iteration", "variance of the best values")
    for function in ("exp8", "hansen"):
        for rule, name in _RULES.items():
            case = results.sel(traced=function, rule=rule)
            x = case.iteration.values
            met = (case.rule_met.values > 0) & (x >= MIN_ITERATIONS)
            layers = [
                line(x, case.variance.values, axes, Look("variance", _NETWORK.colour)),
                line(x, case.threshold.values, axes, Look("stop at", INK), line_dash="dashed"),
            ]
            when = f"stops at {x[met][0]}" if met.any() else "goes on"
            top = 1.1 * float(case.variance.max()) or 1.0
            plots[f"{function.upper()}, {name}: {when}"] = chart(
                layers, 300, ylim=(-0.03 * top, top)
            )
    return selector("Run", dict(reversed(plots.items())))


def gaussian() -> hv.Overlay:
    """Figure 3."""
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
        ("Most iterations, ITER_MAX", MAX_ITERATIONS, "max_iterations"),
        ("Units of the network, k", UNITS, "units"),
        ("Starts in an iteration, N", " and ".join(map(str, SETTINGS["starts"])), "starts"),
        ("Candidates, FR", f"{SCREENED} N", "–"),
    ]
    return numbers_table(("Parameter", "In the paper and here", "Option"), rows)


def ratios_by_function(ratios: xr.DataArray, results: xr.Dataset | None = None) -> hv.HoloMap:
    """`results` tell which problems are a user's."""
    added = [] if results is None else users_problems(results)
    names = [plain(function_name(name, added)) for name in ratios.function.values.tolist()]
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
    for starts in ratios.starts.values:
        for training in ratios.training.values:
            case = ratios.sel(starts=starts, training=training)
            layers = [line([-1, len(x)], [1, 1], axes, Look("none saved", GREY), line_width=1)]
            for name, colour in _COLOURS.items():
                shape = "square" if name.startswith("paper") else "circle"
                style = Look(ACCOUNTS[name], colour)
                layers.append(dots(x, case.sel(account=name).values, axes, style, marker=shape))
            plots[f"N = {starts}, {training} samples"] = chart(layers, 470, **options)
    return selector("Setting", plots)


def running_times(results: xr.Dataset) -> hv.Overlay:
    """Figure 5, in geometric means: a rare run goes on a hundred times as long as the others."""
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
    """The share of runs that have found the minimum, on the functions that all methods ran on."""
    results = savings.papers_own(results)
    results = results.drop_sel(function=list(CENTRED), errors="ignore")
    shared = ["today_calls", "extra_calls"] if users_methods(results) else ["today_calls"]
    for name in shared:
        if name in results:
            results = results.dropna("function", how="all", subset=[name])
    if "today_calls" not in results or not (count := results.sizes["function"]):
        return styled(notice("This run has none of the functions that today's solvers are run on."))
    curves = [
        (
            _NETWORK._replace(label="Network starts, gradients free"),
            results.calls_to_find.sel(REFERENCE),
        ),
        *((_TODAYS_LOOKS[name], results.today_calls.sel(solver=name)) for name in TODAY),
        *(
            (style, results.extra_calls_to_find.sel(optimizer=label))
            for label, style in _users_looks(results).items()
        ),
    ]
    x, axes, layers = np.arange(TODAY_CALLS + 1), ("calls", "% of runs that have found it"), []
    for index, (style, waits) in enumerate(curves):
        made = np.sort(waits.values[waits.notnull().values])
        shares = 100 * np.searchsorted(made, x, side="right") / made.size
        pattern = dash(index - 1) if index else "dotted"
        layers.append(line(x, shares, axes, style, line_dash=pattern))
    title = f"Finding the minimum of {count} function{'s' * (count > 1)}: higher is better"
    return chart(layers, 360, title=title, ylim=(-2, 102))


def function_name(name: str, yours: Collection[str]) -> str:
    return marked(name, yours) if name in yours else name.upper()


def _settings(array: xr.DataArray) -> list[dict[str, Any]]:
    """In the order of the paper's tables."""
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
    """Our calls and success rates, and below them the paper's. `results` may hold a user's."""
    results = xr.Dataset() if results is None else results
    methods, added = users_methods(results), users_problems(results)
    names, settings = calls.function.values.tolist(), _settings(calls)
    own = np.array([name not in added for name in names])

    def column(counts: xr.DataArray, shares: xr.DataArray) -> list[str]:
        total = _count(counts.values[own].sum(), shares.values[own].mean())
        return [*map(_count, counts.values, shares.values), total]

    columns: list[Any] = [
        [*(function_name(name, added) for name in names), "Total" + ", without yours" * bool(added)]
    ]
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
    header += [marked(label, methods) for label in methods]
    return numbers_table(header, zip(*columns, strict=True))


def yours(results: xr.Dataset) -> HTML:
    """On the functions that the user's methods ran on, with no charge for unused starts."""
    if not (methods := users_methods(results)):
        return styled()
    results = results.dropna("function", how="all", subset=["extra_calls"])
    counts = ["calls", "found", "calls_to_find"]
    theirs = results[[f"extra_{name}" for name in counts]].rename({f"extra_{k}": k for k in counts})
    entrants = {
        "Uniform starts": results[counts].sel(REFERENCE | {"training": 0}),
        "Network starts": results[counts].sel(REFERENCE),
        **{marked(label, methods): theirs.sel(optimizer=label) for label in methods},
    }

    def cell(runs: xr.Dataset) -> str:
        waits = runs.calls_to_find.dropna("trial").values
        wait = np.quantile(waits, 0.5, method="higher") if waits.size else np.nan
        note = "not found" if wait == np.inf else _shown(wait, "found by call {:,.0f}")
        return with_note(f"{float(runs.calls.mean()):,.0f} ({float(runs.found.mean()):.0%})", note)

    rows = [
        [
            function_name(name, users_problems(results)),
            f"{budget:,.0f}",
            *(cell(runs.sel(function=name)) for runs in entrants.values()),
        ]
        for name, budget in budgets(results).to_series().items()
    ]
    header = [with_note(name, "mean calls (success); the median run") for name in entrants]
    return numbers_table(["Function", "Budget", *header], rows)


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
    """Means over the functions, and the gradient calls that the paper does not count."""
    settings, means = _settings(rates), rates.mean("function")
    labels = ACCOUNTS | {"needed": "Ours, one search an iteration"}
    rows = [
        [label, *(_shown(means.sel(at | {"account": name}), "{:.1f}%") for at in settings)]
        for name, label in labels.items()
        if name in rates.account and name not in ("charged", "paper_needed")
    ]
    gradients = results.gradient_calls.sel(variant="pooled").mean("trial").sum("function")
    rows.append(
        ["Our gradient calls, in all", *(_shown(gradients.sel(at), "{:,.0f}") for at in settings)]
    )
    header = ["Success rate", *(_heading(**at) for at in settings)]
    return numbers_table(header, rows)
