"""A problem together with the conditions under which it is solved."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.problems import suites
from workbench.problems.problem import Problem
from workbench.problems.settings import constrained, mixed, trade_offs
from workbench.support.seeds import derive_seed

BATCH = 8


@dataclass(frozen=True, eq=False)
class Scenario:
    problem: Problem
    whole: tuple[int, ...] = ()  # the axes of integers and categories
    categories: tuple[int, ...] = ()
    batch: int = 1
    noise: float = 0.0  # its deviation, as a share of the gap that a random design leaves
    tolerance: float = 0.0  # of the constraints
    has_residuals: bool = False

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
        case "mixed" if name == "coating":
            return Scenario(*mixed.coating(rng))
        case "mixed" if name == "gear_train":
            problem, *axes = mixed.gear_train()
            bounds = np.rint(_cut(problem, rng).bounds)
            return Scenario(replace(problem, bounds=bounds), *axes)  # type: ignore[arg-type]
        case "mixed":
            return Scenario(*mixed.discretized(suites.instance_of(name, instance), rng))
        case "expensive_constraints":
            # Local solvers approach a boundary from outside.
            return Scenario(_cut(constrained.get(name), rng), tolerance=1e-6)
        case "objectives":
            return Scenario(_cut(trade_offs.get(name), rng))
        case "calibration":
            problem = suites.instance_of(name, instance)
            misfit: Any = problem.fun
            residuals = replace(problem, fun=lambda x: misfit.model(x) - misfit.measured)
            return Scenario(residuals, has_residuals=True)
    return Scenario(suites.instance_of(name, instance))


def _cut(problem: Problem, rng: np.random.Generator) -> Problem:
    """Move each bound up to a quarter of the way to the minimizer, or else to the centre."""
    inner = problem.bounds.mean(axis=1) if problem.minimizer is None else problem.minimizer
    moves = rng.uniform(0, 0.25, problem.bounds.shape) * (inner[:, None] - problem.bounds)
    return replace(problem, bounds=problem.bounds + moves)
