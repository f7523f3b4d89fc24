"""Tables 2 to 4 under each reading, Figures 1, 2 and 5, today's solvers, and a user's additions."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from workbench.compare.cache import Cell
from workbench.compare.grid import Grid
from workbench.compare.trials import OK, as_problem, faults_of, trial_cell, warm_up_trial
from workbench.compare.user_code import UserObject, unwrapped
from workbench.files.shipped import published
from workbench.papers.extras import Extras, joined, refuse_taken
from workbench.papers.paper import choose_names, settle
from workbench.papers.tsoulos2022 import tasks
from workbench.support.seeds import derive_seed

_TABLES = published("tsoulos2022_tables")
FUNCTIONS = tuple(_TABLES.index.unique())
# The paper's calls and success rates, by function, starts (N) and training (ISAMPLES, 0 for uniform).
STATED = _TABLES.set_index(["starts", "training"], append=True)[["calls", "success"]].to_xarray()
SETTINGS = {name: STATED[name].values.tolist() for name in ("starts", "training")}
COUNTS = ("calls", "gradient_calls", "searches", "found", "calls_to_find", "searches_to_find")

# The options of each reading. The last two are run with N = 20 and a third of the trials.
VARIANTS = {
    "pooled": {"variant": "pooled"},
    "printed": {"variant": "printed"},
    "lbfgsb": {"variant": "pooled", "local_search": "lbfgsb"},
    "cluster": {"variant": "pooled", "widths": "cluster"},
}
TODAY = ("rbf_multistart", "multistart", "auto", "mlsl_trust_region", "annealing")
TODAY_CALLS, TODAY_VARIABLES = 500, 6  # at most
# A method that begins at the centre of the box would find these minima by luck.
CENTRED = (
    *("bf1", "bf2", "cigar", "cm4", "discus", "exp4", "exp16", "exp64"),
    *("griewank2", "griewank10", "rastrigin"),
)
_PAPERS_METHODS = ("multistart", "rbf_multistart")
_INNER = dict.fromkeys((*COUNTS, "lowest", "status", "reason"), ())
# The setting whose cost is the budget of a user's method.
REFERENCE = {"variant": "pooled", "starts": 20, "training": 100}


@dataclass(frozen=True)
class TsoulosPlan:
    functions: tuple[str, ...] = FUNCTIONS
    trials: int = 30
    printed_trials: int = 30  # of the reading in which an iteration is N searches

    def __post_init__(self) -> None:
        settle(self, {}, functions=choose_names("function", self.functions, FUNCTIONS))


PLANS = {
    "quick": TsoulosPlan(
        ("branin", "cm4", "hartman3", "rastrigin", "shekel7", "test2n4"), trials=5, printed_trials=1
    ),
    "standard": TsoulosPlan(printed_trials=10),
    "paper": TsoulosPlan(),
}


def core_seconds(plan: TsoulosPlan) -> float:
    return len(plan.functions) * (0.3 * plan.trials + 0.3 * plan.printed_trials)


def catalogued(function: str) -> str:
    return f"tsoulos2022/{function}"


def table_cell(
    problem: Any, variant: str, starts: int, training: int, trial: int, seed: int
) -> Cell:
    """Return a run of Tables 2 to 4. With `training` at 0 the starts are uniform."""
    method, options = "multistart", VARIANTS[variant] | {"starts": starts}
    if training:
        method, options = "rbf_multistart", options | {"training": training}
    # With one seed, the uniform runs of both N would be the same runs.
    seed = seed if starts == 20 else derive_seed(seed, "starts", starts)
    return trial_cell(problem, method, options, trial, tasks.UNLIMITED, seed)


def compute(plan: TsoulosPlan, seed: int, grid: Grid) -> xr.Dataset:
    parts = (part(plan, seed, grid) for part in (_tables, _times, _traces, _today))
    return xr.merge(parts, join="exact")


def auto_runs(plan: TsoulosPlan, seed: int, grid: Grid) -> xr.DataArray:
    return _today(plan, seed, grid, ("auto",)).today_calls


def _tables(plan: TsoulosPlan, seed: int, grid: Grid) -> xr.Dataset:
    def cell(variant: str, function: str, starts: int, training: int, trial: int) -> Cell | None:
        fewer = math.ceil(plan.trials / 3) * (starts == 20)
        trials = {"pooled": plan.trials, "printed": plan.printed_trials}.get(variant, fewer)
        if trial >= trials or (variant == "cluster" and not training):
            return None
        return table_cell(catalogued(function), variant, starts, training, trial, seed)

    axes = {"variant": list(VARIANTS), "function": plan.functions, **SETTINGS, "trial": _all(plan)}
    inner = dict.fromkeys((*COUNTS, "seconds"), ())
    return grid.sweep(tasks.count_calls, axes, cell, "tsoulos2022 tables", warm_up_trial, inner)


def _times(plan: TsoulosPlan, seed: int, grid: Grid) -> xr.Dataset:
    def cell(dimension: int, training: int, trial: int) -> Cell | None:
        if trial >= plan.trials or training > 100:
            return None
        return table_cell(catalogued(f"sinu{dimension}"), "pooled", 20, training, trial, seed)

    axes = {"sinu": (4, 8, 16, 32), "training": SETTINGS["training"], "trial": _all(plan)}
    inner = {"seconds": ()}
    times = grid.sweep(tasks.count_calls, axes, cell, "tsoulos2022 times", warm_up_trial, inner)
    return times.rename(seconds="sinu_seconds")


def _traces(plan: TsoulosPlan, seed: int, grid: Grid) -> xr.Dataset:
    by_rule = dict.fromkeys(("rule_met", "variance", "threshold"), ("rule", "iteration"))
    traces = grid.sweep(
        tasks.trace,
        {"traced": ("hansen", "exp8")},
        lambda function: {"problem": catalogued(function), "method": "multistart", "seed": seed},
        "tsoulos2022 traces",
        warm_up_trial,
        {"record": ("iteration",), **by_rule},
    )
    iterations = range(1, traces.sizes["iteration"] + 1)
    return traces.assign_coords(rule=["printed", "software"], iteration=iterations)


def _today(
    plan: TsoulosPlan, seed: int, grid: Grid, solvers: tuple[str, ...] = TODAY
) -> xr.Dataset:
    small = [f for f in plan.functions if as_problem(catalogued(f)).dimension <= TODAY_VARIABLES]

    def cell(solver: str, function: str, trial: int) -> Cell | None:
        if function not in small or trial >= math.ceil(plan.trials / 12):
            return None
        options = VARIANTS["pooled"] if solver.endswith("multistart") else {}
        return trial_cell(catalogued(function), solver, options, trial, TODAY_CALLS, seed)

    if not small:
        return xr.Dataset()
    axes = {"solver": solvers, "function": plan.functions, "trial": _all(plan)}
    inner = {"today_calls": ()}
    return grid.sweep(tasks.calls_to_find, axes, cell, "today's solvers", warm_up_trial, inner)


def _all(plan: TsoulosPlan) -> range:
    return range(max(plan.trials, plan.printed_trials))


def extend(
    results: xr.Dataset, plan: TsoulosPlan, seed: int, grid: Grid, extras: Extras
) -> xr.Dataset:
    """Add a user's runs. Those of their methods are in `extra_calls` and so on."""
    refuse_taken(extras.methods, _PAPERS_METHODS)
    refuse_taken(extras.problems, run := results.function.values.tolist())
    if missing := [name for name in plan.functions if name not in run]:
        raise ValueError(f"These results have no runs on {missing[0]!r} to set yours beside.")
    if extras.problems:
        results = _with_problems(results, plan, seed, grid, extras)
    if extras.methods:
        results = _with_methods(results, plan, seed, grid, extras)
    for label, problem in extras.problems.items():
        if as_problem(unwrapped(problem)).minimum is None:
            results = _judged_by_the_best_run(results, label)
    for fault in faults_of(results):
        warnings.warn(fault, stacklevel=4)
    return results


