"""The 34 functions of Tsoulos et al.'s (2022) tables, in their standard forms.

The text misprints several, and gives no box for some. Those boxes follow the authors' software.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from workbench.core.jit import Floats, jit
from workbench.problems import dixon_szego
from workbench.problems.problem import Problem, box, formula_problem
from workbench.problems.textbook import griewank, rosenbrock

PI = math.pi
_PAIR_DISTANCE = 2 ** (1 / 6)  # at which two Lennard-Jones atoms rest


@jit
def _weighted_squares(x: Floats, gradient: Floats, weights: Floats) -> float:
    value = 0.0
    for i in range(x.size):
        value, gradient[i] = value + weights[i] * x[i] ** 2, 2 * weights[i] * x[i]
    return value


@jit
def _bohachevsky(x: Floats, gradient: Floats, coupled: bool) -> float:
    a, b = math.cos(3 * PI * x[0]), math.cos(4 * PI * x[1])
    ripple, by_a, by_b = (
        (0.3 * (1 - a * b), 0.3 * b, 0.3 * a) if coupled else (0.7 - 0.3 * a - 0.4 * b, 0.3, 0.4)
    )
    gradient[0] = 2 * x[0] + by_a * 3 * PI * math.sin(3 * PI * x[0])
    gradient[1] = 4 * x[1] + by_b * 4 * PI * math.sin(4 * PI * x[1])
    return x[0] ** 2 + 2 * x[1] ** 2 + ripple


@jit
def _rippled_bowl(x: Floats, gradient: Floats, depth: float, rate: float) -> float:
    value = 0.0
    for i in range(x.size):
        value += x[i] ** 2 - depth * math.cos(rate * x[i])
        gradient[i] = 2 * x[i] + depth * rate * math.sin(rate * x[i])
    return value


@jit
def _camel(x: Floats, gradient: Floats) -> float:
    a, b = x[0], x[1]
    gradient[0], gradient[1] = 8 * a - 8.4 * a**3 + 2 * a**5 + b, a - 8 * b + 16 * b**3
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


@jit
def _easom(x: Floats, gradient: Floats) -> float:
    bell = math.exp(-((x[0] - PI) ** 2) - (x[1] - PI) ** 2)
    for i in range(2):
        gradient[i] = (
            bell * math.cos(x[1 - i]) * (math.sin(x[i]) + 2 * (x[i] - PI) * math.cos(x[i]))
        )
    return -bell * math.cos(x[0]) * math.cos(x[1])


@jit
def _exponential(x: Floats, gradient: Floats) -> float:
    squares = 0.0
    for i in range(x.size):
        squares += x[i] ** 2
    bell = math.exp(-squares / 2)
    for i in range(x.size):
        gradient[i] = bell * x[i]
    return -bell


@jit
def _hansen(x: Floats, gradient: Floats) -> float:
    first = second = by_first = by_second = 0.0
    for i in range(1, 6):
        first += i * math.cos((i - 1) * x[0] + i)
        second += i * math.cos((i + 1) * x[1] + i)
        by_first -= i * (i - 1) * math.sin((i - 1) * x[0] + i)
        by_second -= i * (i + 1) * math.sin((i + 1) * x[1] + i)
    gradient[0], gradient[1] = by_first * second, first * by_second
    return first * second


@jit
def _lennard_jones(x: Floats, gradient: Floats) -> float:
    value = 0.0
    for i in range(0, x.size, 3):
        for j in range(0, i, 3):
            squared = 1e-20  # atoms that coincide get a huge value, not NaN
            for k in range(3):
                squared += (x[i + k] - x[j + k]) ** 2
            sixth = 1 / squared**3
            value += 4 * sixth * (sixth - 1)
            for k in range(3):
                pull = 24 * sixth * (1 - 2 * sixth) / squared * (x[i + k] - x[j + k])
                gradient[i + k] += pull
                gradient[j + k] -= pull
    return value


@jit
def _sinusoidal(x: Floats, gradient: Floats) -> float:
    value, sines = 0.0, np.empty(x.size)
    for size, rate in ((2.5, 1.0), (1.0, 5.0)):
        for i in range(x.size):
            sines[i] = math.sin(rate * (x[i] - PI / 6))
        value -= size * sines.prod()
        for i in range(x.size):
            others = sines[:i].prod() * sines[i + 1 :].prod()
            gradient[i] -= size * rate * math.cos(rate * (x[i] - PI / 6)) * others
    return value


@jit
def _test2n(x: Floats, gradient: Floats) -> float:
    value = 0.0
    for i in range(x.size):
        value += (x[i] ** 4 - 16 * x[i] ** 2 + 5 * x[i]) / 2
        gradient[i] = 2 * x[i] ** 3 - 16 * x[i] + 2.5
    return value


@jit
def _test30n(x: Floats, gradient: Floats) -> float:
    """Evaluate TEST30N as in print and in the authors' software: the first term multiplies the sum."""
    factor, chain, last = 0.1 * math.sin(3 * PI * x[0]) ** 2, 0.0, x.size - 1
    for i in range(1, last):
        ripple = 1 + math.sin(3 * PI * x[i + 1]) ** 2
        chain += (x[i] - 1) ** 2 * ripple
        gradient[i] += factor * 2 * (x[i] - 1) * ripple
        gradient[i + 1] += factor * (x[i] - 1) ** 2 * 3 * PI * math.sin(6 * PI * x[i + 1])
    gradient[0] = chain * 0.3 * PI * math.sin(6 * PI * x[0])
    gap, ripple = x[last] - 1, 1 + math.sin(2 * PI * x[last]) ** 2
    gradient[last] += 2 * gap * ripple + gap**2 * 2 * PI * math.sin(4 * PI * x[last])
    return factor * chain + gap**2 * ripple


