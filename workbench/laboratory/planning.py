"""Choose the next experiments. Nothing is kept between rounds: the table is the whole state."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.laboratory.experiments import Experiments
from workbench.laboratory.models import Models
from workbench.study.drivers.proposers import RecordedProposer
from workbench.study.run import Run
from workbench.study.space.variables import Real

_TO_COME = 20  # experiments that are taken to follow this round, which sets the first design's size


class Plan(NamedTuple):
    rows: Floats  # as the space holds them
    points: pd.DataFrame
    means: pd.DataFrame
    deviations: pd.DataFrame
    steps: list[str]  # the rule that chose each
    models: Models


def plan_experiments(
    experiments: Experiments, count: int, seed: int, fixed: dict[str, Any], replicates: bool
) -> Plan:
    """Fewer than `count` if the space is used up. `fixed` gives some variables for this round."""
    models, space = Models(experiments), experiments.cube.space
    chosen = [(row, "start") for row in _starts(experiments, fixed)[:count]]
    taken = {_identity(row) for row in [*experiments.rows, *(row for row, _ in chosen)]}
    # A method for noisy results may insist on replicates. One for exact results never does.
    for noisy in (True, False):
        if len(chosen) == count:
            break
        proposer = _proposer(experiments, models, count, seed, noisy, replicates)
        for row, _ in chosen:
            proposer.add(row)
        for _ in range(2 * count):
            if len(chosen) == count:
                break
            if (request := proposer.ask_fixed(fixed) if fixed else proposer.ask()) is None:
                break
            exact = space.without_rounding(request.x)
            for row in itertools.islice(
                _roundings(experiments, exact, fixed), 1 if noisy else None
            ):
                if replicates or _identity(row) not in taken:
                    chosen.append((row, request.step))
                    taken.add(_identity(row))
                    break
    rows = np.reshape([row for row, _ in chosen], (-1, len(space.names)))
    points = pd.DataFrame(map(space.by_name, rows), columns=space.names, dtype=object)
    return Plan(rows, points, *models.predict(rows), [step for _, step in chosen], models)


def _starts(experiments: Experiments, fixed: dict[str, Any]) -> list[Floats]:
    """Those of the study file that the table does not have yet."""
    tried, new = set(map(_identity, experiments.rows)), {}
    for start, row in zip(experiments.starts, experiments.rows_of(experiments.starts), strict=True):
        if not experiments.cube.allows_given(row[None])[0]:
            raise ValueError(f"The start {start} is outside the bounds or the constraints.")
        if _identity(row) not in tried and fixed.items() <= start.items():
            new[_identity(row)] = row
    return list(new.values())


def _proposer(
    experiments: Experiments, models: Models, count: int, seed: int, noisy: bool, replicates: bool
) -> RecordedProposer:
    """It knows the table. A row with some of its results counts with predictions for the others."""
    goal, inside = experiments.goal, experiments.inside.to_numpy()
    rows, failed = experiments.rows[inside], experiments.failed[inside].to_numpy()
    results = experiments.results[inside].reset_index(drop=True)
    if (is_partial := results.notna().any(axis=1) & results.isna().any(axis=1)).any():
        results[is_partial] = results.fillna(models.predict(rows)[0])[is_partial]
    results[failed] = np.nan
    is_known = results.notna().all(axis=1).to_numpy() | failed
    known, pending = list(map(experiments.cube.space.by_name, rows[is_known])), rows[~is_known]
    # The descents of "auto" make steps too small for a batch of noisy experiments.
    is_single = len(goal.objectives) == 1
    run = Run(
        replace(experiments.problem, noisy=noisy),
        "bayesian" if is_single else "auto",
        len(pending) + 3 * count + _TO_COME,
        # With one seed for all rounds, each would draw the same candidates.
        np.random.SeedSequence([seed, len(rows)]),
        known=(known, results[is_known]) if known else None,
        options={"replicates": replicates} if is_single else None,
    )
    run.open(None)
    proposer = RecordedProposer(run)
    for row in pending:
        proposer.add(row)
    return proposer


def _identity(row: Floats) -> tuple[str, ...]:
    return tuple(f"{value + 0.0:.11g}" for value in row)


def _roundings(experiments: Experiments, row: Floats, fixed: dict[str, Any]) -> Iterator[Floats]:
    """Those that the constraints allow: to a thousandth of each range or so, and then finer."""
    cube, space = experiments.cube, experiments.cube.space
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
        rounded = experiments.balanced(np.clip(rounded, space.low, space.high)[None])
        if cube.allows(rounded)[0] and (rounded[0, others] == row[others]).all():
            yield rounded[0]
    yield row
