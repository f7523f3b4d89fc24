"""Numbers as users hold them: masked arrays, tensors, pandas' missing values, and lists of those."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def as_floats(given: Any) -> NDArray[np.float64]:
    """Convert to floats, with NaN for what is masked or missing. Complex numbers raise `TypeError`."""
    if isinstance(given, np.ma.MaskedArray):
        return np.where(np.ma.getmaskarray(given), np.nan, as_floats(given.data))
    if isinstance(given, list | tuple):
        return np.array([part if type(part) is float else as_floats(part) for part in given], float)
    if given is None or type(given).__name__ == "NAType":
        return np.array(np.nan)
    try:
        array = np.asarray(given)
    except Exception:  # a tensor that tracks gradients, or that is on another device
        if hasattr(given, "tolist"):
            return as_floats(given.tolist())
        return as_floats(list(given)) if np.iterable(given) else np.array(float(given))
    if array.dtype.kind == "c":
        raise TypeError(f"{given!r} is not real")
    if array.dtype.kind == "O":
        return as_floats(array.tolist()) if array.ndim else np.array(float(array.item()))
    return array.astype(float)


def as_float(given: Any) -> float:
    """Return one number as a float, however it is wrapped."""
    return float(given) if isinstance(given, float) else as_floats(given).item()
