"""Compute, extend, describe, store and find a paper's dataset."""

import contextlib
import hashlib
import json
import re
import shlex
import sys
import time
from collections.abc import Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from workbench.compare.differences import parameters_of
from workbench.compare.grid import Grid
from workbench.compare.provenance import provenance
from workbench.files import shipped
from workbench.files.netcdf import REPRODUCTION, open_netcdf, read_dataset, write_dataset
from workbench.files.shipped import with_meanings
from workbench.papers import tracked
from workbench.papers.catalogue import find_paper
from workbench.papers.claims import claims_dataset
from workbench.papers.extras import Extras
from workbench.papers.paper import Paper
from workbench.support.arguments import require_count, unknown_name

_ASSIGNED = re.compile(r"^(\w+) =", re.MULTILINE)


def reproduce(
    name: str,
    scale: str = "quick",
    *,
    seed: int = 0,
    cache: str | Path | None = ".cache",
    workers: Any = None,
    scheduler: str | None = None,
    stored: str | Path | None = None,
    **changes: Any,
) -> xr.Dataset:
    """Return the results and the verdicts on the claims: computed, or read from the file `stored`."""
    _refuse_misspelt()
    if stored:
        return load(Path(stored).expanduser(), name)
    paper = find_paper(name)
    plan = paper.plan(scale, changes)
    seed, grid = require_count("seed", seed, least=0), Grid.of(cache, workers, scheduler)
    if scale == "paper":
        hours = paper.runs.core_seconds(plan) / 3600
        here = f", or {hours / grid.processes:.2g} hours on {grid.processes} cores"
        print(
            f"Estimate, before the cache: {hours:.3g} core-hours{here * (grid.scheduler is None)}.",
            file=sys.stderr,
        )
    made, started = provenance(paper.libraries), time.perf_counter()
    if paper.judge and changes.get("only") is not None:
        kept = tracked.read(name, seed)
        return tracked.renewed(kept, paper.runs.auto_runs(plan, seed, grid), "auto", made)
    results = paper.runs.compute(plan, seed, grid)
    if paper.judge:
        results = results.merge(claims_dataset(name, paper.judge(results)), compat="equals")
    return results.assign_attrs(
        paper=name,
        scale=scale,
        seed=seed,
        parameters=json.dumps(vars(plan)),
        **made,
        wall_seconds=round(time.perf_counter() - started, 1),
        core_seconds=round(grid.core_seconds, 1),
    )


def read_extras(paper: Paper, methods: Any, problems: Any) -> Extras:
    extras = Extras.read(methods, problems)

    if extras.models and not paper.takes_models:
        raise ValueError(
            f"{next(iter(extras.models))!r} is a model, and {paper.name} compares only optimizers. To "
            'optimize with it, give ("local_msrbf", {"surrogate": model}).'
        )
    return extras


def extended(
    results: xr.Dataset, extras: Extras, grid: Grid, changes: Mapping[str, Any]
) -> xr.Dataset:
    """Add the user's runs, made as the results were but for the `changes`. Verdicts stay."""
    paper = find_paper(results.paper)
    if is_extended(results):
        raise ValueError("These results have additions already. Add to the paper's own results.")
    if format_version(results) < paper.extends_since:
        raise ValueError(
            "These results are from an earlier release, whose experiments differ. Add to the tracked "
            "ones, with stored=True."
        )
    given = {name: value for name, value in changes.items() if value is not None}
    sizes = {name: it for name, it in json.loads(results.parameters).items() if name != "only"}
    plan = paper.plan(results.scale, sizes | given)
    whole = paper.runs.extend(results, plan, int(results.seed), grid, extras)
    return whole.assign_attrs(results.attrs | extras.attributes(plan))


def is_extended(results: xr.Dataset) -> bool:
    return "extra_methods" in results.attrs


def format_version(results: xr.Dataset) -> int:
    return int(results.attrs.get("format_version", REPRODUCTION.version))


def file_stem(name: str, has_additions: bool) -> str:
    """Return a dataset's name. One with a user's additions never takes the place of a paper's own."""
    return name + "-extended" * has_additions


def dataset_path(out: str | Path, scale: str, name: str) -> Path:
    return Path(out) / "data" / scale / f"{name}.nc"


def find_dataset(out: Path | None, scale: str, name: str) -> Path | None:
    """Return the path of a dataset under `out`, or else of the one that ships with the package."""
    places = [out, shipped.ROOT] if scale == "standard" else [out]
    paths = (dataset_path(place, scale, name) for place in places if place)
    return next((path for path in paths if path.is_file()), None)


def save(results: xr.Dataset, out: str | Path) -> None:
    write(results, dataset_path(out, results.scale, free_stem(results, out)))


def free_stem(results: xr.Dataset, out: str | Path) -> str:
    """Return the usual stem, or with a digest of the parameters if a file with others has it."""
    stem, asked = file_stem(results.paper, is_extended(results)), parameters_of(results)
    if not (path := dataset_path(out, results.scale, stem)).exists():
        return stem
    with contextlib.suppress(ValueError), open_netcdf(path) as earlier:
        if parameters_of(earlier) == asked:
            return stem
    stem += "-" + hashlib.sha256(json.dumps(asked, default=int).encode()).hexdigest()[:8]
    print(f"{path} is kept, as its parameters differ. This run is {stem}.nc.", file=sys.stderr)
    return stem


def write(results: xr.Dataset, path: Path) -> None:
    """Write the results with their meanings. Those of an earlier format stay in it."""
    write_dataset(described(results), path, REPRODUCTION._replace(version=format_version(results)))


def load(path: Path, name: str) -> xr.Dataset:
    results = read_dataset(path, REPRODUCTION)
    if results.paper != name:
        raise ValueError(f"{path} holds the results of {results.paper}, not of {name}.")
    return tracked.bare(results)


def shipped_results(name: str) -> xr.Dataset | None:
    """Return the standard-scale dataset that comes with the package."""
    path = find_dataset(None, "standard", name)
    return load(path, name) if path else None


def tracked_beside(results: xr.Dataset) -> xr.Dataset | None:
    """Return the tracked results for a quick run, which is too small to judge a paper itself."""
    full = shipped_results(results.paper) if results.scale == "quick" else None
    comparable = full is not None and format_version(full) == format_version(results)
    return full if comparable else None


def described(results: xr.Dataset) -> xr.Dataset:
    """Give each variable its `long_name` and `units`, and make the scalar parameters coordinates."""
    if format_version(results) == 1:  # its variables are not those of the table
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


def _refuse_misspelt() -> None:
    """Refuse a parameter that papermill has put into a notebook, and that no cell will read.

    papermill only warns. Its cell has run by now, straight after the one that has the defaults.
    """
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    for defaults, cell in pairwise(shell.user_ns.get("In", []) if shell else []):
        declared = _ASSIGNED.findall(defaults)
        if cell.startswith("# Parameters\n") and {"scale", "stored"} <= set(declared):
            for name in _ASSIGNED.findall(cell):
                if name not in declared:
                    raise ValueError(unknown_name("parameter", name, declared, "this notebook"))
