"""Means over the test problems, with our sampling error and the paper's."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import stdtrit

from workbench.compare.statistics import Truth, within_margin

_PAPERS_TRIALS = 50


class MeanOverProblems(NamedTuple):
    """A mean, with 95% half-widths: `margin` for itself, and `joint` for it less the paper's."""

    mean: float
    margin: float
    joint: float

    def exceeds(self, level: float) -> Truth:
        """Test whether the mean exceeds `level`. It fails only beyond the paper's sampling error too."""
        if self.mean - self.margin > level:
            return Truth.HOLDS
        return Truth.FAILS if self.mean + self.joint < level else Truth.UNDECIDED

    def near(self, level: float, margin: float) -> Truth:
        """Test whether the mean is within `margin` of `level`."""
        return Truth(within_margin(abs(self.mean - level), self.margin, margin, self.joint))


def over_problems(runs: xr.DataArray) -> MeanOverProblems:
    """Return the mean over problems of the means over trials, where NaN is a run that was not made.

    A named problem is the paper's too, so only its trials vary. A Schoen function is a draw from its
    class, and the paper's was another. A single trial is taken to vary as much as the problems do.
    """
    runs = runs if "trial" in runs.dims else runs.expand_dims("trial")
    values = runs.transpose("problem", "trial").values
    table = pd.DataFrame(values, runs.problem.values).dropna(how="all")
    means, trials, count = table.mean(axis=1), table.count(axis=1), len(table)
    if count < 2:
        return MeanOverProblems(float(means.mean()), np.inf, np.inf)
    classes = table.index.str.extract(r"schoen\d+\.(\d+)", expand=False)
    within = table.var(axis=1).fillna(means.var())
    between = means.groupby(classes).transform("var")  # with our trials' error in it
    ours = between.fillna(within / trials)
    theirs = (between - table.var(axis=1).fillna(0) / trials).fillna(0) + within / _PAPERS_TRIALS
    errors = np.sqrt([ours.sum(), ours.sum() + max(theirs.sum(), 0)]) / count
    return MeanOverProblems(float(means.mean()), *(stdtrit(count - 1, 0.975) * errors).tolist())
