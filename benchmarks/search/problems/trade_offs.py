"""Problems of two and three objectives. Each `fun` returns their vector, with g if it is constrained."""

from math import hypot, pi, sqrt

import numpy as np

from workbench.core.jit import Floats
from workbench.problems.problem import Problem, box


def _fonseca(x: Floats) -> Floats:
    """A concave front between two wells in a plateau (Fonseca and Fleming 1995)."""
    centre = 1 / sqrt(x.size)
    return 1 - np.exp([-np.sum((x - centre) ** 2), -np.sum((x + centre) ** 2)])


def _poloni(x: Floats) -> Floats:
    """A front in two pieces (Poloni et al. 2000)."""

    def waves(angles: Floats) -> Floats:
        sines, cosines = np.sin(angles), np.cos(angles)
        return np.array([[0.5, 1], [1.5, 2]]) @ sines - np.array([[2, 1.5], [1, 0.5]]) @ cosines

    misfit = waves(np.array([1.0, 2.0])) - waves(x)
    return np.array([1 + misfit @ misfit, (x[0] + 3) ** 2 + (x[1] + 1) ** 2])


def _viennet(x: Floats) -> Floats:
    """Three objectives whose front is a curve (Viennet et al. 1996)."""
    (a, b), square = x, x @ x
    bowl = (3 * a - 2 * b + 4) ** 2 / 8 + (a - b + 1) ** 2 / 27 + 15
    return np.array([square / 2 + np.sin(square), bowl, 1 / (square + 1) - 1.1 * np.exp(-square)])


def _four_bar_truss(areas: Floats) -> Floats:
    """Return a truss's volume, and the displacement of its joint (Stadler and Dauer 1992)."""
    lengths, shares = (2, sqrt(2), sqrt(2), 1), (2, 2 * sqrt(2), -2 * sqrt(2), 2)
    return np.array([200 * areas @ lengths, 0.01 * (1 / areas) @ shares])


def _two_bar_truss(x: Floats) -> tuple[Floats, Floats]:
    """Return a truss's volume and its limited greatest stress (Deb 2001). Areas start above zero."""
    areas, height = x[:2], x[2]
    lengths = np.array([hypot(4, height), hypot(1, height)])
    stress = np.max((20, 80) * lengths / (height * areas))
    return np.array([areas @ lengths, stress]), np.array([stress / 1e5 - 1])


def _vehicle_crash(x: Floats) -> Floats:
    """Mass, deceleration and intrusion, from five sheets' thicknesses (Liao et al. 2008)."""
    a, b, c, d, e = x
    mass = 1640.2823 + x @ (2.3573285, 2.3220035, 4.5688768, 7.7213633, 4.4559504)
    deceleration = 6.5856 + a * (1.15 - 0.1106 * a - 0.3695 * d + 0.0861 * e)
    deceleration += b * (0.3628 * d - 1.0427) + c * (0.9738 - 0.3437 * c)
    deceleration += d * (0.8364 + 0.1764 * d)
    intrusion = -0.0551 + a * (0.0181 - 0.0073 * b) + 0.0109 * d**2
    intrusion += b * (0.1024 - 0.0241 * b + 0.024 * c - 0.0118 * d)
    intrusion += c * (0.0421 - 0.0204 * d - 0.008 * e)
    return np.array([mass, deceleration, intrusion])


_THREE = ("viennet", "vehicle_crash")
_PROBLEMS = {
    "fonseca": (_fonseca, box(-2, 2, 3), 0),
    "poloni": (_poloni, box(-pi, pi, 2), 0),
    "four_bar_truss": (_four_bar_truss, box([1, sqrt(2), sqrt(2), 1], 3, 4), 0),
    "two_bar_truss": (_two_bar_truss, box([1e-4, 1e-4, 1], [0.01, 0.01, 3], 3), 1),
    "viennet": (_viennet, box(-3, 3, 2), 0),
    "vehicle_crash": (_vehicle_crash, box(1, 3, 5), 0),
}
NAMES = dict.fromkeys(_PROBLEMS, "two objectives") | dict.fromkeys(_THREE, "three objectives")


def get(name: str) -> Problem:
    fun, bounds, n_constraints = _PROBLEMS[name]
    count = 3 if name in _THREE else 2
    return Problem(name, fun, bounds, n_constraints=n_constraints, n_objectives=count)  # type: ignore[arg-type]
