"""Objectives of a line or two, in a fixed number of variables."""

from functools import partial

import numpy as np
from numpy import cos, exp, log, pi, sin, sqrt

from workbench.core.jit import Floats
from workbench.problems.hock_schittkowski.boxes import Objectives, column, counting, squares


def _linear(*costs: float) -> partial[Floats]:
    """Return a linear objective. The variables after the last cost do not enter."""
    return partial(_weighted_sum, np.array(costs))


def _weighted_sum(costs: Floats, x: Floats) -> Floats:
    return costs @ x[: costs.size]


def _rosenbrock(x: Floats, valley: float = 100, floor: float = 1) -> Floats:
    return valley * (x[1] - x[0] ** 2) ** 2 + floor * (1 - x[0]) ** 2


def _wood_like(x: Floats, third: Floats, fourth: float, crossed: int) -> Floats:
    """Evaluate problem 257 or 259, which each differ from Wood's function in a term or two."""
    bowls = 10.1 * (x[1] - 1) ** 2 + fourth * (x[3] - 1) ** 2 + 19.8 * (x[crossed] - 1) * (x[3] - 1)
    return _rosenbrock(x) + 90 * (x[3] - x[2] ** 2) ** 2 + third + bowls


def _hs212(x: Floats) -> Floats:
    total = 4 * (x[0] + x[1])
    return squares(total, total + (x[0] - x[1]) * ((x[0] - 2) ** 2 + x[1] ** 2 - 1))


def _hs236(x: Floats) -> Floats:
    # Rows are powers of x₁, and columns powers of x₂.
    coefficients = [
        [75.1963666677, -6.8306567613, 0.2564581253, -3.460403e-3, 1.35139e-5],
        [-3.8112755343, 0.0302344793, 3.405462e-4, -1.6638e-6, 0],
        [0.1269366345, -1.2813448e-3, -5.2375e-6, 0, 0],
        [-2.0567665e-3, 3.52559e-5, -6.3e-9, 7e-10, 0],
        [1.0345e-5, -2.266e-7, 0, 0, 0],
    ]
    polynomial = np.polynomial.polynomial.polyval2d(x[0], x[1], coefficients)
    return 28.1064434908 / (x[1] + 1) + 2.8673112392 * exp(x[0] * x[1] / 2000) - polynomial


def _hs241(x: Floats) -> Floats:
    a, b, c = x
    spheres = a**2 + b**2 + c**2 - 1, a**2 + b**2 + (c - 2) ** 2 - 1
    cubic = a**3 + 3 * b**2 + (5 * c - a + 1) ** 2 - 36
    return squares(*spheres, a + b + c - 1, a + b - c + 1, cubic)


def _helical_valley(x: Floats) -> Floats:
    turn = np.arctan(x[1] / x[0]) / (2 * pi) + (x[0] < 0) / 2
    return 100 * squares(x[2] - 10 * turn, np.hypot(x[0], x[1]) - 1) + x[2] ** 2


def _distances_to_corners(x: Floats) -> Floats:
    corners = 10 * np.indices((2, 2, 2)).reshape(3, 8, 1)
    return np.linalg.norm(x[:, None] - corners, axis=0).sum(axis=0)


def _hs255(x: Floats) -> Floats:
    a, b, c, d = x
    unsquared = 100 * (b - a**2) + 90 * (d - c**2)
    bowls = squares(1 - a, 1 - c) + 10.1 * squares(b - 1, d - 1) + 19.8 * (b - 1) * (d - 1)
    return (unsquared + bowls) ** 2 / 2


def _cragg_levy(x: Floats) -> Floats:
    a, b, c, d = x
    return (exp(a) - b) ** 4 + 100 * (b - c) ** 6 + np.tan(c - d) ** 4 + a**8 + (d - 1) ** 2


def _hs268(x: Floats) -> Floats:
    matrix = [
        [-74, 80, 18, -11, -4],
        [14, -69, 21, 28, 0],
        [66, -72, -5, 7, 1],
        [-12, 66, -30, -23, 3],
        [3, 8, -7, -4, 1],
        [4, -12, 4, 4, 0],
    ]
    return squares(np.array(matrix) @ x - column(51, -61, -56, 69, 10, -12))


