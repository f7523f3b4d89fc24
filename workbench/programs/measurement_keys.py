"""A study file's [measurements]: which numbers the program is to match, and how closely."""

import itertools
import math
import os
import re
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from workbench.core.jit import Floats, Indices
from workbench.files.column_types import typed
from workbench.files.runs.roles import is_error, is_named_counter
from workbench.files.tables import naming, read_cells
from workbench.files.units import unit_of
from workbench.programs.covariance_file import read_covariance
from workbench.programs.matching import (
    DATES,
    Column,
    Matching,
    Series,
    as_places,
    locate,
    rows_by_group,
)
from workbench.programs.toml_values import flag, inside_run, number, table, tables, user_path
from workbench.study.problem.measurements import split_covariance
from workbench.study.problem.misfit import Misfit, is_autocorrelated, read_loss
from workbench.support.arguments import name_rows, require_count

_READING = ("sheet", "header", "delimiter", "encoding")
_KEYS = ("file", "output", "key", "columns", "sigma", "weights", "min", "max", "decimal", *_READING)


class _Measured(NamedTuple):
    """What goes with a `Series` on the side of the measurements."""

    label: str
    values: Floats
    sigma: Floats
    at: Floats
    rows: Indices  # of the table
    covariance: Floats | None  # of all its rows


def read_measurements(
    keys: dict[str, Any], folder: Path, output: str
) -> tuple[list[Matching], Misfit]:
    """Return how to read each of the program's tables, and how to judge what is read, end to end."""
    entries = tables(keys["measurements"], "[measurements]", _KEYS, required=["file"])
    kinds = {tuple(kind for kind in ("sigma", "weights") if kind in entry) for entry in entries}
    if len(kinds) != 1 or len(kind := kinds.pop()) > 1:
        raise ValueError("Give all [measurements] a sigma, or all of them weights, or neither.")
    if keys.get("absolute_sigma") and kind != ("sigma",):
        raise ValueError("absolute_sigma needs a sigma under [measurements].")
    matchings, parts, axes = zip(*(_read_one(e, folder, output) for e in entries), strict=True)
    measured = [part for some in parts for part in some]
    labels = [part.label for part in measured]
    series = {
        label + f" ({labels[: i + 1].count(label)})" * (labels.count(label) > 1): part.values.size
        for i, (label, part) in enumerate(zip(labels, measured, strict=True))
    }
    values, sigma, at = map(np.concatenate, list(zip(*measured, strict=True))[1:4])
    has_covariance = any(part.covariance is not None for part in measured)
    misfit = Misfit(
        values,
        sigma if kind else None,
        flag("absolute_sigma", keys.get("absolute_sigma", False)),
        read_loss(keys.get("loss", "linear"), keys.get("f_scale", 1.0)),
        at,
        " or ".join(dict.fromkeys(axes)),
        series,
        dates=all(matching.unit == DATES for matching in matchings),
        correlations=split_covariance(_covariance(measured), None)[1] if has_covariance else None,
        autocorrelated=is_autocorrelated(keys.get("errors", "independent")),
    )
    return list(matchings), misfit


def _covariance(measured: list[_Measured]) -> Floats:
    """Return that of all the measurements. Those of different columns or tables are independent."""
    blocks = []
    for _, group in itertools.groupby(measured, lambda part: id(part.covariance)):
        parts = list(group)  # the groups of rows of one column, if it has a matrix
        if (matrix := parts[0].covariance) is None:
            blocks += [np.diag(part.sigma**2) for part in parts]
        else:
            rows = np.concatenate([part.rows for part in parts])
            blocks.append(matrix[np.ix_(rows, rows)])
    return block_diag(*blocks)


def _read_one(
    entry: dict[str, Any], folder: Path, output: str
) -> tuple[Matching, list[_Measured], str]:
    if not isinstance(entry["file"], str):
        raise ValueError(f"The file of [measurements] must be a path; got {entry['file']!r}.")
    if not (path := user_path(folder, entry["file"])).is_file():
        raise ValueError(f"There is no file of measurements {path}.")
    own_keys, own_columns = _pairs(entry, "key"), _pairs(entry, "columns")
    with naming(path):
        sheet, header, delimiter, encoding = (entry.get(option) for option in _READING)
        cells = read_cells(path, sheet, header, delimiter, encoding, [*own_keys, *own_columns])
        keys = {locate(own, cells): theirs for own, theirs in own_keys.items()}
        columns = {locate(own, cells): theirs for own, theirs in own_columns.items()}
        data = typed(cells, entry.get("decimal"), list(columns))
    spread = entry.get("sigma", entry.get("weights", 1.0))
    along = next(reversed(keys), None)
    if "sigma" in entry:
        labels = pd.Index(data[along]) if len(keys) == 1 else None
        spread = _with_matrices(spread, folder, data, labels)
    columns = columns or _other_numbers(data, keys, spread)
    spreads = _spreads(spread, "weights" if "weights" in entry else "sigma", data, list(columns))
    places = as_places(data[along]) if along else None
    if along is None or places is None:
        along, places = None, np.arange(len(data), dtype=float)
    is_dated = along is not None and data[along].dtype.kind not in "iuf"
    has_key = data[list(keys)].notna().all(axis=1).to_numpy() & np.isfinite(places)
    if lacking := data.index[~has_key].tolist():
        warnings.warn(f"{path.name} has no key in {name_rows(lacking)}, left out.", stacklevel=2)
    kept = _within(entry, places, along) & has_key
    groups = [name for name in keys if name != along]
    series: list[Series] = []
    measured: list[_Measured] = []
    for name, theirs in columns.items():
        values, sigma, covariance = data[name].to_numpy(float), spreads[name], None
        if sigma.ndim == 2:
            covariance, sigma = sigma.copy(), split_covariance(sigma, values)[0]
        is_measured = kept & np.isfinite(values)
        if lacking := data.index[is_measured & np.isnan(sigma)].tolist():
            warnings.warn(
                f"{name!r} has no sigma or weight in {name_rows(lacking)}, left out.", stacklevel=2
            )
        if not (is_used := is_measured & np.isfinite(sigma)).any():
            raise ValueError(f"{path.name} has no measurement of {name!r} to use.")
        for group, members in rows_by_group(data, groups).items():
            if (rows := np.asarray(members)[is_used[members]]).size:
                series.append(Series(theirs, unit_of(data, name), group, places[rows]))
                label = name + f" at {', '.join(group)}" * bool(along and group)
                part = _Measured(label, values[rows], sigma[rows], places[rows], rows, covariance)
                if not along and measured and measured[-1].label == label:  # one curve of them all
                    joined = map(np.append, measured.pop()[1:-1], part[1:-1])
                    part = _Measured._make([label, *joined, covariance])
                measured.append(part)
    matching = Matching(
        inside_run("The output of [measurements]", entry.get("output", output)),
        [keys[name] for name in groups],
        keys[along] if along else None,
        DATES if is_dated else unit_of(data, along) if along else None,
        len(data),
        series,
    )
    return matching, measured, along or "row"


