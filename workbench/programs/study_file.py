"""Read a study file, and refuse every mistake that can be seen before anything runs."""

import contextlib
import json
import os
import re
import tomllib
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from workbench.files.text import STRAY_BYTE, decode
from workbench.optimizers.registry import PROPOSERS
from workbench.programs.changes import describe_program
from workbench.programs.command import find_program, split_command, windows_script_note
from workbench.programs.matching import Matching
from workbench.programs.measurement_keys import read_measurements
from workbench.programs.outputs import PICKS, STDERR, STDOUT, OutputSource, compile_pattern
from workbench.programs.placeholders import Filler
from workbench.programs.program import Program, Template
from workbench.programs.rounding import rounding_of
from workbench.programs.search_keys import RESERVED, Search, read_search
from workbench.programs.toml_values import flag, inside_run, number, table, user_path
from workbench.study.given_points import read_candidates
from workbench.study.monitor import Stop
from workbench.study.problem.goal import Goal
from workbench.study.problem.statement import ProblemStatement, read_accuracy
from workbench.study.run import Run, read_rules
from workbench.study.space.inputs import Inputs
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice, Numbers
from workbench.support.arguments import require_between, require_choice, require_count
from workbench.support.source import Source, by_name

VERSION = 1
_OF_CALIBRATION = ("loss", "f_scale", "absolute_sigma", "errors")
_OF_MODEL, _OF_DATA = ("threshold", "tolerance"), ("known", "sources", "candidates")
_OF_OPTIMUM = ("minimize", "maximize", "objectives", "limits", "measurements", "target", "method")
_KEYS = (
    *(*RESERVED, "target", "max_seconds", "retries", "copy", "stdin", "outputs", "objectives"),
    *("approximate", *_OF_MODEL, *_OF_DATA, "options", "measurements", *_OF_CALIBRATION),
)
_OF_RESULTS = (".jsonl", ".csv", ".nc", ".html")
_MOST_BYTES = 2**20
_COARSE = 1e-4  # of a range: rounding by more is worth a note


class Study(NamedTuple):
    run: Run
    program: Program
    workers: int  # -1 for all cores
    timeout: float | None
    notes: list[str]  # on what may not be as the user meant


def read_study(path: Path) -> Study:
    with _keys_of(path) as (keys, notes):
        study = _interpret(keys, path.absolute())
    return study._replace(notes=[*notes, *study.notes])


def read_search_file(path: Path) -> Search:
    """Read a study for experiments that no program runs, which therefore needs no command."""
    with _keys_of(path) as (keys, notes):
        search = read_search(keys)
    ways = "Put its rows into the table", "Give a table with --source", "Give it with --candidates"
    for key, way in zip(_OF_DATA, ways, strict=True):
        notes += [f"The key {key} of {path.name} is not used here. {way}."] * (key in keys)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return search


@contextlib.contextmanager
def _keys_of(path: Path) -> Iterator[tuple[dict[str, Any], list[str]]]:
    """Yield a study's keys and notes. Errors within name the file, and warnings join the notes."""
    guess = ""
    try:
        keys, guess = _parse(path)
        if (version := require_count("version", keys.get("version", 1))) > VERSION:
            raise ValueError(
                f"it has version {version}; upgrade rbf-workbench, which reads {VERSION}."
            )
        notes = [guess] * bool(guess)
        with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            yield table(keys, "the study", _KEYS), notes
        notes += [str(warning.message) for warning in caught]
    except ValueError as error:
        raise ValueError(f"{path}: {error} {guess}".rstrip()) from None
    except RecursionError:
        raise ValueError(f"{path}: it, or a folder that it copies, is nested too deeply.") from None


