"""The file from which a run goes on after any kind of stop, and how its lines are written and read.

It has one JSON object for each record, under a header that a later one may replace.
"""

import codecs
import contextlib
import json
import math
import os
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from workbench.core.jit import Floats
from workbench.files.append_only import AppendOnlyFile
from workbench.files.netcdf import too_new
from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import judge_again
from workbench.study.problem.misfit import decoded, encoded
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
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice
from workbench.study.workers.outcome import Outcome

# A result's line is its request's, its residuals, and at most about this much more.
_RESULT_BYTES = 1024
FORMAT, VERSION = "rbf-workbench journal", 3
_OPENING = json.dumps({"format": FORMAT})[:-1].encode()
Entry = tuple[int, RunHeader, Any]  # a line's number, the header that it stands under, and its JSON


class Journal:
    """A journal that is open to add to. Opening checks it and changes nothing. It held `lines`."""

    def __init__(self, path: Path, yields: bool) -> None:
        self.path, self._file = path, AppendOnlyFile(path, yields)
        try:
            self.lines = split_lines(self._file.content, path)
        except BaseException:
            self.close()
            raise
        self.has_residuals, self._longest = False, 0  # of the lines with arrays so far
        self._file.size = size = self.lines.size
        self._owed = b"\n" * (size > 0 and not self._file.content[:size].endswith(b"\n"))

    def begin_with(self, header: RunHeader) -> None:
        """Put `header` before the next record, if one is ever written."""
        self._owed += _header_line(header)

    def write(self, records: Iterable[Record], space: Space, results_due: int = 0) -> None:
        """Add the records. A disk without room for `results_due` fails now, before they are paid for."""
        lines = [_record_line(record, space, self.has_residuals) for record in records]
        if self.has_residuals or any(b'"gradients": {' in line for line in lines):
            self._longest = max([self._longest, *map(len, lines)])
        data = b"".join(lines)
        owed, self._owed, size = self._owed, b"", self._file.size
        room = results_due * (len(data) + self._longest + _RESULT_BYTES)
        try:
            self._file.append(owed + data, room)
        finally:
            if self._file.size == size:
                self._owed = owed

    def move_to_temporary_folder(self) -> Path:
        """Go on in a copy, when the journal's own disk takes no more."""
        source = self._file.path
        descriptor, name = tempfile.mkstemp(prefix="rescued-", suffix=f"-{source.name}")
        os.close(descriptor)
        copy = AppendOnlyFile(Path(name))
        try:
            copy.append(source.read_bytes()[: self._file.size])
        except OSError:
            copy.close()
            copy.path.unlink()
            raise
        self.close()
        self._file = copy
        return copy.path

    def close(self) -> None:
        self._file.close()


class Lines(NamedTuple):
    header: RunHeader | None  # the last; None for a journal that has not begun
    entries: list[Entry]
    size: int  # in bytes, without a torn last line
    is_old: bool = False  # whether the last header has an earlier version

    @property
    def live(self) -> list[Entry]:
        """The entries since the run was last abandoned."""
        events = (isinstance(entry, dict) and entry.get("event") for *_, entry in self.entries)
        ends = [place for place, event in enumerate(events, 1) if event == "abandon"]
        return self.entries[max(ends, default=0) :]

    @property
    def live_headers(self) -> list[RunHeader]:
        """The headers that the live entries stand under."""
        return list({id(header): header for _, header, _ in self.live}.values())


def _header_line(header: RunHeader) -> bytes:
    fields = {
        "format": FORMAT,
        "format_version": header.format_version,
        "run": header.run,
        "variables": header.variables,
        "named": header.named,
        "n_constraints": header.goal.n_constraints,
        "goal": header.goal.description,
        "program": header.program,
    }
    return _line(fields | ({"has_sources": True} if header.has_sources else {}))


