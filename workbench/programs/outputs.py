"""From the files that a program left in its folder to named outputs, or to its complaint."""

import collections
import functools
import itertools
import math
import re
import statistics
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from workbench.programs import logs, printed
from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import UNNAMED, ask_for_name

STDOUT, STDERR = "stdout.txt", "stderr.txt"
# Each passes once over the numbers, which may be millions. One NaN spoils the last three.
PICKS: dict[str, Callable[[Iterator[float]], float]] = {
    "last": lambda numbers: collections.deque(numbers, maxlen=1)[0],
    "first": next,
    "min": lambda numbers: min(numbers, key=lambda number: (not math.isnan(number), number)),
    "max": lambda numbers: max(numbers, key=lambda number: (math.isnan(number), number)),
    "mean": statistics.fmean,
}
_MOST_UNASKED = 50  # named numbers that are recorded besides those that the goal needs
_BINARY = re.compile(r"[\x01-\x06\x10-\x19].*")
_LABELLED = re.compile(r"^\W*(fatal|error)\b", re.IGNORECASE)
_GRAVE = re.compile(r"fatal|error|exception|abort|panic|segmentation", re.IGNORECASE)
_TROUBLE = re.compile(
    r"fail|cannot|can't|could not|unable|not found|no such|missing|invalid|denied|diverg|singular",
    re.IGNORECASE,
)
# Such as "0 errors", "max error = 1e-3", or Fortran's word that it has stopped.
_HARMLESS = re.compile(
    r"\b(0|no) errors?|errors?\s*[=:]\s*[-+]?[\d.]+(e[-+]?\d+)?\s*$|^error (stop \d*$|termination)",
    re.IGNORECASE,
)
_MOST_CHARACTERS, _LAST_LINES = 300, 200


class NoResult(ValueError):
    """The program ended well, but its files lack what the study reads."""

    outputs: Mapping[str, float] = {}  # those that it does have


class OutputSource(NamedTuple):
    """Where one output stands: after its name in `file`, in a `pattern`'s group, or in a `column`."""

    file: str
    pattern: str | None = None
    column: str | int | None = None
    take: str = "last"


def read_outputs(
    folder: Path, file: str, sources: Mapping[str, OutputSource], goal: Goal
) -> dict[str, float]:
    """Read the outputs of `sources`, and what `file` has under a name or as its last line."""
    needed, outputs, lacking = goal.outputs, {}, []
    for name, source in sources.items():
        try:
            outputs[name] = _read_source(folder, name, source)
        except NoResult as error:
            lacking += [error] * (name in needed or not needed)
    if lacking:
        lacking[0].outputs = outputs
        raise lacking[0]
    missing = [name for name in needed if name not in outputs]
    if sources and not missing and not (needed and (folder / file).is_file()):
        return outputs
    text = logs.tail(_written(folder / file), missing)
    try:
        final = printed.final_result(text)
    except RecursionError:
        raise NoResult(f"the JSON in {file} is nested too deeply") from None
    if isinstance(final, float) and not sources and len(needed) < 2 and not goal.limits:
        name = goal.name or UNNAMED
        if printed.named_numbers(text).get(name, final) != final and math.isfinite(final):
            _warn_of_two_values(name)
        return {name: final}
    found = final if isinstance(final, dict) else {}
    if isinstance(final, dict) and all(name in found for name in missing):
        return found | outputs
    named = printed.named_numbers(_BINARY.split(text)[-1])  # which has colons and digits by chance
    for name in (name for name in missing if name not in named | found):
        for number in _named_in(folder / file, name):
            named[name] = number
    if not needed and named:  # a number in a complaint must not pass for the result
        raise NoResult(ask_for_name(named))
    if not (named or found or outputs):
        line = printed.last_line(text)
        raise NoResult(
            "The result must be a last line with a number or a JSON object, or lines such as "
            f"name = number, but {file} " + (f"ends with {line[:200]!r}" if line else "is empty")
        )
    everything = named | found | outputs
    kept = [*needed, *outputs, *found, *list(named)[-_MOST_UNASKED:]]
    return {name: everything[name] for name in kept if name in everything}


def _written(path: Path) -> Path:
    if not path.is_file():
        raise NoResult(f"the program wrote no {path.name}")
    return path


def _named_in(path: Path, name: str) -> Iterator[float]:
    """Yield each number that the file has under this name."""
    for block in (block for block in logs.blocks(path, [name]) if name in block):
        for line in (line for line in block.splitlines() if name in line):
            if name in (named := printed.named_numbers(line)):
                yield named[name]


def _read_source(folder: Path, name: str, source: OutputSource) -> float:
    path, expected = _written(folder / source.file), [name]
    if source.column is not None:
        expected.append(str(source.column))
        numbers = printed.table_column(lambda: logs.lines(path, expected), source.column)
        wanted = f"column {source.column!r}"
    elif source.pattern is not None:
        expected += re.findall(r"\w+", source.pattern)
        matches = logs.matches(compile_pattern(source.pattern), path, expected)
        found = (printed.read_number(match[1]) for match in matches)
        numbers = (math.nan if number is None else number for number in found)
        wanted = f"match of {source.pattern}"
    else:
        numbers, wanted = _named_in(path, name), f"line {name} = number"
    if (first := next(numbers, None)) is None:
        raise NoResult(f"for {name}, {source.file} has no {wanted}")
    return PICKS[source.take](itertools.chain([first], numbers))


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """Compile a regular expression in which `{number}` stands for a group that matches a number."""
    return re.compile(pattern.replace("{number}", f"({printed.NUMBER})"), re.MULTILINE)


@functools.cache
def _warn_of_two_values(name: str) -> None:
    print(
        f"The output names a value for {name}, but its last line is another number, and that is "
        f"used. For the named one, add {name} = {{}} under [outputs].",
        file=sys.stderr,
    )


def last_lines(path: Path, count: int) -> list[str]:
    lines = logs.tail(path).splitlines() if path.is_file() else []
    return [line.rstrip() for line in lines if line.strip()][-count:]


def complaint(folder: Path, or_last_words: bool) -> str:
    """Return each stream's last line that sounds like a complaint, or else perhaps its last line."""
    streams = [last_lines(folder / name, _LAST_LINES) for name in (STDERR, STDOUT)]
    said = [_last_complaint(lines) for lines in streams]
    if or_last_words:
        errors, others = (lines[-1] if lines else "" for lines in streams)
        said = [said[0] or errors, said[1] or ("" if said[0] else others)]
    return "; ".join(dict.fromkeys(line.strip()[:_MOST_CHARACTERS] for line in said if line))


def _last_complaint(lines: list[str]) -> str:
    lines = [line for line in reversed(lines) if not _HARMLESS.search(line.strip())]
    signs = _LABELLED, _GRAVE, _TROUBLE
    return next((line for sign in signs for line in lines if sign.search(line)), "")
