"""Least-squares fits to tabulated or generated data."""

import numpy as np
from numpy import exp

from workbench.core.jit import Floats
from workbench.problems.hock_schittkowski.boxes import Objectives, column, counting, squares

# fmt: off
_CHLORINE_REPEATS = [2, 4, 4, 3, 3, 2, 3, 3, 3, 3, 2, 3, 2, 1, 2, 2, 1, 1]
_CHLORINE_AGES = np.repeat(2 * counting(21, 4), _CHLORINE_REPEATS, axis=0)
_CHLORINE = column(
    49, 49, 48, 47, 48, 47, 46, 46, 45, 43, 45, 43, 43, 44, 43, 43, 46, 45, 42, 42, 43, 41,
    41, 40, 42, 40, 40, 41, 40, 41, 41, 40, 40, 40, 38, 41, 40, 40, 41, 38, 40, 40, 39, 39,
) / 100
_BARD = column(14, 18, 22, 25, 29, 32, 35, 39, 37, 58, 73, 96, 134, 210, 439) / 100
_KOWALIK_RATES = column(4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625)
_KOWALIK = column(1957, 1947, 1735, 1600, 844, 627, 456, 342, 323, 235, 246) / 1e4
_OSBORNE_1 = column(
    844, 908, 932, 936, 925, 908, 881, 850, 818, 784, 751, 718, 685, 658, 628, 603, 580,
    558, 538, 522, 506, 490, 478, 467, 457, 448, 438, 431, 424, 420, 414, 411, 406,
) / 1000
_OSBORNE_2 = column(
    1366, 1191, 1112, 1013, 991, 885, 831, 847, 786, 725, 746, 679, 608, 655, 616, 606, 602,
    626, 651, 724, 649, 649, 694, 644, 624, 661, 612, 558, 533, 495, 500, 423, 395, 375,
    372, 391, 396, 405, 428, 429, 523, 562, 607, 653, 672, 708, 633, 668, 645, 632, 591,
    559, 597, 625, 739, 710, 729, 720, 636, 581, 428, 292, 162, 98, 54,
) / 1000
# fmt: on


def _hs204(x: Floats) -> Floats:
    slopes = np.array([[-0.564255, 0.392417], [-0.404979, 0.927589], [-0.0735084, 0.535493]])
    linear, bends = slopes @ x, column(2.5074, -1.36401, 1.02282)
    return squares(column(0.13294, -0.244378, 0.325895) + linear + bends * linear**2 / 2)


def _hs243(x: Floats) -> Floats:
    slopes = [
        [-0.564255, 0.392417, -0.404979],
        [0.927589, -0.0735083, 0.535493],
        [0.658799, -0.636666, -0.681091],
        [-0.869487, 0.586387, 0.289826],
    ]
    form = np.array([[2.95137, 9.74814, -4.1012], [0, 9.39321, -7.86374], [0, 0, 2.64745]])
    bend = column(1.75168, -1.35195, -0.479048, -0.3648) * (x * (form @ x)).sum(axis=0) / 2
    return squares(column(0.14272, -0.184981, -0.521869, -0.685306) + np.array(slopes) @ x + bend)


def _box(x: Floats) -> Floats:
    t = counting(10) / 10
    return squares(exp(-x[0] * t) - exp(-x[1] * t) - x[2] * (exp(-t) - exp(-10 * t)))


def _biggs(count: int, *terms: tuple[Floats | float, Floats | float]) -> Floats:
    """Return the misfit of (size, rate) terms to as many of e^-t - 5e^-10t + 3e^-4t."""
    t, true_terms = counting(count) / 10, [(1, 1), (-5, 10), (3, 4)]
    pairs = zip(terms, true_terms, strict=False)
    return squares(np.sum([a * exp(-b * t) - c * exp(-d * t) for (a, b), (c, d) in pairs], axis=0))


def _jennrich_sampson(x: Floats) -> Floats:
    i = counting(10)
    return squares(2 + 2 * i - exp(i * x[0]) - exp(i * x[1]))


def _hs333(x: Floats) -> Floats:
    times = column(4, 5.75, 7.5, 24, 32, 48, 72, 96)
    measured = column(72.1, 65.6, 55.9, 17.1, 9.8, 4.5, 1.3, 0.6)
    return squares(1 - (x[0] * exp(-x[1] * times) + x[2]) / measured)


def _bard(x: Floats) -> Floats:
    up, down = counting(15), counting(15)[::-1]
    return squares(_BARD - x[0] - up / (down * x[1] + np.minimum(up, down) * x[2]))


def _kowalik_osborne(x: Floats) -> Floats:
    u = _KOWALIK_RATES
    return squares(_KOWALIK - x[0] * u * (u + x[1]) / (u * (u + x[2]) + x[3]))


def _hs351(x: Floats) -> Floats:
    t = column(0, 0.428, 1, 1.61, 2.09, 3.48, 5.25) / 1000
    measured, (a, b, c, d) = column(7.391, 11.18, 16.44, 16.2, 22.2, 24.02, 31.32), x**2
    return 1e4 * squares((a + t * (b + t * c)) / ((1 + t * d) * measured) - 1)


def _hs352(x: Floats) -> Floats:
    t = counting(20) / 5
    return squares(x[0] + x[1] * t - exp(t), x[2] + x[3] * np.sin(t) - np.cos(t))


def _osborne_1(x: Floats) -> Floats:
    t = 10 * counting(32, 0)
    return squares(_OSBORNE_1 - x[0] - x[1] * exp(-t * x[3]) - x[2] * exp(-t * x[4]))


def _watson(x: Floats) -> Floats:
    t, powers = counting(29) / 29, np.arange(len(x))
    value, slope = t**powers @ x, powers * t ** (powers - 1) @ x
    return squares(x[0], x[1] - x[0] ** 2 - 1, slope - value**2 - 1)


def _osborne_2(x: Floats) -> Floats:
    t = counting(64, 0) / 10
    peaks = sum(x[k] * exp(-x[k + 4] * (t - x[k + 7]) ** 2) for k in (1, 2, 3))
    return squares(_OSBORNE_2 - x[0] * exp(-x[4] * t) - peaks)


OBJECTIVES: Objectives = {
    204: _hs204,
    (242, 245): _box,
    243: _hs243,
    244: lambda x: _biggs(8, (1, x[0]), (-x[2], x[1])),
    267: lambda x: _biggs(11, (x[2], x[0]), (-x[3], x[1]), (3, x[4])),
    272: lambda x: _biggs(13, (x[3], x[0]), (-x[4], x[1]), (x[5], x[2])),
    307: _jennrich_sampson,
    327: lambda x: squares(_CHLORINE - x[0] - (0.49 - x[0]) * exp(x[1] * (8 - _CHLORINE_AGES))),
    333: _hs333,
    334: _bard,
    350: _kowalik_osborne,
    351: _hs351,
    352: _hs352,
    358: _osborne_1,
    (370, 371): _watson,
    379: _osborne_2,
}
