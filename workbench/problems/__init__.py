"""Test problems: `names()` lists them, `get(name)` gives one, and `Problem` makes your own."""

import copy
import functools
import re
from dataclasses import replace

from workbench.problems import (
    calibration,
    colaco2008,
    dixon_szego,
    engineering,
    groundwater,
    hock_schittkowski,
    jin,
    schoen,
    team22,
    textbook,
    tsoulos2022,
)
from workbench.problems.coco import bbob
from workbench.problems.problem import Problem
from workbench.support.arguments import unknown_name

__all__ = ["Problem", "bbob", "get", "names"]

COLLECTIONS = (
    dixon_szego,
    textbook,
    schoen,
    groundwater,
    team22,
    jin,
    colaco2008,
    tsoulos2022,
    calibration,
    engineering,
)


@functools.cache
def _catalogue() -> dict[str, Problem]:
    return {p.name: p for collection in COLLECTIONS for p in collection.problems()}


def names() -> list[str]:
    """Return the names that `get` takes. Most of "hs1" to "hs119" need the `problems` extra.

    Examples
    --------
    >>> import workbench as wb
    >>> [name for name in wb.problems.names() if name.startswith("hartman")]
    ['hartman3', 'hartman6']
    """
    return [*_catalogue(), *hock_schittkowski.numbers()]


def get(name: str) -> Problem:
    """Return the test problem of this name.

    Parameters
    ----------
    name
        One of `names()`.

    Examples
    --------
    >>> import workbench as wb
    >>> problem = wb.problems.get("branin")
    >>> problem.dimension, round(problem.fun(problem.minimizer), 6)
    (2, 0.397887)
    """
    if name in _catalogue():
        problem = _catalogue()[name]
    elif name in (numbers := hock_schittkowski.numbers()):
        problem = hock_schittkowski.load(numbers[name])
    elif (match := re.fullmatch(r"hs(\d+)", str(name))) and (
        why := hock_schittkowski.absence(int(match[1]))
    ):
        raise ValueError(f"There is no problem {name}: {why}.")
    else:
        raise ValueError(unknown_name("problem", name, [*_catalogue(), "hs1 to hs395"]))
    arrays = {field: copy.copy(getattr(problem, field)) for field in ("bounds", "minimizer", "x0")}
    return replace(problem, **arrays)
