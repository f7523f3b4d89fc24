"""Tables 2 to 4 under each reading, Figures 1, 2 and 5, and today's solvers."""

import math
from dataclasses import dataclass
from typing import Any

import xarray as xr

from workbench.compare.cache import Cell
from workbench.compare.grid import Grid
from workbench.compare.trials import as_problem, trial_cell, warm_up_trial
from workbench.files.shipped import published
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
    """A run of Tables 2 to 4. With `training` at 0 the starts are uniform."""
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
    return traces.assign_coords(
        rule=["printed", "software"], iteration=range(1, traces.sizes["iteration"] + 1)
    )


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
