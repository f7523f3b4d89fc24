"""How busy eight workers are, and what they cost in evaluations."""

import time
from collections import deque

import numpy as np

import workbench as wb
from benchmarks.timing import header, row

WORKERS, EVALUATIONS, SEEDS = 8, 400, 5
PROBLEMS = [wb.problems.get(name) for name in ("branin", "hartman3", "powell8", "zakharov5")]


def sleeper(x: np.ndarray) -> float:
    time.sleep(np.random.default_rng(x.view(np.uint64)).uniform(0.1, 0.9))
    return float(x @ x + np.cos(5 * x).sum())


def busy_share(method: str) -> float:
    """Return the share of the time that workers are busy, from the first start to the last end."""
    history = wb.minimize(
        sleeper,
        [(-2, 3)] * 5,
        method,
        max_evals=EVALUATIONS,
        seed=0,
        workers=WORKERS,
        progress=False,
    ).history
    span = (history.started + history.seconds).max() - history.started.min()
    return float(history.seconds.sum() / (WORKERS * span))


def evaluations_needed(problem: wb.problems.Problem, method: str, workers: int, seed: int) -> int:
    """Count the evaluations to come within 0.01 of the minimum, with so many always pending."""
    optimizer = wb.Optimizer(problem.bounds, method, max_evals=EVALUATIONS + workers, seed=seed)
    pending = deque(optimizer.ask(workers))
    for count in range(1, EVALUATIONS):
        trial = pending.popleft()
        if (value := problem.fun(trial.x)) < problem.minimum + 0.01:
            return count
        optimizer.tell(trial, value)
        pending.append(optimizer.ask())
    return EVALUATIONS


def main() -> None:
    header("Method", "8 workers are busy", *(problem.name for problem in PROBLEMS))
    for method in ("auto", "local_msrbf"):
        cells = [
            " → ".join(
                f"{np.median([evaluations_needed(problem, method, n, s) for s in range(SEEDS)]):.0f}"
                for n in (1, WORKERS)
            )
            for problem in PROBLEMS
        ]
        row(f"`{method}`", f"{busy_share(method):.0%}", *cells)
