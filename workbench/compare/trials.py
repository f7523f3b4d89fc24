"""One cell of most experiments: a trial of a method on a problem."""

import contextlib
import functools
import math
import random
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from workbench.compare.cache import Arrays, Cell
from workbench.compare.user_code import afresh, unwrapped
from workbench.core.jit import Floats
from workbench.files.netcdf import storable
from workbench.optimizers.designs import design_size
from workbench.optimizers.registry import GENERAL
from workbench.problems import Problem, suites
from workbench.problems.problem import box, penalized_value
from workbench.study.loop import evaluate_all
from workbench.study.monitor import Stop
from workbench.study.problem.goal import read_goal
from workbench.study.problem.judge import judged
from workbench.study.problem.misfit import Misfit
from workbench.study.problem.statement import ProblemStatement
from workbench.study.record.events import SeedPair
from workbench.study.run import Run
from workbench.study.space.space import Space
from workbench.study.workers.pools import ThisProcess
from workbench.support.seeds import derive_seed

OK, RAISED, STOPPED = "ok", "raised", "stopped early"
# Enough for each method to reach all of its compiled code; H2 fits its first surface late.
_WARM_UP_EVALS = {"h2": 2500}


def trial_seeds(seed: int, problem: str, method: str, trial: int) -> SeedPair:
    """The design's seed leaves the method out, so that all methods start a trial alike."""
    return SeedPair(derive_seed(seed, problem, trial), derive_seed(seed, problem, trial, method))


def as_problem(problem: str | Problem) -> Problem:
    return suites.find(problem) if isinstance(problem, str) else problem


class TrialRun:
    """A method that takes no constraints gets them as a penalty. Only feasible values count."""

    def __init__(self, problem: str | Problem, method: Any, trial: int, seed: int) -> None:
        self._case, self._method = as_problem(problem), method
        self._is_general = isinstance(method, str) and method in GENERAL
        name = method if isinstance(method, str) else ""
        self.seeds = trial_seeds(seed, self._case.name, name, trial)
        self._infeasible: list[bool] = []  # for each call
        self._inside = self._seconds = 0.0
        self.run: Run | None = None

    def make(self, options: dict[str, Any], max_evals: int, jac: Any = None) -> None:
        case, started = self._case, time.thread_time()
        count = case.n_constraints * self._is_general
        misfit = Misfit() if case.residuals else None
        goal = read_goal(n_objectives=case.n_objectives, n_constraints=count, misfit=misfit)
        constraints = () if case.n_constraints else tuple(case.constraints)
        problem = ProblemStatement(Space(case.bounds), goal, constraints)
        self.run = Run(problem, self._method, max_evals, self.seeds, options=afresh(options))
        try:
            evaluate_all(self.run, ThisProcess(judged(self._timed, goal)), jac=jac)
        finally:
            self._seconds = time.thread_time() - started - self._inside

    def attempt(
        self, options: dict[str, Any], max_evals: int, jac: Any = None, may_stop: bool = False
    ) -> Arrays:
        """`make` for a user's code. What goes wrong becomes its `status`, with a `reason`."""
        try:
            with global_generators(self.seeds.design % 2**32):
                self.make(options, max_evals, jac)
        except (Exception, SystemExit) as error:
            notes = getattr(error, "__notes__", ())
            status, reason = RAISED, " ".join([f"{type(error).__name__}: {error}", *notes])
        else:
            assert self.run is not None
            faults, used = self.run.faults, len(self.run.ledger)
            if used < max_evals and not may_stop:
                faults[STOPPED] = f"after {used} of {max_evals} evaluations"
            status, reason = " and ".join(faults) or OK, "; ".join(faults.values())
        reason = storable(reason)[:500]
        return {"status": status, "reason": reason, "raised": status == RAISED}

    def _timed(self, x: Floats) -> Any:
        entered = time.thread_time()
        self._infeasible.append(False)
        try:
            answer: Any = (self._case.residuals or self._case.fun)(x)
        finally:
            self._inside += time.thread_time() - entered
        if not self._case.n_constraints:
            return answer
        self._infeasible[-1] = bool(np.max(answer[1]) > 0)
        return answer if self._is_general else penalized_value(*answer)

    def arrays(self, max_evals: int) -> Arrays:
        rows = self.run.ledger.evaluations if self.run else []
        values = np.full(max_evals, np.nan)
        values[: len(rows)] = [row.outcome.value for row in rows]
        values[np.flatnonzero(self._infeasible[: len(rows)])] = np.nan
        found = not np.isnan(values).all()
        return {
            "best": np.fmin.accumulate(values),
            "x": rows[np.nanargmin(values)].request.x
            if found
            else self._case.bounds[:, 0] * math.nan,
            "evaluations": len(rows),
            "own_seconds": self._seconds,
        }

    def vectors(self, max_evals: int) -> Floats:
        """With several objectives, the feasible values of each evaluation."""
        count = self._case.n_objectives
        if count == 1:
            return np.empty((max_evals, 0))
        vectors = np.full((max_evals, count), np.nan)
        for index, row in enumerate(self.run.ledger.evaluations if self.run else []):
            if not row.failed and not self._infeasible[index]:
                vectors[index] = row.outcome.vector
        return vectors


