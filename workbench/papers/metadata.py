"""What a paper's dataset says of itself: its variables' meanings, its parameters and its command."""

import json
import shlex

import numpy as np
import xarray as xr

from workbench.files.shipped import with_meanings
from workbench.papers.catalogue import find_paper


def described(results: xr.Dataset) -> xr.Dataset:
    """Give each variable its `long_name` and `units`, and make the scalar parameters coordinates."""
    if results.attrs.get("format_version") == 1:  # its variables are not those of the table
        return results
    asked = {"seed": results.attrs["seed"], **json.loads(results.parameters)}
    scalars = {name: value for name, value in asked.items() if np.isscalar(value)}
    return with_meanings(results.assign_coords(scalars), results.paper)


def command(results: xr.Dataset) -> str:
    """Return the shell command that computes these results again."""
    usual = json.loads(json.dumps(vars(find_paper(results.paper).plans[results.scale])))
    sizes = json.loads(results.attrs.get("extra_parameters", results.parameters))
    words = ["workbench", "reproduce", results.paper, "--scale", results.scale]
    for name, default in ({"seed": 0} | usual).items():
        if (value := sizes.get(name, results.attrs.get(name, default))) != default:
            words += ["-p", name, ",".join(value) if isinstance(value, list) else str(value)]
    return shlex.join(words + json.loads(results.attrs.get("extra_flags", "[]")))
