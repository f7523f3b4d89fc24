"""Make an accurate model of an expensive function, within a budget of evaluations."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from workbench.analysis.approximation import Approximation, Modeller
from workbench.api.running import run_function
from workbench.study.problem.goal import Goal, read_goal
from workbench.study.problem.measurements import read_misfit
from workbench.study.problem.statement import read_accuracy, read_problem
from workbench.study.result import summarize_stored
from workbench.study.run import JournalPath, Run, Seed, read_rules
from workbench.study.space.inputs import Inputs
from workbench.study.workers.outcome import MalformedValue
from workbench.support.source import Source


def approximate(
    fun: Callable[[Any], Any],
    inputs: Any,
    *,
    outputs: str | Sequence[str] | None = None,
    max_evals: int = 200,
    tolerance: float | None = None,
    threshold: float | None = None,
    seed: Seed = None,
    known: Any = None,
    jac: bool | Callable[[Any], Any] | None = None,
    sources: Sequence[Source] | None = None,
    constraints: Any = None,
    noisy: bool = False,
    workers: Any = 1,
    timeout: float | None = None,
    retries: int = 0,
    max_seconds: float | None = None,
    journal: JournalPath = None,
    progress: bool | None = None,
) -> Approximation:
    """Evaluate an expensive function where that teaches a model most, and return the model.

    Parameters
    ----------
    fun
        Takes one point and returns one number, or what `outputs` says. A failure is recorded, and the
        runs then keep away from it.
    inputs
        A dict or a list of (low, high) pairs, `Real`, `Integer`, `Choice` or SciPy's distributions.
        The model is made accurate where the inputs are likely to lie.
    outputs
        A list of names, if `fun` returns a dict. Or "curve", if it returns an array.
    tolerance
        Stop once runs at random points confirm that the root mean square error is below this, in
        standard deviations of the output. Every third run is then such a test.
    threshold
        Make the model accurate only where the output is near this value, as a probability of failure
        needs. It takes a single output.
    known
        As in `minimize`, or what an earlier call returned.
    max_evals, seed, jac, sources, constraints, noisy
        As in `minimize`.
    workers, timeout, retries, max_seconds, journal, progress
        As in `minimize`.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> study = wb.approximate(lambda x: np.sin(3 * x[0]) * x[1], [(0, 1)] * 2, max_evals=25, seed=0)
    >>> study.model.predict([[0.5, 0.8]]).round(2), study.error < 0.01
    (array([0.8]), True)
    """
    goal, laws = _goal(outputs), Inputs(inputs)
    wanted = read_accuracy(laws, goal, threshold, tolerance)
    problem = read_problem(laws.space, goal, constraints, noisy, jac, sources)
    if isinstance(known, Approximation):
        known = summarize_stored(known.history)
    rules = read_rules(None, max_seconds, retries)
    run = Run(replace(problem, accuracy=wanted), "auto", max_evals, seed, known=known, rules=rules)
    modeller = Modeller(run, wanted)
    try:
        result = run_function(
            run, fun, workers, timeout, journal, None, progress, jac, modeller.is_confirmed
        )
    except MalformedValue as error:
        error.add_note(
            'Here, give outputs=["name", ...] for a dict, or outputs="curve" for an array.'
        )
        raise
    return modeller.approximation(result.message)


def _goal(outputs: Any) -> Goal:
    if isinstance(outputs, str) and outputs == "curve":
        return read_goal(misfit=read_misfit(None, None, None, False, "linear", 1.0, "independent"))
    names = [outputs] if isinstance(outputs, str) else outputs
    if names is not None and not (
        isinstance(names, list | tuple) and names and all(isinstance(n, str) for n in names)
    ):
        raise ValueError(f'outputs must be a list of names, or "curve"; got {outputs!r}.')
    return read_goal(names and dict.fromkeys(names, "min"))
