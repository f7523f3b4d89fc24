"""The cells: one run, counted or traced."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.compare.cache import Arrays
from workbench.compare.trials import TrialRun, as_problem, trial_seeds
from workbench.core.bfgs import descend_formula
from workbench.core.jit import Floats, Indices
from workbench.optimizers.tsoulos2022.multistart import MAX_ITERATIONS
from workbench.optimizers.tsoulos2022.variance_rule import VarianceRule
from workbench.problems import Problem
from workbench.problems.problem import Formula
from workbench.study.monitor import Stop
from workbench.study.problem.statement import ProblemStatement
from workbench.study.run import Run
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space

# Nearer to the minimum than any other local minimum of the paper's functions is.
FOUND_WITHIN = 1e-3
UNLIMITED = 10**6  # calls, for a run that its stopping rule ends


class _Counter:
    """A catalogue's function on the unit cube. Recording its calls would take longer than the run."""

    def __init__(self, problem: Problem, cube: Cube) -> None:
        assert isinstance(problem.fun, Formula)
        self._formula, self._cube = problem.fun, cube
        self._compiled = (*problem.fun.for_compiled_code, problem.bounds)
        self._values: list[ArrayLike] = []  # of the calls, in pieces
        self._hashes: list[ArrayLike] = []  # of their points
        self._starts: list[int] = []  # the calls that were made before each search
        self._calls = self.gradients = 0

    def __call__(self, point: Floats, step: str) -> float:
        self._x = self._cube.from_unit(point)
        value = self._formula(self._x)
        self._add([value], [hash(self._x.tobytes())], [0] * (step == "start"))
        return value

    def gradient(self, point: Floats, value: float) -> Floats:
        """Both searches ask for it only where they have just asked for the value."""
        self.gradients += 1
        return self._formula.gradient(self._x) * self._cube.sides

    def note_minimum(self, point: Floats, value: float) -> None:
        pass

    def descend(self, starts: Floats) -> float:
        values, hashes, before, gradients, lowest = descend_formula(*self._compiled, starts)
        self._add(values, hashes, before.tolist())
        self.gradients += gradients
        return lowest

    def record(self) -> tuple[Floats, Indices]:
        """Return the best value after each call, and the calls before each search.

        A point that is asked for twice counts once.
        """
        firsts = np.sort(np.unique(np.concatenate(self._hashes), return_index=True)[1])
        best = np.minimum.accumulate(np.concatenate(self._values)[firsts])
        return best, np.searchsorted(firsts, self._starts)

    def _add(self, values: Any, hashes: ArrayLike, starts: list[int]) -> None:
        self._values.append(values)
        self._hashes.append(hashes)
        self._starts += [self._calls + calls for calls in starts]
        self._calls += len(values)


def _counted(
    problem: str, method: str, options: dict[str, Any], trial: int, max_evals: int, seed: int
) -> _Counter:
    case = as_problem(problem)
    seeds = trial_seeds(seed, case.name, method, trial)
    run = Run(ProblemStatement(Space(case.bounds)), method, max_evals, seeds, options=options)
    run.method(run.setting(), counter := _Counter(case, run.cube))
    return counter


def _counts(problem: str | Problem, best: Floats, starts: ArrayLike) -> Arrays:
    minimum = as_problem(problem).minimum
    hits = np.flatnonzero(best - (math.nan if minimum is None else minimum) < FOUND_WITHIN)
    return {
        "searches": np.size(starts),
        "lowest": best[-1],
        "found": hits.size > 0,
        "calls_to_find": hits[0] + 1 if hits.size else math.inf,
        "searches_to_find": np.searchsorted(starts, hits[0], "right") if hits.size else math.inf,
    }


def count_calls(
    problem: str, method: str, options: dict[str, Any], trial: int, max_evals: int, seed: int
) -> Arrays:
    """What one of the paper's methods spent and found on one of its functions."""
    started = time.thread_time()
    run = _counted(problem, method, options, trial, max_evals, seed)
    seconds, (best, starts) = time.thread_time() - started, run.record()
    spent = {"calls": len(best), "gradient_calls": run.gradients, "seconds": seconds}
    return spent | _counts(problem, best, starts)


def attempt_count(
    problem: str | Problem,
    method: Any,
    options: dict[str, Any],
    trial: int,
    max_evals: int,
    seed: int,
) -> Arrays:
    """`count_calls` for a user's code. A method that takes a gradient gets the problem's."""
    case, one = as_problem(problem), TrialRun(problem, method, trial, seed)
    jac = None if case.n_constraints else case.jac  # it would lack the penalty
    outcome = one.attempt(options, max_evals, jac, may_stop=True)
    rows = one.run.ledger.evaluations if one.run else []
    starts = np.flatnonzero([row.request.step == "start" for row in rows])
    spent = {"calls": len(rows), "gradient_calls": one.run.ledger.gradients if one.run else 0}
    return outcome | spent | _counts(problem, one.arrays(max(len(rows), 1))["best"], starts)


def calls_to_find(
    problem: str, method: str, options: dict[str, Any], trial: int, max_evals: int, seed: int
) -> Arrays:
    """Without a gradient, the calls until the minimum is first found. Infinite if it never is."""
    case, gaps = as_problem(problem), []

    def until_found(x: Any) -> float:
        value = float(case.fun(x))
        gaps.append(value - case.minimum)  # type: ignore[operator]
        if gaps[-1] < FOUND_WITHIN:
            raise Stop
        return value

    TrialRun(replace(case, fun=until_found), method, trial, seed).make(options, max_evals)
    return {"today_calls": len(gaps) if gaps[-1] < FOUND_WITHIN else math.inf}


def trace(problem: str, method: str, seed: int) -> Arrays:
    """Figures 1 and 2: one search an iteration, never stopped, with what both rules would have said."""
    options = {"variant": "pooled", "starts": 1, "min_iterations": MAX_ITERATIONS}
    best, starts = _counted(problem, method, options, 0, UNLIMITED, seed).record()
    best = best[np.append(starts[1:], 0) - 1]  # at the last call of each search
    rows = []
    for padded in (False, True):
        rule = VarianceRule(min_iterations=1, padded=padded)
        rows.append([(rule.is_met(value), rule.variance, rule.threshold) for value in best])
    met, variance, threshold = np.moveaxis(np.array(rows), -1, 0)
    return {"record": best, "rule_met": met, "variance": variance, "threshold": threshold}
