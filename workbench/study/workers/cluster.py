"""Evaluations on a Dask cluster. Workers import this."""

import itertools
import uuid
import warnings
from collections import Counter
from concurrent.futures import CancelledError, Future
from typing import Any

import distributed

from workbench.study.workers.base import Workers
from workbench.study.workers.outcome import Function, Outcome, call_in_worker, failure

# How many workers one evaluation may lose. It may take longer than any job has.
_AFTER_CRASH, _IN_DOUBT, _AFTER_WALLTIME = 1, 2, 3
_BEGUN = "evaluation-begun"  # in a worker's log
_ANSWER_SECONDS = 5  # for a nanny that lives


class DaskWorkers(Workers):
    """Workers on a Dask cluster, from a client or its executor. Both stay open afterwards.

    Dask runs the task of a lost worker again, so an evaluation that crashes would end several
    workers. Here a second run only reports the loss, and the scheduler's log tells whose fault it was.
    """

    def __init__(self, fun: Function, given: Any) -> None:
        is_client = hasattr(given, "get_executor")
        self._client = given if is_client else given._client
        self._executor = given.get_executor() if is_client else given
        self._fun = fun
        self._prefix = f"evaluation-{uuid.uuid4().hex}"
        self._running: dict[Future[Any], tuple[str, str]] = {}  # with the key and the argument
        self._losses: Counter[str] = Counter()  # by the argument
        self._suspects = 0  # evaluations that shared a worker when it died
        self._alone: Future[Any] | None = None
        self._warned = False

    def capacity(self) -> int:
        """Count the threads, as at least one: an adaptive cluster grows only for a task that waits."""
        threads = sum(self._client.nthreads().values())
        if not threads and not self._warned:
            warnings.warn("The Dask cluster has no workers. Waiting for one.", stacklevel=1)
        self._warned = not threads
        return 1 if self._suspects else max(threads, 1)

    def is_stalled(self) -> bool:
        return not self._client.nthreads()

    def submit(self, argument: Any) -> Future[Outcome]:
        key = f"{self._prefix}-{uuid.uuid4().hex}"  # or equal calls would be taken for one
        task = _Task(key, self._fun, argument)
        future = self._executor.submit(task, key=key)
        self._running[future] = key, repr(argument)
        if self._suspects:
            self._alone = future
        return future

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        key, argument = self._running.pop(future)
        if future is self._alone:
            self._suspects -= 1
        try:
            if (outcome := future.result()) is not None:
                del self._losses[argument]
                return outcome
        except CancelledError:
            raise RuntimeError("The Dask client was closed during the run.") from None
        except distributed.KilledWorker:
            pass
        losses = [
            event
            for _, event in self._client.get_events("all")
            if isinstance(event, dict) and key in event.get("processing-tasks", ())
        ]
        if losses and losses[0].get("expected"):  # it was retired
            return None
        attempts = self._attempts_allowed(losses[0]["worker"]) if losses else _AFTER_CRASH
        if attempts == _AFTER_CRASH and losses and self._was_shared(losses[0]):
            self._suspects += 1  # each runs again, with nothing beside it
            return None
        self._losses[argument] += 1
        if self._losses[argument] < attempts:
            return None
        count = self._losses.pop(argument)
        return failure(ChildProcessError("the worker died" + f", {count} times" * (count > 1)))

    def _was_shared(self, loss: dict[str, Any]) -> bool:
        return sum(self._prefix in str(key) for key in loss["processing-tasks"]) > 1

    def _attempts_allowed(self, worker: str) -> int:
        """Return how often to try an evaluation whose worker was lost as this one was.

        At its walltime a batch job's worker closes itself, or its nanny goes with it. A crash
        leaves the nanny alive.
        """
        events = (event for _, event in self._client.get_events(worker) if isinstance(event, dict))
        before = itertools.takewhile(lambda event: event.get("action") != "remove-worker", events)
        actions = {event.get("action"): event for event in before}
        if "closing-worker" in actions:
            return _AFTER_WALLTIME
        if _BEGUN not in actions:  # it crashed at once, or the log was dropped while we waited
            return _AFTER_CRASH if actions else _IN_DOUBT
        if (nanny := actions[_BEGUN]["nanny"]) is None:
            return _IN_DOUBT
        ask, question = self._client.scheduler.broadcast, {"op": "identity"}
        try:
            self._client.sync(ask, msg=question, workers=[nanny], callback_timeout=_ANSWER_SECONDS)
        except OSError:
            return _AFTER_WALLTIME
        return _AFTER_CRASH


class _Task:
    """An evaluation as one object, so that Dask does not search the argument for keys or collections."""

    def __init__(self, key: str, *call: Any) -> None:
        self._key, self._call = key, call

    def __call__(self) -> Outcome | None:
        """Evaluate, or return None if that was begun before, on a worker that is gone."""
        begun = distributed.Event(self._key)
        try:
            if begun.is_set():
                return None
            worker = distributed.get_worker()
            worker.log_event(worker.address, {"action": _BEGUN, "nanny": worker.nanny})
            begun.set()
            return call_in_worker(*self._call)
        finally:
            begun.clear()
