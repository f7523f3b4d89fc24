"""The bookkeeping of a proposer that evaluates a design, then one chosen point after another."""

from abc import abstractmethod

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.designs import farthest_point, symmetric_latin_hypercube
from workbench.optimizers.protocol import Proposal, Proposer, Setting

# A point nearer than this to an earlier one teaches nothing, and makes equation 4 singular.
LEAST_DISTANCE = 1e-6


class SequentialSearch(Proposer):
    """`points` and `values` are the evaluations since the last restart. A failure is infinite.

    `all_points` and `all_values` are those of all restarts.
    """

    points: Floats
    values: Floats

    def __init__(self, setting: Setting) -> None:
        self.dimension, self.rng = setting.dimension, setting.rng
        self.asked = np.empty((0, self.dimension))
        self.all_points, self.all_values = np.empty((0, self.dimension)), np.empty(0)
        self._pending: dict[bytes, tuple[int, Proposal]] = {}
        self._restarts = 0
        self._begin(symmetric_latin_hypercube(self.dimension, setting.design_rng), "design")

    @abstractmethod
    def choose(self) -> Proposal | None:
        """The method's next point. None, or a `LinAlgError`, asks for a space-filling one."""

    def observe(self, step: str, improved: bool) -> None:
        """Hears how each point of the current restart turned out."""

    def restart(self, design: Floats) -> None:
        """Forget `points` and `values`, and begin again with these points."""
        self._restarts += 1
        self._begin(design, "restart")

    def next_of_design(self) -> Proposal:
        return self._queue.pop(0)

    @property
    def best_point(self) -> Floats:
        return self.points[self.values.argmin()]

    @property
    def pending(self) -> Floats:
        points = [proposal.point for _, proposal in self._pending.values()]
        return np.reshape(points, (-1, self.dimension))

    def is_new(self, point: Floats, distance: float = LEAST_DISTANCE) -> bool:
        offsets = self.asked - point
        return bool((np.einsum("ij,ij->i", offsets, offsets) > distance**2).all())

    def ask(self) -> Proposal:
        proposal = self.next_of_design() if self._queue else self._choose_or_fill()
        proposal = Proposal(proposal.point.copy(), proposal.step)  # lets go of the candidates
        self.asked = np.concatenate([self.asked, proposal.point[None]])
        self._pending[proposal.point.tobytes()] = (self._restarts, proposal)
        return proposal

    def tell(self, point: Floats, value: float) -> None:
        restart, proposal = self._pending.pop(point.tobytes())
        self.all_points = np.concatenate([self.all_points, point[None]])
        self.all_values = np.append(self.all_values, value)
        if restart != self._restarts:
            return
        improved = bool(value < self.values.min(initial=np.inf))
        self.points = np.concatenate([self.points, point[None]])
        self.values = np.append(self.values, value)
        self.observe(proposal.step, improved)

    def _begin(self, design: Floats, step: str) -> None:
        self._queue = [Proposal(point, step) for point in design]
        self.points, self.values = np.empty((0, self.dimension)), np.empty(0)

    def _choose_or_fill(self) -> Proposal:
        informed = np.count_nonzero(self.values < np.inf) > self.dimension
        try:
            proposal = self.choose() if informed else None
        except np.linalg.LinAlgError:
            proposal = None
        return proposal or Proposal(farthest_point(self.asked, self.rng), "fill")
