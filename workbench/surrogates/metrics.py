"""Accuracy of predictions, after Jin, Chen & Simpson (2001), relative to the values' own spread."""

import numpy as np

from workbench.core.jit import Floats


def accuracy(values: Floats, errors: Floats) -> dict[str, float]:
    """R², and the mean (RAAE) and largest (RMAE) absolute error in standard deviations.

    For constant values, the errors count as 0 if they are, and otherwise as one deviation.
    """
    spread = values.std()
    relative = np.abs(errors) / spread if spread > 0 else (errors != 0) * 1.0
    return {
        "r2": float(1 - np.mean(relative**2)),
        "raae": float(relative.mean()),
        "rmae": float(relative.max()),
    }
