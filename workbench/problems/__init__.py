"""Test problems, by name.

>>> problem = get("branin")
>>> round(problem.fun(problem.minimizer), 6)
0.397887
"""

import functools
from dataclasses import replace

from workbench.naming import unknown_name
from workbench.problems import dixon_szego, groundwater, schoen, textbook
from workbench.problems.problem import Problem

__all__ = ["Problem", "get", "names"]

_COLLECTIONS = (dixon_szego, textbook, schoen, groundwater)


@functools.cache
def _catalogue() -> dict[str, Problem]:
    return {p.name: p for collection in _COLLECTIONS for p in collection.problems()}


def names() -> list[str]:
    return list(_catalogue())


def get(name: str) -> Problem:
    if name not in _catalogue():
        raise ValueError(unknown_name("problem", name, names()))
    problem = _catalogue()[name]
    minimizer = None if problem.minimizer is None else problem.minimizer.copy()
    return replace(problem, bounds=problem.bounds.copy(), minimizer=minimizer)
