"""Move points of the unit cube onto cheap equalities, by Newton's shortest steps."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from workbench.core.jit import Floats, Indices

_ITERATIONS = 50
_SETBACKS = 5  # steps that fail to halve the distance, before a point is given up
_DIFFERENCE = 1e-8
_LONGEST_STEP = 0.5
_AIM = 0.9  # of the way from the middle of an equality's band to its edge
_INSIDE = 1e-11  # how far within an inequality to aim
_NEAR = 1e-3  # to the equalities, from where the inequalities count too


def shortest_step(
    normals: Floats, distances: Floats, points: Floats, low: Floats | float, high: Floats | float
) -> Floats:
    """Move the points (q, n) by −`distances` (q, m) along all the unit `normals` (q, m, n).

    A normal of zero asks nothing. A coordinate that meets its bound stays, and the others do the rest.
    """
    free = np.ones(points.shape, bool)
    ridge = 1e-14 * np.eye(normals.shape[1])
    for _ in range(points.shape[1]):
        usable = normals * free[:, None, :]
        weights = np.linalg.solve(usable @ usable.mT + ridge, distances[:, :, None])
        wanted = points - (usable * weights).sum(axis=1)
        moved = np.clip(wanted, low, high)
        distances = distances + (normals @ (moved - points)[:, :, None])[:, :, 0]
        points, blocked = moved, moved != wanted
        if not blocked.any():
            break
        free &= ~blocked
    return points


def project(
    limits: Callable[[Floats], Floats], equalities: int, points: Floats, axes: Indices
) -> Floats:
    """Move the points along the `axes` onto the equalities. One that finds no way ends anywhere.

    The last 2·`equalities` columns of `limits` are r − 1 and then −r − 1, for residuals r. Slopes come
    from differences, and then from Broyden's (1965) updates for as long as those make progress.
    """
    points, values = points.copy(), limits(points)
    count = values.shape[1] - equalities
    rows = np.flatnonzero(_is_broken(values))
    values = values[rows, :count]
    slopes = np.zeros((rows.size, count, axes.size))
    stale, setbacks = np.ones(rows.size, bool), np.zeros(rows.size, int)
    active = np.tile(np.arange(count) >= count - equalities, (rows.size, 1))
    for _ in range(_ITERATIONS):
        if not rows.size:
            break
        if stale.any():
            slopes[stale] = differences(limits, points[rows[stale]], values[stale], axes)
        sizes = np.linalg.norm(slopes, axis=2)
        scales = np.divide(1, sizes, out=np.zeros_like(sizes), where=sizes > 0)
        before = _distances(values, scales, equalities)
        is_near = np.abs(before[:, -equalities:]).max(axis=1, keepdims=True) < _NEAR
        active |= is_near & (values > 0)
        scales *= active
        before *= active
        here = points[np.ix_(rows, axes)]
        steps = shortest_step(slopes * scales[:, :, None], before, here, 0.0, 1.0) - here
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        steps *= _LONGEST_STEP / np.maximum(lengths, _LONGEST_STEP)
        points[np.ix_(rows, axes)] = np.clip(here + steps, 0.0, 1.0)
        new = limits(points[rows])
        going = _is_broken(new) & (lengths[:, 0] > 0)
        new = np.where(np.isfinite(new), new, 0.0)[:, :count]
        surprise = new - values - (slopes @ steps[:, :, None])[:, :, 0]
        slopes += (
            surprise[:, :, None] * (steps / ((steps**2).sum(axis=1)[:, None] + 1e-300))[:, None]
        )
        after = _distances(new, scales, equalities)
        stale = np.linalg.norm(after, axis=1) > np.linalg.norm(before, axis=1) / 2
        setbacks += stale
        going &= setbacks <= _SETBACKS
        rows, values, slopes, stale, setbacks, active = (
            each[going] for each in (rows, new, slopes, stale, setbacks, active)
        )
    return points


def _is_broken(values: Floats) -> NDArray[np.bool_]:
    """Return which points break a limit and may be mended, as those where it is undefined cannot."""
    return np.any(values > 0, axis=1) & np.all(np.abs(values) < 1e100, axis=1)


def _distances(values: Floats, scales: Floats, equalities: int) -> Floats:
    distances = values * scales + _INSIDE * (scales > 0)
    residuals = values[:, -equalities:] + 1
    distances[:, -equalities:] = (residuals - np.clip(residuals, -_AIM, _AIM)) * scales[
        :, -equalities:
    ]
    return distances


def differences(
    limits: Callable[[Floats], Floats],
    points: Floats,
    values: Floats,
    axes: Indices,
    moves: Floats | None = None,
) -> Floats:
    """Return the slopes (q, m, n) of the limits, by differences over the `moves` (q, n).

    By default those lead into the cube, since the user's function may not exist outside it.
    """
    if moves is None:
        moves = np.where(points[:, axes] < 0.5, _DIFFERENCE, -_DIFFERENCE)
    beside = np.repeat(points[:, None], axes.size, axis=1)
    beside[:, np.arange(axes.size), axes] += moves
    there = limits(beside.reshape(-1, points.shape[1]))[:, : values.shape[1]]
    changes = there.reshape(len(points), axes.size, -1) - values[:, None]
    return (np.where(np.abs(changes) < 1e100, changes, 0.0) / moves[:, :, None]).mT
