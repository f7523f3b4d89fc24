"""The outputs of a function and their roles, from every spelling of them. Workers import this."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from workbench.support.arguments import require_count

if TYPE_CHECKING:
    from workbench.study.problem.misfit import Misfit

Sense = Literal["min", "max"]
Limits = Mapping[str, tuple[float, float]]  # an open side is infinite
# Relative to the value, or absolute where that is zero, as in the CEC 2006 constrained problems.
EQUALITY_TOLERANCE = 1e-4
_SENSES: dict[str, Sense] = {"min": "min", "minimize": "min", "max": "max", "maximize": "max"}


@dataclass(frozen=True, eq=False)
class Goal:
    """What a function returns, and what is wanted of it. By default, one number to minimize."""

    objectives: Mapping[str, Sense] = field(default_factory=dict)  # "" is a program's only output
    limits: Limits = field(default_factory=dict)
    n_returned: int = 0  # constraints that the function returns as g
    misfit: "Misfit | None" = None  # in a calibration, its cost stands in place of the objectives
    # A study file's one objective is stored under its sense, and a result's `fun` stays minimized.
    is_of_study_file: bool = False

    @property
    def is_plain(self) -> bool:
        """Whether the function returns a value without a name."""
        return not self.objectives and self.misfit is None

    @cached_property
    def signs(self) -> dict[str, int]:
        """The factor that makes each objective one to minimize. A value without a name is under ""."""
        senses = self.objectives or {"": "min"}
        return {name: -1 if sense == "max" else 1 for name, sense in senses.items()}

    @property
    def n_objectives(self) -> int:
        return len(self.signs)

    @property
    def name(self) -> str:
        """The name of the first objective."""
        return next(iter(self.signs))

    @property
    def sign(self) -> int:
        """The sign of the first objective."""
        return self.signs[self.name]

    @cached_property
    def outputs(self) -> list[str]:
        """The names that the function must report: the objectives, and then the limited outputs."""
        return list(dict.fromkeys(filter(None, [*self.objectives, *self.limits])))

    @cached_property
    def sides(self) -> list[tuple[str, int, float]]:
        """The constraints that the limits make, each as sign · (output − end) ≤ 0, by name.

        The objectives' worst values come last, where a method can tell them apart.
        """
        last = list(self.signs.items()) if self.n_objectives > 1 else []
        sides = [
            (name, sign, end)
            for name, (low, high) in sorted(self.limits.items())
            for sign, end in ((1, high), (-1, low))
            if math.isfinite(end)
        ]
        return sorted(sides, key=lambda side: last.index(side[:2]) if side[:2] in last else -1)

    @property
    def n_constraints(self) -> int:
        """The length of an outcome's g: those that the function returns, and then the `sides`."""
        return self.n_returned + len(self.sides)

    @property
    def worst(self) -> tuple[float, ...]:
        """The limit on the bad side of each of several objectives, as minimized, or infinity."""
        ends = {(name, sign): sign * end for name, sign, end in self.sides}
        several = self.signs.items() if self.n_objectives > 1 else ()
        return tuple(ends.get(side, math.inf) for side in several)

    @cached_property
    def description(self) -> dict[str, Any]:
        """The form that journals and histories store, beside `n_constraints`."""
        stored: dict[str, Any] = {}
        if self.misfit is not None:
            stored["residuals"] = self.misfit.describe()
        elif self.is_of_study_file:
            stored[f"{self.objectives[self.name]}imize"] = self.name
        elif self.objectives:
            stored["objectives"] = list(map(list, self.objectives.items()))
        for name, ends in self.limits.items():
            pairs = zip(("min", "max"), ends, strict=True)
            stored.setdefault("limits", {})[name] = {s: e for s, e in pairs if math.isfinite(e)}
        return stored

    @property
    def format_version(self) -> int:
        """The first version of journals and histories whose readers understand the `description`."""
        return 3 if self.misfit is not None and self.misfit.is_correlated else 2

    @classmethod
    def from_description(cls, stored: Mapping[str, Any], n_constraints: int) -> "Goal":
        alone = {stored[key]: _SENSES[key] for key in ("minimize", "maximize") if key in stored}
        sides = stored.get("limits", {})
        misfit = None
        if "residuals" in stored:  # only a calibration's workers need that module
            from workbench.study.problem.misfit import Misfit

            misfit = Misfit.from_description(stored["residuals"])
        return cls(
            alone or dict(stored.get("objectives", ())),
            {n: (s.get("min", -math.inf), s.get("max", math.inf)) for n, s in sides.items()},
            max(n_constraints - sum(map(len, sides.values())), 0),
            misfit,
            bool(alone),
        )

    def __eq__(self, other: object) -> bool:
        is_alike = isinstance(other, Goal) and self.n_returned == other.n_returned
        return is_alike and self.description == other.description  # type: ignore[attr-defined]


