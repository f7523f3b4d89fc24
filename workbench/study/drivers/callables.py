"""Run a user's own method, `search(fun, bounds, max_evals, seed)`, through the ledger."""

import sys
from types import FrameType
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.study.drivers.procedures import SerialEvaluator
from workbench.study.monitor import Stop
from workbench.study.run import Run

LEFT_BOUNDS, IGNORED_BUDGET = "left the bounds", "ignored the end of its budget"
_ROUNDING = 1e-9  # of a variable's range
_MOST_IGNORED = 100  # ends of the run, before the method is broken out of its loop


def run_callable(run: Run, evaluator: SerialEvaluator) -> Stop:
    """Run a user's method, and return how the run ended. What it did wrong goes to `run.faults`."""
    space, ledger = run.cube.space, run.ledger
    fun, tracer = _CountedFunction(run, evaluator), sys.gettrace()
    bounds = np.column_stack([space.low, space.high])
    try:
        # Small enough for any library's seed, and the same for every method in a trial.
        seed = ledger.start.seed.design % 2**31
        run.method(fun, bounds, ledger.budget + evaluator.free_calls, seed)
    except (Exception, Stop):
        if fun.ending is None:  # some libraries pass an exception on as one of their own
            raise
    else:
        fun.ignored += fun.ending is not None
    finally:
        if fun.ignored >= _MOST_IGNORED:
            sys.settrace(tracer)
    if fun.outside:
        run.faults[LEFT_BOUNDS] = f"{fun.outside} points were moved to the nearest bound"
    if fun.ignored:
        run.faults[IGNORED_BUDGET] = "it caught the exception that ends a run"
    if fun.ending is None:
        return Stop(None if ledger.spent else f"The method ended after {len(ledger)} evaluations.")
    if not isinstance(fun.ending, Stop):
        raise fun.ending
    return fun.ending


class _CountedFunction:
    """The objective in the user's units. Every call counts, also at a point that was seen before."""

    def __init__(self, run: Run, evaluator: SerialEvaluator) -> None:
        self._ledger, self._evaluator = run.ledger, evaluator
        self._low, self._high = run.cube.space.low, run.cube.space.high
        self.outside = self.ignored = 0
        self.ending: BaseException | None = None

    def __call__(self, point: Any) -> Any:
        if self.ending is not None:
            self.ignored += 1
            if self.ignored >= _MOST_IGNORED:
                _raise_in_caller(self.ignored)
            raise Stop
        x = self._checked(point)
        if (value := self._evaluator.recall(x.tobytes())) is not None:
            return value
        try:
            return self._evaluator.evaluate(x, "search")
        except BaseException as ending:  # kept, since the method may swallow it
            self.ending = ending
            raise

    def _checked(self, point: Any) -> Floats:
        asked = np.asarray(point, float).ravel()
        if asked.size != self._low.size:
            raise ValueError(f"fun takes one point of {self._low.size} numbers; got {point!r}.")
        x = np.minimum(np.maximum(asked, self._low), self._high)
        if not (x == asked).all() and not self._ledger.spent:
            if np.isnan(x).any():
                raise ValueError(f"The method asked for a point with NaN: {point!r}.")
            self.outside += bool((np.abs(x - asked) > _ROUNDING * (self._high - self._low)).any())
        return x


def _raise_in_caller(attempt: int) -> None:
    """Raise `Stop` at the next line of one of the method's frames: in its handler, past its `try`.

    Nothing else ends `while True: try: fun(x); except: pass`. Each attempt takes another frame.
    """
    frames, frame = [], sys._getframe(2)
    while frame.f_code is not run_callable.__code__:
        frames.append(frame)
        if frame.f_back is None:  # the method calls from a thread of its own
            break
        frame = frame.f_back

    def stop(frame: FrameType, event: str, argument: object) -> Any:
        if event == "line":
            raise Stop
        return stop

    if frames:
        sys.settrace(lambda *_: None)
        frames[attempt % len(frames)].f_trace = stop
