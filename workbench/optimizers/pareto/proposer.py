"""The default method for several objectives."""

import numpy as np

from workbench.core.jit import Floats
from workbench.core.pairs import nearest_distances
from workbench.core.threads import blas_threads_for
from workbench.optimizers.designs import farthest_point, symmetric_latin_hypercube
from workbench.optimizers.domain.domain import Domain, Fixed
from workbench.optimizers.pareto.acquisition import Acquisition
from workbench.optimizers.pareto.candidates import distinct, evolve, jumps
from workbench.optimizers.pareto.ends import EndSearch
from workbench.optimizers.pareto.front import FrontArchive
from workbench.optimizers.protocol import NO_LIMITS, Observation, Proposal, Proposer, Setting
from workbench.surrogates.dense.factors import Breakdown

FRONT, GLOBAL, JUMP = "front", "global", "jump"
# For the other kinds of step: when the first is due, in steps times d + 1; the factor by which the
# wait grows after one that did not pay; and the longest wait.
_GLOBAL_TURN, _JUMP_TURN, _DESCENT_TURN = (0, 1, 6), (3, 2, 20), (6, 4, 60)
_COMPARED = 5  # recent steps along the front, whose median gain another kind of step must beat
_JUMP_OPTIMISM = 3.0  # times the models' deviations, which are too small where they have no data
_LEAST_DISTANCE, _LEAST_JUMP = 1e-8, 0.05
_LATE = 0.8  # of the budget


class Turn:
    """When a kind of step is next due. It waits the longer, the more often it has not paid."""

    def __init__(self, dimension: int, first: int, growth: int, longest: int) -> None:
        self._due, self._growth, self._longest = first * (dimension + 1), growth, longest
        self._wait, self._taken = 2, 0

    def take(self, step: int, is_late: bool) -> bool:
        """If it is due. Late in the run, only while it pays."""
        if is_due := self._due <= step and not (is_late and self._wait > 2):
            self._taken, self._due = step, step + self._wait
        return is_due

    def judge(self, paid: bool) -> None:
        self._wait = 1 if paid else min(self._wait * self._growth + 1, self._longest)
        self._due = self._taken + self._wait


class Pareto(Proposer):
    """Most steps fill in and push the front, by the expected gain in hypervolume.

    Between them, global steps also value what lies beyond its ends, jumps change one variable of a
    good point by much, and descents follow each objective alone.
    """

    def __init__(self, setting: Setting) -> None:
        self._setting, self._archive = setting, FrontArchive(setting)
        self._acquisition = Acquisition(self._archive)
        size, count = setting.dimension, setting.n_objectives
        self._design = [np.full(size, 0.5), *symmetric_latin_hypercube(size, setting.design_rng)]
        self._earlier = np.empty((0, size))
        self._ends: dict[int, EndSearch] = {}
        # A descent's turn goes by the number of its objective.
        self._turns: dict[object, Turn] = {k: Turn(size, *_DESCENT_TURN) for k in range(count)}
        self._turns |= {JUMP: Turn(size, *_JUMP_TURN), GLOBAL: Turn(size, *_GLOBAL_TURN)}
        self._steps = self._last_along_front = 0
        self._gains = [0.0]

    def ask(self) -> Proposal:
        return self._ask(self._setting.domain)

    def ask_fixed(self, fixed: Fixed) -> Proposal:
        return self._ask(self._setting.domain.given(fixed))

    def adopt(self, point: Floats) -> None:
        self._archive.add_pending(point, "given", None)

    def withdraw(self, point: Floats) -> None:
        self._archive.remove_pending(point)

    def tell(self, point: Floats, value: float, limits: Floats = NO_LIMITS) -> None:
        raise TypeError("Several objectives are told through `observe`.")

    def observe(self, point: Floats, observation: Observation) -> None:
        archive = self._archive
        _, step, turn = archive.remove_pending(point)
        row = archive.record_observation(point, observation)
        if observation.value < np.inf:
            self._acquisition.note(row)
        for objective, end in self._ends.items():
            end.tell(row, step if turn == objective else "given")
        if turn is not None:
            self._turns[turn].judge(archive.gain(row) > float(np.median(self._gains)))
        elif step == FRONT:
            self._gains = [*self._gains, archive.gain(row)][-_COMPARED:]

    def _ask(self, domain: Domain) -> Proposal:
        setting, archive = self._setting, self._archive
        proposal, turn = self._of_design(domain), None
        if proposal is None and len(archive.successes) > 2:
            try:
                with blas_threads_for(0):
                    proposal, turn = self._choose(domain)
            except (np.linalg.LinAlgError, Breakdown):
                self._acquisition, self._ends = Acquisition(archive), {}
        if proposal is None:
            point = farthest_point(archive.taken, domain, setting.rng, setting.noisy)
            proposal = Proposal(point, "fill")
        archive.add_pending(point := proposal.point.copy(), proposal.step, turn)
        return Proposal(point, proposal.step)

    def _of_design(self, domain: Domain) -> Proposal | None:
        """Given points count toward the design, which takes no more than a third of the budget."""
        setting, archive = self._setting, self._archive
        count = len(archive) + len(archive.pending_trials)
        if count >= min(len(self._design), max(setting.budget // 3, 4)):
            return None
        point = domain.snap(self._design[count][None])[0]
        if not (domain.allows(point[None])[0] and archive.is_new(point)):
            point = farthest_point(archive.taken, domain, setting.rng, setting.noisy)
        return Proposal(point, "design")

    def _choose(self, domain: Domain) -> tuple[Proposal | None, object]:
        """The point, and whose turn it was."""
        setting, archive = self._setting, self._archive
        self._steps += 1
        has_interior = len(archive.front) > setting.n_objectives
        # What another kind of step finds now could not be followed up.
        is_late = _LATE * setting.budget < len(archive.taken) < setting.budget
        # Steps along the front are the measure of the others, so they get every second turn or more.
        if not has_interior or self._steps == self._last_along_front + 1:
            for kind, turn in self._turns.items():
                if turn.take(self._steps, is_late) and (proposal := self._step(kind, domain)):
                    return proposal, kind
        if not has_interior:
            return self._step(GLOBAL, domain), None
        self._last_along_front = self._steps
        return self._step(FRONT, domain), None

    def _step(self, kind: object, domain: Domain) -> Proposal | None:
        setting, archive, acquisition = self._setting, self._archive, self._acquisition
        if isinstance(kind, int):
            # A descent trusts its values, and knows nothing of fixed variables.
            if setting.noisy or domain is not setting.domain:
                return None
            if kind not in self._ends:
                self._ends[kind] = EndSearch(archive, kind)
            return self._ends[kind].step()
        acquisition.fit()
        if kind == JUMP:
            points = jumps(archive.points[archive.leaders], domain, setting.rng)
            points = points[nearest_distances(points, archive.taken) > _LEAST_JUMP]
            if len(points):
                points = points[[acquisition.scorer(True, _JUMP_OPTIMISM)(points).argmax()]]
        else:
            score, parents = (
                acquisition.scorer(kind == GLOBAL),
                archive.points[acquisition.parents],
            )
            reach = np.inf if kind == GLOBAL else acquisition.reach
            points = evolve(score, parents, self._earlier, domain, setting.rng, reach)
            if not setting.noisy:
                points = points[nearest_distances(points, archive.taken) > _LEAST_DISTANCE]
            self._earlier = distinct(points)
        return Proposal(points[0], str(kind)) if len(points) else None
