"""A model as a netCDF dataset: its arrays are the variables, and the rest is JSON in an attribute."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr


def as_dataset(kind: str, state: Mapping[str, Any]) -> xr.Dataset:
    arrays: dict[str, Any] = {}

    def outline(item: Any, name: str) -> Any:
        if isinstance(item, Mapping):
            return {key: outline(part, f"{name}_{key}".lstrip("_")) for key, part in item.items()}
        if isinstance(item, list | tuple | range):
            return [outline(part, f"{name}_{i}") for i, part in enumerate(item)]
        if isinstance(item, np.random.Generator | np.random.RandomState):
            return None  # a seed that has been used
        if not hasattr(item, "__array__"):
            return item
        array = np.asarray(item)
        if array.dtype.kind not in "fi" or not array.ndim:
            return array.tolist()
        if not array.size:  # netCDF takes a dimension of length 0 for an unlimited one
            return {"@empty": array.shape, "type": array.dtype.name}
        arrays[name] = [f"{name}_axis{axis}" for axis in range(array.ndim)], array
        return {"@variable": name}

    return xr.Dataset(attrs={"model": kind, "state": json.dumps(outline(state, ""))}).assign(arrays)


def model_from_stored(stored: xr.Dataset, models: Mapping[str, Any]) -> Any:
    def filled(item: dict[str, Any]) -> Any:
        if isinstance(item.get("@empty"), list):
            return np.empty(item["@empty"], item["type"])
        is_array = set(item) == {"@variable"}
        return np.array(stored[item["@variable"]].values, order="C") if is_array else item

    state = json.loads(stored.attrs["state"], object_hook=filled)
    return models[stored.attrs["model"]]._from_state(state)
