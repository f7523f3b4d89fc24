"""Functions to model, each on the unit cube. The constants of `fit`'s band were chosen on them.

Those written out here are standard in the literature on computer experiments.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import workbench as wb

Function = Callable[[np.ndarray], np.ndarray]


class Case(NamedTuple):
    name: str
    kind: str
    dimension: int
    function: Function
    noise: float = 0.0  # as a share of the function's standard deviation


def spread(U: np.ndarray, *ranges: tuple[float, float]) -> np.ndarray:
    low, high = np.transpose(ranges)
    return (low + U * (high - low)).T


def borehole(U: np.ndarray) -> np.ndarray:
    rw, r, tu, hu, tl, hl, length, kw = spread(
        U, (0.05, 0.15), (100, 5e4), (63070, 115600), (990, 1110),
        (63.1, 116), (700, 820), (1120, 1680), (9855, 12045)
    )  # fmt: skip
    ratio = np.log(r / rw)
    return 2 * np.pi * tu * (hu - hl) / (ratio * (1 + tu / tl) + 2 * length * tu / (rw**2 * kw))


def circuit(U: np.ndarray) -> np.ndarray:
    b1, b2, rf, c1, c2, gain = spread(
        U, (50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)
    )
    load = gain * (c2 + 9)
    return ((12 * b2 / (b1 + b2) + 0.74 + 0.74 * rf / c1) * load + 11.35 * rf) / (load + rf)


def piston(U: np.ndarray) -> np.ndarray:
    mass, area, v0, spring, p0, ambient, t0 = spread(
        U, (30, 60), (0.005, 0.02), (0.002, 0.01), (1e3, 5e3), (9e4, 11e4), (290, 296), (340, 360)
    )
    force, gas = p0 * area + 19.62 * mass - spring * v0 / area, p0 * v0 * ambient / t0
    volume = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * gas) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * gas / volume**2))


def wing(U: np.ndarray) -> np.ndarray:
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = spread(
        U, (150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1),
        (0.08, 0.18), (2.5, 6), (1700, 2500), (0.025, 0.08)
    )  # fmt: skip
    cosine = np.cos(np.radians(sweep))
    shape = (
        area**0.758 * (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    )
    return 0.036 * shape * fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49 + area * paint


def robot_arm(U: np.ndarray) -> np.ndarray:
    return np.abs((U[:, :4] * np.exp(2j * np.pi * U[:, 4:].cumsum(axis=1))).sum(axis=1))


def friedman(U: np.ndarray) -> np.ndarray:
    return (
        10 * np.sin(np.pi * U[:, 0] * U[:, 1])
        + 20 * (U[:, 2] - 0.5) ** 2
        + 10 * U[:, 3]
        + 5 * U[:, 4]
    )


def ishigami(U: np.ndarray) -> np.ndarray:
    a, b, c = np.pi * (2 * U.T - 1)
    return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2


def sobol_g(U: np.ndarray) -> np.ndarray:
    weights = np.array([0, 1, 4.5, 9, 99, 99])
    return np.prod((np.abs(4 * U - 2) + weights) / (1 + weights), axis=1)


def michalewicz(U: np.ndarray) -> np.ndarray:
    return -(np.sin(np.pi * U) * np.sin(np.arange(1, 5) * np.pi * U**2) ** 20).sum(axis=1)


def from_problem(name: str, kind: str, noise: float = 0.0) -> Case:
    problem = wb.problems.get(name)

    def function(U: np.ndarray) -> np.ndarray:
        return problem.values(spread(U, *problem.bounds).T)

    return Case(name, kind, problem.dimension, function, noise)


CASES = [
    Case("borehole", "smooth", 8, borehole),
    Case("OTL circuit", "smooth", 6, circuit),
    Case("piston", "smooth", 7, piston),
    Case("wing weight", "smooth", 10, wing),
    Case("Friedman", "smooth", 5, friedman),
    Case("Ishigami", "smooth", 3, ishigami),
    from_problem("branin", "smooth"),
    from_problem("hartman3", "smooth"),
    from_problem("hartman6", "smooth"),
    Case("robot arm", "rough", 8, robot_arm),
    Case("Sobol g", "rough", 6, sobol_g),
    Case("Michalewicz", "rough", 4, michalewicz),
    from_problem("ackley5", "rough"),
    from_problem("schoen5.20", "rough"),
    from_problem("shekel10", "rough"),
    Case("borehole", "noisy", 8, borehole, 0.05),
    Case("piston", "noisy", 7, piston, 0.1),
    Case("Friedman, 5 idle inputs", "noisy", 10, friedman, 0.2),
    from_problem("branin", "noisy", 0.1),
    from_problem("hartman3", "noisy", 0.1),
]
