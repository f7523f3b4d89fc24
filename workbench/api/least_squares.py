"""Fit the parameters of an expensive model to measurements, within a budget of evaluations."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from workbench.api.result import Result
from workbench.api.running import run_function
from workbench.study.problem.goal import read_goal
from workbench.study.problem.measurements import read_misfit
from workbench.study.problem.statement import read_problem
from workbench.study.run import JournalPath, Run, Seed, read_rules
from workbench.support.source import Source


def least_squares(
    fun: Callable[[Any], Any],
    bounds: Any,
    method: str | Callable[..., Any] = "auto",
    *,
    measured: Any = None,
    sigma: Any = None,
    weights: Any = None,
    absolute_sigma: bool = False,
    errors: str = "independent",
    loss: str = "linear",
    f_scale: float = 1.0,
    max_evals: int = 200,
    seed: Seed = None,
    x0: Any = None,
    known: Any = None,
    jac: bool | Callable[[Any], Any] | None = None,
    sources: Sequence[Source] | None = None,
    constraints: Any = None,
    n_constraints: int = 0,
    limits: Mapping[str, Any] | None = None,
    noisy: bool = False,
    workers: Any = 1,
    timeout: float | None = None,
    retries: int = 0,
    target: float | None = None,
    max_seconds: float | None = None,
    journal: JournalPath = None,
    callback: Callable[[Result], Any] | None = None,
    progress: bool | str | None = None,
    options: Mapping[str, Any] | None = None,
) -> Result:
    """Search a box for the parameters that make an expensive function's residuals least.

    Parameters
    ----------
    fun
        Takes one point and returns its residuals, equally many each time. With `measured` it returns
        the model's values instead, in the same order. With `n_constraints` it returns (that, g).
        NaN or infinity anywhere but in a gap is a failure.
    bounds
        As in `minimize`.
    method
        "auto" models every residual. Any other method of `minimize` sees only the cost. So does your
        own, unless its first argument is named `residuals`.
    measured
        The measurements, with NaN for gaps. The index and the names of a pandas Series or DataFrame
        label the plots. For a DataFrame, `fun` may also return a table or a dict with its columns.
        Where what `fun` returns, `sigma` or `weights` has labels too, rows are paired by label.
    sigma
        The standard deviation of each measurement, or of each column, or one for all. Residuals are
        divided by it. NaN or infinity makes a gap. Or the covariance matrix of all the measurements, as
        in `scipy.optimize.curve_fit`.
    weights
        In place of `sigma`: factors of the squared residuals. A weight of 0 makes a gap.
    absolute_sigma
        Whether `sigma` is the true standard deviation. By default only its proportions count, and the
        errors follow from the residuals' scatter, as in `scipy.optimize.curve_fit`.
    errors
        "independent", or "autocorrelated" for a time series whose neighbouring residuals are alike.
        The fit is the same, and its standard errors and bands allow for that.
    loss
        "linear", or against outliers "soft_l1", "huber", "cauchy" or "arctan", as in
        `scipy.optimize.least_squares`.
    f_scale
        The residual, after division by `sigma`, beyond which such a loss discounts it.
    limits
        The range that a further output must lie in, as in `{"peak": (None, 90)}`. `fun` then returns
        a dict such as `{"residuals": r, "peak": 87.5}`. Its one array, under any name, is what `fun`
        would return alone. `result.outputs` has its numbers at `result.x`.
    known
        (X, vectors) or (X, vectors, g), with what `fun` returned, or an earlier result, or the path
        of its file or its journal.
    jac
        True if `fun` returns (vector, Jacobian), or a function that returns the Jacobian. It has a row
        for each number of the vector, and a column for each parameter.
    noisy
        For a `fun` that is itself random. Scatter in the measurements does not need it.
    target
        Stop as soon as the cost is at or below this.
    max_evals, seed, x0, sources, constraints, n_constraints, options
        As in `minimize`.
    workers, timeout, retries, max_seconds, journal, callback, progress
        As in `minimize`.

    Returns
    -------
    Result
        The result of `minimize`, with these fields as in SciPy: `cost`, half the sum of squares;
        `fun`, the weighted residuals at `x` without the gaps; `jac`; and `active_mask`. `covariance`,
        `correlation` and the standard errors `x_std` are arrays in the order of the bounds. An error
        is infinite where the data do not fix a parameter, and NaN where it has none, as on a bound.
        `notes` says why, and `alternatives` is a table of other fits that are about as good.
        `band()` has the fitted values with their 95% bands.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> hours, found = np.arange(6.0), [5.1, 3.0, 1.9, 1.1, 0.7, 0.4]
    >>> def decay(p):
    ...     return p["start"] * np.exp(-p["rate"] * hours)
    >>> bounds = {"start": (0, 10), "rate": (0, 2)}
    >>> result = wb.least_squares(decay, bounds, measured=found, max_evals=30, seed=0)
    >>> round(result.x["rate"], 3), result.x_std.round(3)
    (0.505, array([0.043, 0.008]))
    """
    misfit = read_misfit(measured, sigma, weights, absolute_sigma, loss, f_scale, errors)
    goal = read_goal(None, limits, None, n_constraints, misfit)
    problem = read_problem(bounds, goal, constraints, noisy, jac, sources)
    rules = read_rules(target, max_seconds, retries)
    run = Run(problem, method, max_evals, seed, x0=x0, known=known, options=options, rules=rules)
    result = run_function(run, fun, workers, timeout, journal, callback, progress, jac)
    if misfit.size is None:
        run.warn_if_few(result.fun.size, stacklevel=3)
    return result
