"""The four functions that Colaço et al. (2008) optimize, on their boxes. Each has a minimum of 0."""

import math
from collections.abc import Iterator
from typing import Any

from workbench.core.jit import Floats, jit
from workbench.problems.problem import Problem, box, formula_problem
from workbench.problems.textbook import griewank, rosenbrock


@jit
def _levy(x: Floats, gradient: Floats) -> float:
    """Return equations 21 and 22, in w = z - 1. The text garbles the first term, sin²(πz₁)."""
    w = (x - 1) / 4
    value = math.sin(math.pi * w[0]) ** 2 + w[-1] ** 2
    gradient[0] += math.pi * math.sin(2 * math.pi * w[0]) / 4
    gradient[-1] += w[-1] / 2
    for i in range(x.size - 1):
        ripple = 1 + 10 * math.sin(math.pi * w[i + 1]) ** 2
        value += w[i] ** 2 * ripple
        gradient[i] += w[i] * ripple / 2
        gradient[i + 1] += 2.5 * math.pi * w[i] ** 2 * math.sin(2 * math.pi * w[i + 1])
    return value


@jit
def _miele_cantrell(x: Floats, gradient: Floats) -> float:
    """Return equation 25, with (exp(x₁) - x₂)⁴. The printed exp(x₁ - x₂)⁴ is not 0 at the minimizer."""
    growth, step, turn = math.exp(x[0]) - x[1], x[1] - x[2], math.atan(x[2] - x[3])
    by_turn = 4 * turn**3 / (1 + (x[2] - x[3]) ** 2)
    gradient[0] = 4 * growth**3 * math.exp(x[0]) + 2 * x[0]
    gradient[1] = 600 * step**5 - 4 * growth**3
    gradient[2], gradient[3] = by_turn - 600 * step**5, -by_turn
    return growth**4 + 100 * step**6 + turn**4 + x[0] ** 2


def problems() -> Iterator[Problem]:
    wide = box(-10, 10, 4)
    flat = "Miele-Cantrell: very flat at its minimum, and up to 1e17 in the box"
    rows: list[tuple[Any, ...]] = [
        ("levy9", "Levy 9: a bowl with many minima", wide, 1, 0, _levy),
        ("griewank2", "Griewank, centred", box(-600, 600, 2), 0, 0, griewank, 4000.0),
        ("rosenbrock2", "Rosenbrock: a curved valley", box(-10, 10, 2), 1, 0, rosenbrock),
        ("miele_cantrell", flat, wide, [0, 1, 1, 1], 0, _miele_cantrell),
    ]
    return (formula_problem(f"colaco2008/{name}", *row) for name, *row in rows)
