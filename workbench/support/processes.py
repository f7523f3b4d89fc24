"""Wait for other processes, and end them together with all that they started."""

import contextlib
import os
import queue
import signal
import threading
import uuid
from collections.abc import Collection, Iterator
from concurrent.futures import Future
from typing import TypeVar

import psutil

# They tell the libraries of a new process how many threads to use.
THREAD_VARIABLES = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA")),
    "VECLIB_MAXIMUM_THREADS",  # Accelerate, on macOS
)
_SWEEPS = 5  # since one process may start another while they are looked for
_Result = TypeVar("_Result")


def new_mark() -> str:
    """Return the name of an environment variable by which a process's descendants can be known."""
    return f"WORKBENCH_WORKER_{uuid.uuid4().hex.upper()}"


def kill_tree(pid: int, mark: str | None = None) -> None:
    """Kill a process, its descendants and its process group.

    With the `mark` that it was started with, that includes those that have lost their parent and
    left the group, as every orphan on Windows has.
    """
    with contextlib.suppress(psutil.Error):
        _kill(psutil.Process(pid).children(recursive=True))
    for _ in range(_SWEEPS if mark else 0):
        if not _kill([each for each in psutil.process_iter() if _descends(each, pid, mark)]):
            break
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).kill()


def _kill(processes: list[psutil.Process]) -> bool:
    for process in processes:
        with contextlib.suppress(psutil.Error):
            process.kill()
    return bool(processes)


def _descends(process: psutil.Process, leader: int, mark: str | None) -> bool:
    """Return whether it lives in the leader's session, or has inherited the mark."""
    with contextlib.suppress(psutil.Error, OSError):
        if process.pid not in (0, leader) and process.status() != psutil.STATUS_ZOMBIE:
            in_session = hasattr(os, "getsid") and os.getsid(process.pid) == leader
            return in_session or mark in process.environ()
    return False


def end_with_parent(parent: int, mark: str | None = None) -> None:
    """End this worker when its parent ends, or it would go on for ever when that is killed."""

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.2)
        kill_tree(os.getpid(), mark)

    threading.Thread(target=watch, daemon=True).start()


def as_finished(futures: Collection[Future[_Result]]) -> Iterator[Future[_Result]]:
    """Yield each future once it is done. Its waits are short, since Ctrl-C ends none on Windows."""
    done: queue.SimpleQueue[Future[_Result]] = queue.SimpleQueue()
    count = len(futures)
    for future in futures:
        future.add_done_callback(done.put)
    while count:
        with contextlib.suppress(queue.Empty):
            yield done.get(timeout=0.2)
            count -= 1
