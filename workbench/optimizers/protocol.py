"""The two kinds of method.

A *proposer* is told results and asked for points. A *procedure* owns its loop and calls the
objective that it is given. Both take a `Setting`, then their options as keywords.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.domain.domain import Domain, Fixed
from workbench.optimizers.loss import Loss

NO_LIMITS = np.empty(0)


class Aim(NamedTuple):
    """An accurate model is wanted, and no minimum."""

    points_at: Callable[
        [Floats], Floats
    ]  # from uniform numbers to points of the cube, by their laws
    n_inputs: int  # of those numbers
    threshold: float | None  # near which alone the model need be accurate
    is_tested: bool  # whether some points are drawn at random, for a test of the model


@dataclass
class Setting:
    domain: Domain
    budget: int  # with the known results. It changes when a run is extended, so do not copy it.
    # Draws the initial design and nothing else, so that methods with one seed share that design.
    design_rng: np.random.Generator
    rng: np.random.Generator
    n_constraints: int = 0  # expensive ones, which come with each value
    noisy: bool = False
    # Of the box in the user's units, for a method whose paper measures distances in those.
    sides: Floats | float = 1.0
    # With several objectives: for each, the worst value of interest, or else infinity.
    worst: tuple[float, ...] = ()
    loss: Loss | None = None  # in a calibration, how the residuals make the value
    has_gradients: bool = False
    costs: Mapping[str, float] = field(default_factory=dict)  # of the sources. Data has infinity.
    aim: Aim | None = None
    # Gives the last proposal's candidates, means, distances and scores. No checkpoint holds it.
    explanation: Callable[[], tuple[Floats, ...]] | None = None

    @property
    def n_objectives(self) -> int:
        return len(self.worst) or 1

    @property
    def dimension(self) -> int:
        return self.domain.dimension


class Exhausted(Exception):
    """Every point of the domain has been proposed."""


class Proposal(NamedTuple):
    point: Floats
    step: str  # which rule chose the point

    @property
    def source(self) -> str:
        return ""


class SourceProposal(NamedTuple):
    """A point at which a cheaper function is to be evaluated."""

    point: Floats
    step: str
    source: str


AnyProposal = Proposal | SourceProposal


class Observation(NamedTuple):
    """All that is known of one evaluation. A failure has an infinite `value` and no `vector`."""

    value: float
    limits: Floats = NO_LIMITS
    vector: Floats = NO_LIMITS  # several objectives to minimize, or residuals
    std: float = np.nan  # of the value, where the function reports it
    # A row for the value or for each of the `vector`, and then for each limit. NaN is not known.
    gradients: Floats | None = None


class Proposer(ABC):
    @abstractmethod
    def ask(self) -> AnyProposal:
        """Return a new point. Earlier ones may still be waiting for their values."""

    @abstractmethod
    def adopt(self, point: Floats) -> None:
        """Take a point that was chosen elsewhere as if it had been asked for."""

    @abstractmethod
    def withdraw(self, point: Floats) -> None:
        """Forget a point that was asked for and will never get a value."""

    @abstractmethod
    def tell(self, point: Floats, value: float, limits: Floats = NO_LIMITS) -> None:
        """Take the value at a point that was asked for, in any order. Infinity is a failure.

        The point is feasible if none of the expensive constraints' `limits` is positive.
        """

    def observe(self, point: Floats, observation: Observation) -> None:
        """Take all that is known of an evaluation. By default only the value and its limits count."""
        self.tell(point, observation.value, observation.limits)

    def observe_in_part(self, point: Floats, vector: Floats) -> None:  # noqa: B027 (most have no use)
        """Learn some of several objectives at any point. The missing ones are not finite."""

    def of_source(self, name: str) -> "Proposer | None":
        """Return what adopts, withdraws and observes a source's points, if it has that source."""
        return None

    def ask_fixed(self, fixed: Fixed) -> Proposal:
        """Return a new point of `setting.domain.given(fixed)`.

        Raises `Exhausted` if it has no new point.
        """
        raise NotImplementedError


class Objective(Protocol):
    def __call__(self, point: Floats, step: str) -> float:
        """Return the value, or infinity for a failure. End the procedure when the budget is spent."""


class SmoothObjective(Objective, Protocol):
    """What `minimize` really gives a procedure, for those that descend to local minima."""

    def gradient(self, point: Floats, value: float) -> Floats:
        """Return the user's gradient, or else differences that count as evaluations, or NaN."""

    def note_minimum(self, point: Floats, value: float) -> None:
        """Note that a local search has converged here."""
