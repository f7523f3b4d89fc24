"""The records that a journal's lines stand for, under the question that is asked now."""

import contextlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import judge_again
from workbench.study.problem.misfit import decoded
from workbench.study.record.events import (
    ADDED,
    KNOWN,
    Abandoned,
    Cancelled,
    Corrected,
    Evaluation,
    Excluded,
    Record,
    Request,
    RunHeader,
    RunStart,
    SeedPair,
    Withdrawn,
)
from workbench.study.record.journal_format import Entry, Lines, constants_of, damaged
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice
from workbench.study.workers.outcome import Outcome


def since_abandonment(entries: list[Entry]) -> list[Entry]:
    ends = [place for place, (*_, entry) in enumerate(entries, 1) if _event(entry) == "abandon"]
    return entries[max(ends, default=0) :]


def read_records(
    lines: Lines, now: RunHeader, space: Space, path: Path
) -> tuple[Space, list[Record]]:
    """Those that still count, judged by the goal of `now`, and the space that can name their points."""
    live = since_abandonment(lines.entries)
    space, start, abandoned = _with_former_options(space, live), [], []
    steps: dict[int, str] = {}
    for number, then, entry in lines.entries[: len(lines.entries) - len(live)]:
        with _reading(path, number):
            if entry["event"] == "start":
                start = [_read_start(entry)]
            elif entry["event"] == "tell" and then == now:
                abandoned.append(_read_request(entry, then, space, steps[entry["id"]]))
            elif entry["event"] == "ask":
                steps[entry["id"]] = entry["step"]
    records: list[Record] = [*start, Abandoned(tuple(abandoned))]
    reader = _Reader(now, space)
    for number, then, entry in live:
        with _reading(path, number):
            records.append(reader.read(entry, then))
    return space, records


class _Reader:
    """Reads one line after another, and checks that each follows from those before it."""

    def __init__(self, now: RunHeader, space: Space) -> None:
        self._now, self._space = now, space
        self._pending: dict[int, Request] = {}
        self._told: dict[int, Request] = {}
        self._asked = self._given = 0

    def read(self, entry: Any, then: RunHeader) -> Record:
        event = entry["event"]
        if event == "start":
            return _read_start(entry)
        if event in ("withdraw", "exclude"):
            ids = tuple(map(int, entry["ids"]))
            for withdrawn in ids if event == "withdraw" else ():
                self._pending.pop(withdrawn, None)
                self._told.pop(withdrawn, None)
            return Withdrawn(ids) if event == "withdraw" else Excluded(ids)
        if event == "ask" and entry["id"] == self._asked:
            request = _read_request(entry, then, self._space, entry["step"])
            is_proposed = then.variables == self._now.variables and request.step != ADDED
            if is_proposed and not self._space.contains(request.x):
                raise ValueError("its point is outside the bounds")
            self._pending[request.id] = request
            self._asked += 1
            return request
        if event == KNOWN:
            self._given += 1
            request = _read_request(entry, then, self._space, KNOWN)._replace(id=-self._given)
            return Evaluation(request, self._outcome(entry, then))
        if event == "cancel" and entry["id"] in self._pending:
            return Cancelled(self._pending.pop(entry["id"]))
        if event == "tell" and entry["id"] in self._pending:
            return self._evaluation(entry, then, self._pending.pop(entry["id"]))
        if event == "correct" and entry["id"] in self._told:
            return Corrected(self._evaluation(entry, then, self._told[entry["id"]]))
        raise ValueError("it does not follow from the lines before it")

    def _evaluation(self, entry: Any, then: RunHeader, request: Request) -> Evaluation:
        x = _read_request(entry, then, self._space, request.step).x
        self._told[request.id] = request = request._replace(x=x)
        return Evaluation(request, self._outcome(entry, then))

    def _outcome(self, entry: Any, then: RunHeader) -> Outcome:
        outcome = _read_outcome(entry, then.goal)
        return outcome if then.goal == self._now.goal else judge_again(outcome, self._now.goal)


@contextlib.contextmanager
def _reading(path: Path, number: int) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        why = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise damaged(path, number, why) from None


def _event(entry: Any) -> Any:
    return entry.get("event") if isinstance(entry, dict) else None


def _with_former_options(space: Space, entries: list[Entry]) -> Space:
    """Options that only earlier headers have come last, so that the others keep their indices."""
    bounds = dict(zip(space.names, space.variables, strict=True))
    for header in {id(header): header for _, header, _ in entries}.values():
        for name in (name for name in bounds if isinstance(bounds[name], Choice)):
            described = header.variables.get(name) or {"choices": [constants_of(header).get(name)]}
            for option in described.get("choices", ()):
                choice: Any = bounds[name]
                if option not in choice.labels:
                    bounds[name] = Choice([*choice.labels, option])
    is_same = all(a is b for a, b in zip(bounds.values(), space.variables, strict=True))
    return space if is_same else Space(bounds)


def _read_start(entry: dict[str, Any]) -> RunStart:
    seed = SeedPair(*map(int, entry["seed"]))
    return RunStart(entry["method"], int(entry["max_evals"]), seed, entry["noisy"])


def _read_request(entry: dict[str, Any], header: RunHeader, space: Space, step: str) -> Request:
    x = space.from_user(constants_of(header) | entry["x"], "its point")
    if any(map(math.isnan, x.tolist())):
        raise ValueError("its point is outside the bounds")
    asked, fixed = float(entry.get("asked", math.nan)), tuple(entry.get("fixed", ()))
    if not set(fixed) <= set(space.names):
        raise ValueError("it fixes an unknown variable")
    return Request(entry["id"], x, str(step), asked, fixed)


def _read_outcome(entry: dict[str, Any], goal: Goal) -> Outcome:
    reason, limits = str(entry.get("reason", "")), tuple(map(float, entry.get("g", ())))
    value, vector = math.nan, None
    if "residuals" in entry:
        vector = decoded(entry["residuals"])
    if not reason:
        count = goal.n_objectives
        values = list(map(float, entry["fun"] if count > 1 else [entry["fun"]]))
        fits = (len(values), len(limits)) == (count, goal.n_constraints)
        fits &= (vector is not None) == (goal.misfit is not None)
        if not fits or not all(map(math.isfinite, values)):
            raise ValueError("its values do not fit the run")
        value, vector = values[0], np.array(values) if count > 1 else vector
    retries = int(entry.get("retries", 0))
    started, seconds, stderr = (
        float(entry.get(name, math.nan)) for name in ("started", "seconds", "stderr")
    )
    outputs = tuple(
        (name, math.nan if number is None else float(number))
        for name, number in entry.get("outputs", {}).items()
    )
    if goal.misfit and limits and not outputs:  # a study's calibration once stored them only as g
        sides = zip(goal.sides, limits[goal.n_returned :], strict=True)
        outputs = tuple({name: end + sign * g for (name, sign, end), g in sides}.items())
    return Outcome(value, limits, reason, started, seconds, outputs, None, retries, vector, stderr)
