"""Two bounded BFGS searches. The paper's is a third, Powell's TOLMIN."""

import math

import numpy as np
from scipy.optimize import Bounds, minimize

from workbench.core import bfgs
from workbench.core.jit import Floats
from workbench.optimizers.protocol import SmoothObjective

_MOST_CALLS = 2000  # of a search, as in the authors' software


def descend(objective: SmoothObjective, start: Floats) -> float:
    """Search by BFGS, and return the value at the end. One that converged is noted as a minimum."""
    trial, value, slope = start.copy(), np.empty(1), np.empty(start.size)
    for request in bfgs.requests(trial, value, slope):
        if request == bfgs.GRADIENT:
            slope[:] = objective.gradient(trial.copy(), float(value[0]))
        elif request == bfgs.CONVERGED:
            objective.note_minimum(trial.copy(), float(value[0]))
        else:
            value[0] = objective(trial.copy(), "start" if request == bfgs.START else "BFGS")
    return float(value[0])


def descend_lbfgsb(objective: SmoothObjective, start: Floats, sides: Floats | float) -> float:
    """Search by SciPy's L-BFGS-B until the value no longer falls, and return that value.

    Like TOLMIN it begins with a unit Hessian in the problem's own units, so that its first step
    may cross the box, and it asks for a gradient with every value.
    """
    if objective(start, "start") == math.inf:
        return math.inf
    lowest, where, sloped = math.inf, start, False

    def value_and_gradient(x: Floats) -> tuple[float, Floats]:
        nonlocal lowest, where, sloped
        point = start if lowest == math.inf else x / sides  # rounding must not cost a call
        value = objective(point, "BFGS")
        if value < lowest:
            lowest, where = value, point
        gradient = objective.gradient(point, value) if value < math.inf else point * math.nan
        if not np.isfinite(gradient).all():
            raise FloatingPointError
        sloped = sloped or bool(gradient.any())
        return value, gradient / sides

    settings = {"method": "L-BFGS-B", "jac": True, "bounds": Bounds(0.0, sides)}
    x, calls, before = start * sides, 0, math.inf
    while calls < _MOST_CALLS:
        options = {"ftol": 1e-15, "gtol": 0.0, "maxfun": _MOST_CALLS - calls, "maxcor": 30}
        try:
            end = minimize(value_and_gradient, x, options=options, **settings)
        except FloatingPointError:  # L-BFGS-B cannot step back from a failed evaluation
            break
        x, calls = end.x, calls + end.nfev
        # Near a bound it can stall on a slope. A fresh start gets past that.
        slope = np.abs(np.clip(x - end.jac, 0.0, sides) - x).max()
        if lowest == before or slope <= 1e-4 * max(1.0, abs(lowest)):
            if sloped:
                objective.note_minimum(where, lowest)
            break
        before = lowest
    return lowest
