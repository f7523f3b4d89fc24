"""Where evaluations run: in this process, in processes of our own, or on the user's executor."""

import queue
import warnings
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from functools import partial
from typing import Any

import cloudpickle
import loky

from workbench.study.workers.base import Workers
from workbench.study.workers.outcome import Function, Outcome, call, call_in_worker
from workbench.study.workers.process import WorkerProcess
from workbench.support.arguments import require_between, require_count


class ThisProcess(Workers):
    def __init__(self, fun: Function) -> None:
        self._fun = fun

    def capacity(self) -> int:
        return 1

    def evaluate(self, argument: Any) -> Outcome:
        return call(self._fun, argument)

    def submit(self, argument: Any) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        future.set_result(self.evaluate(argument))
        return future


class OwnProcesses(Workers):
    def __init__(self, fun: Function, count: int, timeout: float | None = None) -> None:
        try:
            pickled = cloudpickle.dumps(fun)
        except Exception as error:
            raise ValueError(
                f"fun cannot be sent to another process ({error}). Open files and connections inside "
                "it, or use workers=concurrent.futures.ThreadPoolExecutor(n)."
            ) from error
        count = loky.cpu_count() if count == -1 else count
        threads = max(loky.cpu_count() // count, 1)
        self._processes = [WorkerProcess(pickled, timeout, threads) for _ in range(count)]
        self._idle: queue.LifoQueue[WorkerProcess] = queue.LifoQueue()
        for process in self._processes:
            self._idle.put(process)
        self._threads = ThreadPoolExecutor(count)

    def capacity(self) -> int:
        return len(self._processes)

    def submit(self, argument: Any) -> Future[Outcome]:
        return self._threads.submit(self._evaluate, argument)

    def close(self) -> None:
        for process in self._processes:
            process.close()
        self._threads.shutdown(cancel_futures=True)

    def _evaluate(self, argument: Any) -> Outcome:
        process = self._idle.get()
        try:
            return process.evaluate(argument)
        finally:
            self._idle.put(process)


class UsersExecutor(Workers):
    """A `concurrent.futures.Executor`. It stays open afterwards."""

    def __init__(self, fun: Function, executor: Executor) -> None:
        self._executor, self._fun = executor, fun
        self._substitute: OwnProcesses | None = None

    def capacity(self) -> int:
        sizes = (getattr(self._executor, n, None) for n in ("_max_workers", "num_workers"))
        return next(filter(None, sizes), None) or loky.cpu_count()

    def submit(self, argument: Any) -> Future[Outcome]:
        if self._substitute:
            return self._substitute.submit(argument)
        task = self._fun, argument
        try:
            if isinstance(self._executor, ThreadPoolExecutor):
                return self._executor.submit(call, *task)
            # The standard pickle cannot send a function or a class from a notebook's cell.
            portable = loky.wrap_non_picklable_objects(partial(call_in_worker, *task), False)
            return self._executor.submit(portable)
        except BrokenExecutor as broken:
            self._replace(broken)
            return self.submit(argument)

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        try:
            return future.result()
        except BrokenExecutor as broken:
            self._replace(broken)
            return None
        except CancelledError:
            raise RuntimeError("The executor was shut down during the run.") from None

    def close(self) -> None:
        if self._substitute:
            self._substitute.close()

    def _replace(self, broken: BrokenExecutor) -> None:
        """Go on in our own processes, since one death breaks a whole pool, which cannot say whose."""
        if not isinstance(self._executor, ProcessPoolExecutor | loky.ProcessPoolExecutor):
            raise broken
        if self._substitute is None:
            self._substitute = OwnProcesses(self._fun, self.capacity())
            warnings.warn(
                "A worker died and broke the executor; using new processes.", stacklevel=1
            )


def make_workers(fun: Function, workers: Any, timeout: float | None) -> Workers:
    if isinstance(workers, Executor) or hasattr(workers, "get_executor"):
        if timeout is not None:
            raise ValueError(
                "timeout needs workers to be a number: an executor's calls cannot be ended from outside."
            )
        is_dasks = type(workers).__module__.startswith("distributed.")
        if isinstance(workers, Executor) and not is_dasks:
            return UsersExecutor(fun, workers)
        from workbench.study.workers.cluster import DaskWorkers

        return DaskWorkers(fun, workers)
    try:
        count = -1 if workers == -1 else require_count("workers", workers)
    except ValueError:
        raise ValueError(
            "workers must be a number from 1 up, -1 for all cores, a concurrent.futures.Executor or "
            f"a Dask client; got {workers!r}."
        ) from None
    if timeout is None and count == 1:
        return ThisProcess(fun)
    seconds = None if timeout is None else require_between("timeout", timeout, 1e-3, 1e9)
    return OwnProcesses(fun, count, seconds)
