"""A sheet's table, as a DataFrame of its cells."""

from collections import Counter
from collections.abc import Sequence

import pandas as pd

from workbench.files.cells import tidy
from workbench.files.layout.body import Rows, find_body
from workbench.files.layout.header import find_header
from workbench.files.layout.shape import sampled_rows, shape_of
from workbench.files.layout.sheets import Sheet, require_size
from workbench.files.units import is_unit, split_name, without_brackets


def find_table(
    sheet: Sheet, header_row: int | None, expected: Sequence[str]
) -> tuple[pd.DataFrame, list[int]]:
    """Return the table, which may be a header alone, and its columns' places among the sheet's.

    It has the cells as they are, by the file's row numbers, with any units in `attrs["units"]`.
    """
    rows, comments = sampled_rows(sheet)
    if not rows:
        raise ValueError("it has no rows of data" if comments else "it is empty")
    shape = shape_of(sheet, rows)
    header = find_header(sheet, rows, comments, shape, header_row, expected)
    body, settings = find_body(sheet, header, shape)
    if sheet.delimiter:
        _require_even_rows(body, len(header.names) or shape.width, sheet)
    width = max([len(header.names), *map(len, body.values())])
    require_size(len(body), width)
    padded = [row + [""] * (width - len(row)) for row in body.values()]
    table = pd.DataFrame(padded, pd.Index(list(body), name="row"), range(width), object)
    named = {i: name for i, name in enumerate(header.names) if name}
    used = [i for i in table if i in named or any(map(tidy, table[i]))]
    labels = _distinct([named.get(i, f"column {i + 1}") for i in used])
    table = table[used].set_axis(labels, axis=1)
    for name in (name for name in settings if name not in labels):
        table[name] = pd.Series(settings[name], table.index, object)
    stated = {i: without_brackets(unit) for i, unit in enumerate(header.units) if unit}
    table.attrs["units"] = {
        name: stated[i]
        for name, i in zip(labels, used, strict=True)
        if i in stated and (is_unit(stated[i]) or not is_unit(split_name(name)[1] or ""))
    }
    if sheet.delimiter == ";":
        table.attrs["delimiter"] = ";"
    return table, used


def _require_even_rows(body: Rows, width: int, sheet: Sheet) -> None:
    for number, row in body.items():
        if len(row) > width and any(map(tidy, row[width:])):
            raise ValueError(
                f"row {number} has {len(row)} cells, and the header {width}. Quote cells that hold "
                f"{sheet.delimiter!r}, or set `delimiter` or `header`"
            )
        if len(row) < width and sheet.is_spaced:
            raise ValueError(
                f"row {number} has {len(row)} cells, and the header {width}. Between spaces, a gap "
                "needs a word such as NaN, and a name with a space needs quotes"
            )


def _distinct(names: list[str]) -> list[str]:
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise ValueError(f"two columns are named {repeated[0]!r}. Rename one, or set `header`")
    return names
