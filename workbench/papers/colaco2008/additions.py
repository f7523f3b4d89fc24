"""A user's optimizers, estimators and problems in the experiments of sections 5 and 6."""

import json
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from workbench.compare.cache import Cell
from workbench.compare.grid import Grid
from workbench.compare.trials import as_problem
from workbench.compare.user_code import UserObject, unwrapped
from workbench.papers.colaco2008 import runs, tasks
from workbench.papers.colaco2008.runs import FUNCTIONS, JIN_SETS, OPTIMIZERS, TABLE_2, ColacoPlan
from workbench.papers.extras import Extras, extra_trials, joined, refuse_taken

# Points a variable for a user's problem. Table 2's large sets follow no rule, so Table 1's stand in.
_FACTORS = dict(zip(JIN_SETS, runs.SETS.values(), strict=True))
Tables = dict[str, UserObject]  # by problem: its points, and their values in the last column


def extend(
    results: xr.Dataset, plan: ColacoPlan, seed: int, grid: Grid, extras: Extras
) -> xr.Dataset:
    refuse_taken(extras.problems, list(TABLE_2.index))
    trials = extra_trials(extras, OPTIMIZERS, FUNCTIONS, plan.h3_budget, plan.trials, seed, grid)
    tables, faults = _sampled(extras, seed, grid)
    parts = [_as_stored(trials, results)] if trials else []
    if tables:
        parts.append(_papers_models(tables, plan, seed, grid))
    if extras.models:
        fits = list(_users_models(extras.models, tables, plan, seed, grid))
        faults += _faults(fits)
        parts += [fit.drop_vars("reason") for fit in fits]
    for fault in faults:
        warnings.warn(fault, stacklevel=4)
    for part in parts:
        results = joined(results, part)
    return results.assign_attrs(model_faults=json.dumps(faults))


def _as_stored(trials: xr.Dataset, results: xr.Dataset) -> xr.Dataset:
    """In this paper's dataset `problem` is the collection's, and the histories are thinned."""
    trials = trials.reset_coords("minimum").reset_coords(drop=True)
    kept = np.intersect1d(trials.evaluation, results.evaluation)
    return trials.rename(problem="function").sel(evaluation=kept)


def _sampled(extras: Extras, seed: int, grid: Grid) -> tuple[Tables, list[str]]:
    def cell(problem: Any) -> Cell:
        large = _FACTORS["large"] * as_problem(unwrapped(problem)).dimension
        return {"problem": problem, "count": large + tasks.TESTS, "seed": seed}

    cells = [cell(problem) for problem in extras.problems.values()]
    samples = grid.run(tasks.sample_problem, cells, "your problems") if cells else []
    tables, faults = {}, []
    for label, sample in zip(extras.problems, samples, strict=True):
        if sample["raised"]:
            faults.append(f"No model was fitted to problem '{label}'. {sample['reason']}")
        else:
            tables[label] = UserObject(sample["table"], label)
    return tables, faults


def _table_cell(
    tables: Tables, problem: str, size: str, model: Any, seed: int, trial: int = 0
) -> Cell:
    count = _FACTORS[size] * (tables[problem].value.shape[1] - 1)
    return {"table": tables[problem], "size": count, "model": model, "trial": trial, "seed": seed}


def _papers_models(tables: Tables, plan: ColacoPlan, seed: int, grid: Grid) -> xr.Dataset:
    variables = pd.Series({label: table.value.shape[1] - 1 for label, table in tables.items()})
    sizes = pd.DataFrame({size: factor * variables for size, factor in _FACTORS.items()})
    sizes["variables"] = variables
    cell = partial(_table_cell, tables)
    return runs.fit_each_model(tasks.fit_table, cell, sizes, "your problems:", plan, seed, grid)


def _users_models(
    models: dict[str, UserObject], tables: Tables, plan: ColacoPlan, seed: int, grid: Grid
) -> Iterator[xr.Dataset]:
    """Figures 14 to 23, each with the `reason` for any fit that raised."""

    def sweep(name: str, task: Any, axes: dict[str, Any], cell: Any) -> xr.Dataset:
        fits = grid.sweep(task, {"model": list(models), **axes}, cell, "your models")
        return runs.prefixed(name, fits).assign(reason=fits.reason)

    yield sweep(
        "yours",
        tasks.fit_jin,
        {"jin": list(TABLE_2.index), "jin_set": JIN_SETS},
        lambda model, p, size: runs.jin_cell(p, size, models[model], seed),
    )
    if tables:
        yield sweep(
            "yours",
            tasks.fit_table,
            {"jin": list(tables), "jin_set": JIN_SETS},
            lambda model, p, size: _table_cell(tables, p, size, models[model], seed),
        )
    yield sweep(
        "yours_noisy",
        tasks.fit_jin,
        {"noise": runs.NOISES, "fit_trial": range(plan.fit_trials)},
        lambda model, noise, t: runs.jin_cell("jin13", "large", models[model], seed, t, noise),
    )
    widths = [width for width in runs.DIMENSIONS if width <= plan.max_wavelet_variables]
    yield sweep(
        "yours_wide",
        tasks.fit_many_variables,
        {"training": runs.WIDE_SIZES, "width": widths},
        lambda model, size, d: {"dimension": d, "size": size, "model": models[model], "seed": seed},
    )


def _faults(fits: list[xr.Dataset]) -> list[str]:
    sentences = []
    for label in fits[0].model.values.tolist():
        reasons = [it for fit in fits for it in fit.reason.sel(model=label).values.flat if it]
        if reasons:
            count = f"{len(reasons)} fit{'s' * (len(reasons) > 1)}"
            sentences.append(f"Model '{label}' raised in {count}. The first time: {reasons[0]}")
    return sentences
