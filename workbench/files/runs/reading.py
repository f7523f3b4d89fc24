"""From a table's cells to its runs. `fit`, `suggest` and `known` all read theirs here."""

import warnings
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from workbench.files.cells import NONE_OF_IT, as_option, is_missing, key, tidy
from workbench.files.column_types import typed
from workbench.files.runs.gaps import filled_gaps
from workbench.files.runs.results import replicate_columns, states_in, without_words
from workbench.files.runs.roles import Role, as_measurements, as_records, without_type
from workbench.files.units import unit_of


class Runs(NamedTuple):
    table: pd.DataFrame  # typed. A result is the mean of its replicates, or NaN
    inputs: list[Any]
    failed: pd.Series
    roles: dict[Any, Role]  # of the columns that are no inputs, or may be none


def column_names(cells: pd.DataFrame) -> list[Any]:
    """Return a table's columns, and the names of the results that have replicates among them."""
    return list(dict.fromkeys([*cells, *replicate_columns(cells)]))


def read_runs(
    cells: pd.DataFrame,
    results: list[Any],
    inputs: Sequence[Any] | None = None,
    ignored: Collection[Any] = (),
    decimal: str | None = None,
    in_percent: Collection[Any] = (),
    options: Mapping[Any, Sequence[Any]] | None = None,
) -> Runs:
    """Read the `results`, which are among the `column_names`, and the `inputs`, or else find those.

    A study's inputs have their `options`, which are none for a number. `typed` explains the rest.
    """
    if both := [name for name in inputs or () if name in results]:
        raise ValueError(f"{both[0]!r} cannot be both an input and a result.")
    groups, options = replicate_columns(cells), options or {}
    sources = {n: [c for c in groups.get(n, ()) if c not in ignored] or [n] for n in results}
    measured = [column for columns in sources.values() for column in columns]
    others = [name for name in cells if name not in [*measured, *(inputs or ())]]
    states = {name: found for name in others if (found := states_in(cells[name])) is not None}
    roles = {name: Role("as asked") for name in others if inputs is not None or name in ignored}
    for name in (name for name in others if name not in roles):
        role = Role("notes") if name in states else without_type(cells[name], [*cells, *results])
        if role:
            roles[name] = role
    cells, failed = without_words(cells.drop(columns=list(roles)), sources, states)
    labelled = [name for name in options if options[name]]
    shown = [column for name in in_percent for column in sources.get(name, [name])]
    table = typed(cells.drop(columns=labelled), decimal, [*measured, *options], shown)
    table = _with_means(table, sources)
    is_done = table[list(results)].notna().any(axis=1) | (not results)
    for name in labelled:
        table[name] = _as_options(cells[name], options[name], is_done)

    def kept() -> pd.DataFrame:
        return table[[name for name in table if name not in roles or roles[name].is_setting]]

    if inputs is None:
        roles |= as_records(kept().drop(columns=results), table[results[0]] if results else None)
    filled = filled_gaps(kept().drop(columns=results), cells, is_done)
    if inputs is None:
        roles |= as_measurements(kept(), results, failed, filled)
    for name in filter(filled.__contains__, kept()):
        table[name], remark = filled[name]
        if remark:
            warnings.warn(remark, stacklevel=2)
    roles = {name: roles[name] for name in others if name in roles}
    return Runs(table, [name for name in kept() if name not in results], failed, roles)


def _as_options(cells: pd.Series, options: Sequence[Any], is_done: pd.Series) -> pd.Series:
    """Return the option that each cell names, or else its text. A finished row's gap may be none."""
    none = next((option for option in options if key(option) in NONE_OF_IT), None)

    def meant(cell: Any, may_be_none: bool) -> Any:
        option = as_option(cell if isinstance(cell, Hashable) else str(cell), options)
        if option in options or not (is_missing(tidy(cell)) or key(cell) in NONE_OF_IT):
            return option
        return none if may_be_none or key(cell) in NONE_OF_IT else None

    return pd.Series(list(map(meant, cells, is_done)), cells.index, object)


def _with_means(table: pd.DataFrame, sources: Mapping[Any, list[Any]]) -> pd.DataFrame:
    """Return the table with each result's mean in the place of its replicates."""
    for name, columns in sources.items():
        if columns != [name]:
            warnings.warn(f"{name!r} is the mean of {', '.join(map(repr, columns))}.", stacklevel=3)
            unit, table[columns[0]] = unit_of(table, columns[0]), table[columns].mean(axis=1)
            table = table.drop(columns=columns[1:]).rename(columns={columns[0]: name})
            table.attrs["units"] = table.attrs.get("units", {}) | ({name: unit} if unit else {})
    return table
