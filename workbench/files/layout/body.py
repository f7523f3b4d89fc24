"""The rows of data under a header, without comments, further headers, headings and totals."""

import re
import warnings
from itertools import chain, islice, repeat
from typing import Any

from workbench.files.cells import is_number, key, tidy
from workbench.files.layout.header import Header
from workbench.files.layout.names import names_in
from workbench.files.layout.shape import Shape
from workbench.files.layout.sheets import Sheet
from workbench.files.units import same_unit, split_name, without_brackets
from workbench.support.arguments import name_rows

Rows = dict[int, list[Any]]

_TOTAL = re.compile(
    r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median|std\.? ?(dev)?|min|max)\b:?"
)
_DIGIT = re.compile(r"\s*[-+]?\.?\d")
_SETTING = re.compile(r'([^\W\d][\w.()]*)\s*=\s*(?:"([^"]*)"|([\d.]+ e +-?\d+|[^\s,;]+(?:,\d+)?))')


def find_body(sheet: Sheet, header: Header, shape: Shape) -> tuple[Rows, dict[str, list[str]]]:
    """Return the rows, in the header's order of columns, and the settings that head their blocks.

    A setting, such as "Re = 1e5", is given for each row if all blocks have it and they differ in it.
    """
    body: Rows = {}
    blocks = [(0, [n for n in sheet.rows if n < header.number])]  # first row's place, and heading
    between: list[int] = []
    order, notes, names = None, [], set(header.names)
    probe = min(shape.numeric, default=0)

    for number, row in sheet.rows.items():
        if number <= header.end:
            continue
        # The first two tests spare nearly all rows the third.
        is_usual = len(row) == shape.width and _DIGIT.match(str(row[probe]))
        is_plain = row[0] not in names and str(row[0])[:1] not in "#%!/"
        if (is_usual and is_plain) or _is_data(sheet, number, header, shape):
            if between:
                order, rest = _after_header(sheet, between, header, shape, order)
                kept = [n for n in rest if _is_failed_row(sheet, n, shape)]
                body |= {n: _reordered(sheet.rows[n], order) for n in kept}
                notes += [n for n in rest if n not in kept and not _is_heading(sheet, n)]
                blocks.append((len(body), between))
                between = []
            body[number] = _reordered(row, order)
        else:
            between.append(number)
    _, rest = _after_header(sheet, between, header, shape, order)
    body |= {n: _reordered(sheet.rows[n], order) for n in rest if not sheet.is_marked(n)}
    if notes:
        warnings.warn(f"Notes between the data are left out, in {name_rows(notes)}.", stacklevel=5)
    body = _without_ending(body, shape)
    return body, _settings(sheet, blocks, len(body))


def _reordered(row: list[Any], order: list[int] | None) -> list[Any]:
    if order is None:
        return row
    return [row[i] if i < len(row) else "" for i in order] + row[len(order) :]


def _is_data(sheet: Sheet, number: int, header: Header, shape: Shape) -> bool:
    if sheet.is_marked(number):
        row = sheet.rows[number]
        is_label = 0 not in shape.numeric and not re.match(r"\W+(\s|$)", row[0])
        return is_label and len(row) == shape.width > 1
    cells = sheet.cells(number)
    if sorted(map(key, cells)) == sorted(map(key, header.names)):
        return False
    numbers, words = shape.count_cells(cells)
    if len(cells) != shape.width and _is_setting(sheet, number) and not is_number(cells[0]):
        return False
    if sheet.is_spaced and len(cells) != shape.width:
        return 2 * sum(map(is_number, cells)) > len(cells)
    return not words or (numbers >= (words if sheet.is_spaced else 1) and cells != header.units)


def _is_heading(sheet: Sheet, number: int) -> bool:
    return sheet.is_marked(number) or _is_setting(sheet, number)


def _is_setting(sheet: Sheet, number: int) -> bool:
    return bool(_SETTING.search(sheet.text(number)))


def _is_failed_row(sheet: Sheet, number: int, shape: Shape) -> bool:
    """Return whether a row is data with words for its numbers, which are then named as bad cells."""
    cells = sheet.cells(number)
    if _is_heading(sheet, number):
        return False
    if sheet.is_spaced and len(cells) != shape.width:
        return is_number(cells[0])
    return sum(map(bool, cells)) > 1 or shape.width == 1 or not cells[0]


