"""A user's own methods and problems in a paper's experiment."""

import json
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
    """Each by the user's label."""

    methods: dict[str, Method]
    models: dict[str, UserObject]  # estimators with `fit` and `predict`
    problems: Problems
    flags: list[str]  # the same on the command line

    @classmethod
    def read(cls, methods: Any, problems: Any) -> "Extras":
        extras = cls({}, {}, read_problems(problems or {}), [])
        for label, given in labelled({} if methods is None else methods, "method").items():
            if hasattr(given, "fit") and hasattr(given, "predict"):
                extras.models[label] = UserObject(
                    given() if isinstance(given, type) else given, label
                )
            else:
                extras.methods[label] = read_method(label, given)
        extras.flags.extend([*_flags("--method", methods), *_flags("--problem", problems)])
        return extras

    def attributes(self, plan: object) -> dict[str, str]:
        facts = {"methods": [*self.methods, *self.models], "problems": [*self.problems]}
        every = facts | {"flags": self.flags, "parameters": vars(plan)}
        return {f"extra_{name}": json.dumps(each) for name, each in every.items()}


def _flags(flag: str, given: Any) -> Iterator[str]:
    """An object has no name on the command line, so its file is left for the reader to fill in."""
    for label, each in entrants.with_labels({} if given is None else given):
        source = json.dumps(each, default=lambda _: "FILE.py:NAME", ensure_ascii=False)
        yield from (flag, f"{label}={source if source[0] == '[' else json.loads(source)}")


def users_methods(results: xr.Dataset) -> list[str]:
    """The labels of the optimizers and models that a user added."""
    return list(json.loads(results.attrs.get("extra_methods", "[]")))


def users_problems(results: xr.Dataset) -> list[str]:
    return list(json.loads(results.attrs.get("extra_problems", "[]")))


def refuse_taken(labels: Collection[str], taken: Collection[str]) -> None:
    for label in labels:
        if label in taken:
            raise ValueError(
                f"The paper's experiment has {label!r} already. Give yours another label."
            )


def extra_trials(
    extras: Extras,
    methods: Mapping[str, tuple[str, dict[str, Any]]],
    problems: Sequence[str],
    max_evals: Budget,
    trials: int,
    seed: int,
    grid: Grid,
) -> xr.Dataset:
    """The user's methods on all problems, and the paper's `methods` on the user's problems.

    The dataset is that of `compare`, with NaN for the paper's methods on the paper's `problems`.
    """
    refuse_taken(extras.methods, methods)
    refuse_taken(extras.problems, problems)
    if not extras.methods and not extras.problems:
        return xr.Dataset()
    return sweep_trials(
        grid,
        {label: Method(*pair) for label, pair in methods.items()} | extras.methods,
        {**{name: name for name in problems}, **extras.problems},
        max_evals,
        trials,
        seed,
        "your additions",
        lambda problem, method: problem in extras.problems or method in extras.methods,
    )


def joined(results: xr.Dataset, added: xr.Dataset) -> xr.Dataset:
    """`results` with the labels of `added` after its own, and its values where `results` has none."""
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
        whole = (
            whole.assign_coords({name: new}) if name in more.coords else whole.assign({name: new})
        )
    return whole
