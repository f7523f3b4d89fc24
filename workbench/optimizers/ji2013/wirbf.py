"""WIRBF: Ji & Kim (2013), Algorithm 1, with the settings of section 4.1."""

import math

import numpy as np

from workbench.core.improvement import improvement_scores
from workbench.core.jit import Floats, Indices
from workbench.core.pairs import nearest_distances
from workbench.core.sampling import uniform_candidates
from workbench.optimizers.acquisition import Acquisition, scorer
from workbench.optimizers.designs import design_size
from workbench.optimizers.ji2013.screening import highest, isolation, power_bounds
from workbench.optimizers.protocol import Proposal, Setting
from workbench.optimizers.regis2007.srs import select
from workbench.optimizers.sequential import LEAST_DISTANCE, SequentialSearch
from workbench.support.arguments import require_between, require_choice, require_count
from workbench.surrogates.dense.error_estimates import ErrorEstimates, KernelFamily
from workbench.surrogates.dense.model import AUTO_KERNELS as KERNELS
from workbench.surrogates.dense.model import model_of


class Improvement:
    """One model's weighted improvement. Pending points take its predictions (kriging believer)."""

    def __init__(self, model: ErrorEstimates, eta: float, pending: Floats) -> None:
        self._expansion, self.system, self.fit = model.expansion, model.system, model
        self._norm, self._root_rho = float(model.norm()[0]), math.sqrt(model.rho(eta)[0])
        self._pending_best = float(self._values(pending).min(initial=np.inf))
        for point in pending:
            self.system = self.system.grown(point)

    def scores(self, points: Floats, target: float) -> Floats:
        return self._scores(self._values(points), self.system.power(points), target)

    def best(self, candidates: Floats, target: float, relevance: Floats) -> Floats:
        values = self._values(candidates)

        def exact(rows: Indices) -> Floats:
            scores = self._scores(values[rows], self.system.power(candidates[rows]), target)
            distances = nearest_distances(candidates[rows], self.system.points)
            return np.where(distances > LEAST_DISTANCE, scores, -np.inf)

        powers = power_bounds(self.system, candidates, relevance, candidates.shape[1] // 2 + 4)
        return candidates[highest(self._scores(values, powers, target), exact)]

    def values_and_distances(self, candidates: Floats) -> tuple[Floats, Floats]:
        return self._values(candidates), nearest_distances(candidates, self.system.points)

    def explained(self, candidates: Floats, target: float, final: float) -> tuple[Floats, ...]:
        """Negate the scores, and shift them so that the best has its `final` one of step 4."""
        values, distances = self.values_and_distances(candidates)
        scores = np.where(distances > LEAST_DISTANCE, self.scores(candidates, target), -np.inf)
        return candidates, values, distances, scores.max() - final - scores

    def _values(self, points: Floats) -> Floats:
        return self._expansion.values(points)[:, 0]

    def _scores(self, values: Floats, powers: Floats, target: float) -> Floats:
        gaps = min(target, self._pending_best) - values
        return improvement_scores(gaps, powers, self._norm, self._root_rho)


class WIRBF(SequentialSearch):
    """WIRBF of Ji & Kim (2013), Algorithm 1, with the defaults of section 4.1.

    It takes the better of a global and a local candidate, by their weighted improvement within an
    estimated bound on the model's error.

    Parameters
    ----------
    kernel
        "auto" chooses among the five of Table 1 by leave-one-out error (section 3.2). Or one of them:
        "cubic", "thin_plate_spline", "multiquadric", "inverse_multiquadric" or "gaussian". The paper's
        variants AUTO, CU and TPS are the first three.
    eta
        The probability η that the error bound holds (equation 5). A higher one explores more.
    n_global
        Candidates in the whole box, N_g of step 3.1: 500d by default.
    n_local
        Candidates near the best point, N_l of step 3.2: 300d by default.
    max_failures
        More than so many evaluations in a row without a gain are a reason to restart. It is N_f of
        step 6: max(8, d) by default.
    restart_on
        "either" or "both" of that reason and a tiny local region. Step 6 says the first, and the prose
        of section 3 the second.
    acquisition
        As in "local_msrbf". It gets both kinds of candidate together, and the model of all points.
    """

    def __init__(
        self,
        setting: Setting,
        *,
        kernel: str = "auto",
        eta: float = 0.6,
        n_global: int | None = None,
        n_local: int | None = None,
        max_failures: int | None = None,
        restart_on: str = "either",
        acquisition: Acquisition | None = None,
    ) -> None:
        super().__init__(setting)
        d = self.dimension
        kernel = require_choice("kernel", kernel, ("auto", *KERNELS, "thin_plate"))
        kernel = "thin_plate_spline" if kernel == "thin_plate" else kernel
        self._kernels = KERNELS if kernel == "auto" else (kernel,)
        self._eta = require_between("eta", eta, 0, 1)
        self._n_global = require_count("n_global", 500 * d if n_global is None else n_global)
        self._n_local = require_count("n_local", 300 * d if n_local is None else n_local)
        if max_failures is None:
            max_failures = max(8, d)
        self._max_failures = require_count("max_failures", max_failures, least=0)
        self._needs_both = require_choice("restart_on", restart_on, ("either", "both")) == "both"
        if acquisition is not None and not callable(acquisition):
            raise ValueError(f"acquisition must be a function; got {acquisition!r}.")
        self._failures, self._acquisition = 0, acquisition
        # The models of all points, and of those since the last restart.
        self.full = self._partial = KernelFamily(self._kernels)

    def choose(self) -> Proposal | None:
        if len(self.points) < self.dimension + 2:
            return None
        full = self._improvement(self.full, self.all_points, self.all_values)  # step 2
        # Step 6, at the last moment so that the region counts every value told by now.
        radius = self._local_radius()
        criteria = radius <= 1e-4 * math.sqrt(self.dimension), self._failures > self._max_failures
        if all(criteria) if self._needs_both else any(criteria):
            self._failures, self._partial = 0, KernelFamily(self._kernels)
            self.restart(self._least_known_points(full))  # step 7
            return self.next_of_design()
        best, centre, local_best = self.all_values.min(), self.best_point, self.values.min()
        anywhere = self.rng.random((self._n_global, self.dimension))
        low, high = np.maximum(centre - radius, 0.0), np.minimum(centre + radius, 1.0)
        nearby = uniform_candidates(self.rng, low, high, self._n_local)
        if self._acquisition:
            return self._acquired(self._acquisition, full, anywhere, nearby)

        partial = full
        if self._partial is not self.full:
            partial = self._improvement(self._partial, self.points, self.values)
        far = partial.best(anywhere, best, isolation(partial.system))  # step 3.1
        closeness = -np.linalg.norm(full.system.points - centre, axis=1)
        near = full.best(nearby, local_best, closeness)  # step 3.2

        proposals = [Proposal(far, "global"), Proposal(near, "local")]
        finals = full.scores(np.array([far, near]), best)  # step 4
        both = (partial, full), (anywhere, nearby), (best, local_best), finals
        self.setting.explanation = lambda: tuple(
            map(np.concatenate, zip(*map(Improvement.explained, *both), strict=True))
        )
        ranked = (proposals[i] for i in np.argsort(-finals))
        return next((each for each in ranked if self.is_new(each.point)), None)

    def adapt(self, step: str, improved: bool) -> None:
        if step in ("global", "local"):
            self._failures = 0 if improved else self._failures + 1

    def _acquired(self, rule: Acquisition, full: Improvement, *kinds: Floats) -> Proposal | None:
        candidates, values = np.vstack(kinds), full.fit.values[:, 0].copy()
        sample = self.all_points, values, self._iteration, self.setting.budget, self.rng
        score = scorer(
            rule, "acquisition", candidates, *sample, lambda: model_of(full.fit.system, values)
        )
        self._iteration += 1
        if (point := select(self, full, candidates, score)) is None:
            return None
        return Proposal(point, "local" if (kinds[1] == point).all(axis=1).any() else "global")

    def _improvement(self, family: KernelFamily, points: Floats, values: Floats) -> Improvement:
        values = np.minimum(values, values[values < np.inf].max())  # the worst stands for a failure
        return Improvement(family.update(points, values), self._eta, self.pending)

    def _local_radius(self) -> float:
        """Return Δ, the half-side of the box around the restart's best point that holds 2d others."""
        distances = np.sort(np.abs(self.all_points - self.best_point).max(axis=1))
        return float(distances[min(2 * self.dimension, len(distances) - 1)])

    def _least_known_points(self, full: Improvement) -> Floats:
        """Choose one maximizer of the power function after another, which needs no values."""
        system, count = full.system, design_size(self.dimension)
        candidates = self.rng.random((max(self._n_global, 10 * count), self.dimension))
        bounds, chosen = power_bounds(system, candidates, isolation(system), len(system) // 4), []

        def exact(rows: Indices) -> Floats:
            return system.power(candidates[rows])

        for _ in range(count):
            # A power computed before the last point was added is still a bound.
            row = highest(bounds, exact)
            chosen.append(candidates[row])
            system = system.grown(candidates[row])
            candidates, bounds = np.delete(candidates, row, axis=0), np.delete(bounds, row)
        return np.array(chosen)
