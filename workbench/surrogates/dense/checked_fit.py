"""A solved system that is known to meet its data, and the errors for one that cannot."""

import warnings
from typing import NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning

from workbench.core.expansion import Expansion
from workbench.core.jit import Floats, Indices
from workbench.support.arguments import name_rows
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.inputs import first_occurrences
from workbench.surrogates.dense.system import EPSILON, System

# How far, as a share of the range of y, a fit may miss its own equations.
MISS_TO_WARN = 1e-6
MISS_TO_REFUSE = 1e-2


class CheckedFit(NamedTuple):
    system: System
    values: Floats  # (n, k), at the system's points
    expansion: Expansion
    centre_of_row: Indices  # repeated rows share a centre
    warned: bool


def merge_repeats(points: Floats, values: Floats, smoothing: Floats) -> tuple[Indices, Indices]:
    """Return the rows that become centres, and each row's centre. Smoothed rows may repeat."""
    first, exact = np.arange(len(points)), np.flatnonzero(smoothing == 0)
    first[exact] = exact[first_occurrences(points[exact])]
    conflicts = np.flatnonzero(differ(values, values[first], values))
    if conflicts.size:
        raise conflict(np.flatnonzero(first == first[conflicts[0]]).tolist())
    kept, centre_of_row = np.unique(first, return_inverse=True)
    return kept, centre_of_row


def differ(a: Floats, b: Floats, values: Floats) -> np.ndarray:
    return np.any(np.abs(a - b) > 16 * EPSILON * np.abs(values).max(axis=0), axis=-1)


def conflict(rows: list[int]) -> FitError:
    return FitError(
        f"A repeated point has different values, in {name_rows(rows)}, and no interpolant can take "
        "them all. Average them, or set smoothing above 0."
    )


def spread_of(values: Floats) -> Floats:
    """Return each output's range, or a little of its size where it is constant."""
    return np.ptp(values, axis=0) + 1e-6 * np.abs(values).max(axis=0) + np.finfo(float).tiny


def solve_checked(
    system: System, values: Floats, centre_of_row: Indices, warned: bool
) -> CheckedFit:
    """Solve the system for the `values`, and warn or raise if the model misses them."""
    expansion = system.solve(values)
    fit, weights = CheckedFit(system, values, expansion, centre_of_row, warned), expansion.weights
    size = spread_of(values)
    # Evaluating at every point costs as much as the update, so first try a bound on the error.
    bound = (8 * EPSILON * system.magnitude + system.nugget) * np.abs(weights).sum(axis=0)
    if not (bound <= MISS_TO_WARN * size).all():
        fitted = expansion.values(system.points) + system.smoothing[:, None] * weights
        miss = np.nan_to_num((np.abs(fitted - values) / size).max(axis=1), nan=np.inf)
        if miss.max() > MISS_TO_REFUSE:
            raise FitError(_explain_miss(fit, miss.max()))
        if miss.max() > MISS_TO_WARN and not warned:
            warnings.warn(_explain_miss(fit, miss.max()), LinAlgWarning, stacklevel=3)
            return fit._replace(warned=True)
    return fit


def _explain_miss(fit: CheckedFit, miss: float) -> str:
    system = fit.system
    # Two points that the kernel cannot tell apart get huge weights of opposite signs.
    heaviest = np.abs(fit.expansion.weights).max(axis=1).argmax()
    gaps = np.linalg.norm(system.centres - system.centres[heaviest], axis=1)
    gaps[heaviest] = np.inf
    pair = sorted(int(np.argmax(fit.centre_of_row == i)) for i in (heaviest, gaps.argmin()))
    if not system.definite:
        remedy = f"Give this kernel a tail of degree {system.kernel.least_degree}"
    elif system.kernel.has_shape:
        remedy = "Merge such points, raise epsilon"
    else:
        remedy = "Merge such points, rescale the columns of X to like ranges"
    return (
        f"The system is ill-conditioned, and the fit misses its data by up to {miss:.1e} of the "
        f"range of y. Points such as {name_rows(pair)} are too close for this kernel and their "
        f"values. {remedy}, or set smoothing above 0."
    )
