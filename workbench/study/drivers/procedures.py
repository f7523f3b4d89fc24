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
    """Evaluates one point at a time, or recalls its value from the journal."""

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

    def recall(self, key: bytes) -> Any:
        """The next recorded value at the point with these bytes, if any is left."""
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
        """The value, or the vector for a method that takes one. A failure is infinite."""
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
        self._run = run
        self._known: dict[bytes, float] = {}
        self._repeats = 0

    def __call__(self, point: Floats, step: str) -> float:
        x = self._cube.from_unit(point)
        key = x.tobytes()
        if key not in self._known and not np.isnan(x).any():
            self._repeats = 0
            if (value := self._evaluator.recall(key)) is None:
                value = self._evaluator.evaluate(x, step)
                if self._ledger.spent:
                    raise Stop
            self._known[key] = value
        elif (repeats := self._repeats + 1) < _REPEATS:
            self._repeats = repeats
        else:
            raise Stop(f"The method found no new point after {len(self._ledger)} evaluations.")
        return self._known.get(key, math.inf)

    def gradient(self, point: Floats, value: float) -> Floats:
        x, run = self._cube.from_unit(point), self._run
        if (
            self._jac is None
            and run.problem.has_gradients
            and not run.ledger.gradient_check.distrusted
        ):
            rows = (
                row for row in reversed(run.ledger.evaluations) if row.request.key == x.tobytes()
            )
            if (row := next(rows, None)) and row.outcome.gradients:  # it came with the value
                return run.gradients(row)[0]
        if self._jac is None:
            steps = np.where(point + _DIFFERENCE <= 1, _DIFFERENCE, -_DIFFERENCE)
            nearby = np.array([self(near, "difference") for near in point + np.diag(steps)])
            return (nearby - value) / steps
        self._ledger.gradients += 1
        try:
            gradient = self._jac(self._cube.space.for_user(x))
        except Exception:
            if self._ledger.gradients == 1:  # a mistake, more likely than a hard place
                raise
            return np.full(point.size, np.nan)
        gradient = run.problem.derivatives.gradient(gradient, "What jac returns")
        return run.goal.sign * self._cube.gradients_to_unit(x, gradient[None])[0]

    def note_minimum(self, point: Floats, value: float) -> None:
        self._ledger.minima.append((value, self._cube.from_unit(point)))
