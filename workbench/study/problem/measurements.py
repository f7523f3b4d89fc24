"""Check the measurements and their weights as a user gives them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.study.problem.misfit import Misfit, is_autocorrelated, read_loss
from workbench.support.arrays import as_floats
from workbench.support.labels import as_pandas, in_order_of

_ASYMMETRY, _SINGULAR = 1e-6, 1e-14  # of correlations


def read_misfit(
    measured: Any,
    sigma: Any,
    weights: Any,
    absolute_sigma: bool,
    loss: str,
    f_scale: float,
    errors: str,
) -> Misfit:
    """Check and convert the arguments of `least_squares` that have these names."""
    if sigma is not None and weights is not None:
        raise ValueError("Give sigma or weights, not both: a weight is 1 / sigma².")
    measured, autocorrelated = as_pandas(measured), is_autocorrelated(errors)
    values = None if measured is None else _numbers("measured", measured)
    flat, layout = None if values is None else values.ravel(), _labels(measured)
    deviations = correlations = None
    if (covariance := _covariance(sigma, measured, values)) is not None:
        deviations, correlations = split_covariance(covariance, flat)
    elif sigma is not None:
        deviations = _one_for_each("sigma", _by_label(measured, "sigma", sigma), values)
        if (deviations <= 0).any():
            raise ValueError(f"sigma must be above 0; its least is {np.nanmin(deviations):g}.")
    elif weights is not None:
        given = _one_for_each("weights", _by_label(measured, "weights", weights), values)
        if ((given < 0) | (given == math.inf)).any():
            raise ValueError("weights must be finite, and none may be below 0.")
        with np.errstate(divide="ignore"):
            deviations = given**-0.5
    if values is not None and values.ndim == 2:
        layout |= {"shape": values.shape, "columns": tuple(getattr(measured, "columns", ()))}
        if autocorrelated and "series" not in layout:  # time runs along the array's longer side
            series = dict.fromkeys(map(str, range(min(values.shape))), max(values.shape))
            layout |= {"series": series, "interleaved": len(values) >= values.shape[1]}
    layout |= {"correlations": correlations, "autocorrelated": autocorrelated}
    misfit = Misfit(flat, deviations, bool(absolute_sigma), read_loss(loss, f_scale), **layout)
    if not misfit.used(1 if misfit.size is None else misfit.size).size:
        raise ValueError(
            "No measurement is left: each is NaN, or has no weight or no finite sigma."
        )
    return misfit


def split_covariance(covariance: Floats, measured: Floats | None) -> tuple[Floats, Floats]:
    """Check a covariance matrix, and return it as a misfit's `sigma` and `correlations`."""
    is_used = np.isfinite(variances := covariance.diagonal())
    is_used &= True if measured is None else np.isfinite(measured)
    if (variances[is_used] <= 0).any():
        raise ValueError(
            "As a covariance matrix, sigma must have variances above 0 on its diagonal."
        )
    sigma = np.sqrt(np.where(variances > 0, variances, np.nan))
    matrix = covariance[np.ix_(is_used, is_used)] / np.outer(sigma[is_used], sigma[is_used])
    if not np.isfinite(matrix).all() or not np.allclose(matrix, matrix.T, 0, _ASYMMETRY):
        raise ValueError(
            "As a covariance matrix, sigma must be symmetric and finite, but for gaps."
        )
    try:
        np.linalg.cholesky(matrix - _SINGULAR * np.eye(len(matrix)))
    except np.linalg.LinAlgError:
        raise ValueError(
            "As a covariance matrix, sigma must be positive definite. If some measurements are "
            "fully correlated, add their own small variances to its diagonal."
        ) from None
    return sigma, matrix[np.tril_indices_from(matrix, -1)]


def _covariance(sigma: Any, measured: Any, values: Floats | None) -> Floats | None:
    """Return `sigma` if it is a matrix with a row and a column for each measurement, in their order."""
    if isinstance(sigma := as_pandas(sigma), Mapping) or sigma is None:
        return None
    matrix = _numbers("sigma", sigma)
    size = len(np.atleast_1d(matrix)) if values is None else values.size
    if matrix.shape != (size, size) or size == 1:
        return None
    if values is None:  # a square table of residuals may have such a table of deviations
        try:
            split_covariance(matrix, None)
        except ValueError:
            return matrix if (matrix <= 0).any() else None
    elif isinstance(sigma, pd.DataFrame) and isinstance(measured, pd.Series | pd.DataFrame):
        index = measured.index
        if isinstance(measured, pd.DataFrame) and measured.shape[1] > 1:
            index = pd.MultiIndex.from_product([index, measured.columns])
        return _numbers("sigma", in_order_of(index, in_order_of(index, sigma, "sigma").T, "sigma"))
    return matrix


def _by_label(measured: Any, name: str, given: Any) -> Any:
    """Return numbers that carry the labels of the measurements' columns or rows in their order."""
    if not isinstance(measured, pd.Series | pd.DataFrame):
        return given
    index, given = measured.index, as_pandas(given)
    if isinstance(measured, pd.Series) or not hasattr(given, "keys"):
        return in_order_of(index, given, name)
    if not (missing := [column for column in measured.columns if column not in given]):
        parts = (_numbers(name, in_order_of(index, given[c], name)) for c in measured.columns)
        return np.column_stack(np.broadcast_arrays(*parts))
    if isinstance(given, pd.Series) and index.isin(given.index).all():
        return in_order_of(index, given, name).to_frame()
    raise ValueError(f"{name} has nothing for the column {missing[0]!r} of measured.")


def _numbers(name: str, given: Any) -> Floats:
    try:
        return as_floats(given)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers only ({error}).") from None


def _one_for_each(name: str, given: Any, measured: Floats | None) -> Floats:
    """Return a flat array with a number for each measurement. Without those, one number stays one."""
    numbers = _numbers(name, given)
    if measured is None or numbers.shape == (measured.size,):
        numbers = numbers.ravel()
    else:
        try:
            numbers = np.broadcast_to(numbers, measured.shape).ravel()
        except ValueError:
            raise ValueError(
                f"{name} has shape {numbers.shape}, which does not fit that of measured, "
                f"{measured.shape}. Give one number, one for each measurement or column, or a "
                f"covariance matrix of shape {(measured.size,) * 2}."
            ) from None
    if numbers.size == 1 and not (np.isfinite(numbers[0]) and numbers[0]):
        raise ValueError(f"{name} must be above 0 and finite; got {given!r}.")
    return numbers


def _labels(measured: Any) -> dict[str, Any]:
    """Return what a table's index and columns say about the measurements."""
    if not isinstance(measured, pd.Series | pd.DataFrame):
        return {}
    index = measured.index
    is_table = isinstance(measured, pd.DataFrame)
    names = list(map(str, measured.columns)) if is_table else [str(measured.name or "")]
    if len(set(names)) < len(names):
        raise ValueError(f"The columns of measured need names that differ; got {names}.")
    labels = {"series": dict.fromkeys(names, len(index)), "interleaved": len(names) > 1}
    labels["index"] = index
    if dates := isinstance(index, pd.DatetimeIndex):
        at = (index.tz_localize(None) - pd.Timestamp(0)).total_seconds().to_numpy()
    elif index.dtype.kind in "iuf":
        at = index.to_numpy(float, na_value=np.nan)
    else:
        return labels
    return labels | {"at": np.repeat(at, len(names)), "key": str(index.name or ""), "dates": dates}
