"""The stochastic response surface framework of Regis & Shoemaker (2007), sections 2.1 and 4.1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.core.pairs import nearest_distances
from workbench.optimizers.acquisition import Acquisition, scorer
from workbench.optimizers.domain.domain import Fixed
from workbench.optimizers.feasibility import clear_of_failures, compressed_constraints, ranking
from workbench.optimizers.protocol import Proposal, Setting
from workbench.optimizers.sequential import LEAST_DISTANCE, SequentialSearch
from workbench.optimizers.surfaces import SplineSurface, Surface, cap_at_median, make_surface
from workbench.support.arguments import require_count
from workbench.surrogates.common.inputs import as_floats

# (rng, points, values) -> candidates (t, d)
CandidateRule = Callable[[np.random.Generator, Floats, Floats], Floats]
# (model values, distances to the nearest point, iteration) -> scores, of which the lowest wins
ScoreRule = Callable[[Floats, Floats, int], Floats]

LOCAL_WEIGHT = 0.95  # section 6.3
FIRST_STEP = 0.1


def candidate_count(dimension: int, requested: int | None) -> int:
    return 1000 * dimension if requested is None else require_count("n_candidates", requested)


def weighted_score(values: Floats, distances: Floats, weight: float) -> Floats:
    """Score by steps 2.3(c) to (e): low for a low model value and a large distance."""
    return weight * _to_unit_range(values) + (1 - weight) * _to_unit_range(-distances)


def _to_unit_range(criterion: Floats) -> Floats:
    low, high = criterion.min(), criterion.max()
    return (criterion - low) / (high - low) if high > low else np.ones_like(criterion)


def select(
    search: SequentialSearch,
    surface: Surface,
    candidates: Floats,
    score: Callable[[Floats, Floats], Floats],
) -> Floats | None:
    """Return the best-scoring candidate that is not an earlier point (step 2.3)."""
    values, distances = surface.values_and_distances(candidates)
    if len(pending := search.pending):
        distances = np.minimum(distances, nearest_distances(candidates, pending))
    # Under noise a point may be worth repeating.
    scores = np.where(search.noisy | (distances > LEAST_DISTANCE), score(values, distances), np.inf)
    search.setting.explanation = lambda: (candidates, values, distances, scores)
    while scores[best := scores.argmin()] < np.inf:
        if search.noisy or search.is_new(candidates[best]):  # which also knows earlier restarts
            return candidates[best]
        scores[(candidates == candidates[best]).all(axis=1)] = np.inf
    return None


class StochasticResponseSurface(SequentialSearch):
    """The stochastic response surface framework of Regis & Shoemaker (2007), section 2.1.

    It takes your own model, candidates and score. All of them work on the unit cube.

    Parameters
    ----------
    surrogate
        The model of step 2.1, as in "local_msrbf".
    candidates
        Step 2.2: `candidates(rng, points, values)` returns an array (t, d). By default they are 1000d
        uniform points, the type U of section 2.3.
    score
        Step 2.3: `score(values, distances, iteration)` gets the model's values at the candidates and
        their distances from the evaluated points. The lowest score wins. By default it is that of
        section 4.1, with a weight of 0.95.
    acquisition, cap_values
        As in "local_msrbf".
    """

    step_name = "candidate"

    def __init__(
        self,
        setting: Setting,
        *,
        surrogate: Any = "thin_plate_spline",
        candidates: CandidateRule | None = None,
        score: ScoreRule | None = None,
        acquisition: Acquisition | None = None,
        cap_values: bool = True,
    ) -> None:
        super().__init__(setting)
        rules = {"candidates": candidates, "score": score, "acquisition": acquisition}
        for name, rule in rules.items():
            if rule is not None and not callable(rule):
                raise ValueError(f"{name} must be a function; got {rule!r}.")
        if score and acquisition:
            raise ValueError("score and acquisition both choose the candidate. Give one of them.")
        if cap_values not in (True, False):
            raise ValueError(f"cap_values must be True or False; got {cap_values!r}.")
        self._acquisition, self._caps = acquisition, cap_values
        self._surface = make_surface(surrogate, setting.noisy)
        self._constraints = SplineSurface("cubic")
        self._candidate_rule, self._score = candidates, score or self.score
        self.n_candidates = candidate_count(self.dimension, None)

    @property
    def best_point(self) -> Floats:
        if not self.noisy:
            return super().best_point
        smoothed, _ = self._surface.values_and_distances(self.points)
        predicted = np.where(self.values < np.inf, smoothed, np.inf)
        return self.points[ranking(predicted, self.limits)[0]]

    def ask_fixed(self, fixed: Fixed) -> Proposal:
        self.fixed = fixed
        try:
            return self.ask()
        finally:
            self.fixed = None

    def draw(self) -> Floats:
        """Draw step 2.2's candidates. Without a rule, they are of section 2.3's type U."""
        if self._candidate_rule is None:
            return self.domain.sample(self.rng, self.n_candidates)
        drawn = self._candidate_rule(self.rng, self.points.copy(), self.values.copy())
        candidates = as_floats(drawn, "The candidate rule's result")
        if candidates.shape[1:] != (self.dimension,) or not len(candidates):
            raise ValueError(
                f"The candidate rule must return an array of shape (count, {self.dimension}); "
                f"it returned {candidates.shape}."
            )
        return self.domain.admit(candidates, self.best_point)

    def score(self, values: Floats, distances: Floats, iteration: int) -> Floats:
        return weighted_score(values, distances, LOCAL_WEIGHT)

    def choose(self) -> Proposal | None:
        values = self.values.clip(max=self.values[self.values < np.inf].max())  # for failures
        values = cap_at_median(self.values, self.noisy) if self._caps else values
        self._surface.fit(self.points, values)  # step 2.1
        candidates = self.draw()
        if self.fixed is not None:
            part = self.domain.given(self.fixed)
            candidates = part.admit(candidates, part.nearest(self.best_point))
        if not len(candidates := self._screened(candidates)):
            return None
        rule = self._acquisition or (lambda it: self._score(it.mean, it.distances, it.iteration))
        name = "acquisition" if self._acquisition else "score"
        sample = self.points, values, self._iteration, self.setting.budget, self.rng
        score = scorer(rule, name, candidates, *sample, self._surface.model)
        point = select(self, self._surface, candidates, score)
        self._iteration += 1
        return None if point is None else Proposal(point, self.step_name)

    def _screened(self, candidates: Floats) -> Floats:
        """Keep the candidates likely to succeed and be feasible, or the least bad (Regis 2011)."""
        if (self.all_values == np.inf).any():
            candidates = candidates[clear_of_failures(candidates, self.all_points, self.all_values)]
        if not self.limits.size or not len(candidates):
            return candidates
        rows = np.flatnonzero(self.values < np.inf)
        rows = rows[np.sort(np.unique(self.points[rows], axis=0, return_index=True)[1])]
        self._constraints.fit(self.points[rows], compressed_constraints(self.limits[rows]))
        violations = np.maximum(self._constraints.expansion.values(candidates), 0).sum(axis=1)
        return candidates[violations <= np.quantile(violations, 0.01)]
