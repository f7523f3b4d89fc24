"""Timing and tables."""

import statistics
import time
from collections.abc import Callable


def race(*contenders: Callable[[], object], rounds: int = 3) -> list[float]:
    """Median seconds of each. They take turns, so a slow spell of the machine hits them alike."""
    seconds: list[list[float]] = [[] for _ in contenders]
    for _ in range(rounds):
        for record, contender in zip(seconds, contenders, strict=True):
            time.sleep(0.15)  # lets the last one's BLAS threads stop spinning
            started = time.perf_counter()
            contender()
            record.append(time.perf_counter() - started)
    return [statistics.median(record) for record in seconds]


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|---" * len(cells) + "|")


def ratio_row(name: str, ours: float, theirs: float, *more: object) -> float:
    row(name, f"{ours * 1e3:,.1f} ms", f"{theirs * 1e3:,.0f} ms", f"{theirs / ours:.1f}×", *more)
    return theirs / ours
