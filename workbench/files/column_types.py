"""Give each column of a table its type: numbers, categories, or other text."""

import contextlib
import re
import warnings
from collections import Counter
from collections.abc import Collection
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from workbench.files.cells import (
    NO_NUMBER,
    are_dates,
    is_date,
    is_failure_word,
    is_missing,
    is_number,
    label_key,
    read_number,
    tidy,
)
from workbench.files.shorthand import in_full
from workbench.files.units import conversion, is_unit, same_unit, split_quantity, unit_of

MOST_CATEGORIES, MOST_LEVELS = 20, 50  # for a categorical type, and for any input of a model
_CELLS_SAMPLED, _CELLS_NAMED = 2000, 5


def typed(
    table: pd.DataFrame,
    decimal: str | None = None,
    numeric: Collection[Any] = (),
    in_percent: Collection[Any] = (),
) -> pd.DataFrame:
    """Return the table with numbers, categories or other text in each column that has no type yet.

    The columns `numeric` hold numbers whatever else is in them. 62% is 0.62, but it is 62 in the
    columns `in_percent` and beside numbers such as 45.
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}")
    result, units = table.copy(), dict(table.attrs.get("units", {}))
    loose = [n for n in table if pd.api.types.is_string_dtype(table[n].dtype) or n in numeric]
    usual = decimal or table.attrs.get("decimal") or usual_decimal(table[loose])
    for name in loose:
        stated = unit_of(table, name)
        column, remarks = in_full(table[name], stated, name in numeric)
        column, factors, unit = _without_units(column, stated, name in numeric) or (column, 1, None)
        is_labelled = name not in numeric and _holds_labels(column)
        if is_labelled or not (name in numeric or _holds_numbers(column)):
            result[name] = _as_text(table[name], is_labelled)
            continue
        for remark in remarks:
            warnings.warn(remark, stacklevel=3)
        mark = decimal or _decimal_mark(column, usual, table.attrs)
        numbers = _as_numbers(column, mark) * factors
        result[name], share = _on_one_scale(numbers, column, unit or stated, name in in_percent)
        units |= {name: unit or share} if unit or share else {}
    if units:
        result.attrs["units"] = units
    return result


def usual_decimal(table: pd.DataFrame) -> str | None:
    """Return the decimal mark of most numbers that can be read with only one, if there are any."""
    votes = Counter[str]()
    for _, column in table.items():
        for text in _texts(column.iloc[:: len(column) // 200 + 1]):
            number = parts[0] if (parts := split_quantity(text)) and is_unit(parts[1]) else text
            marks = [mark for mark in ".," if read_number(number, mark) is not None]
            votes.update(marks if len(marks) == 1 else ())
    return max(votes, key=votes.__getitem__, default=None)


def _without_units(
    column: pd.Series, stated: str | None, is_numeric: bool
) -> tuple[pd.Series, np.ndarray, str] | None:
    """Split numbers typed with a unit into bare numbers, their factors to one unit, and that unit."""
    sample = _texts(column)
    found = {cell: parts for cell in set(sample) if (parts := split_quantity(cell))}
    suffixes = Counter(found[cell][1] for cell in sample if cell in found)

    def counts(suffix: str) -> bool:
        cells = [cell for cell, parts in found.items() if parts[1] == suffix]
        is_apart = all(cell.endswith(" " + suffix) for cell in cells)
        if stated and same_unit(suffix, stated):
            return True
        if not is_unit(suffix):
            is_everywhere = suffixes[suffix] == len(sample) and len(cells) > 2
            return is_apart and suffix.isalpha() and is_everywhere
        # One letter on a whole number makes a label as often: 316L, 2B.
        is_measured = any(re.search("[ .,]", cell) for cell in cells) or len(cells) > 5
        is_measured |= suffix in "ACFM" and suffixes[suffix] == len(sample)
        is_typo = suffixes[suffix] == 1 < len(sample) and not is_apart and suffix.isupper()  # 3.7S
        is_likely = suffix in "mgshVWNKJ°" or is_measured or is_numeric
        return len(suffix) > 1 or (is_likely and not is_typo)

    accepted = Counter({suffix: count for suffix, count in suffixes.items() if counts(suffix)})
    others = [c for c in sample if not is_number(c) and found.get(c, ("", ""))[1] not in accepted]
    is_text = len(others) > len(sample) / 2 or accepted.total() < suffixes.total() * 0.8
    if not accepted or (is_text and not is_numeric):
        return None
    unit = accepted.most_common(1)[0][0]
    unit = stated if stated and is_unit(stated) else unit
    cells, factors = column.tolist(), np.ones(len(column))
    for i, cell in enumerate(cells):
        parts = split_quantity(tidy(cell)) if isinstance(cell, str) else None
        if parts and (parts[1] in accepted or (parts[1] not in suffixes and is_unit(parts[1]))):
            factor = conversion(parts[1], unit)
            if factor is None:
                raise ValueError(
                    f"column {column.name!r} is in {unit}, but row {column.index[i]} has "
                    f"{tidy(cell)!r}. Give it one unit"
                )
            cells[i], factors[i] = parts[0], factor
    if (factors != 1).any():
        warnings.warn(
            f"Column {column.name!r} has several units, and is converted to {unit}.", stacklevel=4
        )
    return pd.Series(cells, column.index, object, column.name), factors, unit


def _holds_labels(column: pd.Series) -> bool:
    """Return whether seeming numbers are names: 304 beside a recurring 316L, or the code 007."""
    counts = Counter(cell for cell in map(tidy, _sampled(column).dropna()) if not is_missing(cell))
    if all(cell.isdigit() for cell in counts) and any(re.match(r"0\d\d", cell) for cell in counts):
        return True
    if len(counts) > MOST_CATEGORIES:
        return False
    numbers = [cell for cell in counts if is_number(cell)]
    words = {
        cell: count
        for cell, count in counts.items()
        if cell not in numbers
        and cell.casefold() not in NO_NUMBER - {"none"}
        and not (is_failure_word(cell) or is_date(cell))
    }
    recurring = max(words.values(), default=0)
    if not numbers or not recurring:
        return False
    if set(counts) <= {"-", "−", "0", "+"}:
        return True
    has_levels = len(numbers) <= 0.6 * sum(counts[cell] for cell in numbers)
    is_coded = all(map(str.isdigit, numbers)) and recurring >= counts.total() / 5
    return recurring > 1 and (has_levels or (is_coded and "none" not in map(str.lower, words)))


def _sampled(column: pd.Series) -> pd.Series:
    return column.iloc[:: len(column) // _CELLS_SAMPLED + 1]


def _texts(column: pd.Series) -> list[str]:
    cells = (tidy(cell) for cell in _sampled(column).tolist() if isinstance(cell, str))
    return [cell for cell in cells if cell.casefold() not in NO_NUMBER]


def _holds_numbers(column: pd.Series) -> bool:
    texts = _texts(column)
    stored = [cell for cell in _sampled(column).dropna().tolist() if not isinstance(cell, str)]
    others = sum(isinstance(cell, bool) or not isinstance(cell, Number) for cell in stored)
    others += sum(not is_number(text) for text in texts)
    return others <= (len(texts) + len(stored)) / 2


def _decimal_mark(column: pd.Series, usual: str | None, facts: Any) -> str:
    if evidence := usual_decimal(column.to_frame()) or usual:
        return evidence
    # Such as 1,234. A point is taken as decimal, except where semicolons hint at another custom.
    for cell in _texts(column):
        readings = read_number(cell, "."), read_number(cell, ",")
        if readings[0] != readings[1] and ("," in cell or facts.get("delimiter") == ";"):
            raise ValueError(
                f"{cell!r} in column {column.name!r} may be {readings[0]:g} or {readings[1]:g}. "
                "Set `decimal` to '.' or ','"
            )
    return "."


def _as_numbers(column: pd.Series, decimal: str) -> np.ndarray:
    """Read each cell as it is written, so that 62% is 62, and name those that hold no number."""
    cells = column.tolist()
    with contextlib.suppress(TypeError, ValueError):
        is_plain = decimal == "." and np.isfinite(numbers := np.array(cells, float)).all()
        if is_plain and "_" not in "".join(map(str, cells)):
            return numbers

    def number(cell: Any, text: str) -> float | None:
        found = read_number(text, decimal if isinstance(cell, str) else ".")
        return read_number(text, ".,".strip(decimal)) if found is None else found

    texts = ["" if pd.isna(cell) else tidy(cell) for cell in cells]
    numbers = np.array(list(map(number, cells, (text.rstrip("% ") for text in texts))), float)
    bad = [i for i in np.flatnonzero(np.isnan(numbers)) if texts[i].casefold() not in NO_NUMBER]
    if bad:
        named = [f"{texts[i][:40]!r} in row {column.index[i]}" for i in bad[:_CELLS_NAMED]]
        more = f" and {len(bad) - _CELLS_NAMED} more" * (len(bad) > _CELLS_NAMED)
        warnings.warn(
            f"Column {column.name!r} holds numbers, but has {', '.join(named)}{more}. "
            "Such a cell counts as missing.",
            stacklevel=4,
        )
    return numbers


def _on_one_scale(
    numbers: np.ndarray, column: pd.Series, unit: str | None, in_percent: bool
) -> tuple[np.ndarray, str | None]:
    """Return numbers of which some have a percent sign as fractions, or in "%" with that unit."""
    is_marked = np.array([isinstance(c, str) and c.rstrip().endswith("%") for c in column], bool)
    sizes = np.nan_to_num(np.abs(numbers))
    marked, bare = sizes[is_marked], sizes[~is_marked & (sizes > 0)]
    if not marked.size or ("%" in (unit or "") and (bare.size or in_percent)):
        return numbers, None
    are_fractions = bare.size > 0 and bare.max() <= 1 and marked.max() > 3 * bare.max()
    if bare.size and bare.max() <= 1:
        warnings.warn(
            f"Column {column.name!r} has numbers with a percent sign and without. {bare[0]:g} counts "
            f"as {bare[0] * (100 if are_fractions else 1):g}%. If that is wrong, give all the sign.",
            stacklevel=4,
        )
    is_percent = is_marked | (not are_fractions)
    if (not are_fractions) if bare.size > marked.size else in_percent:  # as most are written
        return np.where(is_percent, numbers, (100 * numbers).round(12)), "%"
    return np.where(is_percent, numbers / 100, numbers), None


def _as_text(column: pd.Series, is_labelled: bool) -> pd.Series:
    texts = column.map(tidy, na_action="ignore").astype(object)
    present = texts.dropna().unique().tolist()
    gaps = [text for text in present if is_missing(text)]
    codes = [text for text in present if text not in gaps]
    if len(codes) > 1 and all(re.fullmatch("[A-Z]{2}", code) for code in codes):
        gaps = [text for text in gaps if text != "NA"]  # beside EU and AS
    texts = texts.mask(texts.isin(gaps))
    counts = texts.value_counts()
    usual: dict[str, str] = {}
    for text in counts.index[: 2 * MOST_LEVELS]:
        usual.setdefault(label_key(text), text)
    if len(usual) > MOST_LEVELS or are_dates(counts.index):
        return texts
    spellings = {text: usual.get(label_key(text), text) for text in counts.index}
    if odd := [f"{text!r} as {level!r}" for text, level in spellings.items() if text != level]:
        listed = ", ".join(odd[:_CELLS_NAMED])
        warnings.warn(f"In {column.name!r}, spellings count as one: {listed}.", stacklevel=4)
    most = min(MOST_CATEGORIES, max(counts.sum() - 1 if is_labelled else counts.sum() / 2, 2))
    return texts.map(spellings).astype("category" if len(usual) <= most else object)
