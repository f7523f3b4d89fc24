"""What Greedy-RBF and Gutmann's method share: a spline, and its global search."""

import math

import numpy as np

from workbench.core.jit import Floats
from workbench.core.linkage import ROUND_SIZE
from workbench.core.merit import Merit, find_minima
from workbench.core.pairs import as_columns
from workbench.core.sampling import normal_candidates
from workbench.optimizers.protocol import Proposal, Setting
from workbench.optimizers.regis2007 import srs
from workbench.optimizers.regis2007.srs import FIRST_STEP, LOCAL_WEIGHT
from workbench.optimizers.sequential import SequentialSearch
from workbench.optimizers.surfaces import SplineSurface

# In few dimensions linkage starts few searches, so the limit on them alone would never end it.
_ROUNDS = 20


def merit_of(surface: SplineSurface, target: float = math.nan) -> Merit:
    system, expansion = surface.system, surface.expansion
    dimension = system.shift.size
    slopes = expansion.coefficients[1:, 0]
    corners = system.tail.lagrange(system.to_model(np.eye(dimension + 1, dimension)))
    corners[:-1] -= corners[-1]  # the last row is the origin
    return Merit(
        target=float(target),
        code=expansion.code,
        columns=as_columns(system.points),
        weights=expansion.weights[:, 0],
        tail=np.append(slopes, expansion.coefficients[0, 0] - slopes @ system.shift),
        anchors=system.tail.anchors,
        others=system.others,
        anchor_planes=as_columns(corners),
        anchor_block=system.anchor_block,
        lagrange=as_columns(system.lagrange),
        coupling=as_columns(system.coupling),
        factor=system.cholesky.rows,
    )


def local_minima(merit: Merit, starts: Floats, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Return the merit's local minimizers and merits, lowest first."""
    sample = rng.random((_ROUNDS * ROUND_SIZE, starts.shape[1]))
    points, values = find_minima(merit, np.ascontiguousarray(starts), sample)
    order = values.argsort()
    return points[order], values[order]


class SurfaceSearch(SequentialSearch):
    def __init__(self, setting: Setting, *, surrogate: str = "thin_plate_spline") -> None:
        super().__init__(setting)
        self.surface = SplineSurface(surrogate)

    def local_step(self) -> Proposal | None:
        """Take one step of Local MSRBF, for when the search offers only old points."""
        count = srs.candidate_count(self.dimension, None)
        candidates = normal_candidates(self.rng, self.best_point, FIRST_STEP, count)
        point = srs.select(
            self, self.surface, candidates, lambda s, gap: srs.weighted_score(s, gap, LOCAL_WEIGHT)
        )
        return None if point is None else Proposal(point, "local")
