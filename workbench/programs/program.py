"""One evaluation of an external program, in a folder of its own. Workers import this."""

import errno
import itertools
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from workbench.files.text import Text
from workbench.programs.command import runnable_script
from workbench.programs.outputs import (
    STDERR,
    STDOUT,
    NoResult,
    OutputSource,
    complaint,
    last_lines,
    read_outputs,
)
from workbench.programs.placeholders import Filler
from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import judge_outputs
from workbench.study.workers.outcome import MalformedValue, Outcome, is_full_disk

if TYPE_CHECKING:  # it needs pandas, which other workers do without
    from workbench.programs.matching import Matching

BUILT_IN = ("study_dir", "run_dir", "trial", "python")
_LONGEST_SCRIPT = 2**20  # bytes
_LONG_AGO = 10**9  # seconds since 1970
_SECTOR, _SOME_ROOM = 512, 2**16  # bytes
_NO_ROOM = re.compile(
    r"no space left on device|dis[ck] quota exceeded|not enough space on the disk", re.IGNORECASE
)


class Template(NamedTuple):
    source: Text
    mode: int  # so that a script stays executable


@dataclass(frozen=True)
class Program:
    command: list[str]
    templates: dict[str, Template]  # by the name of the file to write
    copies: dict[str, Path]  # likewise, with folders
    stdin: str | None
    output: str  # the file with the results that no source names
    sources: dict[str, OutputSource]
    goal: Goal
    constants: dict[str, Any]
    study_dir: Path
    runs: Path
    matchings: Sequence["Matching"] = ()  # in a calibration

    def folder(self, trial: int) -> Path:
        return run_folder(self.runs, trial)

    def files_in_command(self) -> dict[str, Path]:
        """Return the user's files that the command names, such as a script, by paths from the study."""
        paths = (word.rpartition("=")[2] for word in self.command)
        found = (Path(path.replace("{study_dir}", str(self.study_dir))) for path in paths)
        return {
            path.relative_to(self.study_dir).as_posix(): path
            for path in found
            if path.is_relative_to(self.study_dir) and os.path.isfile(path)
        }

    def prepare(self, trial: int, x: dict[str, Any]) -> tuple[list[str], dict[str, bytes]]:
        """Return a trial's arguments and input files. Each word is filled in alone, and stays one."""
        given = (self.study_dir, self.folder(trial), trial, sys.executable)
        values = x | self.constants | dict(zip(BUILT_IN, given, strict=True))
        filler, files = Filler(values), {}
        for name, (source, _) in self.templates.items():
            try:
                files[name] = source.encode(filler.fill(source.text, values))
            except ValueError as error:
                raise ValueError(f"In the template of {name}: {error}") from None
        return [filler.fill(word, values) for word in self.command], files

    def __call__(self, task: tuple[int, dict[str, Any]]) -> Outcome:
        """Evaluate a trial's point. A full disk raises `OSError`, whatever the program made of it."""
        trial, x = task
        outcome = self._run(trial, x, folder := _fresh(self.folder(trial)))
        # A full disk cuts a file at the end of a sector, and many programs take no notice.
        paths = (folder / name for name in self._files_read)
        if outcome.reason or any(p.is_file() and not p.stat().st_size % _SECTOR for p in paths):
            _require_room(folder)
        for name in (STDERR, STDOUT) if outcome.reason else ():  # it may have cleaned up since
            if said := next(filter(_NO_ROOM.search, last_lines(folder / name, 20)), None):
                raise OSError(errno.ENOSPC, f"The program said: {said.strip()[:300]}")
        return outcome

    @property
    def _files_read(self) -> set[str]:
        read = {self.output, *(source.file for source in self.sources.values())}
        return read | {matching.output for matching in self.matchings}

    def _run(self, trial: int, x: dict[str, Any], folder: Path) -> Outcome:
        arguments, files = self.prepare(trial, x)
        self._write_inputs(folder, x, arguments, files)
        stale = (self._files_read & {*self.copies, *files}) - {STDOUT, STDERR}
        for name in stale:  # set back, since a quick program may write within one tick of the clock
            os.utime(folder / name, (_LONG_AGO, _LONG_AGO))
        if Path(arguments[0]).as_posix() in {*self.copies, *files}:
            arguments[0] = str(folder / arguments[0])
        with (
            open(folder / self.stdin if self.stdin else os.devnull, "rb") as typed,
            (folder / STDOUT).open("wb") as out,
            (folder / STDERR).open("wb") as err,
        ):
            status = subprocess.call(arguments, cwd=folder, stdin=typed, stdout=out, stderr=err)
        if status:
            said = complaint(folder, or_last_words=True)
            return Outcome(reason=_ending(status) + f": {said}" * bool(said))
        try:
            for name in stale:  # an old result must not pass for this one
                if (folder / name).exists() and (folder / name).stat().st_mtime == _LONG_AGO:
                    raise NoResult(f"the program did not write {name}, which was among its inputs")
            outputs, values = {}, None
            if self.goal.limits or not self.matchings:
                outputs = read_outputs(folder, self.output, self.sources, self.goal)
            if self.matchings:
                values = np.concatenate([matching.read(folder) for matching in self.matchings])
            outcome = judge_outputs(outputs, self.goal, values)
        except MalformedValue as error:
            outcome = Outcome(reason=str(error), error=error)
        except NoResult as error:
            outcome = Outcome(reason=str(error), outputs=tuple(error.outputs.items()))
        if outcome.reason and (said := complaint(folder, False)) and said not in outcome.reason:
            return outcome._replace(reason=f"{outcome.reason.rstrip('.')}. It said: {said}")
        return outcome

    def _write_inputs(
        self, folder: Path, x: dict[str, Any], arguments: list[str], files: dict[str, bytes]
    ) -> None:
        for name, source in self.copies.items():
            if source.is_dir():
                (folder / name).mkdir(parents=True, exist_ok=True)
            elif name not in files:
                small = source.stat().st_size < _LONGEST_SCRIPT
                _write(
                    folder / name, source.read_bytes() if small else source, source.stat().st_mode
                )
        (folder / "variables.json").write_text(json.dumps(x | self.constants), encoding="utf-8")
        (folder / "command.txt").write_text(shlex.join(arguments) + "\n", encoding="utf-8")
        for name, content in files.items():
            _write(folder / name, content, self.templates[name].mode)


def run_folder(runs: Path, trial: int) -> Path:
    return runs / f"{trial:04d}"


def _write(path: Path, content: bytes | Path, mode: int) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    if isinstance(content, Path):
        shutil.copyfile(content, path)
    else:
        path.write_bytes(content := runnable_script(path.name, content))
        mode |= 0o100 * content.startswith(b"#!")
    path.chmod(mode & 0o777 | 0o600)


def _fresh(folder: Path) -> Path:
    """Make an empty folder. What an earlier attempt left is set aside, lest it pass for a result."""
    if folder.exists():
        names = (folder.with_name(f"{folder.name}.earlier-{n}") for n in itertools.count(1))
        folder.rename(next(name for name in names if not name.exists()))
    folder.mkdir(parents=True)
    return folder


def _require_room(folder: Path) -> None:
    """Write to find out, since the free space says nothing of a quota."""
    try:
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(os.urandom(_SOME_ROOM))
    except OSError as error:
        if is_full_disk(error):
            raise OSError(error.errno, error.strerror, str(folder)) from None


def _ending(status: int) -> str:
    return (
        f"exit status {status}" if status > 0 else f"ended by signal: {signal.strsignal(-status)}"
    )
