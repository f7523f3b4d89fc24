"""A journal's lines: one JSON object for each record, under a header that a later one may replace."""

import codecs
import json
import math
from pathlib import Path
from typing import Any, NamedTuple

from workbench.study.problem.goal import Goal
from workbench.study.problem.misfit import encoded
from workbench.study.record.events import (
    KNOWN,
    Abandoned,
    Cancelled,
    Corrected,
    Excluded,
    Record,
    Request,
    RunHeader,
    RunStart,
    Withdrawn,
)
from workbench.study.space.space import Space
from workbench.study.workers.outcome import Outcome

FORMAT, VERSION = "rbf-workbench journal", 2
_OPENING = json.dumps({"format": FORMAT})[:-1].encode()
Entry = tuple[int, RunHeader, Any]  # a line's number, the header that it stands under, and its JSON


class Lines(NamedTuple):
    header: RunHeader | None  # the last; None for a journal that has not begun
    entries: list[Entry]
    size: int  # in bytes, without a torn last line
    is_old: bool = False  # whether the last header has an earlier version


def header_line(header: RunHeader) -> bytes:
    return _line(
        {
            "format": FORMAT,
            "format_version": VERSION,
            "run": header.run,
            "variables": header.variables,
            "named": header.named,
            "n_constraints": header.goal.n_constraints,
            "goal": header.goal.description,
            "program": header.program,
        }
    )


def record_line(record: Record, space: Space, has_residuals: bool = False) -> bytes:
    if isinstance(record, RunHeader):
        return header_line(record)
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
        return _line({"event": "ask", **_place(record, space), **fields, **fixed})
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
        except ValueError:
            ours = entries or _OPENING.startswith(line[: len(_OPENING)])
            if number == len(lines) and ours:
                break
            raise (damaged(path, number, "it is not JSON") if ours else _foreign(path)) from None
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
    return Lines(header, events, size, version < VERSION)


def constants_of(header: RunHeader) -> dict[str, Any]:
    return header.program["constants"] if header.program else {}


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
            header = RunHeader(entry["run"], entry["variables"], entry["named"], goal, program)
            Space.from_description(header.variables, header.named)
            dict(constants_of(header))
            return header, version
    except (KeyError, TypeError, ValueError, AttributeError):
        raise damaged(path, number, "it does not describe a run") from None
    raise ValueError(
        f"{path} has format version {version}, and this rbf-workbench reads up to {VERSION}. "
        "Upgrade it to open the file."
    )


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


def damaged(path: Path, number: int, why: str) -> ValueError:
    return ValueError(f"Line {number} of {path} is damaged: {why}. The file was left as it is.")


def _foreign(path: Path) -> ValueError:
    return ValueError(f"{path} is not an {FORMAT}. The file was left as it is.")
