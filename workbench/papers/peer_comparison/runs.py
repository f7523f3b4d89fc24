"""Which optimizers run on which suites."""

import importlib.util
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from workbench.compare.cache import Cell
from workbench.compare.grid import Grid
from workbench.compare.peers.meter import STAGES
from workbench.compare.peers.scenarios import scenario
from workbench.compare.peers.solvers import ALL_PEERS, PEERS
from workbench.papers.extras import Extras, joined, refuse_taken, with_faults
from workbench.papers.paper import choose_names, settle
from workbench.papers.peer_comparison import kept
from workbench.papers.peer_comparison.peer_tasks import measure_case, run_peer
from workbench.papers.peer_comparison.settings import SETTINGS
from workbench.papers.peer_comparison.tasks import attempt_case, run_case
from workbench.problems import suites

PAPERS_METHODS = (
    "local_msrbf",
    "global_msrbf",
    "wirbf",
    "h1",
    "h2",
    "h3",
    "csrbf",
    "rbf_multistart",
)
OPTIMIZERS = ("auto", *ALL_PEERS, *PAPERS_METHODS)
MAIN = ("BBOB", "classic", "ordinary")
SUITES = (*suites.COMPARED, *SETTINGS)
# Runs of `auto` without one of its parts. Only datasets of format 1 have them.
ABLATIONS = {
    "auto:metric": "metric",
    "auto:readings": "transforms",
    "auto:exploring": "exploring",
    "auto:trend": "trend",
    "auto:screening": "screening",
}
_NEEDED = ("cma", "dfols", "ioh", "nlopt", "optiprofiler", "optuna", "pybads", "pySOT")


@dataclass(frozen=True)
class ComparisonPlan:
    suites: tuple[str, ...] = SUITES
    instances: int = 2
    trials: int = 5
    every: int = 1  # of each suite's problems
    only: tuple[str, ...] = ()  # optimizers and suites to compute. Other runs are the tracked ones.

    def __post_init__(self) -> None:
        chosen = choose_names("suite", self.suites, SUITES)
        only = self.only and choose_names("optimizer or suite", self.only, (*OPTIMIZERS, *chosen))
        settle(self, {}, suites=chosen, only=only)

    def computes(self, suite: str, optimizer: str) -> bool:
        named_suites, named_optimizers = set(self.only) & set(SUITES), set(self.only) - set(SUITES)
        return suite in (named_suites or SUITES) and optimizer in (named_optimizers or OPTIMIZERS)


PLANS = {
    "quick": ComparisonPlan(
        ("BBOB", "classic", "ordinary", "constrained", "few_runs"), 1, 1, every=10
    ),
    "standard": ComparisonPlan(),
    "paper": ComparisonPlan(instances=15, trials=30),
}


class Case(NamedTuple):
    suite: str
    problem: str
    group: str
    dimension: int
    instance: int
    trial: int
    budget: int

    def cell(self, *names: str) -> Cell:
        setting = self.suite if self.suite in SETTINGS else ""
        return {name: getattr(self, name) for name in names} | {"setting": setting}


def core_seconds(plan: ComparisonPlan) -> float:
    return (4000 * plan.instances + 200 * plan.trials) / plan.every


def compute(plan: ComparisonPlan, seed: int, grid: Grid) -> xr.Dataset:
    if missing := [name for name in _NEEDED if importlib.util.find_spec(name) is None]:
        packages = " ".join(missing).replace("dfols", "DFO-LS")
        raise ImportError(f"The comparison needs the extra 'peers': run pip install {packages}.")
    entries = [entry for suite in plan.suites for entry in _cases(suite, plan)]
    cases = [case for case, _ in entries]
    planned = [(i, name) for i, (_, entrants) in enumerate(entries) for name in entrants]
    chosen = [(i, name) for i, name in planned if plan.computes(cases[i].suite, name)]
    if importlib.util.find_spec("torch") is None and any(name == "gp" for _, name in chosen):
        warnings.warn("Optuna's GP is not run without PyTorch: pip install torch.", stacklevel=2)
        planned, chosen = ([run for run in runs if run[1] != "gp"] for runs in (planned, chosen))
    if not chosen:
        raise ValueError(f"No run is of {' and '.join(plan.only)}.")
    results = _blank(cases)
    if plan.only:
        results = kept.keep(results, sorted(set(planned) - set(chosen)), seed)

    new = np.flatnonzero(results.own_ms.isnull().all("optimizer")).tolist()
    cells = [cases[i].cell("problem", "instance") for i in new]
    for i, facts in zip(new, grid.run(measure_case, cells, "minima"), strict=True):
        results.minimum[i], results.start[i] = facts["minimum"], facts["start"]
    for task, label in ((run_peer, "peers"), (run_case, "our methods")):
        runs = [(i, name) for i, name in chosen if (name in ALL_PEERS) == (task is run_peer)]
        labels = "problem", "instance", "trial", "budget"
        cells = [{**cases[i].cell(*labels), "optimizer": name, "seed": seed} for i, name in runs]
        for (i, name), arrays in zip(runs, grid.run(task, cells, label), strict=True):
            for variable in ("best", "own_ms"):
                results[variable].values[i, OPTIMIZERS.index(name)] = arrays[variable]
    return results


