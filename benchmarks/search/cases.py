"""The groups of cases, and the score of one run."""

import functools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from benchmarks.search import statements
from workbench.compare.peers import targets
from workbench.compare.peers.meter import Search, measure
from workbench.compare.peers.scenarios import scenario
from workbench.papers.peer_comparison.settings import SETTINGS
from workbench.papers.peer_comparison.tasks import _search
from workbench.problems import suites

FIRST_INSTANCE = 1000  # the comparison with peers uses lower ones


class Group(NamedTuple):
    """Problems that are solved alike. The budget is `budget`, or `per_variable` times d + 1."""

    problems: Collection[str]
    instances: int
    powers: tuple[int, int]  # of ten: the first and last targets, in units of a case's `gap`
    per_variable: int = 0
    budget: int = 0
    setting: str = ""
    search: Search = functools.partial(_search, "auto")


class Case(NamedTuple):
    group: str
    problem: str
    instance: int


def _setting(name: str, instances: int) -> Group:
    own = SETTINGS[name]
    return Group(own.problems, instances, own.targets, own.per_variable, own.budget, name)


_WITH_MINIMA = [name for name in SETTINGS["few_runs"].problems if "calibration" not in name]
_RESTATED = Group(_WITH_MINIMA, 8, (0, -5), 20)
_ON_A_GRID = [f"tsoulos2022/{name}" for name in ("exp4", "rosenbrock4", "test2n5")]
_ON_A_GRID += ["colaco2008/levy9", "schoen4.20", "hartman6", "zakharov5"]
GROUPS = {
    "bbob": Group(suites.bbob(2, 5, 10), 2, (2, -8), 30),
    "classic": Group(suites.classic(), 8, (-1, -5), 30),
    "many_variables": Group([*suites.bbob(30)][::3], 1, (2, -1), 8),
    "few_runs": _setting("few_runs", 20),
    "batches": _setting("batches", 10),
    "noise": _setting("noise", 10),
    "mixed": _setting("mixed", 20),
    "laboratory": Group(_ON_A_GRID, 15, (0, -2), budget=40, search=statements.categories_in_rounds),
    "constraints": _setting("expensive_constraints", 20),
    "objectives": _setting("objectives", 10),
    "calibration": _setting("calibration", 8),
} | {
    statement.__name__: _RESTATED._replace(search=statement)
    for statement in (statements.plain, *statements.RESTATEMENTS)
}


def cases_of(name: str) -> list[Case]:
    group = GROUPS[name]
    instances = range(FIRST_INSTANCE, FIRST_INSTANCE + group.instances)
    return [Case(name, problem, instance) for instance in instances for problem in group.problems]


def scale_of(case: Case) -> tuple[float, float]:
    """Return the lowest known value, and the gap to it that a random design leaves.

    BBOB's targets are absolute, so its gap is 1.
    """
    own = scenario(GROUPS[case.group].setting, case.problem, case.instance)
    minimum = targets.lowest_known(own)
    return minimum, 1.0 if case.problem.startswith("bbob") else targets.typical_start(own) - minimum


def run(case: Case, minimum: float, gap: float) -> tuple[float, float]:
    """Return the share of targets that a run reaches, and its own milliseconds an evaluation."""
    group, (_, problem, instance) = GROUPS[case.group], case
    dimension = scenario(group.setting, problem, instance).problem.dimension
    budget = group.budget or group.per_variable * (dimension + 1)
    found = measure(group.search, group.setting, problem, instance, 0, budget, seed=0)
    first, last = group.powers
    ladder = minimum + gap * np.logspace(first, last, 5 * (first - last) + 1)
    return float(np.mean(found["best"][-1] <= ladder)), float(found["own_ms"])
