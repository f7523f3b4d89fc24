"""How far to trust a solved system, and the choice of kernel by it: Ji & Kim (2013), 3.1 to 3.3."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from workbench.core.expansion import Expansion
from workbench.core.jit import Floats
from workbench.core.kernels import KERNELS
from workbench.surrogates.dense.system import System

# The paper gives no range for its shape θ = 1/ε². These are ε times the unit cube's diagonal.
_SHAPES = np.geomspace(0.25, 64, 9)
# Shapes are chosen again once the sample has grown by this factor, so the cost stays O(n²) a point.
_GROWTH = 1.25


class ErrorEstimates:
    """A solved system's errors, with a column for each output, and NaN where the tail needs a point."""

    def __init__(self, system: System, values: Floats, expansion: Expansion) -> None:
        self.system, self.values, self.expansion = system, values, expansion

    def residuals(self) -> Floats:
        """Return each value minus the model fitted without it: γᵢ/[C⁻¹]ᵢᵢ of section 3.2."""
        return self.expansion.weights / self.system.inverse_diagonal()[:, None]

    def contributions(self) -> Floats:
        """Return what each point adds to the squared norm: γᵢ²/[C⁻¹]ᵢᵢ of proposition 2."""
        return self.expansion.weights * self.residuals()

    def rho(self, eta: float) -> Floats:
        """Return the η-quantile of the contributions, which times P² is the squared bound (eq. 5)."""
        contributions = self.contributions()
        known = contributions[~np.isnan(contributions[:, 0])]
        return np.sort(known, axis=0)[max(math.ceil(eta * len(known)) - 1, 0)]

    def norm(self) -> Floats:
        """Return the model's norm in the kernel's native space, √(αᵀΨα)."""
        system, weights = self.system, self.expansion.weights
        # αᵀy with y's polynomial part taken out first, which would only cancel.
        rest = self.values[system.others] - system.lagrange @ self.values[system.tail.anchors]
        squared = (weights[system.others] * rest).sum(axis=0) - system.smoothing @ weights**2
        return np.sqrt(np.maximum(squared, 0.0))


def loo_error(model: ErrorEstimates) -> float:
    """Return the mean absolute leave-one-out residual."""
    errors = np.abs(model.residuals())
    known = errors[~np.isnan(errors)]
    return float(known.sum() / known.size)


def solved(system: System, values: Floats) -> ErrorEstimates:
    return ErrorEstimates(system, values[:, None], system.solve(values[:, None]))


def best_shape(kernel: str, points: Floats, values: Floats, epsilons: Floats) -> ErrorEstimates:
    first = System(KERNELS[kernel], 1, points, epsilons[0])
    others = (first.rescaled(epsilon / epsilons[0]) for epsilon in epsilons[1:])
    return min((solved(each, values) for each in itertools.chain([first], others)), key=loo_error)


class KernelFamily:
    """A model with a linear tail for each kernel, on at least d + 2 points of the unit cube."""

    def __init__(self, kernels: Sequence[str]) -> None:
        self._kernels = kernels
        self._models: dict[str, ErrorEstimates] = {}
        self._size = self._size_when_shaped = 0
        self.errors: dict[str, float] = {}

    def update(self, points: Floats, values: Floats) -> ErrorEstimates:
        """Return the best model of a sample that begins with the one given before."""
        reshape = len(points) >= _GROWTH * self._size_when_shaped
        models = {name: self._update(name, points, values, reshape) for name in self._kernels}
        self._models, self._size = models, len(points)
        if reshape:
            self._size_when_shaped = len(points)
        self.errors = {name: loo_error(model) for name, model in models.items()}
        return models[min(self.errors, key=self.errors.__getitem__)]

    def _update(self, name: str, points: Floats, values: Floats, reshape: bool) -> ErrorEstimates:
        if reshape and KERNELS[name].has_shape:
            return best_shape(name, points, values, _SHAPES / math.sqrt(points.shape[1]))
        if name not in self._models:
            return solved(System(KERNELS[name], 1, points), values)
        system = self._models[name].system
        for point in points[self._size :]:
            system = system.grown(point)
        return solved(system, values)
