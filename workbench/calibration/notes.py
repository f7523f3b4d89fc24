"""What a reader should know before trusting a fit's error bars, in sentences."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import chdtrc

from workbench.calibration.autocorrelation import time_series
from workbench.calibration.fit import CalibrationFit
from workbench.core.jit import Floats
from workbench.study.problem.misfit import too_few

_ROUGH = 0.1  # the errors' own relative error, beyond which it is worth a word
_FAR = 1.5  # standard errors from the minimum
_SHORT_STEP = 1e-5  # of the ranges. An exact fit has no scatter to measure a step by.
_LEAST_NEIGHBOURS = 20
# A correlation is named from the second of these, or from the first where it is so many standard
# errors from none. At 0.25 the errors are a quarter too small.
_CORRELATED, _CHANCE = (0.25, 0.5), 3.0
_ACTIVE = 1e-3  # of a constraint's typical size


def notes_on(fit: CalibrationFit) -> list[str]:
    return [*_on_parameters(fit), *_on_search(fit), *_on_residuals(fit)]


def _listed(names: Iterable[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def _on_parameters(fit: CalibrationFit) -> Iterator[str]:
    names, count = np.array(fit.space.names, object)[fit.real], fit.residuals.size
    if count < fit.span.shape[1]:
        yield too_few(count, fit.span.shape[1])
    elif not fit.has_scatter:
        yield (
            "There are as many parameters as residuals, so no scatter is left to estimate errors "
            "from. Give sigma, with absolute_sigma."
        )
    alone = fit.covariance.undetermined.copy()
    for ridge in fit.covariance.ridges:
        if (members := ridge.any(axis=1)).sum() > ridge.shape[1]:
            alone &= ~members
            yield _on_ridge(names[members], (ridge * fit.sides[:, None])[members])
    if alone.any():
        yield f"The data do not fix {_listed(names[alone])}."
    deviations = fit.deviations
    if (loose := np.isfinite(deviations) & (deviations > 0.5)).any():
        yield f"The data say less about {_listed(names[loose])} than the bounds do."
    for name, side in zip(names, fit.bounds, strict=True):
        if side:
            yield (
                f"{name} is on its {'upper' if side > 0 else 'lower'} bound, so it has no error "
                "bar, and the other errors hold it fixed."
            )
    discrete = fit.space.is_discrete & (fit.space.low < fit.space.high)
    if discrete.any() and names.size:
        yield f"The errors take {_listed(np.array(fit.space.names)[discrete])} as given."


def _on_ridge(names: Iterable[str], moves: Floats) -> str:
    note = f"The data fix {_listed(names)} only in combination"
    if moves.shape[1] > 1:
        return note + "."
    ratio = " : ".join(f"{move:+.3g}" for move in moves[:, 0] / moves[0, 0])
    return f"{note}: small changes in the ratio {ratio} fit as well."


def _on_search(fit: CalibrationFit) -> Iterator[str]:
    names, covariance = np.array(fit.space.names, object)[fit.real], fit.covariance
    errors, share = fit.step()
    limits = np.abs(fit.limits[~np.isnan(fit.costs)])
    if covariance.unmeasured.any():
        yield (
            "The evaluations near the best point are too few, or too noisy, to give an error for "
            f"{_listed(names[covariance.unmeasured])}."
        )
    elif (np.abs(fit.limits[fit.row]) < _ACTIVE * np.median(limits, axis=0)).any():
        yield "The fit is at the limit of a constraint, which the errors ignore."
    elif errors > _FAR and share > _SHORT_STEP:
        yield (
            f"A better fit seems to lie {errors:.2g} standard errors away. Unless a constraint or "
            "a failure is in the way, raise max_evals."
        )
    elif covariance.error > _ROUGH and np.isfinite(fit.deviations).any():
        yield f"The errors are rough: they may be off by up to {covariance.error:.0%}."
    if others := fit.alternatives():
        count = "Another fit is" if len(others) == 1 else f"{len(others)} other fits are"
        yield f"{count} about as good, far outside the error bars: see the alternatives."


def _on_residuals(fit: CalibrationFit) -> Iterator[str]:
    misfit, squares = fit.misfit, 2 * fit.cost
    errors, _ = fit.step()
    is_exact = squares <= 1e-14 * np.sum(fit.slopes**2) or fit.freedom < 1
    if errors > _FAR or is_exact or not np.isfinite(fit.deviations).any():
        return  # the residuals are not yet the measurements' errors, or there are none
    if misfit.absolute and chdtrc(fit.freedom / fit.inflation, squares / fit.inflation) < 1e-3:
        yield (
            f"The residuals are {math.sqrt(squares / fit.freedom):.2g} times what sigma allows, "
            "so the model or sigma is wrong, and the errors are too small."
        )
    spread = fit.residuals * np.sqrt(misfit.loss.weights(fit.residuals))
    runs = [spread[each.rows] for each in time_series(misfit, spread, fit.vector.size)]
    products = np.concatenate([run[1:] * run[:-1] for run in runs])
    if products.size < _LEAST_NEIGHBOURS or misfit.autocorrelated:
        return
    correlation = min(products.mean() / np.mean(spread**2), 1.0)
    if correlation > max(_CORRELATED[0], min(_CHANCE / math.sqrt(products.size), _CORRELATED[1])):
        note = f"Neighbouring residuals are correlated ({correlation:.2f})"
        if misfit.is_correlated:
            yield f"{note} beyond what the covariance in sigma says, so the errors are too small."
        else:
            yield (
                f"{note}. The errors take them for independent, and so are too small. Set "
                'errors="autocorrelated", or give their covariance as sigma.'
            )
