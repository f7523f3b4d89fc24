"""Gutmann's (2001) method: evaluate where reaching a target would bend the surface least."""

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.baselines.surface_search import SurfaceSearch, local_minima, merit_of
from workbench.optimizers.designs import design_size
from workbench.optimizers.protocol import Proposal
from workbench.optimizers.surfaces import cap_at_median

_CYCLE = 5
# Bumpiness is infinite at the data, so searches begin beside the surface's minimizer, not on it.
_START_OFFSETS = np.array([[1e-3], [3e-2]])


def cycle_target(values: Floats, lowest: float, iteration: int) -> float:
    """Return the target in a cycle's first five steps: from far below the surface to just below it."""
    phase = iteration % (_CYCLE + 1)
    first = iteration - phase
    rank = len(values) - phase - sum((first + k) // _CYCLE for k in range(1, phase + 1))
    top = np.sort(values)[max(rank, 2) - 1]
    return float(lowest - ((_CYCLE - phase) / _CYCLE) ** 2 * (top - lowest))


class Gutmann(SurfaceSearch):
    """Gutmann's (2001) method: evaluate where reaching a target would bend the surface least.

    It is a baseline of Regis & Shoemaker (2007), section 6.3.

    Parameters
    ----------
    surrogate
        "thin_plate_spline", as in that section, "cubic" or "linear".
    """

    def choose(self) -> Proposal | None:
        iteration = len(self.asked) - design_size(self.dimension)
        values = cap_at_median(self.values)
        self.surface.fit(self.points, values)
        merit = merit_of(self.surface)
        minimizers, minima = local_minima(merit, self.best_point[None], self.rng)
        best, lowest = values.min(), minima[0]
        unit = max(1.0, abs(best))
        if iteration % (_CYCLE + 1) < _CYCLE:
            target = cycle_target(values, lowest, iteration)
        elif lowest < best - 1e-4 * unit and self.is_new(minimizers[0]):
            return Proposal(minimizers[0], "model minimum")
        else:
            target = min(best, lowest) - 1e-2 * unit
        offsets = _START_OFFSETS * self.rng.standard_normal((len(_START_OFFSETS), self.dimension))
        starts = np.clip(minimizers[0] + offsets, 0.0, 1.0)
        for point in local_minima(merit._replace(target=float(target)), starts, self.rng)[0]:
            if self.is_new(point):
                return Proposal(point, "target")
        return self.local_step()
