"""Multistart from uniform or network-screened points: Tsoulos et al. (2022), Algorithms 1 and 2."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Protocol, cast, runtime_checkable

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.protocol import Setting, SmoothObjective
from workbench.optimizers.tsoulos2022.local_search import descend, descend_lbfgsb
from workbench.optimizers.tsoulos2022.variance_rule import VarianceRule
from workbench.support.arguments import require_choice, require_count
from workbench.surrogates.rbf_network import RBFNetwork

# Table 1.
MAX_ITERATIONS, _STARTS, UNITS, SCREENED = 100, 20, 10, 10
MIN_ITERATIONS = 20  # as in the authors' software
_TRAINING = 100


class UnscaledNetwork(RBFNetwork):
    """A network in the units of its inputs, like the authors', whose width ignores the box."""

    def _box(self, points: Floats) -> tuple[Floats, Floats]:
        return np.zeros(points.shape[1]), np.ones(points.shape[1])


@runtime_checkable
class CompiledObjective(SmoothObjective, Protocol):
    def descend(self, starts: Floats) -> float:
        """Search by BFGS from each start without leaving compiled code, and return the lowest end."""


class _Loop:
    """Algorithm 1. Its settings are checked when it is made, before anything is evaluated."""

    def __init__(
        self, variant: str, starts: int, min_iterations: int, max_iterations: int, local_search: str
    ) -> None:
        self._pooled = require_choice("variant", variant, ("printed", "pooled")) == "pooled"
        self._starts = require_count("starts", starts)
        self._iterations = require_count("max_iterations", max_iterations)
        self._rule = VarianceRule(require_count("min_iterations", min_iterations), self._pooled)
        self._search = require_choice("local_search", local_search, ("bfgs", "lbfgsb"))

    def run(
        self, setting: Setting, objective: SmoothObjective, draw: Callable[[int], Floats]
    ) -> None:
        search: Callable[[SmoothObjective, Floats], float] = descend
        if self._search == "lbfgsb":
            search = partial(descend_lbfgsb, sides=setting.sides)
        is_compiled = isinstance(objective, CompiledObjective) and search is descend
        best = np.inf
        for starts in self._batches(draw):
            if is_compiled:
                best = min(best, cast(CompiledObjective, objective).descend(starts))
            else:
                best = min(best, *(search(objective, start) for start in starts))
            if self._rule.is_met(best):
                return

    def _batches(self, draw: Callable[[int], Floats]) -> Iterable[Floats]:
        if self._pooled:
            return draw(self._starts * self._iterations)[:, None]
        return (draw(self._starts) for _ in range(self._iterations))


def multistart(
    setting: Setting,
    objective: SmoothObjective,
    *,
    variant: str = "printed",
    starts: int = _STARTS,
    min_iterations: int = MIN_ITERATIONS,
    max_iterations: int = MAX_ITERATIONS,
    local_search: str = "bfgs",
) -> None:
    """The baseline of Tsoulos et al. (2022), Algorithm 1: local searches from uniform points.

    It suits cheap functions with a gradient. It uses `jac`, counts those calls in `result.njev`, and
    lists the distinct local minima in `result.minima`. The variance rule of section 2.2 stops it.

    Parameters
    ----------
    variant
        "printed" asks the rule after each iteration of `starts` searches. "pooled" asks it after each
        search, up to `starts` × `max_iterations` of them, as the authors' software appears to.
    starts
        Searches in an iteration: N of Table 1, which is 20 or 50.
    min_iterations
        The rule cannot stop it sooner. The paper has no such limit, and the authors' software has 20.
    max_iterations
        ITER_MAX of Table 1.
    local_search
        Our bounded "bfgs", or SciPy's "lbfgsb". Both take the place of the authors' TOLMIN.
    """
    loop = _Loop(variant, starts, min_iterations, max_iterations, local_search)
    loop.run(setting, objective, lambda count: setting.rng.random((count, setting.dimension)))


def rbf_multistart(
    setting: Setting,
    objective: SmoothObjective,
    *,
    variant: str = "printed",
    starts: int = _STARTS,
    min_iterations: int = MIN_ITERATIONS,
    max_iterations: int = MAX_ITERATIONS,
    local_search: str = "bfgs",
    training: int | None = None,
    units: int = UNITS,
    widths: str = "shared",
) -> None:
    """The method of Tsoulos et al. (2022), Algorithm 2: multistart from where an RBF network is low.

    Parameters
    ----------
    variant, starts, min_iterations, max_iterations, local_search
        As in "multistart".
    training
        Evaluations that train the network, ISAMPLES of Algorithm 2. By default 100, or a quarter of a
        smaller budget. Tables 3 and 4 have 100, 200 and 500.
    units
        Of the network: k of Table 1.
    widths
        "shared" (the authors' software) and "cluster" (their text) are in the problem's own units, and
        mislead where the box is wide or its sides differ greatly. "auto" is ours, in the unit cube.
    """
    loop = _Loop(variant, starts, min_iterations, max_iterations, local_search)
    rng, sides = setting.rng, setting.sides
    training = min(_TRAINING, setting.budget // 4 + 1) if training is None else training
    network = (RBFNetwork if widths == "auto" else UnscaledNetwork)(
        require_count("units", units),
        widths=require_choice("widths", widths, ("auto", "cluster", "shared")),
        bias=False,
        random_state=int(rng.integers(2**32)),
    )
    points = setting.design_rng.random((require_count("training", training), setting.dimension))
    values = np.array([objective(point, "training") for point in points])  # step 2
    finite = values[values < np.inf]
    network.fit(points * sides, np.minimum(values, finite.max() if finite.size else 0.0))  # step 3

    def screened(count: int) -> Floats:  # step 4
        candidates = rng.random((SCREENED * count, setting.dimension))
        return candidates[network.predict(candidates * sides).argsort(kind="stable")[:count]]

    loop.run(setting, objective, screened)
