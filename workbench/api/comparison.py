"""`compare`, and the `Comparison` that it returns."""

import math
import os
import time
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from workbench.compare import ranks
from workbench.compare.coco import export_coco
from workbench.compare.entrants import read_methods, read_problems
from workbench.compare.experiment import Budget, sweep_trials
from workbench.compare.grid import Grid
from workbench.compare.profiles import expected_running_times, lowest_values
from workbench.compare.provenance import provenance
from workbench.compare.trials import as_problem, faults_of
from workbench.compare.user_code import unwrapped
from workbench.files.atomic import write_text
from workbench.files.netcdf import COMPARISON, write_dataset
from workbench.files.shipped import with_meanings
from workbench.problems.coco import BbobFunction
from workbench.support.arguments import require_between, require_count, unknown_name


class Comparison:
    """What `compare` returns. `data["best"]` is by problem, optimizer, trial and evaluation."""

    def __init__(self, data: xr.Dataset) -> None:
        self.data = data

    def table(
        self, baseline: str | None = None, *, by_problem: bool = False, at: int | None = None
    ) -> pd.DataFrame:
        """Return the ranks at the end or `at` so many evaluations, and differences from a `baseline`.

        The baseline is by default the first method. A negative difference is better, and it is more
        than chance if `p` is at most 0.05. That and the 95% interval, from `low` to `high`, are
        corrected for the number of comparisons. The interval is infinite if the trials are too few.
        The rows are the methods, best first, and differences are of ranks. With `by_problem` there
        is a row for each problem and method, with its `gap` to the minimum, and they are of values.
        """
        data, labels = self.data, self.data.optimizer.values.tolist()
        if baseline is not None and baseline not in labels:
            raise ValueError(unknown_name("method", baseline, labels))
        if at is not None:
            require_between("at", at := require_count("at", at), 1, int(data.budget.max()))
            data = data.assign_coords(minimum=lowest_values(data)).isel(evaluation=slice(at))
        make = ranks.problem_table if by_problem else ranks.overall_table
        return make(data, baseline or labels[0])

    def ert(self, precision: float = 1e-8) -> pd.DataFrame:
        """Return COCO's expected running time to within `precision` of the minimum, in evaluations.

        There is a row for each function and dimension, over its instances and trials, and a column
        for each method. It is infinite where no run gets there.
        """
        return expected_running_times(
            self.data, require_between("precision", precision, 0, math.inf)
        )

    def plot(self) -> Any:
        """Draw the median gap to the minimum against evaluations, with quartiles, for each problem."""
        from workbench.views.comparison_plots import drawn, gap_lines

        return drawn("Problem", gap_lines(self.data), self.data)

    def profile(self, kind: str | None = None, tolerance: float | None = None) -> Any:
        """Draw the share of runs that are solved, after Moré and Wild (2009) or COCO.

        The `kind` "data" has it against evaluations ÷ (d + 1), and "performance" against
        the ratio to the quickest method's evaluations. A run is solved when no more than `tolerance`
        is left of the gap between a typical first value and the lowest known. By default a list
        offers both kinds, at 0.1, 0.001 and 0.00001. The kind "ecdf" is COCO's runtime distribution
        over 51 targets, from 100 down to 1e-8 above the minimum.
        """
        from workbench.views.comparison_plots import drawn, profile_lines

        return drawn("Profile", profile_lines(self.data, kind, tolerance), self.data)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to `path` as netCDF, for `load`."""
        write_dataset(self.data, Path(path).expanduser(), COMPARISON)

    def export(self, folder: str | os.PathLike[str]) -> None:
        """Write runs on BBOB in COCO's format, to a folder for each method within `folder`."""
        export_coco(self.data, Path(folder).expanduser())

    def report(self, path: str | os.PathLike[str]) -> None:
        """Write the tables, curves and profiles to `path`, as one HTML file that needs no network."""
        from workbench.views.pages.comparison_page import render_comparison

        if (suffix := Path(path).suffix.lower()) not in ("", ".html", ".htm", ".xhtml"):
            raise ValueError(f"A report is HTML, not {suffix}. For a figure, use save_figure.")
        write_text(Path(path).expanduser(), render_comparison(self.data, faults_of(self.data)))

    def __repr__(self) -> str:
        table = self.table().to_string(
            float_format="{:.2f}".format, formatters={"p": "{:.2g}".format}
        )
        key = (
            f"Rank 1 is best. A difference is from that of {self.data.optimizer.values[0]}, with its "
            "95% interval and p, corrected for all pairs. Better and worse count problems."
        )
        opening = ranks.verdict(self.data), ranks.describe(self.data)
        return "\n".join([*opening, table, key, *faults_of(self.data)])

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
    values that it found. It gets a warning and a `status` in `data`, as does one that kills its worker.

    Parameters
    ----------
    methods
        A list, or a dict by label. A method is a name that `minimize` takes, a (name, options) pair,
        a function `search(fun, bounds, max_evals, seed)`, or "file.py:name" of such a function. Other
        packages' are "bads", "bobyqa", "cobyqa", "dycors", "lq_cma", "slsqp", "slsqp_unscaled",
        "tpe" and "random". Most need the `peers` extra.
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
    functions = [as_problem(unwrapped(case)).fun for case in cases.values()]
    if any(of_bbob := [each if isinstance(each, BbobFunction) else None for each in functions]):
        for name in ("function", "instance"):  # 0 for other problems
            data.coords[name] = "problem", [getattr(each, name, 0) for each in of_bbob]
    data = with_meanings(data.assign_coords(seed=seed), "compare")
    seconds = {"wall_seconds": time.perf_counter() - started, "core_seconds": grid.core_seconds}
    return Comparison(data.assign_attrs(seed=seed, **provenance(), **seconds))
