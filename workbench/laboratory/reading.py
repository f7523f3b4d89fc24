"""From a table's cells to its experiments, with variables that are inferred or declared."""

import re
import warnings
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint

from workbench.files.cells import is_number, key, tidy
from workbench.files.runs.mixtures import find_mixtures
from workbench.files.runs.reading import Runs, column_names, read_runs
from workbench.files.runs.results import NOTES
from workbench.files.runs.roles import COUNTER, Role, plain_name
from workbench.files.units import unit_of
from workbench.laboratory.experiments import Experiments
from workbench.laboratory.inference import companions, computed, infer_variables
from workbench.laboratory.table_file import TableFile
from workbench.programs.search_keys import Search
from workbench.study.given_points import declared_runs, prefixed, read_columns
from workbench.study.problem.goal import Goal
from workbench.study.space.variables import Choice, Integer, Real, renamed
from workbench.support.arguments import name_rows
from workbench.surrogates.common.columns import Columns, find_column


def inferred_experiments(
    file: TableFile, goal: Goal, inputs: Sequence[str] | None, ignored: Sequence[str]
) -> Experiments:
    """Read experiments whose variables are the columns `inputs`, or all that seem to be set."""
    shown = column_names(file.cells)
    runs = read_runs(file.cells, goal.outputs, inputs, ignored, file.stated_decimal, shown)
    _warn_of_guesses(runs, goal)
    aside = {name: role.reason for name, role in runs.roles.items() if not role.is_setting}
    points = _complete(runs, runs.inputs, goal)
    if not (points.nunique() > 1).any():
        raise ValueError(_nothing_varies(len(runs.table), aside))
    mixtures = find_mixtures(points)
    free = points.drop(columns=[name for mixture in mixtures for name in mixture.names])
    leaders = {} if inputs else companions(free)
    following = {
        name: (leader, dict(zip(points[leader], points[name], strict=True)))
        for name, leader in leaders.items()
    }
    aside |= {} if inputs else computed(free.drop(columns=list(leaders)))
    points = points.drop(columns=[*leaders, *aside], errors="ignore")
    return _experiments(
        runs,
        goal,
        points,
        variables=infer_variables(points, mixtures),
        constraints=[
            LinearConstraint(points.columns.isin(names).astype(float), total, total)
            for names, total in mixtures
        ],
        set_aside=aside,
        companions=following,
    )


def declared_experiments(file: TableFile, goal: Goal, search: Search) -> Experiments:
    """Read experiments with a study file's variables, and its constants that have a column."""
    names = Columns(list(search.variables), []).find_in(file.cells.columns)
    for own, name in zip(search.variables, names, strict=True):
        find_column(own, [name])  # which compares their units
        if name in goal.outputs:
            raise ValueError(f"{name!r} is a variable of the study, so it is no result.")
    constants = {plain_name(name): value for name, value in search.constants.items()}
    others = [name for name in file.cells if name not in [*names, *goal.outputs]]
    held = {name: constants[plain_name(name)] for name in others if plain_name(name) in constants}
    variables, cells = renamed(search.variables, names), file.cells.copy()
    column_of = dict(zip(search.variables, names, strict=True))
    for name, value in held.items():
        variables[name] = Choice([value]) if isinstance(value, str | bool) else Real(value, value)
        cells[name] = cells[name].astype(object).mask(cells[name] == "", value)
    runs = declared_runs(cells, variables, goal.outputs, file.stated_decimal, goal.outputs)
    return _experiments(
        runs,
        goal,
        _complete(runs, list(variables), goal),
        variables=variables,
        constraints=[
            LinearConstraint(np.append(c.A, [0] * len(held)), c.lb, c.ub)
            for c in search.constraints
        ],
        set_aside=dict.fromkeys(runs.roles, "not in the study"),
        starts=[{column_of[n]: x for n, x in start.items()} | held for start in search.starts],
        is_inferred=False,
    )


def catalogue_search(
    listed: TableFile,
    file: TableFile,
    goal: Goal,
    inputs: Sequence[str] | None,
    ignored: Sequence[str],
) -> Search:
    """Infer the variables from the candidates: their columns that the table has too, but for names."""
    cells = listed.cells
    wanted = [find_column(name, cells.columns) for text in inputs or () for name in text.split(",")]
    aside = {*goal.outputs, *(name.strip() for text in ignored for name in text.split(","))}
    settings = set(map(plain_name, file.cells)) - set(map(plain_name, aside))
    shared = wanted or [name for name in cells if plain_name(name) in settings]
    with prefixed("Among the candidates: "):
        runs = read_runs(cells[shared], [], wanted or None, (), listed.stated_decimal, shared)
        points = _complete(runs, runs.inputs, Goal())
    if not (points.nunique() > 1).any():
        raise ValueError(
            "No column that the candidates share with the table describes them. Give both the same "
            "columns, or choose them with --inputs."
        )
    # The variables also hold the table's rows, which the list may have left out as done.
    own = [find_column(name, file.cells.columns) for name in points]
    with warnings.catch_warnings(action="ignore"):  # they come when the whole table is read
        done = read_runs(file.cells[own], [], own, (), file.stated_decimal, own).table[own].dropna()
    if [kind.kind in "iuf" for kind in done.dtypes] == list(points.dtypes != "object"):
        points = pd.concat([points, done.set_axis(points.columns, axis=1).astype(points.dtypes)])
    return Search(infer_variables(points, []), {}, goal, [], [], None)


