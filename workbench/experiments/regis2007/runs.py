"""The experiment of section 6: every method on every problem, over many trials."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from workbench import problems
from workbench.experiments.grid import Grid
from workbench.experiments.paper import choose_names, settle
from workbench.experiments.trials import run_trial, warm_up_trial
from workbench.files.shipped import published
from workbench.optimizers.designs import design_size
from workbench.optimizers.protocol import require_count

FIGURES = published("regis2007_problems").figure
PROBLEMS = tuple(FIGURES.index)

RBF_METHODS = ("local_msrbf", "global_msrbf", "greedy_rbf", "gutmann")
MULTISTARTS = ("mlsl_sqp", "mlsl_implicit_filtering", "mlsl_trust_region", "mlsl_pattern_search")
# Each label's method and options. Those with a colon are the variants of section 7.1.
METHODS: dict[str, tuple[str, dict[str, Any]]] = {
    **{name: (name, {}) for name in (*RBF_METHODS, *MULTISTARTS, "annealing")},
    **{f"{name}:hypercube": (name, {"start": "hypercube"}) for name in MULTISTARTS},
    "annealing:uniform": ("annealing", {"start": "uniform"}),
}


@dataclass(frozen=True)
class Plan:
    problems: tuple[str, ...] = PROBLEMS
    trials: int = 30
    max_evals: int = 300

    def __post_init__(self) -> None:
        names = choose_names("problem", self.problems, PROBLEMS)
        largest_design = max(design_size(problems.get(name).dimension) for name in names)
        settle(
            self,
            problems=names,
            trials=require_count("trials", self.trials),
            max_evals=require_count("max_evals", self.max_evals, least=largest_design + 1),
        )


PLANS = {
    "quick": Plan(("groundwater", "schoen8.20", "hartman6", "branin"), trials=4, max_evals=150),
    "standard": Plan(),
    "paper": Plan(),
}


def core_seconds(plan: Plan) -> float:
    return 6.0 * len(plan.problems) * plan.trials * (plan.max_evals / 300) ** 2


def compute(plan: Plan, seed: int, grid: Grid) -> xr.Dataset:
    axes = {"problem": plan.problems, "optimizer": tuple(METHODS), "trial": range(plan.trials)}
    cells = [
        {"problem": problem, "method": method, "options": options, "trial": trial}
        | {"max_evals": plan.max_evals, "seed": seed}
        for problem, (method, options), trial in itertools.product(
            plan.problems, METHODS.values(), axes["trial"]
        )
    ]
    runs = grid.run(run_trial, cells, "regis2007", warm_up_trial)
    shape = [len(labels) for labels in axes.values()]
    cases = [problems.get(name) for name in plan.problems]
    return xr.Dataset(
        {
            "best": (
                (*axes, "evaluation"),
                np.reshape([run["best"] for run in runs], (*shape, -1)),
                {"long_name": "lowest value so far"},
            ),
            "own_seconds": (
                tuple(axes),
                np.reshape([run["own_seconds"] for run in runs], shape),
                {"long_name": "processor time outside the objective, on one core"},
            ),
        },
        coords={
            **{axis: list(labels) for axis, labels in axes.items()},
            "evaluation": np.arange(1, plan.max_evals + 1),
            "dimension": ("problem", [case.dimension for case in cases]),
            "design_size": ("problem", [design_size(case.dimension) for case in cases]),
            "minimum": ("problem", np.array([case.minimum for case in cases], float)),
            "figure": ("problem", FIGURES[list(plan.problems)].to_numpy(float)),
        },
    )
