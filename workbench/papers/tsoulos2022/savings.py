"""Calls and success rates under each way of running and counting, beside the paper's."""

import numpy as np
import xarray as xr

from workbench.compare.statistics import mean_and_margin
from workbench.optimizers.tsoulos2022.multistart import MAX_ITERATIONS
from workbench.papers.extras import users_problems
from workbench.papers.tsoulos2022.runs import STATED

# The variant whose runs each of our accounts counts.
_RUNS = {"charged": "pooled", "needed": "pooled"} | {v: v for v in ("printed", "lbfgsb", "cluster")}


def papers_own(results: xr.Dataset) -> xr.Dataset:
    """Return the results without the problems that a user added."""
    return results.drop_sel(function=users_problems(results))


def runs_of(runs: xr.DataArray, variant: str) -> xr.DataArray:
    """Return a variant's runs. Uniform starts have no widths, so "cluster" takes the pooled ones."""
    chosen = runs.sel(variant=variant, drop=True)
    if variant != "cluster":
        return chosen
    baseline = runs.sel(variant="pooled", drop=True).where(chosen.notnull().any("training"))
    return chosen.where(runs.training > 0, baseline)


def _by_account(runs: xr.DataArray, stated: xr.DataArray) -> xr.DataArray:
    accounts = dict.fromkeys(("paper", "paper_needed"), stated.reindex(function=runs.function)) | {
        account: runs_of(runs, variant).mean("trial")
        for account, variant in _RUNS.items()
        if variant in runs.variant  # datasets of version 1 have two
    }
    return xr.concat(list(accounts.values()), "account").assign_coords(account=list(accounts))


def mean_calls(results: xr.Dataset) -> xr.DataArray:
    """Return the mean calls by account, function and setting.

    The authors' software evaluates N x 100 uniform start points whether it uses them or not. They
    are added to ours in the account "charged", and taken from the paper's in "paper_needed".
    """
    calls = _by_account(results.calls, STATED.calls)
    sign = 1 * (calls.account == "charged") - (calls.account == "paper_needed")
    return calls + sign * (results.training == 0) * results.starts * MAX_ITERATIONS


def success_rates(results: xr.Dataset) -> xr.DataArray:
    """Return the percentages of runs that find the minimum, by account, function and setting."""
    return 100 * _by_account(results.found, STATED.success)


def cost_ratios(results: xr.Dataset) -> xr.DataArray:
    """Return the calls of network starts, as a share of those of uniform ones."""
    calls = mean_calls(results)
    return calls.drop_sel(training=0) / calls.sel(training=0, drop=True)


def over_settings(ratios: xr.DataArray) -> xr.DataArray:
    """Return the geometric mean over the settings that were run."""
    return xr.apply_ufunc(np.exp, xr.apply_ufunc(np.log, ratios).mean(["starts", "training"]))


def typical_ratio(ratios: xr.DataArray) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Return the geometric mean over the functions, and the ends of its 95% interval."""
    mean, margin = mean_and_margin(xr.apply_ufunc(np.log, ratios), "function", skipna=True)
    middle, low, high = (xr.apply_ufunc(np.exp, mean + side) for side in (0, -margin, margin))
    return middle, low, high
