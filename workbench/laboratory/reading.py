"""From a table's cells to its experiments, with variables that are inferred or declared."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import LinearConstraint

from workbench.files.cells import is_number, key, tidy
from workbench.files.column_names import plain_name
from workbench.files.column_types import typed
from workbench.laboratory import roles
from workbench.laboratory.experiments import Experiments
from workbench.laboratory.inference import find_mixtures, infer_variables
from workbench.laboratory.levels import as_option, merged, texts_of
from workbench.laboratory.table_file import TableFile
from workbench.programs.search_keys import Search
from workbench.study.problem.goal import Goal
from workbench.study.result_cells import NOTES, without_words
from workbench.study.space.variables import Choice, Integer, Real, as_numbers
from workbench.surrogates.common.columns import Columns, find_column
from workbench.surrogates.common.errors import name_rows


def inferred_experiments(
    file: TableFile, goal: Goal, inputs: Sequence[str] | None, ignored: Sequence[str]
) -> Experiments:
    """Read experiments whose variables are the columns `inputs`, or all that seem to be set."""
    cells, failed = without_words(file.cells, goal.outputs)
    if both := [name for name in inputs or () if name in goal.outputs]:
        raise ValueError(f"{both[0]!r} cannot be both an input and a result.")
    others = [name for name in cells if name not in goal.outputs]
    aside = {
        name: "as asked" for name in others if name in ignored or (inputs and name not in inputs)
    }
    if not inputs:
        aside = roles.records(cells[others]) | aside
    cells = roles.with_nones(cells.drop(columns=list(aside)), goal.outputs)
    table = _typed(cells, file, goal.outputs)
    if not inputs:
        aside |= roles.non_variables(table, goal.outputs, failed)
    names = [name for name in others if name not in aside]
    _warn_of_limited_inputs(table, goal, names)
    points = _complete(table[names].assign(**_levels(cells, table, names)), table[goal.outputs])
    if not any(points[name].nunique() > 1 for name in names):
        raise ValueError(_nothing_varies(len(cells), aside))
    mixtures = find_mixtures(points)
    free = points.drop(columns=[name for mixture in mixtures for name in mixture.names])
    leaders = {} if inputs else roles.companions(free)
    companions = {
        name: (leader, dict(zip(points[leader], points[name], strict=True)))
        for name, leader in leaders.items()
    }
    if not inputs:
        aside |= roles.computed(free.drop(columns=list(leaders)))
    points = points[[name for name in names if name not in aside and name not in leaders]]
    experiments = Experiments(
        goal,
        infer_variables(points, mixtures),
        [
            LinearConstraint(points.columns.isin(names).astype(float), total, total)
            for names, total in mixtures
        ],
        points,
        table.loc[points.index, goal.outputs],
        failed[points.index],
        table.attrs.get("units", {}),
        {name: aside[name] for name in others if name in aside},
        companions,
    )
    _warn_of_rows_outside(experiments)
    return experiments


def declared_experiments(file: TableFile, goal: Goal, search: Search) -> Experiments:
    """Read experiments with a study file's variables, and its constants that have a column."""
    cells, failed = without_words(file.cells, goal.outputs)
    others = list(cells.columns.drop(goal.outputs))
    names = Columns(list(search.variables), []).find_in(cells.columns)
    for own, name in zip(search.variables, names, strict=True):
        find_column(own, [name])  # which compares their units
        if name in goal.outputs:
            raise ValueError(f"{name!r} is a variable of the study, so it is no result.")
    variables = dict(zip(names, search.variables.values(), strict=True))
    for own, value in search.constants.items():
        for name in others:
            if name not in variables and plain_name(name) == plain_name(own):
                variables[name] = (
                    Choice([value]) if isinstance(value, str | bool) else Real(value, value)
                )
    options = {
        name: variable.options
        for name, variable in variables.items()
        if isinstance(variable, Choice) and any(isinstance(o, str | bool) for o in variable.options)
    }
    numeric = [*(name for name in variables if name not in options), *goal.outputs]
    table = _typed(cells[numeric], file, numeric)
    for name, known in options.items():
        texts = texts_of(cells[name])
        if (none := as_option("none", known)) in known:  # which a finished row may leave empty
            texts = texts.mask(texts.isna() & table[goal.outputs].notna().any(axis=1), none)
        table[name] = pd.Series(
            [t if pd.isna(t) else as_option(t, known) for t in texts], texts.index, object
        )
    points = _complete(table[list(variables)], table[goal.outputs])
    fixed = {name: as_numbers(variables[name]) for name in list(variables)[len(names) :]}
    held = {n: v.options[0] if isinstance(v, Choice) else v.low for n, v in fixed.items()}
    experiments = Experiments(
        goal,
        variables,
        [LinearConstraint(np.append(c.A, [0] * len(held)), c.lb, c.ub) for c in search.constraints],
        points,
        table.loc[points.index, goal.outputs],
        failed[points.index],
        table.attrs.get("units", {}),
        {name: "not in the study" for name in others if name not in variables},
        starts=[
            {name: start[own] for own, name in zip(search.variables, names, strict=True)} | held
            for start in search.starts
        ],
        is_inferred=False,
    )
    _warn_of_rows_outside(experiments)
    return experiments


