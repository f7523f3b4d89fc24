"""What is known of one output, in the coordinates in which it is modelled."""

from typing import NamedTuple, Self

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.surrogates.tuned.gaussian_process import Process, Settings
from workbench.surrogates.tuned.informed_process import InformedProcess, Rises
from workbench.surrogates.tuned.input_logs import InputLogs
from workbench.surrogates.tuned.warps import Warp


def unit_of(values: Floats) -> float:
    """Return a power of two near the values' range, so that scaling by it rounds nothing."""
    return float(2.0 ** np.frexp(np.ptp(values))[1])


class Evidence(NamedTuple):
    """The values of one output at n points of the cube [-1/2, 1/2]^d, and what else is known."""

    points: Floats  # (n, d)
    values: Floats  # (n,)
    columns: Indices | None = None  # (d,): the axes of one column share a length scale
    rises: Rises | None = None
    trends: Floats | None = None  # (n, m): what m sources predict. It comes with `rises`.

    @property
    def observed(self) -> Floats:
        return self.values if self.rises is None else np.append(self.rises.sizes, self.values)

    @property
    def centres(self) -> Floats:
        """All the points that have a kernel."""
        return self.points if self.rises is None else np.vstack([*self.rises.ends, self.points])

    def at(self, rows: Indices) -> Self:
        part = self._replace(points=self.points[rows], values=self.values[rows])
        if self.rises is None or self.trends is None:
            return part
        return part._replace(rises=self.rises.at(rows), trends=self.trends[rows])

    def scaled(self) -> Self:
        unit = unit_of(self.values)
        rises = self.rises and self.rises._replace(sizes=self.rises.sizes / unit)
        return self._replace(values=self.values / unit, rises=rises)

    def warped(self, warp: Warp) -> Self:
        values, rises = warp.forward(self.values), self.rises
        rises = rises and rises._replace(sizes=rises.sizes / warp.stretch(values[rises.rows]))
        return self._replace(values=values, rises=rises)

    def on(self, scales: InputLogs) -> Self:
        rises = self.rises and self.rises._replace(ends=scales.forward(self.rises.ends))
        return self._replace(points=scales.forward(self.points), rises=rises)

    def process(self, settings: Settings) -> Process:
        if self.rises is None or self.trends is None:
            return Process(settings, self.points, self.values)
        return InformedProcess(settings, self.centres, self.observed, self.rises, self.trends)

    def extras(self) -> Floats:
        """Return the first value and the bounds of each of the `Settings.extras`, as rows."""
        sources = 0 if self.trends is None else self.trends.shape[1]
        axes = self.points.shape[1] if self.rises and self.rises.sizes.size else 0
        return np.reshape([(2.0, -12, 25)] * sources + [(-4.0, -25, 8)] * axes, (-1, 3))

    def ties(self, size: int) -> Indices:
        """Return, for each of `size` settings, the number that the search varies for it."""
        if self.columns is None:
            return np.arange(size)
        shared = np.unique(self.columns, return_inverse=True)[1]
        return np.append(shared, shared[-1] + 1 + np.arange(size - shared.size))