def _record_line(record: Record, space: Space, has_residuals: bool) -> bytes:
    if isinstance(record, RunHeader):
        return _header_line(record)
    if isinstance(record, RunStart):
        return _line({"event": "start", **record._asdict()})
    if isinstance(record, Abandoned):
        return _line({"event": "abandon"})
    if isinstance(record, Withdrawn | Excluded):
        event = "withdraw" if isinstance(record, Withdrawn) else "exclude"
        return _line({"event": event, "ids": record.ids})
    if isinstance(record, Cancelled):
        return _line({"event": "cancel", "id": record.request.id})
    if isinstance(record, Request):
        fields = {"step": record.step, "asked": record.asked}
        fixed = {"fixed": record.fixed} if record.fixed else {}
        source = {"source": record.source, "cost": record.cost} if record.source else {}
        return _line({"event": "ask", **_place(record, space), **fields, **fixed, **source})
    request, outcome = record.evaluation if isinstance(record, Corrected) else record
    event = KNOWN if request.step == KNOWN else "tell"
    line = {"event": "correct" if isinstance(record, Corrected) else event}
    return _line(line | _place(request, space) | _outcome_fields(outcome, has_residuals))


def is_journal(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(100).removeprefix(codecs.BOM_UTF8).startswith(_OPENING)


def split_lines(content: bytes, path: Path) -> Lines:
    entries, size = [], len(codecs.BOM_UTF8) * content.startswith(codecs.BOM_UTF8)
    lines = content[size:].splitlines(keepends=True)
    while lines and not lines[-1].strip(b" \t\r\n\0"):
        lines.pop()
    for number, line in enumerate(lines, 1):
        try:
            if line.strip():
                entries.append((number, json.loads(line)))
        except RecursionError:
            raise _damaged(path, number, "it is nested too deeply") from None
        except ValueError:
            ours = entries or _OPENING.startswith(line[: len(_OPENING)])
            if number == len(lines) and ours:
                break
            raise (_damaged(path, number, "it is not JSON") if ours else _foreign(path)) from None
        size += len(line)
    if not entries:
        return Lines(None, [], 0)
    header, version = _read_header(*entries[0], path)
    events = []
    for number, entry in entries[1:]:
        if isinstance(entry, dict) and entry.get("format") == FORMAT:
            header, version = _read_header(number, entry, path)
        else:
            events.append((number, header, entry))
    return Lines(header, events, size, version < header.format_version)


def _read_header(number: int, entry: Any, path: Path) -> tuple[RunHeader, int]:
    if not isinstance(entry, dict) or entry.get("format") != FORMAT:
        raise _foreign(path)
    try:
        if (version := int(entry["format_version"])) <= VERSION:
            program, stored = entry.get("program"), entry["goal"]  # version 1 has no program
            # A study's calibration once had its limits there, and not in the goal.
            if program and (limits := program.pop("limits", None)):
                stored = stored | {"limits": limits}
            goal = Goal.from_description(stored, entry["n_constraints"])
            question = entry["variables"], entry["named"], goal, program
            header = RunHeader(entry["run"], *question, bool(entry.get("has_sources")))
            Space.from_description(header.variables, header.named)
            dict(header.constants)
            return header, version
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError):
        raise _damaged(path, number, "it does not describe a run") from None
    raise too_new(path, version, VERSION)


def _place(request: Request, space: Space) -> dict[str, Any]:
    return {"id": request.id, "x": space.by_name(request.x, labels=True)}


def _outcome_fields(outcome: Outcome, has_residuals: bool) -> dict[str, Any]:
    fields: dict[str, Any] = {
        "fun": _finite(outcome.value),
        "stderr": _finite(outcome.stderr),
        "g": outcome.limits or None,
        "reason": outcome.reason or None,
        "started": _finite(outcome.started),
        "seconds": _finite(outcome.seconds),
        "retries": outcome.retries or None,
        "outputs": {name: _finite(value) for name, value in outcome.outputs} or None,
        "gradients": {
            name: encoded(each.ravel()) if each.ndim > 1 else list(map(_finite, each.tolist()))
            for name, each in outcome.gradients
        }
        or None,
    }
    if outcome.vector is not None and has_residuals:
        fields["residuals"] = encoded(outcome.vector)
    elif outcome.vector is not None and not outcome.reason:
        fields["fun"] = outcome.vector.tolist()
    return {name: value for name, value in fields.items() if value is not None}


def _finite(number: float) -> float | None:
    return number if math.isfinite(number) else None


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields, allow_nan=False).encode() + b"\n"


