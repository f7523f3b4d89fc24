"""Nested subsets and their support radii: equations 13 and 14 of Ho et al. (2006).

Each subset keeps the last one and adds points until all are within some spacing of it. The spacing
shrinks from level to level, so a cluster enters a few points at a time, at its own scale.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.core.kdtree import Tree, build_tree, count_within, thin

_GROWTH = 4  # in points, from level to level
# A typical support holds this many times `neighbors`, which leaves enough for one at an edge.
_TYPICAL = 3
# Wider supports are more accurate, above all near the edges, and small levels can afford them.
_CHEAP_ENTRIES = 300_000
# To give the loneliest point its neighbours too, a support may grow to this many times its volume.
_STRETCH = 2.5
_SAMPLE = 128
_LEAST_SPACING = 1e-9  # of the diameter; closer points are left to the last level


class Subset(NamedTuple):
    tree: Tree  # its `order` indexes the tree of all points
    radius: float
    counts: Indices  # of points in each support
    ranks: Indices  # coarser points come first
    is_last: bool


def _radius_for(tree: Tree, points: Floats, neighbors: int, diameter: float) -> float:
    """Return the radius at which supports in the densest tenth of `points` are of typical size."""
    count = max(_TYPICAL * neighbors, _CHEAP_ENTRIES // len(tree.points))
    sample = np.ascontiguousarray(points[:: len(points) // _SAMPLE + 1])
    if count >= len(tree.points):
        return 2 * diameter

    def is_enough(radius: float) -> bool:
        return bool(np.quantile(count_within(tree, sample, radius), 0.9) >= count)

    # From below, since a search with a large radius is slow.
    low = diameter * _LEAST_SPACING
    while not is_enough(4 * low):
        low *= 4
    high = 4 * low
    for _ in range(4 + int(math.log2(tree.points.shape[1]))):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high


def _cover(tree: Tree, radius: float, neighbors: int) -> tuple[float, Indices]:
    """Return the radius that gives every support its `neighbors`, if that is within `_stretch`."""
    dimension, needed = tree.points.shape[1], min(neighbors, len(tree.points))
    counts = count_within(tree, tree.points, radius)
    lonely, volume = tree.points[counts < needed], 1.0
    while len(lonely) and volume < _stretch(tree):
        volume *= 1.15
        lonely = lonely[count_within(tree, lonely, radius * volume ** (1 / dimension)) < needed]
    if len(lonely) or volume == 1:
        return radius, counts
    radius *= volume ** (1 / dimension)
    return radius, count_within(tree, tree.points, radius)


def one_level(everything: Tree, radius: float | None, neighbors: int) -> Subset:
    tree = everything._replace(order=np.arange(len(everything.points)))
    if radius is None:
        radius = _radius_for(tree, tree.points, neighbors, _diameter(tree))
        radius, counts = _cover(tree, radius, neighbors)
    else:
        counts = count_within(tree, tree.points, radius)
    return Subset(tree, radius, counts, np.random.default_rng(0).permutation(len(counts)), True)


def _diameter(tree: Tree) -> float:
    return float(np.linalg.norm(tree.high[0] - tree.low[0])) or 1.0


def _stretch(tree: Tree) -> float:
    """Return how far a support's volume may grow: freely for few points in many dimensions."""
    count, dimension = tree.points.shape
    return np.inf if count <= 3000 and dimension > 3 else _STRETCH ** (dimension - 1)


def nested_subsets(everything: Tree, neighbors: int) -> Iterator[Subset]:
    points = everything.points
    (count, dimension), diameter = points.shape, _diameter(everything)
    finest = _radius_for(everything, points, neighbors, diameter)
    gaps, ranks = np.full(count, np.inf), np.arange(count, 2 * count)
    spacing, chosen, before, radius = diameter, 0, 0, np.inf
    # The last level takes all points, once that is no larger a step than the others.
    while (
        finest * (_GROWTH + 1) ** (1 / dimension) < radius and spacing > diameter * _LEAST_SPACING
    ):
        spacing /= _GROWTH ** (1 / dimension)
        chosen = thin(everything, spacing, gaps, ranks, chosen)
        # A slope and a value at one point have no gap, and enter together.
        rows = np.flatnonzero(gaps == 0)
        if len(rows) == count:
            break
        if chosen == before or chosen < neighbors:
            continue
        tree = build_tree(points[rows])
        tree = tree._replace(order=rows[tree.order])
        new = points[(before <= ranks) & (ranks < chosen)]
        # No support spans more spacings than it would need in one dimension.
        radius = min(_radius_for(tree, new, neighbors, diameter), _TYPICAL * neighbors * spacing)
        yield Subset(tree, *_cover(tree, radius, neighbors), ranks[tree.order], False)
        before = chosen
    yield one_level(everything, None, neighbors)._replace(ranks=ranks)
