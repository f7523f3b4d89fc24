"""Bayesian optimization: a balanced design, and then the greatest expected improvement."""

import numpy as np

from workbench.core.jit import Floats
from workbench.core.threads import blas_threads_for
from workbench.optimizers.auto.archive import Archive
from workbench.optimizers.designs import design_size, farthest_point
from workbench.optimizers.domain.domain import Domain, Fixed
from workbench.optimizers.mixed.improvement import ExpectedImprovement
from workbench.optimizers.mixed.variables import coincidences, model_inputs
from workbench.optimizers.protocol import NO_LIMITS, Proposal, Proposer, Setting

_DESIGN_SIZE = 5  # the prior makes a model of so few useful
_DESIGN_WIDTH = 0.3
_MOST_COMPARED = 200  # of the latest points, with which a point of the design should not coincide


class Bayesian(Proposer):
    """A balanced design, and then the greatest expected improvement of one Gaussian process.

    It suits few runs in batches, and gives no high precision. `workbench suggest` uses it.

    Parameters
    ----------
    replicates
        Whether it may repeat a point, under noise.
    """

    def __init__(self, setting: Setting, *, replicates: bool = True) -> None:
        self._setting, self._archive = setting, Archive(setting)
        variables = setting.domain.numeric.size + len(setting.domain.categories)
        self._design_size = min(design_size(variables), _DESIGN_SIZE)
        self._may_repeat = setting.noisy and replicates
        self._improvement = ExpectedImprovement(self._archive, self._may_repeat, is_local=True)

    def ask(self) -> Proposal:
        return self._propose(None)

    def ask_fixed(self, fixed: Fixed) -> Proposal:
        return self._propose(fixed)

    def adopt(self, point: Floats) -> None:
        self._archive.add_pending(point, "given", None)

    def withdraw(self, point: Floats) -> None:
        self._archive.remove_pending(point)

    def tell(self, point: Floats, value: float, limits: Floats = NO_LIMITS) -> None:
        self._archive.remove_pending(point)
        self._archive.record(point, value, limits)

    def _propose(self, fixed: Fixed | None) -> Proposal:
        archive, domain = self._archive, self._setting.domain.given(fixed)
        with blas_threads_for(0):
            if self._needs_design:
                point, step = self._design_point(domain), "design"
            else:
                point, step = self._improvement.best_point(fixed), "global"
        if point is None:
            point = farthest_point(archive.taken, domain, self._setting.rng, self._may_repeat)
            step = "fill"
        archive.add_pending(point := point.copy(), step, None)
        return Proposal(point, step)

    @property
    def _needs_design(self) -> bool:
        archive = self._archive
        count = len(archive) + len(archive.pending_trials)
        return count < self._design_size or not self._improvement.is_ready

    def _design_point(self, domain: Domain) -> Floats | None:
        """It repeats as few levels, and pairs of levels, as it can: the J₂ criterion of Xu (2002)."""
        whole, rng = self._setting.domain, self._setting.rng
        taken = model_inputs(whole, self._archive.taken[-_MOST_COMPARED:])
        if not len(taken):
            middle = domain.sample(rng, 1)[0]
            middle[domain.numeric] = 0.5
            return domain.nearest(middle)

        def balance(points: Floats) -> Floats:
            shared = coincidences(model_inputs(whole, points), taken, _DESIGN_WIDTH)
            return -np.sum(shared**2, axis=1)

        points = domain.sample(rng, 400)
        return self._improvement.first_new(points[np.argsort(-balance(points), kind="stable")])
