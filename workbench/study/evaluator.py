"""The user's function, as the methods see it."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm import tqdm

from workbench.core.jit import Floats
from workbench.study.ledger import Ledger
from workbench.study.result import Result

# So many failures with no success point to a mistake in the function, not to a hard region.
_FIRST_FAILURES = 10
# So many requests in a row for known points mean that the box has no others.
_REPEATS = 10_000
_DIFFERENCE = 1e-8  # of a variable's range


class Stop(BaseException):
    """Ends a method's loop. It is no `Exception`, so a solver's own handlers let it through."""

    def __init__(self, ending: str | None = None, error: Exception | None = None) -> None:
        self.ending, self.error = ending, error


class Evaluator:
    """The objective that methods call: it records, reports, and ends the run with the budget."""

    def __init__(
        self,
        fun: Callable[[Any], Any],
        jac: Callable[[Any], Any] | None,
        ledger: Ledger,
        callback: Callable[[Result], Any] | None,
        bar: tqdm,
    ) -> None:
        self._fun, self._ledger, self._callback, self._bar = fun, ledger, callback, bar
        self._jac = jac
        self._known: dict[bytes, float] = {}
        self._repeats = 0

    def __call__(self, point: Floats, step: str) -> float:
        x = self._ledger.space.from_unit(point)
        key = x.tobytes()
        if key not in self._known and not np.isnan(x).any():
            self._repeats = 0
            self._known[key] = self._evaluate(x, step)
        elif (repeats := self._repeats + 1) < _REPEATS:
            self._repeats = repeats
        else:
            raise Stop(f"The method found no new point after {len(self._ledger)} evaluations.")
        return self._known.get(key, math.inf)

    def gradient(self, point: Floats, value: float) -> Floats:
        space = self._ledger.space
        if self._jac is None:
            steps = np.where(point + _DIFFERENCE <= 1, _DIFFERENCE, -_DIFFERENCE)
            return (
                np.array([self(near, "difference") for near in point + np.diag(steps)]) - value
            ) / steps
        self._ledger.gradients += 1
        try:
            gradient = self._jac(space.for_user(space.from_unit(point)))
        except Exception:
            if self._ledger.gradients == 1:  # a mistake, more likely than a hard place
                raise
            return np.full(point.size, np.nan)
        return space.gradient_to_unit(gradient)

    def note_minimum(self, point: Floats, value: float) -> None:
        self._ledger.minima.append((value, point.copy()))

    def _evaluate(self, x: Floats, step: str) -> float:
        ledger = self._ledger
        argument, started = ledger.space.for_user(x), time.perf_counter()
        try:
            outcome = self._fun(argument)
        except Exception as error:
            outcome = error
        seconds = time.perf_counter() - started
        try:
            evaluation = ledger.record(x, outcome, seconds, step)
        except TypeError as error:  # not a number: a mistake at the start, a failure later on
            if ledger.best is None:
                raise
            evaluation = ledger.record(x, error, seconds, step)
        self._report()
        if ledger.best is None and len(ledger) >= min(_FIRST_FAILURES, ledger.budget):
            if not isinstance(outcome, Exception):
                outcome = ValueError(f"The objective gave no finite value: {evaluation.reason}.")
            outcome.add_note(
                f"The first {len(ledger)} evaluations all failed, the last at {argument}."
            )
            raise Stop(error=outcome)
        if ledger.spent:
            raise Stop
        return evaluation.for_method

    def _report(self) -> None:
        ledger = self._ledger
        if ledger.best is ledger.evaluations[-1] and not self._bar.disable:
            self._bar.set_postfix_str(f"best {ledger.evaluations[-1].value:.6g}", refresh=False)
        self._bar.update()
        if self._callback is not None:
            try:
                answer = self._callback(ledger.result())
            except StopIteration:
                answer = True
            if answer is True or answer is np.True_:
                raise Stop(f"Stopped by the callback after {len(ledger)} evaluations.")
