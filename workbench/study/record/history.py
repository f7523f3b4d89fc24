"""A run's evaluations as a dataset, and as a table."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from workbench.core.jit import Floats
from workbench.files.netcdf import HISTORY, storable
from workbench.study.problem.derivatives import RESIDUALS
from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import PLAIN, STDERR_SUFFIX
from workbench.study.record.events import Evaluation
from workbench.study.record.ledger import Ledger
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice

Columns = list[tuple[str, Any]]
# The columns of a table that follow the variables and the results.
BOOKKEEPING = (
    *("source", "front", "feasible", "excluded"),
    *("status", "reason", "retries", "seconds", "step", "trial"),
)


def make_history(ledger: Ledger) -> xr.Dataset:
    """Return the evaluations as a dataset. The result adds any front and its hypervolume."""
    rows, space, goal = ledger.told, ledger.recorded_space, ledger.goal
    known, objectives = ledger.included(ledger.known), list(goal.signs)
    coords: dict[str, Any] = {"evaluation": np.arange(1, len(rows) + 1), "variable": space.names}
    names = dict.fromkeys(name for row in rows + known for name, _ in row.outcome.outputs)
    names |= dict.fromkeys(() if goal.is_of_study_file else goal.outputs)
    coords |= {"output": list(names)} if names else {}
    coords |= {"objective": objectives} if len(objectives) > 1 else {}
    has_errors = any(row.outcome.stderr >= 0 for row in rows + known)
    data = _results(rows, "evaluation", ledger, list(names), has_errors)
    values = np.array([row.outcome.value for row in rows], float)
    excluded = np.array([row.request.id in ledger.excluded for row in rows], bool)
    sources = np.array([row.request.source or PLAIN for row in rows], object)
    feasible = ~np.isnan(values) & ~excluded & (sources == PLAIN)
    if goal.n_constraints:
        feasible &= (data["g"][1] <= 0).all(axis=1)
    columns = {
        "best": np.fmin.accumulate(np.where(feasible, values, np.nan)),
        "status": np.where(np.isnan(values), "failed", "ok"),
        "reason": np.array([storable(row.outcome.reason) for row in rows], object),
        "started": np.array([row.outcome.started for row in rows], float),
        "seconds": np.array([row.outcome.seconds for row in rows], float),
        "step": np.array([row.request.step for row in rows], str),
        "trial": np.array([row.request.id for row in rows], int),
    }
    if len(objectives) > 1:
        del columns["best"]
    if goal.n_constraints or excluded.any() or len(objectives) > 1:
        columns["feasible"] = feasible
    if excluded.any():
        columns["excluded"] = excluded
    if ledger.header.has_sources or ledger.of_sources:
        columns |= {"source": sources, "cost": np.array([row.request.cost for row in rows], float)}
    if any(retries := [row.outcome.retries for row in rows]):
        columns["retries"] = np.array(retries)
    data |= {name: ("evaluation", column) for name, column in columns.items()}
    if known:
        given = _results(known, "known", ledger, list(names), has_errors)
        data |= {f"known_{name}": variable for name, variable in given.items()}
    if tables := ledger.tables:
        given = _results(tables, "table_row", ledger, list(names), False)
        given["source"] = "table_row", np.array([row.request.source for row in tables], object)
        data |= {f"table_{name}": variable for name, variable in given.items()}
    differentiated = dict.fromkeys(name for row in rows for name, _ in row.outcome.gradients)
    trusted = [name for name in differentiated if name not in ledger.gradient_check.distrusted]
    if goal.misfit and RESIDUALS in trusted:
        trusted.remove(RESIDUALS)
        data["jacobian"] = ("evaluation", "residual", "variable"), _gradients(rows, RESIDUALS)
    if trusted:
        coords["gradient_of"] = trusted
        gradients = np.stack([_gradients(rows, name) for name in trusted], axis=1)
        data["gradient"] = ("evaluation", "gradient_of", "variable"), gradients
    attrs = {
        "format": HISTORY.name,
        "format_version": max(ledger.header.format_version, 3 * bool(ledger.of_sources)),
        "method": ledger.start.method,
        "max_evals": ledger.budget,
        "noisy": int(ledger.start.noisy),
        "named": int(space.named),
        "variables": json.dumps(space.describe()),
        "goal": json.dumps(goal.description),
    }
    return xr.Dataset(data, coords, attrs)


def space_of(history: xr.Dataset) -> Space:
    return Space.from_description(json.loads(history.attrs["variables"]), bool(history.named))


def goal_of(history: xr.Dataset) -> Goal:
    stored = json.loads(history.attrs["goal"])
    return Goal.from_description(stored, history.sizes.get("constraint", 0))


def with_known(history: xr.Dataset, name: str) -> Floats:
    """Return a variable's rows for the known evaluations, and then for the run's own."""
    prefixes = ["known_"] * ("known_x" in history) + [""]
    return np.concatenate([history[prefix + name].values for prefix in prefixes])


def all_evaluations(history: xr.Dataset) -> tuple[Floats, Floats, Floats]:
    """Return the points, values and constraints of the known evaluations, then of the run's own."""
    values = with_known(history, "fun")
    limits = with_known(history, "g") if "g" in history else np.empty((len(values), 0))
    return with_known(history, "x"), values, limits