def _parse(path: Path) -> tuple[dict[str, Any], str]:
    """Return the keys, and a note if their meaning rests on a guess at the code page."""
    if not path.is_file():
        raise ValueError("there is no such file.")
    if path.stat().st_size > _MOST_BYTES or path.suffix.lower() in _OF_RESULTS:
        raise ValueError("this is not a study file, which is a short TOML text.")
    neighbours = [each.name for each in path.parent.iterdir() if not each.name.isascii()]
    saved = decode(path.read_bytes(), expected=[n for n in neighbours if path.stem not in n])
    text = re.sub(r"\r\n?", "\n", saved.text).rstrip("\x1a\0")
    try:
        keys = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1].strip() if place else ""
        hint = "\nPut a Windows path in single quotes, or use /." if "\\" in line else ""
        if not line.isascii():
            hint += "\nA name with other than English letters needs quotes, and so does text."
            hint += f" The file was read as {saved.encoding}; save it as UTF-8." * saved.guessed
        raise ValueError(f"this is not valid TOML. {error}\n    {line}{hint}".rstrip()) from None
    content = json.dumps(keys, ensure_ascii=False, default=str)
    words = [word for word in dict.fromkeys(re.findall(r'[^\s"]+', content)) if not word.isascii()]
    if not (saved.guessed and words):
        return keys, ""
    if STRAY_BYTE.search(content):
        raise ValueError("its encoding is partly UTF-8 and partly a code page. Save it as UTF-8.")
    return keys, (
        f"{path.name} is not UTF-8, and its encoding was taken to be {saved.encoding}. If "
        f"{', '.join(words[:5])} is not what you wrote, save it as UTF-8."
    )


def _interpret(keys: dict[str, Any], path: Path) -> Study:
    table(keys, "the study", required=("command", "variables"))
    if "approximate" in keys:  # its outputs are read and recorded as objectives are
        if other := keys.keys() & _OF_OPTIMUM:
            raise ValueError(
                f"A study with approximate optimizes nothing, so leave out {min(other)}."
            )
        keys = keys | {"minimize": keys["approximate"]}
    elif other := keys.keys() & _OF_MODEL:
        raise ValueError(f'{min(other)} is for a model. Name its output, as approximate = "...".')
    search, entries = read_search(keys), keys["variables"]
    variables, constants = search.variables, search.constants
    output = inside_run("output", keys.get("output", STDOUT))
    goal, matchings = _goal(keys, search.goal, path.parent, output)
    command = split_command(keys["command"])
    program = Program(
        command,
        _templates(keys.get("templates", {}), path.parent),
        _copies(keys.get("copy", []), path),
        inside_run("stdin", keys["stdin"]) if "stdin" in keys else None,
        output,
        _sources(keys.get("outputs", {}), output),
        goal,
        constants,
        path.parent,
        path.with_suffix(".runs"),
        matchings,
    )
    if program.stdin and program.stdin not in program.templates | program.copies:
        raise ValueError(
            f"stdin is {program.stdin}, which no template makes and copy does not list."
        )
    space, filler = Space(variables), Filler(entries)
    sources = _related(keys.get("sources", {}), program, space)
    program = _rehearsed(program, space)
    texts = [*command, *(template.source.text for template in program.templates.values())]
    uses = set().union(*map(filler.formats_in, texts))
    formats = {name: {form for used, form in uses if used == name} for name in entries}
    rounding = {n: rule for n, v in variables.items() if (rule := rounding_of(n, v, formats[n]))}
    numbers = {k: number(k, keys[k]) for k in ("target", "max_seconds", *_OF_MODEL) if k in keys}
    noisy, described = flag("noisy", keys.get("noisy", False)), describe_program(program, command)
    listed = accuracy = None
    if "candidates" in keys:
        listed = read_candidates(_table_path("candidates", keys["candidates"], path.parent), space)
    if "approximate" in keys:
        inputs = Inputs(variables | dict(search.laws))
        inputs.space = space  # which has the conditions of those with a distribution too
        accuracy = read_accuracy(inputs, goal, *map(numbers.get, _OF_MODEL))
    question = space, goal, tuple(search.constraints), noisy, rounding, described, sources
    run = Run(
        ProblemStatement(*question, candidates=listed, accuracy=accuracy),
        keys.get("method", "auto"),
        keys.get("max_evals", 200),
        search.seed,
        x0=search.starts or None,
        known=_known(keys, path.parent, goal),
        options=table(keys.get("options", {}), "[options]"),
        rules=read_rules(numbers.get("target"), numbers.get("max_seconds"), keys.get("retries", 0)),
    )
    timeout = require_between("timeout", keys["timeout"], 1e-3, 1e9) if "timeout" in keys else None
    notes = [
        f"{name} stands under [variables], so it is a constant. As a key it belongs above any [table]."
        for name in constants
        if name in _KEYS and not formats[name]
    ]
    if unused := [name for name in variables if not formats[name]]:
        notes.append(f"No placeholder names {', '.join(unused)}; see each folder's variables.json.")
    for name, rule in rounding.items():
        if rule.spacing(max(abs(rule.low), abs(rule.high))) > _COARSE * (rule.high - rule.low):
            notes.append(
                f"{name} takes only the values that {{{name}:{min(formats[name])}}} shows."
            )
    if keys.get("options"):
        _try_options(run)
    workers = -1 if keys.get("workers") == -1 else require_count("workers", keys.get("workers", 1))
    return Study(run, program, workers, timeout, notes)


