"""Sobol's indices of a model, with intervals from its posterior (Marrel et al. 2009)."""

import numpy as np
import xarray as xr
from scipy import stats

from workbench.analysis.random_model import BLOCKS, THINNING, RandomModel, interval
from workbench.core.jit import Floats

_CAUTION = 1.5  # benchmarks/studies.py counts the intervals that then hold
_LEAST_ROWS, _MOST_ROWS = 2**9, 2**14  # of each of the d + 2 matrices


def sobol_indices(model: RandomModel) -> xr.Dataset:
    """Return the first-order and total indices and their intervals, along `output` and `input`."""
    d = len(model.names)
    n = min(max(2 ** ((model.size // (d + 2)).bit_length() - 1), _LEAST_ROWS), _MOST_ROWS)
    A, B = np.hsplit(stats.qmc.Sobol(2 * d, rng=0).random(n), 2)
    matrices = np.array([A, B, *(np.where(axis, B, A) for axis in np.eye(d, dtype=bool))])
    values = np.stack([model.predict(matrix) for matrix in matrices], axis=1)
    few = n // THINNING
    draws = model.draws(matrices[:, :few].reshape(-1, d)).reshape(len(values), -1, d + 2, few)
    found = np.zeros((3, 2, len(values), d))
    for output in np.flatnonzero(~model.is_constant):
        own = values[output]
        shifts = _saltelli(draws[output]) - _saltelli(own[None, :, :few])
        # The posterior's mean index errs less than the index of its mean, which is too smooth.
        first, total = _saltelli(own[None])[0] + shifts.mean(axis=0)
        value, shifts = np.array([np.minimum(first, total), total]), shifts - shifts.mean(axis=0)
        of_blocks = _saltelli(np.array(np.hsplit(own, BLOCKS)))
        found[:, :, output] = np.clip([value, *interval(value, of_blocks, shifts, _CAUTION)], 0, 1)
    coordinates = {"output": model.outputs, "input": model.names, "bound": ["low", "high"]}
    data = xr.Dataset(coords=coordinates, attrs={"intervals": model.caveat})
    for order, name in enumerate(("first_order", "total_order")):
        value, *ends = found[:, order]
        data[name] = ("output", "input"), value
        data[f"{name}_interval"] = ("output", "input", "bound"), np.stack(ends, axis=-1)
    return data


def _saltelli(values: Floats) -> Floats:
    """Return both indices (s, 2, d) of s functions, from their values (s, d + 2, n)."""
    # SciPy fails on one function of one input, so the first is given twice.
    A, B, *AB = np.concatenate([values[:1], values]).swapaxes(0, 1) / (np.ptp(values) or 1)
    found = stats.sobol_indices(func={"f_A": A, "f_B": B, "f_AB": np.array(AB)}, n=A.shape[1])
    return np.reshape([found.first_order, found.total_order], (2, len(A), -1)).swapaxes(0, 1)[1:]
