"""Ranks of the best values, and tests of their paired differences that hold for any number of trials."""

import itertools
import math

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from workbench.compare.profiles import lowest_values
from workbench.compare.trials import OK
from workbench.core.jit import Floats

LEVEL = 0.05  # the chance that a table of equal methods shows any difference
# Values are tied within this share of their size, which is a few roundings.
_TIED_WITHIN = 1e-12


def final_values(data: xr.Dataset) -> xr.DataArray:
    """Return each run's last best value, or NaN if it found no feasible one."""
    return data.best.reduce(np.fmin.reduce, "evaluation").reset_coords(drop=True)


def trial_ranks(data: xr.Dataset) -> xr.DataArray:
    """Return each run's place among the methods in its trial, from 1. Ties share their mean place."""
    ours = final_values(data).fillna(np.finfo(float).max / 4)
    theirs = ours.rename(optimizer="rival")
    tied = abs(ours - theirs) <= _TIED_WITHIN * abs(ours)
    places = ((theirs < ours) & ~tied).sum("rival") + (tied.sum("rival") + 1) / 2
    return places.transpose(*ours.dims)


def sign_flip_p(differences: Floats) -> float:
    """Return the exact chance of a sum so far from 0, if each difference of ranks had a random sign."""
    halves = np.rint(2 * differences[differences != 0]).astype(int)
    chances = np.append(1.0, np.zeros(np.abs(halves).sum()))  # of each sum of the positive ones
    for size in np.abs(halves):
        chances = (chances + np.roll(chances, size)) / 2
    return min(2 * chances[: min(halves.clip(0).sum(), -halves.clip(None, 0).sum()) + 1].sum(), 1.0)


def holm(p: Floats) -> Floats:
    """Correct p-values for their number, by Holm's (1979) step-down rule."""
    order = np.argsort(p)
    corrected = np.maximum.accumulate(p[order] * np.arange(p.size, 0, -1))
    return corrected.clip(max=1)[order.argsort()]


def runs_needed(comparisons: int) -> int:
    """Return the fewest paired runs in which winning all is more than chance."""
    return math.ceil(math.log2(2 * max(comparisons, 1) / LEVEL))


def pair_tests(data: xr.Dataset) -> pd.DataFrame:
    """Return the corrected p of each pair of methods, over all problems and trials."""
    ranks, labels = trial_ranks(data).values, data.optimizer.values
    p, (first, second) = np.ones((len(labels),) * 2), np.triu_indices(len(labels), 1)
    raw = [sign_flip_p(ranks[:, i] - ranks[:, j]) for i, j in zip(first, second, strict=True)]
    p[first, second] = p[second, first] = holm(np.array(raw))
    return pd.DataFrame(p, labels, labels)


def _interval(
    differences: xr.DataArray, p: xr.DataArray, comparisons: int, step: float | None = None
) -> dict[str, xr.DataArray]:
    """Return Student's interval at Bonferroni's level, widened to reach 0 unless `p` is low.

    Equal differences prove no lack of spread, so it is at least that of one that is off by `step`.
    """
    count, mean = differences.shape[-1], differences.mean(differences.dims[-1:], skipna=False)
    margin = xr.full_like(mean, np.inf)
    if count >= runs_needed(comparisons):
        variance = differences.var(differences.dims[-1:], ddof=1).clip((step or mean) ** 2 / count)
        margin = stdtrit(count - 1, 1 - LEVEL / 2 / max(comparisons, 1)) * (variance / count) ** 0.5
    margin = margin.clip(abs(mean) * (p > LEVEL))
    return {"difference": mean, "low": mean - margin, "high": mean + margin, "p": p}


def problem_table(data: xr.Dataset, baseline: str) -> pd.DataFrame:
    final, ranks = final_values(data), trial_ranks(data)
    changes = ranks - ranks.sel(optimizer=baseline, drop=True)
    differences = (final - final.sel(optimizer=baseline, drop=True)).where(changes != 0, 0.0)
    p, others = xr.ones_like(ranks.isel(trial=0, drop=True)), data.optimizer.values != baseline
    raw = np.array(list(map(sign_flip_p, itertools.chain(*changes.values[:, others]))))
    p.values[:, others] = holm(raw).reshape(len(p), -1)
    mean = final.mean("trial", skipna=False)
    columns = {"mean": mean, "gap": mean - lowest_values(data), "rank": ranks.mean("trial")}
    columns |= _interval(differences, p, raw.size) | {"faults": (data.status != OK).sum("trial")}
    return xr.Dataset(columns).reset_coords(drop=True).to_dataframe(["problem", "optimizer"])


def overall_table(data: xr.Dataset, baseline: str) -> pd.DataFrame:
    """Return each method's mean rank against the baseline's. Each trial on a problem is one pair."""
    ranks = trial_ranks(data).stack(run=["problem", "trial"])
    p = xr.DataArray(pair_tests(data)[baseline].rename_axis("optimizer"))
    changes = ranks - ranks.sel(optimizer=baseline, drop=True)
    each = problem_table(data, baseline)
    clear = (each["rank"] - each["rank"].xs(baseline, level="optimizer")).where(each.p <= LEVEL)
    columns = {"rank": ranks.mean("run"), **_interval(changes, p, math.comb(p.size, 2), step=1)}
    table = xr.Dataset(columns).to_dataframe()
    table.loc[baseline, ["low", "high"]] = 0.0
    counts = pd.DataFrame({"better": clear < 0, "worse": clear > 0, "faults": each.faults})
    return table.join(counts.groupby("optimizer").sum()).sort_values("rank", kind="stable")


def verdict(data: xr.Dataset) -> str:
    """Say who won, or why that cannot be told."""
    first, *others = trial_ranks(data).mean(["problem", "trial"]).to_series().sort_values().index
    needed = math.ceil(runs_needed(math.comb(len(others) + 1, 2)) / data.sizes["problem"])
    if not others:
        return f"{first} has no rival here."
    if data.sizes["trial"] < needed:
        return f"Too few trials to tell who wins: this comparison takes at least {needed}."
    p = pair_tests(data).loc[others, first]
    beaten, close = (", ".join(p.index[rows]) for rows in (p <= LEVEL, p > LEVEL))
    if not close:
        return f"{first} wins: it is clearly ahead of {beaten} (p ≤ {p.max():.2g})."
    ahead = f", and is clearly ahead of {beaten}" * bool(beaten)
    return f"No clear winner. {first} ranks first{ahead}, but its lead over {close} may be chance."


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
