"""TEAM Workshop problem 22: two opposed superconducting coils that store 180 MJ with little stray field.

A design is (R₁, R₂, h₁/2, h₂/2, d₁, d₂, J₁, J₂), in m and MA/m². The official problem sheet was not
available. These could not be confirmed from it: the bounds of the 8-parameter case, the wording of
the rule against overlap, and the 3-parameter case's inner coil and its 3 mT. The quench line's 54
A/mm² (Ho et al. print 56) agrees with the 4.92 T that is published for 22.5 A/mm².
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import LinearConstraint

from workbench.core.jit import Floats
from workbench.problems.problem import Problem, as_point, box
from workbench.problems.team22 import coils

TARGET_ENERGY = 180.0  # MJ
# Line A runs along z = 10 m and line B along r = 10 m. The corner counts twice.
STRAY_POINTS = np.array([(r, 10.0) for r in range(11)] + [(10.0, z) for z in range(11)])
_FIXED_DESIGN = np.array([2.0, np.nan, 0.8, np.nan, 0.27, np.nan, 22.5, -22.5])
_OVERLAP = np.array([1, -1, 0, 0, 0.5, 0.5, 0, 0])


class Magnet(NamedTuple):
    energy: float  # MJ
    stray: float  # the mean of B² at the 22 points, T²
    peaks: Floats  # the largest |B| in each coil, T


def as_coils(design: ArrayLike) -> Floats:
    return np.ascontiguousarray(as_point(design, 8).reshape(4, 2).T * (1, 1, 1, 1e6))


def simulate(design: ArrayLike) -> Magnet:
    rows = as_coils(design)
    stray = float(np.mean(coils.strengths(rows, STRAY_POINTS) ** 2))
    return Magnet(
        coils.energy(rows) / 1e6, stray, np.array([coils.peak_field(rows, i) for i in (0, 1)])
    )


def objective(design: ArrayLike, reference_field: float = 2e-4) -> tuple[float, Floats]:
    """Return Ho et al.'s equation 18, and as constraints the coils' quench margins and overlap."""
    design = as_point(design, 8)
    magnet = simulate(design)
    value = magnet.stray / reference_field**2 + abs(magnet.energy / TARGET_ENERGY - 1)
    quench = np.abs(design[6:]) - (54 - 6.4 * magnet.peaks)
    return value, np.append(quench, _OVERLAP @ design)


def _outer_coil_objective(x: ArrayLike) -> tuple[float, Floats]:
    design = _FIXED_DESIGN.copy()
    design[np.isnan(design)] = as_point(x, 3)
    return objective(design, reference_field=3e-3)


def problems() -> Iterator[Problem]:
    yield Problem(
        "team22",
        objective,
        box([1, 1.8, 0.1, 0.1, 0.1, 0.1, 10, -30], [4, 5, 1.8, 1.8, 0.8, 0.8, 30, -10], 8),
        # Overlap needs no simulation, so it is stated for methods that can use that, too.
        constraints=(LinearConstraint(_OVERLAP, -np.inf, 0),),
        n_constraints=3,
        description="TEAM 22: both coils of a superconducting energy store",
    )
    yield Problem(
        "team22_3",
        _outer_coil_objective,
        box([2.6, 0.204, 0.1], [3.4, 1.1, 0.4], 3),
        n_constraints=3,
        description="TEAM 22: the outer coil's radius, half-height and thickness",
    )
