"""From the files that a program left in its folder to named outputs, or to its complaint."""

import functools
import math
import re
import statistics
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from workbench.files.text import decode
from workbench.programs import printed
from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import UNNAMED, ask_for_name

STDOUT, STDERR = "stdout.txt", "stderr.txt"
PICKS: dict[str, Callable[[list[float]], float]] = {
    "last": lambda numbers: numbers[-1],
    "first": lambda numbers: numbers[0],
    "min": min,
    "max": max,
    "mean": statistics.fmean,
}
# Logs can be huge, and what is wanted is most often at their end.
_TAIL = 2**20
_MOST_UNASKED = 50  # named numbers that are recorded besides those that the goal needs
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
    needed, outputs = goal.outputs, {}
    for name, source in sources.items():
        try:
            outputs[name] = _read_source(folder, name, source)
        except NoResult:
            if name in needed or not needed:
                raise
    missing = [name for name in needed if name not in outputs]
    if sources and not missing and not (needed and (folder / file).is_file()):
        return outputs
    text = text_of(folder / file, missing)
    final = printed.final_result(text)
    if isinstance(final, float) and not sources and len(needed) < 2 and not goal.limits:
        name = goal.name or UNNAMED
        if printed.named_numbers(text).get(name, final) != final and math.isfinite(final):
            _warn_of_two_values(name)
        return {name: final}
    found = final if isinstance(final, dict) else {}
    if isinstance(final, dict) and all(name in found for name in missing):
        return found | outputs
    named = printed.named_numbers(text)
    if (
        any(name not in named | found for name in missing)
        and (folder / file).stat().st_size > _TAIL
    ):
        named = printed.named_numbers(text_of(folder / file, missing, whole=True))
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


def text_of(path: Path, expected: Sequence[str] = (), whole: bool = False) -> str:
    """Read a file's last lines, or the `whole`. The `expected` words may settle its code page."""
    if not path.is_file():
        raise NoResult(f"the program wrote no {path.name}")
    with path.open("rb") as file:
        skipped = file.seek(0 if whole else max(path.stat().st_size - _TAIL, 0))
        text = decode(file.read(), expected=expected).text
    return text.partition("\n")[2] if skipped else text


def _read_source(folder: Path, name: str, source: OutputSource) -> float:
    text = printed.without_colours(text_of(folder / source.file, [name], whole=True))
    numbers: list[float]
    if source.column is not None:
        numbers, wanted = printed.table_column(text, source.column), f"column {source.column!r}"
    elif source.pattern is not None:
        matches = compile_pattern(source.pattern).finditer(text.replace("\r\n", "\n"))
        found = (printed.read_number(match[1]) for match in matches)
        numbers = [math.nan if number is None else number for number in found]
        wanted = f"match of {source.pattern}"
    else:
        lines = map(printed.named_numbers, (line for line in text.splitlines() if name in line))
        numbers, wanted = [line[name] for line in lines if name in line], f"line {name} = number"
    if not numbers:
        raise NoResult(f"for {name}, {source.file} has no {wanted}")
    spoiled = source.take not in ("first", "last") and any(map(math.isnan, numbers))
    return math.nan if spoiled else PICKS[source.take](numbers)


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """`{number}` stands for a group that matches one."""
    return re.compile(pattern.replace("{number}", f"({printed.NUMBER})"), re.MULTILINE)


@functools.cache
def _warn_of_two_values(name: str) -> None:
    print(
        f"The output names a value for {name}, but its last line is another number, and that is "
        f"used. For the named one, add {name} = {{}} under [outputs].",
        file=sys.stderr,
    )


def last_lines(path: Path, count: int) -> list[str]:
    lines = printed.without_colours(text_of(path)).splitlines() if path.is_file() else []
    return [line.rstrip() for line in lines if line.strip()][-count:]


def complaint(folder: Path, or_last_words: bool) -> str:
    """The last line of each stream that sounds like one. Without any, their last lines or nothing."""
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
