"""Choose the next experiments. Nothing is kept between rounds: the table is the whole state."""

import math
from collections.abc import Iterator
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.laboratory.experiments import Experiments
from workbench.laboratory.models import ResultModel, completed_results, models_that_chose
from workbench.optimizers.auto.proposer import Auto
from workbench.study.drivers.proposers import RecordedProposer
from workbench.study.problem.judge import judge
from workbench.study.run import Run
from workbench.study.space.variables import Real

_TO_COME = 20  # experiments that are taken to follow this round


class Suggestions(NamedTuple):
    """The next rows, with what the models that chose them predict. That is NaN without a model."""

    rows: Floats  # as the space holds them
    points: pd.DataFrame
    means: pd.DataFrame
    deviations: pd.DataFrame  # of a new measurement
    steps: list[str]  # the rule that chose each
    models: dict[str, ResultModel]


def plan_experiments(
    experiments: Experiments, count: int, seed: int, fixed: dict[str, Any], replicates: bool
) -> Suggestions:
    """Choose `count` rows, or fewer if the space is used up. `fixed` holds variables for this round."""
    space, wide = experiments.cube.space, experiments.widened
    space.from_some(fixed, "fixed")  # which refuses values beyond the study's bounds
    proposer, is_held = _proposer(wide, count, seed, replicates), space.low == space.high
    is_held &= wide.cube.space.low < wide.cube.space.high
    lowest = space.by_name(space.low, absent_too=True)
    fixed = {name: lowest[name] for name in compress(space.names, is_held)} | fixed
    chosen = [(row, "start") for row in _starts(experiments, fixed)[:count]]
    taken = {_identity(row) for row in [*experiments.rows, *(row for row, _ in chosen)]}
    for row, _ in chosen:
        proposer.add(row)
    for _ in range(2 * count):
        if len(chosen) == count:
            break
        if (request := proposer.ask(fixed)) is None:
            break
        for row in _roundings(experiments, space.without_rounding(request.x), fixed):
            if replicates or _identity(row) not in taken:
                chosen.append((row, request.step))
                taken.add(_identity(row))
                break
    rows = np.reshape([row for row, _ in chosen], (-1, len(space.names)))
    points = pd.DataFrame(map(space.by_name, rows), columns=space.names, dtype=object)
    method, outputs = proposer.method, experiments.goal.outputs
    models = models_that_chose(wide, method.global_step) if isinstance(method, Auto) else {}
    means, deviations = (pd.DataFrame(np.nan, range(len(rows)), outputs) for _ in range(2))
    for name, model in models.items():
        means[name], deviations[name] = model.measurements(rows)
    return Suggestions(rows, points, means, deviations, [step for _, step in chosen], models)


def _starts(experiments: Experiments, fixed: dict[str, Any]) -> list[Floats]:
    """Return the study file's starts that the table does not have yet."""
    tried, new = set(map(_identity, experiments.rows)), {}
    for start, row in zip(experiments.starts, experiments.rows_of(experiments.starts), strict=True):
        if not experiments.cube.allows_given(row[None])[0]:
            raise ValueError(f"The start {start} is outside the bounds or the constraints.")
        if _identity(row) not in tried and fixed.items() <= start.items():
            new[_identity(row)] = row
    return list(new.values())


def _proposer(
    experiments: Experiments, count: int, seed: int, replicates: bool
) -> RecordedProposer:
    """Return the default optimizer, told of the table, without its descents.

    Their steps are too small for a batch of noisy experiments, and they need a memory between rounds.
    """
    results = completed_results(experiments)
    rows, failed = experiments.rows[experiments.is_usable], experiments.failed[results.index]
    # With one seed for all rounds, each would draw the same candidates.
    seeds, budget = np.random.SeedSequence([seed, len(rows)]), len(rows) + 3 * count + _TO_COME
    run = Run(experiments.problem, "bayesian", budget, seeds, options={"replicates": replicates})
    run.open(None)
    proposer, is_known = RecordedProposer(run), (results.notna().all(axis=1) | failed).to_numpy()
    for row, outputs in zip(rows[is_known], results[is_known].to_dict("records"), strict=True):
        proposer.tell(proposer.add(row), judge(outputs, experiments.goal))
    for row in rows[~is_known]:
        proposer.add(row)
    return proposer


def _identity(row: Floats) -> tuple[str, ...]:
    return tuple(f"{value + 0.0:.11g}" for value in row)


def _roundings(experiments: Experiments, row: Floats, fixed: dict[str, Any]) -> Iterator[Floats]:
    """Yield a row's allowed roundings: to a thousandth of each range or so, and then finer."""
    cube, space = experiments.cube, experiments.cube.space
    if experiments.catalogue is not None:
        yield row
    sizes = {
        column: row[column] if variable.log else variable.high - variable.low
        for column, (name, variable) in enumerate(zip(space.names, space.variables, strict=True))
        if isinstance(variable, Real)
        and variable.step is None
        and variable.low < variable.high
        and name not in fixed
    }
    others = [column for column in range(row.size) if column not in sizes]
    for digits in range(3, 12):
        rounded = row.copy()
        for column, size in sizes.items():
            rounded[column] = round(row[column], digits - math.floor(math.log10(size * 1.001)))
        rounded = space.at_rest(experiments.balanced(np.clip(rounded, space.low, space.high)[None]))
        if cube.allows(rounded)[0] and (rounded[0, others] == row[others]).all():
            yield rounded[0]
    yield row
