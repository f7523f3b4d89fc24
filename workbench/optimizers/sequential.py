"""The bookkeeping of a proposer that evaluates a design, then one chosen point after another."""

from abc import abstractmethod

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.designs import farthest_point, symmetric_latin_hypercube
from workbench.optimizers.domain.domain import Fixed
from workbench.optimizers.feasibility import ranking
from workbench.optimizers.protocol import NO_LIMITS, Proposal, Proposer, Setting

# A point nearer than this to an earlier one teaches nothing, and makes equation 4 singular.
LEAST_DISTANCE = 1e-6
# Points from elsewhere may crowd far more tightly than these methods' own, so they are thinned.
_LEAST_ADOPTED_DISTANCE = 1e-4


class SequentialSearch(Proposer):
    """A search whose `points`, `values` and `limits` date from its last restart. A failure is infinite.

    `all_points` and `all_values` are those of all restarts.
    """

    points: Floats
    values: Floats
    limits: Floats

    def __init__(self, setting: Setting) -> None:
        self.dimension, self.rng = setting.dimension, setting.rng
        self.domain, self.noisy, self.setting = setting.domain, setting.noisy, setting
        self.asked = np.empty((0, self.dimension))
        self.all_points, self.all_values = np.empty((0, self.dimension)), np.empty(0)
        self._pending: list[tuple[int, Proposal]] = []  # each with its restart
        self._restarts = self._iteration = 0
        self.fixed: Fixed | None = None  # what is given, while a point is chosen
        self._begin(symmetric_latin_hypercube(self.dimension, setting.design_rng), "design")

    @abstractmethod
    def choose(self) -> Proposal | None:
        """Return the method's next point. None, or a `LinAlgError`, asks for a space-filling one."""

    def adapt(self, step: str, improved: bool) -> None:
        """Hear how each point of the current restart turned out."""

    def restart(self, design: Floats) -> None:
        """Forget `points` and `values`, and begin again with these points."""
        self._restarts += 1
        self._begin(design, "restart")

    def next_of_design(self) -> Proposal:
        point, step = self._queue.pop(0)
        snapped = self.domain.given(self.fixed).snap(point[None])
        usable = self.domain.allows(snapped)[0] and self.is_new(snapped[0])
        return Proposal(snapped[0] if usable else self._fill(), step)

    @property
    def best_point(self) -> Floats:
        return self.points[ranking(self.values, self.limits)[0]]

    @property
    def pending(self) -> Floats:
        points = [proposal.point for _, proposal in self._pending]
        return np.reshape(points, (-1, self.dimension))

    def is_new(self, point: Floats, distance: float = LEAST_DISTANCE) -> bool:
        offsets = self.asked - point
        return bool((np.einsum("ij,ij->i", offsets, offsets) > distance**2).all())

    def ask(self) -> Proposal:
        self.setting.explanation = None
        proposal = self.next_of_design() if self._queue else self._choose_or_fill()
        return self._add_pending(proposal.point.copy(), proposal.step)  # lets the candidates go

    def adopt(self, point: Floats) -> None:
        informative = self.noisy or self.is_new(point, _LEAST_ADOPTED_DISTANCE)
        self._add_pending(point, "given" if informative else "redundant")
        if informative:
            del self._queue[-1:]

    def withdraw(self, point: Floats) -> None:
        self._remove_pending(point)

    def tell(self, point: Floats, value: float, limits: Floats = NO_LIMITS) -> None:
        restart, proposal = self._remove_pending(point)
        if proposal.step == "redundant":
            return
        self.all_points = np.concatenate([self.all_points, point[None]])
        self.all_values = np.append(self.all_values, value)
        if restart != self._restarts:
            return
        self.points = np.concatenate([self.points, point[None]])
        self.values = np.append(self.values, value)
        self.limits = np.concatenate([self.limits, limits[None]])
        leads = ranking(self.values, self.limits)[0] == len(self.values) - 1
        self.adapt(proposal.step, bool(leads and value < np.inf))

    def _remove_pending(self, point: Floats) -> tuple[int, Proposal]:
        return self._pending.pop(int((self.pending == point).all(axis=1).argmax()))

    def _add_pending(self, point: Floats, step: str) -> Proposal:
        self.asked = np.concatenate([self.asked, point[None]])
        self._pending.append((self._restarts, Proposal(point, step)))
        return self._pending[-1][1]

    def _begin(self, design: Floats, step: str) -> None:
        self._queue = [Proposal(point, step) for point in design]
        self.points, self.values = np.empty((0, self.dimension)), np.empty(0)
        self.limits = np.empty((0, self.setting.n_constraints))

    def _choose_or_fill(self) -> Proposal:
        informed = np.count_nonzero(self.values < np.inf) > self.dimension
        try:
            proposal = self.choose() if informed else None
        except np.linalg.LinAlgError:
            proposal = None
        return proposal or Proposal(self._fill(), "fill")

    def _fill(self) -> Floats:
        domain = self.domain.given(self.fixed)
        return farthest_point(self.asked, domain, self.rng, may_repeat=self.noisy)
