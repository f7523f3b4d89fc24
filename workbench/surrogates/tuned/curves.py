"""Many outputs that form a curve, as a few principal components (Higdon et al. 2008)."""

from typing import NamedTuple, Self

import numpy as np

from workbench.core.jit import Floats

_LEAST_POINTS, _LEAST_STRETCH, _MOST_COMPONENTS, _FOLDS = 20, 8, 40, 10
_ALIKE = 0.9  # neighbours differ by less than this share of how the larger one varies
# Shares of a variance: what further components may leave beside the error, and what is no skill.
_NEGLIGIBLE, _UNPREDICTED = 0.03, 0.9


class Curve(NamedTuple):
    """A curve of K points is centre + scores @ shapes, with k scores."""

    centre: Floats  # (K,)
    units: Floats  # (K,), in which the shapes are orthonormal
    shapes: Floats  # (k, K)

    @classmethod
    def of(cls, values: Floats) -> Self | None:
        """Return the components of `values` (n, K), or None unless neighbours vary alike."""
        centre = values[0] + (values - values[0]).mean(axis=0)
        spread = (values - centre).std(axis=0)
        larger = np.maximum(spread[1:], spread[:-1])
        is_alike = np.diff(values - centre).std(axis=0) < _ALIKE * larger
        if len(spread) < _LEAST_POINTS or 2 * is_alike.sum() <= np.count_nonzero(larger):
            return None
        # Curves that are joined end to end, such as lift and drag, each count in their own units.
        stretches = np.split(spread, np.flatnonzero(~is_alike) + 1)
        sizes = [(each if len(each) >= _LEAST_STRETCH else spread).max() for each in stretches]
        units = np.repeat(sizes, [len(each) for each in stretches])
        _, singular, modes = np.linalg.svd((values - centre) / units, full_matrices=False)
        shapes = modes[singular > 1e-9 * singular[0]][:_MOST_COMPONENTS] * units * (spread > 0)
        return cls(centre, units, shapes)

    def scores(self, changes: Floats) -> Floats:
        """Return the scores (..., k) of `changes` (..., K) from the centre."""
        return changes / self.units @ (self.shapes / self.units).T

    def is_enough(self, values: Floats, residuals: list[Floats]) -> bool:
        """Return whether components beyond those with these left-out `residuals` are of no use."""
        variances, count = self.scores(values - self.centre).var(axis=0), len(residuals)
        errors = np.array([np.nanmean(each**2) for each in residuals])
        is_noise = count >= 3 and (errors > _UNPREDICTED * variances[:count])[-3:].all()
        return bool(is_noise or variances[count:].sum() < _NEGLIGIBLE * errors.sum())

    def left_over(self, values: Floats) -> Floats:
        """Return the part of each row of `values` that as many components of other rows miss."""
        left, singular, modes = np.linalg.svd((values - self.centre) / self.units, False)
        rows, folds = left * singular, np.arange(len(values)) % _FOLDS
        for held in (folds == fold for fold in np.unique(folds)):
            others = (left * singular)[~held]
            count = min(len(self.shapes), len(others))
            basis = np.linalg.eigh(others.T @ others)[1][:, -count:]
            rows[held] -= rows[held] @ basis @ basis.T
        return rows @ modes * self.units * (np.ptp(values, axis=0) > 0)
