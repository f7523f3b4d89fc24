"""The 13 problems of Jin, Chen & Simpson (2001), on the boxes that Colaço et al.'s Table 2 implies."""

from collections.abc import Iterator

import numpy as np
from numpy import cos, exp, pi, sin

from workbench.core.jit import Floats
from workbench.problems.hock_schittkowski import OBJECTIVES
from workbench.problems.hock_schittkowski.boxes import column, counting, squares
from workbench.problems.problem import Problem, Vectorized, batch_problem, box

# Problem 5 couples each variable, counted from 1, with itself and these.
_COUPLED = {1: (4, 7, 8, 16), 2: (3, 7, 10), 3: (7, 9, 10, 14), 4: (7, 11, 15), 5: (6, 10, 12, 16)}
_COUPLED |= {6: (8, 15), 7: (11, 13), 8: (10, 15), 9: (12, 16)}
_COUPLED |= {10: (14,), 11: (13,), 12: (14,), 13: (14,)}
# Bratley & Fox (1988): for each dimension after the first, a primitive polynomial and first numbers.
_SOBOL = {
    **{3: (1,), 7: (1, 1), 11: (1, 3, 7), 13: (1, 1, 5), 19: (1, 3, 1, 1), 25: (1, 1, 3, 7)},
    **{37: (1, 3, 3, 9, 9), 59: (1, 3, 7, 13, 3), 47: (1, 1, 5, 11, 27), 61: (1, 3, 5, 1, 15)},
    **{55: (1, 1, 7, 3, 29), 41: (1, 3, 7, 7, 21), 67: (1, 1, 1, 9, 23, 37)},
    **{97: (1, 3, 3, 5, 19, 33), 91: (1, 1, 3, 13, 11, 7)},
}


def sobol_points(count: int, dimension: int) -> Floats:
    """Return the paper's Sobol sequence from the origin, for up to 16 variables. SciPy's differs."""
    bits = max(count.bit_length(), 6)
    directions = [[1] * bits]
    for polynomial, first in list(_SOBOL.items())[: dimension - 1]:
        numbers, degree = list(first), len(first)
        while len(numbers) < bits:
            number = numbers[-degree]
            for back in range(1, degree + 1):
                number ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
            numbers.append(number)
        directions.append(numbers)
    shifted = np.array(directions) << np.arange(bits)[::-1]
    gray = np.arange(count) ^ (np.arange(count) >> 1)
    used = gray[:, None, None] >> np.arange(bits) & 1
    return np.bitwise_xor.reduce(used * shifted, axis=2) / 2**bits


def _pb4(x: Floats) -> Floats:
    bowls = column(1, 4, 1, 2, 5, 7, 2, 1) * (x[2:] - column(10, 5, 3, 1, 0, 11, 10, 7)) ** 2
    return x[0] * (x[0] + x[1] - 14) + x[1] * (x[1] - 16) + bowls.sum(axis=0) + 45


def _pb5(x: Floats) -> Floats:
    terms = x**2 + x + 1
    pairs = [terms[i - 1] * terms[j - 1] for i, others in _COUPLED.items() for j in others]
    return squares(terms) + np.sum(pairs, axis=0)


def _pb10(x: Floats) -> Floats:
    levels = counting(99) / 100
    abscissae = 25 + (-50 * np.log(levels)) ** (2 / 3)
    return squares(exp(-((abscissae - x[1]) ** x[2]) / x[0]) - levels)


def _pb11(x: Floats) -> Floats:
    return 5.3578547 * x[1] ** 2 + x[0] * (0.8356891 * x[2] + 37.293239) - 40792.141


def _pb12(x: Floats) -> Floats:
    return x[0] * (x[0] / 2 - x[1] - 7) + x[1] * (x[1] - 7)


def problems() -> Iterator[Problem]:
    """Yield the 13 problems. The paper adds noise to the last; that is left to whoever samples it."""
    definitions: list[tuple[Vectorized, Floats]] = [
        (OBJECTIVES[110], box(2.1, 9.9, 10)),
        (OBJECTIVES[377], box(1, 10, 10)),
        (OBJECTIVES[378], box(-10, 10, 10)),
        (_pb4, box(-10, 10, 10)),
        (_pb5, box(-10, 10, 16)),
        (lambda x: (30 + x[0] * sin(x[0])) * (4 + exp(-(x[1] ** 2))), box(0, [10, 6], 2)),
        (lambda x: sin(pi * x[0] / 12) * cos(pi * x[1] / 16), box(-1, 1, 2)),
        (
            lambda x: sin(x[0] + x[1]) + (x[0] - x[1]) ** 2 - 1.5 * x[0] + 2.5 * x[1] + 1,
            box(-1, 1, 2),
        ),
        (OBJECTIVES[344], box(-10, 10, 3)),
        (_pb10, box([10, 0, 0], [100, 6, 6], 3)),
        (_pb11, box(-1, 1, 3)),
        (_pb12, box(-1, 1, 2)),
        (_pb12, box(-5, 5, 2)),
    ]
    for number, (objective, bounds) in enumerate(definitions, start=1):
        yield batch_problem(f"jin{number}", objective, bounds, f"Problem {number} of Jin et al.")
