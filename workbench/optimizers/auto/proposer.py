"""The default method's schedule: a design, global steps, descents, and the polishing of the best.

Every kind of problem takes this one way. The `merit` says what there is to improve, and the domain
what may be evaluated. docs/auto.md describes the whole method.
"""

import math
from dataclasses import replace

import numpy as np

from workbench.core.jit import Floats
from workbench.core.threads import blas_threads_for
from workbench.optimizers.auto.descent.descent import Descent
from workbench.optimizers.auto.global_step import GlobalStep
from workbench.optimizers.auto.initial_design import FIRST_STEP, InitialDesign, balanced_point
from workbench.optimizers.auto.merit.squares import Squares
from workbench.optimizers.auto.merit.value import REPEAT, Value
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.auto.polishing import CHORD, Polishing
from workbench.optimizers.auto.retries import Retries
from workbench.optimizers.auto.sources import PROMISING, Sources
from workbench.optimizers.designs import farthest_point
from workbench.optimizers.domain.domain import Domain, Fixed
from workbench.optimizers.domain.listed import ListedDomain
from workbench.optimizers.protocol import (
    NO_LIMITS,
    AnyProposal,
    Observation,
    Proposal,
    Proposer,
    Setting,
)
from workbench.support.arguments import require_between

DESIGN, GLOBAL, GIVEN = "design", "global", "given"

_NO_BUDGET = 10**9
_TRIES = 2  # global steps in a row that may gain nothing, for each level of a held variable
_STARTS = 2  # and √d more, between two descents, each of which costs several times d evaluations
_DESCENT_TURN = 3  # while those are due, a descent takes every such step
_NOISY_TURN = 6  # under noise a descent never ends, so every such step is a global one
_REPEATING = 0.05  # of the diagonal: so near to a known minimum, a descent that lags will end there
_NEARLY_FEASIBLE = 0.05  # a descent soon mends so slight a violation


def merit_of(observations: Observations) -> Value:
    """Return the merit that the setting asks for. Two are imported late, for their slow libraries."""
    setting = observations.setting
    if setting.aim:
        from workbench.optimizers.auto.merit.accuracy import Accuracy

        return Accuracy(observations, setting.aim)
    if setting.n_objectives > 1:
        from workbench.optimizers.auto.merit.front import Front

        return Front(observations)
    return Squares(observations, setting.loss) if setting.loss else Value(observations)


