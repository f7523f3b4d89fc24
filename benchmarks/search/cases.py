"""The groups of cases, and the score of one run."""

import functools
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from benchmarks.search import statements
from benchmarks.search.problems import constrained, trade_offs
from benchmarks.search.scenarios import scenario
from workbench import problems
from workbench.compare.peers import targets
from workbench.compare.peers.meter import Search, measure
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


_WITH_MINIMA = ["beale", "colaco2008/rosenbrock2", "tsoulos2022/exp4", "tsoulos2022/rosenbrock4"]
_WITH_MINIMA += ["tsoulos2022/camel", "ackley2", "schoen3.100", "colaco2008/levy9", "shekel5"]
_WITH_MINIMA += ["tsoulos2022/test2n5", "schoen6.20"]
_GENERAL = _WITH_MINIMA + [f"calibration/{name}" for name in ("logistic", "fin", "dose_response")]
_FITS = [name for name in problems.names() if name.startswith("calibration/")]
_RESTATED = Group(_WITH_MINIMA, 8, (0, -5), 20)
_ON_A_GRID = [f"tsoulos2022/{name}" for name in ("exp4", "rosenbrock4", "test2n5")]
_ON_A_GRID += ["colaco2008/levy9", "schoen4.20"]
_MIXED = ["coating", "gear_train", *_ON_A_GRID]
_ON_A_GRID += ["hartman6", "zakharov5"]
GROUPS = {
    "bbob": Group(suites.bbob(2, 5, 10), 2, (2, -8), 30),
    "classic": Group(suites.classic(), 8, (-1, -5), 30),
    "ordinary": Group(suites.ordinary(), 4, (-1, -8), 30),
    "many_variables": Group([*suites.bbob(30)][::3], 1, (2, -1), 8),
    "few_runs": Group(_GENERAL, 20, (0, -3), 6, setting="few_runs"),
    "batches": Group(_GENERAL, 10, (0, -4), budget=64, setting="batches"),
    "noise": Group(_GENERAL, 10, (0, -3), 20, setting="noise"),
    "mixed": Group(_MIXED, 20, (0, -3), budget=50, setting="mixed"),
    "laboratory": Group(_ON_A_GRID, 15, (0, -2), budget=40, search=statements.categories_in_rounds),
    "constraints": Group(constrained.NAMES, 20, (-1, -5), 10, setting="expensive_constraints"),
    "objectives": Group(trade_offs.NAMES, 10, (0, -2), budget=50, setting="objectives"),
    "calibration": Group(_FITS, 8, (-1, -6), 10, setting="calibration"),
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
    found = measure(group.search, group.setting, problem, instance, 0, budget, 0, scenario)
    first, last = group.powers
    ladder = minimum + gap * np.logspace(first, last, 5 * (first - last) + 1)
    return float(np.mean(found["best"][-1] <= ladder)), float(found["own_ms"])
