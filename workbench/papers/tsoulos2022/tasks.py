"""The cells: one run, counted or traced."""

import math
import time
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.compare.cache import Arrays
from workbench.compare.trials import TrialRun, as_problem
from workbench.core.bfgs import descend_formula
from workbench.core.jit import Floats, Indices
from workbench.optimizers.tsoulos2022.multistart import MAX_ITERATIONS
from workbench.optimizers.tsoulos2022.variance_rule import VarianceRule
from workbench.problems import Problem
from workbench.problems.problem import Formula
from workbench.study.monitor import Stop
from workbench.study.space.cube import Cube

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
        """Return the gradient at the last point, which is the only place where a search asks for it."""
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


def _counted(one: TrialRun) -> _Counter:
    run = one.bare_run()
    run.method(run.setting(), counter := _Counter(one.case, run.cube))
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


def count_calls(**cell: Any) -> Arrays:
    """Return what one of the paper's methods spent and found on one of its functions."""
    started = time.thread_time()
    run = _counted(TrialRun(**cell))
    seconds, (best, starts) = time.thread_time() - started, run.record()
    spent = {"calls": len(best), "gradient_calls": run.gradients, "seconds": seconds}
    return spent | _counts(cell["problem"], best, starts)


def attempt_count(**cell: Any) -> Arrays:
    """Do what `count_calls` does with a user's code. A method that takes a gradient gets one."""
    one = TrialRun(**cell)
    jac = None if one.case.n_constraints else one.case.jac  # it would lack the penalty
    outcome, rows = one.attempt(jac, may_stop=True), one.evaluations
    starts = np.flatnonzero([row.request.step == "start" for row in rows])
    spent = {"calls": len(rows), "gradient_calls": one.run.ledger.gradients if one.run else 0}
    return outcome | spent | _counts(one.case, one.arrays(max(len(rows), 1))["best"], starts)


def calls_to_find(problem: str, **cell: Any) -> Arrays:
    """Count the calls, with no gradient, until the minimum is found. Infinity means never."""
    case, gaps = as_problem(problem), []

    def until_found(x: Any) -> float:
        value = float(case.fun(x))
        gaps.append(value - case.minimum)  # type: ignore[operator]
        if gaps[-1] < FOUND_WITHIN:
            raise Stop
        return value

    TrialRun(replace(case, fun=until_found), **cell).make()
    return {"today_calls": len(gaps) if gaps[-1] < FOUND_WITHIN else math.inf}


def trace(problem: str, method: str, seed: int) -> Arrays:
    """Run one search an iteration without stopping, and note what both rules say (Figures 1 and 2)."""
    options = {"variant": "pooled", "starts": 1, "min_iterations": MAX_ITERATIONS}
    best, starts = _counted(TrialRun(problem, method, options, 0, UNLIMITED, seed)).record()
    best = best[np.append(starts[1:], 0) - 1]  # at the last call of each search
    rows = []
    for padded in (False, True):
        rule = VarianceRule(min_iterations=1, padded=padded)
        rows.append([(rule.is_met(value), rule.variance, rule.threshold) for value in best])
    met, variance, threshold = np.moveaxis(np.array(rows), -1, 0)
    return {"record": best, "rule_met": met, "variance": variance, "threshold": threshold}
