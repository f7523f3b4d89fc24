"""The cost of a vector of residuals, with the robust losses of `scipy.optimize.least_squares`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats

# Of z = (residual / scale)²: the loss ρ(z), and its slope.
LOSSES: dict[str, tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]] = {
    "linear": (lambda z: z, np.ones_like),
    "soft_l1": (lambda z: 2 * z / (np.sqrt(1 + z) + 1), lambda z: (1 + z) ** -0.5),
    "huber": (
        lambda z: np.where(z <= 1, z, 2 * np.sqrt(z) - 1),
        lambda z: np.maximum(z, 1) ** -0.5,
    ),
    "cauchy": (np.log1p, lambda z: 1 / (1 + z)),
    "arctan": (np.arctan, lambda z: np.hypot(1, z) ** -2),
}


class Loss(NamedTuple):
    """Residuals well beyond `scale` count less than their squares, unless the loss is linear."""

    name: str = "linear"
    scale: float = 1.0

    @property
    def is_robust(self) -> bool:
        return self.name != "linear"

    def cost(self, residuals: Floats) -> Floats:
        """Return half the sum of the losses, along the last axis."""
        if not self.is_robust:
            return np.einsum("...i,...i", residuals, residuals) / 2
        return LOSSES[self.name][0]((residuals / self.scale) ** 2).sum(axis=-1) * self.scale**2 / 2

    def weights(self, residuals: Floats) -> Floats:
        """Return the weights with which a sum of squares has the cost's gradient at these residuals."""
        return LOSSES[self.name][1]((residuals / self.scale) ** 2)

    def curvatures(self, residuals: Floats) -> Floats:
        """Return the cost's second derivative in each residual, by central differences."""
        step = 1e-6 * np.maximum(self.scale, np.abs(residuals))
        above, below = residuals + step, residuals - step
        return (above * self.weights(above) - below * self.weights(below)) / (2 * step)
