"""The errors of a least squares fit whose neighbouring residuals are correlated.

Along each series, the measurements' errors are a first-order autoregressive process in continuous
time, beside a share of independent noise. Its memory and that share are weighed by their restricted
likelihood (Patterson & Thompson 1971), which allows for what the fit has taken out of the residuals.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded, lapack, orth
from scipy.special import softmax

from workbench.core.jit import Floats, Indices
from workbench.study.problem.misfit import Misfit

# The memories that are weighed: from so many typical steps to so many lengths of the series, in
# this ratio. A power of 1 in their prior would make all correlations of neighbours equally likely.
_SHORTEST, _LONGEST, _RATIO, _PRIOR_POWER = 0.25, 2.0, 1.3, 0.75
# The variances of independent noise, as multiples of the process's in a step, with their chances.
_NOISES = {1e-6: 0.79} | dict.fromkeys([0.2, 0.5, 1.2, 3, 8, 20, 60], 0.03)
_LEAST_FREEDOM = 20  # that each series needs for a process of its own


class TimeSeries(NamedTuple):
    """The residuals of one quantity."""

    places: Indices  # in the function's vector, gaps included
    rows: Indices  # among the residuals, in the order in which they were measured
    steps: Floats  # from the one before, in typical steps. It is infinite at the start of a series.


def time_series(misfit: Misfit, residuals: Floats, size: int) -> list[TimeSeries]:
    """Return each quantity's residuals, by their index if that explains them better than their order.

    It may not: the index of a table that was sorted holds only the rows' former places.
    """
    used, found = misfit.used(size), []
    for places in misfit.places(size).values():
        is_used = np.isin(places, used)
        rows, at = np.searchsorted(used, places[is_used]), np.flatnonzero(is_used) * 1.0
        labels = at if misfit.at is None else misfit.at[places[is_used]]
        if np.isfinite(labels).all() and np.diff(labels).any():
            order = labels.argsort(kind="stable")
            by_label, as_given = (np.sum(np.diff(residuals[r]) ** 2) for r in (rows[order], rows))
            if by_label <= as_given or (np.diff(labels) <= 0).all():
                rows, at = rows[order], labels[order]
        steps = np.diff(at)
        typical = np.median(steps[steps > 0]) if steps.any() else 1.0
        found += [TimeSeries(places, rows, np.append(np.inf, steps / typical))] * bool(rows.size)
    return found


def projected_covariance(
    basis: Floats, residuals: Floats, series: list[TimeSeries], is_absolute: bool
) -> tuple[Floats, list[float]]:
    """Return UᵀCU for the `basis` U (m, k) and the errors' covariance C, and each series' variance.

    Series that are too short for a process of their own all follow the same one.
    """
    is_pooled = min(each.rows.size for each in series) < basis.shape[1] + _LEAST_FREEDOM
    pooled = TimeSeries(*map(np.concatenate, zip(*series, strict=True)))
    parts = [
        _expected(basis[rows], residuals[rows], steps, is_absolute)
        for _, rows, steps in ([pooled] if is_pooled else series)
    ]
    products, variances = zip(*parts, strict=True)
    return np.sum(products, axis=0), list(variances) * (len(series) if is_pooled else 1)


def _expected(
    basis: Floats, residuals: Floats, steps: Floats, is_absolute: bool
) -> tuple[Floats, float]:
    """Return UᵀCU for one process, by the posterior mean of its root, and the likeliest variance."""
    columns = np.column_stack([orth(basis, 1e-8), residuals])
    freedom, gram = residuals.size - columns.shape[1] + 1, basis.T @ basis
    span = max(steps[np.isfinite(steps)].sum() / np.isinf(steps).sum(), 1.0)
    logs, variances, products = [], [], []
    for memory in np.exp(np.arange(*np.log([_SHORTEST, _LONGEST * span, _RATIO]))):
        # With A, which takes from each error its part of the last, A C Aᵀ is tridiagonal.
        kept = np.exp(-steps / memory)
        following = np.append(-kept[1:], 0)
        innovations = columns - kept[:, None] * np.roll(columns, 1, axis=0)
        summed = _solved(np.array([np.ones(kept.size), following]), basis, "T")
        remembered = summed.T * (1 - kept**2) @ summed
        for noise, chance in _NOISES.items():
            white = 1 - 1 / (1 - noise * np.expm1(-2 / memory))  # its share of the variance
            bands = [1 + (2 * white - 1) * kept**2, white * following]
            factor = cholesky_banded(bands, lower=True)
            whitened = _solved(factor, innovations, "N")
            *lengths, rest = np.abs(np.diagonal(np.linalg.qr(whitened, mode="r"))) + 1e-150
            misfit = rest**2 / 2 if is_absolute else freedom * np.log(rest)
            prior = np.log(chance) - _PRIOR_POWER * np.log1p(memory)
            logs.append(prior - np.log(factor[0]).sum() - np.log(lengths).sum() - misfit)
            variances.append(1.0 if is_absolute else rest**2 / max(freedom - 2, 1))
            products.append((1 - white) * remembered + white * gram)
    # A mean of variances would be ruled by the unlikely memories that are as long as the series.
    weights, (squares, axes) = softmax(logs) * np.sqrt(variances), np.linalg.eigh(products)
    root = np.einsum("g,gik,gk,gjk->ij", weights, axes, np.sqrt(squares.clip(0)), axes)
    return root @ root, variances[int(np.argmax(logs))]


def _solved(bands: Floats, right: Floats, transposed: str) -> Floats:
    """Solve a lower bidiagonal system, or its transpose for "T"."""
    return lapack.dtbtrs(bands, right, uplo="L", trans=transposed)[0]
