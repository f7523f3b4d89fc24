"""The seven problems of Dixon & Szegő (1978)."""

import math
from collections.abc import Iterator

import numpy as np

from workbench.core.jit import Floats, jit
from workbench.problems.problem import Problem, box, formula_problem

_HARTMAN_DEPTHS = np.array([1.0, 1.2, 3.0, 3.2])
_HARTMAN3_RATES = np.array([[3, 10, 30], [0.1, 10, 35], [3, 10, 30], [0.1, 10, 35]])
_HARTMAN3_CENTRES = np.array(
    [
        [0.3689, 0.1170, 0.2673],
        [0.4699, 0.4387, 0.7470],
        [0.1091, 0.8732, 0.5547],
        [0.03815, 0.5743, 0.8828],
    ]
)
_HARTMAN6_RATES = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMAN6_CENTRES = np.array(
    [
        [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
        [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
        [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
        [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
    ]
)
_HARTMAN_MINIMA = {
    3: ([0.11461434, 0.55564885, 0.85254695], -3.862782147821),
    6: ([0.20168951, 0.15001069, 0.47687397, 0.27533243, 0.31165162, 0.65730053], -3.322368011416),
}
_SHEKEL_CENTRES = np.array(
    [
        [4, 4, 4, 4],
        [1, 1, 1, 1],
        [8, 8, 8, 8],
        [6, 6, 6, 6],
        [3, 7, 3, 7],
        [2, 9, 2, 9],
        [5, 5, 3, 3],
        [8, 1, 8, 1],
        [6, 2, 6, 2],
        [7, 3.6, 7, 3.6],
    ]
)
_SHEKEL_WIDTHS = np.array([0.1, 0.2, 0.2, 0.4, 0.4, 0.6, 0.3, 0.7, 0.5, 0.5])
_SHEKEL_MINIMA = {
    5: ([4.00003715, 4.00013328, 4.00003715, 4.00013328], -10.153199679058),
    7: ([4.00057291, 4.00068937, 3.99948971, 3.99960616], -10.402940566819),
    10: ([4.00074653, 4.00059293, 3.99966340, 3.99950980], -10.536409816692),
}


@jit
def _branin(x: Floats, gradient: Floats) -> float:
    bend, tilt, ripple = 5.1 / (4 * math.pi**2), 5 / math.pi, 10 * (1 - 1 / (8 * math.pi))
    valley = x[1] - bend * x[0] ** 2 + tilt * x[0] - 6
    gradient[0] = 2 * valley * (tilt - 2 * bend * x[0]) - ripple * math.sin(x[0])
    gradient[1] = 2 * valley
    return valley**2 + ripple * math.cos(x[0]) + 10


@jit
def _goldstein_price(x: Floats, gradient: Floats) -> float:
    # Each of the usual two factors is a quartic in one combination of the variables.
    u, v = x[0] + x[1], 2 * x[0] - 3 * x[1]
    left = 1 + (u + 1) ** 2 * (19 - 14 * u + 3 * u**2)
    right = 30 + v**2 * (18 - 16 * v + 3 * v**2)
    by_u = 12 * (u + 1) * (u - 1) * (u - 2) * right
    by_v = 12 * v * (v - 1) * (v - 3) * left
    gradient[0], gradient[1] = by_u + 2 * by_v, by_u - 3 * by_v
    return left * right


@jit
def _hartman(x: Floats, gradient: Floats, rates: Floats, centres: Floats) -> float:
    value = 0.0
    for well in range(len(centres)):
        exponent = 0.0
        for i in range(x.size):
            exponent += rates[well, i] * (x[i] - centres[well, i]) ** 2
        depth = _HARTMAN_DEPTHS[well] * math.exp(-exponent)
        value -= depth
        for i in range(x.size):
            gradient[i] += 2 * depth * rates[well, i] * (x[i] - centres[well, i])
    return value


@jit
def _shekel(x: Floats, gradient: Floats, wells: int) -> float:
    value = 0.0
    for well in range(wells):
        denominator = _SHEKEL_WIDTHS[well]
        for i in range(x.size):
            denominator += (x[i] - _SHEKEL_CENTRES[well, i]) ** 2
        value -= 1 / denominator
        for i in range(x.size):
            gradient[i] += 2 * (x[i] - _SHEKEL_CENTRES[well, i]) / denominator**2
    return value


def problems() -> Iterator[Problem]:
    words, bounds = "Branin: three global minima in a curved valley", box([-5, 0], [10, 15], 2)
    yield formula_problem("branin", words, bounds, [math.pi, 2.275], 5 / (4 * math.pi), _branin)
    words = "Goldstein-Price: four minima, and values up to a million"
    yield formula_problem("goldstein_price", words, box(-2, 2, 2), [0, -1], 3, _goldstein_price)
    for wells in ((_HARTMAN3_RATES, _HARTMAN3_CENTRES), (_HARTMAN6_RATES, _HARTMAN6_CENTRES)):
        d = wells[0].shape[1]
        words, best = f"Hartman {d}: four Gaussian wells", _HARTMAN_MINIMA[d]
        yield formula_problem(f"hartman{d}", words, box(0, 1, d), *best, _hartman, *wells)
    for count, best in _SHEKEL_MINIMA.items():
        words = f"Shekel {count}: {count} narrow wells in a plain"
        yield formula_problem(f"shekel{count}", words, box(0, 10, 4), *best, _shekel, count)
