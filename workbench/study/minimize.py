"""Minimize a function within a budget of evaluations."""

import math
import time
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from tqdm import tqdm

from workbench.core.jit import Floats
from workbench.optimizers.protocol import Objective, Proposer
from workbench.optimizers.registry import PROPOSERS, configure
from workbench.progress import progress_bar
from workbench.study.ledger import Ledger
from workbench.study.result import Result
from workbench.study.seeds import Seed, make_setting
from workbench.study.space import Space

# So many failures with no success point to a mistake in the function, not to a hard region.
_FIRST_FAILURES = 10
# So many requests in a row for known points mean that the box has no others.
_REPEATS = 10_000


class _Stop(BaseException):
    """Ends a method's loop. It is no `Exception`, so a solver's own handlers let it through."""

    def __init__(self, ending: str | None = None, error: Exception | None = None) -> None:
        self.ending, self.error = ending, error


def minimize(
    fun: Callable[[Any], Any],
    bounds: Any,
    method: str = "auto",
    *,
    max_evals: int = 200,
    seed: Seed = None,
    callback: Callable[[Result], Any] | None = None,
    progress: bool | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Search a box for the lowest value of an expensive function.

    Parameters
    ----------
    fun
        Takes one point and returns one number. An exception, NaN or infinity is recorded as a
        failure and the search goes on, unless the first ten evaluations all fail.
    bounds
        (low, high) pairs, a `scipy.optimize.Bounds`, or a dict of pairs by name. With a dict, `fun`
        takes a dict and `result.x` is one.
    method
        "auto", or one of the methods in the manual. An unknown name lists them.
    max_evals
        `fun` is called at most this often, and never twice at one point.
    seed
        Makes the run repeatable. Methods with one seed share their initial design.
    callback
        Gets the result so far after each evaluation. Return True or raise `StopIteration` to stop.
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.
    options
        The method's own settings.

    Returns
    -------
    A `scipy.optimize.OptimizeResult` with `x`, `fun`, `nfev`, `success`, `message`, and `history`, an
    xarray dataset of every evaluation. Whatever exception ends a run early, Ctrl-C included, carries
    the result so far as its `result` attribute.

    Examples
    --------
    >>> result = minimize(lambda x: (x[0] - 0.3) ** 2, [(-1, 1)], max_evals=30, seed=0)
    >>> result.x.round(2), result.nfev
    (array([0.3]), 30)
    """
    if not callable(fun):
        raise TypeError(f"fun must be a function of one point; got {fun!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the result so far; got {callback!r}.")
    run = configure(method, options)
    ledger = Ledger(Space(bounds), method, max_evals)
    setting = make_setting(ledger.space.dimension, ledger.budget, seed)
    with progress_bar(ledger.budget, method, "evaluations", progress) as bar:
        objective = _Evaluator(fun, ledger, callback, bar)
        try:
            if setting.dimension == 0:
                objective(np.empty(0), "design")
            elif method in PROPOSERS:
                _drive(run(setting), objective)
            else:
                run(setting, objective)
            stop = _Stop(f"Converged after {len(ledger)} evaluations.")
        except _Stop as raised:
            stop = raised
        except BaseException as error:
            _attach_result(error, ledger)
            raise
    if stop.error is not None:
        _attach_result(stop.error, ledger)
        raise stop.error
    return ledger.result(stop.ending)


def _drive(proposer: Proposer, objective: Objective) -> None:
    while True:
        point, step = proposer.ask()
        proposer.tell(point, objective(point, step))


def _attach_result(error: BaseException, ledger: Ledger) -> None:
    if len(ledger):
        error.result = ledger.result(f"Ended by {type(error).__name__}.")  # type: ignore[attr-defined]
        error.add_note(
            f"The {len(ledger)} evaluations so far are in this exception's `result` attribute "
            "(at a prompt: sys.last_value.result)."
        )


class _Evaluator:
    """The objective that methods call: it records, reports, and ends the run with the budget."""

    def __init__(
        self,
        fun: Callable[[Any], Any],
        ledger: Ledger,
        callback: Callable[[Result], Any] | None,
        bar: tqdm,
    ) -> None:
        self._fun, self._ledger, self._callback, self._bar = fun, ledger, callback, bar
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
            raise _Stop(f"The method found no new point after {len(self._ledger)} evaluations.")
        return self._known.get(key, math.inf)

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
            raise _Stop(error=outcome)
        if ledger.spent:
            raise _Stop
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
                raise _Stop(f"Stopped by the callback after {len(ledger)} evaluations.")
