"""Textbook functions of any dimension.

The papers give no boxes for these. Ours are off-centre, since a symmetric design could otherwise
hit the minimizer for free.
"""

import math
from collections.abc import Iterator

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


def problems() -> Iterator[Problem]:
    for dimension in (10, 15):
        yield formula_problem(
            f"griewank{dimension}",
            griewank,
            box(-500, 700, dimension),
            0,
            0.0,
            "Griewank: a bowl with fine ripples",
            (4000.0,),
        )
