"""What a test problem is."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats, by_address
from workbench.support.arguments import require_count
from workbench.support.display import facts_as_html

_PENALTY = 1000.0
# Takes many points by coordinate, (d, q), and returns their q values.
Vectorized = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Problem:
    """A function to minimize over a box, for `compare` and `reproduce`.

    Parameters
    ----------
    name, description
        What tables and plots call it, and a few words about it.
    fun
        Takes one point, an array (d,), and returns its value.
    bounds
        A (low, high) pair for each variable, or SciPy's `Bounds`. It is kept as an array (d, 2).
    minimum, minimizer
        The lowest value and a point that has it, if they are known.
    jac
        The gradient, if there is a formula for it.
    constraints
        Those of the constraints that are cheap to check, repeated in SciPy's form.
    n_constraints
        With k of these, `fun` returns (value, g), and a point is feasible if all k of g are <= 0.
    stand_in
        Whether it is a problem of ours that takes the place of a paper's.
    x0
        The customary start, if there is one.
    n_objectives
        With m of these, the value is m numbers, all to be minimized.

    Examples
    --------
    >>> import workbench as wb
    >>> bowl = wb.problems.Problem("bowl", lambda x: x @ x, [(-1, 2), (-1, 2)], minimum=0)
    >>> bowl.dimension, bowl.values([[0, 0], [1, 2]])
    (2, array([0., 5.]))
    """

    name: str
    fun: Callable[[ArrayLike], Any] = field(repr=False)
    bounds: Floats = field(repr=False)  # (d, 2), from any (low, high) pairs
    minimum: float | None = None
    minimizer: Floats | None = field(default=None, repr=False)
    jac: Callable[[ArrayLike], Floats] | None = field(default=None, repr=False)
    constraints: tuple[Any, ...] = field(default=(), repr=False)
    n_constraints: int = field(default=0, repr=False)
    description: str = ""
    stand_in: bool = False
    x0: Floats | None = field(default=None, repr=False)
    n_objectives: int = field(default=1, repr=False)

    def __post_init__(self) -> None:
        if not callable(self.fun):
            raise TypeError(f"A Problem takes a name, a function and bounds; got fun={self.fun!r}.")
        require_count("n_objectives", self.n_objectives)
        object.__setattr__(self, "bounds", _as_box(self.bounds, self.name))
        for name in ("minimizer", "x0"):
            if (point := getattr(self, name)) is not None:
                object.__setattr__(self, name, as_point(point, self.dimension))

    @classmethod
    def from_residuals(
        cls, name: str, residuals: Callable[[ArrayLike], ArrayLike], bounds: Any, **known: Any
    ) -> Problem:
        """Make a fit, whose `fun` is half the sum of the squared `residuals`.

        `name`, `bounds` and the keywords in `known` are those of the class.

        Examples
        --------
        >>> import numpy as np
        >>> import workbench as wb
        >>> line = wb.problems.Problem.from_residuals("line", lambda x: x[0] - np.arange(3), [(0, 5)])
        >>> line.fun([1.0]), line.residuals([1.0])
        (1.0, array([ 1.,  0., -1.]))
        """
        if not callable(residuals):
            raise TypeError(f"residuals must be a function of one point; got {residuals!r}.")
        if known.get("n_constraints") or known.get("n_objectives", 1) != 1:
            raise ValueError(
                "A problem of residuals has one objective, and only cheap constraints."
            )
        return cls(name, _Cost(residuals), bounds, **known)

    @property
    def residuals(self) -> Callable[[ArrayLike], ArrayLike] | None:
        """The function that gives them, if it was made `from_residuals`, and otherwise None."""
        return self.fun.residuals if isinstance(self.fun, _Cost) else None

    @property
    def dimension(self) -> int:
        """The number of variables."""
        return len(self.bounds)

    def penalized(self, weight: float = _PENALTY) -> Problem:
        """Return the problem without constraints: `weight` times each violation joins the value.

        Examples
        --------
        >>> import workbench as wb
        >>> at_least_1 = wb.problems.Problem("x", lambda x: (x[0], 1 - x[0]), [(0, 2)], n_constraints=1)
        >>> at_least_1.penalized(10).values([[0], [2]])
        array([10.,  2.])
        """
        if not self.n_constraints:
            return self
        return replace(self, fun=_Penalized(self.fun, weight), constraints=(), n_constraints=0)

    def plot(self) -> Any:
        """Draw the function along its first two variables, through the minimizer or the centre."""
        from workbench.views.landscape import problem_plot
        from workbench.views.theme import ensure_theme

        if self.n_objectives > 1:
            raise ValueError("This plot takes one objective. Plot the result of minimize instead.")
        ensure_theme()
        return problem_plot(self)

    def _repr_html_(self) -> str:
        sides = [f"[{low:g}, {high:g}]" for low, high in self.bounds]
        listed = " × ".join(sides[:12] + ["…"] * (self.dimension > 12))
        facts = {
            "variables": self.dimension,
            "bounds": f"each in {sides[0]}" if len(set(sides)) == 1 else listed,
            "minimum": "unknown" if self.minimum is None else f"{self.minimum:.8g}",
        } | ({"constraints": self.n_constraints} if self.n_constraints else {})
        facts |= {"objectives": self.n_objectives} if self.n_objectives > 1 else {}
        title = self.name + " (a stand-in)" * self.stand_in
        title += f": {self.description}" if self.description else ""
        return facts_as_html(title, facts.items())

    def values(self, X: ArrayLike) -> Floats:
        """Return `fun` at each row of `X`, all at once where the problem is written that way."""
        points = np.asarray(X, float)
        if points.shape[1:] != (self.dimension,):
            raise ValueError(f"X must have shape (points, {self.dimension}); got {points.shape}.")
        if self.n_constraints:
            raise ValueError("A constrained problem has several values; use penalized().values(X).")
        if isinstance(self.fun, _OneOfBatch):
            return self.fun.objective(points.T)
        return np.array([self.fun(point) for point in points])


@dataclass(frozen=True)
class _Cost:
    residuals: Callable[[ArrayLike], ArrayLike]

    def __call__(self, x: ArrayLike) -> float:
        return float(np.sum(np.square(self.residuals(x))) / 2)


@dataclass(frozen=True)
class _Penalized:
    fun: Callable[[ArrayLike], tuple[float, Floats]]
    weight: float

    def __call__(self, x: ArrayLike) -> Any:
        return penalized_value(*self.fun(x), self.weight)


def penalized_value(value: Any, limits: Floats, weight: float = _PENALTY) -> Any:
    """Add the weighted violations to a value. Each of several objectives gets the whole penalty."""
    penalized = value + weight * np.maximum(limits, 0).sum()
    return penalized if np.size(penalized) > 1 else float(penalized)


def _as_box(bounds: Any, name: str) -> Floats:
    if hasattr(bounds, "lb"):  # SciPy's
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.asarray(bounds, float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.shape[1:] != (2,) or not len(pairs) or not (pairs[:, 0] <= pairs[:, 1]).all():
        raise ValueError(
            f"The bounds of problem {name!r} must be a (low, high) pair for each variable, such as "
            f"[(0, 1), (2, 5)]; got {bounds!r}."
        )
    return pairs


def as_point(x: ArrayLike, dimension: int) -> Floats:
    """Return a checked copy of a point. Compiled code does not check its indices."""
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

    @property
    def for_compiled_code(self) -> tuple[Any, tuple[Any, ...]]:
        """The function and its constants, as other compiled code takes them."""
        from numba import typeof

        arguments = (np.empty(0), np.empty(0), *self._constants)
        return by_address(self._function, *map(typeof, arguments)), self._constants


def formula_problem(
    name: str, description: str, bounds: Floats, minimizer: Any, minimum: float, *formula: Any
) -> Problem:
    """Return the problem of a `formula`, which is a compiled function and then its constants."""
    fun = Formula(formula[0], len(bounds), *formula[1:])
    point = np.full(len(bounds), minimizer, float)
    return Problem(name, fun, bounds, float(minimum), point, fun.gradient, description=description)


@dataclass(frozen=True)
class _OneOfBatch:
    objective: Vectorized
    dimension: int

    def __call__(self, x: ArrayLike) -> float:
        return float(self.objective(as_point(x, self.dimension)[:, None])[0])


def batch_problem(
    name: str, objective: Vectorized, bounds: Floats, description: str, x0: Floats | None = None
) -> Problem:
    fun = _OneOfBatch(objective, len(bounds))
    return Problem(name, fun, bounds, description=description, x0=x0)
