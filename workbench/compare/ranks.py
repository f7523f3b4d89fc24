"""Ranks and paired differences of the best values at the end of the budget."""

import numpy as np
import pandas as pd
import xarray as xr

from workbench.compare.statistics import mean_and_margin
from workbench.compare.trials import OK

# Values are tied within this share of their size, which is a few roundings.
_TIED_WITHIN = 1e-12


def final_values(data: xr.Dataset) -> xr.DataArray:
    """By problem, optimizer and trial. NaN for a run that found no feasible value."""
    return data.best.reduce(np.fmin.reduce, "evaluation").reset_coords(drop=True)


def trial_ranks(data: xr.Dataset) -> xr.DataArray:
    """Each run's place among the methods in its trial, from 1. Ties share their mean place."""
    ours = final_values(data).fillna(np.finfo(float).max / 4)
    theirs = ours.rename(optimizer="rival")
    tied = abs(ours - theirs) <= _TIED_WITHIN * abs(ours)
    return ((theirs < ours) & ~tied).sum("rival") + (tied.sum("rival") + 1) / 2


def _interval(differences: xr.DataArray) -> dict[str, xr.DataArray]:
    mean, margin = mean_and_margin(differences)
    return {"difference": mean, "low": mean - margin, "high": mean + margin}


def _by_problem(data: xr.Dataset, baseline: str) -> xr.Dataset:
    final = final_values(data)
    differences = final - final.sel(optimizer=baseline, drop=True)
    differences = differences.where(~(abs(differences) <= _TIED_WITHIN * abs(final)), 0.0)
    return xr.Dataset(
        {
            "mean": final.mean("trial", skipna=False),
            "rank": trial_ranks(data).mean("trial"),
            **_interval(differences),
        }
    )


def problem_table(data: xr.Dataset, baseline: str) -> pd.DataFrame:
    table = _by_problem(data, baseline).assign(faults=(data.status != OK).sum("trial"))
    return table.reset_coords(drop=True).to_dataframe(["problem", "optimizer"])


def overall_table(data: xr.Dataset, baseline: str) -> pd.DataFrame:
    """The interval is over the trials, each averaged over these problems."""
    ranks, each = trial_ranks(data).mean("problem"), _by_problem(data, baseline)
    columns = {
        "rank": ranks.mean("trial"),
        **_interval(ranks - ranks.sel(optimizer=baseline, drop=True)),
        "better": (each.high < 0).sum("problem"),
        "worse": (each.low > 0).sum("problem"),
        "faults": (data.status != OK).sum(["problem", "trial"]),
    }
    return xr.Dataset(columns).to_dataframe().sort_values("rank", kind="stable")


def describe(data: xr.Dataset) -> str:
    least, most = int(data.budget.min()), int(data.budget.max())
    methods, problems, trials = (
        f"{data.sizes[name]} {word}{'s' * (data.sizes[name] != 1)}"
        for name, word in (("optimizer", "method"), ("problem", "problem"), ("trial", "trial"))
    )
    budget = f"{least} to {most}" if least < most else most
    several = (
        " With several objectives, a run's value is the share that it misses of the hypervolume of "
        "all runs together."
    ) * ("hypervolume" in data)
    return f"{methods} on {problems}, in {trials} of {budget} evaluations.{several}"
