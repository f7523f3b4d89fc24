"""What a sheet's rows of data look like, and how other rows compare with them."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from workbench.files.cells import NO_NUMBER, is_date, is_failure_word, is_number
from workbench.files.layout.sheets import Sheet
from workbench.files.units import is_amount

ROWS_SAMPLED = 300


class Shape(NamedTuple):
    width: int
    numeric: frozenset[int]  # the columns that mostly hold numbers
    with_units: frozenset[int]  # those where units are typed, unlike under the names 0h and 24h
    filled: int  # how many cells are not empty, as a rule
    example: int  # the number of such a row
    levels: frozenset[tuple[int, str]]  # the words in the other columns, with their places

    def has_level(self, row: Sequence[str]) -> bool:
        """Return whether a row shares a word with the data, as an experiment with no result yet does."""
        return not self.levels.isdisjoint(enumerate(row))

    def count_cells(self, row: Sequence[str]) -> tuple[int, int]:
        """Return how many numbers and how many words a row has in the columns of numbers."""
        places = [i for i in self.numeric if i < len(row) and row[i].casefold() not in NO_NUMBER]
        numbers = sum(
            (is_amount if i in self.with_units else is_number)(row[i]) or is_date(row[i])
            for i in places
        )
        return numbers, len(places) - numbers

    def is_units(self, row: Sequence[str]) -> bool:
        """Return whether a row under the header can be its units."""
        cells = [row[i] for i in self.numeric if i < len(row) and row[i]]
        if set(cells) == {"-"}:
            return True  # all are pure numbers
        words = [cell for cell in cells if cell != "1" and cell.casefold() not in NO_NUMBER]
        return bool(words) and not any(map(is_amount, words))

    def is_data(self, row: list[str]) -> bool:
        numbers, words = self.count_cells(row)
        return numbers > words and filled(row) >= 0.6 * self.filled


def sampled_rows(sheet: Sheet) -> tuple[dict[int, list[str]], list[int]]:
    """Return the first rows that are no comments, and the numbers of the comments among them."""
    rows: dict[int, list[str]] = {}
    comments = []
    for number in sheet.rows:
        if len(rows) == ROWS_SAMPLED:
            break
        if sheet.is_marked(number):
            comments.append(number)
        else:
            rows[number] = sheet.cells(number)
    return rows, comments


def shape_of(sheet: Sheet, rows: dict[int, list[str]]) -> Shape:
    """Judge the data's shape by the last rows that hold numbers, which are past any titles."""
    places = {n: {i for i, cell in enumerate(row) if is_amount(cell)} for n, row in rows.items()}
    data = [n for n in rows if places[n]]
    data = data[len(data) // 3 :] or list(rows)
    widths: Counter[int] = Counter()
    for n in data:
        widths[len(rows[n])] += 1 + 100 * len(places[n]) ** 2 // len(rows[n])
    width = max(widths, key=widths.__getitem__)
    if sheet.is_spaced:
        data = [n for n in data if len(rows[n]) == width]
    counts = Counter(i for n in data for i in places[n])
    numeric = frozenset(i for i, count in counts.items() if count > len(data) / 3)
    words = Counter((i, rows[n][i]) for n in data for i in numeric - places[n] if i < len(rows[n]))
    labelled = {
        i
        for (i, word), count in words.items()
        if count > 1 and word.casefold() not in NO_NUMBER and not is_failure_word(word)
    }
    numeric = numeric - labelled or numeric
    typed = Counter(i for n in data for i in places[n] if not is_number(rows[n][i]))
    with_units = frozenset(i for i, count in typed.items() if count > min(len(data) - 1, 1))
    usual = sorted(filled(rows[n]) for n in data)[len(data) // 2]
    example = max(data, key=lambda n: len(places[n]))
    whole = [rows[n] for n in rows if places[n] >= numeric and len(rows[n]) == width]
    levels = frozenset(
        (i, cell)
        for row in (whole if numeric else ())
        for i, cell in enumerate(row)
        if i not in numeric and cell.casefold() not in NO_NUMBER
    )
    return Shape(width, numeric, with_units, usual, example, levels)


def filled(row: Sequence[str]) -> int:
    return sum(cell != "" for cell in row)
