"""The experiments: small ones for section 3, and the contest of section 4."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from workbench import problems
from workbench.experiments.cache import Arrays
from workbench.experiments.grid import Grid
from workbench.experiments.ji2013 import profiles, tasks
from workbench.experiments.paper import choose_names, settle
from workbench.experiments.trials import run_trial, warm_up_trial
from workbench.optimizers.baselines.external import is_available
from workbench.optimizers.designs import design_size
from workbench.optimizers.protocol import require_count
from workbench.optimizers.wirbf import KERNELS

# Section 4.1 says 45, and lists these 44.
PROBLEMS = (
    *("branin", "goldstein_price", "hartman3", "hartman6", "shekel5", "shekel7", "shekel10"),
    *("beale", "zakharov5", "zakharov10", "powell8", "powell12"),
    *("ackley2", "ackley5", "ackley10", "ackley15", "schwefel2", "griewank15"),
    *(f"schoen{d}.20" for d in range(3, 16)),
    *(f"ji2013/schoen{d}.100" for d in range(3, 16)),
)
VARIANTS = ("wirbf", "wirbf:cubic", "wirbf:thin_plate_spline")
RIVALS = ("local_msrbf", "gutmann", "ego", "mads")
_RANDOM_FUNCTIONS = 200


@dataclass(frozen=True)
class Plan:
    """A run ends at `max_evals`, or sooner at `simplex_gradients` times d + 1."""

    problems: tuple[str, ...] = PROBLEMS
    trials: int = 50
    ego_trials: int = 50  # EGO costs as much as all the others together
    max_evals: int = 850
    simplex_gradients: int = 850

    def __post_init__(self) -> None:
        names = choose_names("problem", self.problems, PROBLEMS)
        largest_design = max(design_size(problems.get(name).dimension) for name in names)
        trials = require_count("trials", self.trials)
        settle(
            self,
            problems=names,
            trials=trials,
            ego_trials=min(require_count("ego_trials", self.ego_trials, least=0), trials),
            max_evals=require_count("max_evals", self.max_evals, least=largest_design + 1),
            simplex_gradients=require_count("simplex_gradients", self.simplex_gradients, least=3),
        )

    def budget(self, problem: str) -> int:
        return min(self.max_evals, self.simplex_gradients * (problems.get(problem).dimension + 1))

    def trials_of(self, method: str) -> int:
        return (self.ego_trials if method == "ego" else self.trials) * is_available(method)


_FEW = ("branin", "goldstein_price", "hartman3", "shekel7", "ackley2", "ji2013/schoen5.100")
PLANS = {
    "quick": Plan(_FEW, trials=2, ego_trials=1, simplex_gradients=30),
    "standard": Plan(trials=3, ego_trials=1, simplex_gradients=30),
    "paper": Plan(),
}


def core_seconds(plan: Plan) -> float:
    sizes = np.array([plan.budget(name) for name in plan.problems]) / 270
    return float(np.sum(sizes**2.3) * (12 * plan.trials + 15 * plan.trials_of("ego")))


def compute(plan: Plan, seed: int, grid: Grid) -> xr.Dataset:
    return xr.merge([_section_3(plan, seed, grid), _section_4(plan, seed, grid)])


def _section_3(plan: Plan, seed: int, grid: Grid) -> xr.Dataset:
    arrays: Arrays = {}
    for task in (tasks.illustrate, tasks.update_errors, tasks.loo_difference):
        arrays |= grid.run(task, [{"seed": seed}], f"ji2013 {task.__name__}")[0]
    cell = {"functions": _RANDOM_FUNCTIONS, "seed": seed}
    arrays |= grid.run(tasks.step_lengths, [cell], "ji2013 step_lengths")[0]
    cells = [
        {"problem": problem, "trial": trial, "seed": seed}
        for problem, trial in itertools.product(plan.problems, range(plan.trials))
    ]
    coverage = [run["coverage"] for run in grid.run(tasks.bound_coverage, cells, "ji2013 bounds")]
    arrays["coverage"] = np.reshape(coverage, (len(plan.problems), plan.trials, -1))
    del arrays["cell_seconds"]
    axes = {
        "sample_x": "sample",
        "sample_y": "sample",
        "cubic_bound": ("eta", "x"),
        "weighted_improvement": ("eta", "x"),
        "step_length": ("function", "eta"),
        "update_error": ("points", "update"),
        "loo_difference": "kernel",
        "coverage": ("problem", "trial", "eta"),
    }
    return xr.Dataset(
        {name: (axes.get(name, "x"), array) for name, array in arrays.items()},
        coords={
            "x": tasks.LINE,
            "eta": list(tasks.ETAS),
            "points": tasks.UPDATE_SIZES,
            "update": ["inverse", "refit", "cholesky"],
        },
    )


def _section_4(plan: Plan, seed: int, grid: Grid) -> xr.Dataset:
    labels, longest = (*VARIANTS, *RIVALS), max(map(plan.budget, plan.problems))
    best = np.full((len(plan.problems), len(labels), plan.trials, longest), np.nan)
    loo_errors = np.full((len(plan.problems), plan.trials, longest, len(KERNELS)), np.nan)
    watched: dict[tuple[int, int], dict[str, Any]] = {}
    plain: dict[tuple[int, int, int], dict[str, Any]] = {}
    for (row, problem), (column, label) in itertools.product(
        enumerate(plan.problems), enumerate(labels)
    ):
        method, _, kernel = label.partition(":")
        for trial in range(plan.trials_of(method)):
            cell = {
                "problem": problem,
                "trial": trial,
                "max_evals": plan.budget(problem),
                "seed": seed,
            }
            if label == "wirbf":
                watched[row, trial] = cell
            else:
                options = {"kernel": kernel} if kernel else {}
                plain[row, column, trial] = cell | {"method": method, "options": options}

    runs = grid.run(run_trial, list(plain.values()), "ji2013 rivals and variants", warm_up_trial)
    for place, run in zip(plain, runs, strict=True):
        best[place][: len(run["best"])] = run["best"]
    runs = grid.run(tasks.watch_wirbf, list(watched.values()), "ji2013 WIRBF-AUTO")
    for (row, trial), run in zip(watched, runs, strict=True):
        best[row, 0, trial, : len(run["best"])] = run["best"]
        loo_errors[row, trial, : len(run["best"])] = run["loo_errors"]

    cases = [problems.get(name) for name in plan.problems]
    results = xr.Dataset(
        {"best": (("problem", "optimizer", "trial", "evaluation"), best)},
        coords={
            "problem": list(plan.problems),
            "optimizer": list(labels),
            "trial": np.arange(plan.trials),
            "evaluation": np.arange(1, longest + 1),
            "kernel": list(KERNELS),
            "dimension": ("problem", [case.dimension for case in cases]),
            "design_size": ("problem", [design_size(case.dimension) for case in cases]),
            "minimum": ("problem", [case.minimum for case in cases]),
        },
    )
    errors = xr.DataArray(loo_errors, dims=("problem", "trial", "evaluation", "kernel"))
    results["cost_to_solve"] = profiles.cost_to_solve(results)
    return results.assign(profiles.kernel_choices(errors))
