"""The one reader of tables: `read_table`, and the cells that the commands and `known` start from."""

import contextlib
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from workbench.files.column_types import typed, usual_decimal
from workbench.files.layout.sheets import Sheet, read_text, require_size
from workbench.files.layout.table import find_table
from workbench.files.layout.workbooks import read_workbook
from workbench.files.netcdf import is_netcdf, open_netcdf

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_table(
    path: str | os.PathLike[str],
    *,
    sheet: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    r"""Read a CSV, TSV, whitespace-separated, xlsx or netCDF file, as people really save them.

    Titles, comments, rules, a row of units, empty rows and totals are passed over. A column of
    numbers stays one: a bad cell in it is named in a warning, and is NaN. Text of few different
    values is categorical. Vectors, and settings that head blocks of rows, become columns. The index
    is the row's number in the file, and `attrs["units"]` has the units from a row or from the cells.
    A cell that shows 62% is 0.62, or 62 beside bare numbers such as 45. Durations are in minutes.

    The options settle what cannot be told from the file; an error names the one that is needed.

    Parameters
    ----------
    path
        The file.
    sheet
        Its name, for a workbook with several tables.
    header
        The number of the row with the columns' names, from 1. With 0 there is none.
    delimiter
        One character, "tab" or "space".
    decimal
        "." or ",".
    encoding
        Such as "cp1250".

    Examples
    --------
    >>> from pathlib import Path
    >>> import workbench as wb
    >>> _ = Path("runs.csv").write_text("Oven trials\n\ndose;yield\nmg;%\n0,5;41\n1,5;63\n")
    >>> table = wb.read_table("runs.csv")
    >>> table["dose"].tolist(), table.attrs["units"]
    ([0.5, 1.5], {'dose': 'mg', 'yield': '%'})
    """
    with naming(path):
        cells = read_cells(Path(path).expanduser(), sheet, header, delimiter, encoding)
        return typed(cells, decimal)


@contextlib.contextmanager
def naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"Cannot read {path}: {str(error).rstrip('.')}.") from None


def read_cells(*arguments: Any, **options: Any) -> pd.DataFrame:
    """Return the cells that `open_table` finds with these arguments. There must be a row of data."""
    cells = open_table(*arguments, **options)[0]
    if not len(cells):
        raise ValueError("it has no rows of data" if cells.shape[1] else "it is empty")
    return cells


def open_table(
    path: Path,
    sheet: str | None = None,
    header: int | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    expected: Sequence[str] = (),
) -> tuple[pd.DataFrame, Sequence[int], Sheet]:
    """Return a file's table without types, its columns' places, and the sheet that it stands in.

    The `expected` names of columns help to find it. It may have no rows, or nothing at all.
    """
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    if is_netcdf(path):
        with open_netcdf(path) as dataset:
            return dataset_as_table(dataset), (), Sheet({})
    with path.open("rb") as file:
        opening = file.read(4)
    if opening == _OLD_OFFICE:
        raise ValueError("it is an old or encrypted Excel file. Save it as plain xlsx or CSV")
    if opening == _ZIP:
        found = read_workbook(path, sheet, expected)
    else:
        found = read_text(path, delimiter, encoding, expected)
    cells, places = find_table(found, header, expected) if found.rows else (pd.DataFrame(), [])
    cells.attrs["decimal"] = usual_decimal(cells)  # so that any part of it is read alike
    return cells, places, found


def dataset_as_table(dataset: xr.Dataset) -> pd.DataFrame:
    """Return a row for each point of a dataset's grid, and a column for each of its variables."""
    if not dataset.sizes:
        raise ValueError("the dataset has no dimension to give rows")
    require_size(math.prod(dataset.sizes.values()), len(dataset.variables))
    spanned = [set(array.dims) for array in dataset.data_vars.values()]
    if set(dataset.sizes) not in spanned:
        raise ValueError(
            f"no variable has all of the dimensions {', '.join(map(str, dataset.sizes))}, so they do "
            "not make one table. Select a part with xarray"
        )
    table = dataset.to_dataframe().reset_index()
    table = table.drop(columns=[name for name in dataset.sizes if name not in dataset.variables])
    for name in table.columns[table.dtypes == "object"]:
        table[name] = table[name].map(lambda it: it.decode() if isinstance(it, bytes) else it)
    units = ((name, array.attrs.get("units")) for name, array in dataset.variables.items())
    table.attrs["units"] = {name: str(unit) for name, unit in units if unit}
    return table
