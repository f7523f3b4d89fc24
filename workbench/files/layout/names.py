"""Cut a line above the data into one name for each column, however it is delimited itself."""

import re
from collections.abc import Iterator

from workbench.files.cells import tidy
from workbench.files.layout.delimiters import COMMENT, GAP, WHITESPACE, split_line
from workbench.files.layout.shape import Shape
from workbench.files.layout.sheets import Sheet
from workbench.files.units import looks_like_unit

# These marks begin the first name, rather than a comment.
_PART_OF_NAME = re.compile(
    r"[#%] ?of\b|% ?(?:yield|conv|solid|moist|err|diff|change|elong|strain|recov|purity|loss|humid|fat"
    r"|water|ash|mass|weight|wt|vol|w/|v/|rh\b|rsd|cv\b)",
    re.IGNORECASE,
)
_LEAD_IN = re.compile(
    r"(?:(?i:columns?|fields|names|variables|labels|header|units|data) ?[:=]|FIELDS)\s+"
)
# A word, with a unit in brackets and conditions after "@", as in T (K) @ t=0.1, a=2.
_NAME = re.compile(r"\S+(?: (?:\[[^\]]*\]|\((?:[^()]|\([^()]*\))*\)))?(?: @ (?:\S+, )*\S+)?")


def names_in(sheet: Sheet, number: int, shape: Shape) -> list[str]:
    """Return a row's cells without a comment's mark: as many as the data has, if there is a way."""
    cells = sheet.cells(number)
    text = sheet.text(number)
    if sheet.is_marked(number) and not _keeps_mark(sheet, number, cells):
        if not sheet.delimiter:
            return [cells[0].lstrip("# "), *cells[1:]]
        text = COMMENT.sub(lambda mark: re.sub(r"\S", " ", mark[0]), text, count=1)
        text = _LEAD_IN.sub(lambda words: " " * len(words[0]), text, count=1)
        cells = [tidy(cell) for cell in split_line(text.strip(), sheet.delimiter)]
    elif not sheet.is_spaced:
        return cells
    elif (words := _LEAD_IN.match(text)) and len(cells) > shape.width:
        text = " " * words.end() + text[words.end() :]
    if not sheet.is_spaced and len(cells) > 1 and not text.lstrip().startswith('"'):
        return cells
    fitting = (names for names in _splits(sheet, number, text, shape) if len(names) == shape.width)
    return [tidy(name) for name in next(fitting, cells)]


def _keeps_mark(sheet: Sheet, number: int, cells: list[str]) -> bool:
    mark = cells[0][0]
    if sheet.is_spaced or any(sheet.is_marked(n) for n in range(1, number) if n in sheet.rows):
        return False
    return bool(_PART_OF_NAME.match(cells[0])) or any(cell[:1] == mark for cell in cells[1:])


def _splits(sheet: Sheet, number: int, text: str, shape: Shape) -> Iterator[list[str]]:
    line = text.strip()
    if sheet.delimiter and not sheet.is_spaced:
        yield split_line(line, sheet.delimiter)
    if '"' not in line:
        yield split_line(line, GAP)
    for delimiter in ",;|":
        if delimiter in re.sub(r'\([^)]*\)|\[[^\]]*\]|"[^"]*"|@.*', "", line):
            yield split_line(line, delimiter)
    words = split_line(line, WHITESPACE)
    if '"' in line or all(map(looks_like_unit, words)):
        yield words
    yield _NAME.findall(line)
    yield re.split(r"\s{2,}|\t|(?<=[)\]]) (?![@(\[])", line)
    yield words
    if sheet.is_spaced:
        example = sheet.text(shape.example)
        yield _by_position(text, sheet.rules.get(number + 1), example, shape.width)


def _by_position(text: str, rule: str | None, data: str, width: int) -> list[str]:
    """Give each word to the column that it stands over. Only units may leave a column out."""
    spans = [found.span() for found in re.finditer(r"[^\s#%!]+", rule or "")]
    if len(spans) != width:
        spans = [found.span() for found in re.finditer(r"\S+", data)]
        if "  " not in text.strip() and not all(map(looks_like_unit, text.split())):
            return []
    places: list[list[re.Match[str]]] = [[] for _ in spans]
    for word in re.finditer(r"\S+", text):
        overlaps = [min(end, word.end()) - max(start, word.start()) for start, end in spans]
        places[overlaps.index(max(overlaps))].append(word)
    names = [text[words[0].start() : words[-1].end()] if words else "" for words in places]
    is_whole = all(names) or all(map(looks_like_unit, filter(None, names)))
    return names if is_whole and not any("  " in name for name in names) else []
