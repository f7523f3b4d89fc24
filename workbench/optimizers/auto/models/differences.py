"""Gradients as data for any kernel: each slope is the difference between two points close together.

A process then needs no derivatives of its kernel. The difference is central, so it is exact for a
quadratic, and otherwise wrong by the square of its step.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats, Indices

STEP = 3e-3  # of a model's length. A shorter one would lose more to rounding than it gains.


class Differences(NamedTuple):
    """From the point of each of the m `rows`, the value changes by `changes` over the `moves` (m, d).

    A model's centres are its `count` points, those plus the moves, those less the moves, and any others.
    """

    count: int  # type: ignore[assignment]
    rows: Indices
    moves: Floats
    changes: Floats

    def centres(self, points: Floats) -> Floats:
        return np.vstack([points, points[self.rows] + self.moves, points[self.rows] - self.moves])

    def of(self, array: Floats) -> Floats:
        """Replace the two rows of each pair of centres by their difference."""
        values, ahead, behind, others = np.split(array, self.count + len(self.rows) * np.arange(3))
        return np.vstack([values, ahead - behind, others])

    def spread(self, array: Floats) -> Floats:
        """Return the matrix that does to all centres what this one does to their differences."""
        values, pairs, others = np.split(array, self.count + len(self.rows) * np.arange(2), axis=1)
        return np.hstack([values, pairs, -pairs, others])


def differences(
    points: Floats, gradients: Floats, order: Indices, axes: Indices, lengths: Floats, most: int
) -> Differences | None:
    """Return about `most` slopes along the `axes`, of the rows that come first in `order`.

    The columns of `lengths` are the model's unit moves. In many variables only the first row gives its
    whole gradient. The others give the part in the space that the points and gradients span, which is
    all that a radial kernel would use.
    """
    is_known = np.isfinite(gradients[order][:, axes])
    if not is_known.any():
        return None
    kept = is_known[is_known.any(axis=1).argmax()]
    axes, lengths, size = axes[kept], lengths[np.ix_(kept, kept)], int(kept.sum())
    count = max(most // size, round(math.sqrt(most / 2)))
    rows, basis = order[is_known[:, kept].all(axis=1)][:count], np.eye(size)
    if (len(rows) - 1) * size > most:
        offsets = np.linalg.solve(lengths, (points[rows[1:]] - points[rows[0]])[:, axes].T)
        basis = np.linalg.qr(np.hstack([offsets, (gradients[rows][:, axes] @ lengths).T]))[0].T
    steps = STEP * np.vstack([np.eye(size), *[basis] * (len(rows) - 1)]) @ lengths.T
    rows = np.append(np.repeat(rows[:1], size), np.repeat(rows[1:], len(basis)))
    moves = np.zeros((len(rows), points.shape[1]))
    moves[:, axes] = steps
    return Differences(len(points), rows, moves, np.vecdot(steps, gradients[rows][:, axes]))
