"""Constrained problems whose minimizers are known, so that a box can be cut without losing them."""

from dataclasses import replace
from math import asin, pi, sin

import numpy as np
from numpy.typing import ArrayLike

from workbench import problems
from workbench.core.jit import Floats
from workbench.problems.problem import Problem, as_point, box

_MINIMIZERS = {
    "spring": (0.05168906, 0.35671774, 11.288966),
    "welded_beam": (0.20572964, 3.4704887, 9.0366239, 0.20572964),
    "speed_reducer": (3.5, 0.7, 17, 7.3, 7.7153199, 3.3502147, 5.2866545),
    "three_bar_truss": (0.78867513, 0.40824829),
}
NAMES = dict.fromkeys(_MINIMIZERS, "design") | dict.fromkeys(("gramacy", "gardner"), "many minima")


def _gramacy(x: ArrayLike) -> tuple[float, Floats]:
    """A wavy boundary with three local minima (Gramacy et al. 2016)."""
    a, b = as_point(x, 2)
    wave = 1.5 - a - 2 * b - sin(2 * pi * (a**2 - 2 * b)) / 2
    return a + b, np.array([wave, a**2 + b**2 - 1.5])


def _gardner(x: ArrayLike) -> tuple[float, Floats]:
    """Two small feasible islands (Gardner et al. 2014)."""
    a, b = as_point(x, 2)
    return sin(a) + b, np.array([sin(a) * sin(b) + 0.95])


def get(name: str) -> Problem:
    if name == "gramacy":
        best = np.array([0.19512269, 0.40466536])
        return Problem(name, _gramacy, box(0, 1, 2), best.sum(), best, n_constraints=2)
    if name == "gardner":
        best = np.array([1.5 * pi, asin(0.95)])
        return Problem(name, _gardner, box(0, 6, 2), best[1] - 1, best, n_constraints=1)
    return replace(problems.get(name), minimizer=np.array(_MINIMIZERS[name]))
