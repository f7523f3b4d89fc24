"""Five standard constrained design problems, with the best values that the literature reports.

Cagnina, Esquivel & Coello Coello (Informatica 32, 2008) collect versions of all but the truss, which is
usually credited to Nowacki (1974). Here the pressure vessel has continuous thicknesses, and the speed
reducer a continuous number of teeth, whose best value is whole anyway.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import pi, sqrt

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats
from workbench.problems.problem import Problem, as_point

Design = tuple[float, list[float]]


def _spring(wire: float, coil: float, turns: float) -> Design:
    shear = (4 * coil**2 - wire * coil) / (12566 * (coil * wire**3 - wire**4))
    shear += 1 / (5108 * wire**2)
    deflection, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
    limits = [1 - deflection, shear - 1, 1 - surge, (wire + coil) / 1.5 - 1]
    return (turns + 2) * coil * wire**2, limits


def _pressure_vessel(shell: float, head: float, radius: float, length: float) -> Design:
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += 3.1661 * shell**2 * length + 19.84 * shell**2 * radius
    volume = pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000]


def _welded_beam(weld: float, seam: float, height: float, width: float) -> Design:
    load, span, young, shear_modulus = 6000, 14, 30e6, 12e6
    arm = sqrt(seam**2 + (weld + height) ** 2) / 2
    polar = 2 * sqrt(2) * weld * seam * (seam**2 / 12 + (weld + height) ** 2 / 4)
    direct, twisting = load / (sqrt(2) * weld * seam), load * (span + seam / 2) * arm / polar
    shear = sqrt(direct**2 + direct * twisting * seam / arm + twisting**2)
    bending = 6 * load * span / (width * height**2)
    sag = 4 * load * span**3 / (young * height**3 * width)
    buckling = 4.013 * young * height * width**3 / (6 * span**2)
    buckling *= 1 - height / (2 * span) * sqrt(young / (4 * shear_modulus))
    cost = 1.10471 * weld**2 * seam + 0.04811 * height * width * (span + seam)
    stresses = [shear / 13600 - 1, bending / 30000 - 1]
    return cost, [*stresses, weld - width, sag / 0.25 - 1, 1 - buckling / load]


def _speed_reducer(
    b: float, m: float, z: float, l1: float, l2: float, d1: float, d2: float
) -> Design:
    weight = 0.7854 * b * m**2 * (3.3333 * z**2 + 14.9334 * z - 43.0934)
    weight -= 1.508 * b * (d1**2 + d2**2)
    weight += 7.4777 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
    ratios = [
        27 / (b * m**2 * z),
        397.5 / (b * m**2 * z**2),
        1.93 * l1**3 / (m * z * d1**4),
        1.93 * l2**3 / (m * z * d2**4),
        sqrt((745 * l1 / (m * z)) ** 2 + 16.9e6) / (110 * d1**3),
        sqrt((745 * l2 / (m * z)) ** 2 + 157.5e6) / (85 * d2**3),
        m * z / 40,
        5 * m / b,
        b / (12 * m),
        (1.5 * d1 + 1.9) / l1,
        (1.1 * d2 + 1.9) / l2,
    ]
    return weight, [ratio - 1 for ratio in ratios]


def _three_bar_truss(outer: float, middle: float) -> Design:
    stiffness = sqrt(2) * outer**2 + 2 * outer * middle
    stresses = [(sqrt(2) * outer + middle) / stiffness, middle / stiffness]
    stresses.append(1 / (sqrt(2) * middle + outer))
    return 100 * (2 * sqrt(2) * outer + middle), [stress - 1 for stress in stresses]


_DESIGNS: dict[str, tuple[Callable[..., Design], list[tuple[float, float]], float]] = {
    "spring": (_spring, [(0.05, 0.2), (0.25, 1.3), (2, 15)], 0.012665233),
    "pressure_vessel": (_pressure_vessel, [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2, 5885.3328),
    "welded_beam": (_welded_beam, [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)], 1.7248523),
    "speed_reducer": (
        _speed_reducer,
        [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.3, 8.3), (2.9, 3.9), (5, 5.5)],
        2994.4711,
    ),
    "three_bar_truss": (_three_bar_truss, [(0.001, 1), (0.001, 1)], 263.89584),
}


@dataclass(frozen=True)
class _OfPoint:
    design: Callable[..., Design]
    dimension: int

    def __call__(self, x: ArrayLike) -> tuple[float, Floats]:
        value, limits = self.design(*as_point(x, self.dimension).tolist())
        return value, np.array(limits)


def problems() -> Iterator[Problem]:
    for name, (design, sides, minimum) in _DESIGNS.items():
        fun, words = _OfPoint(design, len(sides)), f"The {name.replace('_', ' ')} design problem"
        count = len(fun(np.mean(sides, axis=1))[1])
        yield Problem(name, fun, np.array(sides), minimum, n_constraints=count, description=words)
