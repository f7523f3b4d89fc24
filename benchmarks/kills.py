"""Kill journalled runs at random moments, start them again, and count what was lost or repeated.

The function keeps a log of its own, so the journal is checked against what really ran.
"""

import multiprocessing
import os
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np

import workbench as wb
from benchmarks.timing import header, row

KILLS, EVALUATIONS = 100, 60  # of each kind of run, and in each run
SECONDS = 0.02, 0.06  # that an evaluation takes


def search(folder: Path, workers: int, seed: int) -> None:
    def log(name: str, x: np.ndarray) -> None:
        with open(folder / name, "a") as file:
            file.write(f"{x.tobytes().hex()}\n")

    def fun(x: np.ndarray) -> float:
        log("begun", x)
        time.sleep(np.random.default_rng().uniform(*SECONDS))
        log("returned", x)
        return float(np.sum(x**2 - np.cos(5 * x)))

    settings = {"max_evals": EVALUATIONS, "seed": seed, "workers": workers, "progress": False}
    wb.minimize(fun, [(-2, 3)] * 3, journal=folder / "run.jsonl", **settings)


def logged(path: Path) -> list[str]:
    return path.read_text().split() if path.exists() else []


def recorded(folder: Path) -> list[str]:
    path = folder / "run.jsonl"
    if not path.exists() or b'"tell"' not in path.read_bytes():
        return []
    return [x.tobytes().hex() for x in wb.load(path).history.x.values]


def survive(folder: Path, workers: int, kills: int, seed: int) -> Counter[str]:
    """Take one run to its end, and kill it up to so many times on the way."""
    counts, rng = Counter[str](runs=1), np.random.default_rng(seed)
    while True:
        before, begun = recorded(folder), len(logged(folder / "begun"))
        returned = len(logged(folder / "returned"))
        process = multiprocessing.get_context("fork").Process(
            target=search, args=(folder, workers, seed)
        )
        process.start()
        is_early = rng.random() < 0.2  # while it opens and replays the journal
        while not is_early and process.is_alive() and len(logged(folder / "begun")) == begun:
            time.sleep(0.002)
        process.join(rng.uniform(0, 0.2) if counts["kills"] < kills else None)
        finished = logged(folder / "returned")[returned:]  # its workers outlive it by a moment
        process.kill()
        process.join()
        after = recorded(folder)
        counts["lost"] += len(set(before) - set(after))
        counts["repeated"] += len(set(before) & set(logged(folder / "begun")[begun:]))
        counts["in transit"] += len(set(finished) - set(after))
        if process.exitcode == 0:
            assert len(set(after)) == len(after) == EVALUATIONS
            return counts
        assert process.exitcode == -9, "the run failed by itself"
        counts["kills"] += 1
        time.sleep(0.1 * (workers > 1))  # for its workers to notice


def main() -> None:
    if not hasattr(os, "fork"):
        return print("This benchmark needs fork.")
    wb.minimize(np.linalg.norm, [(-1, 2)] * 2, max_evals=20)  # so that no child imports anything
    header("Workers", "Runs", "Kills", "Lost", "Repeated", "Killed on the way to the journal")
    for workers in (1, 2):
        counts = Counter[str]()
        while counts["kills"] < KILLS:
            with tempfile.TemporaryDirectory() as folder:
                counts += survive(Path(folder), workers, KILLS - counts["kills"], counts["runs"])
        row(workers, *(counts[key] for key in ("runs", "kills", "lost", "repeated", "in transit")))
