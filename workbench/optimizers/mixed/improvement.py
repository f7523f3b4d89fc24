"""The point of the whole domain with the greatest expected improvement.

It is weighted by the probabilities of feasibility and success (Schonlau et al. 1998), and taken in
logarithms, which do not vanish far from the best point (Ament et al. 2023). A pending point counts as
if it had its predicted value (Ginsbourger et al. 2010).
"""

import math

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import erfcx, log_ndtr, ndtr

from workbench.core.jit import Floats
from workbench.optimizers.auto.archive import Archive
from workbench.optimizers.domain.domain import Fixed
from workbench.optimizers.mixed.candidates import Score, ranked_candidates
from workbench.optimizers.mixed.global_models import GlobalModels
from workbench.optimizers.mixed.variables import fine_axes, model_inputs
from workbench.surrogates.dense.factors import Breakdown
from workbench.surrogates.tuned.gaussian_process import Process

_LEAST_SUCCESSES = 3  # two values say nothing of a variance beside a slope
_LEADERS = 3  # the best rows, around which the search begins
# In the logarithm of the improvement: the price of each variable that differs from a leader's, in
# full from so many rows on, and the price of a fine variable at its bound, where the deviation peaks.
_CHANGE_PRICE, _FULL_PRICE_ROWS, _BOUND_PRICE = 2.0, 50, 0.7
_OPTIMISM = 0.6  # of the deviations: a few dozen runs cannot afford to look everywhere
_SAFE = -0.4  # the failure model's mean, for a chance of 30%
_FAILURE_PRICE = 1e9  # so that a risky point comes after all others
_BESIDE = 0.05  # of a side. So near to a failure, the edge is left to a descent.
_NEAR = 0.25  # of a side: a number that moves so far counts as changed
_LEAST_DEVIATION = 1e-12  # of outputs whose size is about 1


def log_expected_improvement(gains: Floats, deviations: Floats) -> Floats:
    """log E max(Y, 0) for a normal Y whose mean is `gains`."""
    z = gains / deviations
    above, below = np.maximum(z, -1), np.clip(z, -1e4, -1)
    direct = np.log(np.exp(-(above**2) / 2) / math.sqrt(2 * math.pi) + above * ndtr(above))
    # Far below zero those two terms cancel, so the density is taken out of both.
    rest = np.log1p(below * math.sqrt(math.pi / 2) * erfcx(-below / math.sqrt(2)))
    tail = rest - z**2 / 2 - math.log(2 * math.pi) / 2
    return np.log(deviations) + np.where(z > -1, direct, tail)


class ExpectedImprovement:
    """Chooses points by global models of an archive, on any domain.

    If `is_local`, it prefers points that differ from one of the best in few variables.
    """

    def __init__(self, archive: Archive, may_repeat: bool = True, is_local: bool = False) -> None:
        self._archive, self.models = archive, GlobalModels(archive)
        self._may_repeat, self._is_local = may_repeat, is_local

    @property
    def is_ready(self) -> bool:
        """Whether there are enough successes for a model."""
        return int(np.count_nonzero(self._archive.values < np.inf)) >= _LEAST_SUCCESSES

    def best_point(self, fixed: Fixed | None = None) -> Floats | None:
        """A new, allowed point that equals `fixed` on each axis where that is not NaN.

        None if there is no model yet, or if no new point was found.
        """
        archive, setting = self._archive, self._archive.setting
        if not self.is_ready:
            return None
        try:
            improvement = self.score()
        except Breakdown:
            return None
        rows = self.models.ranked()[:_LEADERS]
        leaders = self.models.inputs(rows)
        weight = self._is_local * _CHANGE_PRICE * min(len(archive) / _FULL_PRICE_ROWS, 1)
        is_fine = fine_axes(setting.domain)

        def score(points: Floats) -> Floats:
            inputs, count = model_inputs(setting.domain, points), setting.domain.numeric.size
            offsets = inputs[:, None] - leaders
            changes = np.log2(1 + (offsets[..., :count] / _NEAR) ** 2).sum(axis=2)
            changes += np.count_nonzero(offsets[..., count:], axis=2)
            at_bounds = (2 * inputs[:, :count]) ** 8 @ is_fine
            return improvement(points) - weight * changes.min(axis=1) - _BOUND_PRICE * at_bounds

        domain = setting.domain.given(fixed)
        return self.first_new(ranked_candidates(domain, score, archive.points[rows], setting.rng))

    def first_new(self, points: Floats) -> Floats | None:
        """The first of these points that may be proposed."""
        new = filter(self._archive.is_new, points)
        if self._archive.setting.noisy and not self._may_repeat:
            taken = self._archive.taken
            new = filter(lambda point: (taken != point).any(axis=1).all(), new)
        return next(new, None)

    def score(self) -> Score:
        """The logarithm of the weighted expected improvement, as a function of points (q, d)."""
        archive, models = self._archive, self.models
        domain = archive.setting.domain
        models.fit()
        pending, failed = model_inputs(domain, archive.pending), models.inputs(models.failed_rows)
        objective, best = models.objective, self._incumbent(pending)
        # A failed point has been looked at, and has brought no gain.
        floor = min(best, objective.values.max())
        believed = np.append(
            objective.posterior(pending)[0], np.maximum(objective.posterior(failed)[0], floor)
        )
        objective = objective.given(np.vstack([pending, failed]), believed)
        limits = [
            process.given(pending, process.posterior(pending)[0])
            for process in models.constraints + ([models.failure] if models.failure else [])
        ]

        def score(points: Floats) -> Floats:
            inputs, total = model_inputs(domain, points), np.zeros(len(points))
            for process in limits:
                means, deviations = process.posterior(inputs)
                total += log_ndtr(-means / (np.hypot(deviations, process.noise) + _LEAST_DEVIATION))
            if models.failure:  # once little is left to gain, any small chance would outweigh it
                to_failure, to_success = (
                    cdist(points, archive.points[rows]).min(axis=1)
                    for rows in (models.failed_rows, models.rows)
                )
                is_risky = (means > _SAFE) & (to_failure < 2 * to_success)
                total -= _FAILURE_PRICE * (is_risky | (to_failure < _BESIDE))
            if best == np.inf:
                return total
            means, deviations = objective.posterior(inputs)
            deviations += _LEAST_DEVIATION
            observed = np.hypot(deviations, objective.noise)
            # 1 - noise/observed: one more replicate teaches little (Huang et al. 2006).
            total += np.log(deviations**2 / (observed * (observed + objective.noise)))
            return total + log_expected_improvement(best - means, _OPTIMISM * deviations)

        return score

    def _incumbent(self, pending: Floats) -> float:
        """The lowest feasible value, seen or expected of a pending point. Infinite if there is none."""
        archive, models = self._archive, self.models
        objective: Process = models.objective
        expected = objective.posterior(pending)[0]
        for process in models.constraints:
            expected[process.posterior(pending)[0] > 0] = np.inf
        smoothed = objective.values - objective.nugget * objective.weights
        feasible = np.minimum(models.estimates, smoothed)[archive.violations[models.rows] == 0]
        return float(np.append(feasible, expected).min(initial=np.inf))
