"""What a dash or an empty cell means in a column that is set: none of it, or the same as above."""

import re
from typing import Any

import numpy as np
import pandas as pd

from workbench.files.cells import NONE_OF_IT, is_missing, key, tidy
from workbench.files.runs.mixtures import ROUNDED_SUM, find_mixtures
from workbench.files.runs.roles import has_levels, is_fine
from workbench.files.units import unit_of
from workbench.support.arguments import name_rows

_AMOUNT = re.compile(r"eq|mol|%|pp[mh]|phr|\b[mµμuk]?[gLlM]\b")  # in a unit
_NO_AMOUNT = re.compile(r"temp|°|\b(?:[KCF]|pH)\b", re.IGNORECASE)  # in a name or unit
_OFTEN = 0.15  # of the finished rows: fewer empty cells may have been forgotten


def filled_gaps(
    table: pd.DataFrame, cells: pd.DataFrame, is_done: pd.Series
) -> dict[Any, tuple[pd.Series, str]]:
    """Return those of the typed settings whose gaps have a meaning, filled in, each with a remark."""
    is_begun = table.loc[:, table.nunique() > 1].notna().any(axis=1) | is_done
    names = [name for name in table if table[name][is_begun].isna().any() and table[name].count()]
    zeroed = table.select_dtypes("number").astype(float).fillna(0)
    in_mixture: dict[str, pd.Series] = {}
    for parts, total in find_mixtures(zeroed[is_begun]) if names else ():
        adds_up = (zeroed[parts].sum(axis=1) - total).abs() <= ROUNDED_SUM * total
        in_mixture |= dict.fromkeys(parts, adds_up)
    filled = {}
    for name in names:
        column, texts = table[name], cells[name].astype(object).map(tidy)
        is_dash = texts.map(key).isin(NONE_OF_IT) & column.isna() & is_begun
        is_blank = texts.map(is_missing).astype(bool) & column.isna() & is_begun
        none = _none_for(column, unit := unit_of(table, name) or "")
        is_held = none is None and column.nunique() == 1
        if name in in_mixture:
            filled[name] = column.mask((is_dash | is_blank) & in_mixture[name], 0.0), ""
        elif not is_dash.any() and (is_held or _heads_blocks(column[is_begun])):
            remark = f"An empty cell of {name!r} counts as the one above. For none, write a dash."
            filled[name] = column.mask(is_blank, column.ffill().bfill()), remark
        elif none is not None:
            is_none = is_dash | (is_blank & _is_optional(column, is_blank[is_done], unit))
            if is_none.any():
                rows = name_rows(column.index[is_none])
                remark = f"A dash or an empty cell of {name!r} counts as {none!r}: {rows}."
                kind = object if isinstance(none, str) else float
                filled[name] = column.astype(kind).mask(is_none, none), remark
    return filled


def _heads_blocks(column: pd.Series) -> bool:
    """Return whether each value is written once, above the rows that share it."""
    starts, is_numeric = np.flatnonzero(column.notna()), column.dtype.kind in "iuf"
    shortest = np.diff(starts, append=len(column)).min(initial=len(column))
    is_once = len(starts) > (not is_numeric) and starts[0] == 0 and column.dropna().is_unique
    return is_once and shortest >= 2 + is_numeric


def _none_for(column: pd.Series, unit: str) -> str | int | None:
    """Return the value that says "none of it", unless the column holds no amounts."""
    present = column.dropna()
    if column.dtype.kind not in "iuf":
        return next((level for level in present.unique() if key(level) in NONE_OF_IT), "none")
    is_near_zero = 0 <= present.min() <= 0.7 * present.max() or present.nunique() == 1
    return 0 if is_near_zero and not _NO_AMOUNT.search(f"{column.name} {unit}") else None


def _is_optional(column: pd.Series, is_blank: pd.Series, unit: str) -> bool:
    """Return whether a column is left empty on purpose, to judge by the finished rows."""
    present, is_often = column.dropna(), is_blank.sum() > 1 and is_blank.mean() >= _OFTEN
    if column.dtype.kind not in "iuf":
        return is_often and (len(present) >= len(column) / (4 if has_levels(present) else 2))
    if present.nunique() == 1 < len(present):
        return bool(is_blank.any())
    is_amount = bool(_AMOUNT.search(unit)) or is_blank.mean() >= 0.5
    is_dosed = is_amount and present.min() <= present.max() / 2 and not is_fine(present)
    return is_often and present.all() and (is_dosed or has_levels(present))