class Auto(Proposer):
    """The default: trust-region descents on a local model, from starts that a global model chooses.

    It takes every kind of variable and of output, and may change between releases.

    Parameters
    ----------
    initial_radius
        How far the first steps go from `x0`, as a share of each variable's range. By default the method
        finds that out, which costs evaluations if the bounds are far too wide.
    """

    _descends = _polishes = True

    def __init__(self, setting: Setting, *, initial_radius: float | None = None) -> None:
        if initial_radius is not None:
            initial_radius = require_between("initial_radius", initial_radius, 1e-12, 1)
        self._setting, self._observations = setting, Observations(setting)
        observations, self._may_repeat = self._observations, setting.noisy
        self.merit, self._retries = merit_of(observations), Retries(observations)
        self._descends &= not (isinstance(setting.domain, ListedDomain) or setting.aim)
        self._design = InitialDesign(observations, self._descends, initial_radius)
        of_source = replace(setting, costs={}, budget=_NO_BUDGET) if setting.costs else setting
        self._searches = {
            name: _OfSource(of_source, initial_radius=initial_radius or FIRST_STEP)
            for name in setting.costs
        }
        self._sources = Sources(self.merit, dict(self._searches))
        steps = {name: search.global_step for name, search in self._searches.items()}
        self.global_step: GlobalStep = GlobalStep(self.merit, self._sources, steps)
        self._polishing = Polishing(self.merit)
        self._descent: Descent | None = None
        self._starts: list[int] = []  # rows from which no descent has begun
        self._global_steps_due = observations.other_levels
        self._between, self._turn = _STARTS + round(math.sqrt(observations.fine.size)), 0

    def ask(self) -> AnyProposal:
        return self._retries.proposal() or self._propose(self._setting.domain)

    def ask_fixed(self, fixed: Fixed) -> Proposal:
        return Proposal(*self._propose(self._setting.domain.given(fixed))[:2])

    def of_source(self, name: str) -> Proposer | None:
        return self._searches.get(name)

    def adopt(self, point: Floats) -> None:
        self._observations.add_pending(point, GIVEN)

    def withdraw(self, point: Floats) -> None:
        if failure := self._retries.withdraw(point):
            self._record(*failure)
        else:
            self._observations.remove_pending(point)

    def tell(self, point: Floats, value: float, limits: Floats = NO_LIMITS) -> None:
        self.observe(point, Observation(value, limits))

    def observe(self, point: Floats, observation: Observation) -> None:
        pending = self._observations.pending_trials
        is_given = any(each.step == GIVEN and (each.point == point).all() for each in pending)
        if (settled := self._retries.resolve(point, observation, not is_given)) is not None:
            self._record(settled, observation)

    def observe_in_part(self, point: Floats, vector: Floats) -> None:
        self._observations.partial.append((point, vector))

    def _propose(self, domain: Domain) -> AnyProposal:
        observations, proposal = self._observations, None
        try:
            with blas_threads_for(0):
                proposal = self._choose(domain)
        except np.linalg.LinAlgError:
            self._end_descent()
        if proposal and proposal.source:
            return proposal
        if proposal is None:
            point = farthest_point(observations.taken, domain, self._setting.rng, self._may_repeat)
            proposal = Proposal(point, "fill")
        point, step = proposal.point.copy(), proposal.step
        observations.add_pending(point, step, self._descent if step in Descent.STEPS else None)
        return Proposal(point, step)

    def _choose(self, domain: Domain) -> AnyProposal | None:
        """Return the next point of the design, or else of a descent, or else of the global step."""
        observations, is_whole = self._observations, domain is self._setting.domain
        if self._searches and is_whole and (proposal := self._sources.proposal()):
            return proposal
        if is_whole and (proposal := self.merit.planned()):
            return proposal
        if not self._sources.trusted and (point := self._design.point(domain)) is not None:
            return Proposal(point, DESIGN)
        can_descend = self._descends and observations.fine.size > 0 and is_whole
        if can_descend and (proposal := self._confirmation() or self._local_step()):
            return proposal
        if self.global_step.is_ready:
            return self._global_point(domain, can_descend)
        if can_descend:  # the steps along the axes are all near the centre
            return None
        point = balanced_point(observations, domain)
        return None if point is None else Proposal(point, DESIGN)

    def _global_point(self, domain: Domain, can_descend: bool) -> AnyProposal | None:
        """Return the global step's point. Once the levels have had their tries, it seeks a new basin."""
        has_descended = can_descend and bool(self._descent or self._polishing.leader)
        is_start = has_descended and self.merit.has_one_best
        is_start &= self._global_steps_due <= (0 if self._descent else self._between)
        may_repeat = self._may_repeat and self._observations.is_noisy
        point = self.global_step.point(domain, may_repeat, is_start)
        models = self.global_step.models if domain is self._setting.domain else []
        if point is not None and (preview := self._sources.preview(point, models)):
            return preview
        self._global_steps_due -= 1
        self._follow_estimates()
        return None if point is None else Proposal(point, GLOBAL)

    def _confirmation(self) -> Proposal | None:
        """Return a point that shows whether there is noise, or that the result's error needs."""
        observations, descent = self._observations, self._descent or self._polishing.leader
        if observations.needs_repeat:
            return Proposal(observations.points[observations.best], REPEAT)
        return self.merit.confirmation(descent.minimum if descent else None)

    def _local_step(self) -> AnyProposal | None:
        """Return a descent's next point, or None if it is the global step's turn."""
        for _ in range(3 * self.merit.has_one_best):  # a descent may end without a step
            if self._polishes and (best := self._polishing.due(self._descent)):
                self._descent, best.termination.is_rough = best, False
            if self._is_global_turn():
                return None
            if self._descent is None and (proposal := self._polishing.test()):
                return proposal
            if not (descent := self._descent or self._begin_descent()):
                return None
            if not self._is_repeating(descent) and (step := descent.step()):
                return step
            self._end_descent()
        return None

    def _is_global_turn(self) -> bool:
        """Return whether a global step is next. Those that are due take turns with a descent."""
        observations, descent = self._observations, self._descent
        if descent is None:
            is_urgent = observations.is_late and observations.best in self._starts
            return self._global_steps_due > 0 and not is_urgent
        self._turn += 1
        if observations.is_late:  # what a global step found now could not be followed up
            return False
        own = sum(each.owner is descent for each in observations.pending_trials)
        if own > observations.fine.size + 1 and not descent.is_blurred:
            return True  # more points at once would teach its model little more
        if self._global_steps_due > 0:
            return self._turn % _DESCENT_TURN != 0
        return descent.is_blurred and self._turn % _NOISY_TURN == 0

    def _begin_descent(self) -> Descent | None:
        """Begin at the best row if that is unused, or else at a good one outside the known basins."""
        observations, starts = self._observations, self._starts
        if (row := self._untried_start()) is not None:
            self._descent = Descent(self.merit, row, self._sources)
            return self._descent
        if not starts or (self._design.is_waiting and not self._sources.trusted):
            return None
        if len(observations.successes) < 2 and observations.unknown_slopes(starts[0]):
            return None
        has_leader, is_on_plateau = self._polishing.leader is not None, self.merit.is_on_plateau
        is_baseline = self._design.is_on_trial or self._design.radius is not None
        if observations.best in starts and not (has_leader and is_on_plateau):
            scales = self._design.take_scales()
            self._descent = Descent(self.merit, observations.best, self._sources, scales)
            self._descent.is_hasty = is_baseline
            # The design's other points would only lead to the same minimum.
            others = [row for row in starts if row != observations.best]
            self._starts = others if has_leader or is_on_plateau else []
            self._global_steps_due = _TRIES * observations.other_levels
        else:
            rows = np.array(starts)
            violations = np.maximum(observations.violations[rows], _NEARLY_FEASIBLE)
            is_explored = self.global_step.is_explored(observations.points[rows])
            place = np.lexsort((self.merit.start_values(rows), violations, is_explored))[0]
            self._descent = Descent(self.merit, starts.pop(place), self._sources, is_restart=True)
        return self._descent

    def _untried_start(self) -> int | None:
        """Return the best row at which variables exist that no descent has moved, once one has ended.

        A few values say little of what such a choice could reach.
        """
        observations, minima = self._observations, self.global_step.minima
        if not observations.setting.domain.is_absent or observations.best in self._starts:
            return None
        moved = {axis for minimum in minima for axis in observations.fine_at(minimum)}
        for row in observations.ranked(observations.successes).tolist() if len(minima) else ():
            if not moved.issuperset(observations.fine_at(observations.points[row])):
                return row
        return None

    def _is_lowest_guess(self, row: int) -> bool:
        """Return whether a cheaper function has led lower than the best row, feasible or not.

        Its minimum lies on its own constraints, and so is just beyond the true ones as often as not.
        """
        observations, values = self._observations, self._observations.values
        is_lower = row == observations.best or values[row] < values[observations.best]
        return is_lower and self._descends and bool(self._sources.trusted)

    def _follow_estimates(self) -> None:
        """Move a descent to the global model's best row, since no single noisy value can move it."""
        descent = self._descent
        if (
            descent
            and descent.is_blurred
            and not descent.can_reach(row := int(self.merit.leaders[0]))
        ):
            self._descent = Descent(self.merit, row, self._sources)

    def _is_repeating(self, descent: Descent) -> bool:
        """Return whether it is heading for a minimum that an earlier descent has found."""
        lags = descent.termination.lag > 0 and not descent.is_blurred
        return lags and bool(self.global_step.is_explored(descent.centre[None], _REPEATING)[0])

    def _end_descent(self) -> None:
        observations, descent, self._descent = self._observations, self._descent, None
        if descent is None:
            return
        self.global_step.minima = np.vstack([self.global_step.minima, descent.centre])
        if not descent.termination.lag:
            self._polishing.keep(descent)
            if not descent.termination.is_rough:
                self.merit.note_minimum()
        self._between = _STARTS if descent.has_gradients else self._between
        self._global_steps_due = _TRIES * observations.other_levels + self._between

    def _record(self, point: Floats, observation: Observation) -> None:
        observations = self._observations
        _, step, owner, _ = observations.remove_pending(point)
        row = observations.record(point, observation)
        self.merit.record(row)
        if step == CHORD:
            self._polishing.tell(row)
        if not isinstance(owner, Descent):
            self._follow_up(row, step)
            return
        owner.tell(row, step)
        self.global_step.descended.add(row)
        has_gained = (observations.best == row and owner.was_right) or bool(self._sources.trusted)
        if self._design.is_on_trial and self._design.goes_on(has_gained):
            self._descent, self._starts = None, [observations.best]

    def _follow_up(self, row: int, step: str) -> None:
        """Act on a row that no descent asked for: it may start one, or inform or end the present one."""
        observations, descent = self._observations, self._descent
        is_best, is_elsewhere = observations.best == row, step in (GLOBAL, PROMISING)
        can_start = (
            observations.values[row] < np.inf
            and observations.fine_at(observations.points[row]).size
        )
        if descent and is_best and not descent.shares_axes(row):
            self._descent = descent = None
        if can_start and (is_elsewhere or not descent):
            self._starts.append(row)
        if step == PROMISING and can_start and self._is_lowest_guess(row):
            self._descent = Descent(self.merit, row, self._sources)
            self._starts, self._global_steps_due = [], 0
        elif descent and (not is_elsewhere or descent.is_blurred or not descent.termination.lag):
            descent.tell(row, step)
        elif descent and is_best:  # in another basin, or at other levels
            self._begin_descent()
        elif is_best and step == GLOBAL:
            self._global_steps_due = max(self._global_steps_due, observations.other_levels // 2)


class _OfSource(Auto):
    """The search of a source, whose last digits would say nothing of the true function."""

    _polishes = False

    @property
    def minima(self) -> Floats:
        return self.global_step.minima


class Bayesian(Auto):
    """The global steps of "auto" alone: a balanced design, and then the greatest expected gain.

    It suits few runs in batches, and gives no high precision. `workbench suggest` uses it.

    Parameters
    ----------
    replicates
        Whether it may repeat a point, under noise.
    """

    _descends = False

    def __init__(self, setting: Setting, *, replicates: bool = True) -> None:
        super().__init__(setting)
        self._may_repeat &= replicates