def budgets(results: xr.Dataset) -> xr.DataArray:
    """Return what the paper's method spends on each function, gradients included, rounded up."""
    spent = (results.calls + results.gradient_calls).sel(REFERENCE, drop=True).mean("trial")
    return (100 * xr.apply_ufunc(np.ceil, spent / 100)).clip(TODAY_CALLS)


def _with_problems(
    results: xr.Dataset, plan: TsoulosPlan, seed: int, grid: Grid, extras: Extras
) -> xr.Dataset:
    def cell(variant: str, function: str, starts: int, training: int, trial: int) -> Cell:
        return table_cell(extras.problems[function], variant, starts, training, trial, seed)

    names, trials = list(extras.problems), range(plan.trials)
    axes = {"variant": ["pooled"], "function": names, **SETTINGS, "trial": trials}
    runs = grid.sweep(tasks.attempt_count, axes, cell, "your problems", warm_up_trial, _INNER)
    # A method's status in a trial is that of its first setting that went wrong.
    notes, by_method = runs[["status", "reason"]].isel(variant=0, drop=True), []
    for part in (notes.isel(training=slice(1)), notes.isel(training=slice(1, None))):
        part = part.stack(setting=["starts", "training"], create_index=False)
        first = (part.status != OK).argmax("setting")
        by_method.append(part.isel(setting=first).reset_coords(drop=True))
    faults = xr.concat(by_method, "optimizer").assign_coords(optimizer=list(_PAPERS_METHODS))
    faults = faults.transpose("function", "optimizer", "trial")
    return joined(results, runs.drop_vars(["status", "reason"]).merge(faults))


