"""Cut lines of text into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from workbench.files.cells import tidy
from workbench.files.units import is_amount

WHITESPACE, GAP = " ", "  "  # any run of spaces; a run of two or more, as between aligned columns
# Of two that fit equally well, the earlier is less likely to stand inside a cell.
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE, GAP)
COMMENT = re.compile(r"\s*(?:#[#!]*|%+|!+|//+)\s*")
_LINES_SAMPLED = 200
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
# A line whose first or last number has a decimal comma, and another delimiter beside it.
_DECIMAL_COMMA = re.compile(r"^[-+]?\d+,\d[^,]*[;\t|] *\S|[^,][;\t|] *[-+<>]?[\d.]+,\d[^,]*$")
_DASH = "-=_~─━═┄┅╌"
_RULE_MARKS = re.compile(rf"[{_DASH}+|:*#%!,;\s\u2500-\u257f]+")
_RULE = re.compile(rf"[{_DASH}]{{3}}|\|[ :]?--|\|:?-:?\|")
_BARS = str.maketrans("│┃║┆┊", "|||||")


def without_rules(lines: list[str]) -> tuple[list[str], dict[int, str]]:
    """Blank the rules among the lines, and return them by number. A box loses its sides."""
    numbered = enumerate(lines, 1)
    rules = {n: line for n, line in numbered if _RULE_MARKS.fullmatch(line) and _RULE.search(line)}
    lines = ["\n" if n in rules else line for n, line in enumerate(lines, 1)]
    if sum(line.lstrip()[:1].translate(_BARS) == "|" for line in lines[:_LINES_SAMPLED]) > 1:
        boxed = [line.translate(_BARS).strip() for line in lines]
        barred = [line for line in boxed if "|" in line]
        if all(line[0] == "|" for line in barred):
            boxed = [line.removeprefix("|").removesuffix("|") for line in boxed]
        lines = [re.sub(r"(\*\*|`)([^|]+?)\1", r"\2", line) + "\n" for line in boxed]
    elif any(not rule.isascii() for rule in rules.values()):
        lines = [line.translate(_BARS) for line in lines]
    return lines, rules


def split_line(line: str, delimiter: str) -> list[str]:
    return next((row for _, row in split_rows([line], delimiter)), [])


def delimiter_of(line: str) -> str:
    """Return the delimiter that one line shows by itself, as in a log that holds several tables."""
    marks = ";|\t" if _DECIMAL_COMMA.search(line) else ";|,"
    return next((mark for mark in marks if mark in line), WHITESPACE)


def split_rows(
    lines: Sequence[str], delimiter: str, strict: bool = False
) -> Iterator[tuple[int, list[str]]]:
    """Yield the rows that are not empty, with their numbers."""
    if delimiter in (WHITESPACE, GAP):
        for number, line in enumerate(lines, 1):
            if delimiter == GAP:
                row = re.split(r"\s{2,}|\t", line.strip())
            else:
                row = [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
            if any(row):
                yield number, row
        return
    reader, number = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for row in reader:
            # A stray quote would swallow all the rows up to the next one.
            if reader.line_num > number and max(c.count(delimiter) for c in row) > 2 * len(row):
                raise csv.Error
            if "".join(row).strip():
                yield number, row
            number = reader.line_num + 1
    except csv.Error:
        if strict:
            raise ValueError(f"a quote that opens in row {number} is not closed") from None


def sniff(lines: Sequence[str]) -> str:
    """Return the delimiter that gives the most rows of numbers, of one width or within a header's."""
    marked = [line for line in lines[:_LINES_SAMPLED] if COMMENT.match(line)]
    plain = list(islice((line for line in lines if not COMMENT.match(line)), _LINES_SAMPLED))
    if sum(bool(line.strip()) for line in plain) < 2:  # the marks may be labels: #1, #2
        plain = list(lines[:_LINES_SAMPLED])
    merits = {delimiter: _merit(plain, marked, delimiter) for delimiter in _DELIMITERS}
    merits[","] = _merit([line for line in plain if not _DECIMAL_COMMA.search(line)], marked, ",")
    best = max(merits, key=lambda delimiter: merits[delimiter][0])
    # Wide numbers may leave a single space between them, so only words call for gaps.
    return WHITESPACE if best == GAP and merits[WHITESPACE][1] == 1 else best


def _merit(lines: list[str], comments: list[str], delimiter: str) -> tuple[float, float]:
    """Return how well a delimiter fits, and the share of numbers in rows of the usual width."""

    def share(row: list[str]) -> float:
        cells = list(filter(None, map(tidy, row[:50])))
        return sum(is_amount(cell) and cell[-1] != "," for cell in cells) / max(len(cells), 1)

    rows = [(len(row), share(row)) for _, row in split_rows(lines, delimiter)]
    widths = Counter[int]()
    for size, numbers in rows:
        widths[size] += round(100 * numbers)
    if not any(widths.values()):
        widths = Counter(sorted((size for size, _ in rows), reverse=True))  # a title is narrower
    width = max(widths or [1], key=widths.__getitem__)
    usual = [numbers for size, numbers in rows if size == width]
    typical = sum(usual) / max(len(usual), 1)
    headers = {size for size, numbers in rows[:30] if numbers < min(typical, 1) or not numbers}
    headers |= {len(split_line(COMMENT.sub("", line, count=1), delimiter)) for line in comments}
    # Rows may stop short of their header. One column of decimal commas has a header with no comma.
    may_stop_short = delimiter in "\t;|" or (delimiter == "," and width > 1)
    widest = max(headers, default=0) if may_stop_short else 0
    fitting = [numbers for size, numbers in rows if size == width or size <= widest]
    merit = sum(fitting) + 0.01 * (width > 1) * len(usual)
    is_headed = width in headers or width < widest
    return merit * (1 if is_headed else 0.5), min(usual[len(usual) // 2 :], default=0)
