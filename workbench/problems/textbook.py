"""Textbook functions, as Ji & Kim (2013, section 4.1) and Regis & Shoemaker (2007) name them.

The papers give no boxes for these. In ours the minimizer is off centre, since a symmetric design
could otherwise hit it for free.
"""

import math
from collections.abc import Iterator
from typing import Any

from workbench.core.jit import Floats, jit
from workbench.problems.problem import Problem, box, formula_problem


@jit
def griewank(x: Floats, gradient: Floats, divisor: float) -> float:
    bowl, ripple = 0.0, 1.0
    for i in range(x.size):
        bowl += x[i] ** 2 / divisor
        ripple *= math.cos(x[i] / math.sqrt(i + 1))
    for i in range(x.size):
        root = math.sqrt(i + 1)
        gradient[i] = 2 * x[i] / divisor + ripple * math.tan(x[i] / root) / root
    return 1 + bowl - ripple


@jit
def _beale(x: Floats, gradient: Floats) -> float:
    value = 0.0
    for power, constant in ((1, 1.5), (2, 2.25), (3, 2.625)):
        residual = constant - x[0] * (1 - x[1] ** power)
        value += residual**2
        gradient[0] += 2 * residual * (x[1] ** power - 1)
        gradient[1] += 2 * residual * x[0] * power * x[1] ** (power - 1)
    return value


@jit
def _zakharov(x: Floats, gradient: Floats) -> float:
    squares = weighted = 0.0
    for i in range(x.size):
        squares += x[i] ** 2
        weighted += 0.5 * (i + 1) * x[i]
    for i in range(x.size):
        gradient[i] = 2 * x[i] + (i + 1) * (weighted + 2 * weighted**3)
    return squares + weighted**2 + weighted**4


@jit
def _powell(x: Floats, gradient: Floats) -> float:
    value = 0.0
    for i in range(0, x.size, 4):
        p, q = x[i] + 10 * x[i + 1], x[i + 2] - x[i + 3]
        r, s = x[i + 1] - 2 * x[i + 2], x[i] - x[i + 3]
        value += p**2 + 5 * q**2 + r**4 + 10 * s**4
        gradient[i], gradient[i + 1] = 2 * p + 40 * s**3, 20 * p + 4 * r**3
        gradient[i + 2], gradient[i + 3] = 10 * q - 8 * r**3, -10 * q - 40 * s**3
    return value


@jit
def _ackley(x: Floats, gradient: Floats) -> float:
    squares = waves = 0.0
    for i in range(x.size):
        squares += x[i] ** 2 / x.size
        waves += math.cos(2 * math.pi * x[i]) / x.size
    radius = math.sqrt(squares)
    funnel, ripple = 20 * math.exp(-0.2 * radius), math.exp(waves)
    for i in range(x.size):
        outward = 0.2 * funnel * x[i] / radius if radius > 0 else 0.0
        gradient[i] = (outward + 2 * math.pi * ripple * math.sin(2 * math.pi * x[i])) / x.size
    return (20 - funnel) + (math.e - ripple)


@jit
def _schwefel(x: Floats, gradient: Floats) -> float:
    value = 0.0
    for i in range(x.size):
        root = math.sqrt(abs(x[i]))
        value += 418.9828872724338 - x[i] * math.sin(root)
        gradient[i] = -math.sin(root) - root * math.cos(root) / 2
    return value


@jit
def rosenbrock(x: Floats, gradient: Floats) -> float:
    value = 0.0
    for i in range(x.size - 1):
        valley = x[i + 1] - x[i] ** 2
        value += 100 * valley**2 + (x[i] - 1) ** 2
        gradient[i] += 2 * (x[i] - 1) - 400 * x[i] * valley
        gradient[i + 1] += 200 * valley
    return value


def problems() -> Iterator[Problem]:
    words = "Beale: a flat valley between steep corners"
    yield formula_problem("beale", words, box(-4.5, 4.5, 2), [3, 0.5], 0, _beale)
    families: list[tuple[Any, ...]] = [
        ("zakharov", (5, 10), (-5, 10), 0, "one narrow quartic valley", _zakharov),
        ("powell", (8, 12), (-4, 5), 0, "a singular Hessian at the minimum", _powell),
        ("ackley", (2, 5, 10, 15), (-15, 30), 0, "a rippled funnel", _ackley),
        ("schwefel", (2,), (-500, 500), 420.968746, "minima that lie far apart", _schwefel),
        ("griewank", (10, 15), (-500, 700), 0, "a bowl with fine ripples", griewank, 4000.0),
    ]
    for family, dimensions, (low, high), minimizer, shape, *formula in families:
        words = f"{family.title()}: {shape}"
        for d in dimensions:
            yield formula_problem(f"{family}{d}", words, box(low, high, d), minimizer, 0, *formula)
