"""Read the results that the user brings as `known`: arrays, a table, or an earlier result."""

import numbers
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from workbench.core.jit import Floats
from workbench.files.netcdf import HISTORY, is_netcdf, open_netcdf, read_dataset
from workbench.study.given_points import (
    as_points,
    other_columns,
    read_columns,
    read_points,
    why_not_allowed,
)
from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import PLAIN, STDERR_SUFFIX, UNJUDGED, judge, with_length
from workbench.study.problem.statement import ProblemStatement
from workbench.study.record.history import (
    BOOKKEEPING,
    all_evaluations,
    excluded_evaluations,
    goal_of,
    space_of,
    variable_table,
    with_known,
    without_sources,
)
from workbench.study.record.journal import is_journal
from workbench.study.record.ledger import Ledger
from workbench.study.result import BaseResult, summarize, summarize_stored
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space
from workbench.study.workers.outcome import MalformedValue, Outcome
from workbench.support.labels import warn_if_reordered

_FAILED = Outcome(reason="it was marked as failed")


def read_known(
    known: Any, problem: ProblemStatement, cube: Cube
) -> list[tuple[Floats, Outcome]] | None:
    if known is None:
        return None
    space, goal = problem.space, problem.goal
    known = _opened(known) if isinstance(known, str | os.PathLike) else known
    is_table = isinstance(known, pd.DataFrame | str | os.PathLike)
    if is_table:
        given, returned = _from_table(known, space, goal)
    elif isinstance(known, BaseResult):
        given, returned = _from_result(known, space, goal)
    else:
        given, returned = _from_arrays(known, goal)
    points = as_points(given, space, "known")
    rows = read_points(points, space, "known")
    if len(returned) != len(rows):
        raise ValueError(f"known has {len(rows)} points, but {len(returned)} results.")
    try:
        outcomes = [judge(each, goal) for each in returned]
        if isinstance(known, BaseResult) and "gradient" in known.history:
            outcomes = _with_gradients(outcomes, rows, known.history, space)
        vectors = (each.vector for each in outcomes if not each.reason and each.vector is not None)
        length = next(map(len, vectors), None)
        for outcome in outcomes:
            if isinstance(error := with_length(outcome, length).error, MalformedValue):
                raise error
    except MalformedValue as error:
        raise ValueError(f"known must be {_form(goal)}. {error}") from None
    if not is_table:  # a whole table is expected to hold notes and other outputs
        _check_other_columns(points, rows, outcomes, space, isinstance(given, pd.DataFrame))
    allowed = cube.allows_given(rows)
    if not allowed.all():
        why = why_not_allowed(rows[~allowed][0], space)
        first = given.index[allowed.argmin()] if is_table else allowed.argmin()
        warnings.warn(
            f"{(~allowed).sum()} of the {len(rows)} known points are outside the bounds or the "
            f"constraints, and are not used. The first is row {first}. {why}",
            stacklevel=4,
        )
    return [(rows[row], outcomes[row]) for row in np.flatnonzero(allowed)]


def _opened(known: str | os.PathLike[str]) -> Any:
    """Return the result in a journal or a saved history. Any other file is a table."""
    if is_journal(path := Path(known).expanduser()):
        return summarize(Ledger.read(path))
    if path.is_file() and is_netcdf(path):
        with open_netcdf(path) as dataset:
            is_history = dataset.attrs.get("format") == HISTORY.name
        return summarize_stored(read_dataset(path, HISTORY)) if is_history else known
    return known


def _form(goal: Goal) -> str:
    return "(X, y, g)" if goal.n_returned else "(X, y)"


def _from_arrays(known: Any, goal: Goal) -> tuple[Any, list[Any]]:
    sizes = (2, 2 + bool(goal.n_returned))
    if not isinstance(known, tuple | list) or len(known) not in sizes:
        raise ValueError(f"known must be {_form(goal)}, a table, or an earlier result.")
    points, values, *limits = known
    warn_if_reordered(points, values)
    if isinstance(values, dict):
        values = pd.DataFrame(values)
    if isinstance(values, pd.DataFrame) and set(values) & set(goal.outputs):
        values = values.to_dict("records")
    columns = [list(p.to_numpy() if isinstance(p, pd.DataFrame) else p) for p in (values, *limits)]
    if len(columns[0]) != len(columns[-1]):
        raise ValueError(
            f"known has {len(columns[0])} values, but {len(columns[-1])} results in g."
        )
    return points, list(zip(*columns, strict=True)) if limits else columns[0]


