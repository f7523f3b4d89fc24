"""A user's methods and problems in Tables 2 to 4."""

import warnings
from typing import Any

import numpy as np
import xarray as xr

from workbench.compare.cache import Cell
from workbench.compare.grid import Grid
from workbench.compare.trials import OK, as_problem, faults_of, trial_cell, warm_up_trial
from workbench.compare.user_code import UserObject, unwrapped
from workbench.papers.extras import Extras, joined, refuse_taken
from workbench.papers.tsoulos2022 import tasks
from workbench.papers.tsoulos2022.runs import (
    COUNTS,
    SETTINGS,
    TODAY_CALLS,
    VARIANTS,
    TsoulosPlan,
    catalogued,
    table_cell,
)

_PAPERS_METHODS = ("multistart", "rbf_multistart")
_INNER = dict.fromkeys((*COUNTS, "lowest", "status", "reason"), ())
# The setting whose cost is the budget of a user's method.
REFERENCE = {"variant": "pooled", "starts": 20, "training": 100}


def extend(
    results: xr.Dataset, plan: TsoulosPlan, seed: int, grid: Grid, extras: Extras
) -> xr.Dataset:
    """The runs of a user's methods are in `extra_calls` and so on, by function, optimizer and trial."""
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
    """What the paper's method spends on each function, a gradient counting as a call, rounded up."""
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
    for trainings in (slice(1), slice(1, None)):
        part = notes.isel(training=trainings).stack(
            setting=["starts", "training"], create_index=False
        )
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
    """Where the minimum is unknown, the lowest value of any run takes its place."""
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