def warn_of_pasted_predictions(file: TableFile, goal: Goal) -> None:
    """Pasted whole, a suggestion has its prediction in the result's place, and its error beside it."""
    names = list(file.cells)
    result = min(goal.outputs, key=names.index)
    for beside in names[names.index(result) + 1 :][:1]:
        if NOTES.fullmatch(key(beside)) or re.fullmatch(r"column \d+", beside):
            has_number = file.cells[[result, beside]].map(lambda cell: is_number(tidy(cell)))
            rows = file.cells.index[has_number.all(axis=1)].tolist()
            if rows and rows[0] > file.cells.index[0]:
                warnings.warn(
                    f"There is a stray number beside {result!r} in {name_rows(rows)}. If predictions "
                    "were pasted there, clear them, or they count as results.",
                    stacklevel=2,
                )


def _typed(cells: pd.DataFrame, file: TableFile, numeric: Sequence[str]) -> pd.DataFrame:
    """Return the cells as floats or text. Numbers are taken as they are written, so 45% is 45."""
    bare = cells.map(lambda cell: cell.rstrip("% ") or cell if isinstance(cell, str) else cell)
    bare = bare.astype(object)
    bare.attrs = file.cells.attrs
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "In column")  # spellings are merged later
        table = typed(bare, file.stated_decimal, numeric)
    return table.astype({name: object for name in table if table[name].dtype != float})


def _levels(cells: pd.DataFrame, table: pd.DataFrame, names: Sequence[str]) -> dict[str, pd.Series]:
    return {name: merged(cells[name]) for name in names if table[name].dtype == object}


def _complete(points: pd.DataFrame, results: pd.DataFrame) -> pd.DataFrame:
    """Rows that are not yet begun, though constants may be filled in, go without a word."""
    is_constant = points.nunique() == 1
    is_begun = points.loc[:, ~is_constant].notna().any(axis=1) | results.notna().any(axis=1)
    points = points[is_begun | points.notna().all(axis=1)]
    constants = points.loc[:, is_constant].select_dtypes(float)
    points = points.fillna(constants.max())  # such as a scale that is written once
    for name in points:
        if rows := points.index[points[name].isna()].tolist():
            warnings.warn(f"{name!r} is missing in {name_rows(rows)}, left out.", stacklevel=3)
    return points.dropna()


def _warn_of_limited_inputs(table: pd.DataFrame, goal: Goal, inputs: list[str]) -> None:
    order = list(table)
    end = min(max(map(order.index, inputs), default=0), *map(order.index, goal.objectives))
    for name in goal.limits:
        if order.index(name) < end and table[name].notna().all():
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
    space, rows, points = experiments.cube.space, experiments.rows, experiments.points
    unexplained = ~experiments.inside.to_numpy()
    for column, (name, variable) in enumerate(zip(space.names, space.variables, strict=True)):
        if (outside := space.outside(rows)[:, column]).any():
            unexplained &= ~outside
            values = points[name][outside].unique()[:5].tolist()
            found = ", ".join(f"{v:g}" if isinstance(v, float) else repr(v) for v in values)
            if isinstance(variable, Choice):
                allowed = f"knows only {', '.join(map(str, variable.options))}"
            else:
                kind = "whole numbers from" if isinstance(variable, Integer) else "from"
                allowed = f"allows {kind} {variable.low:g} to {variable.high:g}"
            warnings.warn(
                f"{name!r} is {found} in {name_rows(points.index[outside].tolist())}, but the study "
                f"{allowed}. The search leaves such rows out.",
                stacklevel=3,
            )
    if broken := points.index[unexplained].tolist():
        warnings.warn(
            f"A constraint or a mixture's total is broken in {name_rows(broken)}. The search leaves "
            "such rows out.",
            stacklevel=3,
        )
