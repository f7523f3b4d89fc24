"""The two kinds of method.

A *proposer* is told results and asked for points. A *procedure* owns its loop and calls the
objective that it is given. Both take a `Setting`, then their options as keywords.
"""

import numbers
from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from workbench.core.jit import Floats


@dataclass(frozen=True)
class Setting:
    dimension: int
    budget: int
    # Draws the initial design and nothing else, so that methods with one seed share that design.
    design_rng: np.random.Generator
    rng: np.random.Generator


class Proposal(NamedTuple):
    point: Floats
    step: str  # which rule chose the point


class Proposer(ABC):
    @abstractmethod
    def ask(self) -> Proposal:
        """A new point. Earlier ones may still be waiting for their values."""

    @abstractmethod
    def tell(self, point: Floats, value: float) -> None:
        """The value at a point that was asked for, in any order. Infinity is a failed evaluation."""


class Objective(Protocol):
    def __call__(self, point: Floats, step: str) -> float:
        """The value, infinite for a failed evaluation. Ends the procedure when the budget is spent."""


def require_count(name: str, value: object, least: int = 1) -> int:
    """A whole number, also when written like 1e3."""
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and value % 1 == 0
    if not whole or (count := int(value)) < least:  # type: ignore[call-overload]
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(count)


def require_between(name: str, value: object, low: float, high: float) -> float:
    if not isinstance(value, numbers.Real) or not low <= float(value) <= high:
        raise ValueError(f"{name} must be a number from {low:g} to {high:g}; got {value!r}.")
    return float(value)


def require_choice(name: str, value: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")
    return value