def excluded_evaluations(history: xr.Dataset) -> NDArray[np.bool_]:
    """Return, for each row of `all_evaluations`, whether it cannot be the answer whatever its value.

    A changed question or an outage may rule it out, or it may be a cheaper source's.
    """
    own = history.excluded.values if "excluded" in history else False
    return np.append(np.zeros(history.sizes.get("known", 0), bool), own | is_of_source(history))


def is_of_source(history: xr.Dataset) -> NDArray[np.bool_]:
    """Return, for each of the run's evaluations, whether it is a cheaper source's."""
    sources = history.source.values if "source" in history else np.full(history.trial.size, PLAIN)
    return sources != PLAIN


def without_sources(history: xr.Dataset) -> xr.Dataset:
    """Return the history of the function itself, with its evaluations numbered anew."""
    own = history.isel(evaluation=~is_of_source(history))
    return own.assign_coords(evaluation=np.arange(1, own.trial.size + 1))


def variable_table(rows: Floats, space: Space, absent_too: bool = False) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name, variable, whole, column in zip(
        space.names, space.variables, space.is_integer, rows.T, strict=True
    ):
        if isinstance(variable, Choice):
            columns[name] = pd.Series(variable.labels, dtype=object).to_numpy()[column.astype(int)]
        else:
            columns[name] = column.astype(int) if whole and not (column % 1).any() else column
    table = pd.DataFrame(columns)
    return table.mask(space.absent(rows)) if space.conditions and not absent_too else table


def as_table(history: xr.Dataset) -> pd.DataFrame:
    columns = result_columns(history, lambda name: history[name].values)
    columns += [(name, history[name].values) for name in BOOKKEEPING if name in history]
    table = with_columns(variable_table(history.x.values, space_of(history)), columns)
    return table.set_axis(history.evaluation.to_index())


def result_columns(history: xr.Dataset, rows_of: Callable[[str], Floats]) -> Columns:
    """Return the columns of what the function returned, in the user's names and signs."""
    columns, count = [], history.sizes.get("constraint", 0)
    if "residuals" in history or "outputs" not in history:
        columns += [("cost" if "residuals" in history else PLAIN, rows_of("fun"))]
        columns += [(PLAIN + STDERR_SUFFIX, rows_of("stderr"))] if "stderr" in history else []
    if "outputs" in history:
        columns += zip(history.output.values.tolist(), rows_of("outputs").T, strict=True)
        count = goal_of(history).n_returned
    return columns + [(f"g{place}", rows_of("g")[:, place]) for place in range(count)]


def with_columns(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    added: dict[str, Any] = {}
    for name, column in columns:
        while name in table or name in added:  # the user's names go first
            name += "_"
        added[name] = column
    return pd.concat([table, pd.DataFrame(added)], axis=1)


def _gradients(rows: list[Evaluation], name: str) -> Floats:
    """Stack one output's gradients, with NaN for the evaluations that have none."""
    given = [dict(row.outcome.gradients).get(name, np.empty(0)) for row in rows]
    missing = np.nan * next(each for each in given if each.size)
    return np.array([each if each.shape == missing.shape else missing for each in given])


def _results(
    rows: list[Evaluation], along: str, ledger: Ledger, names: list[str], has_errors: bool
) -> dict[str, Any]:
    """Return the variables that a history has for known and for its own evaluations alike."""
    goal, outcomes = ledger.goal, [row.outcome for row in rows]

    def stacked(axis: str, parts: list[Any], width: int) -> tuple[tuple[str, str], Floats]:
        array = np.full((len(rows), width), np.nan)
        for row, part in enumerate(parts):
            if part is not None and len(part) == width:
                array[row] = part
        return (along, axis), array

    vectors = [None if each.reason else each.vector for each in outcomes]
    data: dict[str, Any] = {
        "x": stacked("variable", [row.request.x for row in rows], len(ledger.space.names)),
        "fun": (along, np.array([each.value for each in outcomes], float)),
    }
    if (count := goal.n_objectives) > 1:
        data["fun"] = stacked("objective", vectors, count)
    if goal.misfit is not None:
        data["residuals"] = stacked("residual", vectors, ledger.vector_length() or 0)
    if goal.n_constraints:
        data["g"] = stacked("constraint", [each.limits for each in outcomes], goal.n_constraints)
    if has_errors:
        data["stderr"] = along, np.array([each.stderr for each in outcomes], float)
    if names:
        reported = (dict(each.outputs) for each in outcomes)
        outputs = [[row.get(name, np.nan) for name in names] for row in reported]
        data["outputs"] = stacked("output", outputs, len(names))
    return data