def _pairs(entry: dict[str, Any], key: str) -> dict[str, Column]:
    """Map the name of each measured column to the program's column."""
    value = entry.get(key, [])
    names = value if isinstance(value, list | dict) else [value]
    if not all(isinstance(name, str) and name for name in names):
        raise ValueError(
            f'{key} of [measurements] must be a name, a list of them, or {{ measured = "simulated" }}; '
            f"got {value!r}."
        )
    if not isinstance(value, dict):
        return dict(zip(names, names, strict=True))
    return {
        name: theirs if isinstance(theirs, str) else require_count(f"The place of {name}", theirs)
        for name, theirs in value.items()
    }


def _with_matrices(sigma: Any, folder: Path, data: pd.DataFrame, labels: pd.Index | None) -> Any:
    """Return `sigma` with a covariance matrix in place of each list of rows, and each file's name."""
    if isinstance(sigma, dict):
        return {name: _with_matrices(each, folder, data, labels) for name, each in sigma.items()}
    if isinstance(sigma, str) and sigma not in data:
        path = user_path(folder, sigma)
        if os.path.isfile(path) or re.search(r"\.(csv|tsv|txt|dat|xlsx)$", sigma, re.IGNORECASE):
            return read_covariance(path, len(data), labels)
    if not isinstance(sigma, list):
        return sigma
    if [len(row) if isinstance(row, list) else 0 for row in sigma] != [len(data)] * len(data):
        raise ValueError(
            f"As a covariance matrix, sigma needs {len(data)} lists of as many numbers."
        )
    return np.array([[number("An entry of sigma", entry) for entry in row] for row in sigma])


def _other_numbers(data: pd.DataFrame, keys: dict[str, Column], spread: Any) -> dict[str, Column]:
    named = spread.values() if isinstance(spread, dict) else [spread]
    taken = [*keys, *(locate(name, data) for name in named if isinstance(name, str))]
    numbers = [
        name
        for name in data.select_dtypes("number")
        if name not in taken and data[name].count() and not is_named_counter(data[name])
    ]
    errors = list(filter(is_error, numbers))
    if errors == numbers:  # such as a weight that was measured
        errors = []
    if errors:
        warnings.warn(
            f"{', '.join(errors)}: taken for errors, and not used. Name them under sigma or columns.",
            stacklevel=2,
        )
    if not numbers:
        raise ValueError("The measurements have no column of numbers besides the key.")
    return {name: name for name in numbers if name not in errors}


def _spreads(value: Any, kind: str, data: pd.DataFrame, columns: list[str]) -> dict[str, Floats]:
    """Return each column's standard deviations: NaN where one lacks, and infinite for a weight of 0.

    A covariance matrix stays one.
    """
    given = dict.fromkeys(columns, value)
    if isinstance(value, dict):
        given = {locate(name, data): each for name, each in value.items()}
        table(given, f"{kind} of [measurements]", columns, required=columns)
    spreads = {}
    for name, each in given.items():
        if isinstance(each, np.ndarray):
            spreads[name] = each
            continue
        if isinstance(each, str) and (share := re.fullmatch(r"(\d*\.?\d+) ?%", each)):
            numbers = float(share[1]) / 100 * data[name].abs().to_numpy(float)
        elif isinstance(each, str):
            if (column := data[locate(each, data)]).dtype.kind not in "iuf":
                raise ValueError(f"The column {each!r} for {kind} holds no numbers.")
            numbers = column.to_numpy(float)
        else:
            numbers = np.full(len(data), number(f"{kind} of {name}", each))
        wrong = (numbers < 0 if kind == "weights" else numbers <= 0) & data[name].notna().to_numpy()
        if wrong.any():
            rule = "0 or more" if kind == "weights" else "above 0"
            raise ValueError(
                f"{kind} of {name!r} must be {rule}, unlike in {name_rows(data.index[wrong].tolist())}."
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            spreads[name] = numbers**-0.5 if kind == "weights" else numbers
    return spreads


def _within(entry: dict[str, Any], places: Floats, along: str | None) -> Any:
    ends = []
    for side, default in (("min", -math.inf), ("max", math.inf)):
        found = as_places(pd.Series([entry.get(side, default)]))
        if found is None or (side in entry and along is None):
            raise ValueError(f"{side} of [measurements] must be a number or a date of its key.")
        ends.append(found[0])
    return (ends[0] <= places) & (places <= ends[1])