def _with_methods(
    results: xr.Dataset, plan: TsoulosPlan, seed: int, grid: Grid, extras: Extras
) -> xr.Dataset:
    problems: dict[str, Any] = {name: catalogued(name) for name in plan.functions} | extras.problems
    budget = budgets(results).to_series()

    def cell(function: str, label: str, trial: int) -> Cell:
        (method, options), max_evals = extras.methods[label], int(budget[function])
        if method in _PAPERS_METHODS:  # run as in the tables, until the stopping rule ends it
            max_evals = tasks.UNLIMITED
            pooled = VARIANTS["pooled"] | unwrapped(options)
            options = UserObject(pooled, label) if isinstance(options, UserObject) else pooled
        return trial_cell(problems[function], method, options, trial, max_evals, seed)

    labels, trials = list(extras.methods), range(plan.trials)
    axes = {"function": list(problems), "optimizer": labels, "trial": trials}
    runs = grid.sweep(tasks.attempt_count, axes, cell, "your methods", warm_up_trial, _INNER)
    return joined(results, runs.rename({name: f"extra_{name}" for name in (*COUNTS, "lowest")}))


def _judged_by_the_best_run(results: xr.Dataset, problem: str) -> xr.Dataset:
    """Judge the runs on a problem of unknown minimum by the lowest value that any of them found."""
    prefixes = [prefix for prefix in ("", "extra_") if f"{prefix}lowest" in results]
    here = results.function == problem
    ends = [results[f"{prefix}lowest"].where(here) for prefix in prefixes]
    best = min(float(each.fillna(np.inf).min()) for each in ends)
    for prefix, lowest in zip(prefixes, ends, strict=True):
        found = results[f"{prefix}found"]
        changes = {"found": found.where(~here | found.isnull(), lowest < best + tasks.FOUND_WITHIN)}
        for name in ("calls_to_find", "searches_to_find"):
            changes[name] = results[prefix + name].where(~here)
        results = results.assign({prefix + name: values for name, values in changes.items()})
    return results
