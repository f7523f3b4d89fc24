"""The covariance of a least squares fit, from a Jacobian that is itself only known so well."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from workbench.core.jit import Floats

_SIGNIFICANT = 3.0  # times its own error: a smaller slope may be none at all
_WIDEST = 5.0  # ranges of the parameters. A larger standard error is reported as infinite.
# Shares of the steepest slope: a fit with less scatter is exact, and then a smaller slope is flat.
_EXACT, _FLAT = 1e-7, 1e-4
_INVOLVED = 3e-3  # the least part that a parameter has in a direction


class Covariance(NamedTuple):
    """The covariance of p parameters whose ranges are 1."""

    root: Floats  # (p, k), whose product with its transpose covers the directions that are fixed
    undetermined: NDArray[np.bool_]  # which parameters the data leave free
    ridges: list[Floats]  # for each group of those, the directions (p, n) along which it is free
    unmeasured: NDArray[np.bool_]  # for which the Jacobian is too poor to tell
    error: float  # of the standard errors, as a share of them


def covariance_of(jacobian: Floats, errors: Floats, scatter: float, basis: Floats) -> Covariance:
    """Return a fit's covariance. `errors` (p, p) is the expected DᵀD for the `jacobian`'s error D.

    `scatter` is the standard deviation of one residual. The parameters may only move along the
    orthonormal columns of `basis`.
    """
    size = basis.shape[1]
    triangle = np.linalg.qr(np.vstack([jacobian @ basis, np.zeros((size, size))]), mode="r")
    _, slopes, directions = np.linalg.svd(triangle)
    directions, steepest = basis @ directions.T, slopes.max(initial=0.0)
    doubts = np.sqrt(np.einsum("ij,ij->j", directions, errors @ directions).clip(0))
    is_fixed = slopes > np.maximum(_SIGNIFICANT * doubts, max(scatter / _WIDEST, 1e-11 * steepest))
    flat = 2 * scatter if scatter > _EXACT * steepest else _FLAT * steepest
    is_free = ~is_fixed & (slopes + _SIGNIFICANT * doubts <= flat)
    is_free[len(jacobian) :] = True
    is_fixed &= ~is_free
    whitening = directions[:, is_fixed] / slopes[is_fixed]
    deviations = scatter * np.linalg.norm(whitening, axis=1)

    def involved(columns: Floats) -> NDArray[np.bool_]:
        parts = np.linalg.norm(columns, axis=1)
        return parts > np.clip(deviations / 2, _INVOLVED, 0.5 / np.sqrt(max(size, 1)))

    free = directions[:, is_free]
    undetermined = involved(free)
    return Covariance(
        scatter * whitening,
        undetermined,
        _groups(free * undetermined[:, None]),
        involved(directions[:, ~is_fixed & ~is_free]) & ~undetermined,
        float(np.sqrt(np.linalg.eigvalsh(whitening.T @ errors @ whitening).max(initial=0.0))),
    )


def _groups(free: Floats) -> list[Floats]:
    """Split the directions among sets of parameters that can move apart from each other."""
    projector = free @ free.T
    count, labels = connected_components(np.abs(projector) > _INVOLVED)
    groups = []
    for members in labels == np.arange(count)[:, None]:
        shares, directions = np.linalg.eigh(projector * np.outer(members, members))
        if (shares > 0.5).any():
            groups.append(directions[:, shares > 0.5] * members[:, None])
    return groups
