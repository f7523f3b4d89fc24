"""The weighted improvement of Ji & Kim (2013), section 3.4."""

import math

import numpy as np

from workbench.core.jit import Floats, jit


@jit
def improvement_scores(gaps: Floats, powers: Floats, norm: float, root_rho: float) -> Floats:
    """Return equation 6 where it is positive, for gaps τ - M and power functions P.

    It is 0 wherever the target lies below the error bound, often at every candidate. There the score
    is τ minus the lower bound instead, which breaks the tie and keeps it continuous. The score rises
    with both the gap and the power.
    """
    scores = np.empty(gaps.size)
    for i in range(gaps.size):
        reach, scale = root_rho * powers[i], norm * powers[i]
        depth = gaps[i] + reach
        if depth <= 0.0:
            scores[i] = depth
        elif gaps[i] >= reach:  # the whole bound improves, and its weight is symmetric
            scores[i] = gaps[i]
        elif depth < 1e-6 * reach or not scale > 0.0:  # the equation tends to 0/0
            scores[i] = depth / 2
        else:
            u, v, width = gaps[i] / scale, -reach / scale, depth / scale
            weight = math.atan2(width, 1 + u * v)
            moment = math.log1p(width * (u + v) / (1 + v * v)) / 2
            scores[i] = gaps[i] - scale * moment / weight
    return scores
