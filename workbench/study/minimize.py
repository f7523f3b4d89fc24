"""Minimize a function within a budget of evaluations."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from workbench.optimizers.protocol import Objective, Proposer
from workbench.optimizers.registry import PROPOSERS, configure
from workbench.progress import progress_bar
from workbench.study.evaluator import Evaluator, Stop
from workbench.study.ledger import Ledger
from workbench.study.result import Result
from workbench.study.seeds import Seed, make_setting
from workbench.study.space import Space


def minimize(
    fun: Callable[[Any], Any],
    bounds: Any,
    method: str = "auto",
    *,
    max_evals: int = 200,
    seed: Seed = None,
    jac: Callable[[Any], Any] | None = None,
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
    jac
        The gradient of `fun`, for the methods that can use one: the multistart pair. Its calls are
        counted apart, in `njev`, and not against `max_evals`.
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
    if jac is not None and not callable(jac):
        raise TypeError(f"jac must be a function that returns the gradient; got {jac!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the result so far; got {callback!r}.")
    run = configure(method, options)
    ledger = Ledger(Space(bounds), method, max_evals)
    setting = make_setting(ledger.space.dimension, ledger.budget, seed)
    with progress_bar(ledger.budget, method, "evaluations", progress) as bar:
        objective = Evaluator(fun, jac, ledger, callback, bar)
        try:
            if setting.dimension == 0:
                objective(np.empty(0), "design")
            elif method in PROPOSERS:
                _drive(run(setting), objective)
            else:
                run(setting, objective)
            stop = Stop(f"Converged after {len(ledger)} evaluations.")
        except Stop as raised:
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