def _cluster(atoms: int) -> Floats:
    """Return a triangle, and for five atoms one more on either side of it."""
    side, height = (_PAIR_DISTANCE, 0.0) if atoms == 3 else (1.12409357, 0.91293855)
    turns = 2 * PI * np.arange(3) / 3
    triangle = side / math.sqrt(3) * np.column_stack([np.cos(turns), np.sin(turns), 0 * turns])
    return np.vstack([triangle, [[0, 0, height], [0, 0, -height]]])[:atoms].ravel()


def problems() -> Iterator[Problem]:
    # Name, function, dimension, box, minimizer, minimum, and the function's constants.
    table: list[tuple[Any, ...]] = [
        ("cigar", _weighted_squares, 10, (-1e10, 1e10), 0, 0, (np.r_[1.0, [1e6] * 9],)),
        ("discus", _weighted_squares, 10, (-1e10, 1e10), 0, 0, (np.r_[1e6, [1.0] * 9],)),
        ("highelliptic", _weighted_squares, 10, (0, 10), 0, 0, (np.logspace(0, 6, 10),)),
        ("bf1", _bohachevsky, 2, (-100, 100), 0, 0, (False,)),
        ("bf2", _bohachevsky, 2, (-50, 50), 0, 0, (True,)),
        ("camel", _camel, 2, (-5, 5), [0.08984201, -0.7126564], -1.031628453490, ()),
        ("cm4", _rippled_bowl, 4, (-1, 1), 0, -0.4, (0.1, 5 * PI)),
        ("rastrigin", _rippled_bowl, 2, (-1, 1), 0, -2, (1.0, 18.0)),
        ("easom", _easom, 2, (-100, 100), PI, -1, ()),
        *[(f"exp{d}", _exponential, d, (-1, 1), 0, -1, ()) for d in (4, 8, 16, 64)],
        ("griewank2", griewank, 2, (-100, 100), 0, 0, (200.0,)),
        ("griewank10", griewank, 10, (-600, 600), 0, 0, (4000.0,)),
        ("hansen", _hansen, 2, (-10, 10), [-1.30670770, -1.42512843], -176.541793136746, ()),
        ("potential3", _lennard_jones, 9, (-2, 2), _cluster(3), -3, ()),
        ("potential5", _lennard_jones, 15, (-2, 2), _cluster(5), -9.103852415708, ()),
        *[(f"rosenbrock{d}", rosenbrock, d, (-30, 30), 1, 0, ()) for d in (4, 8)],
        *[(f"sinu{d}", _sinusoidal, d, (0, PI), 2 * PI / 3, -3.5, ()) for d in (4, 8, 16, 32)],
        *[
            (f"test2n{d}", _test2n, d, (-5, 5), -2.90353403, -39.16616570377142 * d, ())
            for d in (4, 5, 6, 7)
        ],
        *[(f"test30n{d}", _test30n, d, (-10, 10), 1, 0, ()) for d in (3, 4)],
    ]
    for name, function, dimension, (low, high), x, value, constants in table:
        bounds, words = box(low, high, dimension), f"{name.upper()} of Tsoulos et al."
        yield formula_problem(f"tsoulos2022/{name}", words, bounds, x, value, function, *constants)
    for problem in dixon_szego.problems():
        if problem.name != "goldstein_price":
            yield replace(problem, name=f"tsoulos2022/{problem.name}")
