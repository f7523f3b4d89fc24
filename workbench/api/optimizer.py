"""Ask and tell: optimization with the loop in the user's hands."""

from __future__ import annotations

import time
from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Self, overload

import numpy as np
import xarray as xr

from workbench.api.result import Result, result_of
from workbench.optimizers.registry import GENERAL, PROCEDURES, PROPOSERS, method_name
from workbench.study.drivers.proposers import Fixed, RecordedProposer
from workbench.study.given_points import read_point
from workbench.study.problem.derivatives import MalformedGradient
from workbench.study.problem.goal import read_goal
from workbench.study.problem.judge import ChangedLength, judge, with_length
from workbench.study.problem.measurements import read_misfit
from workbench.study.problem.statement import read_problem
from workbench.study.record.events import Evaluation, Request
from workbench.study.record.resume import exclusions
from workbench.study.run import JournalPath, Run, Seed
from workbench.study.workers.outcome import Outcome
from workbench.support.arguments import require_count
from workbench.support.source import Source

_NO_VALUE: Any = object()


@dataclass(frozen=True, eq=False)
class Trial:
    """A point to evaluate, from `Optimizer.ask`.

    Attributes
    ----------
    id
        Its number, which `tell` and `cancel` take in its place.
    x
        The point: an array, or a dict if the bounds are one.
    step
        The rule that chose it.
    source
        The name of the cheaper function to evaluate, or None for the function itself.
    """

    id: int
    x: Any
    step: str
    owner: str = field(default="", repr=False)  # survives a trip to another process
    source: str | None = None


