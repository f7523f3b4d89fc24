"""Named sets of problems: each paper's own, and those of the comparison with other packages."""

import functools
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from workbench import problems
from workbench.files.shipped import published
from workbench.problems import colaco2008, hock_schittkowski
from workbench.problems.coco import BbobFunction
from workbench.problems.problem import Problem
from workbench.support.seeds import derive_seed

# Section 4.1 of Ji & Kim says 45, and lists these 44.
JI2013 = (
    *("branin", "goldstein_price", "hartman3", "hartman6", "shekel5", "shekel7", "shekel10"),
    *("beale", "zakharov5", "zakharov10", "powell8", "powell12"),
    *("ackley2", "ackley5", "ackley10", "ackley15", "schwefel2", "griewank15"),
    *(f"ji2013/schoen{d}.20" for d in range(3, 16)),
    *(f"ji2013/schoen{d}.100" for d in range(3, 16)),
)
DESIGNS = ("spring", "pressure_vessel", "welded_beam", "speed_reducer", "three_bar_truss")
# The default optimizer was developed on lower instances than these.
FIRST_INSTANCE = 101
# COCO's five groups of its 24 functions (Hansen et al. 2009), by the last function of each.
_BBOB_GROUPS = {
    5: "separable",
    9: "moderately conditioned",
    14: "ill-conditioned",
    19: "many minima, with a trend",
    24: "many minima, with little trend",
}
_CLASSIC_GROUPS = {
    "Dixon-Szegő": "branin goldstein_price hartman3 hartman6 shekel5 shekel7 shekel10",
    "rippled": "ackley2 ackley5 ackley10 griewank10",
    "Schoen": "schoen3.20 schoen3.100 schoen5.20 schoen5.100 schoen8.20 schoen8.100",
}
_ORDINARY_DIMENSIONS = range(4, 13)


def bbob(*dimensions: int) -> dict[str, str]:
    """Return each problem's name, with its group."""
    return {
        f"bbob{number}.{dimension}": _BBOB_GROUPS[min(n for n in _BBOB_GROUPS if n >= number)]
        for dimension in dimensions
        for number in range(1, 25)
    }


def classic() -> dict[str, str]:
    return {name: group for group, names in _CLASSIC_GROUPS.items() for name in names.split()}


@functools.cache
def ordinary() -> dict[str, str]:
    """Return the calibrations, and each distinct nonlinear written objective of 4 to 12 variables."""
    chosen = {name: "calibration" for name in problems.names() if name.startswith("calibration/")}
    seen = set()
    for number in hock_schittkowski.WRITTEN:
        problem = problems.get(f"hs{number}")
        key = hock_schittkowski.OBJECTIVES[number], problem.dimension
        is_new = problem.dimension in _ORDINARY_DIMENSIONS and key not in seen
        if is_new and not _is_linear(problem):
            seen.add(key)
            is_fit = key[0] in hock_schittkowski.fitting.OBJECTIVES.values()
            chosen[problem.name] = "least squares" if is_fit else "Hock-Schittkowski"
    return chosen


def instance_of(name: str, instance: int) -> Problem:
    """Return a problem with its box moved, so that the centre is not special. Instance 0 is unmoved."""
    if name.startswith("bbob"):
        number, dimension = map(int, name[4:].split("."))
        return BbobFunction(number, dimension, instance).problem(name)
    problem = problems.get(name)
    if not instance:
        return problem
    rng, (low, high) = np.random.default_rng(derive_seed(name, instance)), problem.bounds.T
    cuts = rng.random((2, problem.dimension))
    if problem.minimizer is None:  # the minimum is often on the smaller box's side
        sides = low + 0.2 * cuts[0] * (high - low), high - 0.2 * cuts[1] * (high - low)
    else:
        start = problem.minimizer - (0.1 + 0.8 * cuts[0]) * (high - low)
        sides = start, start + (high - low)
    return replace(problem, bounds=np.column_stack(sides))


# The suites of the comparison with other packages. Each gives its problems' names, with their groups.
COMPARED: dict[str, Callable[[], dict[str, str]]] = {
    "BBOB": lambda: bbob(2, 5, 10),
    "classic": classic,
    "ordinary": ordinary,
    "long": lambda: bbob(2, 5, 10),
    "large": lambda: dict(list(bbob(40).items())[::2]),
    "constrained": lambda: (
        dict.fromkeys(DESIGNS, "design") | {"team22_3": "magnet", "team22": "magnet"}
    ),
    "applications": lambda: {"groundwater": "groundwater", "team22": "magnet"},
}


def _as_compared(suite: str) -> dict[str, str]:
    instance = "" if suite in ("constrained", "applications") else f"@{FIRST_INSTANCE}"
    return {name: name + instance for name in COMPARED[suite]()}


def _as_they_are(names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names}


# Each gives its problems' labels, with the names that `find` takes.
SUITES: dict[str, Callable[[], dict[str, str]]] = {
    "regis2007": lambda: _as_they_are(published("regis2007_problems").index),
    "ji2013": lambda: _as_they_are(JI2013),
    "colaco2008": lambda: _as_they_are(problem.name for problem in colaco2008.problems()),
    "ho2006": lambda: _as_they_are(["team22"]),
    "tsoulos2022": lambda: _as_they_are(
        f"tsoulos2022/{name}" for name in published("tsoulos2022_tables").index
    ),
    **{suite: functools.partial(_as_compared, suite) for suite in COMPARED},
}


@functools.cache
def find(name: str) -> Problem:
    """Return the problem of this name, or with "name@3" its third instance."""
    name, _, instance = name.partition("@")
    return instance_of(name, int(instance or 0))


def _is_linear(problem: Problem) -> bool:
    low, high = problem.bounds.T
    ends = np.random.default_rng(0).uniform(low, high, (2, problem.dimension))
    return bool(np.isclose(problem.values(ends).mean(), problem.fun(ends.mean(axis=0)), rtol=1e-10))
