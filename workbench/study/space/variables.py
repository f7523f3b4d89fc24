"""The kinds of variable."""

import copy
import itertools
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from workbench.study.space.grids import Grid, Listed, Steps
from workbench.study.space.labels import distinct_labels, full_label, label

_MOST_STEPS = 1e15  # that a float tells apart
When = Mapping[str, Any] | None


@dataclass(frozen=True, repr=False)
class Real:
    """Any number from `low` to `high`, both included.

    Parameters
    ----------
    low, high : float
        Equal bounds fix the variable.
    log : bool
        Give each decade the same attention. The bounds must be above zero.
    step : float, optional
        Take only `low`, `low + step`, … up to `high`, as one would write them: 0.3, and never
        0.30000000000000004.
    when : dict, optional
        The options of other variables for which alone this one exists, as in `{"fin": "plate"}` or
        `{"layers": [2, 3]}`. Otherwise it is absent from the dict that the function gets.

    Examples
    --------
    >>> import workbench as wb
    >>> dose = wb.Real(0, 1, step=0.1)
    >>> wb.minimize(lambda x: abs(x["dose"] - 0.32), {"dose": dose}, max_evals=11, seed=0).x
    {'dose': 0.3}
    """

    low: float
    high: float
    log: bool = False
    step: float | None = None
    when: When = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _check_range(self)
        if self.step is not None:
            for name in ("low", "high", "step"):  # single precision's 0.1 is meant as 0.1 too
                if isinstance(number := getattr(self, name), np.floating):
                    object.__setattr__(self, name, float(str(number)))
            _check_step(self, self.step)

    def __repr__(self) -> str:
        more = f", step={self.step!r}" * (self.step is not None) + _shown(self.when)
        return f"Real(low={self.low!r}, high={self.high!r}, log={self.log!r}{more})"


@dataclass(frozen=True, repr=False)
class Integer:
    """A whole number from `low` to `high`, both included.

    Parameters
    ----------
    low, high : int
        Equal bounds fix the variable.
    log : bool
        Give each decade the same attention. The bounds must be above zero.
    step : int
        Take only `low`, `low + step`, … up to `high`.
    when : dict, optional
        As in `Real`.

    Examples
    --------
    >>> import workbench as wb
    >>> load = wb.Integer(0, 100, step=25)
    >>> wb.minimize(lambda x: abs(x["load"] - 70), {"load": load}, max_evals=5, seed=0).x
    {'load': 75}
    """

    low: int
    high: int
    log: bool = False
    step: int = 1
    when: When = field(default=None, hash=False)

    def __post_init__(self) -> None:
        _check_range(self)
        if self.low % 1 or self.high % 1 or max(abs(self.low), abs(self.high)) > _MOST_STEPS:
            raise ValueError(f"The bounds must be whole numbers of up to 15 digits; got {self}.")
        if self.step != 1:
            _check_step(self, self.step)
        if self.step % 1:
            raise ValueError(f"The step must be a whole number; got {self}. Real takes any step.")

    def __repr__(self) -> str:
        more = f", log={self.log!r}" * bool(self.log) + f", step={self.step!r}" * (self.step != 1)
        return f"Integer(low={self.low!r}, high={self.high!r}{more}{_shown(self.when)})"


@dataclass(frozen=True, init=False, repr=False)
class Choice:
    """One of several options.

    Parameters
    ----------
    options : list
        Any objects that all differ.
    ordered : bool
        Whether neighbours in the list are alike. Numbers in rising or falling order then count as
        numbers: the search heeds their distances, and constraints may weigh them.
    when : dict, optional
        As in `Real`.

    Examples
    --------
    >>> import workbench as wb
    >>> bolt = wb.Choice([3, 4, 5, 6, 8, 10, 12], ordered=True)
    >>> wb.minimize(lambda x: abs(x["bolt"] - 8.4), {"bolt": bolt}, max_evals=7, seed=0).x
    {'bolt': 8}
    """

    options: tuple[Any, ...]
    ordered: bool
    # What stands for each option in a file. An object may change later, and its label does not.
    labels: list[Any] = field(compare=False)
    _places: dict[str, int] = field(compare=False)
    when: When = field(default=None, hash=False)

    def __init__(self, options: Iterable[Any], ordered: bool = False, when: When = None) -> None:
        if isinstance(options, str | bytes | set | frozenset) or not isinstance(options, Iterable):
            raise ValueError(f"Choice takes a list, such as ['coarse', 'fine']; got {options!r}.")
        if not isinstance(ordered, bool | np.bool_):
            raise ValueError(f"Choice takes one list, and ordered=True or False; got {ordered!r}.")
        object.__setattr__(self, "options", tuple(map(_plain, options)))
        object.__setattr__(self, "when", when)
        object.__setattr__(self, "ordered", bool(ordered))
        object.__setattr__(self, "labels", distinct_labels(self.options))
        object.__setattr__(self, "_places", {repr(s): i for i, s in enumerate(self.labels)})
        if not self.options or len(self._places) < len(self.options):
            raise ValueError(f"Choice needs options that all differ; got {list(self.options)}.")

    def __repr__(self) -> str:
        more = ", ordered=True" * self.ordered + _shown(self.when)
        return f"Choice(options={self.options!r}{more})"

    def index(self, value: Any) -> int:
        """Return the place of `value`, an option, copy or label. 1, 1.0 and True differ if need be."""
        for place, option in enumerate(self.options):
            if option is value:
                return place
        for name in (label(value := _plain(value)), full_label(value)):
            if repr(name) in self._places:
                return self._places[repr(name)]
        if label(value) not in self.labels and isinstance(value, float):  # 0.1 + 0.2 for 0.3
            close = (s for s in self.labels if isinstance(s, float) and math.isclose(s, value))
            value = next(close, value)
        return self.labels.index(label(value))


