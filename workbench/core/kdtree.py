"""A k-d tree that compiled loops can search, which SciPy's is not.

Node i has the children 2i + 1 and 2i + 2, and owns a run of the points, which are stored in the
tree's own order so that neighbours in space are neighbours in memory.
"""

from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats, Indices, jit, jit_inline, jit_loop
from workbench.core.threads import in_chunks


class Tree(NamedTuple):
    points: Floats  # (n, d)
    order: Indices  # each point's row in the array that the tree was built from
    runs: Indices  # (nodes, 2): start and stop
    low: Floats  # (nodes, d): the box around a node's points
    high: Floats

    @property
    def leaves(self) -> range:
        return range(len(self.runs) // 2, len(self.runs))


def build_tree(points: Floats, leaf_size: int = 24) -> Tree:
    nodes = 2 ** (1 + ((len(points) - 1) // leaf_size).bit_length()) - 1
    boxes = np.empty((2, nodes, points.shape[1]))
    tree = Tree(
        np.array(points, order="C"), np.arange(len(points)), np.empty((nodes, 2), np.int64), *boxes
    )
    _split_all(tree)
    return tree


@jit_loop
def _select(points: Floats, order: Indices, axis: int, first: int, last: int, middle: int) -> None:
    """Reorder the points so that none before `middle` lies beyond one from there on (Hoare)."""
    while first < last:
        pivot, i, j = points[middle, axis], first, last
        while i <= j:
            while points[i, axis] < pivot:
                i += 1
            while points[j, axis] > pivot:
                j -= 1
            if i <= j:
                order[i], order[j] = order[j], order[i]
                for k in range(points.shape[1]):
                    points[i, k], points[j, k] = points[j, k], points[i, k]
                i, j = i + 1, j - 1
        if j < middle:
            first = i
        if middle < i:
            last = j


@jit_loop
def _split_all(tree: Tree) -> None:
    points, order, runs, low, high = tree
    runs[0, 0], runs[0, 1] = 0, len(points)
    for node in range(len(runs)):
        start, stop, widest = runs[node, 0], runs[node, 1], 0
        for k in range(points.shape[1]):
            least, most = np.inf, -np.inf
            for i in range(start, stop):
                least, most = min(least, points[i, k]), max(most, points[i, k])
            low[node, k], high[node, k] = least, most
            if most - least > high[node, widest] - low[node, widest]:
                widest = k
        if 2 * node + 1 < len(runs):
            middle = (start + stop) // 2
            _select(points, order, widest, start, stop - 1, middle)
            runs[2 * node + 1, 0], runs[2 * node + 1, 1] = start, middle
            runs[2 * node + 2, 0], runs[2 * node + 2, 1] = middle, stop


@jit_inline
def _gap(low: float, high: float, other_low: float, other_high: float) -> float:
    return max(other_low - high, low - other_high, 0.0)


@jit_loop
def near_box(tree: Tree, low: Floats, high: Floats, radius: float, found: Indices) -> int:
    """Count the points within `radius` of a box or a point, and list as many as `found` holds."""
    points, _, runs, lows, highs = tree
    node, count, limit = 0, 0, radius * radius
    while True:
        squared = 0.0
        for k in range(low.size):
            squared += _gap(low[k], high[k], lows[node, k], highs[node, k]) ** 2
        if squared < limit:
            if 2 * node + 1 < len(runs):
                node = 2 * node + 1
                continue
            for i in range(runs[node, 0], runs[node, 1]):
                squared = 0.0
                for k in range(low.size):
                    squared += _gap(low[k], high[k], points[i, k], points[i, k]) ** 2
                if count < found.size:
                    found[count] = i
                count += squared < limit
        while node > 0 and node % 2 == 0:  # climb out of finished right branches
            node = (node - 1) // 2
        if node == 0:
            return count
        node += 1


@jit
def _count(tree: Tree, points: Floats, radius: float, counts: Indices) -> None:
    nowhere = np.empty(0, np.int64)
    for i in range(len(points)):
        counts[i] = near_box(tree, points[i], points[i], radius, nowhere)


def count_within(tree: Tree, points: Floats, radius: float) -> Indices:
    counts = np.empty(len(points), np.int64)
    in_chunks(
        lambda a, b: _count(tree, points[a:b], radius, counts[a:b]), len(points), 2000 * len(points)
    )
    return counts


@jit
def thin(tree: Tree, spacing: float, gaps: Floats, ranks: Indices, chosen: int) -> int:
    """Choose further points until every point is within `spacing` of a chosen one.

    `gaps` holds each point's squared distance to the chosen ones, where that is below the last
    spacing. A chosen point gets the next of the `ranks`. Returns how many are chosen in all.
    """
    points, found = tree.points, np.empty(len(tree.points), np.int64)
    for i in range(len(points)):
        if gaps[i] >= spacing * spacing:
            ranks[i], chosen = chosen, chosen + 1
            for slot in range(near_box(tree, points[i], points[i], spacing, found)):
                j, squared = found[slot], 0.0
                for k in range(points.shape[1]):
                    squared += (points[i, k] - points[j, k]) ** 2
                gaps[j] = min(gaps[j], squared)
    return chosen
