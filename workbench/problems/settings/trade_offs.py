"""Problems of two and three objectives. Each `fun` returns their vector, with g if it is constrained."""

import numpy as np

from workbench.core.jit import Floats
from workbench.problems.problem import Problem, box


def _srinivas(x: Floats) -> tuple[Floats, Floats]:
    """A bowl against a ridge, within part of a disc (Srinivas and Deb 1994)."""
    a, b = x
    values = 2 + (a - 2) ** 2 + (b - 1) ** 2, 9 * a - (b - 1) ** 2
    return np.array(values), np.array([x @ x - 225, a - 3 * b + 10])


def _constr_ex(x: Floats) -> tuple[Floats, Floats]:
    """A front that bends where it leaves a constraint (Deb 2001)."""
    a, b = x
    return np.array([a, (1 + b) / a]), np.array([6 - b - 9 * a, 1 + b - 9 * a])


def _kita(x: Floats) -> tuple[Floats, Floats]:
    """A front along a linear constraint (Kita et al. 1996)."""
    a, b = x
    limits = a / 6 + b - 6.5, a / 2 + b - 7.5, 5 * a + b - 30
    return np.array([a**2 - b, -a / 2 - b - 1]), np.array(limits)


def _lis(x: Floats) -> Floats:
    """A concave front between two cusps (Lis and Eiben 1997)."""
    return np.array([(x @ x) ** (1 / 8), np.sum((x - 0.5) ** 2) ** (1 / 4)])


def _quagliarella(x: Floats) -> Floats:
    """Two Rastrigin functions with their minima apart (Quagliarella and Vicini 1997)."""
    moved = np.array([x, x - 1.5])
    return np.sqrt(np.mean(moved**2 + 10 * (1 - np.cos(2 * np.pi * moved)), axis=1))


def _dent(x: Floats) -> Floats:
    """A convex front with a concave dent (Witting and Hessel-von Molo 2006)."""
    along, across = x[0] + x[1], x[0] - x[1]
    shared = (np.hypot(1, along) + np.hypot(1, across)) / 2 + 0.85 * np.exp(-(across**2))
    return shared + np.array([across, -across]) / 2


def _i_beam(x: Floats) -> Floats:
    """The section and the deflection of a beam (Hajela and Shih 1990)."""
    height, width, web, flange = x
    inner = height - 2 * flange
    inertia = (width * height**3 - (width - web) * inner**3) / 12
    return np.array([2 * width * flange + web * inner, 5000 / inertia])


def _disc_brake(x: Floats) -> tuple[Floats, Floats]:
    """The mass and the stopping time of a brake with several discs (Ray and Liew 2002)."""
    inner, outer, force, surfaces = x
    area, moment = outer**2 - inner**2, outer**3 - inner**3
    torque = force * surfaces * moment / area
    pressure, heat = force / (3.14 * area), 2.22e-3 * force * moment / area**2
    limits = 20 + inner - outer, surfaces - 11, pressure - 0.4, heat - 1, 900 - 0.0266 * torque
    return np.array([4.9e-5 * area * (surfaces - 1), 9.82e6 / torque]), np.array(limits)


def _comet(x: Floats) -> Floats:
    """A front that narrows to a tail (Deb et al. 2002)."""
    a, b, c = x
    return (1 + c) * np.array([*(a**3 * b**2 - 10 * a + np.array([-4, 4]) * b), 3 * a**2])


def _dtlz7(x: Floats) -> Floats:
    """A front in four pieces (Deb et al. 2002)."""
    first, distance = x[:2], 2 + 9 * x[2:].mean()
    return np.append(first, 3 * distance - first @ (1 + np.sin(3 * np.pi * first)))


_THREE = ("comet", "dtlz7")
_PROBLEMS = {
    "srinivas": (_srinivas, box(-20, 20, 2), 2),
    "constr_ex": (_constr_ex, box([0.1, 0], [1, 5], 2), 2),
    "kita": (_kita, box(0, 7, 2), 3),
    "lis": (_lis, box(-5, 10, 2), 0),
    "quagliarella": (_quagliarella, box(-5.12, 5.12, 3), 0),
    "dent": (_dent, box(-1.5, 1.5, 2), 0),
    "i_beam": (_i_beam, box([10, 10, 0.9, 0.9], [80, 50, 5, 5], 4), 0),
    "disc_brake": (_disc_brake, box([55, 75, 1000, 2], [80, 110, 3000, 20], 4), 5),
    "comet": (_comet, box([1, -2, 0], [3.5, 2, 1], 3), 0),
    "dtlz7": (_dtlz7, box(0, 1, 4), 0),
}
NAMES = dict.fromkeys(_PROBLEMS, "two objectives") | dict.fromkeys(_THREE, "three objectives")


def get(name: str) -> Problem:
    fun, bounds, n_constraints = _PROBLEMS[name]
    count = 3 if name in _THREE else 2
    return Problem(name, fun, bounds, n_constraints=n_constraints, n_objectives=count)  # type: ignore[arg-type]
