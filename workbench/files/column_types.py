"""Give each column of a table its type: numbers, categories, or other text."""

import warnings
from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from workbench.files.cells import MISSING, NO_NUMBER, is_date, key, read_number, tidy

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
    texts = {name: _texts(table[name]) for name in loose}
    votes = {name: _votes(cells) for name, cells in texts.items()}
    holding = [
        name for name in loose if name in numeric or _holds_numbers(texts[name], table[name])
    ]
    everywhere = sum((votes[name] for name in holding), Counter[str]())
    for name in loose:
        if name not in holding:
            result[name] = _as_text(table[name])
            continue
        mark = decimal or _decimal_mark(votes[name], everywhere, texts[name], name, table.attrs)
        result[name] = _as_numbers(table[name].astype(object), mark)
    return result


def _texts(column: pd.Series) -> list[str]:
    sample = column.iloc[:: len(column) // _CELLS_SAMPLED + 1].tolist()
    cells = (tidy(cell) for cell in sample if isinstance(cell, str))
    return [cell for cell in cells if cell.casefold() not in NO_NUMBER]


def _votes(cells: list[str]) -> Counter[str]:
    """How many cells can be read with one decimal mark only."""
    readings = ((read_number(cell, "."), read_number(cell, ",")) for cell in cells)
    return Counter("." if b is None else "," for a, b in readings if (a is None) != (b is None))


def _holds_numbers(cells: list[str], column: pd.Series) -> bool:
    sample = column.iloc[:: len(column) // _CELLS_SAMPLED + 1].dropna().tolist()
    stored = [cell for cell in sample if not isinstance(cell, str)]
    words = [c for c in cells if read_number(c, ".") is None and read_number(c, ",") is None]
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


def _as_text(column: pd.Series) -> pd.Series:
    texts = column.map(tidy, na_action="ignore").astype(object)
    texts = texts.mask(texts.map(key).isin(MISSING))
    counts = texts.value_counts()
    if sum(map(is_date, counts.index[:_CELLS_SAMPLED])) > min(len(counts), _CELLS_SAMPLED) / 2:
        return texts
    usual: dict[str, str] = {}
    for text in counts.index:
        usual.setdefault(key(text), text)
    if len(usual) > min(MOST_CATEGORIES, max(counts.sum() / 2, 2)):
        return texts
    if odd := [text for text in counts.index if text not in usual.values()]:
        warnings.warn(
            f"In column {column.name!r}, {odd[0]!r} counts as {usual[key(odd[0])]!r}.", stacklevel=4
        )
    return texts.map(lambda text: usual[key(text)], na_action="ignore").astype("category")
