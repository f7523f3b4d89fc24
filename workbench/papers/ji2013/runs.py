"""The experiments: small ones for section 3, and the contest of section 4."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from workbench import problems
from workbench.compare.cache import Arrays, Cell
from workbench.compare.grid import Grid
from workbench.compare.trials import run_trial, trial_cell, warm_up_trial, with_problem_facts
from workbench.optimizers.baselines.external import is_available
from workbench.optimizers.ji2013.wirbf import KERNELS
from workbench.papers.extras import Extras, extra_trials, joined, refuse_taken
from workbench.papers.ji2013 import bounds, profiles, tasks
from workbench.papers.paper import choose_names, least_evaluations, settle
from workbench.problems.suites import JI2013

PROBLEMS = JI2013
_ANY_SCHOEN = tuple(f"schoen{d}.20" for d in range(3, 16))  # may be chosen, and are in no verdict
SMALL = 8  # variables: the paper's median

VARIANTS = ("wirbf", "wirbf:cubic", "wirbf:thin_plate_spline")
LOCAL, LOCAL_2010 = "local_msrbf", "local_msrbf:2010"
TODAY = ("ego", "mads")
STAND_INS = ("gutmann", *TODAY)
RIVALS = (LOCAL, *STAND_INS)
ON_BOTH = {variant: f"{variant}:both" for variant in VARIANTS}  # the other reading of step 6
_KERNEL_OPTIONS = {name: {"kernel": name.partition(":")[2] or "auto"} for name in VARIANTS}
# Each label's method and options.
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: ("wirbf", options) for name, options in _KERNEL_OPTIONS.items()},
    **{name: (name, {}) for name in (*RIVALS, LOCAL_2010)},
    **{ON_BOTH[k]: ("wirbf", v | {"restart_on": "both"}) for k, v in _KERNEL_OPTIONS.items()},
}
SHAPES = ("chosen again", "chosen once")
_RANDOM_FUNCTIONS, _KRIGED_FUNCTIONS = 200, 50


@dataclass(frozen=True)
class JiPlan:
    """A run ends at `max_evals`, or sooner at `simplex_gradients` times d + 1.

    The other numbers of trials are limits on `trials`.
    """

    problems: tuple[str, ...] = PROBLEMS
    trials: int = 50
    ego_trials: int = 50
    max_evals: int = 850
    simplex_gradients: int = 850
    large_trials: int = 50  # on problems of more than 8 variables
    stand_in_trials: int = 50  # of stand-in rivals
    long_trials: int = 50  # of WIRBF-AUTO, which go on to `long_evals`
    long_evals: int = 850
    today_dimension: int = 15  # the most variables for stand-in rivals and `auto`, which are slow
    reading_trials: int = 50  # of the readings that give no verdict
    long_every: int = 1  # long runs are made on every so-manieth problem

    def __post_init__(self) -> None:
        names = choose_names("problem", self.problems, (*PROBLEMS, *_ANY_SCHOEN))
        least = {"ego_trials": 0, "simplex_gradients": 3, "today_dimension": 0}
        settle(self, least | {"max_evals": least_evaluations(names)}, problems=names)

    def budget(self, dimension: int) -> int:
        return min(self.max_evals, self.simplex_gradients * (dimension + 1))

    def long_budget(self, dimension: int) -> int:
        return max(self.budget(dimension), min(self.long_evals, self.max_evals))

    def trials_of(self, label: str, problem: str) -> int:
        dimension, limits = problems.get(problem).dimension, [self.trials]
        if dimension > SMALL:
            limits.append(self.large_trials)
        if label in (*STAND_INS, "auto"):
            limits.append(self.ego_trials if label == "ego" else self.stand_in_trials)
            limits += [0] * (dimension > self.today_dimension or not is_available(label))
        if label in (LOCAL_2010, *ON_BOTH.values()):
            limits.append(self.reading_trials)
        return min(limits)

    def long_trials_on(self, problem: str) -> int:
        is_chosen = problem in self.problems[:: self.long_every]
        return is_chosen * min(self.long_trials, self.trials_of("wirbf", problem))


_FEW = ("branin", "hartman3", "shekel7", "ackley2", "ji2013/schoen3.20")
_Short = partial(
    JiPlan, simplex_gradients=30, ego_trials=1, stand_in_trials=1, long_trials=1, reading_trials=1
)
PLANS = {
    "quick": _Short(_FEW, trials=2, long_evals=200),
    "standard": _Short(
        ego_trials=2, stand_in_trials=2, long_trials=10, today_dimension=4, long_every=3
    ),
    "paper": JiPlan(),
}


def core_seconds(plan: JiPlan) -> float:
    seconds = 0.0
    for name in plan.problems:
        dimension, trials = problems.get(name).dimension, partial(plan.trials_of, problem=name)
        weight = (
            5 * trials("wirbf") + 5 * trials(LOCAL_2010) + 5 * trials("mads") + 12 * trials("ego")
        )
        seconds += weight * (plan.budget(dimension) / 270) ** 2
        seconds += 12 * plan.long_trials_on(name) * (plan.long_budget(dimension) / 850) ** 2
    return seconds


def compute(plan: JiPlan, seed: int, grid: Grid) -> xr.Dataset:
    return xr.merge([_section_3(plan, seed, grid), _section_4(plan, seed, grid)])


def auto_runs(plan: JiPlan, seed: int, grid: Grid) -> xr.DataArray:
    return _short_runs(["auto"], plan, seed, grid).isel(optimizer=0, drop=True).rename("auto_best")


def extend(results: xr.Dataset, plan: JiPlan, seed: int, grid: Grid, extras: Extras) -> xr.Dataset:
    methods = {name: METHODS[name] for name in (*VARIANTS, LOCAL)}
    refuse_taken(extras.methods, METHODS)
    refuse_taken(extras.problems, results.problem.values.tolist())
    added = extra_trials(extras, methods, plan.problems, plan.budget, plan.trials, seed, grid)
    whole = joined(results, added.drop_vars("budget", errors="ignore"))  # the profiles' own axis
    return whole.assign(cost_to_solve=profiles.cost_to_solve(whole))


def _section_3(plan: JiPlan, seed: int, grid: Grid) -> xr.Dataset:
    arrays: Arrays = {}
    cells: dict[Any, Cell] = {
        bounds.illustrate: {"seed": seed},
        bounds.loo_difference: {"seed": seed},
        bounds.equation_6_difference: {},
        bounds.step_lengths: {"functions": _RANDOM_FUNCTIONS, "seed": seed},
        bounds.likeness_to_kriging: {"functions": _KRIGED_FUNCTIONS, "seed": seed},
    }
    for task, cell in cells.items():
        arrays |= grid.run(task, [cell], f"ji2013 {task.__name__}")[0]
    del arrays["cell_seconds"]

    def sample(problem: str, trial: int) -> Cell | None:
        wanted = trial < plan.trials_of("wirbf", problem)
        return {"problem": problem, "trial": trial, "seed": seed} if wanted else None

    samples = {"problem": plan.problems, "trial": range(plan.trials)}
    coverage = grid.sweep(
        bounds.bound_coverage, samples, sample, "ji2013 bounds", inner={"coverage": ("eta",)}
    )
    axes = {
        "sample_x": "sample",
        "sample_y": "sample",
        "cubic_bound": ("eta", "x"),
        "weighted_improvement": ("eta", "x"),
        "step_length": ("function", "eta"),
        "peak_correlation": ("kriged_function", "eta"),
        "loo_difference": "kernel",
        "equation_6_difference": "normalized_over",
    }
    return coverage.assign(
        {name: (axes.get(name, "x"), array) for name, array in arrays.items()}
    ).assign_coords(x=bounds.LINE, eta=list(bounds.ETAS), normalized_over=["bound", "improvement"])


def _long_runs(plan: JiPlan, seed: int, grid: Grid) -> xr.Dataset:
    def cell(problem: str, trial: int) -> Cell | None:
        budget = plan.long_budget(problems.get(problem).dimension)
        made = {"problem": problem, "trial": trial, "max_evals": budget, "seed": seed}
        return made if trial < plan.long_trials_on(problem) else None

    axes = {"problem": plan.problems, "trial": range(min(plan.long_trials, plan.trials))}
    inner = {"best": ("evaluation",), "loo_errors": ("evaluation", "kernel", "shapes")}
    inner |= dict.fromkeys(("update_error", "update_seconds"), ("points", "update"))
    runs = grid.sweep(tasks.long_run, axes, cell, "ji2013 long runs", inner=inner)
    return with_problem_facts(runs).assign_coords(
        kernel=list(KERNELS),
        shapes=list(SHAPES),
        points=list(tasks.UPDATE_SIZES),
        update=list(tasks.UPDATES),
    )


def _short_runs(labels: list[str], plan: JiPlan, seed: int, grid: Grid) -> xr.DataArray:
    """Make the short runs of RBF methods, which share their initial design, or of today's solvers."""

    def cell(problem: str, label: str, trial: int) -> Cell | None:
        method, options = METHODS.get(label, (label, {}))
        is_long = label == "wirbf" and trial < plan.long_trials_on(problem)
        if is_long or trial >= plan.trials_of(label, problem):
            return None
        budget = plan.budget(problems.get(problem).dimension)
        return trial_cell(problem, method, options, trial, budget, seed)

    axes = {"problem": plan.problems, "optimizer": labels, "trial": range(plan.trials)}
    sweep = partial(grid.sweep, axes=axes, cell=cell, inner={"best": ("evaluation",)})
    if LOCAL in labels:
        runs = sweep(tasks.run_from_design, label="ji2013")
    else:
        runs = sweep(run_trial, label=f"ji2013 {', '.join(labels)}", warm_up=warm_up_trial)
    return with_problem_facts(runs).best


