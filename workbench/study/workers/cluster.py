"""Evaluations on a Dask cluster. Workers import this."""

import uuid
import warnings
from concurrent.futures import CancelledError, Future
from typing import Any

import distributed

from workbench.study.workers.base import Workers
from workbench.study.workers.outcome import Function, Outcome, call_in_worker, failure


class DaskWorkers(Workers):
    """From a client, or from its executor. Both stay open afterwards.

    Dask runs the task of a lost worker again, so an evaluation that crashes would end several
    workers. Here a second run only reports the loss, and the scheduler's log tells whose fault it was.
    """

    def __init__(self, fun: Function, given: Any) -> None:
        is_client = hasattr(given, "get_executor")
        self._client = given if is_client else given._client
        self._executor = given.get_executor() if is_client else given
        self._fun = fun
        self._prefix = f"evaluation-{uuid.uuid4().hex}"
        self._running: dict[Future[Any], str] = {}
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
        self._running[future] = key
        if self._suspects:
            self._alone = future
        return future

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        key = self._running.pop(future)
        if future is self._alone:
            self._suspects -= 1
        try:
            if (outcome := future.result()) is not None:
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
        if losses and losses[0].get("expected"):  # such as a batch job at the end of its time
            return None
        if losses and sum(self._prefix in str(k) for k in losses[0]["processing-tasks"]) > 1:
            self._suspects += 1  # each runs again, with nothing beside it
            return None
        return failure(ChildProcessError("the worker died"))


class _Task:
    """One object, so that Dask does not look into the argument for keys or collections."""

    def __init__(self, key: str, *call: Any) -> None:
        self._key, self._call = key, call

    def __call__(self) -> Outcome | None:
        """Evaluate, or return None if that was begun before, on a worker that is gone."""
        begun = distributed.Event(self._key)
        try:
            if begun.is_set():
                return None
            begun.set()
            return call_in_worker(*self._call)
        finally:
            begun.clear()