def read_goal(
    objectives: Any = None,
    limits: Any = None,
    n_objectives: Any = None,
    n_constraints: Any = 0,
    misfit: "Misfit | None" = None,
) -> Goal:
    """Check and convert the arguments of `minimize` that have these names."""
    n_returned = require_count("n_constraints", n_constraints, least=0)
    count = None if n_objectives is None else require_count("n_objectives", n_objectives)
    if objectives is None and count not in (None, 1):
        objectives = ["min"] * (count or 0)
    senses = {} if objectives is None else _read_objectives(objectives)
    if senses and count not in (None, len(senses)):
        raise ValueError(f"n_objectives is {count}, but objectives has {len(senses)} entries.")
    if senses and misfit is not None:
        raise ValueError(
            "A calibration minimizes the cost of its residuals, so leave out objectives and "
            "n_objectives. To hold another output within a range, use limits."
        )
    if limits and not senses and misfit is None:
        raise ValueError(
            "limits needs named outputs: give objectives too, such as {'mass': 'min'}, and let "
            "fun return a dict. Otherwise use n_constraints."
        )
    if isinstance(limits, Mapping):
        places = dict(enumerate(senses))
        limits = {places.get(name, name): sides for name, sides in limits.items()}
    return Goal(senses, read_limits(limits or {}), n_returned, misfit)


def numbered_names(count: int) -> list[str]:
    """Return the names of objectives that the user has not named."""
    return [f"f{place}" for place in range(count)]


def read_limits(limits: Any) -> Limits:
    """Convert (low, high) pairs, or dicts of "min" and "max". An equality becomes a narrow range."""
    if not isinstance(limits, Mapping) or not all(isinstance(name, str) for name in limits):
        raise ValueError(
            "limits must map outputs' names to (low, high), such as {'stress': (None, 200)}; "
            f"got {limits!r}."
        )
    ends = {name: _read_limit(name, given) for name, given in limits.items()}
    return {name: pair for name, pair in ends.items() if any(map(math.isfinite, pair))}


def _read_objectives(objectives: Any) -> dict[str, Sense]:
    named = objectives
    if isinstance(objectives, list | tuple):
        named = dict(zip(numbered_names(len(objectives)), objectives, strict=True))
    if isinstance(named, Mapping) and named:
        words = {name: str(sense).lower() for name, sense in named.items()}
        if all(isinstance(name, str) and name and word in _SENSES for name, word in words.items()):
            return {name: _SENSES[word] for name, word in words.items()}
    raise ValueError(
        "objectives must map outputs' names to 'min' or 'max', such as {'yield': 'max'}, or be a "
        f"list of 'min' and 'max'; got {objectives!r}."
    )


def _read_limit(name: str, given: Any) -> tuple[float, float]:
    is_sides = isinstance(given, Mapping) and given.keys() <= {"min", "max"}
    ends = [given.get("min"), given.get("max")] if is_sides else given
    is_pair = isinstance(ends, list | tuple | np.ndarray) and len(ends) == 2
    if not is_pair or not all(end is None or isinstance(end, numbers.Real) for end in ends):
        raise ValueError(
            f"The limit of {name} must be (low, high), with None for an open end; got {given!r}."
        )
    low = -math.inf if ends[0] is None else float(ends[0])
    high = math.inf if ends[1] is None else float(ends[1])
    if not low <= high or low == math.inf or high == -math.inf:
        raise ValueError(f"No value of {name} lies within its limit, {given!r}.")
    tolerance = EQUALITY_TOLERANCE * (abs(low) or 1.0) if low == high else 0.0
    return low - tolerance, high + tolerance
