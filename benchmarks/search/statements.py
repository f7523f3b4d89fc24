"""Ways to write one problem down. Each runs the default method on a meter's function of the cube."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import LinearConstraint

import workbench as wb
from workbench.compare.peers.meter import Meter

_LEVELS = 2**24  # so many that their steps are below every target
_OPTIONS, _PLATE = 6, 4  # of each category in a laboratory, and the experiments of one round


def _minimize(
    meter: Meter,
    rng: np.random.Generator,
    output: Callable[[np.ndarray], Any] | None = None,
    variables: dict[str, Any] | None = None,
    **arguments: Any,
) -> None:
    """Minimize the `output` of a point of the cube, with these `variables` in place of the reals."""
    reals = {str(axis): wb.Real(0, 1) for axis in range(meter.case.problem.dimension)}
    bounds = reals | (variables or {})
    sides = np.array([bounds[name].high for name in reals])

    def fun(x: dict[str, Any]) -> Any:
        return (output or meter.value)(np.array([x[name] for name in reals]) / sides)

    seed = int(rng.integers(2**31))
    wb.minimize(fun, bounds, max_evals=meter.budget, seed=seed, progress=False, **arguments)


def plain(meter: Meter, rng: np.random.Generator) -> None:
    _minimize(meter, rng)


def fine_steps(meter: Meter, rng: np.random.Generator) -> None:
    names = map(str, range(meter.case.problem.dimension))
    _minimize(meter, rng, variables=dict.fromkeys(names, wb.Real(0, 1, step=1 / _LEVELS)))


def wide_integer(meter: Meter, rng: np.random.Generator) -> None:
    _minimize(meter, rng, variables={"1": wb.Integer(0, _LEVELS)})


def idle_category(meter: Meter, rng: np.random.Generator) -> None:
    _minimize(meter, rng, variables={"colour": wb.Choice(["red", "green", "blue"])})


def slack_limit(meter: Meter, rng: np.random.Generator) -> None:
    _minimize(meter, rng, lambda u: (meter.value(u), [u @ u - 2 * u.size]), n_constraints=1)


def slack_constraint(meter: Meter, rng: np.random.Generator) -> None:
    ones = np.ones(meter.case.problem.dimension)
    _minimize(meter, rng, constraints=LinearConstraint(ones, lb=0.01))


def failing_where_high(meter: Meter, rng: np.random.Generator) -> None:
    case = meter.case
    sample = np.random.default_rng(0).random((200, case.problem.dimension))
    ceiling = np.quantile([case.evaluate(u)[0] for u in sample], 0.7)
    _minimize(meter, rng, lambda u: y if (y := meter.value(u)) < ceiling else np.nan)


def declared_noisy(meter: Meter, rng: np.random.Generator) -> None:
    _minimize(meter, rng, noisy=True)


def agreeing_objectives(meter: Meter, rng: np.random.Generator) -> None:
    _minimize(meter, rng, lambda u: (y := meter.value(u), y / 2 - 7), n_objectives=2)


RESTATEMENTS = (
    fine_steps,
    wide_integer,
    idle_category,
    slack_limit,
    slack_constraint,
    failing_where_high,
    declared_noisy,
    agreeing_objectives,
)


def categories_in_rounds(meter: Meter, rng: np.random.Generator) -> None:
    """Make every variable a category of evenly spaced values, one of which is the minimizer's."""
    problem = meter.case.problem
    best = (problem.minimizer - problem.bounds[:, 0]) / np.ptp(problem.bounds, axis=1)
    grids = best[:, None] % (1 / _OPTIONS) + np.arange(_OPTIONS) / _OPTIONS
    bounds = {str(k): wb.Choice(rng.permutation(grid).tolist()) for k, grid in enumerate(grids)}
    optimizer = wb.Optimizer(bounds, max_evals=meter.budget, seed=int(rng.integers(2**31)))
    while trials := optimizer.ask(_PLATE):
        for trial in trials:
            optimizer.tell(trial, meter.value(np.array([*trial.x.values()])))
