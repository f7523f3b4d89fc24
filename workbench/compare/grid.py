"""Run a task over a grid of cells, through the cache, in parallel."""

import functools
import itertools
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import loky
import numpy as np
import xarray as xr

from workbench.compare.cache import Arrays, Cache, Cell
from workbench.compare.fingerprint import fingerprint
from workbench.compare.user_code import UserObject, unwrapped
from workbench.core.threads import blas_threads_for, thread_limit
from workbench.study.workers.base import Workers
from workbench.study.workers.outcome import Function, Outcome
from workbench.study.workers.pools import ThisProcess, make_workers
from workbench.support.arguments import require_count
from workbench.support.display import explain_interrupt
from workbench.support.progress import progress_bar

Task = Callable[..., Arrays]


@dataclass
class Grid:
    """Where cells run. Their numbers depend on their labels alone, never on anything here."""

    cache: Path | None
    workers: int | None = None  # all cores
    scheduler: Any = None  # a Dask client, or the address of its scheduler
    progress: bool | None = True
    # What the cells took when they were computed, cached ones included.
    core_seconds: float = 0.0

    @classmethod
    def of(
        cls, cache: Any, workers: Any, scheduler: str | None = None, progress: bool | None = True
    ) -> "Grid":
        """Make a grid. `workers` is a number, -1 or None for all cores, or a Dask client."""
        folder = None if cache is None or cache is False else Path(cache).expanduser()
        if hasattr(workers, "get_executor"):
            return cls(folder, None, workers, progress)
        count = None if workers in (None, -1) else require_count("workers", workers)
        return cls(folder, count, scheduler or None, progress)

    def run(
        self,
        task: Task,
        cells: Sequence[Cell],
        label: str,
        warm_up: Callable[[Cell], None] | None = None,
    ) -> list[Arrays]:
        """Return `task(**cell)` for each cell, in their order.

        `warm_up(cell)` compiles what a cell needs. It runs here, so that workers do not all compile
        the same code, and again in the worker, so that no cell is timed with the loading of it.
        """
        code = fingerprint(task)
        cache = Cache(self.cache and self.cache / f"{task.__name__}-{code}")
        if self.cache:
            _warn_of_uncached(cells)
        stored = enumerate(map(cache.get, cells))
        results = {i: arrays for i, arrays in stored if arrays is not None}
        # A shuffled order makes the time remaining a fair estimate.
        order = np.random.default_rng(0).permutation(len(cells)).tolist()
        missing = [i for i in order if i not in results]
        show = len(cells) > 1 and self.progress
        with progress_bar(len(cells), label, "runs", show, initial=len(results)) as bar:
            if warm_up is not None:
                for i in missing:
                    warm_up(cells[i])
            run_cell = functools.partial(_run_cell, task, warm_up, code)
            try:
                with self._workers(run_cell, [cells[i] for i in missing]) as workers:
                    for i, outcome in _finished(workers, {i: cells[i] for i in missing}):
                        results[i] = _arrays_of(outcome, task, cells[i])
                        if not results[i].get("raised"):  # its cause may be gone next time
                            cache.put(cells[i], results[i])
                        bar.update()
            except KeyboardInterrupt as error:
                done = f"Interrupted after {len(results)} of {len(cells)} runs."
                way = f"They are kept in {self.cache}: run this again to go on."
                explain_interrupt(error, done, way if self.cache else "A `cache` would keep them.")
                raise
        self.core_seconds += sum(float(arrays["cell_seconds"]) for arrays in results.values())
        return [results[i] for i in range(len(cells))]

    def sweep(
        self,
        task: Task,
        axes: Mapping[str, Sequence[Any]],
        cell: Callable[..., Cell | None],
        label: str,
        warm_up: Callable[[Cell], None] | None = None,
        inner: Mapping[str, tuple[str, ...]] | None = None,
    ) -> xr.Dataset:
        """Return `task(**cell(*labels))` for every combination of labels on the `axes`.

        The dataset has the results named in `inner`, with those further dimensions, or else all that
        are scalars. It has NaN where `cell` gives None, and at the end of results that are short.
        """
        shape = tuple(map(len, axes.values()))
        every = zip(np.ndindex(shape), itertools.product(*axes.values()), strict=True)
        cells = {place: made for place, labels in every if (made := cell(*labels)) is not None}
        runs = self.run(task, list(cells.values()), label, warm_up)
        results = xr.Dataset(coords={axis: list(labels) for axis, labels in axes.items()})
        inner = inner or {name: () for name, array in runs[0].items() if not array.ndim}
        for name, dimensions in inner.items():
            sizes = np.max([run[name].shape for run in runs], axis=0).astype(int)
            is_text = runs[0][name].dtype.kind == "U"
            blank, kind = ("", object) if is_text else (np.nan, float)
            array = np.full((*shape, *sizes), blank, kind)
            for place, run in zip(cells, runs, strict=True):
                array[(*place, *map(slice, run[name].shape))] = run[name]
            results[name] = (*axes, *dimensions), array.astype(str) if is_text else array
        return results

    @property
    def processes(self) -> int:
        return self.workers or loky.cpu_count()

    @contextmanager
    def _workers(self, run_cell: Function, cells: list[Cell]) -> Iterator[Workers]:
        is_small = len(cells) == 1 and not _user_objects(cells)  # a user's code may crash
        if not cells or (self.scheduler is None and (self.processes == 1 or is_small)):
            yield ThisProcess(run_cell)
            return
        for each in _user_objects(cells):
            _ = each.pickled  # fails now, and by name
        with ExitStack() as stack:
            if isinstance(client := self.scheduler, str):
                if not find_spec("distributed"):
                    raise ImportError("A scheduler needs Dask: run pip install distributed.")
                from distributed import Client

                client = stack.enter_context(Client(client, timeout=10, set_as_default=False))
            workers = make_workers(run_cell, client or self.processes, None)
            yield stack.enter_context(closing(workers))