def _section_4(plan: JiPlan, seed: int, grid: Grid) -> xr.Dataset:
    long = _long_runs(plan, seed, grid)
    best = _short_runs([name for name in METHODS if name not in TODAY], plan, seed, grid)
    best = best.reindex(optimizer=list(METHODS))
    # WIRBF never looks at its budget, so a long run begins with the short one.
    budgets = long.dimension.copy(data=np.vectorize(plan.budget)(long.dimension))
    begun = long.best.where(long.evaluation <= budgets).expand_dims(optimizer=["wirbf"])
    best = best.fillna(begun.reindex_like(best))
    auto = xr.full_like(best.isel(optimizer=0, drop=True), np.nan)
    if any(plan.trials_of("auto", problem) for problem in plan.problems):
        today = _short_runs([*TODAY, "auto"], plan, seed, grid)
        best = best.fillna(today.reindex_like(best))
        auto = today.sel(optimizer="auto", drop=True).reindex_like(auto)
    made = long.best.isel(evaluation=0, drop=True).count("trial")
    results = xr.Dataset({"best": best, "auto_best": auto, "long_runs": made})
    results["lowest_found"] = np.fmin(
        best.min(["optimizer", "trial", "evaluation"]), long.best.min(["trial", "evaluation"])
    )
    results["cost_to_solve"] = profiles.cost_to_solve(results)
    updates = long[["update_error", "update_seconds"]].mean("trial")
    return results.assign(profiles.kernel_choices(long.loo_errors)).merge(updates, compat="equals")
