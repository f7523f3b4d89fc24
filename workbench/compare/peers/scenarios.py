"""A problem together with the conditions under which it is solved."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.problems import suites
from workbench.problems.problem import Problem
from workbench.problems.settings import constrained, fits, mixed, trade_offs
from workbench.support.seeds import derive_seed

BATCH = 8
CHEAP_RUNS = 20  # that cost as much as one evaluation
TOLERANCE = 1e-6  # of constraints, since local solvers approach a boundary from outside


@dataclass(frozen=True, eq=False)
class Scenario:
    problem: Problem
    whole: tuple[int, ...] = ()  # the axes of integers and categories
    categories: tuple[int, ...] = ()
    batch: int = 1
    noise: float = 0.0  # its deviation, as a share of the gap that a random design leaves
    tolerance: float = 0.0  # of the constraints
    has_residuals: bool = False
    has_gradient: bool = False
    cheap: Callable[[Floats], float] | None = None  # a cheaper model, on the cube

    @property
    def n_objectives(self) -> int:
        return self.problem.n_objectives

    @functools.cached_property
    def levels(self) -> dict[int, int]:
        """The number of values on each whole axis. They share its side of the cube equally."""
        return {axis: round(np.ptp(self.problem.bounds[axis])) + 1 for axis in self.whole}

    def position(self, axis: int, level: int) -> float:
        return (level + 0.5) / self.levels[axis]

    def from_cube(self, point: Floats) -> Floats:
        point, (low, high) = np.ravel(point), self.problem.bounds.T
        x = low + point * (high - low)
        for axis, count in self.levels.items():
            x[axis] = low[axis] + np.floor(point[axis] * count)
        return np.clip(x, low, high)

    def evaluate(self, point: Floats) -> tuple[Any, Floats]:
        """Return the exact value or vector at a point of the cube, and the constraints."""
        answer = self.problem.fun(self.from_cube(point))
        return answer if self.problem.n_constraints else (answer, np.empty(0))

    def gradient(self, point: Floats) -> Floats:
        """Return the slopes in the cube by differences, which stand in for an adjoint solver's."""
        steps = 1e-6 * np.eye(point.size)
        ends = np.clip([point + steps, point - steps], 0, 1)
        above, below = np.array([[self.evaluate(end)[0] for end in side] for side in ends])
        return (above - below) / np.diag(ends[0] - ends[1])

    def scalar(self, output: Any) -> float:
        return float(np.mean(output**2) if self.has_residuals else output)


@functools.cache
def scenario(setting: str, name: str, instance: int) -> Scenario:
    """Return a problem in a `setting`. With none, variables are real, values exact and runs serial."""
    rng = np.random.default_rng(derive_seed(setting, name, instance))
    match setting:
        case "batches":
            return Scenario(suites.instance_of(name, instance), batch=BATCH)
        case "noise":
            return Scenario(suites.instance_of(name, instance), noise=0.05)
        case "gradients":
            return Scenario(suites.instance_of(name, instance), has_gradient=True)
        case "cheaper_model":
            problem = suites.instance_of(name, instance)
            return Scenario(problem, cheap=_distorted(problem, rng))
        case "mixed":
            return Scenario(*mixed.discretized(suites.instance_of(name, instance), rng))
        case "expensive_constraints":
            return Scenario(cut(constrained.get(name), rng), tolerance=TOLERANCE)
        case "objectives":
            return Scenario(cut(trade_offs.get(name), rng))
        case "calibration":
            return Scenario(cut(fits.get(name, rng), rng), has_residuals=True)
    return Scenario(suites.instance_of(name, instance))


def cut(problem: Problem, rng: np.random.Generator) -> Problem:
    """Move each bound up to a quarter of the way to the minimizer, or else to the centre."""
    inwards = mixed.inner_point(problem)[:, None] - problem.bounds
    return replace(problem, bounds=problem.bounds + rng.uniform(0, 0.25, inwards.shape) * inwards)


def _distorted(problem: Problem, rng: np.random.Generator) -> Callable[[Floats], float]:
    """Make a cheap model of the cube, which is 30% too high and sees each point a little moved."""
    size, (low, high) = problem.dimension, problem.bounds.T
    shift, shear = rng.normal(0, 0.03, size), rng.normal(0, 0.1 / size**0.5, (size, size))

    def cheap(point: Floats) -> float:
        moved = np.clip(point + shift + shear @ (point - 0.5), 0, 1)
        return 1.3 * float(problem.fun(low + moved * (high - low)))

    return cheap