def _after_header(
    sheet: Sheet, numbers: list[int], header: Header, shape: Shape, order: list[int] | None
) -> tuple[list[int] | None, list[int]]:
    """Return the columns' order after these rows between data, and those rows still to judge.

    Where files were joined, the rows hold the header again, with its titles and units.
    """
    fold = key if len(set(map(key, header.names))) == len(set(header.names)) else tidy  # d and D
    known = [fold(name) for name in header.names]
    for place, number in enumerate(numbers if header.number else []):
        names = [""] * (sheet.is_spaced and not known[0]) + names_in(sheet, number, shape)
        keys = [fold(name) for name in names] + [""] * (len(known) - len(names))
        if sorted(filter(None, keys)) != sorted(filter(None, known)):
            _refuse_other_table(sheet, number, names, header, shape, is_last=number == numbers[-1])
            continue
        order = [keys.index(name) if name else i for i, name in enumerate(known)]
        units, first = ([split_name(n)[1] or "" for n in row] for row in (names, header.names))
        _require_same_units(_reordered(units, order), first, header, number)
        rest = numbers[place + 1 :]
        if rest and header.units and shape.is_units(units := names_in(sheet, rest[0], shape)):
            _require_same_units(_reordered(units, order), header.units, header, rest.pop(0))
        return _after_header(sheet, rest, header, shape, None if keys == known else order)
    return order, numbers


def _refuse_other_table(
    sheet: Sheet, number: int, names: list[str], header: Header, shape: Shape, is_last: bool
) -> None:
    """Refuse a second header that shares half of the names, or stands between a gap and more data."""
    if min(shape.width, len(names)) < 2 or _is_setting(sheet, number) or not shape.is_units(names):
        return
    ours, theirs = ({key(split_name(n)[0]) for n in row if n} for row in (header.names, names))
    is_apart = is_last and number - 1 not in sheet.rows and number + 1 in sheet.rows
    is_new = is_apart and len(theirs) == shape.width and not sheet.is_marked(number)
    is_variant = 2 * len(ours & theirs) >= len(ours) and len(names) <= len(ours) + 2
    if is_new or (is_variant and (len(names) == shape.width or not sheet.is_marked(number))):
        raise ValueError(
            f"row {number} begins a table with the columns {', '.join(filter(None, names))}, and row "
            f"{header.number} has {', '.join(filter(None, header.names))}. Give each table a file "
            "of its own, or the same names"
        )


def _require_same_units(units: list[str], first: list[str], header: Header, number: int) -> None:
    for name, *pair in zip(header.names, units, first, strict=False):
        unit, other = map(without_brackets, pair)
        if unit and other and not same_unit(unit, other):
            raise ValueError(f"{name!r} is in {other} at first, and in {unit} from row {number} on")


def _settings(
    sheet: Sheet, blocks: list[tuple[int, list[int]]], count: int
) -> dict[str, list[str]]:
    found: dict[int, dict[str, str]] = {}
    for start, numbers in blocks:
        pairs = _SETTING.findall("\n".join(map(sheet.text, numbers)))
        stated = {name: quoted or word.replace(" ", "") for name, quoted, word in pairs}
        if (stated or not start) and start < count:
            found[start] = found.get(start, {}) | stated
    lengths = [end - start for start, end in zip(found, [*found, count][1:], strict=True)]
    columns = {}
    for name in found.get(0, {}):
        values = [stated.get(name, "") for stated in found.values()]
        if all(values) and len(set(values)) > 1:
            columns[name] = list(chain(*map(repeat, values, lengths)))
    return columns


def _without_ending(body: Rows, shape: Shape) -> Rows:
    """Return the rows without the totals and notes at their end."""
    ending = []
    for number, row in islice(reversed(body.items()), min(len(body) - 1, 10) if body else 0):
        texts = list(map(tidy, row))
        cells = list(filter(None, texts))
        numbers, words = shape.count_cells(texts)
        is_short = len(cells) == 1 or len(row) != shape.width
        is_note = shape.numeric and is_short and (not numbers or words > numbers)
        is_note = is_note and not (shape.has_level(texts) and not words)
        column = texts.index(cells[0]) if cells else 0
        is_total = bool(cells and _TOTAL.fullmatch(cells[0].casefold()))
        if is_total:  # unless the word recurs, as a category does
            is_total = sum(it[column : column + 1] == [row[column]] for it in body.values()) < 2
        if not (is_total or (is_note and not (cells and is_number(cells[0])))):
            break
        ending.append(number)
    if ending:
        warnings.warn(
            f"From row {ending[-1]} on there are totals or notes, which are left out.", stacklevel=6
        )
    return {number: row for number, row in body.items() if number not in ending}
