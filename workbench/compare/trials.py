"""One cell of most experiments: a trial of a method on a problem."""

import contextlib
import functools
import random
import time
from collections.abc import Iterator
from dataclasses import dataclass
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
from workbench.support.clocks import fine_time
from workbench.support.seeds import derive_seed

OK, RAISED, STOPPED = "ok", "raised", "stopped early"
# Enough for each method to reach all of its compiled code; H2 fits its first surface late.
_WARM_UP_EVALS = {"h2": 2500}


def trial_seeds(seed: int, problem: str, method: str, trial: int) -> SeedPair:
    """Return a trial's seeds. The design's leaves the method out, so that methods can start alike."""
    return SeedPair(derive_seed(seed, problem, trial), derive_seed(seed, problem, trial, method))


def as_problem(problem: str | Problem) -> Problem:
    return suites.find(problem) if isinstance(problem, str) else problem


@contextlib.contextmanager
def attempting(seed: int) -> Iterator[Arrays]:
    """Run a user's code in the block, and yield the `status` and `reason` that an error there sets."""
    outcome = {"status": OK, "reason": "", "raised": False}
    try:
        with _global_generators(seed % 2**32):
            yield outcome
    except (Exception, SystemExit) as error:
        words = [f"{type(error).__name__}: {error}", *getattr(error, "__notes__", ())]
        outcome.update(status=RAISED, reason=storable(" ".join(words))[:500], raised=True)


def timed_predictions(model: Any, X: Floats, y: Floats, queries: Floats) -> tuple[Floats, float]:
    """Fit any estimator, and return its checked predictions at the `queries` and the seconds of both."""
    X, y, queries, started = X.copy(), y.copy(), queries.copy(), fine_time()
    model.fit(X, y)
    predicted, seconds = np.ravel(model.predict(queries)).astype(float), fine_time() - started
    if predicted.size != len(queries) or not np.isfinite(predicted).all():
        raise ValueError(f"predict must give a finite value for each of the {len(queries)} points.")
    return predicted, seconds


@dataclass
class TrialRun:
    """One trial, whose fields are the keys of a `trial_cell`.

    A method that takes no constraints gets them as a penalty. Only feasible values count.
    """

    problem: str | Problem
    method: Any
    options: dict[str, Any]
    trial: int
    max_evals: int
    seed: int

    def __post_init__(self) -> None:
        name = self.method if isinstance(self.method, str) else ""
        self.case, self._is_general = as_problem(self.problem), name in GENERAL
        self.seeds = trial_seeds(self.seed, self.case.name, name, self.trial)
        self._infeasible: list[bool] = []  # for each call
        self._inside = self._seconds = 0.0
        self.run: Run | None = None

    def bare_run(self) -> Run:
        """Return a run in the problem's box alone, for a caller that drives the method itself."""
        statement = ProblemStatement(Space(self.case.bounds))
        return Run(statement, self.method, self.max_evals, self.seeds, options=self.options)

    @property
    def evaluations(self) -> list[Any]:
        return self.run.ledger.evaluations if self.run else []

    def make(self, jac: Any = None) -> None:
        case, started = self.case, time.thread_time()
        count = case.n_constraints * self._is_general
        misfit = Misfit() if case.residuals else None
        goal = read_goal(n_objectives=case.n_objectives, n_constraints=count, misfit=misfit)
        constraints = () if case.n_constraints else tuple(case.constraints)
        problem = ProblemStatement(Space(case.bounds), goal, constraints)
        options = afresh(self.options)
        self.run = Run(problem, self.method, self.max_evals, self.seeds, options=options)
        try:
            evaluate_all(self.run, ThisProcess(judged(self._timed, goal)), jac=jac)
        finally:
            self._seconds = time.thread_time() - started - self._inside

    def attempt(self, jac: Any = None, may_stop: bool = False) -> Arrays:
        """Make the run with a user's code, and return its `status`, with a `reason` for any fault."""
        with attempting(self.seeds.design) as outcome:
            self.make(jac)
        if self.run is not None and not outcome["raised"]:
            faults, used = self.run.faults, len(self.run.ledger)
            if used < self.max_evals and not may_stop:
                faults[STOPPED] = f"after {used} of {self.max_evals} evaluations"
            reason = storable("; ".join(faults.values()))[:500]
            outcome.update(status=" and ".join(faults) or OK, reason=reason)
        return outcome

    def _timed(self, x: Floats) -> Any:
        entered = time.thread_time()
        self._infeasible.append(False)
        try:
            answer: Any = (self.case.residuals or self.case.fun)(x)
        finally:
            self._inside += time.thread_time() - entered
        if not self.case.n_constraints:
            return answer
        self._infeasible[-1] = bool(np.max(answer[1]) > 0)
        return answer if self._is_general else penalized_value(*answer)

    def arrays(self, length: int) -> Arrays:
        """Return the best value after each evaluation, its point, and the method's own time.

        That is processor time, which other work on the machine disturbs far less than the clock.
        """
        rows, values, x = self.evaluations, np.full(length, np.nan), self.case.bounds[:, 0] * np.nan
        values[: len(rows)] = [row.outcome.value for row in rows]
        values[np.flatnonzero(self._infeasible[: len(rows)])] = np.nan
        if not np.isnan(values).all():
            x = rows[np.nanargmin(values)].request.x
        best = np.fmin.accumulate(values)
        return {"best": best, "x": x, "evaluations": len(rows), "own_seconds": self._seconds}

    def vectors(self) -> Floats:
        """Return each evaluation's feasible values if there are several objectives, or no columns."""
        count = self.case.n_objectives
        if count == 1:
            return np.empty((self.max_evals, 0))
        vectors = np.full((self.max_evals, count), np.nan)
        for index, row in enumerate(self.evaluations):
            if not row.failed and not self._infeasible[index]:
                vectors[index] = row.outcome.vector
        return vectors


def run_trial(*fields: Any, **cell: Any) -> Arrays:
    """Make the `TrialRun` that has these fields, and return its `arrays`."""
    one = TrialRun(*fields, **cell)
    one.make()
    return one.arrays(one.max_evals)


def attempt_trial(**cell: Any) -> Arrays:
    """Do what `run_trial` does with a user's code, and add the `status` and `reason` of the attempt."""
    one = TrialRun(**cell)
    return one.attempt() | one.arrays(one.max_evals) | {"vectors": one.vectors()}


def _lost_trial(reason: str, cell: Cell) -> Arrays:
    one = TrialRun(**{name: unwrapped(value) for name, value in cell.items()})
    outcome = {"status": "killed its worker", "reason": reason, "raised": True}
    return outcome | one.arrays(one.max_evals) | {"vectors": one.vectors()}


vars(attempt_trial)["if_lost"] = _lost_trial


def try_start(method: Any, options: dict[str, Any]) -> None:
    """Run a method up to its first evaluation, by which it has checked its options and libraries."""

    def end(x: Any) -> float:
        raise Stop

    with _global_generators(0):
        TrialRun(Problem("start", end, box(0, 1, 2)), method, options, 0, 100, 0).make()


@contextlib.contextmanager
def _global_generators(seed: int) -> Iterator[None]:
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
    """Return the fields of a `TrialRun`, as a cell."""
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
    """Return a sentence for each method and each way in which its runs went wrong."""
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
