"""Score the runs on problems of several objectives by their hypervolume."""

import moocore
import numpy as np
import xarray as xr

from workbench.core.jit import Floats
from workbench.study.front import reference_point, running_hypervolume


def with_hypervolumes(data: xr.Dataset) -> xr.Dataset:
    """Add the hypervolume of each run's feasible `vectors`. Ranks need a `best` that is to be low.

    So on those problems it becomes the share of the hypervolume of all runs together that is missed.
    """
    best, minimum = data.best.values.copy(), data.minimum.values.copy()
    volumes = np.full(best.shape, np.nan)
    references = np.full((len(best), data.sizes["objective"]), np.nan)
    for problem in np.flatnonzero(data.n_objectives.values > 1):
        count, budget = int(data.n_objectives[problem]), int(data.budget[problem])
        runs = data.vectors.values[problem, :, :, :budget, :count]
        references[problem, :count], whole, so_far = _hypervolumes(runs)
        volumes[problem, :, :, :budget] = so_far
        volumes[problem][data.status.values[problem] == ""] = np.nan  # not run
        best[problem], minimum[problem] = np.maximum(1 - volumes[problem] / whole, 0), 0.0
    return data.assign(
        best=data.best.copy(data=best),
        hypervolume=(data.best.dims, volumes),
        reference=(("problem", "objective"), references),
    ).assign_coords(minimum=("problem", minimum))


def _hypervolumes(runs: Floats) -> tuple[Floats, float, Floats]:
    """Return the reference point, the volume of all runs together, and each run's as it grows."""
    feasible = ~np.any(np.isnan(runs), axis=-1)
    reference = reference_point(runs[feasible], np.full(runs.shape[-1], np.inf))
    volumes = np.zeros(feasible.shape)
    if not feasible.any():
        return reference, 1.0, volumes
    for run in np.ndindex(runs.shape[:2]):
        volumes[run] = running_hypervolume(runs[run], feasible[run], reference)
    return reference, moocore.hypervolume(runs[feasible], ref=reference), volumes
