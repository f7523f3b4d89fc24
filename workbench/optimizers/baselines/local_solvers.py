"""Local searches on the unit cube, each from a start whose value is known to be finite.

All take (fun, start, spread), where `spread` is a typical difference between values of `fun`.
"""

import contextlib
from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from workbench.core.jit import Floats
from workbench.optimizers.baselines.uobyqa import FailedEvaluation, uobyqa

Function = Callable[[Floats], float]
LocalSolver = Callable[[Function, Floats, float], None]

# The derivative-free solvers begin with Local MSRBF's step, and end at one resolution.
_FIRST_STEP = 0.1
_LAST_STEP = 1e-4


def sqp(fun: Function, start: Floats, spread: float) -> None:
    """Run SciPy's SLSQP with forward differences, standing in for MATLAB's fmincon."""
    offset = fun(start)

    def scaled(point: Floats) -> float:
        # SLSQP's first step and its tolerance both assume values of order 1.
        if (value := fun(point)) == np.inf:
            raise FailedEvaluation
        return (value - offset) / spread

    with contextlib.suppress(FailedEvaluation):
        minimize(scaled, start, method="SLSQP", bounds=[(0.0, 1.0)] * start.size)


def trust_region(fun: Function, start: Floats, spread: float) -> None:
    """Run SciPy's COBYQA, a successor of UOBYQA that takes bounds and starts from 2d + 1 points."""
    radii = {"initial_tr_radius": _FIRST_STEP, "final_tr_radius": _LAST_STEP}
    minimize(fun, start, method="COBYQA", bounds=[(0.0, 1.0)] * start.size, options=radii)


def clipped_uobyqa(fun: Function, start: Floats, spread: float) -> None:
    """Run Powell's UOBYQA. It takes no bounds, so its points are clipped to the cube."""
    uobyqa(lambda point: fun(np.clip(point, 0.0, 1.0)), start, _FIRST_STEP, _LAST_STEP)


def pattern_search(fun: Function, start: Floats, spread: float) -> None:
    """Poll ± each axis, move at the first gain, and double or halve the mesh (Torczon 1997)."""
    directions = np.concatenate([np.eye(start.size), -np.eye(start.size)])
    # Whole multiples of the finest mesh, so that a point polled again is the very same point.
    unit = _FIRST_STEP / 2 ** np.floor(np.log2(_FIRST_STEP / _LAST_STEP))
    position, value, mesh = np.zeros(start.size), fun(start), round(_FIRST_STEP / unit)
    while mesh >= 1:
        for trial in position + mesh * directions:
            point = start + unit * trial
            if _is_inside(point) and (polled := fun(point)) < value:
                position, value, mesh = trial, polled, 2 * mesh
                break
        else:
            mesh //= 2


def implicit_filtering(fun: Function, start: Floats, spread: float) -> None:
    """Run Projected BFGS on central differences over a shrinking stencil (Kelley 1999, chapter 7)."""
    point, scale = start, 0.5
    while scale >= _LAST_STEP:
        point = _filter_at_scale(lambda x: fun(x) / spread, point, scale)
        scale /= 2


def _filter_at_scale(fun: Function, point: Floats, scale: float) -> Floats:
    hessian, previous = np.eye(point.size), None
    for _ in range(50):
        value = fun(point)
        gradient, best = _stencil(fun, point, scale)
        if fun(best) >= value:  # stencil failure: nothing more to gain at this scale
            break
        if previous is not None:
            step, change = point - previous[0], gradient - previous[1]
            if step @ change > 1e-12:
                mapped = hessian @ step
                hessian += np.outer(change, change) / (step @ change)
                hessian -= np.outer(mapped, mapped) / (step @ mapped)
        previous = point, gradient
        free = ~(((point <= 0) & (gradient > 0)) | ((point >= 1) & (gradient < 0)))
        direction = np.zeros(point.size)
        direction[free] = -np.linalg.lstsq(hessian[np.ix_(free, free)], gradient[free])[0]
        direction *= 10 * scale / max(float(np.linalg.norm(direction)), 10 * scale)
        for share in (1, 0.5, 0.25, 0.125):
            trial = np.clip(point + share * direction, 0.0, 1.0)
            if fun(trial) < value:
                best = min(trial, best, key=fun)
                break
        point = best
    return point


def _stencil(fun: Function, point: Floats, scale: float) -> tuple[Floats, Floats]:
    """Return the difference gradient, one-sided beside a bound or a failure, and the best point."""
    gradient, best = np.zeros(point.size), point
    for axis, offset in enumerate(scale * np.eye(point.size)):
        low, high = (
            end if _is_inside(end) and fun(end) < np.inf else point
            for end in (point - offset, point + offset)
        )
        if high[axis] > low[axis]:
            gradient[axis] = (fun(high) - fun(low)) / (high[axis] - low[axis])
        best = min(best, low, high, key=fun)
    return gradient, best


def _is_inside(point: Floats) -> bool:
    return bool(point.min() >= 0 and point.max() <= 1)
