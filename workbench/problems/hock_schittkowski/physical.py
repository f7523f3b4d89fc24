"""Costs and performances of engineering designs."""

from functools import partial

import numpy as np
from numpy import cos, log, pi, sin, sqrt

from workbench.core.jit import Floats
from workbench.problems.hock_schittkowski.boxes import Objectives, column, counting, squares

_FREE_ENERGIES = -np.array(
    [6.089, 17.164, 34.054, 5.914, 24.721, 14.986, 24.1, 10.708, 26.662, 22.179]
)
_HS359 = np.array([8720288.849, -150512.5253, 156.6950325, -476470.3222, -729482.8271])


def free_energy(amounts: Floats) -> Floats:
    """Return a chemical mixture's free energy. Beyond ten species, the ten constants repeat."""
    constants = np.resize(_FREE_ENERGIES, len(amounts))[:, None]
    return (amounts * (constants + log(amounts / amounts.sum(axis=0)))).sum(axis=0)


def _hs347(x: Floats) -> Floats:
    later = x[::-1].cumsum(axis=0)[::-1] - x + 0.03
    ratios = (x + later) / (column(0.09, 0.07, 0.13) * x + later)
    return np.array([8204.37, 9008.72, 9330.46]) @ log(ratios)


def _hs360(x: Floats, second: float) -> Floats:
    return 24345 + x[0] * (_HS359[0] + second * x[1] + _HS359[2:] @ x[2:])


def _flywheel(x: Floats) -> Floats:
    """Evaluate problem 363, amended: the release's own form does not give its published value."""
    ring, width = counting(97, 0), (x[4] - 1) / 98
    angle = (ring - 1) * pi / 98
    profile = x[0] * ring * width + x[1] * sin(angle) + x[2] * sin(3 * angle)
    inertia = ((1 + ring * width) ** 3 * (x[3] + (ring > 0) * profile)).sum(axis=0)
    return -7.263e-10 * pi * 628**2 * width * inertia


def _four_bar_linkage(x: Floats) -> Floats:
    crank, coupler, rocker, base, along, across = x
    angle = counting(30, 0) * pi / 15
    tip_x, tip_y = crank * cos(angle), crank * sin(angle)
    a, b = 2 * rocker * (base - tip_x), 2 * rocker * tip_y
    c = crank**2 - coupler**2 + rocker**2 + base**2 - 2 * base * tip_x
    swing = (b * sqrt(np.abs(a**2 + b**2 - c**2)) - a * c) / (a**2 + b**2)
    cosine = (base + rocker * swing - tip_x) / coupler
    sine = (rocker * sqrt(np.abs(1 - swing**2)) - tip_y) / coupler
    miss_x = tip_x + along * cosine - across * sine - 0.4 - sin(0.68 * pi - angle)
    miss_y = tip_y + along * sine + across * cosine - 2 - 0.9 * sin(angle)
    return sqrt(squares(miss_x, miss_y) / 31)


def _alkylation(x: Floats) -> Floats:
    return 3000 + x[0] * (1.715 + 0.035 * x[5]) + 10 * x[1] + x[2] * (4.0565 - 0.063 * x[4])


def _hs380(x: Floats) -> Floats:
    powers = column(1.33172, 2.270927, 2.48546, 4670, 4671.973, 8.14, 8.092, 5, 0.909, 0.88, 1.19)
    return 1e5 / (x[:11] ** (powers / 1000)).prod(axis=0)


def _hs383(x: Floats) -> Floats:
    first = [12842.275, 634.25, 634.25, 634.125, 1268, 633.875, 633.75]
    return np.array([*first, 1267, 760.05, 633.25, 1266.25, 632.875, 394.46, 940.838]) @ (1 / x)


def _hs390(x: Floats) -> Floats:
    plant = 25 * (2268 * x[0] * x[15]) ** 0.827 + 175000 * x[16] + 36500 * x[16] ** 0.182
    cooling = 12.6 * x[17] + 5.35 * 10**3.378 / x[17] ** 0.126
    streams = x[0] * (x[12] - x[13]) + x[1] * (1 + x[11]) - 3 * (1 - x[18])
    return 1.4 * (10950 + plant + cooling + 1150 * streams)


def _production_plan(x: Floats) -> Floats:
    sold, made = np.split(x, 2)
    stock, saturation = made - sold, column(*(0.3, 0.1, 0.2) * 5)
    price = column(880, 455, 805, 850, 455, 805, 850, 440, 880, *(930, 520, 880) * 2)
    cost = column(*(310, 150, 280) * 3, *(350, 180, 300) * 2)
    crowding = column(2.5, 1.5, 2, 25, 15, 20, 31, 16, 21, *(31, 21, 21) * 2) / 100
    holding = column(460, 235, 420, 380, 190, 345, 300, 145, 270, 200, 100, 180, 100, 50, 90)
    net = sold * (saturation * sold - price) + cost * made + stock * (crowding * stock + holding)
    return net.sum(0)


def _hs393(x: Floats) -> Floats:
    excess = x[24:42] - 1
    penalty = (0.1 + 2 * excess * (excess + sqrt(0.1 + excess**2))) / 4
    weighted = np.repeat([1, 2], [12, 6]) @ penalty
    return 0.01 * squares(x[:12] - 1) + weighted + 0.1 * x[42:].sum(axis=0)


OBJECTIVES: Objectives = {
    347: _hs347,
    356: lambda x: 1.10471 * x[0] ** 2 * x[1] + 0.04811 * x[2] * x[3] * (14 + x[1]),
    359: lambda x: 24345 + _HS359 @ x,
    360: partial(_hs360, second=-150512.5233),
    361: partial(_hs360, second=_HS359[1]),
    363: _flywheel,
    364: _four_bar_linkage,
    366: _alkylation,
    377: free_energy,
    378: lambda x: free_energy(np.exp(x)),
    380: _hs380,
    383: _hs383,
    390: _hs390,
    392: _production_plan,
    393: _hs393,
}
