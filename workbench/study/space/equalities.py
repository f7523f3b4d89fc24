"""Find the equalities among cheap constraints, however they are written.

A search that draws points and tests them never lands on one, so a linear one is solved for a variable,
and points are projected onto the others.
"""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linprog

from workbench.core.jit import Floats
from workbench.study.space.space import Space

_FLAT = 1e-10  # of a function's size, or of its range over the box
EQUAL_WITHIN = 1e-9
# Of a function's typical size: what rounding lets one reach, and a band too thin to be hit by chance.
_ATTAINABLE, _THIN = 1e-12, 1e-2


class Affine(NamedTuple):
    """A fit of m functions as `matrix` (m, d) @ x + `offsets`, which holds for the `exact` ones."""

    matrix: Floats
    offsets: Floats
    exact: NDArray[np.bool_]
    samples: Floats  # their values (n, m) at the points that were tried


def probes(space: Space) -> Floats:
    """Return far more points than determine an affine function. Half of them heed log scales."""
    span = space.high - space.low
    shares = np.random.default_rng(0).random((2 * span.size + 40, span.size))
    rows = space.low + shares * span
    for column, grid in space.grids.items():
        rows[:, column] = grid.value(np.floor(shares[:, column] * grid.count))
    low, high = space.low[space.is_log], space.high[space.is_log]
    rows[::2, space.is_log] = low * (high / low) ** shares[::2, space.is_log]
    return space.nearest(rows)


def fit_affine(functions: Callable[[Floats], Floats], space: Space) -> Affine:
    """Fit an affine function to each of `functions` at the `probes`, by least squares."""
    span, rows = space.high - space.low, probes(space)
    free = np.flatnonzero((span > 0) & ~space.is_choice)
    design = np.column_stack([(rows - space.low)[:, free] / span[free], np.ones(len(rows))])
    samples = functions(rows)
    finite = np.isfinite(samples).all(axis=0)
    values = np.where(finite, samples, 0.0)
    solution, size = np.linalg.lstsq(design, values)[0], np.abs(values).max(axis=0)
    exact = finite & (np.abs(design @ solution - values).max(axis=0) <= _FLAT * size)
    matrix = np.zeros((values.shape[1], span.size))
    slopes = np.where(np.abs(solution[:-1]) > 1e-13 * size, solution[:-1], 0.0)
    matrix[:, free] = slopes.T / span[free]
    return Affine(matrix, solution[-1] - matrix @ space.low, exact, samples)


class Band(NamedTuple):
    """Two nonlinear inequalities that leave next to no room: f ≤ 0, and `scale`·g = −f − width ≤ 0."""

    upper: int
    lower: int
    scale: float
    width: float
    tolerance: float  # by which both may be broken, if the width is zero


def find_bands(fitted: Affine) -> list[Band]:
    bands: list[Band] = []
    for upper, lower in itertools.combinations(np.flatnonzero(~fitted.exact).tolist(), 2):
        pair = fitted.samples[:, [upper, lower]]
        f, g = pair[np.isfinite(pair).all(axis=1)].T
        is_taken = any({upper, lower} & {band.upper, band.lower} for band in bands)
        if is_taken or not f.size or not np.ptp(f) or not np.ptp(g):
            continue
        widths = -f - g * (scale := float(np.ptp(f) / np.ptp(g)))
        width, size = float(widths[np.abs(f).argmin()]), float(np.median(np.abs(f[f != 0])))
        if (np.abs(widths - width) <= _FLAT * (np.abs(f) + size)).all():
            tolerance = min(max(EQUAL_WITHIN, _ATTAINABLE * size), EQUAL_WITHIN * size)
            if abs(width) <= tolerance / 100:
                bands.append(Band(upper, lower, scale, 0.0, tolerance))
            elif 0 < width < _THIN * size:
                bands.append(Band(upper, lower, scale, width, 0.0))
    return bands


def always_active(
    matrix: Floats, sides: Floats, equalities: Floats, totals: Floats, space: Space
) -> NDArray[np.bool_]:
    """Return which rows of `matrix` @ x ≤ `sides` have no slack at any point that meets all rows.

    One linear program shows that all have slack, as is usual. Otherwise each row gets its own.
    """

    def on_cube(rows: Floats, right: Floats) -> tuple[Floats, Floats, NDArray[np.bool_]]:
        scaled = rows * (space.high - space.low)
        sizes = np.abs(scaled).sum(axis=1)
        kept = sizes > 0
        room = right - rows @ space.low
        return scaled[kept] / sizes[kept, None], room[kept] / sizes[kept], kept

    (a, b, varies), (e, t, _) = on_cube(matrix, sides), on_cube(equalities, totals)

    def lack_slack(chosen: Floats) -> bool:
        found = linprog(
            np.append(np.zeros(a.shape[1]), -1.0),
            np.column_stack([a, chosen]),
            b,
            np.column_stack([e, np.zeros(len(e))]),
            t,
            bounds=[(None, None)] * a.shape[1] + [(None, 1)],
        )
        return bool(found.success and abs(found.fun) < _FLAT)

    active = np.zeros(len(matrix), bool)
    if len(a) and lack_slack(np.ones(len(a))):
        active[varies] = [lack_slack(alone) for alone in np.eye(len(a))]
    # On a log scale, a sliver of the range can be many decades.
    if matrix[active][:, space.is_log].any():
        active &= not (probes(space) @ matrix[active].T < sides[active]).all(axis=1).any()
    return active
