"""The answer of a run, from its ledger or from a stored history."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.optimize import OptimizeResult

from workbench.core.jit import Floats
from workbench.files.netcdf import HISTORY, write_dataset
from workbench.study.answer import best_of, by_first_objective, front_of, shown_sign
from workbench.study.record.history import (
    all_evaluations,
    as_table,
    excluded_evaluations,
    is_of_source,
    make_history,
    result_columns,
    space_of,
    variable_table,
    with_columns,
    with_known,
)
from workbench.study.record.journal import is_journal
from workbench.study.record.ledger import Ledger
from workbench.study.space.space import Space

# Local searches that end this close, as a share of each variable's range, found the same minimum.
_SAME_WITHIN = 5e-4


class BaseResult(OptimizeResult):
    """A run's answer and history, without the fit and the plots that `api.result.Result` adds."""

    def table(self) -> pd.DataFrame:
        """Return the history with a column for each variable, and categories by their names."""
        return as_table(self.history)

    def front(self) -> pd.DataFrame:
        """Return the variables and outputs of the points of `x`, if there are several objectives.

        The index is the evaluation's number, and counts down from -1 for known results. With
        noise, each objective's columns `_mean` and `_std` have its `fun` and `fun_std`.
        """
        history = self.history
        if "objective" not in history.dims:
            raise ValueError("This run has one objective, and so no front. Its best point is x.")
        points, known = with_known(history, "x"), history.sizes.get("known", 0)
        rows = by_first_objective(history, np.flatnonzero(with_known(history, "front")))
        columns = result_columns(history, lambda name: with_known(history, name)[rows])
        for place, name in enumerate(history.objective.values if history.noisy else ()):
            columns.append((f"{name}_mean", self.fun[:, place]))
            columns.append((f"{name}_std", self.fun_std[:, place]))
        table = with_columns(variable_table(points[rows], space_of(history)), columns)
        numbers = np.where(rows < known, -1 - rows, rows - known + 1)
        return table.set_axis(pd.Index(numbers, name="evaluation"))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it to `path` as netCDF, for `load`."""
        if is_journal(path := Path(path).expanduser()):
            raise ValueError(f"{path} is a run's journal. Save the result under another name.")
        stored = self.history.assign_attrs(message=self.message, njev=self.njev)
        if "minima" in self:
            stored = stored.assign({f"minima_{name}": data for name, data in self.minima.items()})
        write_dataset(stored, path, HISTORY._replace(version=stored.format_version))

    def __repr__(self) -> str:
        brief: dict[str, Any] = dict(self)
        brief["history"] = f"<xarray.Dataset of {self.nfev} evaluations>"
        if "minima" in brief:
            brief["minima"] = f"<xarray.Dataset of {self.minima.sizes['minimum']} local minima>"
        if "alternatives" in brief:
            brief["alternatives"] = f"<DataFrame of {len(self.alternatives)} other fits>"
            del brief["notes"]  # the message has them
        for name in ("x", "outputs"):
            if isinstance(entry := self.get(name), dict):
                brief[name] = repr(entry)
            elif isinstance(entry, list):
                brief[name] = f"<list of {len(entry)} dicts>"
        return repr(OptimizeResult(brief))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(repr(self))


def summarize(ledger: Ledger, ending: str | None = None) -> BaseResult:
    """Return the answer so far, with a message that begins with the `ending`, if there is one."""
    result = _summarize(make_history(ledger), ledger.space, ledger.gradients)
    failures = len(ledger) - ledger.successes
    notes = [ending or _budget_used(ledger)]
    notes += [f"{failures} failed."] * bool(failures)
    if retries := sum(row.outcome.retries for row in ledger.evaluations):
        notes.append(f"Failed calls that were retried: {retries}.")
    rows = ledger.evaluations
    if excluded := sum(row.request.id in ledger.excluded and not row.failed for row in rows):
        notes.append(
            f"{excluded} earlier ones do not fit the problem as it is now, and are excluded."
        )
    if not result.success and (excluded or not np.isnan(with_known(result.history, "fun")).all()):
        notes.append("No point was feasible.")
    if "stderr" in result.history and not ledger.start.noisy:
        notes.append("The standard errors count only with noisy=True.")
    result.message = " ".join([*notes, *ledger.gradient_check.distrusted.values()])
    if ledger.minima:
        result.minima = _distinct_minima(ledger.minima, ledger.space)
        result.minima["fun"] *= shown_sign(result.history)
    return result


def _budget_used(ledger: Ledger) -> str:
    count, most = len(ledger), ledger.start.max_evals
    if count > most:
        return f"The journal has {count} evaluations already; max_evals is {most}."
    if cheap := len(ledger.of_sources):
        spent = count + ledger.source_cost
        return f"Spent {spent:.4g} of {most}, on {count} evaluations and {cheap} of sources."
    return f"Used {count} of {most} evaluations."


def summarize_stored(stored: xr.Dataset) -> BaseResult:
    """Return the answer in what `save` wrote, or in a history that was saved by itself."""
    minima = {name: str(name)[7:] for name in stored if str(name).startswith("minima_")}
    history = stored.drop_vars(list(minima)).drop_encoding()
    message, gradients = history.attrs.pop("message", ""), history.attrs.pop("njev", 0)
    result = _summarize(history, space_of(history), int(gradients))
    result.message = message
    if minima:
        result.minima = stored[list(minima)].rename(minima).drop_attrs()
    return result


def _summarize(history: xr.Dataset, space: Space, gradients: int) -> BaseResult:
    _, values, limits = all_evaluations(history)
    included = ~excluded_evaluations(history)
    succeeded = ~np.isnan(values if values.ndim == 1 else values[:, 0])
    feasible = included & succeeded & (limits <= 0).all(axis=1)
    if "objective" in history.dims:
        answer, history = front_of(history, space, np.flatnonzero(included), feasible)
    else:
        answer = best_of(history, space, np.flatnonzero(included), feasible)
    return BaseResult(
        **answer,
        nfev=int((~is_of_source(history)).sum()),
        spent=float(history.cost.sum() if "source" in history else history.trial.size),
        njev=gradients,
        success=bool(feasible.any()),
        method=history.attrs["method"],
        history=history,
    )


def estimated_value(ledger: Ledger) -> float:
    """Return the best value of a run with one objective, as it is minimized."""
    history = make_history(ledger)
    return shown_sign(history) * _summarize(history, ledger.space, 0).fun


def _distinct_minima(ends: list[tuple[float, Floats]], space: Space) -> xr.Dataset:
    """Return the distinct end points of local searches, lowest first, with how many reached each."""
    values, points = map(np.array, zip(*ends, strict=True))
    reach = _SAME_WITHIN * (space.high - space.low)
    left, kept, counts = values.argsort(kind="stable"), [], []
    while left.size:
        same = (np.abs(points[left] - points[left[0]]) <= reach).all(axis=1)
        kept.append(left[0])
        counts.append(int(same.sum()))
        left = left[~same]
    data = {"x": (("minimum", "variable"), points[kept]), "fun": ("minimum", values[kept])}
    return xr.Dataset({**data, "searches": ("minimum", counts)}, {"variable": space.names})
