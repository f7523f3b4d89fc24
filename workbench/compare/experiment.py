"""Run every method on every problem, over trials that are paired by their seeds."""

import itertools
import warnings
from collections.abc import Callable, Mapping

import xarray as xr

from workbench.compare.cache import Cell
from workbench.compare.entrants import Method, Problems
from workbench.compare.fingerprint import fingerprint
from workbench.compare.grid import Grid
from workbench.compare.hypervolumes import with_hypervolumes
from workbench.compare.peers.solvers import PeerSearch
from workbench.compare.trials import (
    as_problem,
    attempt_trial,
    faults_of,
    trial_cell,
    warm_up_trial,
    with_problem_facts,
)
from workbench.compare.user_code import unwrapped
from workbench.support.arguments import require_count

Budget = int | Callable[[int], int]


def sweep_trials(
    grid: Grid,
    methods: Mapping[str, Method],
    problems: Problems,
    max_evals: Budget,
    trials: int,
    seed: int,
    label: str,
    wanted: Callable[[str, str], bool] = lambda problem, method: True,
) -> xr.Dataset:
    """Run the `wanted` pairs, by problem, optimizer and trial, and warn of runs that go wrong."""
    cases = {name: as_problem(unwrapped(problem)) for name, problem in problems.items()}
    budget = max_evals if callable(max_evals) else lambda dimension: max_evals
    budgets = {name: require_count("max_evals", budget(it.dimension)) for name, it in cases.items()}

    several = [name for name, case in cases.items() if case.n_objectives > 1]
    for problem, (name, (method, _)) in itertools.product(several, methods.items()):
        is_named = isinstance(unwrapped(method), str | PeerSearch)
        if is_named and method != "auto" and wanted(problem, name):
            raise ValueError(
                f"Method {name!r} takes one objective, and problem {problem!r} has several. "
                "Compare 'auto' and functions of your own on it."
            )

    def cell(problem: str, method: str, trial: int) -> Cell | None:
        if not wanted(problem, method):
            return None
        return trial_cell(problems[problem], *methods[method], trial, budgets[problem], seed)

    axes = {"problem": list(problems), "optimizer": list(methods), "trial": range(trials)}
    inner: dict[str, tuple[str, ...]] = {"best": ("evaluation",)}
    inner |= dict.fromkeys(("evaluations", "own_seconds", "status", "reason"), ())
    inner |= {"vectors": ("evaluation", "objective")} if several else {}
    data = grid.sweep(attempt_trial, axes, cell, label, warm_up_trial, inner)
    facts = zip(*(each.facts(fingerprint(attempt_trial)) for each in methods.values()), strict=True)
    for name, column in zip(("method", "options", "fingerprint"), facts, strict=True):
        data[name] = "optimizer", list(column)
    data = with_problem_facts(data, list(cases.values()))
    for fault in faults_of(data):
        warnings.warn(fault, stacklevel=3)
    data = data.assign_coords(budget=("problem", list(budgets.values())))
    if not several:
        return data
    counts = [case.n_objectives for case in cases.values()]
    return with_hypervolumes(data.assign_coords(n_objectives=("problem", counts)))
