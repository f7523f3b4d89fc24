"""`reproduce`, and what it returns."""

import os
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr
from markupsafe import Markup

from workbench.compare.differences import differing_runs, runs_that_differ
from workbench.compare.grid import Grid
from workbench.papers import results
from workbench.papers.catalogue import find_paper
from workbench.papers.tracked import bare
from workbench.support.arguments import unknown_name


def reproduce(
    name: str,
    scale: str = "quick",
    *,
    extra_methods: Any = None,
    extra_problems: Any = None,
    stored: bool | str | os.PathLike[str] | None = None,
    seed: int = 0,
    workers: Any = None,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = ".cache",
    out: str | os.PathLike[str] | None = None,
    **changes: Any,
) -> "Reproduction":
    """Run a paper's experiments and judge its claims, with your own methods and problems beside them.

    Parameters
    ----------
    name
        "regis2007", "ji2013", "colaco2008", "ho2006" or "tsoulos2022"; or "comparison", for the
        default method against other packages.
    scale
        "quick", "standard" or "paper".
    extra_methods, extra_problems
        As `compare` takes its methods and problems. Where the paper compares models, a method may be
        any estimator with `fit` and `predict`. They join the figures and tables, and no verdict.
    stored
        True for the tracked standard-scale results, or the path of a dataset. Then only the additions
        are computed, with the stored seed, and the other keywords size those alone.
    seed
        With a run's problem, method and trial, it decides the run's own seed.
    workers, scheduler
        Local processes (by default all cores) or a Dask client; or the address of a Dask scheduler.
    cache
        A folder for finished runs, or None.
    out
        If something is computed, the dataset is written to <out>/data/<scale>/. One with other
        parameters stays, and the new file's name then ends in a digest of its own.
    **changes
        The paper's own parameters, such as `trials`. Its notebook lists them. At the standard scale,
        `only="auto"` computes that method's runs, and takes all others from the tracked dataset.

    Examples
    --------
    >>> import workbench as wb
    >>> paper = wb.reproduce("tsoulos2022", stored=True)
    >>> paper.data.scale, "Table 2" in paper.figures
    ('standard', True)
    """
    paper = find_paper(name)
    extras = results.read_extras(paper, extra_methods, extra_problems)
    # A command names its dataset by a path, so a report's own example draws no bar on its terminal.
    grid = Grid.of(cache, workers, scheduler, progress=None if stored is True else True)
    if stored:
        paper.plan("standard", changes)
        given = ", ".join(key for key, value in changes.items() if value is not None)
        if given and not any(extras):
            raise ValueError(f"Stored results cannot change. Leave out stored, or {given}.")
    source: Any = results.find_dataset(None, "standard", name) if stored is True else stored
    where = {"cache": grid.cache, "workers": workers, "scheduler": scheduler}
    data = results.reproduce(name, scale, seed=seed, stored=source, **where, **changes)
    if any(extras):
        data = results.extended(data, extras, grid, changes)
    if out is not None and (any(extras) or not stored):
        results.save(data, Path(out).expanduser())
    return Reproduction(data)


class Reproduction:
    """What `reproduce` returns. `data` is the xarray dataset, with the verdicts along `claim`."""

    def __init__(self, data: xr.Dataset) -> None:
        self.data, self._paper = results.described(data), find_paper(data.paper)

    @property
    def figures(self) -> dict[str, str]:
        """The titles of the figures and tables, by the names that `figure` takes."""
        return {key: figure.title for key, figure in self._paper.contents.FIGURES.items()}

    def figure(self, name: str | int) -> Any:
        """Draw the figure or table of this `name`: the paper's "3" or "Table 2", or one of ours."""
        from workbench.papers.summary import draw

        keys = {key.lower(): key for key in self.figures}
        if (wanted := str(name).lower().removeprefix("figure ")) not in keys:
            raise ValueError(unknown_name("figure", str(name), self.figures, self._paper.name))
        return draw(self._paper.contents.FIGURES[keys[wanted]], bare(self.data))

    def table(self, name: str | int) -> pd.DataFrame:
        """Return the table of this `name`, as in `figure`, as a DataFrame with the digits shown.

        A cell's small print gets a column of its own.

        Examples
        --------
        >>> import workbench as wb
        >>> wb.reproduce("ho2006", stored=True).table("Table 2").loc["The paper"].tolist()
        [0.0133, 3.65, 54.43, 211.43]
        """
        from workbench.views.data_frames import as_data_frame

        return as_data_frame(self.figure(name), str(name))

    def claims(self, main: bool = False) -> pd.DataFrame:
        """Return each claim, or each `main` one, with the paper's figure, ours and the verdict."""
        from workbench.papers.claim_tables import Claims

        return Claims.of(bare(self.data), main)

    def summary(self) -> Any:
        """Return the answer to the paper's question in a few sentences, for a notebook to show."""
        from workbench.papers.summary import summary

        return summary(bare(self.data))

    def provenance(self) -> Any:
        """Return how the results were made and how to make them again, for a notebook to show."""
        from workbench.papers.claim_tables import provenance_table
        from workbench.views.html import notice, styled

        data = bare(self.data)
        again = Markup("<p>To make it again: <code>{}</code></p>").format(results.command(data))
        notes = [
            notice(f"This machine did not repeat the tracked values: {line}.")
            for full in [results.tracked_beside(data)]
            if full is not None and full.seed == data.seed
            for name, within in self._paper.repeated.items()
            for line in differing_runs(runs_that_differ(data[name], full[name], within))
        ]
        return styled(Markup(provenance_table(data).data), again, *notes)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to `path` as netCDF, for `reproduce(name, stored=path)`."""
        results.write(self.data, Path(path).expanduser())

    def __repr__(self) -> str:
        return f"<Reproduction of {self._paper.authors}, {self.data.scale} scale>"

    def _repr_html_(self) -> str:
        return str(self.summary().data)
