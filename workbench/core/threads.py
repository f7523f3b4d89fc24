"""Split a range of work over threads.

The compiled loops release the GIL, so plain threads serve. Unlike numba's own pool they survive a
fork, may be entered from several threads at once, and add nothing to the time to compile.
"""

import functools
import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar

from threadpoolctl import ThreadpoolController

# Waking a thread costs about as much as this many multiply-adds.
_WORK_PER_THREAD = 2_000_000
_CHUNKS_PER_THREAD = 8
_SMALL_MATRIX = 500
_MOST_WAIT_SECONDS = 0.5

_limit: ContextVar[int | None] = ContextVar("threads", default=None)


def _cores() -> int:
    import numba

    return numba.config.NUMBA_NUM_THREADS


@functools.cache
def _pool() -> ThreadPoolExecutor:
    return ThreadPoolExecutor(_cores(), thread_name_prefix="workbench")


@contextmanager
def thread_limit(count: int) -> Iterator[None]:
    """Use at most `count` threads for the compiled loops called in this block."""
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


@functools.cache
def _blas() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (the controller sees only libraries that are loaded)

    return ThreadpoolController().select(user_api="blas")


@functools.cache
def _blas_lock() -> "threading.RLock":
    return threading.RLock()


_blas_lock()  # made now, before two threads could each make one

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_pool.cache_clear)
    os.register_at_fork(after_in_child=_blas_lock.cache_clear)


@contextmanager
def blas_threads_for(rows: int) -> Iterator[None]:
    """Use one thread for matrices of few rows, which more threads only slow down.

    The limit may be the whole process's, so threads take turns: one that restored what another had
    set would leave it on for good. A thread that has waited long goes on without its turn.
    """
    lock = _blas_lock()
    if rows >= _SMALL_MATRIX or not lock.acquire(timeout=_MOST_WAIT_SECONDS):
        yield
        return
    try:
        is_limited = all(library.num_threads == 1 for library in _blas().lib_controllers)
        with nullcontext() if is_limited else _blas().limit(limits=1):
            yield
    finally:
        lock.release()


def in_chunks(task: Callable[[int, int], None], size: int, work: float, multiple: int = 1) -> None:
    """Call `task(start, stop)` over `range(size)`, cut at multiples of `multiple`.

    `work` estimates the multiply-adds of the whole range, and decides how many threads take part.
    """
    threads = int(work // _WORK_PER_THREAD)
    if threads <= 1 or (threads := min(_limit.get() or _cores(), threads)) <= 1:
        task(0, size)
        return
    step = multiple * -(-size // (multiple * threads * _CHUNKS_PER_THREAD))
    starts = list(range(0, size, step))

    def drain() -> None:
        while True:
            try:
                start = starts.pop()
            except IndexError:
                return
            task(start, min(start + step, size))

    helpers = [_pool().submit(drain) for _ in range(threads - 1)]
    try:
        drain()
    finally:
        starts.clear()  # after Ctrl-C the helpers stop too
        for helper in helpers:
            if not helper.cancel():
                helper.result()