def _finished(workers: Workers, cells: dict[int, Cell]) -> Iterator[tuple[int, Outcome]]:
    """Yield each outcome as it comes. A cell may lose one worker, which another cause can end."""
    waiting, running, bereaved = deque(cells), dict[Future[Outcome], int](), set()
    while waiting or running:
        for _ in range(min(len(waiting), workers.capacity() - len(running))):
            index = waiting.popleft()
            running[workers.submit(cells[index])] = index
        done = wait(running, 0.2, FIRST_COMPLETED).done  # Ctrl-C ends no long wait on Windows
        ended = [(running.pop(future), workers.collect(future)) for future in done]
        done.clear()  # Dask would compute a result again that is held when its worker dies
        for index, outcome in ended:
            if outcome and (index in bereaved or not isinstance(outcome.error, ChildProcessError)):
                yield index, outcome
            else:
                bereaved.update([index] if outcome else [])
                waiting.append(index)


def _user_objects(cells: Sequence[Cell]) -> set[UserObject]:
    return {value for cell in cells for value in cell.values() if isinstance(value, UserObject)}


def _warn_of_uncached(cells: Sequence[Cell]) -> None:
    for each in _user_objects(cells):
        if each.digest.text is None:
            warnings.warn(
                f"Runs of {each.label!r} are not cached, because a change in it could not be seen: "
                f"{each.digest.error}.",
                stacklevel=2,
            )


def _arrays_of(outcome: Outcome, task: Task, cell: Cell) -> Arrays:
    """Return a cell's arrays, or the task's `if_lost` if its worker died. Other errors are raised."""
    arrays: Arrays = dict(outcome.outputs)
    if isinstance(outcome.error, ChildProcessError) and hasattr(task, "if_lost"):
        arrays = task.if_lost(str(outcome.error), cell) | {"cell_seconds": 0.0}
    elif outcome.error is not None:
        outcome.error.add_note(f"In the run {dict(cell)}.")
        raise outcome.error
    return {name: np.asarray(array) for name, array in arrays.items()}


def _run_cell(task: Task, warm_up: Callable[[Cell], None] | None, code: str, cell: Cell) -> Outcome:
    if fingerprint(task) != code:
        raise RuntimeError(
            "A worker has other code than the process that started the batch. Give both the same "
            "versions of rbf-workbench, its extras, NumPy, SciPy and numba, and restart both "
            "after an edit."
        )
    # One thread, wherever this runs: a threaded BLAS rounds differently.
    with blas_threads_for(0), thread_limit(1):
        if warm_up is not None:
            warm_up(cell)
        started = time.thread_time()
        arrays = task(**{name: unwrapped(value) for name, value in cell.items()})
        return Outcome(outputs=(*arrays.items(), ("cell_seconds", time.thread_time() - started)))
