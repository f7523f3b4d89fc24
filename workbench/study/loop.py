"""Keep the workers busy until the budget is spent, and lose no result however the run ends."""

import contextlib
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from typing import Any

import numpy as np

from workbench.optimizers.registry import PROPOSERS
from workbench.study.drivers.callables import run_callable
from workbench.study.drivers.procedures import RecordedObjective, SerialEvaluator
from workbench.study.drivers.proposers import RecordedProposer
from workbench.study.failures import point_to_retry
from workbench.study.monitor import FullDisk, Monitor, Outage, Stop
from workbench.study.record.events import CHECK, Abandoned, Request, Withdrawn
from workbench.study.record.ledger import Ledger
from workbench.study.run import Run
from workbench.study.workers.base import Workers
from workbench.study.workers.outcome import Outcome
from workbench.support.progress import progress_bar

# Between looks at whether a cluster has grown.
_POLL_SECONDS = 2.0


def evaluate_all(
    run: Run,
    workers: Workers,
    argument: Callable[[Request], Any] | None = None,
    *,
    jac: Callable[[Any], Any] | None = None,
    show: bool | None = False,
    on_result: Callable[[Request, Outcome], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
) -> str | None:
    """Evaluate the method's points until the run ends, and close the workers and the journal.

    The function gets `argument(request)`, by default the point in the user's form. `show` says
    whether there is a progress bar. Returns why the run ended early, if it did.
    """
    argument = argument or (lambda request: run.cube.space.for_user(request.x))
    ledger, method = run.ledger, run.ledger.start.method
    made = ledger.used
    bar = progress_bar(max(ledger.start.max_evals, made), method, "evaluations", show, initial=made)

    def evaluate(request: Request) -> Outcome:
        outcome = workers.evaluate(argument(request))
        while outcome.reason and monitor.should_retry(outcome):
            outcome = workers.evaluate(argument(request))._replace(retries=outcome.retries + 1)
        return outcome

    with contextlib.closing(ledger), contextlib.closing(workers), bar:
        monitor, stop = Monitor(run, bar, on_result, should_stop), Stop()
        try:
            monitor.check_target()
            if run.problem.accuracy and should_stop and should_stop():  # by a journal's runs
                raise Stop
            while retry := point_to_retry(ledger, run.cube):
                SerialEvaluator(run, evaluate, monitor, show).evaluate(*retry)
            if ledger.spent:
                pass
            elif method in PROPOSERS or not run.cube.domain.dimension:
                _Dispatcher(RecordedProposer(run, show), workers, argument, monitor).run()
            elif run.is_callable:
                stop = run_callable(run, SerialEvaluator(run, evaluate, monitor, show))
            else:
                evaluator = SerialEvaluator(run, evaluate, monitor, show)
                run.method(run.setting(), RecordedObjective(run, evaluator, jac))
                stop = Stop(f"Converged after {len(ledger)} evaluations.")
        except Stop as raised:
            stop = raised
        if isinstance(stop, Outage):
            run.outage = stop
            return _withdraw_outage(ledger, stop.since)
        if isinstance(stop, FullDisk):
            run.outage = stop
            return f"{stop.ending} Free some space, and {_way_on(ledger)}."
        if stop.error is None:
            return stop.ending
        if not ledger.successes and not _fail_at_gaps(ledger):
            with contextlib.suppress(OSError):
                ledger.note_for_next_run(Abandoned())
    raise stop.error


def _fail_at_gaps(ledger: Ledger) -> bool:
    """Return whether the same few residuals were NaN each time. Such runs count once gaps are given."""
    vectors = [row.outcome.vector for row in ledger.evaluations]
    gaps = {b"" if vector is None else np.isnan(vector).tobytes() for vector in vectors}
    return len(gaps) == 1 and set(*gaps) == {False, True}


def _withdraw_outage(ledger: Ledger, since: int) -> str:
    failures = [row for row in ledger.evaluations[since:] if row.failed]
    last = ledger.evaluations[since - 1].request.id  # which worked
    cheap = [row for row in ledger.of_sources if row.failed and row.request.id > last]
    ids = tuple(row.request.id for row in failures + cheap)
    ledger.excluded |= frozenset(ids)
    with contextlib.suppress(OSError):
        ledger.note_for_next_run(Withdrawn(ids))
    return (
        f"Stopped after {len(failures)} failures in a row, even at a point that had worked: "
        f"{failures[-1].outcome.reason.rstrip('.')}. Mend the cause, and {_way_on(ledger)}."
    )


def _way_on(ledger: Ledger) -> str:
    again = "run it again: the outage costs none of the budget"
    return again if ledger.journal else "go on with known="


class _Dispatcher:
    def __init__(
        self,
        proposer: RecordedProposer,
        workers: Workers,
        argument: Callable[[Request], Any],
        monitor: Monitor,
    ) -> None:
        self._proposer, self._ledger = proposer, proposer.ledger
        self._workers, self._argument, self._monitor = workers, argument, monitor
        self._interrupted = self._ledger.interrupted()
        self._running: dict[Future[Outcome], Request] = {}
        self._retries: dict[int, int] = {}  # by the request's id

    def run(self) -> None:
        try:
            while self._fill():
                for outcome in self._gather(_POLL_SECONDS, may_retry=True):
                    self._monitor.check(outcome)
                self._monitor.check_clock()
        except (Exception, Stop):
            self._finish(wait_for_all=True)
            raise
        except BaseException:
            self._finish(wait_for_all=False)
            raise
        if not self._ledger.spent:
            if len(self._ledger) and not self._ledger.successes:
                raise Stop(error=self._monitor.all_failed())
            raise Stop(f"Every possible point was evaluated, {len(self._ledger)} in this run.")

    def _fill(self) -> bool:
        """Submit requests while there is room, and return whether anything is running."""
        room = min(self._workers.capacity(), self._ledger.budget - len(self._ledger))
        while len(self._running) < room and not any(future.done() for future in self._running):
            if (request := self._next_request()) is None:
                break
            self._running[self._workers.submit(self._argument(request))] = request
        return bool(self._running)

    def _next_request(self) -> Request | None:
        if any(request.step == CHECK for request in self._running.values()):
            return None  # others would only fail meanwhile
        while self._interrupted and not self._proposer.can_run(self._interrupted[0]):
            self._proposer.cancel(self._interrupted.pop(0))
        if self._interrupted:
            return self._interrupted.pop(0)
        if (x := self._monitor.point_to_check()) is not None:
            return self._ledger.ask(x, CHECK)
        return self._proposer.ask()

    def _gather(self, seconds: float, may_retry: bool = False) -> list[Outcome]:
        if not any(future.done() for future in self._running):
            wait(self._running, seconds, FIRST_COMPLETED)
        finished = []
        # Results are recorded before any future's error can end the run.
        done = [future for future in self._running if future.done()]
        for future in sorted(done, key=lambda f: f.cancelled() or f.exception() is not None):
            request = self._running.pop(future)
            if (outcome := self._workers.collect(future)) is None:
                self._interrupted.append(request)
                continue
            if retries := self._retries.pop(request.id, 0):
                outcome = outcome._replace(retries=retries)
            if may_retry and self._monitor.should_retry(outcome):
                self._retries[request.id] = retries + 1
                self._interrupted.append(request)
            else:
                self._monitor.record(self._proposer.tell, request, outcome)
                finished.append(outcome if not request.source else Outcome())
        return finished

    def _finish(self, wait_for_all: bool) -> None:
        """Gather the evaluations under way. They are paid for, so only Ctrl-C does not wait."""
        try:
            while self._running:
                with contextlib.suppress(Exception):  # the first error is the one to report
                    self._gather(_POLL_SECONDS if wait_for_all else 0)
                if not wait_for_all or self._workers.is_stalled():
                    break
        finally:
            for future in self._running:
                future.cancel()
