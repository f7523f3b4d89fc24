"""A domain that is a list of points, such as a catalogue."""

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.domain.domain import Domain, Fixed

_OTHER_OPTION = 1 / 6  # the mean squared distance between two random numbers of a side


class ListedDomain(Domain):
    """Only the `points` (n, d) of a `whole` domain that has no constraints."""

    def __init__(self, whole: Domain, points: Floats) -> None:
        vars(self).update(vars(whole))
        self.every_point = self.interior = points
        self.is_box = False
        self._numbers = points[:, self.numeric].astype(np.float32)
        self._squares = np.vecdot(self._numbers, self._numbers)
        self._places = {point.tobytes(): place for place, point in enumerate(points)}

    def place(self, point: Floats) -> int:
        """Return the place in the list of this point, or else of the nearest."""
        found = self._places.get(point.tobytes())
        return int(self._distances(point).argmin()) if found is None else found

    def around(self, points: Floats, count: int) -> Floats:
        """Return the listed points that are among the `count` nearest to any of these."""
        count = min(count, len(self.interior))
        nearest = [np.argpartition(self._distances(x), count - 1)[:count] for x in points]
        return self.interior[np.unique(nearest).astype(int)]

    def snap(self, points: Floats) -> Floats:
        return self.interior[list(map(self.place, points))]

    def sample(self, rng: np.random.Generator, count: int, fixed: Fixed | None = None) -> Floats:
        points = self.given(fixed).interior
        return points[rng.choice(len(points), min(count, len(points)), replace=False)]

    def _distances(self, point: Floats) -> Floats:
        """Return the squared distances from a point, but for a constant."""
        distances = self._squares - 2 * (self._numbers @ point[self.numeric].astype(np.float32))
        for axes, _ in self.categories:
            distances += _OTHER_OPTION * (self.interior[:, axes.start] != point[axes.start])
        return distances
