"""Problems of Hock & Schittkowski (1981) with their constraints, from the package optiprofiler."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import NonlinearConstraint, minimize

from workbench.core.jit import Floats
from workbench.problems.hock_schittkowski import from_optiprofiler
from workbench.problems.problem import Problem, as_point

# Each has finite bounds, and inequalities only.
NAMES = {f"hs{number}": "2 or 3 variables" for number in (18, 21, 23, 30, 31, 34, 36, 37, 59, 65)}
NAMES |= {f"hs{number}": "4 to 8 variables" for number in (72, 84, 95, 101, 104)}


def get(name: str) -> Problem:
    """Return a problem with the minimum that SLSQP finds from the book's start."""
    source = from_optiprofiler(int(name[2:]))

    def limits(x: Floats) -> Floats:
        return np.concatenate([source.aub @ x - source.bub, source.cub(x)])

    def fun(x: ArrayLike) -> tuple[float, Floats]:
        point = as_point(x, source.n)
        return source.fun(point), limits(point)

    bounds, start = (
        np.column_stack([source.xl, source.xu]),
        np.clip(source.x0, source.xl, source.xu),
    )
    unit, feasible = max(abs(source.fun(start)), 1), NonlinearConstraint(limits, -np.inf, 0)
    settings = {
        "bounds": bounds,
        "constraints": feasible,
        "options": {"ftol": 1e-14, "maxiter": 500},
    }
    best = minimize(lambda x: source.fun(x) / unit, start, method="SLSQP", **settings).x
    return Problem(name, fun, bounds, source.fun(best), best, n_constraints=limits(best).size)
