"""Compute part of a tracked dataset again, with a record of what made that part."""

import json
from collections.abc import Mapping

import numpy as np
import xarray as xr

from workbench.files import shipped
from workbench.files.netcdf import REPRODUCTION, read_dataset


def read(name: str, seed: int) -> xr.Dataset:
    stored = read_dataset(shipped.ROOT / "data" / "standard" / f"{name}.nc", REPRODUCTION)
    if seed != (stored := bare(stored)).seed:
        raise ValueError(f"The tracked runs have seed {stored.seed}, so `only` needs that seed.")
    return stored


def bare(results: xr.Dataset) -> xr.Dataset:
    """Drop the parameters' coordinates, which would clash where two runs' arrays meet."""
    return results.drop_vars([name for name, array in results.coords.items() if not array.ndim])


def renewed(
    results: xr.Dataset, runs: xr.DataArray, title: str, made: Mapping[str, str]
) -> xr.Dataset:
    """Put `runs` into their variable, at their labels. A NaN among them replaces a number too."""
    old = results[runs.name]
    is_new = xr.ones_like(runs, bool).reindex_like(old, fill_value=False)
    values = (each.transpose(*old.dims) for each in (is_new, runs.reindex_like(old), old))
    return noted(results.assign({runs.name: old.copy(data=np.where(*values))}), title, made)


def noted(results: xr.Dataset, title: str, made: Mapping[str, str]) -> xr.Dataset:
    """Note in the attribute `later` which runs were made after the others, and how."""
    others = [it for it in json.loads(results.attrs.get("later", "[]")) if it["runs"] != title]
    return results.assign_attrs(later=json.dumps([*others, {**made, "runs": title}]))
