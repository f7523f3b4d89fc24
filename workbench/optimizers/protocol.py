"""The two kinds of method.

A *proposer* is told results and asked for points. A *procedure* owns its loop and calls the
objective that it is given. Both take a `Setting`, then their options as keywords.
"""

from abc import ABC, abstractmethod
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


class SmoothObjective(Objective, Protocol):
    """What `minimize` really gives a procedure, for those that descend to local minima."""

    def gradient(self, point: Floats, value: float) -> Floats:
        """By the user's `jac`, or else by differences that count as evaluations. NaN if it failed."""

    def note_minimum(self, point: Floats, value: float) -> None:
        """A local search has converged here."""
