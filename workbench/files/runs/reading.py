"""From a table's cells to its runs. `fit`, `suggest` and `known` all read theirs here."""

import warnings
from collections.abc import Collection, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from workbench.files.cells import NONE_OF_IT, UNCOMPUTED, as_option, is_missing, key, tidy
from workbench.files.column_types import typed
from workbench.files.runs.gaps import filled_gaps
from workbench.files.runs.results import replicate_columns, states_in, without_words
from workbench.files.runs.roles import Role, as_measurements, as_records, by_text
from workbench.files.units import unit_of


class Runs(NamedTuple):
    table: (
        pd.DataFrame
    )  # with types. A result is NaN where it lacks, and the mean of its replicates
    inputs: list[Any]
    failed: pd.Series
    roles: dict[Any, Role]  # of the columns that are no inputs, or may be none


def column_names(cells: pd.DataFrame) -> list[Any]:
    """Return a table's columns, and the names of the results that have replicates among them."""
    return list(dict.fromkeys([*cells, *replicate_columns(cells)]))


def read_runs(
    cells: pd.DataFrame,
    results: Sequence[Any],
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
    sources = {name: groups.get(name, [name]) for name in results}
    measured = [column for columns in sources.values() for column in columns]
    others = [name for name in cells if name not in [*measured, *(inputs or ())]]
    states = {name: found for name in others if (found := states_in(cells[name])) is not None}
    roles = {
        n: Role("as asked") for n in cells if n in ignored or (inputs is not None and n in others)
    }
    for name in (name for name in others if name not in roles):
        if role := Role("notes") if name in states else by_text(cells[name], [*cells, *results]):
            roles[name] = role
    cells = cells.drop(columns=[name for name in roles if name not in measured])
    for name in (
        n for n in cells if cells[n].dtype.kind == "O" and UNCOMPUTED in map(str, cells[n])
    ):
        raise ValueError(f"{name!r} has formulas without values. Save the file in a spreadsheet.")
    cells, failed = without_words(
        cells, list(sources.values()), list(states.values()) if results else []
    )
    labelled = [name for name in options if options[name]]
    shown = [column for name in in_percent for column in sources.get(name, [name])]
    table = _with_means(
        typed(cells.drop(columns=labelled), decimal, [*measured, *options], shown), sources
    )
    is_done = table[list(results)].notna().any(axis=1) | (not results)
    for name in labelled:
        table[name] = _as_options(cells[name], options[name], is_done)

    def settings() -> list[Any]:
        return [n for n in table if n not in results and (n not in roles or roles[n].is_setting)]

    if inputs is None:
        roles |= as_records(table[settings()], table[results[0]] if results else None)
    filled = filled_gaps(table[settings()], cells, is_done)
    if inputs is None:
        roles |= as_measurements(
            table.loc[:, table.columns.isin([*settings(), *results])], results, failed, filled
        )
    for name in filter(filled.__contains__, settings()):
        table[name], remark = filled[name]
        if remark:
            warnings.warn(remark, stacklevel=2)
    return Runs(table, settings(), failed, roles)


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
        if len(columns) > 1:
            warnings.warn(f"{name!r} is the mean of {', '.join(map(repr, columns))}.", stacklevel=3)
            unit, table[columns[0]] = unit_of(table, columns[0]), table[columns].mean(axis=1)
            table = table.drop(columns=columns[1:]).rename(columns={columns[0]: name})
            table.attrs["units"] = table.attrs.get("units", {}) | ({name: unit} if unit else {})
    return table
