"""Schoen's (1993) functions: inverse-distance interpolants of random values at random centres.

"schoenD.K" has K centres in D dimensions, uniform in the unit cube, with values uniform on [0, 100].
That fits the one instance that Regis & Shoemaker published (github.com/INFORMSJoC/1060.0182), but
these are our own draws, which stand in for theirs. Ji & Kim (2013) state more than 10 local minima
among 20 centres, and more than 50 among 100, four of them steep. Each "ji2013/schoenD.K" is the first
draw that has so many. The paper gives no depth for the steep ones, and ours are from [-500, -100].
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from workbench.core.jit import Floats, jit
from workbench.problems.problem import Problem, box, formula_problem

# For 3 to 15 variables, the first attempt of `steep_draw` that has more than 50 local minima.
STEEP_ATTEMPTS = (29, 315, 2885, 1560, 408, 7131, 314, 716, 1317, 3744, 903, 3080, 1428)


@jit
def _schoen(x: Floats, gradient: Floats, centres: Floats, values: Floats) -> float:
    # Weights of 1/r² equal the usual products of distances, without their underflow.
    weights = np.empty(len(centres))
    total = weighted = 0.0
    for k in range(len(centres)):
        squared = 0.0
        for i in range(x.size):
            squared += (x[i] - centres[k, i]) ** 2
        if squared < 1e-100:
            return values[k]
        weights[k] = 1 / squared
        total += weights[k]
        weighted += weights[k] * values[k]
    value = weighted / total
    for k in range(len(centres)):
        pull = 2 * weights[k] ** 2 * (value - values[k]) / total
        for i in range(x.size):
            gradient[i] += pull * (x[i] - centres[k, i])
    return value


def count_minima(centres: Floats, values: Floats) -> int:
    """Count the centres whose value lies below the others' weighted mean, which are the local minima."""
    squared = ((centres[:, None] - centres) ** 2).sum(axis=2) + np.eye(len(centres))
    return int((((values - values[:, None]) / squared).sum(axis=1) > 0).sum())


def _draw(rng: np.random.RandomState, dimension: int, count: int) -> tuple[Floats, Floats]:
    """Draw centres and values. NumPy promises never to change RandomState's stream."""
    return rng.uniform(size=(count, dimension)), rng.uniform(0, 100, count)


def steep_draw(dimension: int, attempt: int) -> tuple[Floats, Floats]:
    rng = np.random.RandomState([dimension, attempt])
    centres, values = _draw(rng, dimension, 100)
    values[:4] = rng.uniform(-500, -100, 4)
    return centres, values


def _instance(prefix: str, centres: Floats, values: Floats) -> Problem:
    (count, dimension), steep = centres.shape, values.min() < 0
    name, best = f"{prefix}schoen{dimension}.{count}", (centres[values.argmin()], values.min())
    words = f"Schoen: {count} random stationary points{', four of them deep' if steep else ''}"
    problem = formula_problem(name, words, box(0, 1, dimension), *best, _schoen, centres, values)
    return replace(problem, stand_in=True)


def problems() -> Iterator[Problem]:
    for dimension, attempt in enumerate(STEEP_ATTEMPTS, 3):
        for count in (20, 100):
            rng = np.random.RandomState(1000 * dimension + count)
            yield _instance("", *_draw(rng, dimension, count))
        rng = np.random.RandomState(1000 * dimension + 20)
        while count_minima(*(drawn := _draw(rng, dimension, 20))) <= 10:
            pass
        yield _instance("ji2013/", *drawn)
        yield _instance("ji2013/", *steep_draw(dimension, attempt))
