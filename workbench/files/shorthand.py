"""What a laboratory writes in place of an amount: "<5", "45 ± 2", "rt", or a clock's 1:30."""

import re
from datetime import timedelta

import pandas as pd

from workbench.files.cells import read_clock, tidy
from workbench.files.units import conversion, is_amount, same_unit
from workbench.support.arguments import name_rows

_ABOUT = re.compile(r"(?:[<>]=?|[≤≥~≈]|ca\.?) ?(.+)|(.+?) ?(?:±|\+/?-) ?[\d.,]+( ?\D*)")
_MORE_THAN_NUMBERS = re.compile(r"[^\d.,eE+-]|\+-")
_ROOM = re.compile(r"r\.? ?t\.?|room(?: temp\w*\.?)?|ambient(?: temp\w*)?|raumtemp\w*", re.I)
_ROOM_TEMPERATURES = {"°C": "25", "K": "298", "°F": "77"}
_DAYTIME = 6 * 3600, 24 * 3600


def bare_amount(text: str) -> str | None:
    """Return the amount in a cell such as "5 mg", "<5%" or "45 ± 2", or None if it has none."""
    bare = "".join(found.groups("")) if (found := _ABOUT.fullmatch(text)) else text
    return bare if is_amount(bare) else None


def in_full(column: pd.Series, unit: str | None, is_numeric: bool) -> tuple[pd.Series, list[str]]:
    """Return a column with amounts in place of any shorthand, and remarks on what that assumed."""
    cells = [cell for cell in column.unique() if isinstance(cell, str | timedelta)]
    if not _MORE_THAN_NUMBERS.search(",".join(map(str, cells))):  # as in most large tables
        return column, []
    amounts = _durations(cells, unit or str(column.name))
    remarks = []
    texts = {cell: tidy(cell) for cell in cells}
    about = {c: bare for c, t in texts.items() if _ABOUT.fullmatch(t) and (bare := bare_amount(t))}
    rooms = [cell for cell, text in texts.items() if _ROOM.fullmatch(text)]
    if (about or rooms) and (is_numeric or any(map(is_amount, map(tidy, column.dropna())))):
        scale = next((each for each in _ROOM_TEMPERATURES if same_unit(each, unit or "°C")), "")
        amounts |= about | dict.fromkeys(rooms if scale else (), _ROOM_TEMPERATURES.get(scale, ""))
        for found in ([c for c in about if not texts[c][0].isdigit()], rooms if scale else []):
            if found:
                rows = name_rows(column.index[column.isin(found)])
                meaning = f"{texts[found[0]]!r} counts as {amounts[found[0]]}"
                remarks.append(f"In {column.name!r}, {meaning}: {rows}.")
    if amounts:
        written = [amounts.get(cell, cell) for cell in column]
        column = pd.Series(written, column.index, object, column.name)
    return column, remarks


def _durations(cells: list[str | timedelta], unit: str) -> dict[str | timedelta, str]:
    """Return the clock's readings among the cells as amounts, unless they may be ratios or daytimes."""
    seconds = {c: s for c in cells if ":" in str(c) and (s := read_clock(tidy(c))) is not None}
    if not seconds:
        return {}
    is_timed = conversion("s", unit) is not None
    is_certain = is_timed or any(isinstance(cell, timedelta) for cell in seconds)
    is_no_ratio = any(re.search(r"^0+:|:00|:.*:", tidy(cell)) for cell in seconds)
    is_daytime = _DAYTIME[0] <= min(seconds.values()) <= max(seconds.values()) < _DAYTIME[1]
    if not is_certain and (is_daytime or not is_no_ratio):
        return {}
    unit = unit if is_timed else "min"
    amounts = {}
    for cell, count in seconds.items():
        has_no_hours = is_timed and not same_unit(unit, "h") and tidy(cell).count(":") == 1
        size = (conversion(unit, "s") or 1) * (60 if has_no_hours else 1)
        amounts[cell] = f"{count / size:.12e} {unit}"  # which has no mark of thousands
    return amounts
