"""The expected gain in hypervolume, summed over boxes that fill what a front leaves undominated.

See Emmerich et al. (2011) for the expectation, and Lacour et al. (2017) for the boxes.
"""

import math

import moocore
import numpy as np

from workbench.core.jit import Floats, Indices, jit, jit_inline

_TAIL = 5.0  # deviations
_AT_TAIL = 5.346165533832815e-08  # the expected excess of a standard normal variable over that


class Undominated:
    """The region below `reference` (m,) that none of the `vectors` (n, m) dominates.

    Column j of `levels` (k + 1, m) has objective j of the front in rising order, then the reference.
    """

    def __init__(self, vectors: Floats, reference: Floats) -> None:
        front = vectors[(vectors < reference).all(axis=1)]
        front = front[moocore.is_nondominated(front)] if len(front) else front
        front = front[front[:, 0].argsort(kind="stable")]
        # Ranks have no ties. Rank 0 is minus infinity.
        ranks = front.argsort(axis=0, kind="stable").argsort(axis=0) + 1
        self.levels = np.vstack([np.sort(front, axis=0), reference])
        self._boxes = _boxes(np.ascontiguousarray(ranks))

    def expected_gain(
        self, means: Floats, deviations: Floats, knots: Floats, slopes: Floats
    ) -> Floats:
        """Return the expected gains of q points, whose transformed objectives are independent normals.

        `means` and `deviations` (q, m) and `knots`, the `levels`, are all transformed. `slopes`,
        of the shape of `knots`, are those of the inverse transform just below each knot.
        """
        means, deviations, knots, slopes = (a.T.copy() for a in (means, deviations, knots, slopes))
        return _expected_gain(means, deviations, knots, slopes, self._boxes)


@jit
def _boxes(ranks: Indices) -> Indices:
    """Return the lower and upper corners (b, 2, m) of one box for each local upper bound.

    Row j of a bound is the point that defines its j-th coordinate. `ranks` rise in the first.
    """
    count, size = ranks.shape
    bounds = [np.eye(size, dtype=np.int64) * (count + 1)]
    finished = bounds[:0]
    for point in ranks:
        kept = bounds[:0]
        for bound in bounds:
            is_cut = True
            for j in range(size):
                is_cut &= point[j] < bound[j, j]
            if not is_cut:
                kept.append(bound)
                continue
            for j in range(size):
                is_bound = True
                for k in range(size):
                    is_bound &= k == j or bound[k, j] < point[j]
                if is_bound:
                    child = bound.copy()
                    for k in range(size):
                        child[j, k] = point[k]
                    # No later point is lower in the first objective.
                    (kept if j else finished).append(child)
        bounds = kept
    finished.extend(bounds)
    boxes = np.zeros((len(finished), 2, size), np.int64)
    for b, bound in enumerate(finished):
        for j in range(size):
            boxes[b, 1, j] = bound[j, j]
            for k in range(j):
                boxes[b, 0, j] = max(boxes[b, 0, j], bound[k, j])
    return boxes


@jit_inline
def _shortfall(gap: float, deviation: float) -> float:
    """Return E max(gap - deviation · Z, 0). Its far tail is a power, which ranks hopeless points."""
    z = abs(gap) / deviation
    if z > _TAIL:
        tail = _AT_TAIL * (_TAIL / z) ** 12
    else:
        tail = math.exp(-z * z / 2) / math.sqrt(2 * math.pi) - z * math.erfc(z / math.sqrt(2)) / 2
    return max(gap, 0.0) + deviation * tail


@jit
def _expected_gain(
    means: Floats, deviations: Floats, knots: Floats, slopes: Floats, boxes: Indices
) -> Floats:
    size, count = means.shape
    # The integral of each objective's distribution function up to each level.
    integrals = np.zeros((size, knots.shape[1] + 1, count))
    for j in range(size):
        below = np.zeros(count)
        for k in range(knots.shape[1]):
            for i in range(count):
                here = _shortfall(knots[j, k] - means[j, i], deviations[j, i])
                integrals[j, k + 1, i] = integrals[j, k, i] + slopes[j, k] * max(here - below[i], 0)
                below[i] = here
    gains, volumes = np.zeros(count), np.ones(count)
    for box in boxes:
        for j in range(size):
            low, high = integrals[j, box[0, j]], integrals[j, box[1, j]]
            for i in range(count):
                volumes[i] *= high[i] - low[i]
        for i in range(count):
            gains[i] += volumes[i]
            volumes[i] = 1.0
    return gains
