"""A scale for each axis, from the data: the D of Ho et al.'s (2006) equation 8.

It is one constant an axis. If it varied with the centre, as the paper's text suggests, the matrix
would be neither symmetric nor definite.
"""

import numpy as np
from scipy.spatial import KDTree

from workbench.core.jit import Floats
from workbench.surrogates.common.inputs import unit_box

_SITES, _MOST_POINTS = 200, 20_000
# An axis with no slope at the sites may still matter between them.
_LARGEST_RATIO = 20.0


def estimate_scales(points: Floats, values: Floats) -> Floats:
    """Return scales in inverse proportion to each axis's typical slope in local linear fits."""
    (count, dimension), (low, ranges) = points.shape, unit_box(points)
    patch = 4 * (dimension + 1)
    if count < 2 * patch or dimension == 1:
        return ranges
    rng = np.random.default_rng(0)
    rows = rng.permutation(count)[:_MOST_POINTS]
    cube, spread = (points[rows] - low) / ranges, values.std(axis=0)
    tree = KDTree(cube)
    # Sites spread over the box, so that a cluster does not speak for all of it.
    sites = cube[tree.query(rng.random((_SITES, dimension)))[1]]
    patches = tree.query(sites, patch)[1]
    offsets = cube[patches] - cube[patches].mean(axis=1, keepdims=True)
    scaled = values[rows][patches] / np.where(spread > 0, spread, 1)
    slopes = np.linalg.pinv(offsets, 1e-3) @ scaled
    steepness = np.sqrt(np.mean(slopes**2, axis=(0, 2)))
    if not steepness.max() > 1e-9:
        return ranges
    return ranges / np.maximum(steepness / steepness.max(), 1 / _LARGEST_RATIO)