def _try_options(run: Run) -> None:
    """Start the method, which checks the values of its options before it wants an evaluation."""

    def stop(*arguments: Any) -> None:
        raise Stop

    objective = [] if run.ledger.start.method in PROPOSERS else [stop]
    try:
        with contextlib.suppress(Stop):
            if run.cube.domain.dimension:
                run.method(run.setting(), *objective)
    except (TypeError, ValueError) as error:
        raise ValueError(f"[options] do not suit the method: {error}") from None


def _rehearsed(program: Program, space: Space) -> Program:
    """Fill in every placeholder with every option, and return the program with its path found."""
    lowest = space.by_name(space.low, absent_too=True)
    first = program.prepare(0, lowest)[0][0]
    for name, variable in zip(space.names, space.variables, strict=True):
        for option in variable.options if isinstance(variable, Choice | Numbers) else ():
            program.prepare(0, lowest | {name: option})
    varying = {*space.names, "trial", "run_dir"} & Filler(space.names).names_in(program.command[0])
    if varying or Path(first).as_posix() in program.templates | program.copies:
        return program
    found = find_program(first, program.study_dir)
    with contextlib.suppress(PermissionError), open(found, "rb") as file:
        if re.match(rb"\xef\xbb\xbf#!|#!\s*\S*(env +\S+)?\r\n", file.read(200)) and (
            note := windows_script_note(Path(found), is_program=True)
        ):
            raise ValueError(note)
    if Path(first).is_absolute():
        return program
    escaped = re.sub(r"\{[\w-]+\}", r"{\g<0>}", found)
    return replace(program, command=[escaped, *program.command[1:]])


def _goal(
    keys: dict[str, Any], goal: Goal, folder: Path, output: str
) -> tuple[Goal, list[Matching]]:
    """Return the goal with a calibration's misfit, and how the program's tables are then read."""
    if "measurements" not in keys:
        if misplaced := keys.keys() & _OF_CALIBRATION:
            raise ValueError(f"{min(misplaced)} is for a calibration, which needs [measurements].")
        if goal.limits and not goal.name:
            raise ValueError('With [limits], name the output to optimize, as minimize = "...".')
        return goal, []
    if goal.objectives:
        raise ValueError(
            "With [measurements], the misfit to them is minimized. Leave out the objective."
        )
    matchings, misfit = read_measurements(keys, folder, output)
    return replace(goal, misfit=misfit), matchings


def _known(keys: dict[str, Any], folder: Path, goal: Goal) -> Path | None:
    if "known" not in keys:
        return None
    if not isinstance(keys["known"], str) or not (goal.name or goal.misfit):
        raise ValueError(
            'Write known = "earlier.csv", and name its column of results, as minimize = "...". '
            'A calibration takes an earlier one, as known = "earlier.nc".'
        )
    return _table_path("known results", keys["known"], folder)


def _table_path(of: str, name: Any, folder: Path) -> Path:
    if not (path := user_path(folder, name)).is_file():
        raise ValueError(f"There is no table of {of} {path}.")
    return path


