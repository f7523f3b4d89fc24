"""The DataFrame of a table that a report shows."""

import contextlib
from typing import Any

import pandas as pd
from bs4 import BeautifulSoup


def as_data_frame(shown: Any, name: str) -> pd.DataFrame:
    """Read the first table of an HTML display. Its first column becomes the index."""
    html = getattr(shown, "data", None)
    page = BeautifulSoup(html if isinstance(html, str) else "", "html.parser")
    if page.table is None:
        raise ValueError(f"{name!r} is no table in these results. figure({name!r}) shows it.")
    header, *rows = (row.find_all(["th", "td"]) for row in page.table.find_all("tr"))
    columns = []
    for place, heading in enumerate(cell.get_text(" ", strip=True) for cell in header):
        cells = [row[place] for row in rows]
        notes = [cell.small.extract().get_text() if cell.small else "" for cell in cells]
        columns.append(_column([cell.get_text(" ", strip=True) for cell in cells], heading))
        if any(notes):
            columns.append(_column(notes, f"{heading} (note)"))
    table = pd.concat(columns, axis=1)
    return table.iloc[:, 1:].set_index(columns[0]) if columns[0].dtype.kind != "f" else table


def _column(texts: list[str], heading: str) -> pd.Series:
    column = pd.Series(texts, name=heading)
    with contextlib.suppress(ValueError):
        return pd.to_numeric(column.replace({r"(?<=\d),(?=\d{3})": "", "−": "-"}, regex=True))
    return column
