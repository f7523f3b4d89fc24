"""What each paper's module provides, and the checks that their plans share."""

import dataclasses
import importlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from types import ModuleType
from typing import Any, NamedTuple

import xarray as xr

from workbench import problems
from workbench.files.netcdf import REPRODUCTION
from workbench.optimizers.designs import design_size
from workbench.papers.claims import Finding
from workbench.support.arguments import require_count, unknown_name

SCALES = ("quick", "standard", "paper")


class Figure(NamedTuple):
    """A figure or a table of a report."""

    title: str
    draw: Callable[[xr.Dataset], Any]
    since: int = 1  # the first version of the dataset's format that holds what it needs


@dataclass(frozen=True)
class Paper:
    """A paper's entry in the catalogue. Its module `runs` has:

    - `PLANS`: for each scale a frozen dataclass, whose fields are the notebook's parameters;
    - `compute(plan, seed, grid)`, and a rough forecast of its `core_seconds(plan)`;
    - `extend(results, plan, seed, grid, extras)`, which computes only a user's additions;
    - if it makes claims, `auto_runs(plan, seed, grid)`: the part for `only`, which is in no claim.
    """

    name: str
    authors: str
    question: str
    runs: ModuleType
    judge: Callable[[xr.Dataset], Mapping[str, Finding]] | None  # None if it makes no claims
    libraries: tuple[str, ...] = ()  # optional ones whose versions matter
    extends_since: int = REPRODUCTION.version  # the first format whose experiments are today's
    takes_models: bool = False  # as extra methods
    # Variables in which a quick run repeats runs of the standard one, each with the dimensions
    # that lie within one run.
    repeated: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @property
    def plans(self) -> Mapping[str, Any]:
        return self.runs.PLANS

    @property
    def contents(self) -> Any:
        """The module with its `FIGURES`, of which the first is the headline, and its `answer`.

        It imports the plotting libraries, which workers should not have to.
        """
        return importlib.import_module(f"{self.runs.__package__}.figures")

    @property
    def parameters(self) -> list[str]:
        return [*vars(self.plans["quick"]), *["only"] * bool(self.judge)]

    def plan(self, scale: str, changes: Mapping[str, Any]) -> Any:
        """Return the scale's plan, with the `changes` that are not None."""
        if scale not in SCALES:
            raise ValueError(unknown_name("scale", scale, SCALES))
        for name in changes:
            if name not in self.parameters:
                raise ValueError(unknown_name("parameter", name, self.parameters, self.name))
        given = {name: value for name, value in changes.items() if value is not None}
        if self.judge and "only" in given:
            if (only := given.pop("only")) not in ("auto", ["auto"], ("auto",)):
                raise ValueError(f"In {self.name}, `only` can be 'auto', and not {only!r}.")
            if scale != "standard" or given:
                raise ValueError(
                    "`only` adds to the tracked runs, so it needs the standard scale and its sizes."
                )
        return dataclasses.replace(self.plans[scale], **given)


def settle(plan: object, least: Mapping[str, int], **names: tuple[str, ...]) -> None:
    """Store the chosen `names` in a frozen plan, and check its counts: from 1, or their `least`."""
    for field_name, value in vars(plan).items():
        if field_name not in names:
            value = require_count(field_name, value, least.get(field_name, 1))
        object.__setattr__(plan, field_name, names.get(field_name, value))


def least_evaluations(names: Sequence[str]) -> int:
    """Return the budget that leaves one step after the initial design on each of these problems."""
    return max(design_size(problems.get(name).dimension) for name in names) + 1


def choose_names(kind: str, chosen: str | Sequence[str], known: Sequence[str]) -> tuple[str, ...]:
    """Return the names in a list or a comma-separated string, in the order of `known`."""
    names = chosen if isinstance(chosen, list | tuple) else str(chosen).split(",")
    names = [name for name in (str(name).strip() for name in names) if name]
    for name in names or [""]:
        if name not in known:
            raise ValueError(unknown_name(kind, name, known))
    return tuple(name for name in known if name in names)
