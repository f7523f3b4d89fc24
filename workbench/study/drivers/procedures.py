"""Run a procedure, a method that calls the objective itself, through the ledger."""

import math
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np
from tqdm import tqdm

from workbench.core.jit import Floats
from workbench.study.drivers.proposers import replay_bar
from workbench.study.failures import points_to_avoid
from workbench.study.monitor import Monitor, Stop
from workbench.study.record.events import CHECK, Evaluation, Request
from workbench.study.run import Run
from workbench.study.workers.outcome import Outcome

# So many requests in a row for known points mean that the box has no others.
_REPEATS = 10_000
_DIFFERENCE = 1e-8  # of a variable's range


class SerialEvaluator:
    """An evaluator of one point at a time, which recalls the values that the journal has."""

    def __init__(
        self,
        run: Run,
        evaluate: Callable[[Request], Outcome],
        monitor: Monitor,
        progress: bool | None,
    ) -> None:
        self._ledger = ledger = run.ledger
        self._evaluate, self._monitor, self._run = evaluate, monitor, run
        self._interrupted = {request.x.tobytes(): request for request in ledger.interrupted()}
        rows = [row for row in ledger.included(ledger.evaluations) if row.request.step != CHECK]
        self._recorded: dict[bytes, deque[Evaluation | None]] = {}
        for row in rows:
            self._recorded.setdefault(row.request.x.tobytes(), deque()).append(row)
        avoided = points_to_avoid(ledger, run.cube).keys() - self._recorded.keys()
        self._recorded |= {key: deque([None]) for key in avoided}
        self.free_calls = len(avoided)  # which earlier attempts paid for
        self._progress, self._count = progress, len(rows)
        self._bar: tqdm | None = None
        self.latest: Evaluation | None = None  # behind the last answer

    def recall(self, key: bytes) -> Any:
        """Return the next recorded value at the point with these bytes, if any is left."""
        if not (values := self._recorded.get(key)):
            return None
        if self._bar is None:
            self._bar = replay_bar(self._count, self._progress)
        self._bar.update()
        return self._answer(values.popleft())

    def evaluate(self, x: Floats, step: str) -> Any:
        ledger = self._ledger
        if self._bar is not None:
            self._bar.close()
        while not ledger.spent and (check := self._monitor.point_to_check()) is not None:
            self._evaluate_at(check, CHECK)
        if ledger.spent:
            raise Stop
        return self._evaluate_at(x, step)

    def _evaluate_at(self, x: Floats, step: str) -> Any:
        ledger = self._ledger
        request = self._interrupted.pop(x.tobytes(), None) or ledger.ask(x, step)
        outcome = self._evaluate(request)
        self._monitor.record(ledger.tell, request, outcome)
        self._monitor.check(outcome)
        return self._answer(ledger.evaluations[-1])

    def _answer(self, row: Evaluation | None) -> float | Floats:
        """Return the value, or the vector for a method that takes one. A failure is infinite."""
        self.latest = row
        if not self._run.gives_vectors:
            return math.inf if row is None else row.for_method
        if row is None or row.outcome.reason:
            return np.full(self._ledger.vector_length() or self._run.goal.n_objectives, math.inf)
        return self._run.observation(row).vector.copy()


class RecordedObjective:
    """The user's function on the unit cube. It ends the procedure when the budget is spent.

    A point that is in the journal already is not evaluated again.
    """

    def __init__(
        self, run: Run, evaluator: SerialEvaluator, jac: Callable[[Any], Any] | None
    ) -> None:
        self._cube, self._ledger, self._evaluator, self._jac = run.cube, run.ledger, evaluator, jac
        self._run, self._repeats = run, 0
        self._known: dict[bytes, Evaluation | None] = {}

    def __call__(self, point: Floats, step: str) -> float:
        x = self._cube.from_unit(point)
        key = x.tobytes()
        if key not in self._known and not np.isnan(x).any():
            self._repeats = 0
            if self._evaluator.recall(key) is None:
                self._evaluator.evaluate(x, step)
                if self._ledger.spent:
                    raise Stop
            self._known[key] = self._evaluator.latest
        elif (repeats := self._repeats + 1) < _REPEATS:
            self._repeats = repeats
        else:
            raise Stop(f"The method found no new point after {len(self._ledger)} evaluations.")
        return row.for_method if (row := self._known.get(key)) else math.inf

    def gradient(self, point: Floats, value: float) -> Floats:
        """Return the value's gradient: from `jac`, as it came with the value, or by differences."""
        x = self._cube.from_unit(point)
        row = self._known.get(x.tobytes())
        outcome = row.outcome if row and not row.outcome.reason else Outcome()
        if self._jac is not None:
            return self._of_value(x, self._with_jac(x, outcome, self._jac))
        if outcome.gradients and np.isfinite(given := self._of_value(x, outcome)).all():
            return given
        steps = np.where(point + _DIFFERENCE <= 1, _DIFFERENCE, -_DIFFERENCE)
        nearby = np.array([self(near, "difference") for near in point + np.diag(steps)])
        return (nearby - value) / steps

    def _with_jac(self, x: Floats, outcome: Outcome, jac: Callable[[Any], Any]) -> Outcome:
        self._ledger.gradients += 1
        try:
            given = jac(self._cube.space.for_user(x))
        except Exception:
            if self._ledger.gradients == 1:  # a mistake, more likely than a hard place
                raise
            return outcome
        outcome = self._run.problem.derivatives.attached(outcome, given)
        if outcome.error is not None:
            raise outcome.error
        return outcome

    def _of_value(self, x: Floats, outcome: Outcome) -> Floats:
        """Return the gradient on the cube of what is minimized, which may be a calibration's cost."""
        rows, misfit = self._run.gradients(x, outcome), self._run.goal.misfit
        if misfit is None or outcome.vector is None:
            return rows[0] if len(rows) else np.full(rows.shape[1], np.nan)
        residuals = misfit.scaled(outcome.vector)
        return (misfit.loss.weights(residuals) * residuals) @ rows

    def note_minimum(self, point: Floats, value: float) -> None:
        self._ledger.minima.append((value, self._cube.from_unit(point)))
