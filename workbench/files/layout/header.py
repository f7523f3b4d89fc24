"""Tell a sheet's header and its row of units from titles above them and from data below."""

import re
import warnings
from collections.abc import Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from workbench.files.cells import is_date, is_failure_word, is_number, key, read_number
from workbench.files.layout.names import names_in
from workbench.files.layout.shape import ROWS_SAMPLED, Shape, filled
from workbench.files.layout.sheets import Sheet
from workbench.files.units import looks_like_unit, split_name

_LEAST_RUN, _MOST_BETWEEN = 3, 6
_SETTING = re.compile(r"[^\t,;|@]*?(?::(?:\s|$)|\s=|=\s)|[^@]*=[^@]*$")
_FACT = re.compile(
    r"(?:title|operator|author|user|project|file(?: ?name)?|version|created|instrument):?"
)
_QUANTITY = re.compile(
    r"\b(?:time|speed|velocity|force|load|length|width|height|depth|mass|weight|temp(?:erature)?|angle"
    r"|pressure|stress|strain|voltage|current|power|flow|frequency|yield|dose|drag|lift|alpha)\b"
)
_LITTLE_WORDS = {"of", "the", "for", "from", "with", "by", "and", "is", "at", "vs", "data"}


class Header(NamedTuple):
    names: list[str]
    units: list[str]
    number: int  # of the row with the names, or 0
    end: int  # the data begin after this row


def find_header(
    sheet: Sheet,
    rows: dict[int, list[str]],
    comments: list[int],
    shape: Shape,
    number: int | None,
    expected: Sequence[str],
) -> Header:
    """Find the names and their units, in the row `number` if that is given."""
    if number is None:
        number = _header_row(sheet, rows, comments, shape, expected)
    elif number and number not in sheet.rows:
        raise ValueError(f"row {number} is empty, so it is no header")
    if not number:
        data = (n for n, row in rows.items() if shape.is_data(row))
        is_titled = sheet.is_spaced and shape.numeric
        return Header([], [], 0, next(data, 1) - 1 if is_titled else 0)
    names = names_in(sheet, number, shape)
    is_labelled = sheet.is_spaced or re.match(r'"[^"]+"\W', sheet.text(shape.example))
    if is_labelled and len(names) == shape.width - 1 and any(sheet.rows[shape.example][-1:]):
        names = ["", *names]  # R and pandas leave the row labels without a name
    header = Header(names, [], number, number)
    for below in islice((n for n in sheet.rows if n > number), 2):  # of units, and of tags
        row = _units_in(sheet, below, number, names, shape)
        is_full = filled(row) >= shape.filled or any(map(looks_like_unit, row))
        if not row or (header.units and not is_full):
            break
        units = max(header.units or row, row, key=lambda row: sum(map(looks_like_unit, row)))
        header = Header(names, units, number, below)
    return header


def _units_in(sheet: Sheet, number: int, header: int, names: list[str], shape: Shape) -> list[str]:
    """Return the units in the row under the header, or none if that row is something else."""
    units, cells = names_in(sheet, number, shape), sheet.rows[number]
    if cells[0] == "%" and len(cells) == shape.width and not sheet.is_marked(header):
        units = cells
    is_again = set(map(key, units)) == set(map(key, names))
    if is_again or "=" in sheet.text(number) or not shape.is_units(units):
        return []
    if shape.has_level(units) and not any(looks_like_unit(u) for u in units if u != "-"):
        return []
    is_whole = len(units) == shape.width or (filled(units) > 1 and not sheet.is_spaced)
    if any(map(looks_like_unit, units)):
        return units if is_whole or not sheet.is_spaced else []
    is_comment = sheet.is_marked(number) and not sheet.is_marked(header)
    if is_comment or _is_title(sheet, number, units) or any(map(is_failure_word, units)):
        return []
    return units if is_whole else []


