"""What a study's results depend on, and what has changed in that since its journal was written."""

import contextlib
import hashlib
import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from workbench.programs.program import Program
from workbench.study.problem.judge import UNJUDGED
from workbench.study.record.events import RunHeader
from workbench.study.record.ledger import Ledger
from workbench.study.record.resume import OtherProblem
from workbench.support.arguments import unknown_name


class Changes(NamedTuple):
    meaning: list[str]  # after these, the stored results may be those of another function
    doubts: list[str]  # most often a repair, or another path to the same solver


def describe_program(program: Program, command: list[str]) -> dict[str, Any]:
    """Describe it for the journal. `command` is the study's own, with no path of this machine."""
    files = {
        f"the template of {name}": _digest(template.source.text.replace("\r\n", "\n"))
        for name, template in program.templates.items()
    }
    for name, source in program.copies.items():
        if source.is_file() and name not in program.templates:
            files[f"the copied file {name}"] = file_digest(source)[:16]
    constants = {
        name: value if not isinstance(value, float) or math.isfinite(value) else str(value)
        for name, value in program.constants.items()
    }
    compared = [matching.describe() for matching in program.matchings]
    calibration = {"compared": _digest(json.dumps(compared))}
    return (calibration if compared else {}) | {
        "constants": constants,
        "files": files,
        "stdin": program.stdin,
        "output": program.output,
        "outputs": {name: source._asdict() for name, source in program.sources.items()},
        "command": command,
        "scripts": {
            name: file_digest(path)[:16] for name, path in program.files_in_command().items()
        },
    }


def changes_since(stored: RunHeader, now: RunHeader, ledger: Ledger, program: Program) -> Changes:
    """Compare a study with its journal's, whose results `ledger` holds as the goal now judges them."""
    assert now.program is not None
    new = now.program
    if (stored.program or {}).get("compared") != new.get("compared"):
        raise OtherProblem(
            "The stored results hold the program's values for other columns or rows of measurements, "
            "so nothing was run."
        )
    old = stored.program or {**new} | {"constants": _constants_of_last_run(ledger, program, new)}
    meaning = [
        f"the constant {name} was {_shown(before)}, and is {_shown(after)} now"
        for name, before, after in _differences(old["constants"], new["constants"])
        if name not in now.variables
    ]
    meaning += [
        f"{name} {'is new' if before is None else 'is gone' if after is None else 'has changed'}"
        for name, before, after in _differences(old["files"], new["files"])
    ]
    meaning += [
        f"{key} was {_shown(old[key])}, and is {_shown(new[key])} now"
        for key in ("stdin", "output")
        if old[key] != new[key]
    ]
    recorded = list(dict.fromkeys(n for row in ledger.evaluations for n, _ in row.outcome.outputs))
    meaning += [
        f"the output {name} is read in another way"
        for name, _, after in _differences(old["outputs"], new["outputs"])
        if name in recorded and after is not None
    ]
    reasons = [row.outcome.reason for row in ledger.evaluations if not row.failed]
    if reasons and all(reasons) and stored.goal != now.goal:
        lacking = reasons[-1].removeprefix(UNJUDGED).strip()
        meaning.append(f"no result has {lacking}. {unknown_name('output', lacking, recorded)[:-1]}")
    doubts = [
        f"the command's file {name} was edited"
        for name, before, after in _differences(old["scripts"], new["scripts"])
        if before and after
    ]
    if old["command"] != new["command"]:
        doubts.insert(0, f"the command has changed from {' '.join(old['command'])}")
    if stored.program is None and not meaning:
        doubts += _inputs_unlike_last_run(ledger, program)
    return Changes(meaning, doubts)


def _inputs_unlike_last_run(ledger: Ledger, program: Program) -> list[str]:
    """Name the inputs that differ from a version 1 journal's last run, which may have rewritten them."""
    if not ledger.evaluations:
        return []
    request = ledger.evaluations[-1].request
    _, files = program.prepare(request.id, ledger.recorded_space.by_name(request.x))
    paths = {name: program.folder(request.id) / name for name in files}
    return [
        f"the template of {name} does not give what {path} holds"
        for name, path in paths.items()
        if path.is_file() and path.read_bytes() != files[name]
    ]


def _constants_of_last_run(
    ledger: Ledger, program: Program, new: Mapping[str, Any]
) -> dict[str, Any]:
    """Read the constants from the last run's folder, since a journal of version 1 has none."""
    if ledger.evaluations and "variables.json" not in program.templates:
        path = program.folder(ledger.evaluations[-1].request.id) / "variables.json"
        with contextlib.suppress(OSError, ValueError, AttributeError, RecursionError):
            values = json.loads(path.read_bytes(), parse_constant=lambda word: str(float(word)))
            return {name: value for name, value in values.items() if name not in ledger.space.names}
    return new["constants"]


def _differences(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[str, Any, Any]]:
    return [(n, old.get(n), new.get(n)) for n in old | new if old.get(n) != new.get(n)]


def _shown(value: Any) -> str:
    return "absent" if value is None else json.dumps(value, ensure_ascii=False)


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:16]
