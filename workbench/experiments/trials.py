"""One cell of most experiments: a trial of a method on a problem."""

import functools
import hashlib
import json
import time
from typing import Any

import numpy as np

from workbench import problems
from workbench.core.jit import Floats
from workbench.experiments.cache import Arrays, Cell
from workbench.optimizers.designs import design_size
from workbench.study.minimize import minimize
from workbench.study.seeds import SeedPair


def derive_seed(*labels: object) -> int:
    return int.from_bytes(hashlib.sha256(json.dumps(labels).encode()).digest()[:8])


def trial_seeds(seed: int, problem: str, method: str, trial: int) -> SeedPair:
    """The design's seed leaves the method out, so that all methods start a trial alike."""
    return SeedPair(derive_seed(seed, problem, trial), derive_seed(seed, problem, trial, method))


def run_trial(
    problem: str, method: str, options: dict[str, Any], trial: int, max_evals: int, seed: int
) -> Arrays:
    """The best value after each evaluation, and the time spent outside the objective.

    That is processor time, which other work on the machine disturbs far less than the clock.
    """
    case, inside = problems.get(problem), 0.0

    def timed(x: Floats) -> Any:
        nonlocal inside
        entered = time.thread_time()
        value = case.fun(x)
        inside += time.thread_time() - entered
        return value

    started = time.thread_time()
    history = minimize(
        timed,
        case.bounds,
        method,
        max_evals=max_evals,
        seed=trial_seeds(seed, problem, method, trial),
        options=options,
        progress=False,
    ).history
    own_seconds = time.thread_time() - started - inside
    best = np.pad(history.best.values, (0, max_evals - history.best.size), mode="edge")
    return {"best": best, "own_seconds": own_seconds}


def warm_up_trial(cell: Cell) -> None:
    _warm_up_problem(cell["problem"])
    _warm_up_method(cell["method"])


@functools.cache
def _warm_up_problem(name: str) -> None:
    problem = problems.get(name)
    problem.fun(problem.bounds.mean(axis=1))


@functools.cache
def _warm_up_method(method: str) -> None:
    run_trial("branin", method, {}, trial=0, max_evals=design_size(2) + 20, seed=0)
