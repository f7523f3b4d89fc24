"""`workbench fit` and `workbench predict`."""

import contextlib
import re
import warnings
from collections.abc import Collection, Sequence
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from workbench.cli.errors import checking_the_request, noticing
from workbench.cli.overwriting import columns_in, has_format, is_page, refuse_overwriting
from workbench.files.atomic import write_each, write_text
from workbench.files.cells import NONE_OF_IT
from workbench.files.netcdf import MODEL
from workbench.files.runs.reading import column_names
from workbench.files.spreadsheet import as_csv, with_mark, write_workbook
from workbench.files.tables import naming, read_cells
from workbench.surrogates.common.accuracy import has_band
from workbench.surrogates.common.columns import find_column
from workbench.surrogates.common.estimator import Estimator
from workbench.surrogates.tuned.model import AutoRBF
from workbench.surrogates.tuned.training_table import usable_part

# Of an input's range: a table that was saved with fewer digits is not outside it.
_ROUNDING = 1e-9
_TITLE = "A model of "


def fit(
    table: Path,
    target: Sequence[str],
    inputs: Sequence[str] | None,
    ignore: Sequence[str],
    save: Path | None,
    report: Path | None,
    decimal: str | None,
    **how: Any,
) -> None:
    outputs = [(save, partial(has_format, MODEL)), (report, partial(is_page, _TITLE))]
    refuse_overwriting([table], outputs)
    with checking_the_request(MemoryError), noticing() as notices:
        with naming(table):
            cells = read_cells(table, expected=target, **how)
        cells = cells.drop(columns=named_columns(ignore, cells))
        targets = named_columns(target, column_names(cells))
        chosen = None if inputs is None else named_columns(inputs, cells)
        X, y = usable_part(cells, targets if len(targets) > 1 else targets[0], chosen, decimal)
        model = AutoRBF().fit(X, y)
    print(model)

    def write_model() -> None:
        if save:
            model.save(save)
            print(save)

    def write_report() -> None:
        if report:
            from workbench.views.pages.model_page import render_model

            write_text(report, render_model(model, _TITLE + table.name, notices))
            print(report)

    write_each(write_model, write_report)


def predict(model: Path, table: Path, out: Path | None, decimal: str | None, **how: Any) -> None:
    from workbench.cli.saved_models import load_model  # which imports every kind of result

    refuse_overwriting([model, table], [(out, _is_predictions)])
    with checking_the_request(), noticing():
        fitted = load_model(model)
        with naming(table):
            cells = read_cells(table, expected=fitted._sample.columns.names or (), **how)
        rows = _with_predictions(fitted, cells, decimal)
    if out and out.suffix.lower() == ".xlsx":
        write_workbook(out, rows, {})
    elif out:
        write_text(out, with_mark(as_csv(rows)))
    print(f"{out}\n" if out else as_csv(rows), end="")


def _with_predictions(model: Estimator, cells: pd.DataFrame, decimal: str | None) -> pd.DataFrame:
    seen, values, _, columns = model._sample
    names = columns.find_in(cells.columns) if columns.names else list(cells.columns)
    if len(names) != seen.shape[1]:
        raise ValueError(
            f"The model's {seen.shape[1]} inputs have no names, so the table needs as many columns."
        )
    inputs, result = columns.with_numbers(cells[names], decimal), cells.copy()
    for name, options, lowest in zip(names, columns.categories, seen.min(axis=0), strict=True):
        if options:
            none = "none" if "none" in options else None
            inputs[name] = inputs[name].mask(inputs[name] == "", none)
        else:
            written = map(_as_written, cells[name], inputs[name])
            result[name] = pd.Series(written, cells.index, object)
            inputs[name] = inputs[name].mask(cells[name].isin(NONE_OF_IT) & (lowest == 0), 0)
    points = np.asarray(columns.encode(inputs, unknown=np.inf), float)
    usable, slack = np.isfinite(points).all(axis=1), _ROUNDING * np.ptp(seen, axis=0)
    outside = (points < seen.min(axis=0) - slack) | (points > seen.max(axis=0) + slack)
    added: dict[str, Any] = {}
    banded = {"return_std": True} if has_band(model) else {}
    answers = np.full((1 + len(banded), len(points), values.shape[1]), np.nan)
    if usable.any():
        found = model.predict(columns.decode(points[usable]), **banded)
        answers[:, usable] = np.reshape(found, (len(answers), -1, values.shape[1]))
    for name, answer in zip(model._sample.outputs, answers.T, strict=True):
        added |= dict(zip((f"{name}_predicted", f"{name}_std"), answer.T, strict=False))
    added["outside_range"] = ["; ".join(map(str, compress(names, row))) for row in outside]
    for rows, said in (
        (outside.any(axis=1), "are outside the training range; see outside_range"),
        (~usable, "have a missing value or a new category, and no prediction"),
    ):
        if rows.any():
            warnings.warn(f"{rows.sum()} of {len(points)} rows {said}.", stacklevel=1)
    for name, column in added.items():
        numbered = (f"{name}_{i}" for i in range(2, result.shape[1] + 2))
        if (free := next(n for n in (name, *numbered) if n not in result)) != name:
            said = f"The table has a column {name!r}, so the new one is {free!r}."
            warnings.warn(said, stacklevel=1)
        result[free] = column
    return result


def _as_written(cell: Any, number: float) -> Any:
    """Return the user's cell, or its number where it has a decimal comma or a mark of thousands."""
    if not isinstance(cell, str) or np.isnan(number) or not re.fullmatch(r"[-+\d.,eE\s']+", cell):
        return cell
    with contextlib.suppress(ValueError):
        if float(cell) == number:
            return cell
    return number


def named_columns(names: Sequence[str], columns: Collection[str]) -> list[str]:
    """Return the columns of these names, which are split at commas unless they are a column's."""
    parts = (part for name in names for part in ([name] if name in columns else name.split(",")))
    return [find_column(part, columns) for part in parts]


def _is_predictions(path: Path) -> bool:
    """Return whether a file is as `predict` wrote it, with no column that the user has added."""
    ending = r"_predicted(_\d+)?,(.*_std(_\d+)?,)?outside_range(_\d+)?$"
    return bool(re.search(ending, ",".join(columns_in(path))))
