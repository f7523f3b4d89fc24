"""The next experiments as rows of the user's table, and the inferred space as a study file."""

import json
import math
import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from workbench.files.cells import as_option, tidy
from workbench.files.runs.roles import COUNTER
from workbench.files.units import conversion
from workbench.laboratory.experiments import Experiments
from workbench.laboratory.planning import Suggestions
from workbench.laboratory.table_file import TableFile
from workbench.study.space.variables import describe

PREDICTED, DEVIATION = "_predicted", "_std"


def suggestion_table(file: TableFile, experiments: Experiments, plan: Suggestions) -> pd.DataFrame:
    """Return the suggestions as text: the inputs in the table's order, then predictions and errors."""
    inputs = {name: list(column) for name, column in plan.points.items()}
    for name, (leader, values) in experiments.companions.items():
        inputs[name] = [values[level] for level in inputs[leader]]
    columns = {
        name: _cells(file, name, experiments.units.get(name), inputs[name])
        for name in file.cells
        if name in inputs
    }
    listed, cells = experiments.problem.candidates, experiments.catalogue_cells
    if listed is not None and cells is not None:
        chosen = cells.iloc[[np.abs(listed - row).sum(axis=1).argsort()[0] for row in plan.rows]]
        columns = {name: list(map(tidy, chosen[name])) for name in chosen} | columns
    for name in experiments.goal.outputs:
        pairs = list(map(with_error, plan.means[name], plan.deviations[name]))
        for place, ending in enumerate((PREDICTED, DEVIATION)):
            columns[name + ending] = [pair[place].replace(".", file.decimal) for pair in pairs]
    return pd.DataFrame(columns, dtype=object)


def whole_rows(file: TableFile, experiments: Experiments, table: pd.DataFrame) -> pd.DataFrame:
    """Return the suggestions with exactly the file's columns, and its count of runs carried on."""
    places = list(file.places) or list(range(file.cells.shape[1]))
    names, rows = [""] * (max(places) + 1), np.full((len(table), max(places) + 1), "", object)
    for place, name in zip(places, file.cells, strict=True):
        names[place] = name
        is_users_error = name.endswith(DEVIATION) and name not in experiments.variables
        if name in table and not (is_users_error and name[:-4] + PREDICTED not in file.cells):
            rows[:, place] = table[name]
        elif experiments.set_aside.get(name) == COUNTER:
            rows[:, place] = _next_numbers(file.cells[name], len(table))
    return pd.DataFrame(rows, columns=names, dtype=object)


def _next_numbers(cells: pd.Series, count: int) -> list[str]:
    """Carry on a count of runs, such as 13 after 12, or EXP-010 after EXP-009."""
    texts = [text for text in map(tidy, cells) if text]
    found = [re.fullmatch(r"(.*?)(\d+)", text) for text in texts]
    if not found or not (last := found[-1]):
        return [""] * count
    highest = max(int(match[2]) for match in found if match and match[1] == last[1])
    return [f"{last[1]}{highest + n:0{len(last[2])}d}" for n in range(1, count + 1)]


def _cells(file: TableFile, name: str, unit: str | None, values: list[Any]) -> list[str]:
    """Return numbers with the column's unit and decimal mark, and levels as the table spells them."""
    (before, after), spellings = file.affixes(name), file.cells[name].map(tidy).value_counts().index
    factor = conversion(unit, "s" if after == ":" else after.strip())

    def written(value: Any) -> str:
        if isinstance(value, str | bool):
            same = (text for text in spellings if as_option(text, (value,)) is value)
            is_plain = isinstance(value, bool) or (len(value) > 2 and value not in spellings)
            return next(same, str(value)) if is_plain else str(value)  # Co is not CO
        if math.isnan(value):  # of a variable that does not exist in this row
            return ""
        if after == ":":
            return tidy(timedelta(seconds=value * (factor or 1)))
        number = number_text(value * (factor or 1)).replace(".", file.decimal)
        return before + number + after * bool(factor)

    return list(map(written, values))


def number_text(value: float) -> str:
    """Write a number as briefly as possible, without the rounding error of a sum."""
    if value and not 1e-6 <= abs(value) < 1e15:
        return f"{value:.13g}"
    return np.format_float_positional(
        value + 0.0, 15 if value % 1 == 0 else 13, fractional=False, trim="-"
    )


def with_error(mean: float, deviation: float) -> tuple[str, str]:
    """Write a mean and its error to the error's second digit, with seven digits at most."""
    if math.isnan(mean):
        return "", ""
    places = 1 - math.floor(math.log10(max(deviation, 1e-6 * abs(mean)) or 1))
    return number_text(round(mean, places)), number_text(float(f"{deviation:.2g}"))


def as_study(experiments: Experiments) -> str:
    """Write the variables and mixtures in TOML, for the user to check, copy and widen."""
    lines = ["[variables]"]
    for name, variable in experiments.variables.items():
        entry = ", ".join(f"{key} = {_toml(value)}" for key, value in describe(variable).items())
        lines.append(
            f"{name if re.fullmatch('[A-Za-z0-9_-]+', name) else _toml(name)} = {{ {entry} }}"
        )
    for constraint in experiments.constraints:
        parts = [
            name for name, part in zip(experiments.variables, constraint.A[0], strict=True) if part
        ]
        lines += ["[[constraints]]", f"sum = {_toml(parts)}", f"equals = {_toml(constraint.ub[0])}"]
    return "\n".join(lines)


def _toml(value: Any) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return json.dumps(value, ensure_ascii=False)
