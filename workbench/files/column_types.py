"""Give each column of a table its type: numbers, categories, or other text."""

import re
import warnings
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from workbench.files.cells import (
    NO_NUMBER,
    is_date,
    is_failure_word,
    is_missing,
    is_number,
    label_key,
    read_number,
    tidy,
)
from workbench.files.units import (
    conversion,
    is_unit,
    same_unit,
    split_quantity,
    unit_of,
)

MOST_CATEGORIES = 20
_CELLS_SAMPLED, _CELLS_NAMED = 2000, 5


def typed(
    table: pd.DataFrame, decimal: str | None = None, numeric: Collection[Any] = ()
) -> pd.DataFrame:
    """Columns that have a type keep it. Those named `numeric` hold numbers whatever else is in them."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ','; got {decimal!r}")
    result = table.copy()
    loose = [
        name for name in table if pd.api.types.is_string_dtype(table[name].dtype) or name in numeric
    ]
    columns, factors, units = {name: table[name] for name in loose}, {}, {}
    for name in loose:
        if found := _without_units(table[name], unit_of(table, name), name in numeric):
            columns[name], factors[name], units[name] = found
    texts = {name: _texts(column) for name, column in columns.items()}
    labelled = [name for name in loose if name not in numeric and _holds_labels(columns[name])]
    holding = [
        name
        for name in loose
        if name in numeric or (name not in labelled and _holds_numbers(texts[name], columns[name]))
    ]
    votes = {name: _votes(texts[name]) for name in holding}
    everywhere = sum(votes.values(), Counter[str]())
    for name in loose:
        if name not in holding:
            result[name] = _as_text(table[name], name in labelled)
            continue
        mark = decimal or _decimal_mark(votes[name], everywhere, texts[name], name, table.attrs)
        result[name] = _as_numbers(columns[name].astype(object), mark) * factors.get(name, 1)
    if typed_in := {name: units[name] for name in factors if name in holding}:
        result.attrs["units"] = table.attrs.get("units", {}) | typed_in
    return result


def _without_units(
    column: pd.Series, stated: str | None, is_numeric: bool
) -> tuple[pd.Series, np.ndarray, str] | None:
    """For numbers typed with a unit: the bare numbers, their factors to one unit, and that unit."""
    sample = _texts(column)
    found = {cell: parts for cell in set(sample) if (parts := split_quantity(cell))}
    suffixes = Counter(found[cell][1] for cell in sample if cell in found)

    def counts(suffix: str) -> bool:
        cells = [cell for cell, parts in found.items() if parts[1] == suffix]
        is_apart = all(cell.endswith(" " + suffix) for cell in cells)
        if stated and same_unit(suffix, stated):
            return True
        if not is_unit(suffix):
            return (
                is_apart and suffix.isalpha() and suffixes[suffix] == len(sample) and len(cells) > 2
            )
        # One letter on a whole number makes a label as often: 316L, 2B.
        is_measured = any(re.search("[ .,]", cell) for cell in cells) or len(cells) > 5
        is_measured |= suffix in "ACFM" and suffixes[suffix] == len(sample)
        is_typo = suffixes[suffix] == 1 < len(sample) and not is_apart and suffix.isupper()  # 3.7S
        return len(suffix) > 1 or (
            not is_typo and (suffix in "mgshVWNKJ°" or is_measured or is_numeric)
        )

    accepted = Counter({suffix: count for suffix, count in suffixes.items() if counts(suffix)})
    others = [c for c in sample if not is_number(c) and found.get(c, ("", ""))[1] not in accepted]
    if not accepted or (
        not is_numeric
        and (len(others) > len(sample) / 2 or accepted.total() < suffixes.total() * 0.8)
    ):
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
    """Whether what looks like numbers are names: 304 beside a recurring 316L, or the code 007."""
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


def _votes(cells: list[str]) -> Counter[str]:
    """How many cells can be read with one decimal mark only."""
    readings = ((read_number(cell, "."), read_number(cell, ",")) for cell in cells)
    return Counter("." if b is None else "," for a, b in readings if (a is None) != (b is None))


def _holds_numbers(cells: list[str], column: pd.Series) -> bool:
    sample = _sampled(column).dropna().tolist()
    stored = [cell for cell in sample if not isinstance(cell, str)]
    words = [c for c in cells if not is_number(c)]
    others = len(words) + sum(
        isinstance(c, bool) or not np.isreal(c) or hasattr(c, "isoformat") for c in stored
    )
    return others <= (len(cells) + len(stored)) / 2


def _decimal_mark(
    own: Counter[str], everywhere: Counter[str], cells: list[str], name: Any, facts: Any
) -> str:
    if evidence := own or everywhere:
        return evidence.most_common(1)[0][0]
    # Such as 1,234. A point is taken as decimal, except where semicolons hint at another custom.
    for cell in cells:
        readings = read_number(cell, "."), read_number(cell, ",")
        if readings[0] != readings[1] and ("," in cell or facts.get("delimiter") == ";"):
            raise ValueError(
                f"{cell!r} in column {name!r} may be {readings[0]:g} or {readings[1]:g}. "
                "Set `decimal` to '.' or ','"
            )
    return "."


def _as_numbers(column: pd.Series, decimal: str) -> np.ndarray:
    cells = column.tolist()
    if decimal == ".":
        try:
            numbers = np.array(cells, float)
            if np.isfinite(numbers).all() and "_" not in "".join(map(str, cells)):
                return numbers
        except (TypeError, ValueError):
            pass
    texts = ["" if pd.isna(cell) else tidy(cell) for cell in cells]
    marks = (decimal if isinstance(cell, str) else "." for cell in cells)
    numbers = np.array(list(map(read_number, texts, marks)), float)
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


def _as_text(column: pd.Series, is_labelled: bool) -> pd.Series:
    texts = column.map(tidy, na_action="ignore").astype(object)
    present = texts.dropna().unique().tolist()
    gaps = [text for text in present if is_missing(text)]
    codes = [text for text in present if text not in gaps]
    if len(codes) > 1 and all(re.fullmatch("[A-Z]{2}", code) for code in codes):
        gaps = [text for text in gaps if text != "NA"]  # beside EU and AS
    texts = texts.mask(texts.isin(gaps))
    counts = texts.value_counts()
    if sum(map(is_date, counts.index[:_CELLS_SAMPLED])) > min(len(counts), _CELLS_SAMPLED) / 2:
        return texts
    is_switch = {"yes", "off"} & {text.casefold() for text in counts.index}
    fold = str.casefold if is_switch else label_key
    usual: dict[str, str] = {}
    for text in counts.index:
        usual.setdefault(fold(text), text)
    if len(usual) > min(
        MOST_CATEGORIES, max(counts.sum() - 1 if is_labelled else counts.sum() / 2, 2)
    ):
        return texts
    if odd := [text for text in counts.index if text not in usual.values()]:
        warnings.warn(
            f"In column {column.name!r}, {odd[0]!r} counts as {usual[fold(odd[0])]!r}.",
            stacklevel=4,
        )
    return texts.map(lambda text: usual[fold(text)], na_action="ignore").astype("category")
