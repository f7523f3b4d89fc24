"""The points that improve a descent's model, rather than its value."""

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.auto.descent.local_models import LocalModels
from workbench.optimizers.auto.descent.trust_region import TrustRegion

_WEIGHT = 30  # deviations against the mean, which thus only breaks ties
_CANDIDATES, _EXPONENTS = 80, (-0.3, 0.4)  # under noise, and how far they lie, in 10^x radii
_DIFFERENCE = 1.0  # radii, to each side, over which the slope at the minimum is taken


def least_known(
    models: LocalModels,
    region: TrustRegion,
    minimum: Floats,
    pending: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Return points near the model's `minimum`: first those that may be feasible and are least sure."""
    points = region.candidates(minimum, rng)
    means, deviations = models.objective.expecting(pending).predict(points)
    violations = models.limits.violations(points, optimism=1)
    return points[np.lexsort((means - _WEIGHT * deviations, violations))]


def most_informative(
    models: LocalModels,
    region: TrustRegion,
    minimum: Floats,
    pending: Floats,
    rng: np.random.Generator,
) -> Floats:
    """Return the point whose noisy value would tell most of the slope at the model's `minimum`.

    Where the function is round, the loss from missing the true minimum is in proportion to that
    slope's variance. So this is the knowledge gradient (Frazier et al. 2009) in its local limit.
    """
    size, offset = region.fine.size, (minimum - region.centre)[region.fine]
    moves = rng.standard_normal((_CANDIDATES, size))
    moves *= (10 ** rng.uniform(*_EXPONENTS, _CANDIDATES) / np.linalg.norm(moves, axis=1))[:, None]
    points = region.domain.admit(region.at(offset + moves @ region.axes.T), region.centre)
    points = np.vstack([minimum, points])
    violations = models.limits.violations(points, optimism=1)
    points = points[violations <= violations[0]]
    sides = region.at(offset + _DIFFERENCE * np.vstack([region.axes.T, -region.axes.T]))
    covariance = models.objective.expecting(pending).joint(np.vstack([sides, points]))[1]
    with_slopes = (covariance[:size] - covariance[size : 2 * size])[:, 2 * size :]
    variances = covariance.diagonal()[2 * size :].clip(0) + models.objective.noise**2 + 1e-300
    return points[((with_slopes**2).sum(axis=0) / variances).argmax()]
