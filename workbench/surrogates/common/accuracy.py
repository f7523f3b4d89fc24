"""Accuracy of predictions, after Jin, Chen & Simpson (2001), relative to the values' own spread."""

import inspect
from typing import Any

import numpy as np

from workbench.core.jit import Floats

# Colaço et al. (2008), section 3, with the upper end of each.
BANDS = {
    "0-10%": 0.1,
    "10-20%": 0.2,
    "20-50%": 0.5,
    "50-100%": 1.0,
    "100-200%": 2.0,
    ">200%": np.inf,
}


def accuracy(values: Floats, errors: Floats) -> dict[str, float]:
    """Return R², and the mean (RAAE) and largest (RMAE) absolute error in standard deviations.

    For constant values, the errors count as 0 if they are, and otherwise as one deviation.
    """
    spread = values.std()
    relative = np.abs(errors) / spread if spread > 0 else (errors != 0) * 1.0
    r2 = float(1 - np.mean(relative**2))
    return {"r2": r2, "raae": float(relative.mean()), "rmae": float(relative.max())}


def weighted_r2(values: Floats, errors: Floats, weights: Floats) -> float:
    """Return the R² of `accuracy`, with weighted means."""
    offsets = values - values[weights.argmax()]  # exactly zero for constant values
    variance = np.average((offsets - np.average(offsets, weights=weights)) ** 2, weights=weights)
    relative = errors**2 / variance if variance > 0 else errors != 0
    return float(1 - np.average(relative, weights=weights))


def error_bands(values: Floats, errors: Floats) -> Floats:
    """Return the share of points in each of `BANDS`, by their error relative to their own value."""
    limits = np.outer(np.abs(values), list(BANDS.values())[:-1])
    beyond = np.count_nonzero(~(np.abs(errors)[:, None] <= limits), axis=1)
    return np.bincount(beyond, minlength=len(BANDS)) / len(values)


def has_band(model: Any) -> bool:
    """Return whether a model's `predict` can also give standard deviations."""
    return "return_std" in inspect.signature(model.predict).parameters