@dataclass(frozen=True, repr=False)
class Numbers:
    """What a `Space` makes of an ordered `Choice` of numbers: a point holds the number itself."""

    options: tuple[float, ...]  # rising
    low: float
    high: float
    when: When = field(default=None, hash=False)

    def __repr__(self) -> str:
        return repr(Choice(self.options, True, self.when))


Variable = Real | Integer | Choice | Numbers


def as_numbers(variable: Variable) -> Variable:
    """Return `Numbers` for an ordered `Choice` of numbers that rise or fall, or else the variable."""
    if isinstance(variable, Choice) and variable.ordered and all(map(_is_number, variable.options)):
        for options in (variable.options, variable.options[::-1]):
            if all(a < b for a, b in itertools.pairwise(options)):
                return Numbers(options, options[0], options[-1], variable.when)
    return variable


def grid_of(variable: Variable) -> Grid | None:
    """Return a variable's values, or None if it is continuous. A `Choice` has its indices."""
    if isinstance(variable, Choice):
        return Steps(0, len(variable.options) - 1, 1)
    if isinstance(variable, Numbers):
        return Listed(variable.options)
    if variable.step is None:
        return None
    return Steps(variable.low, variable.high, variable.step, bool(variable.log))


def describe(variable: Variable) -> dict[str, Any]:
    """Return the dict that journals, histories and study files write for a variable."""
    if isinstance(variable, Numbers):
        return {"choices": list(variable.options), "ordered": True}
    if isinstance(variable, Choice):
        return {"choices": list(variable.labels)} | ({"ordered": True} if variable.ordered else {})
    entry: dict[str, Any]
    if isinstance(variable, Integer):
        entry = {"low": int(variable.low), "high": int(variable.high), "integer": True}
        entry |= {"step": int(variable.step)} if variable.step != 1 else {}
    else:
        entry = {"low": float(variable.low), "high": float(variable.high)}
        entry |= {"step": float(variable.step)} if variable.step else {}
    return entry | ({"log": True} if variable.log else {})


def from_description(description: Mapping[str, Any]) -> Variable:
    when = description.get("when")
    if "choices" in description:
        return Choice(description["choices"], description.get("ordered", False), when)
    low, high, log = description["low"], description["high"], bool(description.get("log"))
    if description.get("integer"):
        return Integer(low, high, log, description.get("step", 1), when)
    return Real(low, high, log, description.get("step"), when)


def can_hold(described: Mapping[str, Any], earlier: Mapping[str, Any]) -> bool:
    """Return whether values recorded under the `earlier` description mean something under this one."""
    now, then = (as_numbers(from_description(entry)) for entry in (described, earlier))
    if isinstance(now, Choice):
        return "choices" in earlier
    if isinstance(then, Choice):
        return isinstance(now, Numbers) and all(map(_is_number, then.options))
    return True


def with_condition(variable: Variable, when: When) -> Variable:
    """Return a copy of a variable that exists only `when` this holds."""
    object.__setattr__(variable := copy.copy(variable), "when", when)
    return variable


def renamed(variables: Mapping[str, Variable], names: Iterable[str]) -> dict[str, Variable]:
    """Return the variables under these names, which their conditions then use too."""
    new = dict(zip(variables, names, strict=True))
    return {
        new[name]: with_condition(v, v.when and {new.get(n, n): o for n, o in v.when.items()})
        for name, v in variables.items()
    }


def _shown(when: When) -> str:
    return f", when={when!r}" if when else ""


def _plain(option: Any) -> Any:
    return option.item() if isinstance(option, np.generic) else option


def _is_number(option: Any) -> bool:
    """Return whether it is a number that a float holds exactly."""
    if isinstance(option, float):
        return math.isfinite(option)
    return type(option) is int and abs(option) <= _MOST_STEPS


def _check_range(variable: Real | Integer) -> None:
    ends = variable.low, variable.high
    if not all(isinstance(end, numbers.Real) and math.isfinite(end) for end in ends):
        raise ValueError(f"The bounds must be finite numbers; got {variable}.")
    if variable.low > variable.high:
        raise ValueError(f"The lower bound is above the upper: {variable}.")
    if variable.log not in (True, False):
        raise ValueError(f"log must be True or False; got {variable}. Give a step as step=.")
    if variable.log and variable.low <= 0:
        raise ValueError(f"A log scale needs bounds above zero; got {variable}.")


def _check_step(variable: Real | Integer, step: Any) -> None:
    is_number = isinstance(step, numbers.Real) and not isinstance(step, bool)
    if not (is_number and 0 < float(step) < math.inf):
        raise ValueError(f"The step must be a number above zero; got {variable}.")
    if max(abs(variable.low), abs(variable.high)) > _MOST_STEPS * float(step):
        raise ValueError(f"The step is too fine for numbers of this size: {variable}.")
    if variable.low < variable.high and Steps(variable.low, variable.high, float(step)).count < 2:
        raise ValueError(f"The step is longer than the range: {variable}.")
