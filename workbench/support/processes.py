"""End processes together with all that they started."""

import contextlib
import os
import signal
import threading

import psutil

# They tell the libraries of a new process how many threads to use.
THREAD_VARIABLES = tuple(
    f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "RAYON", "NUMBA")
)


def kill_tree(pid: int) -> None:
    """Its descendants, and its process group, which holds those whose parents have ended."""
    with contextlib.suppress(psutil.Error):
        for process in psutil.Process(pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                process.kill()
    if hasattr(os, "killpg"):
        with contextlib.suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
    with contextlib.suppress(psutil.Error):
        psutil.Process(pid).kill()


def end_with_parent(parent: int) -> None:
    """For a worker, which would otherwise go on for ever when its parent is killed."""

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                threading.Event().wait(0.2)
        kill_tree(os.getpid())

    threading.Thread(target=watch, daemon=True).start()
