"""Watches a run: it shows progress, calls back, and decides when the run must stop."""

import math
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
from tqdm import tqdm

from workbench.core.jit import Floats
from workbench.study.failures import is_outage, point_to_check, streak
from workbench.study.problem.derivatives import MalformedGradient
from workbench.study.problem.judge import ChangedLength, with_length
from workbench.study.record.events import Request
from workbench.study.result import estimated_value
from workbench.study.run import Run
from workbench.study.workers.outcome import MalformedValue, Outcome, is_full_disk

# So many failures with no success point to a mistake in the function, not to a hard region.
_FIRST_FAILURES, _FIRST_SOURCE_FAILURES = 10, 4


class Stop(BaseException):
    """The end of a method's loop. It is no `Exception`, so a solver's own handlers let it through."""

    def __init__(self, ending: str | None = None, error: BaseException | None = None) -> None:
        self.ending, self.error = ending, error


class Outage(Stop):
    """The function has begun to fail everywhere, `since` so many evaluations."""

    def __init__(self, since: int) -> None:
        super().__init__()
        self.since = since


class FullDisk(Stop):
    """An outage that needs no streak of failures to be known. Its evaluations stay pending."""


class Monitor:
    def __init__(
        self,
        run: Run,
        bar: tqdm,
        on_result: Callable[[Request, Outcome], None] | None,
        should_stop: Callable[[], bool] | None,
    ) -> None:
        self._ledger = ledger = run.ledger
        self._cube, self._rules, self._bar = run.cube, run.rules, bar
        self._on_result, self._should_stop = on_result, should_stop
        self._best, self._sign = math.inf, run.goal.sign
        self._target = None if run.rules.target is None else self._sign * run.rules.target
        self._deadline = run.rules.max_seconds and time.monotonic() + run.rules.max_seconds
        self._trouble: OSError | None = None  # with the journal
        self._mistake: BaseException | None = None
        self._source_failures, self._is_for_model = Counter[str](), bool(run.problem.accuracy)
        self._full_disk: BaseException | None = None
        count = run.goal.n_objectives
        self._front = np.empty((0, count)) if count > 1 else None
        self._error: BaseException | None = None  # the function's latest
        for _, outcome in ledger.included(ledger.known + ledger.evaluations):
            self._show(outcome)

    def record(
        self, tell: Callable[[Request, Outcome], object], request: Request, outcome: Outcome
    ) -> None:
        """Call `tell`. If the journal cannot take the result, keep it some other way and stop."""
        if self._rules.stops_at_outage and is_full_disk(outcome.error):
            self._full_disk = outcome.error
            return
        if outcome.vector is not None:
            outcome = with_length(outcome, self._ledger.vector_length())
        self._mistake = self._mistake or self._mistake_in(request, outcome)
        while True:
            try:
                tell(request, outcome)
                break
            except OSError as error:
                if self._ledger.journal is None:
                    raise
                self._rescue(error)
        self._bar.update(self._ledger.used - self._bar.n)
        if request.source:
            return
        self._error = None if self._ledger.successes else outcome.error or self._error
        self._show(outcome)
        if self._on_result:
            self._on_result(request, outcome)

    def should_retry(self, outcome: Outcome) -> bool:
        return (
            bool(outcome.reason)
            and outcome.retries < self._rules.retries
            and not isinstance(outcome.error, MalformedValue)
            and not (self._deadline and time.monotonic() > self._deadline)
        )

    def point_to_check(self) -> Floats | None:
        """Return a point to evaluate before any other, if the last failures may be an outage."""
        rows = self._ledger.evaluations
        if self._rules.stops_at_outage and rows and rows[-1].outcome.reason:
            return point_to_check(self._ledger, self._cube)
        return None

    def check(self, outcome: Outcome) -> None:
        """Raise `Stop` if the run should end after this evaluation."""
        ledger = self._ledger
        if self._trouble is not None:
            raise Stop(error=self._trouble)
        if self._full_disk is not None:
            cause = str(self._full_disk).rstrip(".")
            raise FullDisk(f"Stopped after {len(ledger)} evaluations by a full disk: {cause}.")
        if self._mistake is not None:
            raise Stop(error=self._mistake)
        if self._should_stop and self._should_stop():
            raise Stop(f"Stopped by the callback after {len(ledger)} evaluations.")
        if not ledger.successes and (
            isinstance(outcome.error, MalformedValue)
            or len(ledger) >= min(_FIRST_FAILURES, ledger.budget)
        ):
            raise Stop(error=self.all_failed())
        if outcome.reason and self._rules.stops_at_outage and is_outage(ledger):
            raise Outage(len(ledger) - len(streak(ledger)))
        if self._target is not None and outcome.value <= self._target:
            self.check_target()
        if self._deadline:
            self.check_clock()

    def check_target(self) -> None:
        """Raise `Stop` at the target. Under noise the estimate must reach it too, not one value."""
        ledger, target = self._ledger, self._target
        if target is None or self._best > target:
            return
        if not ledger.start.noisy or estimated_value(ledger) <= target:
            raise Stop(
                f"Reached the target {self._rules.target:g} after {len(ledger)} evaluations."
            )

    def check_clock(self) -> None:
        if self._deadline and time.monotonic() > self._deadline and not self._ledger.spent:
            seconds, count = self._rules.max_seconds, len(self._ledger)
            raise Stop(
                f"Reached the time limit, max_seconds={seconds:g}, after {count} evaluations."
            )

    def all_failed(self) -> BaseException:
        request, outcome = self._ledger.evaluations[-1]
        error = self._error or ValueError(f"The objective gave no finite value: {outcome.reason}.")
        where = self._ledger.space.for_user(request.x)
        error.add_note(
            f"The first {len(self._ledger)} evaluations all failed, the last at {where}. If only "
            "these points fail, start at one that works, or run again with a journal to try others."
        )
        return error

    def _mistake_in(self, request: Request, outcome: Outcome) -> BaseException | None:
        """Return the error that should end the run once this outcome is recorded, if there is one."""
        error, name = outcome.error, request.source
        is_malformed = isinstance(error, MalformedValue | MalformedGradient)
        if not name and outcome.reason:
            return error if isinstance(error, ChangedLength) else None
        if not name:  # the error of a success is its gradient's
            return error if is_malformed or not self._ledger.gradients else None
        self._source_failures[name] += bool(outcome.reason)
        if any(row.request.source == name and not row.failed for row in self._ledger.of_sources):
            return None
        if is_malformed:
            mistake = ValueError(f"The source {name!r} must return what fun does. {error}")
        elif outcome.reason and self._source_failures[name] >= _FIRST_SOURCE_FAILURES:
            mistake = ValueError(f"The source {name!r} has failed every time: {outcome.reason}")
        else:
            return None
        mistake.__cause__ = error
        return mistake

    def _show(self, outcome: Outcome) -> None:
        if self._is_for_model or outcome.reason or not all(limit <= 0 for limit in outcome.limits):
            return
        if (front := self._front) is not None and (new := outcome.vector) is not None:
            if not self._bar.disable and not (front <= new).all(axis=1).any():
                self._front = np.vstack([front[(front < new).any(axis=1)], new])
                self._bar.set_postfix_str(f"{len(self._front)} on the front", refresh=False)
        elif outcome.value < self._best:
            self._best = outcome.value
            if not self._bar.disable:
                self._bar.set_postfix_str(f"best {self._sign * self._best:.6g}", refresh=False)

    def _rescue(self, error: OSError) -> None:
        journal, first = self._ledger.journal, self._trouble is None
        assert journal is not None
        self._trouble = self._trouble or error
        try:
            if not first:
                raise error
            copy = journal.move_to_temporary_folder()
            note = f"A whole copy of the journal is at {copy}. Move it back to go on from there."
        except OSError:
            journal.close()
            self._ledger.journal = None
            note = "The last results are not in any journal. Pass the result as known= to use them."
        self._trouble.add_note(note)
