"""A process that evaluates one point at a time, and is replaced when it hangs or dies."""

import ctypes
import math
import os
import signal
import sys
import threading
import time
from concurrent.futures import CancelledError
from multiprocessing.connection import Connection
from typing import Any

import cloudpickle
from loky.backend import get_context

from workbench.study.workers.outcome import Outcome, call_in_worker, failure, portable_error
from workbench.support.processes import THREAD_VARIABLES, end_with_parent, kill_tree, new_mark

# Between looks at whether it lives: a child of its own may keep a dead worker's pipe open.
_POLL_SECONDS = 0.5


class WorkerProcess:
    """A process outside any pool, since a pool fails all its calls when one worker dies, and replaces
    a worker whose memory has grown, with all that the function had loaded."""

    def __init__(self, pickled: bytes, timeout: float | None, threads: int) -> None:
        self._pickled, self._timeout, self._threads = pickled, timeout or math.inf, threads
        self._process: Any = None
        self._lock, self._closed = threading.Lock(), False
        self._mark, self._is_busy = new_mark(), False

    def evaluate(self, argument: Any) -> Outcome:
        task = cloudpickle.dumps(argument)
        if self._process is None or not self._process.is_alive():
            self._start()
        started, self._is_busy = time.time(), True
        try:
            outcome = self._exchange(task, self._timeout)
        except (TimeoutError, ChildProcessError) as error:
            self._stop()
            return failure(error)._replace(started=started, seconds=time.time() - started)
        self._is_busy = False
        return outcome

    def close(self) -> None:
        self._closed = True
        self._stop()

    def _start(self) -> None:
        self._stop()
        # Libraries in the user's function share the cores, unless the user has said otherwise.
        environment = {name: os.environ.get(name, str(self._threads)) for name in THREAD_VARIABLES}
        environment[self._mark] = "1"
        with self._lock:
            if self._closed:
                raise CancelledError
            context = get_context("loky")  # which does not run the user's script again
            self._pipe, far_end = context.Pipe()
            with far_end:
                arguments = far_end, os.getpid(), self._mark
                process = context.Process(target=_serve, args=arguments, env=environment)
                process.start()
            self._process = process
        if (error := self._exchange(self._pickled, math.inf).error) is not None:
            raise error

    def _exchange(self, message: bytes, timeout: float) -> Outcome:
        process, deadline = self._process, time.monotonic() + timeout
        try:
            self._pipe.send_bytes(message)
            while not self._closed and process.is_alive() and time.monotonic() < deadline:
                if self._pipe.poll(max(min(_POLL_SECONDS, deadline - time.monotonic()), 0)):
                    break
            if self._pipe.poll():
                return cloudpickle.loads(self._pipe.recv_bytes())
        except (EOFError, OSError):
            deadline = math.inf
        if self._closed:
            raise CancelledError
        if time.monotonic() >= deadline and process.is_alive():
            raise TimeoutError(f"no result within the timeout of {timeout:g} s")
        process.join(_POLL_SECONDS)
        code = process.exitcode or 0
        cause = signal.strsignal(-code) if code < 0 else f"exit status {code}"
        raise ChildProcessError(f"the worker died ({cause})")

    def _stop(self) -> None:
        with self._lock:
            if self._process is not None:
                # A service that a finished evaluation has detached is meant to outlive the run.
                kill_tree(self._process.pid, self._mark if self._is_busy else None)
                self._process.join()
            self._process = None


def _serve(pipe: Connection, parent: int, mark: str) -> None:
    if hasattr(os, "setsid"):  # a group to be killed as one, which the terminal's Ctrl-C passes by
        os.setsid()
    if sys.platform == "win32":  # Ctrl-C reaches the whole console; ignoring it is inherited
        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, True)
    end_with_parent(parent, mark)
    try:
        fun, answer = cloudpickle.loads(pipe.recv_bytes()), Outcome()
    except Exception as error:
        pipe.send_bytes(cloudpickle.dumps(Outcome(error=portable_error(error))))
        return
    try:
        while True:
            pipe.send_bytes(cloudpickle.dumps(answer))
            answer = call_in_worker(fun, cloudpickle.loads(pipe.recv_bytes()))
            print(end="", flush=True)  # the worker ends by being killed
    except (EOFError, ConnectionError):
        kill_tree(os.getpid(), mark)
