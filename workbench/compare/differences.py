"""What differs between two datasets of runs."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from workbench.support.arguments import name_rows

_WITHIN_A_RUN = ("evaluation", "stage")
_TIMES = ("seconds", "own_ms", "origin")  # the ends of names whose values say nothing of a result


def parameters_of(data: xr.Dataset) -> dict[str, Any]:
    """Return all that was asked for, by name. `only` decides which runs are new, and no number."""
    named = ("paper", "scale", "seed", "extra_methods", "extra_problems", "extra_parameters")
    asked = {name: data.attrs[name] for name in (*named, "extra_flags") if name in data.attrs}
    sizes = json.loads(data.attrs.get("parameters", "{}"))
    return asked | {name: value for name, value in sizes.items() if name != "only"}


def differences(first: xr.Dataset, second: xr.Dataset) -> Iterator[str]:
    """Yield a line for each parameter, axis, variable and verdict that differs."""
    ours, theirs = parameters_of(first), parameters_of(second)
    for name in ours | theirs:
        if ours.get(name) != theirs.get(name):
            yield f"Parameter {name}: {ours.get(name)} against {theirs.get(name)}"
    first, second = _labelled(first), _labelled(second)
    for one, other, which in ((first, second, "first"), (second, first, "second")):
        if alone := [name for name in one.data_vars if name not in other]:
            yield f"Only in the {which}: {name_rows(alone, 'variable')}"
        for axis in (axis for axis in one.indexes if axis in other.indexes):
            if len(labels := one.indexes[axis].difference(other.indexes[axis], sort=False)):
                yield f"Only in the {which}: {name_rows(labels, str(axis))}"
    first, second = xr.align(first, second)
    for name in map(str, first.data_vars):
        if name in second and not name.startswith("claim_") and not name.endswith(_TIMES):
            differs = runs_that_differ(first[name], second[name], _WITHIN_A_RUN, gaps_count=True)
            yield from differing_runs(differs)
    if "claim" in first and "claim" in second:
        verdicts = first.claim.values, first.claim_verdict.values, second.claim_verdict.values
        for claim, one, other in zip(*verdicts, strict=True):
            if one != other:
                yield f"Verdict on {claim}: {one} against {other}"


def runs_that_differ(
    ours: xr.DataArray, theirs: xr.DataArray, within: tuple[str, ...], gaps_count: bool = False
) -> xr.DataArray:
    """Return which runs disagree in six digits. `within` has the dimensions of one run.

    With `gaps_count`, a value that only one of them has is a difference too.
    """
    ours, theirs = (each.reset_coords(drop=True) for each in xr.align(ours, theirs))
    if ours.dtype.kind in "OU":
        differs = ours != theirs
    else:
        close = {"rtol": 1e-6, "atol": 1e-12, "equal_nan": True}
        differs = ~xr.apply_ufunc(np.isclose, ours, theirs, kwargs=close)
        differs &= gaps_count | (ours.notnull() & theirs.notnull())
    return differs.any(set(within) & set(differs.dims)).rename(ours.name)


def differing_runs(differs: xr.DataArray) -> Iterator[str]:
    """Yield a line that names the runs that `runs_that_differ` has found, if there are any."""
    if differs.any():
        flags = (differs if differs.ndim else differs.expand_dims("run")).to_series()
        runs = name_rows(flags.index[flags].tolist(), "run")
        yield f"{differs.name}({', '.join(flags.index.names)}) differs in {runs}"


def _labelled(data: xr.Dataset) -> xr.Dataset:
    """Label every axis, and the peer comparison's cases by what they are and not by their place."""
    if "suite" in data.coords:
        facts = [data[name].values for name in ("suite", "problem", "instance", "trial")]
        data = data.assign_coords(case=list(map("{}/{}@{}#{}".format, *facts)))
    return data.assign_coords({dim: data[dim].values for dim in data.dims})
