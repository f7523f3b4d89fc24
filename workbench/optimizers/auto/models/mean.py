"""The mean of a local model, with its derivatives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats


def inverse_quadratic(squares: Floats) -> Floats:
    """Return the kernel φ = 1 / (1 + r²/2) at these r². Its φ′(r)/r is −φ².

    It is smooth, so it learns a smooth function from fewer points than Matérn's does.
    """
    return 2 / (2 + squares)


class PosteriorMean(NamedTuple):
    """slope·x + xᵀ·curvature·x + Σ weightsᵢ φ(|x - centresᵢ|), with the inverse quadratic φ.

    Distances are those of the `metric` M, and `images` are the centres times M.
    """

    slope: Floats
    curvature: Floats
    metric: Floats
    centres: Floats
    images: Floats
    weights: Floats

    def times(self, factor: float) -> "PosteriorMean":
        slope, curvature = factor * self.slope, factor * self.curvature
        return self._replace(slope=slope, curvature=curvature, weights=factor * self.weights)

    def expand(self, x: Floats, with_hessian: bool = True) -> tuple[float, Floats, Floats]:
        """Return the value, the gradient and the Hessian, or in its place that of the quadratic part."""
        hessian = 2 * self.curvature
        curved = hessian @ x
        value, gradient = float(x @ (self.slope + curved / 2)), self.slope + curved
        away = self.metric @ x - self.images
        kernels = inverse_quadratic(np.vecdot(away, x - self.centres))
        terms = self.weights * kernels
        slopes = terms * kernels
        if with_hessian:
            hessian += (away.T * (2 * kernels * slopes)) @ away - slopes.sum() * self.metric
        return value + terms.sum(), gradient - slopes @ away, hessian


def stacked(means: Sequence[PosteriorMean]) -> PosteriorMean:
    """Give each part a first axis for the means. One with fewer centres gets weights of zero."""
    count, size = max(len(mean.weights) for mean in means), means[0].slope.size
    centres, images = np.zeros((2, len(means), count, size))
    weights = np.zeros((len(means), count))
    for k, mean in enumerate(means):
        own = len(mean.weights)
        centres[k, :own], images[k, :own], weights[k, :own] = mean[3:]
    slopes, curvatures, metrics = (np.array([mean[part] for mean in means]) for part in range(3))
    return PosteriorMean(slopes, curvatures, metrics, centres, images, weights)
