"""What is known of one output, in the coordinates in which it is modelled."""

from typing import NamedTuple, Self

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.surrogates.tuned.gaussian_process import Process, Settings
from workbench.surrogates.tuned.input_logs import InputLogs
from workbench.surrogates.tuned.warps import Warp


def unit_of(values: Floats) -> float:
    """Return a power of two near the values' range, so that scaling by it rounds nothing."""
    return float(2.0 ** np.frexp(np.ptp(values))[1])


class Evidence(NamedTuple):
    """The values of one output at n points of the cube [-1/2, 1/2]^d."""

    points: Floats  # (n, d)
    values: Floats  # (n,)
    columns: Indices | None = None  # (d,): the axes of one column share a length scale

    def at(self, rows: Indices | slice) -> Self:
        return self._replace(points=self.points[rows], values=self.values[rows])

    def scaled(self) -> Self:
        return self._replace(values=self.values / unit_of(self.values))

    def warped(self, warp: Warp) -> Self:
        return self._replace(values=warp.forward(self.values))

    def on(self, logs: InputLogs) -> Self:
        return self._replace(points=logs.forward(self.points))

    def process(self, settings: Settings) -> Process:
        return Process(settings, self.points, self.values)

    def ties(self, size: int) -> Indices:
        """Return, for each of `size` settings, the number that the search varies for it."""
        if self.columns is None:
            return np.arange(size)
        shared = np.unique(self.columns, return_inverse=True)[1]
        return np.append(shared, shared[-1] + 1 + np.arange(size - shared.size))