def _header_row(
    sheet: Sheet,
    rows: dict[int, list[str]],
    comments: list[int],
    shape: Shape,
    expected: Sequence[str],
) -> int:
    """Return the number of the row with the names, or 0 if there is none."""
    data = [n for n, row in rows.items() if shape.is_data(row)]
    if not data:
        first_named = next((n for n, row in rows.items() if mentions(row, expected)), 0)
        return first_named or next(n for n, row in rows.items() if len(row) == shape.width)
    first_whole = next((n for n in data if len(rows[n]) >= shape.width), data[0])
    above = [n for n in comments if n < first_whole][-ROWS_SAMPLED:]
    lines = {n: names_in(sheet, n, shape) for n in sorted({*rows, *above} - {*data})}
    fitting = {n: names for n, names in lines.items() if _can_name(sheet, names, shape)}
    # A few numbers among the titles look like data, so the first run of some length counts.
    starts = [0, *fitting]
    runs = [[n for n in data if a < n < b] for a, b in pairwise([*starts, data[-1] + 1])]
    longest = max(map(len, runs))
    start = next(
        run[0]
        for after, run in zip(starts, runs, strict=True)
        if len(run) >= (min(longest, _LEAST_RUN) if after else longest)
    )
    # Far up in a preamble, a line may have as many words as there are columns by chance.
    near = [n for n in rows if n < start][-_MOST_BETWEEN:] if sheet.is_spaced else []
    first = near[0] if len(near) == _MOST_BETWEEN else 0
    fitting = {n: names for n, names in fitting.items() if first <= n < start}
    named = [n for n, names in fitting.items() if mentions(names, expected)]
    number = named[-1] if named else _best_names(sheet, fitting, shape)
    is_doubtful = not number or _is_title(sheet, number, fitting[number])
    if is_doubtful and _are_names(sheet, start, [rows[n] for n in data if n >= start], shape):
        return start
    if not number:
        return _misfit(sheet, {n: names for n, names in lines.items() if n < start}, shape)
    # Where files were joined, the first may be short.
    return next(n for n in fitting if {*map(key, fitting[n])} == {*map(key, fitting[number])})


def mentions(names: list[str], expected: Sequence[str]) -> bool:
    """Return whether all the expected are among the names, with their units or without."""
    known = {key(form) for name in names for form in (name, split_name(name)[0])}
    return bool(expected) and known.issuperset(map(key, expected))


def _can_name(sheet: Sheet, names: list[str], shape: Shape) -> bool:
    if sheet.is_spaced and len(names) != shape.width:
        return False
    numbers, words = shape.count_cells(names)
    is_full = filled(names) >= 0.6 * shape.filled and numbers + words >= len(shape.numeric) / 2
    is_named = words > 0 or (not numbers and "Na" in names)
    return is_full and is_named


def _is_title(sheet: Sheet, number: int, cells: list[str]) -> bool:
    """Return whether a row that is as wide as the data reads as a phrase or a setting."""
    text = sheet.text(number).lstrip("#%!/ ")
    if text.startswith('"') and sheet.is_spaced:
        return False
    if _SETTING.match(text) or any(map(is_date, cells)):
        return True
    if _FACT.fullmatch(key(cells[0])) and filled(cells) <= 2:
        return True
    if not sheet.is_spaced or re.search(r"\s\s|[\t(\[]", text):
        return False
    is_sentence = text[:1].isupper() and text[1:].islower() and min(map(len, cells)) > 2
    return is_sentence or any(cell.lower() in _LITTLE_WORDS or is_number(cell) for cell in cells)


def _best_names(sheet: Sheet, fitting: dict[int, list[str]], shape: Shape) -> int:
    """Choose the last row above the data that has a word for each column, but for units."""
    worded = {
        n: row
        for n, row in fitting.items()
        if (c := shape.count_cells(row))[1] > c[0] or shape.is_units(row)
    }
    plain = [n for n, row in worded.items() if not _is_title(sheet, n, row)]
    last = max(fitting, default=0)
    has_numbers = last and last not in worded and not _is_title(sheet, last, fitting[last])
    # Straight under a header, that is a row of data with bad cells.
    if has_numbers and (not plain or plain[-1] + 1 not in sheet.rows or sheet.is_marked(last)):
        return last
    if not plain:
        return 0 if not last or fitting[last][0].endswith(":") else last
    for upper, lower in pairwise(plain[-3:]):
        if _has_units_below(sheet, upper, lower, fitting, shape, is_last=lower == plain[-1]):
            return upper
    if len(plain) > 1 and sheet.is_marked(plain[-1]) > sheet.is_marked(plain[-2]):
        return plain[-2]
    return plain[-1]