def extend(
    results: xr.Dataset, plan: ComparisonPlan, seed: int, grid: Grid, extras: Extras
) -> xr.Dataset:
    """Run the user's methods on the plan's cases of the main suites, where every peer has run."""
    refuse_taken(extras.methods, OPTIMIZERS)
    rows = {labels: row for row, labels in enumerate(kept.case_labels(results))}
    planned = [case for suite in MAIN if suite in plan.suites for case, _ in _cases(suite, plan)]
    cases = {rows[key]: case for case in planned if (key := attrgetter(*kept.LABELS)(case)) in rows}
    if extras.problems or not cases:
        raise ValueError(
            f"The comparison takes your methods on its suites {', '.join(MAIN)} alone."
        )

    def cell(row: int, label: str) -> Cell:
        case = cases[row].cell("problem", "instance", "trial", "budget")
        return {**case, **extras.methods[label]._asdict(), "seed": seed}

    axes: dict[str, Any] = {"case": list(cases), "optimizer": list(extras.methods)}
    inner = {"best": ("stage",), "own_ms": (), "status": (), "reason": ()}
    runs = grid.sweep(attempt_case, axes, cell, "your methods", inner=inner)
    return with_faults(joined(results, runs[["best", "own_ms"]]), "Method", [runs])


def _blank(cases: list[Case]) -> xr.Dataset:
    sizes = {"case": len(cases), "optimizer": len(OPTIMIZERS), "stage": STAGES}

    ranks = {"best": 3, "own_ms": 2, "minimum": 1, "start": 1}
    dims, shape = list(sizes), list(sizes.values())
    variables = {name: (dims[:k], np.full(shape[:k], np.nan)) for name, k in ranks.items()}
    columns = {name: ("case", [getattr(case, name) for case in cases]) for name in Case._fields}
    axes = {"case": range(len(cases)), "optimizer": list(OPTIMIZERS), "stage": range(1, STAGES + 1)}
    return xr.Dataset(variables, columns | axes)


def _cases(suite: str, plan: ComparisonPlan) -> Iterator[tuple[Case, tuple[str, ...]]]:
    """Return each case of a suite, with the optimizers that run on it."""

    def of(
        groups: Mapping[str, str],
        entrants: tuple[str, ...],
        instances: int = 0,
        per_variable: int = 30,
        budget: int = 0,
    ) -> Iterator[tuple[Case, tuple[str, ...]]]:
        repeats = [(suites.FIRST_INSTANCE + i, 0) for i in range(instances)]
        for problem in list(groups)[:: plan.every]:
            for instance, trial in repeats or [(0, trial) for trial in range(plan.trials)]:
                size = scenario(suite * (suite in SETTINGS), problem, instance).problem.dimension
                labels = problem, groups[problem], size, instance, trial
                yield Case(suite, *labels, budget or per_variable * (size + 1)), entrants

    fewer = max(plan.instances // 2, 1)
    general = ("auto", *PEERS, *PAPERS_METHODS)
    if setting := SETTINGS.get(suite):
        instances = max(round(setting.instances * plan.instances), 1)
        entrants = ("auto", *setting.peers)
        return of(setting.problems, entrants, instances, setting.per_variable, setting.budget)
    groups = suites.COMPARED[suite]()
    match suite:
        case "BBOB":
            return of(groups, general, plan.instances)
        case "classic":
            return of(groups, general, 2 * plan.instances)
        case "ordinary":
            return of(groups, general, fewer)
        case "long":
            return of(groups, ("auto", "lq_cma"), fewer, per_variable=100)
        case "large":
            return of(groups, ("auto", "dycors", "lq_cma"), fewer, budget=1000)
        case "constrained":
            return of(groups, ("auto", "local_msrbf", "cobyqa", "tpe"))
    return of(groups, ("auto", *PAPERS_METHODS), budget=300)
