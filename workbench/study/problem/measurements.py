"""Check the measurements and their weights as a user gives them."""

import math
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.study.problem.misfit import Misfit, read_loss
from workbench.support.arrays import as_floats


def read_misfit(
    measured: Any, sigma: Any, weights: Any, absolute_sigma: bool, loss: str, f_scale: float
) -> Misfit:
    """Check and convert the arguments of `least_squares` that have these names."""
    if sigma is not None and weights is not None:
        raise ValueError("Give sigma or weights, not both: a weight is 1 / sigma².")
    values = None if measured is None else _numbers("measured", measured)
    deviations = None
    sigma, weights = (
        _by_column(measured, *pair) for pair in (("sigma", sigma), ("weights", weights))
    )
    if sigma is not None:
        deviations = _one_for_each("sigma", sigma, values)
        if (deviations <= 0).any():
            raise ValueError(f"sigma must be above 0; its least is {np.nanmin(deviations):g}.")
    elif weights is not None:
        given = _one_for_each("weights", weights, values)
        if ((given < 0) | (given == math.inf)).any():
            raise ValueError("weights must be finite, and none may be below 0.")
        with np.errstate(divide="ignore"):
            deviations = given**-0.5
    flat = None if values is None else values.ravel()
    layout = _labels(measured)
    if values is not None and values.ndim == 2:
        layout |= {"shape": values.shape, "columns": tuple(getattr(measured, "columns", ()))}
    misfit = Misfit(flat, deviations, bool(absolute_sigma), read_loss(loss, f_scale), **layout)
    if not misfit.used(1 if misfit.size is None else misfit.size).size:
        raise ValueError(
            "No measurement is left: each is NaN, or has no weight or no finite sigma."
        )
    return misfit


def _by_column(measured: Any, name: str, given: Any) -> Any:
    """Numbers that carry the names of the measurements' columns, in the order of those."""
    if not isinstance(measured, pd.DataFrame) or not hasattr(given, "keys"):
        return given
    if not (missing := [column for column in measured.columns if column not in given]):
        parts = (_numbers(name, given[column]) for column in measured.columns)
        return np.column_stack(np.broadcast_arrays(*parts))
    if isinstance(given, pd.Series) and given.index.equals(measured.index):
        return given.to_frame()
    raise ValueError(f"{name} has nothing for the column {missing[0]!r} of measured.")


def _numbers(name: str, given: Any) -> Floats:
    try:
        return as_floats(given)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers only ({error}).") from None


def _one_for_each(name: str, given: Any, measured: Floats | None) -> Floats:
    """Flat. Without measurements to count, one number stays one."""
    numbers = _numbers(name, given)
    if measured is None or numbers.shape == (measured.size,):
        numbers = numbers.ravel()
    else:
        try:
            numbers = np.broadcast_to(numbers, measured.shape).ravel()
        except ValueError:
            raise ValueError(
                f"{name} has shape {numbers.shape}, which does not fit that of measured, "
                f"{measured.shape}. Give one number, or one for each measurement or column."
            ) from None
    if numbers.size == 1 and not (np.isfinite(numbers[0]) and numbers[0]):
        raise ValueError(f"{name} must be above 0 and finite; got {given!r}.")
    return numbers


def _labels(measured: Any) -> dict[str, Any]:
    """What a table's index and columns say about the measurements."""
    if not isinstance(measured, pd.Series | pd.DataFrame):
        return {}
    index = measured.index
    is_table = isinstance(measured, pd.DataFrame)
    names = list(map(str, measured.columns)) if is_table else [str(measured.name or "")]
    if len(set(names)) < len(names):
        raise ValueError(f"The columns of measured need names that differ; got {names}.")
    labels = {"series": dict.fromkeys(names, len(index)), "interleaved": len(names) > 1}
    if dates := isinstance(index, pd.DatetimeIndex):
        at = (index.tz_localize(None) - pd.Timestamp(0)).total_seconds().to_numpy()
    elif index.dtype.kind in "iuf":
        at = index.to_numpy(float, na_value=np.nan)
    else:
        return labels
    return labels | {"at": np.repeat(at, len(names)), "key": str(index.name or ""), "dates": dates}