def _has_units_below(
    sheet: Sheet, upper: int, lower: int, rows: dict[int, list[str]], shape: Shape, is_last: bool
) -> bool:
    names, units = rows[upper], [cell for cell in rows[lower] if cell]
    is_distinct = len(set(filter(None, names))) == filled(names)
    if not (shape.is_units(rows[lower]) and is_distinct and filled(names) >= len(units) - 1):
        return False
    if any(upper < n < lower for n in sheet.rows):
        return False
    if any(split_name(unit)[1] for unit in units):
        return False  # names that carry their units
    known = [unit for unit in units if looks_like_unit(unit)]
    # Single letters, such as T and V, are as often names.
    repeats = len(set(units)) < len(units)
    is_sure = repeats or any(len(unit) > 1 and not unit.istitle() for unit in known)
    is_as_wide = filled(names) + repeats >= len(units)  # tags may stand under an unnamed index too
    if is_sure and (len(known) >= len(units) / 2 or (is_as_wide and is_last)):
        return True
    is_underlined = len(re.findall("[-=─]+", sheet.rules.get(upper + 1, ""))) == shape.width
    is_next = lower == upper + 1 or (is_underlined and lower + 1 not in sheet.rules)
    is_alike = sheet.is_marked(upper) == sheet.is_marked(lower)
    if not (is_last and is_as_wide and is_next and is_alike):
        return False
    if len(known) >= len(units) / 2 or filled(names) > len(units):
        return True
    lead = sum(map(_is_quantity, names)) - sum(_is_quantity(u) for u in units if u not in known)
    if lead:
        return lead > 0
    above, below = sheet.text(upper).lstrip("#%!/ "), sheet.text(lower)
    if "  " not in above if sheet.is_spaced else ", " in above and ", " not in below:
        return False  # a phrase
    if upper - 1 in rows:
        return False  # the last of a list of facts
    warnings.warn(
        f"Row {upper} is taken for the names and row {lower} for their units. If row {lower} has the "
        "names, set `header`.",
        stacklevel=7,
    )
    return True


def _is_quantity(cell: str) -> bool:
    """Return whether a cell is a common name of a column, or a symbol such as x, CL or u_2."""
    return bool(_QUANTITY.search(cell.casefold()) or re.fullmatch(r"\w\w?|\w+[_\d]\w*", cell))


def _are_names(sheet: Sheet, number: int, rows: list[list[str]], shape: Shape) -> bool:
    """Return whether the first of the rows of numbers names the others, as wavelengths or years do."""
    first, *rest = rows
    if not rest or len(set(first)) < len(first):
        return False
    is_underlined = number + 1 in sheet.rules and number + 3 not in sheet.rules
    if is_underlined or shape.count_cells(first)[1]:
        return True
    columns = [i for i in sorted(shape.numeric) if i < len(first) and is_number(first[i])]

    def values(row: list[str]) -> list[float | None]:
        cells = (row[i] if i < len(row) else "" for i in columns)
        return [read_number(cell.replace(",", "."), ".") for cell in cells]

    names, data = np.array(values(first), float), np.array(list(map(values, rest)), float)
    has_corner = 0 not in columns
    if len(names) < 3 - has_corner or abs(np.sign(np.diff(names)).sum()) != len(names) - 1:
        return False
    low, high = np.fmin.reduce(data), np.fmax.reduce(data)
    outside = np.maximum(low - names, names - high) > high - low
    pointed = [not row[i].lstrip("-").isdigit() for row in rest for i in columns if i < len(row)]
    is_whole = all(first[i].isdigit() for i in columns) and np.mean(pointed) > 0.8
    is_count = is_whole and names[0] in (0, 1) and (np.diff(names) == 1).all()
    if has_corner and (not first[0] or outside.mean() > 0.5 or is_whole):
        return True
    is_numbering = is_count and (sheet.delimiter == "," or (names > high).any())
    if is_apart := (len(rest) > 3 and outside.mean() > 0.6) or is_numbering:
        warnings.warn(
            f"The numbers in row {number} are taken for names. If they are data, set `header` to 0.",
            stacklevel=6,
        )
    return bool(is_apart)


def _misfit(sheet: Sheet, lines: dict[int, list[str]], shape: Shape) -> int:
    """Return the last line above the data, if it seems meant for a header although it does not fit."""
    number = max(lines, default=0)
    names = lines.get(number, [])
    if len(names) == shape.width and sheet.is_marked(number) and all(map(is_number, names)):
        return number if all(name.isdigit() for name in names) else 0
    if len(names) < max(shape.width - 1, 2) or _is_title(sheet, number, names):
        return 0
    if sheet.is_marked(number) and len(names) != shape.width - 1:
        warnings.warn(
            f"Row {number} has {len(names)} words for {shape.width} columns, so it is taken for a "
            "comment. A name with a space needs quotes.",
            stacklevel=6,
        )
        return 0
    return number
