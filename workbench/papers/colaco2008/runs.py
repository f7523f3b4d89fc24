"""The experiments of sections 4 to 6, and then the same with a user's additions."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from workbench import problems
from workbench.compare.cache import Cell
from workbench.compare.grid import Grid, Task
from workbench.compare.trials import as_problem, run_trial, trial_cell, warm_up_trial
from workbench.compare.user_code import UserObject, unwrapped
from workbench.files.shipped import published
from workbench.papers.colaco2008 import tasks
from workbench.papers.extras import Extras, extra_trials, joined, refuse_taken, with_faults
from workbench.papers.paper import settle
from workbench.problems import hock_schittkowski as collection
from workbench.surrogates.common.accuracy import BANDS

# Table 1: points a variable, and 100 times as many tests.
SETS = {"scarce": 3, "small": 10, "medium": 50}
TABLE_2 = published("colaco2008_table2")
JIN_SETS = ("scarce", "small", "large")
ORDERS = range(11)
NOISES = (0.0, 2.5, 5.0, 10.0, 15.0, 20.0)
DIMENSIONS = (10, 20, 50, 100, 200, 300, 400, 500)
WIDE_SIZES = (25, 100, 400)
WAVELETS = {"subnets": 5}
FUNCTIONS = tuple(
    f"colaco2008/{name}" for name in ("levy9", "griewank2", "rosenbrock2", "miele_cantrell")
)
OPTIMIZERS: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: (name, {}) for name in ("h1", "h2", "h3")},
    "h3:population": ("h3", {"refill": "population"}),
}
TODAY = ("auto", "mlsl_trust_region")  # newer than the paper, and in none of its claims
SHORT_BUDGET = 200  # the first of H3's two budgets, and that of today's solvers

# Section 4 settles on GMRES "for all test cases", and says nothing of scaling the variables.
RAW, CUBE, LEAST_NORM = "GMRES, raw", "GMRES, unit cube", "least norm, unit cube"
SURFACES: dict[str, dict[str, Any]] = {
    RAW: {"solver": "gmres", "scale": False},
    CUBE: {"solver": "gmres", "scale": True},
    LEAST_NORM: {"solver": "auto", "scale": True},  # as an SVD gives
}
# Section 5 names no solver, so it may have used the SVD, or LU below 40 equations and SVD to 80.
BY_SIZE = {"by size, raw": RAW, "by size, unit cube": CUBE}
READINGS = [*SURFACES, *BY_SIZE]
BOXES = {"our boxes": 1.0, "a tenth as wide": 0.1}
# Points a variable for a user's problem. Table 2's large sets follow no rule, so Table 1's stand in.
_FACTORS = dict(zip(JIN_SETS, SETS.values(), strict=True))
Tables = dict[str, UserObject]  # by problem: its points, and their values in the last column


@dataclass(frozen=True)
class ColacoPlan:
    every: int = 1  # take every so-manieth problem of the collection, and above 1 only three widths
    max_variables: int = 100  # of the collection's problems
    max_tests: int = 500_000
    max_slow_tests: int = 500_000  # for the first book, and a fifth of it for its slowest problems
    max_wavelet_variables: int = 300
    fit_trials: int = 10  # of the wavelet network, and of noise
    trials: int = 30  # of the optimizers
    max_evals: int = 20_000
    max_h3_evals: int = 1000
    max_points: int = 5000  # larger training sets of the collection are left out
    reading_trials: int = 30  # the most for the optimizers that give no verdict

    def __post_init__(self) -> None:
        least = dict.fromkeys(("max_tests", "max_slow_tests", "max_evals", "max_h3_evals"), 50)
        settle(self, least | {"max_variables": 2, "max_wavelet_variables": 10, "max_points": 300})

    @property
    def h3_budget(self) -> int:
        return min(self.max_evals, self.max_h3_evals)

    @property
    def short_budget(self) -> int:
        return min(self.h3_budget, SHORT_BUDGET)


_FEW_RUNS = {"fit_trials": 1, "trials": 2, "max_evals": 2000, "max_h3_evals": 80}
PLANS = {
    "quick": ColacoPlan(16, 6, 3000, 300, 20, max_points=800, **_FEW_RUNS),
    "standard": ColacoPlan(max_tests=3000, max_slow_tests=300, max_points=800, reading_trials=10),
    "paper": ColacoPlan(),
}


def core_seconds(plan: ColacoPlan) -> float:
    tests = 0.08 * min(plan.max_slow_tests, 40_000) + 0.012 * min(plan.max_tests, 500_000)
    fits = 330 * (min(plan.max_points, 5000) / 800) ** 1.5
    optimizers = 0.02 * plan.trials * plan.max_h3_evals
    return (fits + tests) / plan.every + 15 * plan.fit_trials + optimizers


def compute(plan: ColacoPlan, seed: int, grid: Grid) -> xr.Dataset:
    parts = (_collection, _jin, _noise, _many_variables, _optimizers)
    return xr.merge([part(plan, seed, grid) for part in parts])


def auto_runs(plan: ColacoPlan, seed: int, grid: Grid) -> xr.DataArray:
    best = _histories(["auto"], plan, seed, grid).best
    return best.rename("today_best").rename(optimizer="solver_of_today")


def _prefixed(
    prefix: str, results: xr.Dataset, names: tuple[str, ...] = tasks.SCORES
) -> xr.Dataset:
    return results[list(names)].rename({name: f"{prefix}_{name}" for name in names})


def surface(order: int, reading: str, points: int = 0, variables: int = 0) -> dict[str, Any]:
    """Return the settings of section 5, which keeps to the multiquadric."""
    settings = {"kernel": "multiquadric", "order": order, **SURFACES[BY_SIZE.get(reading, reading)]}
    equations = points + order * variables + 1
    if reading in BY_SIZE and equations <= 80:
        settings["solver"] = "lu" if equations < 40 else "svd"
    return settings


def _surfaces(*orders: int) -> dict[str, dict[str, Any]]:
    """Return the settings for systems so large that only the scaling is open."""
    endings = {", raw": RAW, "": CUBE}
    return {f"order {m}{end}": surface(m, how) for end, how in endings.items() for m in orders}


def _collection(plan: ColacoPlan, seed: int, grid: Grid) -> xr.Dataset:
    numbers = dict(list(collection.numbers().items())[:: plan.every])
    dimensions = {name: problems.get(name).dimension for name in numbers}
    names = [name for name in numbers if dimensions[name] <= plan.max_variables]

    def cell(problem: str, box: str) -> dict[str, Any]:
        number, most = numbers[problem], plan.max_tests
        if number in collection.FIRST_BOOK:
            most = min(most, plan.max_slow_tests // (5 if number in collection.SLOW else 1))
        sizes = (factor * dimensions[problem] for factor in SETS.values())
        training = [count for count in sizes if count <= plan.max_points]
        sets = {"training": training, "testing": [min(100 * count, most) for count in training]}
        models = list(SURFACES.values())
        return {"problem": problem, "shrink": BOXES[box], "models": models, "seed": seed, **sets}

    inner: Any = dict.fromkeys((*tasks.SCORES, "chosen_kernel", "chosen_order"), ("surface", "set"))
    inner |= {"bands": ("surface", "set", "band")}
    axes, label = {"problem": names, "box": list(BOXES)}, "colaco2008 collection"
    results = grid.sweep(tasks.fit_collection, axes, cell, label, tasks.warm_up, inner)
    return results.assign_coords(
        surface=list(SURFACES),
        set=list(SETS),
        band=list(BANDS),
        dimension=("problem", [dimensions[name] for name in names]),
        number=("problem", [numbers[name] for name in names]),
    )


def jin_cell(
    problem: str, size: str, model: Any, seed: int, trial: int = 0, noise: float = 0.0
) -> dict[str, Any] | None:
    row = TABLE_2.loc[problem]
    if np.isnan(row[size]):
        return None
    sample = {"problem": problem, "size": int(row[size]), "large": int(row.large), "noise": noise}
    return sample | {"model": model, "trial": trial, "seed": seed}


def _jin(plan: ColacoPlan, seed: int, grid: Grid) -> xr.Dataset:
    return _fit_each_model(tasks.fit_jin, jin_cell, TABLE_2, "colaco2008", plan, seed, grid)


def _fit_each_model(
    task: Task, cell: Any, sizes: pd.DataFrame, label: str, plan: ColacoPlan, seed: int, grid: Grid
) -> xr.Dataset:
    """Score the surface at each order and reading, the wavelet network and `AutoRBF` (section 5).

    `sizes` has a row for each problem, as Table 2 has, and `cell` is called as `jin_cell` is.
    """

    def sweep(name: str, axes: dict[str, Any], cell: Any) -> xr.Dataset:
        axes = {"jin": list(sizes.index), "jin_set": JIN_SETS, **axes}
        return _prefixed(name, grid.sweep(task, axes, cell, f"{label} {name}", tasks.warm_up))

    def by_order(problem: str, size: str, order: int, reading: str) -> Cell | None:
        row = sizes.loc[problem]
        model = surface(order, reading, row[size], row.variables)
        is_repeat = reading in BY_SIZE and model["solver"] == "gmres"
        return None if is_repeat else cell(problem, size, model, seed)

    orders = sweep("order", {"order": ORDERS, "reading": READINGS}, by_order)
    with_gmres = orders.sel(reading=[*SURFACES, *BY_SIZE.values()])
    orders = orders.fillna(with_gmres.assign_coords(reading=orders.reading))
    trials = {"fit_trial": range(plan.fit_trials)}
    wavelets = sweep("wavelet", trials, lambda p, size, trial: cell(p, size, WAVELETS, seed, trial))
    return xr.merge([orders, wavelets, sweep("today", {}, lambda p, size: cell(p, size, {}, seed))])


def _noise(plan: ColacoPlan, seed: int, grid: Grid) -> xr.Dataset:
    models = _surfaces(2, 6, 10) | {"wavelets": WAVELETS, "today": {}}
    results = grid.sweep(
        tasks.fit_jin,
        {"noise": NOISES, "noise_model": list(models), "fit_trial": range(plan.fit_trials)},
        lambda noise, model, trial: jin_cell("jin13", "large", models[model], seed, trial, noise),
        "colaco2008 noise",
        tasks.warm_up,
    )
    return _prefixed("noisy", results, ("r2",))


def _many_variables(plan: ColacoPlan, seed: int, grid: Grid) -> xr.Dataset:
    models = _surfaces(10, 1) | {"5 subnets": WAVELETS}
    models["1 subnet"] = {"subnets": 1, "wavelet": "mexican_hat"}

    def cell(model: str, size: int, dimension: int) -> dict[str, Any] | None:
        sizes = {"5 subnets": (100, 400), "1 subnet": (400,)}.get(model)
        if sizes and (size not in sizes or dimension > plan.max_wavelet_variables):
            return None
        return {"dimension": dimension, "size": size, "model": models[model], "seed": seed}

    widths = DIMENSIONS if plan.every == 1 else (*DIMENSIONS[:2], DIMENSIONS[-1])
    axes = {"wide_model": list(models), "training": WIDE_SIZES, "width": widths}
    label = "colaco2008 many variables"
    results = grid.sweep(tasks.fit_many_variables, axes, cell, label, tasks.warm_up)
    return _prefixed("wide", results, ("r2", "seconds"))


def _histories(labels: list[str], plan: ColacoPlan, seed: int, grid: Grid) -> xr.Dataset:
    def cell(function: str, label: str, trial: int) -> Cell | None:
        if label in ("h3", *TODAY) and trial >= plan.reading_trials:
            return None
        method, options = OPTIMIZERS.get(label, (label, {}))
        budget = plan.h3_budget if method == "h3" else plan.max_evals
        budget = plan.short_budget if label in TODAY else budget
        return trial_cell(function, method, options, trial, budget, seed)

    axes = {"function": FUNCTIONS, "optimizer": labels, "trial": range(plan.trials)}
    inner = {"best": ("evaluation",), "x": ("coordinate",), "evaluations": (), "own_seconds": ()}
    results = grid.sweep(run_trial, axes, cell, "colaco2008 optimizers", warm_up_trial, inner)
    return results.assign_coords(evaluation=np.arange(1, results.sizes["evaluation"] + 1))


def _optimizers(plan: ColacoPlan, seed: int, grid: Grid) -> xr.Dataset:
    results = _histories([*OPTIMIZERS, *TODAY], plan, seed, grid)
    # Histories are drawn on a logarithmic axis, so that is how densely they are kept.
    kept = (10 ** np.arange(0, np.log10(plan.max_evals), 1 / 40)).round()
    ends = [plan.short_budget, plan.h3_budget, plan.max_evals]
    results = results.sel(evaluation=np.unique([*kept, *ends]).astype(int))
    today = results.best.sel(optimizer=list(TODAY)).rename(optimizer="solver_of_today")
    return results.sel(optimizer=list(OPTIMIZERS)).assign(today_best=today)


def extend(
    results: xr.Dataset, plan: ColacoPlan, seed: int, grid: Grid, extras: Extras
) -> xr.Dataset:
    refuse_taken(extras.problems, list(TABLE_2.index))
    trials = extra_trials(extras, OPTIMIZERS, FUNCTIONS, plan.h3_budget, plan.trials, seed, grid)
    tables, faults = _sampled(extras, seed, grid)
    parts = [_as_stored(trials, results)] if trials else []
    if tables:
        parts.append(_papers_models(tables, plan, seed, grid))
    fits = list(_users_models(extras.models, tables, plan, seed, grid)) if extras.models else []
    for part in parts + [fit.drop_vars(["status", "reason"]) for fit in fits]:
        results = joined(results, part)
    return with_faults(results, "Model", fits, faults)


def _as_stored(trials: xr.Dataset, results: xr.Dataset) -> xr.Dataset:
    """Thin the histories, and rename `problem`, which in this paper's dataset is the collection's."""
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
    return _fit_each_model(tasks.fit_table, cell, sizes, "your problems:", plan, seed, grid)


def _users_models(
    models: dict[str, UserObject], tables: Tables, plan: ColacoPlan, seed: int, grid: Grid
) -> Iterator[xr.Dataset]:
    """Yield the fits of Figures 14 to 23, each with the `reason` for any that raised."""

    def sweep(name: str, task: Any, axes: dict[str, Any], cell: Any) -> xr.Dataset:
        fits = grid.sweep(task, {"model": list(models), **axes}, cell, "your models")
        return _prefixed(name, fits).assign(status=fits.status, reason=fits.reason)

    def by_size(task: Task, names: list[str], cell: Any) -> xr.Dataset:
        axes = {"jin": names, "jin_set": JIN_SETS}
        return sweep("yours", task, axes, lambda model, *at: cell(*at, models[model], seed))

    yield by_size(tasks.fit_jin, list(TABLE_2.index), jin_cell)
    if tables:
        yield by_size(tasks.fit_table, list(tables), partial(_table_cell, tables))
    yield sweep(
        "yours_noisy",
        tasks.fit_jin,
        {"noise": NOISES, "fit_trial": range(plan.fit_trials)},
        lambda model, noise, t: jin_cell("jin13", "large", models[model], seed, t, noise),
    )
    widths = [width for width in DIMENSIONS if width <= plan.max_wavelet_variables]
    yield sweep(
        "yours_wide",
        tasks.fit_many_variables,
        {"training": WIDE_SIZES, "width": widths},
        lambda model, size, d: {"dimension": d, "size": size, "model": models[model], "seed": seed},
    )
