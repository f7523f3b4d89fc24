"""Read the covariance matrix of a study's measurements from a table."""

import warnings
from pathlib import Path

import pandas as pd

from workbench.core.jit import Floats
from workbench.files.column_types import typed
from workbench.files.tables import naming, read_cells
from workbench.support.labels import in_order_of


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
        body = cells.iloc[-size:]
        table = typed(body, None, list(body.columns[-size:]))
    matrix = table.iloc[:, -size:].to_numpy(float)
    if table.shape[1] == size or labels is None:
        return matrix
    with warnings.catch_warnings(action="ignore"):  # other labels, such as the rows' numbers
        order = in_order_of(labels, pd.Series(range(size), table.iloc[:, 0]), "sigma").to_numpy()
    return matrix[order][:, order]
