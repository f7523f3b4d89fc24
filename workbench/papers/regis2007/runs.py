"""The experiment of section 6: every method on every problem, over many trials."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from workbench.compare.cache import Cell
from workbench.compare.grid import Grid
from workbench.compare.trials import (
    as_problem,
    run_trial,
    trial_cell,
    warm_up_trial,
    with_problem_facts,
)
from workbench.files.shipped import published
from workbench.papers.extras import Extras, extra_trials, joined, refuse_taken
from workbench.papers.paper import choose_names, least_evaluations, settle

NUMBERS = published("regis2007_problems").figure
PROBLEMS = tuple(NUMBERS.index)

RBF_METHODS = ("local_msrbf", "global_msrbf", "greedy_rbf", "gutmann")
MULTISTARTS = ("mlsl_sqp", "mlsl_implicit_filtering", "mlsl_uobyqa", "mlsl_pattern_search")
NINE = (*RBF_METHODS, *MULTISTARTS, "annealing")  # the paper counts the first two solvers as one
COBYQA = "mlsl_trust_region"  # newer than the paper, and in none of its claims
_AUTO_TRIALS = 10  # it is in no claim, and costs as much as any of the others
# Other readings of the paper's two methods.
REACHED, MINIMIZED = "local_msrbf:reached", "global_msrbf:minimized"
# Each label's method and options.
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: (name, {}) for name in (*NINE, COBYQA)},
    **{f"{name}:hypercube": (name, {"start": "hypercube"}) for name in MULTISTARTS},  # section 7.1
    "annealing:uniform": ("annealing", {"start": "uniform"}),
    REACHED: ("local_msrbf", {"max_reductions": 4}),
    MINIMIZED: ("global_msrbf", {"minimize_surface": True}),
}


@dataclass(frozen=True)
class RegisPlan:
    problems: tuple[str, ...] = PROBLEMS
    trials: int = 30
    max_evals: int = 300

    def __post_init__(self) -> None:
        names = choose_names("problem", self.problems, PROBLEMS)
        settle(self, {"max_evals": least_evaluations(names)}, problems=names)


_FEW = ("groundwater", "schoen8.20", "hartman6", "branin")
PLANS = {"quick": RegisPlan(_FEW, 3, 150), "standard": RegisPlan(), "paper": RegisPlan()}


def core_seconds(plan: RegisPlan) -> float:
    return 8.0 * len(plan.problems) * plan.trials * (plan.max_evals / 300) ** 2


def compute(plan: RegisPlan, seed: int, grid: Grid) -> xr.Dataset:
    def cell(problem: str, label: str, trial: int) -> Cell:
        method, options = METHODS[label]
        if label == REACHED:  # each limit is one lower
            options = options | {"max_failures": max(5, as_problem(problem).dimension) - 1}
        return trial_cell(problem, method, options, trial, plan.max_evals, seed)

    axes = {"problem": plan.problems, "optimizer": list(METHODS), "trial": range(plan.trials)}
    inner = {"best": ("evaluation",), "own_seconds": ()}
    results = grid.sweep(run_trial, axes, cell, "regis2007", warm_up_trial, inner)
    results["auto_best"] = auto_runs(plan, seed, grid)
    figures = NUMBERS[list(plan.problems)].to_numpy(float)
    return with_problem_facts(results).assign_coords(figure=("problem", figures))


def auto_runs(plan: RegisPlan, seed: int, grid: Grid) -> xr.DataArray:
    def cell(problem: str, trial: int) -> Cell:
        return trial_cell(problem, "auto", {}, trial, plan.max_evals, seed)

    axes = {"problem": plan.problems, "trial": range(min(plan.trials, _AUTO_TRIALS))}
    runs = grid.sweep(run_trial, axes, cell, "auto", warm_up_trial, {"best": ("evaluation",)})
    return runs.best.rename("auto_best")


def extend(
    results: xr.Dataset, plan: RegisPlan, seed: int, grid: Grid, extras: Extras
) -> xr.Dataset:
    methods = {name: METHODS[name] for name in (*NINE, MINIMIZED)}
    refuse_taken(extras.methods, METHODS)
    refuse_taken(extras.problems, results.problem.values.tolist())
    added = extra_trials(extras, methods, plan.problems, plan.max_evals, plan.trials, seed, grid)
    return joined(results, added)
