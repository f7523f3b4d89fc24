"""Tell failures that belong to a point from those that have nothing to do with it."""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.domain.domain import Fixed
from workbench.optimizers.protocol import NO_LIMITS, Observation, Proposal, Proposer, Setting

NEARBY = "nearby"
# Of the way to the nearest success: so little that the value may stand for the failed point's.
_NUDGE = 1e-4
_MOST_ATTEMPTS = 2
_CREDIT = 3  # attempts that may fail for each one that has succeeded


class _Attempt(NamedTuple):
    point: Floats
    original: Floats
    failure: Observation
    number: int


class Retrying(Proposer):
    """Evaluates right beside a point that failed, before the method hears of it.

    If that succeeds, the method gets its value and never learns of the failure. Where attempts keep
    failing, they are made only at the 1st, 2nd, 8th, 26th, ... failure.
    """

    def __init__(self, setting: Setting, method: Proposer) -> None:
        self._setting, self._method = setting, method
        self._successes: list[Floats] = []
        self._proposed: set[bytes] = set()  # a point that the user chose is not tried again
        self._due: list[_Attempt] = []
        self._running: dict[bytes, _Attempt] = {}
        self._failures = self._recovered = self._confirmed = 0

    def ask(self) -> Proposal:
        if self._due:
            attempt = self._due.pop(0)
            self._running[attempt.point.tobytes()] = attempt
            return Proposal(attempt.point, NEARBY)
        proposal = self._method.ask()
        self._proposed.add(proposal.point.tobytes())
        return proposal

    def ask_fixed(self, fixed: Fixed) -> Proposal:
        return self._method.ask_fixed(fixed)

    def adopt(self, point: Floats) -> None:
        self._method.adopt(point)

    def withdraw(self, point: Floats) -> None:
        self._proposed.discard(key := point.tobytes())
        if attempt := self._running.pop(key, None):
            self._method.observe(attempt.original, attempt.failure)
        else:
            self._method.withdraw(point)

    def tell(self, point: Floats, value: float, limits: Floats = NO_LIMITS) -> None:
        self.observe(point, Observation(value, limits))

    def observe(self, point: Floats, observation: Observation) -> None:
        key, failed = point.tobytes(), observation.value == np.inf
        attempt, original, number = self._running.pop(key, None), point, 1
        if attempt:
            original, number = attempt.original, attempt.number + 1
            self._confirmed += failed
            self._recovered += not failed
        is_own = bool(attempt) or key in self._proposed
        self._proposed.discard(key)
        if not failed:
            self._successes.append(point)
        elif is_own:
            self._failures += not attempt
            if (nearby := self._beside(original, number)) is not None:
                self._due.append(_Attempt(nearby, original, observation, number))
                return
        self._method.observe(original, observation)

    def _beside(self, point: Floats, number: int) -> Floats | None:
        """The point of this attempt, if one is worth making."""
        domain = self._setting.domain
        allowance = _CREDIT * self._recovered + math.log(2 + self._failures, 3) - 1e-9
        spent = self._confirmed + (len(self._due) + len(self._running)) * (not self._recovered)
        if number > _MOST_ATTEMPTS or spent >= allowance or not self._successes:
            return None
        offsets = np.zeros((len(self._successes), point.size))
        offsets[:, domain.real] = (np.array(self._successes) - point)[:, domain.real]
        lengths = np.linalg.norm(offsets, axis=1)
        toward = offsets[np.where(lengths > 0, lengths, np.inf).argmin()]
        nearby = domain.repair((point + number * _NUDGE * toward)[None])
        return nearby[0] if domain.allows(nearby)[0] and (nearby != point).any() else None
