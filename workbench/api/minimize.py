"""Minimize a function within a budget of evaluations.

The arguments become a `ProblemStatement` here, and a `Run` adds the method. `study/loop.py` then
takes each point from the method to the workers, and its outcome to the ledger and the journal.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from workbench.api.result import Result
from workbench.api.running import run_function
from workbench.optimizers.descriptions import with_methods
from workbench.study.problem.goal import read_goal
from workbench.study.problem.statement import read_problem
from workbench.study.run import JournalPath, Run, Seed, read_rules
from workbench.support.source import Source


@with_methods
def minimize(
    fun: Callable[[Any], Any],
    bounds: Any,
    method: str | Callable[..., Any] = "auto",
    *,
    max_evals: int = 200,
    seed: Seed = None,
    x0: Any = None,
    known: Any = None,
    jac: bool | Callable[[Any], Any] | None = None,
    sources: Sequence[Source] | None = None,
    candidates: Any = None,
    constraints: Any = None,
    n_constraints: int = 0,
    objectives: Mapping[str, str] | Sequence[str] | None = None,
    limits: Mapping[Any, Any] | None = None,
    n_objectives: int | None = None,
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
    """Search a box for the lowest value of an expensive function.

    Parameters
    ----------
    fun
        Takes one point and returns one number, or what `objectives`, `n_objectives` and
        `n_constraints` say. An exception, NaN or infinity is recorded as a
        failure and the search goes on, unless the first ten evaluations all fail. After a long streak
        of failures it is tried where it had worked. If it fails there too, the run stops with a
        warning and `success` false, and a journal keeps the budget for later.
    bounds
        (low, high) pairs, a `scipy.optimize.Bounds`, or a dict from names to pairs, `Real`,
        `Integer` or `Choice`. With a dict, `fun` takes a dict and `result.x` is one.
    method
        A method's name. `help(minimize)` ends with them all, and an unknown name lists them.
        Or your own `search(fun, bounds, max_evals, seed)`, which gets the bounds as a (d, 2) array and
        an integer seed. Each of its calls of `fun` counts, and it is ended at the budget.
    max_evals
        `fun` is called at most this often, and never twice at one point unless `noisy`. Only
        `retries`, and that trial after a streak of failures, repeat a point.
    seed
        Makes the run repeatable.
    x0
        A point to evaluate first, or a list of them.
    known
        Results that exist already, as (X, y), or (X, y, g), or an earlier result or its journal, or a
        table (a DataFrame or a file's path) with a column for each variable and output. They cost
        nothing.
    jac
        True if `fun` returns (value, gradient), or a function that returns the gradient. Derivatives
        have the form of what `fun` returns: a dict for any of the named outputs, and
        (gradient, jacobian) with `n_constraints`. They are counted in `njev`, and not against
        `max_evals`. "auto", "bayesian", "multistart" and "rbf_multistart" use them.
    sources
        A list of `Source`: cheaper functions, or results of a related problem. `max_evals` then bounds
        the total cost, which is `result.spent`. The best point is always one of `fun` itself.
    candidates
        A table or an array of the only points that may be evaluated, such as a catalogue.
    constraints
        SciPy's `LinearConstraint` or `NonlinearConstraint`, or a list of them. They must be cheap.
        No evaluated point breaks them.
    n_constraints
        With k of these, `fun` returns (value, g), and a point is feasible if all k of g are <= 0.
    objectives
        Outputs to minimize or maximize, as in `{"yield": "max", "cost": "min"}`. `fun` returns a dict
        of outputs, or the objectives' values in order. `result.fun` has their own signs, and
        `result.outputs` is the dict at `result.x`. A list of "min" and "max" names them f0, f1, ...
        With several, `result.fun` is the (k, m) array of the feasible values that no other
        dominates, `result.x` their k points, and `result.front()` a table of both.
    limits
        The range that an output must lie in, as in `{"impurity": (None, 0.5)}`. With equal ends it
        may be off by 1e-4 of their size, or by 1e-4 from zero. A limit on one of several objectives
        is its worst value of interest. An objective's place, from 0, may stand for its name.
    n_objectives
        With m of these, `fun` returns m values to minimize.
    noisy
        Smooth the values. `result.x` is then the evaluated point that is most surely low,
        `result.fun` the model's value there, and `result.fun_std` its standard error. A `fun` that
        knows the standard error of its value returns `{"fun": value, "fun_stderr": error}`, or, with
        one named objective, an output of that name with "_stderr" after it.
    workers
        How many processes evaluate at once (-1 for all cores), or a `concurrent.futures.Executor`,
        or a Dask client. With 1 and no `timeout`, `fun` runs in this process.
    timeout
        Seconds after which an evaluation is ended, with all that it started, and counts as failed.
    retries
        How often a point that fails is tried again before it counts as one failed evaluation.
        These calls are not counted against `max_evals`.
    target
        Stop as soon as a feasible value is at or below this, or at or above it for a maximum.
    max_seconds
        Begin no evaluation after this much time in this call. Those under way are finished.
    journal
        A file that gets every evaluation at once. The same call then goes on where it stopped.
        Changed bounds, `constraints`, `known`, `objectives` or `limits` are applied to its results.
    callback
        Gets the result so far after each evaluation. Return True or raise `StopIteration` to stop.
    progress
        Whether to show a bar. By default it shows in terminals and notebooks. In a notebook, "plot"
        also draws the values as they come.
    options
        The method's own settings, as in `{"weight": 0.8}`.

    Returns
    -------
    Result
        A `scipy.optimize.OptimizeResult` with `x`, `fun`, `nfev`, `success`, `message`, and `history`,
        an xarray dataset of every evaluation. Whatever exception ends a run early, Ctrl-C included,
        carries the result so far as its `result` attribute.

    Examples
    --------
    >>> import workbench as wb
    >>> result = wb.minimize(lambda x: (x[0] - 0.3) ** 2, [(-1, 1)], max_evals=30, seed=0)
    >>> result.x.round(2), result.nfev
    (array([0.3]), 30)
    >>> def reactor(x):
    ...     return {"yield": 80 * x["time"] / (1 + x["time"]), "impurity": x["time"] / 8}
    >>> goal = {"objectives": {"yield": "max"}, "limits": {"impurity": (None, 0.5)}}
    >>> result = wb.minimize(reactor, {"time": (0, 10)}, **goal, max_evals=30, seed=0)
    >>> round(result.fun), round(result.outputs["impurity"], 1)
    (64, 0.5)
    """
    goal = read_goal(objectives, limits, n_objectives, n_constraints)
    problem = read_problem(bounds, goal, constraints, noisy, jac, sources, candidates)
    rules = read_rules(target, max_seconds, retries)
    run = Run(problem, method, max_evals, seed, x0=x0, known=known, options=options, rules=rules)
    return run_function(run, fun, workers, timeout, journal, callback, progress, jac)
