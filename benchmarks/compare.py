"""What `compare` costs beyond the method and the function."""

import tempfile
import time
from typing import Any

import numpy as np

import workbench as wb
from benchmarks.timing import header, row

METHODS, PROBLEMS, TRIALS = 10, 10, 100
SHORT, LONG = 1, 10_000


def first(x: np.ndarray) -> float:
    return float(x[0])


def repeat(fun: Any, bounds: np.ndarray, max_evals: int, seed: int, label: int = 0) -> None:
    x = bounds.mean(axis=1)
    for _ in range(max_evals):
        fun(x)


def seconds(max_evals: int, methods: int, problems: int, trials: int, **settings: Any) -> float:
    cases = [wb.problems.Problem(f"p{i}", first, [(0, 1)] * 5) for i in range(problems)]
    entrants = {f"m{i}": (repeat, {"label": i}) for i in range(methods)}
    started = time.perf_counter()
    wb.compare(entrants, cases, max_evals=max_evals, trials=trials, progress=False, **settings)
    return time.perf_counter() - started


def bare_seconds(max_evals: int, runs: int) -> float:
    started = time.perf_counter()
    for _ in range(runs):
        repeat(first, np.tile([0.0, 1.0], (5, 1)), max_evals, 0)
    return time.perf_counter() - started


def report_beside_runs() -> None:
    """Time a comparison and its report on the processor. The report also imports its libraries."""
    methods = ["local_msrbf", "annealing", "h1", "cobyqa", "random"]
    suite = wb.problems.bbob(dimensions=[2, 5, 10], instances=[1])
    wb.compare(methods, suite[0], max_evals=30, trials=1)
    started = time.process_time()
    comparison = wb.compare(methods, suite, max_evals=50, trials=3, progress=False)
    ran = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        comparison.report(f"{folder}/report.html")
    runs, report = ran - started, time.process_time() - ran
    header("5 methods on 72 problems", "The runs", "Their report", "Ratio")
    row("3 trials of 50 evaluations", f"{runs:.0f} s", f"{report:.1f} s", f"{runs / report:.1f}×")
    print()


def main() -> None:
    report_beside_runs()
    cells = METHODS * PROBLEMS * TRIALS
    seconds(1, 1, 1, 1)
    header(f"`compare`, {cells:,} runs", "Beyond a bare loop", "That loop")
    bare = bare_seconds(SHORT, cells)
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as two:
        for name, settings in {
            "no cache": {},
            "into a cache": {"cache": one},
            "from that cache": {"cache": one},
            "into a cache, on 2 processes": {"cache": two, "workers": 2},
        }.items():
            taken = seconds(SHORT, METHODS, PROBLEMS, TRIALS, **settings) - bare
            row(name, f"{1e3 * taken / cells:.2f} ms a run", f"{1e3 * bare / cells:.3f} ms")
    bare, calls = bare_seconds(LONG, 20), 20 * LONG
    taken = seconds(LONG, 1, 1, 20) - bare
    row(
        f"{calls:,} evaluations",
        f"{1e6 * taken / calls:.0f} µs each",
        f"{1e6 * bare / calls:.1f} µs",
    )
