"""Numbers as programs print them: alone, in JSON, after a name, or in a table."""

import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from workbench.files.cells import read_number as number_in_cell
from workbench.files.layout.delimiters import delimiter_of, split_line

# Fortran writes 1.5D-03, drops the letter when the exponent has three digits (1.5-103), and fills
# a field that is too narrow with stars. Microsoft's C writes 1.#INF.
NUMBER = (
    r"[+-]?(?:\d\.#[A-Z]+\d*|(?:\d+\.\d*|\.\d+)[+-]\d{3}(?![\d.])"
    r"|(?:\d+\.?\d*|\.\d+)(?:[eEdDqQ][+-]?\d+)?|(?i:nan|inf(?:inity)?)\b|\*{3,})"
)
_IN_JSON = re.compile(rf'("(?:[^"\\]|\\.)*")|{NUMBER}')
_COLOUR_CODE = re.compile(r"\x1b\[[\d;?]*[a-zA-Z]")
# What follows may show that the digits are only part of something: 1,5 or 12:30 or 4.7k.
_ASSIGNED = re.compile(rf"[=:][ \t]*({NUMBER})([.,:/-]\d\S*|(?:[kMGunp]|meg)\b|[a-zA-Z]+\d\S*)?")
_BEFORE_NAME = re.compile(r"[=:;|{]|,\s|^,|\s{2,}(?![\s\[(])|\t")
_LINE_PREFIX = re.compile(
    r"(?:\[[^\]]*\]|[\s#*>!%-]|(?i:iter\w*|step|epoch|cycle)\s*\d[\d/]*,?\s|[\d.]+\s"
    r"|(?:INFO|DEBUG|NOTE|RESULT)\s)*"
)
_UNIT = re.compile(r"\s+[\[(][^\])]*[\])]$")


def without_colours(text: str) -> str:
    return _COLOUR_CODE.sub("", text)


def last_line(text: str) -> str:
    return next(filter(None, map(str.strip, reversed(without_colours(text).splitlines()))), "")


def read_number(value: Any) -> float | None:
    """Return the number, NaN for one that could not be printed, or None for anything else."""
    try:
        return math.nan if value is None else float(value)
    except (TypeError, ValueError, OverflowError):
        if not (isinstance(value, str) and re.fullmatch(NUMBER, text := value.strip())):
            return None
    # In a log, 1D1 and 1.5-103 are numbers. In a table they may be labels.
    number = number_in_cell(re.sub(r"[dDqQ]|(?<=[\d.])(?=[+-])", "e", text), ".")
    return math.nan if number is None else number


def final_result(text: str) -> float | dict[str, float] | None:
    """Read a last line that is a number or a JSON object, or a JSON object that is the whole text."""
    line = last_line(text)
    if not line.startswith("*") and (number := read_number(line)) is not None:
        return number
    for candidate in (line, text):
        if candidate.lstrip().startswith("{"):
            try:
                found = json.loads(_IN_JSON.sub(_as_json, candidate))
            except ValueError:
                continue
            numbers = {name: read_number(value) for name, value in found.items()}
            return {name: number for name, number in numbers.items() if number is not None}
    return None


def _as_json(match: re.Match[str]) -> str:
    return match[1] or json.dumps(read_number(match[0]))


def named_numbers(text: str) -> dict[str, float]:
    """Read each `name = number` and `name: number`, in the order of the last of each name.

    A name may have spaces. Quotes, a unit in brackets and a prefix such as `[info]` are no part of it.
    """
    found: dict[str, float] = {}
    for line in without_colours(text).splitlines():
        start = 0
        for match in _ASSIGNED.finditer(line):
            before = line[max(start, match.start() - 200) : match.start()].rstrip(" \t.")
            name = _BEFORE_NAME.split(_UNIT.sub("", before))[-1]
            name = name[_LINE_PREFIX.match(name).end() :].strip(" \"'")  # type: ignore[union-attr]
            if any(map(str.isalpha, name)):
                found.pop(name, None)
                number = None if match[2] else read_number(match[1])
                found[name] = math.nan if number is None else number
            start = match.end()
    return found


def table_column(lines: Callable[[], Iterable[str]], column: str | int) -> Iterator[float]:
    """Yield a column's numbers, by its heading or its place from 1, passing over other lines.

    Without a heading to go by, the table is the lines of numbers as wide as the widest of them.
    """
    if isinstance(column, int):
        rows, again = (filter(_is_row, map(_cells, lines())) for _ in range(2))
        width = max(map(len, rows), default=0)
        chosen: Iterable[str] = (row[column - 1] for row in again if len(row) == width >= column)
    else:
        chosen = _under_heading(lines(), column)
    return (math.nan if (number := read_number(cell)) is None else number for cell in chosen)


def _under_heading(lines: Iterable[str], heading: str) -> Iterator[str]:
    place, width, after_gap = None, 0, False
    for line in lines:
        titles = _cells(line.lstrip("#%! \t"))
        if heading not in titles and heading in line:  # such as "Total drag", or "drag [N]"
            titles = re.split(r"\s{2,}", line.strip("#%! \t"))
        if heading in titles and not _is_row(titles):
            place, width = titles.index(heading), len(titles)
        elif place is not None and len(cells := _cells(line)) == width:
            if _is_row(cells):
                yield cells[place]
            elif after_gap and any(map(str.isalpha, line)):  # another table's heading
                place = None
        after_gap = not line.strip()


def _cells(line: str) -> list[str]:
    def without_commas(cell: str) -> str:
        numbers = (number_in_cell(cell, mark) for mark in (".," if delimiter == "," else ",."))
        return next((repr(number) for number in numbers if number is not None), cell)

    delimiter = delimiter_of(line := line.strip().strip("|"))
    cells = (cell.strip(' \t"') for cell in split_line(line, delimiter))
    return [without_commas(cell) if "," in cell else cell for cell in cells]


def _is_row(cells: list[str]) -> bool:
    numbers = sum(read_number(cell) is not None for cell in cells)
    return bool(cells) and not cells[0].startswith(("#", "%", "!")) and 2 * numbers >= len(cells)
