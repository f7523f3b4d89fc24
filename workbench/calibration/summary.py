"""What a calibration adds to a result, and its parameters as text."""

import math

import numpy as np
import pandas as pd

from workbench.calibration.fit import CalibrationFit, has_fit
from workbench.calibration.notes import notes_on
from workbench.study.answer import outputs_by_name
from workbench.study.record.history import space_of, variable_table, with_columns
from workbench.study.result import BaseResult
from workbench.support.arguments import require_choice

_MOST_DIGITS = 8


def add_fit(result: BaseResult) -> None:
    """Give a calibration's result its `cost`, errors and notes, and its residuals as `fun`."""
    if "residuals" not in result.history:
        return
    space = space_of(result.history)
    size = len(space.names)
    result.pop("fun_std", None)
    result.update(
        cost=math.nan,
        fun=np.empty(0),
        jac=np.empty((0, size)),
        x_std=np.full(size, np.nan),
        covariance=np.full((size, size), np.nan),
        correlation=np.full((size, size), np.nan),
        active_mask=np.zeros(size, int),
        alternatives=pd.DataFrame(),
        notes=[],
    )
    if not has_fit(result.history):
        return
    fit = CalibrationFit(result.history)
    result.update(x=space.for_user(fit.x), cost=fit.cost, fun=fit.residuals, notes=notes_on(fit))
    if "g" in result:
        result.g = fit.limits[fit.row].copy()
    if "outputs" in result:
        (result.outputs,) = outputs_by_name(result.history, [fit.row])
    result.jac = np.full((fit.residuals.size, size), np.nan)
    if fit.is_measured:
        result.jac[:, fit.real] = fit.jacobian / fit.sides
    result.active_mask[fit.real] = fit.bounds
    result.x_std[space.low == space.high], result.x_std[fit.real] = 0.0, fit.deviations * fit.sides
    root = np.zeros((size, fit.covariance.root.shape[1]))
    root[fit.real] = fit.covariance.root * fit.sides[:, None]
    is_known = np.isfinite(result.x_std)
    result.covariance = np.where(np.outer(is_known, is_known), root @ root.T, np.nan)
    np.fill_diagonal(result.covariance, result.x_std**2)
    with np.errstate(invalid="ignore"):
        result.correlation = result.covariance / np.outer(result.x_std, result.x_std)
    rows = fit.alternatives()
    table = variable_table(fit.points[rows], space)
    result.alternatives = with_columns(table, [("cost", fit.costs[rows])])
    added = [note for note in result.notes if note not in result.message]
    result.message = " ".join([result.message, *added]).strip()


def band_table(fit: CalibrationFit, kind: str, index: pd.Index | None = None) -> pd.DataFrame:
    """Return the fit and the ends of its band, by the measurements' own `index` if it is at hand."""
    misfit, (fitted, margins) = fit.misfit, fit.curve()
    margin = margins[require_choice("kind", kind, margins)]
    table = pd.DataFrame({"fit": fitted, "low": fitted - margin, "high": fitted + margin})
    quantities, rows = np.empty(fitted.size, object), np.arange(fitted.size)
    for name, places in misfit.places(fitted.size).items():
        quantities[places], rows[places] = name, range(places.size)
    if index is not None:
        index = index[rows]
    elif misfit.at is None:
        index = pd.Index(rows)
    else:
        at = pd.to_datetime(np.round(misfit.at * 1e6), unit="us") if misfit.dates else misfit.at
        index = pd.Index(at, name=misfit.key or None)
    table = table.set_axis(index)
    is_single = len(misfit.series) < 2
    return (
        table if is_single else table.set_index(pd.Index(quantities, name="quantity"), append=True)
    )


def with_error(value: float, error: float) -> str:
    """Write a value and its error, to the error's second digit.

    >>> with_error(238.94213, 2.707), with_error(5.5016e-4, 7.267e-6)
    ('238.9 ± 2.7', '(5.502 ± 0.073)e-04')
    """
    if not error:
        return f"{value:.8g}"
    exponent = math.floor(math.log10(max(abs(value), error)))
    power = 0 if -3 <= exponent <= 5 else exponent
    value, error = value / 10.0**power, error / 10.0**power
    decimals = 1 - math.floor(math.log10(error))
    if decimals + exponent - power > _MOST_DIGITS:
        return f"{value * 10.0**power:.{_MOST_DIGITS}g} ± {error * 10.0**power:.2g}"
    text = " ± ".join(f"{round(part, decimals):.{max(decimals, 0)}f}" for part in (value, error))
    return f"({text})e{power:+03d}" if power else text


def parameter_texts(result: BaseResult) -> dict[str, str]:
    """Return each parameter's value, with its standard error or the reason why it has none."""
    space = space_of(result.history)
    values = result.x.values() if space.named else result.x
    texts = {}
    for name, value, error, side in zip(
        space.names, values, result.x_std, result.active_mask, strict=True
    ):
        why = ", on a bound" if side else ", not fixed by the data" * math.isinf(error)
        plain = f"{value:.6g}" if isinstance(value, float) else str(value)
        is_number = isinstance(value, float) and math.isfinite(error)
        texts[name] = with_error(value, error) if is_number else plain + why
    return texts
