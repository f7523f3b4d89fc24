"""`compare`, and the `Comparison` that it returns."""

import os
import time
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from workbench.compare import ranks
from workbench.compare.entrants import read_methods, read_problems
from workbench.compare.experiment import Budget, sweep_trials
from workbench.compare.grid import Grid
from workbench.compare.provenance import provenance
from workbench.compare.trials import faults_of
from workbench.files.atomic import write_text
from workbench.files.netcdf import COMPARISON, write_dataset
from workbench.support.arguments import require_count, unknown_name


class Comparison:
    """What `compare` returns. `data["best"]` is by problem, optimizer, trial and evaluation."""

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data

    def table(self, baseline: str | None = None, *, by_problem: bool = False) -> pd.DataFrame:
        """Ranks at the end of the budget, and paired differences from the `baseline`.

        The baseline is by default the first method. A negative difference is better, and it is
        more than chance if its 95% interval, from `low` to `high`, excludes zero. The rows are the
        methods, best first, and differences are of ranks. With `by_problem` there is a row for each
        problem and method, and differences are of values.
        """
        labels = self.data.optimizer.values.tolist()
        if baseline is not None and baseline not in labels:
            raise ValueError(unknown_name("method", baseline, labels))
        make = ranks.problem_table if by_problem else ranks.overall_table
        return make(self.data, baseline or labels[0])

    def plot(self) -> Any:
        """The mean best value against evaluations, with 95% bands, for each problem."""
        from workbench.views.comparison_plots import comparison_curves
        from workbench.views.elements import selector
        from workbench.views.theme import ensure_theme

        ensure_theme()
        return selector("Problem", comparison_curves(self.data))

    def profile(self, kind: str | None = None, tolerance: float | None = None) -> Any:
        """The share of runs that are solved, after Moré and Wild (2009).

        The `kind` "data" has it against evaluations ÷ (d + 1), and "performance" against
        the ratio to the quickest method's evaluations. A run is solved when no more than `tolerance`
        is left of the gap between a typical first value and the lowest known. By default a list
        offers both kinds, at 0.1, 0.001 and 0.00001.
        """
        from workbench.views.comparison_plots import profile_plots
        from workbench.views.elements import selector
        from workbench.views.theme import ensure_theme

        ensure_theme()
        return selector("Profile", profile_plots(self.data, kind, tolerance))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to `path` as netCDF, for `load`."""
        write_dataset(self.data, Path(path).expanduser(), COMPARISON)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, curves and profiles to `path`, as one HTML file that needs no network."""
        from workbench.views.pages.comparison_page import render_comparison

        write_text(Path(path).expanduser(), render_comparison(self.data, faults_of(self.data)))

    def __repr__(self) -> str:
        table = self.table().to_string(float_format="{:.2f}".format)
        first = self.data.optimizer.values[0]
        key = (
            f"Rank 1 is best. A difference is from that of {first}, with its 95% interval. "
            "Better and worse count problems."
        )
        return "\n".join([ranks.describe(self.data), table, key, *faults_of(self.data)])

    def _repr_html_(self) -> str:
        from workbench.views.comparison_plots import summary
        from workbench.views.html import styled

        return str(styled(summary(self.data, faults_of(self.data))).data)


def compare(
    methods: Any,
    problems: Any,
    *,
    max_evals: Budget = 100,
    trials: int = 10,
    seed: int = 0,
    workers: Any = 1,
    cache: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Comparison:
    """Run every method on every problem, and compare the best values that they find.

    A run that raises, stops early, leaves the bounds or ignores the end of its budget keeps the
    values that it found. It gets a warning, and a `status` in the result's `data`.

    Parameters
    ----------
    methods
        A list, or a dict by label. A method is a name that `minimize` takes, a (name, options) pair,
        a function `search(fun, bounds, max_evals, seed)`, or "file.py:name" of such a function.
    problems
        A list, or a dict by label, of names, `problems.Problem`s and suites. The suites are each
        paper's, such as "regis2007", and "BBOB", "classic", "ordinary" and "constrained".
        With `n_objectives`, a run's value is the share that it misses of all runs' hypervolume.
    max_evals
        The budget of a run, or a function from a problem's dimension to it.
    trials
        Runs of each method on each problem. In a trial all methods have one seed.
    seed
        With the problem and the trial, it decides that seed.
    workers
        How many processes run at once (-1 for all cores), or a Dask client. The numbers are the same.
    cache
        A folder for finished runs. A later call computes only the runs that are new or changed.
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.

    Examples
    --------
    >>> import workbench as wb
    >>> comparison = wb.compare(["local_msrbf", "annealing"], ["branin"], max_evals=40, trials=5)
    >>> comparison.table().index[0]
    'local_msrbf'
    """
    entrants, cases = read_methods(methods), read_problems(problems)
    if not entrants or not cases:
        raise ValueError("compare needs at least one method and one problem.")
    trials, seed = require_count("trials", trials), require_count("seed", seed, least=0)
    grid, started = Grid.of(cache, workers, progress=progress), time.perf_counter()
    data = sweep_trials(grid, entrants, cases, max_evals, trials, seed, "compare")
    seconds = {"wall_seconds": time.perf_counter() - started, "core_seconds": grid.core_seconds}
    return Comparison(data.assign_attrs(seed=seed, **provenance(), **seconds))
