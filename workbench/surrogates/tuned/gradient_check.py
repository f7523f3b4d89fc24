"""Find the gradients that disagree with the values.

A process of both takes wrong slopes for noise, or bends to meet them and then finds the values
unlikely. So slopes are judged by how likely they make the values.
"""

from typing import Any, cast

import numpy as np

from workbench.core.jit import Floats
from workbench.surrogates.tuned.evidence import Evidence, unit_of
from workbench.surrogates.tuned.informed import with_slopes
from workbench.surrogates.tuned.informed_process import InformedProcess
from workbench.surrogates.tuned.tuning import subset, tune_quickly

_MOST_KERNELS = 1000
_CHANCE = 3.0  # in log-likelihood, and a half more for each axis
# Misfits: of an axis, as a share of its slopes and of the largest axis's; of a row, in usual gradients.
_WRONG_AXIS, _NEGLIGIBLE, _WRONG_ROW = 0.5, 0.05, 1.5
_GOOD = 0.25  # a leave-one-out error, in deviations, at which the values alone tell the slopes


def disagreeing(evidence: Evidence, slopes: Floats) -> tuple[list[int], list[int]]:
    """Return the rows, and the axes, whose `slopes` (n, d) are wrong. Many rows are sampled."""
    rows = subset(with_slopes(evidence, slopes), _MOST_KERNELS)
    slopes, evidence = slopes[rows] / unit_of(evidence.values[rows]), evidence.at(rows).scaled()
    wrong_rows, wrong_axes, plain = list[int](), list[int](), tune_quickly(evidence)
    expected, chance = plain.gradient(evidence.points), _CHANCE + slopes.shape[1] / 2
    while np.isfinite(slopes).any():
        joint = _joint(evidence, slopes)
        if (row := _wrong_row(joint, evidence, slopes, 2 * chance)) is not None:
            wrong_rows.append(int(rows[row]))
            slopes[row] = np.nan
            continue
        blamed = _unlike(slopes, joint.gradient(evidence.points))
        # Once some slopes have proved wrong, the others get no benefit of the doubt.
        if not blamed.any() and joint.cost_given_rises() < plain.cost() + chance * (not wrong_axes):
            return sorted(wrong_rows), sorted(wrong_axes)
        if not blamed.any() or plain.loo_residuals.std() < _GOOD * evidence.values.std():
            blamed = _unlike(slopes, expected)  # the joint process may blame the innocent
        # The worst go first, since they may have spoiled the fit to the others.
        apart = _sizes(slopes - expected, 0) * (blamed if blamed.any() else 1)
        worst = (apart >= apart.max() / 3) & np.isfinite(slopes).any(axis=0)
        wrong_axes += np.flatnonzero(worst).tolist()
        slopes[:, worst] = np.nan
    return ([], sorted(wrong_axes)) if wrong_axes else (sorted(wrong_rows), [])


def _joint(evidence: Evidence, slopes: Floats) -> InformedProcess:
    return cast(InformedProcess, tune_quickly(with_slopes(evidence, slopes)))


def _wrong_row(
    joint: InformedProcess, evidence: Evidence, slopes: Floats, gain: float
) -> int | None:
    """Return the row whose slopes the others predict worst, if all gain from leaving them out."""
    misses, given = _sizes(joint.left_out_slopes(), 1), np.isfinite(slopes).any(axis=1)
    row, fewer = int(misses.argmax()), slopes.copy()
    fewer[row] = np.nan
    if misses[row] <= _WRONG_ROW * np.median(_sizes(slopes[given], 1)) or given.sum() < 3:
        return None
    others = _joint(evidence, fewer)
    # A sharp feature makes its row's value stand out as much as its slopes. An error does not.
    of_slopes = _sizes(slopes - others.gradient(evidence.points), 1)[row]
    of_values = np.abs(others.loo_residuals)
    usual = np.median(_sizes(others.left_out_slopes()[given], 1)), np.median(of_values)
    stands_out = of_slopes * usual[1] > 3 * usual[0] * max(of_values[row], usual[1])
    is_likelier = others.cost_given_rises() + gain < joint.cost_given_rises()
    return row if stands_out and is_likelier else None


def _unlike(slopes: Floats, expected: Floats) -> Any:
    """Return, for each axis, whether the `slopes` are far from the `expected` ones."""
    least = np.maximum(_WRONG_AXIS * _sizes(slopes, 0), _NEGLIGIBLE * _sizes(expected, 0).max())
    return _sizes(slopes - expected, 0) > least


def _sizes(array: Floats, axis: int) -> Floats:
    """Return the root mean square of the entries that are not NaN, or 0."""
    return np.sqrt(np.nansum(array**2, axis) / np.maximum(np.isfinite(array).sum(axis), 1))
