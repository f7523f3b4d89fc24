"""A bounded BFGS search in the unit cube, and the algebra of its steps."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from workbench.core.jit import Floats, Indices, jit, jit_unfused
from workbench.core.pairs import dot

START, VALUE, GRADIENT, CONVERGED = range(4)

_FIRST_STEP = 0.1
_SUFFICIENT_DECREASE = 1e-4
_TOLERANCE = 1e-10  # of the value, for a step's gain
_BACKTRACKS = 25


@jit
def update_inverse_hessian(inverse: Floats, step: Floats, change: Floats, first: bool) -> bool:
    curvature = dot(step, change)
    if not curvature > 1e-10 * math.sqrt(dot(step, step) * dot(change, change)):
        return False
    if first:
        for i in range(step.size):
            inverse[i, i] = curvature / dot(change, change)
    mapped = np.empty(step.size)
    for i in range(step.size):
        mapped[i] = dot(change, inverse[i]) / curvature
    along = (1 + dot(change, mapped)) / curvature
    for i in range(step.size):
        for j in range(step.size):
            inverse[i, j] += along * step[i] * step[j] - step[i] * mapped[j] - mapped[i] * step[j]
    return True


@jit
def _is_held(x: float, slope: float) -> bool:
    return (x <= 0.0 and slope > 0.0) or (x >= 1.0 and slope < 0.0)


@jit
def fill_direction(
    inverse: Floats, learned: bool, x: Floats, gradient: Floats, free: Floats, direction: Floats
) -> None:
    """Set the `direction`, steepest until `learned`, without held variables. `free` is scratch."""
    for i in range(x.size):
        free[i] = 0.0 if _is_held(x[i], gradient[i]) else gradient[i]
    for i in range(x.size):
        downhill = -dot(free, inverse[i]) if learned else -free[i]
        direction[i] = 0.0 if _is_held(x[i], gradient[i]) else downhill


@jit
def _step_to(trial: Floats, x: Floats, gradient: Floats, direction: Floats, share: float) -> float:
    """Set `trial` along `direction`, within the cube, and return the change that the slope predicts."""
    predicted = 0.0
    for i in range(x.size):
        trial[i] = min(max(x[i] + share * direction[i], 0.0), 1.0)
        predicted += (trial[i] - x[i]) * gradient[i]
    return predicted


@jit
def _length(vector: Floats) -> float:
    length = 0.0
    for each in vector:
        length = math.hypot(length, each)
    return length


@jit
def requests(trial: Floats, value: Floats, slope: Floats) -> Iterator[int]:
    """Descend from `trial`, and yield what is needed there: `value[0]`, or the gradient `slope`.

    The caller fills it in, so the same steps serve a function in Python and a compiled one. A gradient
    is asked for only at accepted points. At the end, `trial` and `value` hold the lowest of those.
    """
    size = trial.size
    x, gradient, inverse = trial.copy(), np.empty(size), np.zeros((size, size))
    direction, step, change = np.empty(size), np.empty(size), np.empty(size)
    yield START
    height = value[0]
    if height == math.inf:
        return
    yield GRADIENT
    if _length(slope) == 0:  # a plateau is no minimum
        return
    for i in range(size):
        gradient[i] = slope[i]
    floor, reach, updates, converged = min(1.0, abs(height)), _FIRST_STEP, 0, False
    for _ in range(200 + 20 * size):
        fill_direction(inverse, updates > 0, x, gradient, step, direction)
        length = _length(direction)
        if not 1e-300 <= length < math.inf:  # the gradient vanished, or failed
            converged = length < 1e-300
            break
        share = min(1.0, 1 / length) if updates else reach / length
        rate, gain = dot(direction, gradient), 0.0
        for _ in range(_BACKTRACKS):
            if -rate * share <= 1e-16 * abs(height):  # no gain would show
                break
            predicted = _step_to(trial, x, gradient, direction, share)
            yield VALUE
            if value[0] < height + _SUFFICIENT_DECREASE * min(predicted, 0.0):
                gain, height = height - value[0], value[0]
                for i in range(size):
                    step[i], x[i] = trial[i] - x[i], trial[i]
                break
            # The minimizer of the parabola through both values and the first slope.
            excess = value[0] - height - rate * share
            share *= min(max(-rate * share / (2 * excess), 0.1), 0.5) if excess > 0 else 0.5
        if gain <= _TOLERANCE * max(abs(height), floor):
            # Projection onto the bounds can spoil a quasi-Newton step, never a steepest one.
            if updates == 0 or (x.min() > 0 and x.max() < 1):
                converged = True
                break
            updates = 0
        else:
            yield GRADIENT
            for i in range(size):
                change[i], gradient[i] = slope[i] - gradient[i] if step[i] else 0.0, slope[i]
            if update_inverse_hessian(inverse, step, change, updates == 0):
                updates += 1
            else:  # the slope is not flattening, so stride out
                updates, reach = 0, min(3 * share * length, 1.0)
        if updates == 0:
            inverse.fill(0.0)
    value[0] = height
    for i in range(size):
        trial[i] = x[i]
    if converged:
        yield CONVERGED


@jit_unfused
def descend_formula(
    function: Callable[..., float], constants: tuple[Any, ...], bounds: Floats, starts: Floats
) -> tuple[Floats, Indices, Indices, int, float]:
    """Search from each of the `starts`, on a compiled `function(x, gradient, *constants)`.

    Return each call's value and a hash of its point, the calls before each search, the number of
    gradients, and the lowest value at which a search ended.
    """
    size = len(bounds)
    values, hashes, before = np.empty(256), np.empty(256, np.int64), np.empty(len(starts), np.int64)
    x, gradient, value, slope = np.empty(size), np.empty(size), np.empty(1), np.empty(size)
    bits, calls, gradients, lowest = x.view(np.int64), 0, 0, math.inf
    for search in range(len(starts)):
        trial, before[search] = starts[search].copy(), calls
        for request in requests(trial, value, slope):
            gradients += request == GRADIENT
            if request >= GRADIENT:
                continue
            if calls == values.size:
                values, hashes = np.concatenate((values, values)), np.concatenate((hashes, hashes))
            hashes[calls] = 0
            for i in range(size):
                low, high = bounds[i, 0], bounds[i, 1]
                x[i], gradient[i] = min(max(low * (1 - trial[i]) + high * trial[i], low), high), 0.0
                mixed = (hashes[calls] ^ bits[i]) * 0x2545F4914F6CDD1D
                hashes[calls] = mixed ^ (mixed >> 29)
            values[calls] = value[0] = function(x, gradient, *constants)
            calls += 1
            for i in range(size):
                slope[i] = gradient[i] * (bounds[i, 1] - bounds[i, 0])
        lowest = min(lowest, value[0])
    return values[:calls], hashes[:calls], before, gradients, lowest
