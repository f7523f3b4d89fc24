"""Compute, extend, store and find a paper's dataset."""

import contextlib
import hashlib
import json
import sys
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from workbench.compare.differences import parameters_of
from workbench.compare.grid import Grid
from workbench.compare.provenance import provenance
from workbench.files import shipped
from workbench.files.netcdf import REPRODUCTION, open_netcdf, read_dataset, write_dataset
from workbench.papers import tracked
from workbench.papers.catalogue import find_paper
from workbench.papers.claims import claims_dataset
from workbench.papers.extras import Extras
from workbench.papers.injected import refuse_misspelt
from workbench.papers.metadata import described
from workbench.papers.paper import Paper
from workbench.support.arguments import require_count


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
    """The results and the verdicts on the claims: computed, or read from the file `stored`."""
    refuse_misspelt()
    if stored:
        return load(Path(stored).expanduser(), name)
    paper = find_paper(name)
    plan = paper.plan(scale, changes)
    seed, grid = require_count("seed", seed, least=0), Grid.of(cache, workers, scheduler)
    if scale == "paper":
        hours = paper.core_seconds(plan) / 3600
        here = f", or {hours / grid.processes:.2g} hours on {grid.processes} cores"
        print(
            f"Estimate, before the cache: {hours:.3g} core-hours{here * (grid.scheduler is None)}.",
            file=sys.stderr,
        )
    made, started = provenance(paper.libraries), time.perf_counter()
    if paper.auto_runs and changes.get("only") is not None:
        kept = tracked.read(name, seed)
        return tracked.renewed(kept, paper.auto_runs(plan, seed, grid), "auto", made)
    results = paper.compute(plan, seed, grid)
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


def read_extras(paper: Paper[Any], methods: Any, problems: Any) -> Extras:
    extras = Extras.read(methods, problems)
    if any(extras) and paper.extend is None:
        raise ValueError(f"{paper.name} takes no additions. Use workbench.compare on its suites.")
    if extras.models and not paper.takes_models:
        raise ValueError(
            f"{next(iter(extras.models))!r} is a model, and {paper.name} compares only optimizers. To "
            'optimize with it, give ("local_msrbf", {"surrogate": model}).'
        )
    return extras


def extended(
    results: xr.Dataset, extras: Extras, grid: Grid, changes: Mapping[str, Any]
) -> xr.Dataset:
    """With the user's additions, run as the results were but for the `changes`. Verdicts stay."""
    paper = find_paper(results.paper)
    assert paper.extend is not None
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
    whole = paper.extend(results, plan, int(results.seed), grid, extras)
    return whole.assign_attrs(results.attrs | extras.attributes(plan))


def is_extended(results: xr.Dataset) -> bool:
    return "extra_methods" in results.attrs


def format_version(results: xr.Dataset) -> int:
    return int(results.attrs.get("format_version", REPRODUCTION.version))


def file_stem(name: str, has_additions: bool) -> str:
    """Results with a user's additions never take the place of a paper's own."""
    return name + "-extended" * has_additions


def dataset_path(out: str | Path, scale: str, name: str) -> Path:
    return Path(out) / "data" / scale / f"{name}.nc"


def find_dataset(out: Path | None, scale: str, name: str) -> Path | None:
    """Under `out`, or else the one that ships with the package."""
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
    """Results of an earlier format stay in it."""
    write_dataset(described(results), path, REPRODUCTION._replace(version=format_version(results)))


def load(path: Path, name: str) -> xr.Dataset:
    results = read_dataset(path, REPRODUCTION)
    if results.paper != name:
        raise ValueError(f"{path} holds the results of {results.paper}, not of {name}.")
    return tracked.bare(results)


def shipped_results(name: str) -> xr.Dataset | None:
    """The standard-scale dataset that comes with the package."""
    path = find_dataset(None, "standard", name)
    return load(path, name) if path else None


def tracked_beside(results: xr.Dataset) -> xr.Dataset | None:
    """A quick run is too small to judge a paper, so its pages give the tracked verdicts."""
    full = shipped_results(results.paper) if results.scale == "quick" else None
    comparable = full is not None and format_version(full) == format_version(results)
    return full if comparable else None