def run_trial(
    problem: str | Problem,
    method: Any,
    options: dict[str, Any],
    trial: int,
    max_evals: int,
    seed: int,
) -> Arrays:
    """The best value after each evaluation, its point, and the time spent outside the objective.

    That is processor time, which other work on the machine disturbs far less than the clock.
    """
    one = TrialRun(problem, method, trial, seed)
    one.make(options, max_evals)
    return one.arrays(max_evals)


def attempt_trial(
    problem: str | Problem,
    method: Any,
    options: dict[str, Any],
    trial: int,
    max_evals: int,
    seed: int,
) -> Arrays:
    """`run_trial` for a user's code, with the `status` and `reason` of its attempt."""
    one = TrialRun(problem, method, trial, seed)
    outcome = one.attempt(options, max_evals)
    return one.arrays(max_evals) | outcome | {"vectors": one.vectors(max_evals)}


def _lost_trial(reason: str, cell: Cell) -> Arrays:
    one, budget = TrialRun(unwrapped(cell["problem"]), "", 0, 0), cell["max_evals"]
    outcome = {"status": "killed its worker", "reason": reason, "raised": True}
    return one.arrays(budget) | outcome | {"vectors": one.vectors(budget)}


vars(attempt_trial)["if_lost"] = _lost_trial


def try_start(method: Any, options: dict[str, Any]) -> None:
    """Run a method up to its first evaluation, by which it has checked its options and libraries."""

    def end(x: Any) -> float:
        raise Stop

    with global_generators(0):
        TrialRun(Problem("start", end, box(0, 1, 2)), method, 0, 0).make(options, 100)


@contextlib.contextmanager
def global_generators(seed: int) -> Iterator[None]:
    """Seed NumPy's and Python's for the block. Much code draws from them, and ignores its seed."""
    before = np.random.get_state(), random.getstate()  # noqa: NPY002
    np.random.seed(seed)  # noqa: NPY002
    random.seed(seed)
    try:
        yield
    finally:
        np.random.set_state(before[0])  # noqa: NPY002
        random.setstate(before[1])


def trial_cell(
    problem: Any, method: Any, options: Any, trial: int, max_evals: int, seed: int
) -> Cell:
    """The arguments of `run_trial`."""
    how = {"method": method, "options": options, "max_evals": max_evals}
    return {"problem": problem, "trial": trial, "seed": seed, **how}


def with_problem_facts(results: xr.Dataset, cases: list[Problem] | None = None) -> xr.Dataset:
    """Label the evaluations of a sweep of trials, and describe its problems."""
    cases = cases or [as_problem(name) for name in results.problem.values.tolist()]
    return results.assign_coords(
        evaluation=np.arange(1, results.sizes["evaluation"] + 1),
        dimension=("problem", [case.dimension for case in cases]),
        design_size=("problem", [design_size(case.dimension) for case in cases]),
        minimum=("problem", np.array([case.minimum for case in cases], float)),
    )


def faults_of(data: xr.Dataset) -> list[str]:
    """A sentence for each method and each way in which its runs went wrong."""
    sentences: list[str] = []
    if "status" not in data:
        return sentences
    for label in data.optimizer.values.tolist():
        runs = data[["status", "reason"]].sel(optimizer=label)
        statuses, places = runs.status.values, runs[runs.status.dims[0]].values
        for status in sorted(set(statuses.ravel().tolist()) - {OK, ""}):
            problem, trial = np.argwhere(statuses == status)[0]
            sentences.append(
                f"Method '{label}' {status} in {(statuses == status).sum()} of "
                f"{(statuses != '').sum()} runs. The first was on {places[problem]}, "
                f"trial {trial}: {runs.reason.values[problem, trial]}"
            )
    return sentences


def warm_up_trial(cell: Cell) -> None:
    """Compile what is ours. A user's function is never called only for this."""
    if isinstance(cell["problem"], str):
        _warm_up_problem(cell["problem"])
    if isinstance(cell["method"], str):
        _warm_up_method(cell["method"])
    if cell["method"] == "auto" and as_problem(unwrapped(cell["problem"])).n_objectives > 1:
        _warm_up_several()


@functools.cache
def _warm_up_problem(name: str) -> None:
    problem = as_problem(name)
    problem.fun(problem.bounds.mean(axis=1))


@functools.cache
def _warm_up_method(method: str) -> None:
    run_trial("branin", method, {}, trial=0, max_evals=_WARM_UP_EVALS.get(method, 30), seed=0)


@functools.cache
def _warm_up_several() -> None:
    def squared_distances(x: Any) -> tuple[float, float]:
        return x @ x, (x - 1) @ (x - 1)

    pair = Problem("pair", squared_distances, box(0, 1, 2), n_objectives=2)
    run_trial(pair, "auto", {}, trial=0, max_evals=30, seed=0)