def _related(value: Any, program: Program, space: Space) -> dict[str, Source]:
    """Read [sources]. A program differs from the study's by its command, or by its constants."""
    sources = []
    for name, entry in table(value, "[sources]").items():
        what = f"the source {name}"
        if "table" in table(entry, what, ("table", "command", "constants", "cost")):
            path = _table_path("results", table(entry, what, ["table"])["table"], program.study_dir)
            sources.append(Source(path, name=name))
            continue
        if not entry.keys() & {"command", "constants"}:
            raise ValueError(f"Give {what} a table, or a cost and its own command or constants.")
        constants = table(entry.get("constants", {}), f"the constants of {what}", program.constants)
        command = split_command(entry["command"]) if "command" in entry else program.command
        own = replace(program, command=command, constants=program.constants | constants)
        sources.append(Source(_rehearsed(own, space), entry.get("cost"), name))
    return by_name(sources)


def _templates(value: Any, folder: Path) -> dict[str, Template]:
    templates = {}
    for name, source in table(value, "[templates]").items():
        if not isinstance(source, str):
            raise ValueError('Write each template with quotes, as "input.dat" = "input.template".')
        if not (path := user_path(folder, source)).is_file():
            raise ValueError(f"There is no template {path}, from which to make {name}.")
        if (name := inside_run("A template", name)) in (STDOUT, STDERR):
            raise ValueError(f"A template cannot make {name}, which takes the program's output.")
        templates[name] = Template(decode(path.read_bytes()), path.stat().st_mode & 0o777)
    return templates


def _copies(value: Any, study: Path) -> dict[str, Path]:
    """Map each file and folder to make in a run to its source. A folder comes before its contents."""
    if isinstance(value, dict):
        pairs = list(value.items())
    else:
        pairs = [(None, source) for source in (value if isinstance(value, list) else [value])]
    copies: dict[str, Path] = {}
    for name, source in pairs:
        if not isinstance(source, str) or not source:
            raise ValueError(f'Write copy as ["mesh.msh", "case"], or as a table; got {value!r}.')
        given = user_path(Path(), source)
        if not (path := study.parent / given).exists():
            raise ValueError(f"There is no file or folder {path} to copy.")
        runs = study.with_suffix(".runs").resolve()
        if runs.is_relative_to(path.resolve()) or path.resolve() == study.resolve():
            raise ValueError(f"{source} cannot be copied into each run: it holds the study itself.")
        if name is None:
            name = given.name if given.anchor or ".." in given.parts else given.as_posix()
        target = Path() if name == "." and path.is_dir() else Path(inside_run("A copy", name))
        copies |= {(target / part).as_posix(): path / part for part in _contents(path)}
    return copies


def _contents(path: Path) -> Iterator[Path]:
    """Yield a folder's paths. Links are followed, lest a program write through one to a user's file."""
    yield Path()
    for folder, folders, files in os.walk(path, followlinks=True):
        here = Path(folder)
        holding = (above.resolve() for above in here.parents if above.is_relative_to(path))
        if here.resolve() in holding:
            raise ValueError(f"{here} cannot be copied: it is a link to a folder that holds it.")
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        for name in [*folders, *sorted(files)]:
            if not (here / name).is_file() and not (here / name).is_dir():
                raise ValueError(
                    f"{here / name} cannot be copied: it is no file, or a broken link."
                )
            yield (here / name).relative_to(path)


def _sources(value: Any, default_file: str) -> dict[str, OutputSource]:
    sources = {}
    for name, entry in table(value, "[outputs]").items():
        table(entry, f"output {name}", OutputSource._fields)
        file = inside_run(f"The file of {name}", entry.get("file", default_file))
        take = require_choice(f"take of {name}", entry.get("take", "last"), PICKS)
        pattern, column = entry.get("pattern"), entry.get("column")
        if pattern is not None and column is not None:
            raise ValueError(f"Give output {name} a pattern or a column, not both.")
        if column is not None and not isinstance(column, str):
            column = require_count(f"column of {name}, if it is no heading,", column)
        if pattern is not None:
            _check_pattern(name, pattern)
        sources[name] = OutputSource(file, pattern, column, take)
    return sources


def _check_pattern(name: str, pattern: Any) -> None:
    try:
        groups = compile_pattern(pattern).groups if isinstance(pattern, str) else 0
    except re.error as error:
        raise ValueError(f"The pattern of {name} is no regular expression: {error.msg}.") from None
    if groups != 1:
        raise ValueError(
            f"The pattern of {name} needs {{number}} once, or else one group in parentheses, as in "
            r"'Total drag\s+{number}'. Write \( and \) for parentheses in the text."
        )
