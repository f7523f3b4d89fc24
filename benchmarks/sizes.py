"""Time and memory of each job at a usual size, and at ten times that."""

import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import loky
import pandas as pd
import panel as pn

import workbench as wb
from benchmarks.rbf import sample
from benchmarks.timing import header, row

Job = Callable[[], object]


def rbf_fit(size: int, folder: Path) -> Job:
    return partial(wb.RBF("cubic").fit, *sample(size, 5))


def rbf_predict(size: int, folder: Path) -> Job:
    return partial(wb.RBF("cubic").fit(*sample(1000, 5)).predict, sample(size, 5)[0])


def auto_fit(size: int, folder: Path) -> Job:
    return partial(wb.fit, *sample(size, 5), progress=False)


def surface(size: int, folder: Path) -> Job:
    return partial(wb.ResponseSurface(progress=False).fit, *sample(size, 5))


def table(size: int, folder: Path) -> Job:
    pd.DataFrame(sample(size, 10)[0], columns=list("abcdefghij")).to_csv(
        folder / "t.csv", index=False
    )
    return partial(wb.read_table, folder / "t.csv")


def journal(size: int, folder: Path) -> Job:
    problem, path = wb.problems.get("hartman6"), folder / f"{size}.jsonl"
    return partial(
        wb.minimize,
        problem.fun,
        problem.bounds,
        max_evals=size,
        seed=0,
        journal=path,
        progress=False,
    )


def slider(size: int, folder: Path) -> Job:
    dashboard = wb.explore(wb.fit(*sample(size, 5), progress=False))
    return partial(setattr, dashboard.select(pn.widgets.FloatSlider)[0], "value", 0.4)


JOBS = {
    "`RBF.fit`, points": (rbf_fit, 1000),
    "`RBF.predict` from 1,000 centres, queries": (rbf_predict, 100_000),
    "`fit`, points": (auto_fit, 1000),
    "`ResponseSurface.fit`, points": (surface, 400),
    "`read_table`, rows of 10 numbers": (table, 20_000),
    "`minimize` with a journal, evaluations": (journal, 300),
    "a slider of `explore`, points": (slider, 1000),
}


def measure(prepare: Callable[[int, Path], Job], size: int) -> str:
    with tempfile.TemporaryDirectory() as folder:
        prepare(100, Path(folder))()
        job, started = prepare(size, Path(folder)), time.perf_counter()
        job()
        seconds = time.perf_counter() - started
    return f"{seconds:.3f} s, {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB"


def main() -> None:
    header("Job", "Usual size", "Time and peak memory", "At ten times the size")
    for name, (prepare, size) in JOBS.items():
        cells = []
        for factor in (1, 10):
            with loky.ProcessPoolExecutor(1) as fresh:  # so that the peak memory is this job's own
                cells.append(fresh.submit(measure, prepare, factor * size).result())
        row(name, f"{size:,}", *cells)
