"""A run of one of this package's methods on one case."""

import functools
from typing import Any

import numpy as np

from workbench.api.least_squares import least_squares
from workbench.api.minimize import minimize
from workbench.api.optimizer import Optimizer
from workbench.compare.cache import Arrays
from workbench.compare.fingerprint import NUMERICAL, depends_on
from workbench.compare.peers.meter import Meter, measure
from workbench.compare.peers.scenarios import CHEAP_RUNS
from workbench.compare.trials import attempting
from workbench.compare.user_code import afresh
from workbench.core.jit import Floats
from workbench.optimizers.registry import GENERAL
from workbench.papers.peer_comparison.peer_tasks import SCORING
from workbench.problems.problem import penalized_value
from workbench.study.space.variables import Choice, Integer
from workbench.support.seeds import derive_seed
from workbench.support.source import Source


@depends_on(*NUMERICAL, *SCORING, libraries=("ioh", "moocore"))
def run_case(
    problem: str,
    instance: int,
    trial: int,
    optimizer: str,
    budget: int,
    seed: int,
    setting: str = "",
) -> Arrays:
    search = functools.partial(_search, optimizer)
    return measure(search, setting, problem, instance, trial, budget, seed)


@depends_on(*NUMERICAL, *SCORING, libraries=("ioh",))
def attempt_case(method: Any, options: dict[str, Any], **case: Any) -> Arrays:
    """Do what `run_case` does with a user's method. A run that raises keeps its values."""
    outcomes = []

    def search(meter: Meter, rng: np.random.Generator) -> None:
        with attempting(derive_seed(*case.values())) as outcome:
            outcomes.append(outcome)
            _search(method, meter, rng, options=afresh(options))

    return measure(search, **case) | outcomes[0]


def _search(method: Any, meter: Meter, rng: np.random.Generator, **run: Any) -> Floats | None:
    case = meter.case
    cube = [(0, 1)] * case.problem.dimension
    run |= {"method": method, "max_evals": meter.budget, "seed": int(rng.integers(2**31))}
    if case.batch > 1:
        _in_batches(meter, Optimizer(cube, **run))
        return None
    run["progress"] = False
    if case.whole:
        _over_levels(meter, run)
        return None
    if case.has_residuals:
        least_squares(meter.output, cube, **run)
        return None
    if case.has_gradient:
        minimize(meter.with_gradient, cube, jac=True, **run)
        return None
    if case.cheap:
        run["sources"] = [Source(meter.cheap, cost=1 / CHEAP_RUNS)]
    count = case.problem.n_constraints if method in GENERAL else 0
    fun: Any = meter.both if count else meter.output
    if case.problem.n_constraints and not count:
        fun = lambda point: penalized_value(*meter.both(point))  # noqa: E731
    if case.n_objectives > 1:
        run["n_objectives"] = case.n_objectives
    result = minimize(fun, cube, n_constraints=count, noisy=bool(case.noise), **run)
    return result.x if case.noise else None


def _in_batches(meter: Meter, optimizer: Optimizer) -> None:
    while meter.remaining:
        trials = optimizer.ask(meter.case.batch)
        values = meter.round(np.array([trial.x for trial in trials]))
        for trial, value in zip(trials, values, strict=True):
            optimizer.tell(trial, value)


def _over_levels(meter: Meter, run: dict[str, Any]) -> None:
    case = meter.case
    variables: dict[str, Any] = {str(axis): (0, 1) for axis in range(case.problem.dimension)}
    for axis, count in case.levels.items():
        is_category = axis in case.categories
        variables[str(axis)] = Choice(list(range(count))) if is_category else Integer(0, count - 1)

    def fun(x: dict[str, Any]) -> float:
        point = np.array([x[name] for name in variables], float)
        for axis in case.whole:
            point[axis] = case.position(axis, x[str(axis)])
        return meter.value(point)

    minimize(fun, variables, **run)
