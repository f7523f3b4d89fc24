"""Take a run to its end, with the user's callback and plot, and return its result."""

import contextlib
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from workbench.api.result import Result, result_of
from workbench.optimizers.registry import DEFAULTS, MULTISTARTS, PROPOSERS
from workbench.study.loop import evaluate_all
from workbench.study.problem.derivatives import Jac, read_jac
from workbench.study.problem.judge import judged
from workbench.study.run import JournalPath, Run, refuse_unless
from workbench.study.workers.base import Workers
from workbench.study.workers.outcome import Function, call_named
from workbench.study.workers.pools import make_workers
from workbench.support.display import explain_interrupt
from workbench.support.progress import in_notebook


def run_function(
    run: Run,
    fun: Callable[[Any], Any],
    workers: Any = 1,
    timeout: float | None = None,
    journal: JournalPath = None,
    callback: Callable[[Result], Any] | None = None,
    progress: bool | str | None = None,
    jac: Jac = None,
    is_done: Callable[[], bool] | None = None,
) -> Result:
    """Check the rest of the arguments of `minimize`, open the run, and take it to its end."""
    if not callable(fun):
        raise TypeError(f"fun must be a function of one point; got {fun!r}.")
    if callback is not None and not callable(callback):
        raise TypeError(f"callback must be a function of the result so far; got {callback!r}.")
    if isinstance(progress, str) and progress != "plot":
        raise ValueError(f"progress must be True, False, None or 'plot'; got {progress!r}.")
    workers = 1 if workers is None else workers
    method = run.ledger.start.method
    refuse_unless(method, PROPOSERS, {"workers": workers != 1})
    how: dict[str, Any] = {"show": None if progress is None else bool(progress)}
    if callable(jac := read_jac(jac)) and method not in DEFAULTS:
        how["jac"], jac = jac, None  # a multistart calls it when it needs to
        if journal is not None and method in MULTISTARTS:
            raise ValueError(
                f"Method {method!r} calls jac apart from fun, and a journal would not hold those "
                "gradients. Return them from fun with jac=True, or leave out jac or journal."
            )
    function = _judged(run, fun, jac)
    if cheaper := {name: s.origin for name, s in run.problem.sources.items() if s.cost}:
        functions = {name: _judged(run, each, jac is True) for name, each in cheaper.items()}
        function = partial(call_named, functions | {"": function})
        how["argument"] = lambda asked: (asked.source, run.cube.space.for_user(asked.x))
    pool = make_workers(function, workers, timeout)
    run.open(journal)

    def should_stop() -> bool:
        try:
            answer = None if callback is None else callback(result_of(run.ledger))
        except StopIteration:
            return True
        return answer is True or answer is np.True_ or bool(is_done and is_done())

    if not (progress == "plot" and in_notebook()):
        return run_to_end(run, pool, should_stop=should_stop, **how)
    from workbench.views.live_progress import LivePlot  # which imports IPython

    with contextlib.closing(LivePlot(run.ledger)) as plot:
        how["on_result"] = lambda *_: plot.update()
        return run_to_end(run, pool, should_stop=should_stop, **how)


def _judged(run: Run, fun: Callable[[Any], Any], jac: Jac) -> Function:
    return partial(run.problem.derivatives.call, fun, jac) if jac else judged(fun, run.goal)


def run_to_end(run: Run, workers: Workers, **how: Any) -> Result:
    """Call `evaluate_all` with these arguments. An exception carries the result so far."""
    journal = run.ledger.journal
    try:
        ending = evaluate_all(run, workers, **how)
    except BaseException as error:
        if len(run.ledger):
            error.result = result_of(run.ledger, f"Ended by {type(error).__name__}.")  # type: ignore[attr-defined]
            error.add_note(
                f"The {len(run.ledger)} evaluations so far are in this exception's `result` "
                "attribute (at a prompt: sys.last_value.result)."
            )
        kept, advice = "sys.last_value.result", "Give a `journal` to be able to go on next time."
        if journal is not None:
            kept, advice = str(journal.path), "Run the same call again to go on from them."
        elif run.ledger.start.method in PROPOSERS:
            advice = "Pass that as `known` to go on from them."
        lines = [f"Interrupted. The {len(run.ledger)} evaluations so far are in {kept}.", advice]
        explain_interrupt(error, *lines if len(run.ledger) else ["Interrupted before any result."])
        raise
    notes = [f"The method {fault}: {detail}." for fault, detail in run.faults.items()]
    result = result_of(run.ledger, ending)
    result.message = " ".join([result.message, *notes])
    if run.outage:
        result.success = False
        warnings.warn(str(ending), stacklevel=4)
    for note in notes:
        warnings.warn(note.replace("The method", f"Method {result.method!r}"), stacklevel=4)
    return result
