"""Open whatever the workbench has stored."""

import os
from pathlib import Path
from typing import Any

from workbench.api.comparison import Comparison
from workbench.api.result import completed, result_of
from workbench.files.netcdf import COMPARISON, HISTORY, MODEL, REPRODUCTION, is_netcdf, read_dataset
from workbench.study.record.ledger import Ledger
from workbench.study.result import summarize_stored
from workbench.surrogates.catalogue import MODELS
from workbench.surrogates.common import storage


def load(path: str | os.PathLike[str]) -> Any:
    """Open a saved model, result or comparison, a journal as a result, or a reproduction's dataset.

    Parameters
    ----------
    path
        A file of this or an earlier release. A journal may be in use. No code in it is ever run.

    Examples
    --------
    >>> import workbench as wb
    >>> wb.RBF("cubic").fit([[0], [1], [2]], [0, 1, 4]).save("model.nc")
    >>> wb.load("model.nc").predict([[1.5]])
    array([2.3125])
    """
    path = Path(path).expanduser()
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    if path.suffix != ".nc" and not is_netcdf(path):
        return result_of(Ledger.read(path))
    stored = read_dataset(path, MODEL, HISTORY, REPRODUCTION, COMPARISON)
    if stored.format == COMPARISON.name:
        return Comparison(stored.drop_encoding())
    try:
        if stored.format == MODEL.name:
            return storage.model_from_stored(stored, MODELS)
        return completed(summarize_stored(stored)) if stored.format == HISTORY.name else stored
    except (KeyError, TypeError, ValueError, AttributeError, IndexError, RecursionError) as error:
        raise ValueError(
            f"{path} is an incomplete or altered {stored.format} ({error!r})."
        ) from error
