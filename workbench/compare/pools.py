"""Run calls over local processes or a Dask cluster, and yield results as they finish."""

import contextlib
import os
import sys
from collections.abc import Callable, Generator, Sequence
from typing import Any

import loky

from workbench.support.processes import THREAD_VARIABLES, as_finished, end_with_parent

Finished = Generator[tuple[int, Any]]  # each argument's index, with its result

_ONE_THREAD = dict.fromkeys(THREAD_VARIABLES, "1")


def in_this_process(function: Callable[[Any], Any], arguments: Sequence[Any]) -> Finished:
    yield from enumerate(map(function, arguments))


def over_processes(
    function: Callable[[Any], Any], arguments: Sequence[Any], workers: int
) -> Finished:
    """loky starts workers without forking, and without importing the user's main script again."""
    pool = loky.ProcessPoolExecutor(
        workers, env=_ONE_THREAD, initializer=end_with_parent, initargs=(os.getpid(),)
    )
    try:
        futures = {pool.submit(function, argument): i for i, argument in enumerate(arguments)}
        for future in as_finished(futures):
            yield futures.pop(future), future.result()
    finally:
        pool.shutdown(kill_workers=True)


def over_dask(function: Callable[[Any], Any], arguments: Sequence[Any], cluster: Any) -> Finished:
    """On a client, or a scheduler's address. It gives a dead worker's calls to the others."""
    try:
        import distributed
    except ImportError:
        raise ImportError(
            'A scheduler needs Dask: run pip install ".[dask]" in the project.'
        ) from None
    with contextlib.ExitStack() as stack:
        client = cluster
        if isinstance(cluster, str):
            client = stack.enter_context(
                distributed.Client(cluster, timeout=10, set_as_default=False)
            )
        if not client.nthreads():
            print("Waiting for the Dask cluster to get a worker.", file=sys.stderr)
        futures = client.map(function, list(arguments), pure=False)
        stack.callback(client.cancel, futures)
        index = {future.key: i for i, future in enumerate(futures)}
        for future, result in distributed.as_completed(
            futures, loop=client.loop, with_results=True
        ):
            yield index[future.key], result