def _hs270(x: Floats) -> Floats:
    return (x[:4] - counting(4)).prod(axis=0) + np.polyval([1.5, -5.75, 5.25, 0, 0], x[4])


def _hs271(x: Floats, bend: float) -> Floats:
    height = ((16 - counting(6)) * (x - 1) ** 2).sum(axis=0)
    return 10 * height * (1 + bend * height)


def _hs281(x: Floats, power: float) -> Floats:
    return (counting(10) ** 3 * (x - 1) ** 2).sum(axis=0) ** power


def _hs282(x: Floats) -> Floats:
    chain = ((10 - counting(9)) * (x[:-1] ** 2 - x[1:]) ** 2).sum(axis=0)
    return squares(x[0] - 1, x[9] - 1) + 10 * chain


def _hs312(x: Floats) -> Floats:
    a, b = x
    return squares(a**2 + 12 * b - 1, 49 * (a**2 + b**2) + 84 * a + 2324 * b - 681)


def _hs314(x: Floats) -> Floats:
    a, b = x
    return squares(a - 2, b - 1) + 0.04 / (1 - a**2 / 4 - b**2) + 5 * (a - 2 * b + 1) ** 2


def _hs328(x: Floats) -> Floats:
    product = (x[0] * x[1]) ** 2
    return (12 + x[0] ** 2 + (1 + x[1] ** 2) / x[0] ** 2 + (product + 100) / product**2) / 10


def _hs355(x: Floats) -> Floats:
    a, b, c, d = x
    return squares(11 - d * (a + b - c), 10 * b + d + (a - c) * (1 - b * d))


def _hs367(x: Floats) -> Floats:
    saturating = 5 * x[4] / (1 + x[4]) + 8 * x[5] / (1 + x[5]) + 10 * (1 - exp(-x[6])) ** 2
    return -(_weighted_sum(np.array([5, 5, 4, 6]), x) + x[0] * x[2] + saturating)


_HS284 = (20, 40, 400, 20, 80, 20, 40, 140, 380, 280, 80, 40, 140, 40, 120)
_HS285 = (486, 640, 758, 776, 477, 707, 175, 619, 627, 614, 475, 377, 524, 468, 529)

