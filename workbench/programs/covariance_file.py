"""Read the covariance matrix of a study's measurements from a table."""

import warnings
from pathlib import Path

import pandas as pd

from workbench.core.jit import Floats
from workbench.files.column_types import typed
from workbench.files.tables import naming, read_cells
from workbench.support.labels import rows_for


def read_covariance(path: Path, size: int, labels: pd.Index | None) -> Floats:
    """Return the matrix, without any row and column of labels. With those, in the order of `labels`."""
    if not path.is_file():
        raise ValueError(f"There is no file {path}, from which to read the covariance in sigma.")
    with naming(path):
        cells = read_cells(path, header=0)
        if not set(cells.shape) <= {size, size + 1}:
            raise ValueError(
                f"a covariance needs a row and a column for each of the {size} rows of measurements, "
                f"but it has {cells.shape[0]} by {cells.shape[1]} cells"
            )
        body = cells.iloc[-size:, -size:]
        matrix = typed(body, None, list(body.columns)).to_numpy(float)
    rows = _order(cells.iloc[-size:, 0], labels) if cells.shape[1] > size else None
    columns = _order(cells.iloc[0, -size:], labels) if cells.shape[0] > size else None
    as_written = list(range(size))
    return matrix[rows or columns or as_written][:, columns or rows or as_written]


def _order(written: pd.Series, labels: pd.Index | None) -> list[int] | None:
    """Return where each of the `labels` is written, or None if the file has others."""
    with warnings.catch_warnings(action="ignore"):
        found = typed(pd.DataFrame({"label": written.to_numpy()}))["label"]
    return None if labels is None else rows_for(labels, pd.Index(found))