def _from_result(result: BaseResult, space: Space, goal: Goal) -> tuple[Any, list[Any]]:
    history = without_sources(result.history)
    values = with_known(history, "fun")
    failed = np.isnan(values if values.ndim == 1 else values[:, 0])
    meant = np.flatnonzero(~(failed & excluded_evaluations(history)))  # not an outage's
    returned: list[Any] = list(values)
    if goal.misfit and "residuals" not in history:
        raise ValueError("known is a result without residuals. Give them as (X, residuals).")
    if not goal.is_plain and "outputs" in history:
        names = history.output.values.tolist()
        returned = [dict(zip(names, row, strict=True)) for row in with_known(history, "outputs")]
    elif "stderr" in history and goal.is_plain:
        pairs = zip(values, with_known(history, "stderr"), strict=True)
        returned = [{PLAIN: value, PLAIN + STDERR_SUFFIX: stderr} for value, stderr in pairs]
    if goal.misfit:
        outputs = returned if "outputs" in history else [{}] * len(values)
        vectors = zip(outputs, with_known(history, "residuals"), strict=True)
        returned = [named | {"residuals": vector} for named, vector in vectors]
    if goal.n_returned:
        limits = all_evaluations(history)[2]
        own = limits if goal.is_plain else limits[:, : goal_of(history).n_returned]
        returned = list(zip(returned, own, strict=True))
    table = variable_table(with_known(history, "x")[meant], space_of(history))
    points = table.to_dict("records") if space.named else table
    for row in np.flatnonzero(failed):  # which may have some of several objectives
        some = returned[row][0] if goal.n_returned else returned[row]
        kept = some.items() if goal.n_objectives > 1 and isinstance(some, dict) else ()
        returned[row] = _FAILED._replace(outputs=tuple((n, float(y)) for n, y in kept))
    return points, [returned[row] for row in meant]


def _with_gradients(
    outcomes: list[Outcome], rows: Floats, history: xr.Dataset, space: Space
) -> list[Outcome]:
    """Give the outcomes at these rows the gradients that an earlier run had there."""
    own = without_sources(history).reindex(variable=space.names)
    names = own.gradient_of.values.tolist()
    pairs = zip(own.x.values, own.gradient.values, strict=True)
    found = {x.tobytes(): tuple(zip(names, each, strict=True)) for x, each in pairs}
    return [
        each if each.reason else each._replace(gradients=found.get(x.tobytes(), ()))
        for x, each in zip(rows, outcomes, strict=True)
    ]


def _from_table(known: Any, space: Space, goal: Goal) -> tuple[pd.DataFrame, list[Any]]:
    """Read points and results from a table whose columns are named as in `Result.table`."""
    if goal.misfit:
        raise ValueError(
            "A table has no place for residuals. For a calibration, known must be (X, residuals), or "
            "an earlier result, its .nc file or its journal."
        )
    needed = goal.outputs or [PLAIN]
    limits = [f"g{place}" for place in range(goal.n_returned)]
    table, _, marked, _ = read_columns(known, space, [*needed, *limits], "known")
    failed = marked.to_numpy()
    if {"source", "step", "trial"} <= set(table) - set(space.names):  # a run's, with its cheap rows
        is_own = (table.source == PLAIN).to_numpy()
        table, failed = table[is_own], failed[is_own]
    blank = table[needed + limits].isna().any(axis=1).to_numpy() & ~failed
    has_some = table[list(goal.objectives)].notna().any(axis=1).to_numpy()
    is_partial = blank & has_some & (goal.n_objectives > 1)
    blank &= ~is_partial
    if blank.any():
        warnings.warn(
            f"{blank.sum()} of the {len(table)} rows of known lack a result, and are not used. The "
            f"first is row {table.index[blank][0]}. For an experiment that failed, write 'failed'.",
            stacklevel=5,
        )
    table, failed, is_partial = table[~blank], failed[~blank], is_partial[~blank]
    errors = [name + STDERR_SUFFIX for name in needed if name + STDERR_SUFFIX in table]
    taken = {*space.names, *limits, *BOOKKEEPING}
    others = [
        name for name in table.select_dtypes("number") if goal.objectives and name not in taken
    ]
    returned: list[Any] = table[list(dict.fromkeys(needed + errors + others))].to_dict("records")
    if limits:
        returned = list(zip(returned, table[limits].to_numpy(), strict=True))
    for row in np.flatnonzero(is_partial):  # not measured, and so no failure
        given = table[needed + limits].iloc[row].astype(float)
        reason = f"{UNJUDGED} {', '.join(given.index[given.isna()])}"
        returned[row] = Outcome(reason=reason, outputs=tuple(given[needed].dropna().items()))
    return table[space.names], [
        _FAILED if bad else each for bad, each in zip(failed, returned, strict=True)
    ]


def _check_other_columns(
    points: list[Any], rows: Floats, outcomes: list[Outcome], space: Space, is_table: bool
) -> None:
    """Refuse results that depend on a further variable, since they are not this function's."""

    def is_result(column: list[Any]) -> bool:
        if len(column) != len(outcomes) or not all(isinstance(v, numbers.Real) for v in column):
            return False
        results = [(o.value, *o.limits, *dict(o.outputs).values()) for o in outcomes]
        pairs = zip(column, results, strict=True)
        return all(abs(v) in map(abs, results) or np.isnan(results[0]) for v, results in pairs)

    for name, column in other_columns(points, space).items():
        if is_result(column) or (is_table and name in BOOKKEEPING):
            continue
        said = f"known has {name!r}, which is not among the variables: {', '.join(space.names)}."
        varies = len(set(map(repr, column))) > 1
        # A table may hold notes and other outputs too, so it takes evidence to refuse one.
        results = {(x.tobytes(), repr(o.value)) for x, o in zip(rows, outcomes, strict=True)}
        conflicts = len(results) > len({x.tobytes() for x in rows})
        if varies and (conflicts or not is_table):
            raise ValueError(
                f"{said} If the results depend on it, add it to the bounds, or give only the rows "
                "with its present value. Otherwise leave it out."
            )
        warnings.warn(f"{said} The results are taken not to depend on it.", stacklevel=5)