def _damaged(path: Path, number: int, why: str) -> ValueError:
    return ValueError(f"Line {number} of {path} is damaged: {why}. The file was left as it is.")


def _foreign(path: Path) -> ValueError:
    return ValueError(f"{path} is not an {FORMAT}. The file was left as it is.")


def read_records(
    lines: Lines, now: RunHeader, space: Space, path: Path
) -> tuple[Space, list[Record]]:
    """Return a space that can name all the points, and the live records as `now` judges them."""
    live = lines.live
    space, start, abandoned = _with_former_options(space, lines.live_headers), [], []
    steps: dict[int, str] = {}
    for number, then, entry in lines.entries[: len(lines.entries) - len(live)]:
        with _reading(path, number):
            if entry["event"] == "start":
                start = [_read_start(entry)]
            elif entry["event"] == "tell" and then == now and steps[entry["id"]]:
                abandoned.append(_read_request(entry, then, space, steps[entry["id"]]))
            elif entry["event"] == "ask":  # a source's result says nothing of where fun fails
                steps[entry["id"]] = "" if "source" in entry else entry["step"]
    records: list[Record] = [*start, Abandoned(tuple(abandoned))]
    reader = _Reader(now, space)
    for number, then, entry in live:
        with _reading(path, number):
            records.append(reader.read(entry, then))
    return space, records


class _Reader:
    """A reader of one line after another, which checks that each follows from those before it."""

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
        if stored := entry.get("gradients"):
            outcome = outcome._replace(gradients=_read_gradients(stored, then, self._space))
        return outcome if then.goal == self._now.goal else judge_again(outcome, self._now.goal)


@contextlib.contextmanager
def _reading(path: Path, number: int) -> Iterator[None]:
    try:
        yield
    except (KeyError, TypeError, ValueError, AttributeError, RecursionError) as error:
        why = f"it lacks {error}" if isinstance(error, KeyError) else str(error).rstrip(".")
        raise _damaged(path, number, why) from None


def _with_former_options(space: Space, headers: list[RunHeader]) -> Space:
    """Add the options that only earlier headers have, last, so that the others keep their indices."""
    bounds = dict(zip(space.names, space.variables, strict=True))
    for header in headers:
        for name in (name for name in bounds if isinstance(bounds[name], Choice)):
            described = header.variables.get(name) or {"choices": [header.constants.get(name)]}
            for option in described.get("choices", ()):
                choice: Any = bounds[name]
                if option not in choice.labels:
                    bounds[name] = Choice([*choice.labels, option], when=choice.when)
    is_same = all(a is b for a, b in zip(bounds.values(), space.variables, strict=True))
    wider = space if is_same else Space(bounds)
    wider.resting = space.resting
    return wider


def _read_start(entry: dict[str, Any]) -> RunStart:
    seed = SeedPair(*map(int, entry["seed"]))
    return RunStart(entry["method"], int(entry["max_evals"]), seed, entry["noisy"])


def _read_request(entry: dict[str, Any], header: RunHeader, space: Space, step: str) -> Request:
    x = space.from_user(header.constants | entry["x"], "its point")
    if any(map(math.isnan, x.tolist())):
        raise ValueError("its point is outside the bounds")
    asked, fixed = float(entry.get("asked", math.nan)), tuple(entry.get("fixed", ()))
    if not set(fixed) <= set(space.names):
        raise ValueError("it fixes an unknown variable")
    source, cost = str(entry.get("source", "")), float(entry.get("cost", 1))
    return Request(entry["id"], x, str(step), asked, fixed, source, cost)


def _read_gradients(stored: Any, then: RunHeader, space: Space) -> tuple[tuple[str, Floats], ...]:
    """Return the gradients by today's variables. One that was a constant then has NaN."""
    names, gradients = list(then.variables), []
    columns = [names.index(name) if name in names else len(names) for name in space.names]
    for name, each in stored.items():
        is_jacobian = isinstance(each, str)
        rows = (decoded(each) if is_jacobian else np.array(each, float)).reshape(-1, len(names))
        rows = np.pad(rows, ((0, 0), (0, 1)), constant_values=np.nan)[:, columns]
        gradients.append((name, rows if is_jacobian else rows[0]))
    return tuple(gradients)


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