def with_catalogue(experiments: Experiments, listed: TableFile) -> Experiments:
    """Return the experiments with these candidates as the only rows that may be suggested."""
    space, cells = experiments.cube.space, listed.cells
    lowest, written = space.by_name(space.low, absent_too=True), set(map(plain_name, cells))
    fixed = compress(lowest, space.low == space.high)
    held = {name: lowest[name] for name in fixed if plain_name(name) not in written}
    runs = read_columns(cells.assign(**held), space, [], "--candidates", listed.stated_decimal)
    catalogue = runs.table[space.names]
    others = [name for name in runs.roles if name not in experiments.goal.outputs]
    return replace(
        experiments, catalogue=catalogue, catalogue_cells=cells.loc[catalogue.index, others]
    )


def _experiments(runs: Runs, goal: Goal, points: pd.DataFrame, **more: Any) -> Experiments:
    results, failed = runs.table.loc[points.index, goal.outputs], runs.failed[points.index]
    units = {name: unit for name in runs.table if (unit := unit_of(runs.table, name))}
    counters = (runs.table[name] for name, role in runs.roles.items() if role == Role(COUNTER))
    ids = next((it[points.index] for it in counters if it.dropna().is_unique), None)
    experiments = Experiments(goal, points, results, failed, units, ids=ids, **more)
    _warn_of_rows_outside(experiments)
    return experiments


def warn_of_pasted_predictions(file: TableFile, goal: Goal) -> None:
    """Warn of a number beside a result, as the error of a pasted prediction would stand there."""
    result = next((name for name in file.cells if name in goal.outputs), None)
    for beside in file.cells.loc[:, result:].columns[1:2] if result else ():
        if NOTES.fullmatch(key(beside)) or re.fullmatch(r"column \d+", beside):
            has_number = file.cells[[result, beside]].map(lambda cell: is_number(tidy(cell)))
            rows = file.cells.index[has_number.all(axis=1)].tolist()
            if rows and rows[0] > file.cells.index[0]:
                warnings.warn(
                    f"There is a stray number beside {result!r} in {name_rows(rows)}. If predictions "
                    "were pasted there, clear them, or they count as results.",
                    stacklevel=2,
                )


def _complete(runs: Runs, names: list[str], goal: Goal) -> pd.DataFrame:
    """Return the rows that have all their settings. Those not yet begun go without a word."""
    kinds = {name: float if runs.table[name].dtype.kind in "iuf" else object for name in names}
    points, is_done = runs.table[names].astype(kinds), runs.table[goal.outputs].notna().any(axis=1)
    is_constant = points.nunique() == 1
    is_begun = points.loc[:, ~is_constant].notna().any(axis=1) | is_done
    points = points[is_begun | points.notna().all(axis=1)]
    for name in points:
        if is_constant[name]:  # which a row that is planned need not repeat
            points.loc[~is_done & points[name].isna(), name] = points[name].dropna().max()
        if rows := points.index[points[name].isna()].tolist():
            warnings.warn(f"{name!r} is missing in {name_rows(rows)}, left out.", stacklevel=3)
    return points.dropna()


def _warn_of_guesses(runs: Runs, goal: Goal) -> None:
    for name, (reason, is_guess, is_setting) in runs.roles.items():
        if is_guess and is_setting:
            said = f"is taken for a setting, as a guess: {reason}. If you do not set it, give "
            warnings.warn(f"{name!r} {said}it to --ignore, or choose the --inputs.", stacklevel=3)
        elif is_guess:
            said = f"is set aside, as a guess ({reason}). If you set it, name it among --inputs."
            warnings.warn(f"{name!r} {said}", stacklevel=3)
    order = list(runs.table)
    end = min(max(map(order.index, runs.inputs), default=0), *map(order.index, goal.objectives))
    for name in goal.limits:
        if order.index(name) < end and runs.table[name].notna().all():
            warnings.warn(
                f"{name!r} stands among the inputs, but its limit makes it a result. If you set it "
                "yourself, give its range with --study, or hold it with --fix.",
                stacklevel=3,
            )


def _nothing_varies(rows: int, aside: dict[str, str]) -> str:
    listed = ", ".join(f"{name!r} ({why})" for name, why in aside.items())
    found = (
        f"No input varies in the table's {rows} rows" if rows > 1 else "The table has too few rows"
    )
    return (
        f"{found}, so it does not show what can be set. Give the variables in a file, with --study."
        + f" Set aside: {listed}. To choose the columns, set `inputs`." * bool(aside and rows > 1)
    )


def _warn_of_rows_outside(experiments: Experiments) -> None:
    outside, points = experiments.cube.space.outside(experiments.rows), experiments.points
    is_usable = experiments.widened.is_usable
    for fate, some in (("still teach the model", is_usable), ("are left out", ~is_usable)):
        faults = []
        for (name, variable), rows in zip(experiments.variables.items(), outside.T, strict=True):
            if isinstance(variable, Choice):
                allowed = f"knows only {', '.join(map(str, variable.options))}"
            else:
                kind = "whole numbers from" if isinstance(variable, Integer) else "from"
                allowed = f"allows {kind} {variable.low:g} to {variable.high:g}"
            if len(values := points[name][rows & some]):
                texts = (f"{v:g}" if isinstance(v, float) else repr(v) for v in values.unique()[:5])
                found = f"{', '.join(texts)} in {name_rows(values.index)}"
                faults.append(f"{name!r} is {found}, but the study {allowed}")
        if len(broken := points.index[some & ~experiments.inside & ~outside.any(axis=1)]):
            faults.append(f"A constraint or a mixture's total is broken in {name_rows(broken)}")
        for fault in faults:
            warnings.warn(f"{fault}. Such rows {fate}.", stacklevel=4)
