"""A user's own methods and problems in a paper's experiment."""

import json
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from workbench.compare import entrants
from workbench.compare.entrants import Method, Problems, labelled, read_method, read_problems
from workbench.compare.experiment import Budget, sweep_trials
from workbench.compare.grid import Grid
from workbench.compare.user_code import UserObject


class Extras(NamedTuple):
    """A user's additions to an experiment, each by its label."""

    methods: dict[str, Method]
    models: dict[str, UserObject]  # estimators with `fit` and `predict`
    problems: Problems
    flags: list[str]  # the same on the command line

    @classmethod
    def read(cls, methods: Any, problems: Any) -> "Extras":
        extras = cls({}, {}, read_problems(problems or {}), [])
        for label, given in labelled({} if methods is None else methods, "method").items():
            if hasattr(given, "fit") and hasattr(given, "predict"):
                model = given() if isinstance(given, type) else given
                extras.models[label] = UserObject(model, label)
            else:
                extras.methods[label] = read_method(label, given)
        extras.flags.extend([*_flags("--method", methods), *_flags("--problem", problems)])
        return extras

    def attributes(self, plan: object) -> dict[str, str]:
        facts = {"methods": [*self.methods, *self.models], "problems": [*self.problems]}
        every = facts | {"flags": self.flags, "parameters": vars(plan)}
        return {f"extra_{name}": json.dumps(each) for name, each in every.items()}


def _flags(flag: str, given: Any) -> Iterator[str]:
    """Yield the additions' flags. An object has no name there, so the reader fills in its file."""
    for label, each in entrants.with_labels({} if given is None else given):
        source = json.dumps(each, default=lambda _: "FILE.py:NAME", ensure_ascii=False)
        yield from (flag, f"{label}={source if source[0] == '[' else json.loads(source)}")


def users_methods(results: xr.Dataset) -> list[str]:
    """Return the labels of the optimizers and models that a user added."""
    return list(json.loads(results.attrs.get("extra_methods", "[]")))


def users_problems(results: xr.Dataset) -> list[str]:
    return list(json.loads(results.attrs.get("extra_problems", "[]")))


def refuse_taken(labels: Collection[str], taken: Collection[str]) -> None:
    if both := [label for label in labels if label in taken]:
        raise ValueError(
            f"The paper's experiment has {both[0]!r} already. Give yours another label."
        )


def with_faults(
    results: xr.Dataset, kind: str, attempts: Sequence[xr.Dataset], others: Sequence[str] = ()
) -> xr.Dataset:
    """Warn of the user's models or methods that raised, and keep the sentences for the report.

    Each of the `attempts` has a `status` and a `reason`, along the dimension of that `kind`.
    """
    dimension, unit = ("model", "fits") if kind == "Model" else ("optimizer", "runs")
    faults = list(others)
    for label in attempts[0][dimension].values.tolist() if attempts else ():
        own = [each.sel({dimension: label}) for each in attempts]
        if reasons := [reason for each in own for reason in each.reason.values.flat if reason]:
            made = sum(int((each.status != "").sum()) for each in own)
            count = f"{len(reasons)} of {made} {unit}"
            faults.append(f"{kind} '{label}' raised in {count}. The first time: {reasons[0]}")
    for fault in faults:
        warnings.warn(fault, stacklevel=5)
    return results.assign_attrs(model_faults=json.dumps(faults))


def extra_trials(
    extras: Extras,
    methods: Mapping[str, tuple[str, dict[str, Any]]],
    problems: Sequence[str],
    max_evals: Budget,
    trials: int,
    seed: int,
    grid: Grid,
) -> xr.Dataset:
    """Run the user's methods on all problems, and the paper's `methods` on the user's problems.

    The dataset is that of `compare`, with NaN for the paper's methods on the paper's `problems`.
    """
    refuse_taken(extras.methods, methods)
    refuse_taken(extras.problems, problems)
    if not extras.methods and not extras.problems:
        return xr.Dataset()

    def is_new(problem: str, method: str) -> bool:
        return problem in extras.problems or method in extras.methods

    every = {label: Method(*pair) for label, pair in methods.items()} | extras.methods
    cases = {**{name: name for name in problems}, **extras.problems}
    return sweep_trials(grid, every, cases, max_evals, trials, seed, "your additions", is_new)


def joined(results: xr.Dataset, added: xr.Dataset) -> xr.Dataset:
    """Return `results` with the labels of `added` after its own, and its values in any gaps."""
    labels = {
        name: list(dict.fromkeys([*results[name].values.tolist(), *added[name].values.tolist()]))
        for name in set(results.indexes) & set(added.indexes)
    }

    def widened(dataset: xr.Dataset) -> xr.Dataset:
        blanks = {name: "" for name, it in dataset.variables.items() if it.dtype.kind in "OU"}
        return dataset.reindex(labels, fill_value=blanks)

    whole, more = widened(results), widened(added)
    for name, new in more.variables.items():
        if name in whole.variables and name not in more.indexes:
            old = whole.variables[name]
            new = old.where(old != "" if old.dtype.kind in "OU" else old.notnull(), new)
            if results[name].dtype.kind == "i" and not np.isnan(new.values).any():
                new = new.astype(results[name].dtype)
        whole = (whole.assign_coords if name in more.coords else whole.assign)({name: new})
    return whole