OBJECTIVES: Objectives = {
    (58, 208, 216, 229, 231, 233): _rosenbrock,
    110: lambda x: squares(log(x - 2), log(10 - x)) - x.prod(axis=0) ** 0.2,
    201: lambda x: squares(2 * (x[0] - 5), x[1] - 6),
    202: lambda x: squares(
        x[0] + np.polyval([-1, 5, -2, -13], x[1]), x[0] + np.polyval([1, 1, -14, -29], x[1])
    ),
    (203, 205): lambda x: squares(column(1.5, 2.25, 2.625) - x[0] * (1 - x[1] ** counting(3))),
    206: partial(_rosenbrock, valley=1, floor=100),
    207: partial(_rosenbrock, valley=1),
    209: partial(_rosenbrock, valley=1e4),
    210: partial(_rosenbrock, valley=1, floor=1e-6),
    211: lambda x: squares(10 * (x[1] - x[0] ** 3), 1 - x[0]),
    212: _hs212,
    213: lambda x: (10 * (x[0] - x[1]) ** 2 + (x[0] - 1) ** 2) ** 4,
    214: lambda x: (10 * (x[0] - x[1]) ** 2 + (x[0] - 1) ** 2) ** 0.25,
    (215, 218, 230): _linear(0, 1),
    (217, 248, 315): _linear(0, -1),
    (219, 221, 222, 223, 263): _linear(-1),
    220: _linear(1),
    224: lambda x: 2 * x[0] * (x[0] - 24) + x[1] * (x[1] - 40),
    227: lambda x: squares(x - column(2, 1)),
    (228, 325): lambda x: x[0] ** 2 + x[1],
    232: lambda x: x[0] * (x[0] - 6) * x[1] ** 3 / (27 * sqrt(3)),
    234: lambda x: (x[1] - x[0]) ** 4 + x[0] - 1,
    (235, 252): partial(_rosenbrock, valley=1, floor=0.01),
    range(236, 240): _hs236,
    240: lambda x: squares(x.sum(axis=0) - 2 * x),
    241: _hs241,
    246: lambda x: squares(10 * (x[2] - (x[0] + x[1]) ** 2 / 4), 1 - x[:2]),
    247: _helical_valley,
    253: _distances_to_corners,
    254: lambda x: np.log10(x[2]) - x[1],
    255: _hs255,
    257: lambda x: _wood_like(x, third=(1 - x[2]) ** 2, fourth=10.1, crossed=0),
    259: lambda x: _wood_like(x, third=(1 - x[2]) ** 3, fourth=1, crossed=1),
    261: _cragg_levy,
    262: _linear(-0.5, -1, -0.5, -1),
    264: lambda x: (x * (column(1, 1, 2, 1) * x + column(-5, -5, -21, 7))).sum(axis=0),
    265: lambda x: 2 - exp(-10 * x[:2] * exp(-x[2:])).sum(axis=0),
    268: _hs268,
    269: lambda x: squares(x[0] - x[1], x[1] + x[2] - 2, x[3:] - 1),
    270: _hs270,
    271: partial(_hs271, bend=0),
    273: partial(_hs271, bend=1),
    281: partial(_hs281, power=1 / 3),
    282: _hs282,
    283: partial(_hs281, power=3),
    284: _linear(*(-cost for cost in _HS284)),
    (285, *range(384, 390)): _linear(*(-cost for cost in _HS285)),
    306: lambda x: -(2 * x[0] ** 2 + 3 * x[1] ** 2) * exp(-x[0] - x[1]),
    308: lambda x: squares(x[0] ** 2 + x[0] * x[1] + x[1] ** 2, sin(x[0]), cos(x[1])),
    309: lambda x: np.polyval([1.41, -12.76, 39.91, -51.93, 24.37], x[0]) + (x[1] - 3.9) ** 2,
    310: lambda x: (x[0] * x[1] * (1 - x[0]) ** 2 * (1 - x[1] * (1 - x[0]) ** 4)) ** 2,
    311: lambda x: squares(x[0] ** 2 + x[1] - 11, x[0] + x[1] ** 2 - 7),
    312: _hs312,
    313: lambda x: 1e-4 * (x[0] - 3) ** 2 + x[0] - x[1] + exp(20 * (x[1] - x[0])),
    314: _hs314,
    range(316, 323): lambda x: squares(x - column(20, -20)),
    323: lambda x: squares(x[0] - 2, x[1]),
    324: lambda x: squares(x[0] / 10, x[1]),
    326: lambda x: (x * (x - column(16, 10))).sum(axis=0),
    328: _hs328,
    329: lambda x: ((x - column(10, 20)) ** 3).sum(axis=0),
    330: lambda x: 0.044 * x[0] ** 3 / x[1] ** 2 + 1 / x[0] + 0.0592 * x[0] / x[1] ** 3,
    331: lambda x: log(np.abs(2 * log(x[1]) / log(x[0] + x[1]))) / x[0],
    332: lambda x: (
        pi / 3.6 * (100 * x[0] ** 2 + squares(x[1] + log(np.radians(counting(159, 60)))))
    ),
    335: _linear(-0.001, -1),
    336: _linear(7, -6, 4),
    337: lambda x: squares(column(3, 1, 3) * x),
    339: lambda x: 0.2 / x.prod(axis=0) + 4 / x[0] + 3 / x[2],
    (343, 346): lambda x: -2.01e-9 * x[0] ** 4 * x[1] * x[2] ** 2,
    (344, 345): lambda x: squares(x[0] - 1, x[0] - x[1], (x[1] - x[2]) ** 2),
    353: _linear(-24.55, -26.75, -39, -40.5),
    355: _hs355,
    365: lambda x: x[0] * x[2],
    367: _hs367,
    368: lambda x: (x**3).sum(axis=0) ** 2 - squares(x) * squares(x**2),
    369: _linear(1, 1, 1),
    (372, 373): lambda x: squares(x[3:]),
    374: _linear(*[0] * 9, 1),
    376: lambda x: -2e4 * (0.15 * x[0] + 14 * x[1] - 0.06) / (x[0] + 60 * x[1] + 0.002),
    (381, 382): _linear(0.8, 1.1, 0.85, 3.45, 2, 2.1, 3, 0.8, 0.45, 0.72, 1.8, 3, 0.6),
}
