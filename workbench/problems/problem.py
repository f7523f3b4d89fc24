"""What a test problem is."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to minimize over a box.

    `minimum` and `minimizer` are None where they are unknown, and `jac` where there is no formula for
    the gradient. `stand_in` marks a problem of ours that takes the place of a paper's.
    """

    name: str
    fun: Callable[[ArrayLike], Any] = field(repr=False)
    bounds: Floats = field(repr=False)  # (d, 2)
    minimum: float | None = None
    minimizer: Floats | None = field(default=None, repr=False)
    jac: Callable[[ArrayLike], Floats] | None = field(default=None, repr=False)
    constraints: tuple[Any, ...] = field(default=(), repr=False)
    n_constraints: int = field(default=0, repr=False)
    description: str = ""
    stand_in: bool = False

    @property
    def dimension(self) -> int:
        return len(self.bounds)


def as_point(x: ArrayLike, dimension: int) -> Floats:
    """A checked copy. Compiled code does not check its indices."""
    point = np.array(x, np.float64)
    if point.shape != (dimension,):
        raise ValueError(
            f"This problem takes one point of shape ({dimension},); got {point.shape}."
        )
    return point


def box(low: ArrayLike, high: ArrayLike, dimension: int) -> Floats:
    return np.column_stack([np.full(dimension, low, float), np.full(dimension, high, float)])


class Formula:
    """A compiled `function(x, gradient, *constants)` that returns a value and adds up its gradient."""

    def __init__(self, function: Callable[..., float], dimension: int, *constants: Any) -> None:
        self._function, self._dimension, self._constants = function, dimension, constants

    def __call__(self, x: ArrayLike) -> float:
        point = as_point(x, self._dimension)
        return self._function(point, np.zeros(self._dimension), *self._constants)

    def gradient(self, x: ArrayLike) -> Floats:
        gradient = np.zeros(self._dimension)
        self._function(as_point(x, self._dimension), gradient, *self._constants)
        return gradient


def formula_problem(
    name: str,
    function: Callable[..., float],
    bounds: Floats,
    minimizer: ArrayLike,
    minimum: float,
    description: str,
    constants: tuple[Any, ...] = (),
    stand_in: bool = False,
) -> Problem:
    formula = Formula(function, len(bounds), *constants)
    return Problem(
        name,
        formula,
        bounds,
        minimum=minimum,
        minimizer=np.full(len(bounds), minimizer, float),
        jac=formula.gradient,
        description=description,
        stand_in=stand_in,
    )
