"""Multistart Local MSRBF: Regis & Shoemaker (2007), section 4.3, with the settings of section 6.3."""

from typing import Any

from workbench.core.jit import Floats
from workbench.core.sampling import normal_candidates
from workbench.optimizers.acquisition import Acquisition
from workbench.optimizers.designs import symmetric_latin_hypercube
from workbench.optimizers.protocol import Setting
from workbench.optimizers.regis2007 import srs
from workbench.optimizers.regis2007.srs import StochasticResponseSurface
from workbench.support.arguments import require_between, require_count


class LocalMSRBF(StochasticResponseSurface):
    """Multistart Local MSRBF of Regis & Shoemaker (2007), section 4.3, with the defaults of section 6.3.

    It draws normal candidates around the best point, with a step that only shrinks, until a restart.

    Parameters
    ----------
    surrogate
        "thin_plate_spline", "cubic" or "linear" (section 5), or any model with `fit` and `predict`.
    n_candidates
        Drawn for each evaluation: 1000d by default.
    weight
        The model's share of a candidate's score, from 0 to 1; the rest is for its distance from the
        evaluated points. It is wᴿ of section 4.1.
    step
        The candidates' first standard deviation σ, as a share of each side of the box.
    max_failures
        The step is halved after more than so many evaluations in a row without a gain. It is f_max:
        max(5, d) by default, and four times that under noise.
    max_reductions
        The search restarts when the step is to be halved more often than this. It is r_max.
    acquisition
        Your rule in place of the score: `acquisition(step)` returns a number for each of
        `step.candidates`, and the lowest wins. A step also has their `mean` and `distances`, the
        `model` with its `points` and `values`, the `iteration`, the `budget` and an `rng`.
    cap_values
        Whether any surrogate, yours too, gets the median in place of higher values (section 6.3).
    """

    step_name = "local"

    def __init__(
        self,
        setting: Setting,
        *,
        surrogate: Any = "thin_plate_spline",
        n_candidates: int | None = None,
        weight: float = srs.LOCAL_WEIGHT,
        step: float = srs.FIRST_STEP,
        max_failures: int | None = None,
        max_reductions: int = 5,
        acquisition: Acquisition | None = None,
        cap_values: bool = True,
    ) -> None:
        super().__init__(
            setting, surrogate=surrogate, acquisition=acquisition, cap_values=cap_values
        )
        self.n_candidates = srs.candidate_count(self.dimension, n_candidates)
        self._weight = require_between("weight", weight, 0, 1)
        self._first_step = require_between("step", step, 1e-5, 1)
        if max_failures is None:
            # Noise hides most improvements, and a short step would see nothing else.
            max_failures = max(5, self.dimension) * (4 if setting.noisy else 1)
        self._max_failures = require_count("max_failures", max_failures, least=0)
        self._max_reductions = require_count("max_reductions", max_reductions, least=0)
        self._failures = self._reductions = 0

    def draw(self) -> Floats:
        step = self._first_step / 2**self._reductions
        centre = self.best_point
        candidates = normal_candidates(self.rng, centre, step, self.n_candidates)
        if self.domain.is_box:
            return candidates
        return self.domain.admit(self.domain.hop(candidates, self.rng), centre)

    def score(self, values: Floats, distances: Floats, iteration: int) -> Floats:
        return srs.weighted_score(values, distances, self._weight)

    def adapt(self, step: str, improved: bool) -> None:
        if step != self.step_name:
            return
        # The paper's "exceeds" is read literally, in both tests.
        self._failures = 0 if improved else self._failures + 1
        if self._failures > self._max_failures:
            self._failures = 0
            self._reductions += 1
        if self._reductions > self._max_reductions:
            self._reductions = 0
            self.restart(self._new_design())

    def _new_design(self) -> Floats:
        design = symmetric_latin_hypercube(self.dimension, self.rng)
        while not all(self.is_new(point) for point in design):
            design = symmetric_latin_hypercube(self.dimension, self.rng, centred=False)
        return design
