"""Take runs from the tracked dataset, with a record of what made them."""

import json
import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr

from workbench.papers import tracked

LABELS = ("suite", "problem", "instance", "trial", "budget")
_PROVENANCE = ("created", "commit", "versions", "machine")


def keep(blank: xr.Dataset, runs: Sequence[tuple[int, str]], seed: int) -> xr.Dataset:
    """Return `blank` with these runs filled in, each a case's index and an optimizer.

    The attribute `earlier` lists the computations that they came from, and `origin` has each run's
    place in that list. It is NaN for the runs that the dataset's own attributes describe.
    """
    stored = tracked.read("comparison", seed)
    earlier = json.loads(stored.attrs.get("earlier", "[]"))
    earlier.append({name: stored.attrs[name] for name in _PROVENANCE})
    origins = stored.get("origin", stored.own_ms * np.nan).fillna(len(earlier) - 1).values
    rows = {labels: row for row, labels in enumerate(case_labels(stored))}
    columns = {name: column for column, name in enumerate(stored.optimizer.values)}

    results = blank.assign(origin=blank.own_ms.drop_attrs()).copy(deep=True)
    labels, names, missing = case_labels(blank), blank.optimizer.values.tolist(), set()
    sources: dict[int, dict[str, list[str]]] = {}  # the optimizers of each suite, by their origin
    for case, optimizer in runs:
        row, column, suite = rows.get(labels[case]), columns.get(optimizer), labels[case][0]
        if row is None or column is None or np.isnan(stored.own_ms.values[row, column]):
            missing.add(f"{optimizer} on {suite}")
            continue
        place, origin = (case, names.index(optimizer)), int(origins[row, column])
        for name in ("best", "own_ms"):
            results[name].values[place] = stored[name].values[row, column]
        for name in ("minimum", "start"):
            results[name].values[case] = stored[name].values[row]
        entrants = sources.setdefault(origin, {}).setdefault(suite, [])
        entrants += [optimizer] * (optimizer not in entrants)
        results.origin.values[place] = list(sources).index(origin)
    if missing:
        lacking = ", ".join(sorted(missing))
        warnings.warn(f"The tracked dataset lacks runs of {lacking}.", stacklevel=2)
    used = [earlier[origin] | {"runs": suites} for origin, suites in sources.items()]
    return results.assign_attrs(earlier=json.dumps(used))


def case_labels(results: xr.Dataset) -> list[tuple[str, ...]]:
    return list(zip(*(results[name].values.tolist() for name in LABELS), strict=True))
