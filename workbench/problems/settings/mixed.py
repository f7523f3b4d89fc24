"""Problems with integers and categories. Such a variable takes the whole numbers within its bounds."""

from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats
from workbench.problems.problem import Problem


class MixedProblem(NamedTuple):
    problem: Problem
    whole: tuple[int, ...]  # the axes of its integers and categories
    categories: tuple[int, ...] = ()


def inner_point(problem: Problem) -> Floats:
    return problem.bounds.mean(axis=1) if problem.minimizer is None else problem.minimizer


def discretized(problem: Problem, rng: np.random.Generator) -> MixedProblem:
    """Make the first variable a category of 6 values, and the second an integer of 12.

    Both are evenly spaced, and pass through the minimizer, or else through the centre.
    """
    grids, inner = [], inner_point(problem)
    for (low, high), best, count in zip(problem.bounds, inner, (6, 12), strict=False):
        step = (high - low) / count
        grids.append(low + (best - low) % step + step * np.arange(count))
    options, steps = rng.permutation(grids[0]), grids[1]

    def fun(x: Floats) -> float:
        return float(problem.fun([options[round(x[0])], steps[round(x[1])], *x[2:]]))

    bounds = np.vstack([(0, len(options) - 1), (0, len(steps) - 1), problem.bounds[2:]])
    return MixedProblem(Problem(problem.name, fun, bounds, problem.minimum), (0, 1), (0,))  # type: ignore[arg-type]
