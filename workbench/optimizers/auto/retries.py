"""Tell failures that belong to a point from those that have nothing to do with it."""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.protocol import Observation, Proposal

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


class Retries:
    """Evaluates right beside a point that failed, which stays pending meanwhile.

    If that succeeds, its value stands for the point, and the failure is forgotten. Where attempts keep
    failing, they are made only at the 1st, 2nd, 8th, 26th, ... failure.
    """

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        self._due: list[_Attempt] = []
        self._running: dict[bytes, _Attempt] = {}
        self._failures = self._recovered = self._confirmed = 0

    def proposal(self) -> Proposal | None:
        if not self._due:
            return None
        attempt = self._due.pop(0)
        self._running[attempt.point.tobytes()] = attempt
        return Proposal(attempt.point, NEARBY)

    def withdraw(self, point: Floats) -> tuple[Floats, Observation] | None:
        """Return the failure that is now final, if this point was an attempt."""
        attempt = self._running.pop(point.tobytes(), None)
        return attempt and (attempt.original, attempt.failure)

    def resolve(self, point: Floats, observation: Observation, is_own: bool) -> Floats | None:
        """Return the point that this outcome settles, or None if there is to be another attempt.

        A point that the user chose is not tried again.
        """
        attempt, failed = self._running.pop(point.tobytes(), None), observation.value == np.inf
        original, number = (attempt.original, attempt.number + 1) if attempt else (point, 1)
        self._confirmed += bool(attempt) and failed
        self._recovered += bool(attempt) and not failed
        if not (failed and is_own):
            return original
        self._failures += not attempt
        if (nearby := self._beside(original, number)) is None:
            return original
        self._due.append(_Attempt(nearby, original, observation, number))
        return None

    def _beside(self, point: Floats, number: int) -> Floats | None:
        """Return the point of this attempt, if one is worth making."""
        observations, domain = self._observations, self._observations.setting.domain
        allowance = _CREDIT * self._recovered + math.log(2 + self._failures, 3) - 1e-9
        spent = self._confirmed + (len(self._due) + len(self._running)) * (not self._recovered)
        offsets = observations.points[observations.successes] - point
        if number > _MOST_ATTEMPTS or spent >= allowance or not len(offsets):
            return None
        offsets[:, observations.held] = 0
        lengths = np.linalg.norm(offsets, axis=1)
        toward = offsets[np.where(lengths > 0, lengths, np.inf).argmin()]
        nearby = domain.repair((point + number * _NUDGE * toward)[None])
        return nearby[0] if domain.allows(nearby)[0] and observations.is_new(nearby[0]) else None
