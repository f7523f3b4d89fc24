"""The objectives of Hock & Schittkowski (1981) and Schittkowski (1987), without their constraints.

"hs1" to "hs119" come from the optional package optiprofiler, but for 58 and 110. Those two and
"hs201" to "hs395" are written out here, as in Schittkowski's Fortran release of 2011.

Most problems lack some bounds. The start point is moved inside those that exist, and a missing bound
is put at max(1, |start|) from it.
"""

import csv
import functools
import importlib.util
from pathlib import Path
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.problems.hock_schittkowski import algebraic, fitting, physical, scalable
from workbench.problems.problem import Problem, Vectorized, batch_problem

DROPPED = {
    8: "its objective is constant",
    67: "its objective is not finite everywhere in the box",
    **dict.fromkeys((82, 94, 115), "the release leaves it undefined"),
    **dict.fromkeys((266, 357), "its tables of constants were not transcribed"),
    348: "its objective is not real in most of the box",
    **dict.fromkeys((349, 362), "it is a simulation that was not transcribed"),
}
# One call of these takes milliseconds, and of 105 fifty.
SLOW = (25, 42, 70, 85, 105, 119)
OBJECTIVES = {
    number: objective
    for module in (algebraic, fitting, physical, scalable)
    for numbers, objective in module.OBJECTIVES.items()
    for number in ([numbers] if isinstance(numbers, int) else numbers)
}
FIRST_BOOK = [n for n in range(1, 120) if n not in DROPPED and n not in OBJECTIVES]
WRITTEN = sorted(OBJECTIVES)


def has_first_book() -> bool:
    return importlib.util.find_spec("optiprofiler") is not None


def numbers() -> dict[str, int]:
    """Return the numbers of the problems that can be loaded here, by name."""
    return {f"hs{number}": number for number in sorted(WRITTEN + FIRST_BOOK * has_first_book())}


def absence(number: int) -> str | None:
    """Say why a problem of the collection is not among `numbers()`."""
    if number in FIRST_BOOK:
        return "it needs optiprofiler; run pip install optiprofiler"
    return DROPPED.get(number)


@functools.cache
def load(number: int) -> Problem:
    if number in OBJECTIVES:
        row = _boxes()[number]
        start, lower, upper = (
            np.full(int(row["dimension"]), np.array(row[column].split(), float))
            for column in ("start", "lower", "upper")
        )
        return _boxed(number, OBJECTIVES[number], start, lower, upper)
    source = from_optiprofiler(number)
    return _boxed(number, functools.partial(_one_by_one, number), source.x0, source.xl, source.xu)


def _boxed(
    number: int, objective: Vectorized, start: Floats, lower: Floats, upper: Floats
) -> Problem:
    inside = np.clip(start, lower, upper)
    reach = np.maximum(1, np.abs(inside))
    low = np.where(np.isfinite(lower), lower, inside - reach)
    high = np.where(np.isfinite(upper), upper, inside + reach)
    bounds = np.column_stack([low, high])
    description = f"Hock-Schittkowski problem {number}, without its constraints"
    return batch_problem(f"hs{number}", objective, bounds, description, x0=inside)


@functools.cache
def _boxes() -> dict[int, dict[str, str]]:
    with Path(__file__).with_name("boxes.csv").open(encoding="utf-8") as file:
        return {int(row["number"]): row for row in csv.DictReader(file)}


@functools.cache
def from_optiprofiler(number: int) -> Any:
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    return s2mpj_load(f"HS{number}")


def _one_by_one(number: int, x: Floats) -> Floats:
    return np.array([from_optiprofiler(number).fun(point) for point in x.T])
