"""Several local models' means at one point, for a solver that asks very often."""

from workbench.core.jit import Floats, jit_loop
from workbench.core.pairs import dot


@jit_loop
def expand_each(
    slopes: Floats,
    curvatures: Floats,
    metrics: Floats,
    centres: Floats,
    images: Floats,
    weights: Floats,
    x: Floats,
    values: Floats,
    gradients: Floats,
    image: Floats,
) -> None:
    """Fill the k means' values (k,) and gradients (k, d) at x. `image` (d,) is scratch.

    The first six arguments are the parts of a `PosteriorMean`, with a first axis for the k means.
    """
    for k in range(len(values)):
        value, gradient = 0.0, gradients[k]
        for a in range(x.size):
            curved, image[a] = dot(x, curvatures[k, a]), dot(x, metrics[k, a])
            value += x[a] * (slopes[k, a] + curved)
            gradient[a] = slopes[k, a] + 2 * curved
        for i in range(weights.shape[1]):
            square = 0.0
            for a in range(x.size):
                square += (image[a] - images[k, i, a]) * (x[a] - centres[k, i, a])
            kernel = 1 / (1 + max(square, 0.0) / 2)
            value += weights[k, i] * kernel
            for a in range(x.size):
                gradient[a] -= weights[k, i] * kernel**2 * (image[a] - images[k, i, a])
        values[k] = value
