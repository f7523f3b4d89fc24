"""Global MSRBF: Regis & Shoemaker (2007), section 4.2, with the settings of section 6.3."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.acquisition import Acquisition
from workbench.optimizers.baselines.surface_search import local_minima, merit_of
from workbench.optimizers.protocol import Proposal, Setting
from workbench.optimizers.regis2007.srs import (
    StochasticResponseSurface,
    candidate_count,
    weighted_score,
)
from workbench.optimizers.surfaces import SplineSurface
from workbench.support.arguments import require_between

_OLD_WITHIN = 5e-4  # of the diagonal, as in the authors' later code


class GlobalMSRBF(StochasticResponseSurface):
    """Global MSRBF of Regis & Shoemaker (2007), section 4.2, with the defaults of section 6.3.

    It draws uniform candidates, with a weight that cycles from exploring to trusting the model.

    Parameters
    ----------
    surrogate, n_candidates
        As in "local_msrbf".
    weights
        The model's share of a candidate's score, in turn: the weight pattern of section 4.2.
    minimize_surface
        Whether a step of weight 1 takes the surface's own minimizer in place of the best candidate.
        The end of section 4.2 allows it, and section 6.3 does not say whether the authors did. It
        needs real variables, a kernel's name as the surrogate, and neither constraints nor noise.
    acquisition, cap_values
        As in "local_msrbf".
    """

    step_name = "global"

    def __init__(
        self,
        setting: Setting,
        *,
        surrogate: Any = "thin_plate_spline",
        n_candidates: int | None = None,
        weights: Sequence[float] = (0.2, 0.4, 0.6, 0.9, 0.95, 1.0),
        minimize_surface: bool = False,
        acquisition: Acquisition | None = None,
        cap_values: bool = True,
    ) -> None:
        super().__init__(
            setting, surrogate=surrogate, acquisition=acquisition, cap_values=cap_values
        )
        self.n_candidates = candidate_count(self.dimension, n_candidates)
        self._weights = [require_between("weights", w, 0, 1) for w in np.ravel(weights).tolist()]
        if not self._weights:
            raise ValueError("weights is empty; give at least one.")
        self._minimizes = bool(minimize_surface)
        is_plain = self.domain.is_box and not setting.n_constraints
        if self._minimizes and not (is_plain and isinstance(self._surface, SplineSurface)):
            raise ValueError(
                "minimize_surface needs real variables, a kernel's name as the surrogate, and neither "
                "constraints nor noise."
            )

    def choose(self) -> Proposal | None:
        weight = self._weights[self._iteration % len(self._weights)]
        candidate = super().choose()
        if candidate is None or weight < 1 or not self._minimizes or self.fixed is not None:
            return candidate
        assert isinstance(self._surface, SplineSurface)
        starts = np.array([candidate.point, self.best_point])
        lowest = local_minima(merit_of(self._surface), starts, self.rng)[0][0]
        is_new = self.is_new(lowest, _OLD_WITHIN * math.sqrt(self.dimension))
        return Proposal(lowest, "model minimum") if is_new else candidate

    def score(self, values: Floats, distances: Floats, iteration: int) -> Floats:
        return weighted_score(values, distances, self._weights[iteration % len(self._weights)])