class Optimizer:
    """An optimizer that hands out points and takes their values, in any order.

    Asking for and telling one trial at a time gives the very run that `minimize` makes with that seed.

    With a `journal`, a later process makes the optimizer again with the same arguments and finds the
    trials still `pending`. The file is this process's until it ends or calls `close`.

    Parameters
    ----------
    bounds, max_evals, seed, x0, known, candidates, constraints, n_constraints
        As in `minimize`.
    jac
        True if `tell` takes (value, gradient), as the `fun` of `minimize` would return them.
    sources
        As in `minimize`. You call the cheaper functions too: a trial's `source` says which.
    objectives, limits, n_objectives, noisy, journal, options
        As in `minimize`.
    measured, sigma, weights, absolute_sigma, errors, loss, f_scale
        As in `least_squares`. They make it a calibration: `tell` takes what the `fun` of that would
        return, and `result` has the errors and plots. For bare residuals, give `loss="linear"`.
    method
        The name of a method that is asked for points, rather than one that runs its own loop.

    Examples
    --------
    >>> import workbench as wb
    >>> optimizer = wb.Optimizer([(-1, 1)], max_evals=30, seed=0)
    >>> while not optimizer.done:
    ...     trial = optimizer.ask()
    ...     optimizer.tell(trial, (trial.x[0] - 0.3) ** 2)
    >>> optimizer.result().x.round(2)
    array([0.3])
    """

    def __init__(
        self,
        bounds: Any,
        method: str = "auto",
        *,
        max_evals: int = 200,
        seed: Seed = None,
        x0: Any = None,
        known: Any = None,
        jac: bool = False,
        sources: Sequence[Source] | None = None,
        candidates: Any = None,
        constraints: Any = None,
        n_constraints: int = 0,
        objectives: Mapping[str, str] | Sequence[str] | None = None,
        limits: Mapping[Any, Any] | None = None,
        n_objectives: int | None = None,
        measured: Any = None,
        sigma: Any = None,
        weights: Any = None,
        absolute_sigma: bool = False,
        errors: str = "independent",
        loss: str | None = None,
        f_scale: float = 1.0,
        noisy: bool = False,
        journal: JournalPath = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        if callable(method) or (isinstance(method, str) and method in PROCEDURES):
            raise ValueError(
                f"Method {method_name(method)!r} runs its own loop, so it works with minimize() only. "
                f"Optimizer takes: {', '.join(PROPOSERS)}."
            )
        misfit = None
        is_given = any(each is not None for each in (measured, sigma, weights, loss))
        if is_given or absolute_sigma or errors != "independent":
            loss = "linear" if loss is None else loss
            misfit = read_misfit(measured, sigma, weights, absolute_sigma, loss, f_scale, errors)
        elif f_scale != 1:
            raise ValueError("f_scale is for a calibration with a robust loss. Give loss too.")
        goal = read_goal(objectives, limits, n_objectives, n_constraints, misfit)
        if callable(jac):
            raise TypeError("An Optimizer calls nothing. Set jac=True, and tell (value, gradient).")
        problem = read_problem(bounds, goal, constraints, noisy, jac, sources, candidates)
        run = Run(problem, method, max_evals, seed, x0=x0, known=known, options=options)
        run.open(journal, yields=True)
        self._run, self._ledger, self._proposer = run, run.ledger, RecordedProposer(run)
        # A step's candidates take up to 8,000 d² bytes.
        self._explanations: deque[Any] = deque(
            maxlen=min(4000 // (run.cube.domain.dimension + 1) ** 2 + 1, 100)
        )

    @property
    def remaining(self) -> int:
        """How many more trials of the function itself can be asked for."""
        left = self._ledger.left
        return 0 if left <= 0 or self._proposer.is_exhausted() else left

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for and not yet told."""
        return [self._trial(request) for request in self._ledger.pending.values()]

    @property
    def done(self) -> bool:
        """Whether the whole budget has been told, or every possible point."""
        return self._ledger.spent or not (self._ledger.pending or self.remaining)

    @overload
    def ask(self, n: None = None, *, fixed: Fixed | None = None) -> Trial: ...
    @overload
    def ask(self, n: int, *, fixed: Fixed | None = None) -> list[Trial]: ...
    def ask(self, n: int | None = None, *, fixed: Fixed | None = None) -> Trial | list[Trial]:
        """Return one trial, or a list of `n`, which is shorter where the budget or the points run out.

        `fixed` gives some variables' values for these trials, as in `{"oven": 80}`.
        """
        ledger, fixed = self._ledger, self._read_fixed(fixed)
        trials: list[Trial] = []
        count = 1 if n is None else require_count("n", n, least=0)
        while (left := ledger.left) > 0 and len(trials) < count:
            try:
                request = self._proposer.ask(fixed)
            except NotImplementedError:
                raise ValueError(
                    f"Method {ledger.start.method!r} takes no fixed variables. "
                    f"These do: {', '.join(GENERAL)}."
                ) from None
            if request is None:
                break
            trials.append(self._trial(request))
            if explanation := self._proposer.setting.explanation:
                self._explanations.append((request.id, explanation))
        if n is not None or trials:
            return trials if n is not None else trials[0]
        if left > 0 and fixed:
            raise RuntimeError(f"Every possible point with {fixed} has been asked for.")
        if left > 0:
            raise RuntimeError("Every possible point has been asked for. Call result().")
        raise RuntimeError(
            f"The budget of {ledger.budget} evaluations is used up ({len(ledger.pending)} pending). "
            "Call result(), or set a larger max_evals."
        )

    def tell(self, trial: Trial | int, value: Any, *, x: Any = None, replace: bool = False) -> None:
        """Give the result of a trial, or of its id. If this raises, nothing was recorded.

        Parameters
        ----------
        trial
            From `ask`, `add` or `pending`.
        value
            What the `fun` of `minimize` would return, or in a calibration that of `least_squares`.
            NaN, infinity or an exception is a failure.
        x
            The point that was really run, where it differs. A dict needs only the variables that do.
            Without it, a trial whose `x` was edited is refused.
        replace
            Correct a trial that was told already. The journal keeps both, and the later one counts.
        """
        ledger, identity = self._ledger, self._identify(trial, "tell")
        told = None if identity in ledger.pending else self._told(identity)
        if told and not replace:
            raise ValueError(f"Trial {identity} was told already. To correct it, set replace=True.")
        request = told.request if told else ledger.pending[identity]
        outcome = self._judge(value, told)
        if x is not None:
            request = request._replace(x=read_point(x, self._run.cube, request.x))
        elif isinstance(trial, Trial) and (edits := self._edits(trial, request)):
            raise ValueError(
                f"Trial {trial.id} was edited: {edits}. Nothing was recorded. If the value is for the "
                f"point as it was asked, call tell({trial.id}, value). If it is for the edited point, "
                "call tell(trial, value, x=trial.x)."
            )
        if told:
            times = told.outcome
            ledger.tell(request, outcome._replace(started=times.started, seconds=times.seconds))
        else:
            self._record(request, outcome)
        if told or (x is not None and identity in ledger.excluded):
            if identity in ledger.excluded and (changed := exclusions(ledger, self._run.cube)):
                ledger.commit(*changed)
            self._proposer.replay()  # a method cannot unlearn

    def add(self, x: Any, value: Any = _NO_VALUE) -> Trial:
        """Add a point `x` of your own, with its result. Without a `value` it is pending until told.

        It counts as one of the `max_evals` evaluations, and is taken even when they are used up.
        """
        outcome = None if value is _NO_VALUE else self._judge(value)
        request = self._proposer.add(read_point(x, self._run.cube))
        if outcome is not None:
            self._record(request, outcome)
        return self._trial(request)

    def cancel(self, trial: Trial | int) -> None:
        """Give up a pending `trial`. It costs no budget, and is not offered again."""
        identity = self._identify(trial, "cancel")
        if identity not in self._ledger.pending and self._told(identity):
            raise ValueError(
                f"Trial {identity} was told already. To correct it, call tell with replace=True."
            )
        self._proposer.cancel(self._ledger.pending[identity])

    def explain(self, trial: Trial | int) -> xr.Dataset:
        """Show why "srs", an MSRBF or "wirbf" chose a recent `trial`: the lowest `score` won.

        Each `candidate` also has its `x`, the model's `mean`, and its `distance` on the unit cube from
        the nearest point that was evaluated or pending.
        """
        identity, cube = self._identify(trial, "explain"), self._run.cube
        if (explanation := dict(self._explanations).get(identity)) is None:
            raise ValueError(
                f"Trial {identity} is not among the last {self._explanations.maxlen} that this process "
                "chose from scored candidates, as srs, the MSRBFs and wirbf do after their design."
            )
        points, *columns = explanation()
        numbers = zip(("mean", "distance", "score"), columns, strict=True)
        data = xr.Dataset({name: ("candidate", column.copy()) for name, column in numbers})
        data["x"] = ("candidate", "variable"), list(map(cube.from_unit, points))
        return data.assign_coords(variable=list(cube.space.names))

    def result(self) -> Result:
        """Return the best point and the history so far."""
        return result_of(self._ledger)

    def close(self) -> None:
        """Let go of the journal, so that another process can use it."""
        self._ledger.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __repr__(self) -> str:
        ledger = self._ledger
        told = f"{len(ledger)} of {max(ledger.budget, len(ledger))} told"
        return f"<Optimizer {ledger.start.method!r}: {told}, {len(ledger.pending)} pending>"

    def _read_fixed(self, fixed: Fixed | None) -> Fixed:
        """Check the fixed values, and return them by the variables' names."""
        if fixed is None:
            return {}
        space = self._ledger.space
        x = space.from_some(fixed, "fixed")
        values = space.by_name(x, labels=True, absent_too=True)
        return {name: values[name] for name in np.array(space.names)[~np.isnan(x)].tolist()}

    def _identify(self, trial: Trial | int, method: str) -> int:
        if isinstance(trial, Trial) and trial.owner != self._ledger.header.run:
            raise ValueError(f"Trial {trial.id} comes from another optimizer.")
        identity = trial.id if isinstance(trial, Trial) else trial
        if not isinstance(identity, int | np.integer):
            raise TypeError(f"{method}() takes a trial from ask(), or its id; got {trial!r}.")
        if not 0 <= identity < self._ledger.asked:
            raise ValueError(f"Trial {identity} was never asked for.")
        return int(identity)

    def _told(self, identity: int) -> Evaluation:
        for evaluation in self._ledger.told:
            if evaluation.request.id == identity:
                return evaluation
        raise ValueError(
            f"Trial {identity} was cancelled. If it was run all the same, call add(x, value)."
        )

    def _judge(self, value: Any, replaced: Evaluation | None = None) -> Outcome:
        """Refuse a wrong number of residuals or derivatives, which the user can still put right."""
        problem = self._run.problem
        is_pair = problem.has_gradients
        outcome = problem.derivatives.judge_pair(value) if is_pair else judge(value, problem.goal)
        outcome = with_length(outcome, self._ledger.vector_length(replaced))
        if isinstance(outcome.error, ChangedLength | MalformedGradient):
            raise outcome.error
        return outcome

    def _record(self, request: Request, outcome: Outcome) -> None:
        seconds = time.time() - request.asked
        self._proposer.tell(request, outcome._replace(started=request.asked, seconds=seconds))

    def _edits(self, trial: Trial, request: Request) -> str:
        """Say which of a trial's values were edited. Keys that were added or removed do not count."""
        space = self._ledger.recorded_space
        asked = space.by_name(request.x, labels=True)
        x = space.from_user(asked | trial.x if space.named else trial.x, "trial.x")
        if any(  # a correction may come with the trial as it was first asked
            isinstance(first, Request) and first.id == request.id and (first.x == x).all()
            for first in ([] if request.id in self._ledger.pending else self._ledger.records)
        ):
            return ""
        changed = np.flatnonzero(x != request.x)
        return ", ".join(f"{space.names[i]} was {asked.get(space.names[i])!r}" for i in changed)

    def _trial(self, request: Request) -> Trial:
        is_current = request.id not in self._ledger.excluded
        x = (self._ledger.space if is_current else self._ledger.recorded_space).for_user(request.x)
        return Trial(request.id, x, request.step, self._ledger.header.run, request.source or None)
