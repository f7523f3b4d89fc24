"""The stochastic response surface framework of Regis & Shoemaker (2007), sections 2.1 and 4.1."""

from collections.abc import Callable
from typing import Any

import numpy as np

from workbench.arguments import require_count
from workbench.core.jit import Floats
from workbench.core.pairs import nearest_distances
from workbench.optimizers.protocol import Proposal, Setting
from workbench.optimizers.sequential import LEAST_DISTANCE, SequentialSearch
from workbench.optimizers.surfaces import Surface, cap_at_median, make_surface
from workbench.surrogates.inputs import as_floats

# (rng, points, values) -> candidates (t, d)
CandidateRule = Callable[[np.random.Generator, Floats, Floats], Floats]
# (model values, distances to the nearest point, iteration) -> scores, of which the lowest wins
ScoreRule = Callable[[Floats, Floats, int], Floats]

LOCAL_WEIGHT = 0.95  # section 6.3
FIRST_STEP = 0.1


def candidate_count(dimension: int, requested: int | None) -> int:
    return 1000 * dimension if requested is None else require_count("n_candidates", requested)


def weighted_score(values: Floats, distances: Floats, weight: float) -> Floats:
    """Steps 2.3(c) to (e): low for a low model value and a large distance."""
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
    """Step 2.3: the best-scoring candidate that is not an earlier point."""
    values, distances = surface.values_and_distances(candidates)
    if len(pending := search.pending):
        distances = np.minimum(distances, nearest_distances(candidates, pending))
    scores = np.where(distances > LEAST_DISTANCE, score(values, distances), np.inf)
    while scores[best := scores.argmin()] < np.inf:
        if search.is_new(candidates[best]):  # the surface knows nothing of earlier restarts
            return candidates[best]
        scores[(candidates == candidates[best]).all(axis=1)] = np.inf
    return None


class StochasticResponseSurface(SequentialSearch):
    """Any surrogate, any way to draw candidates, any way to score them."""

    step_name = "candidate"

    def __init__(
        self,
        setting: Setting,
        *,
        surrogate: Any = "thin_plate_spline",
        candidates: CandidateRule | None = None,
        score: ScoreRule | None = None,
    ) -> None:
        super().__init__(setting)
        for name, rule in (("candidates", candidates), ("score", score)):
            if rule is not None and not callable(rule):
                raise ValueError(f"{name} must be a function; got {rule!r}.")
        self._surface = make_surface(surrogate)
        self._candidate_rule, self._score = candidates, score or self.score
        self.n_candidates = candidate_count(self.dimension, None)
        self._iteration = 0

    def draw(self) -> Floats:
        """Step 2.2. Without a rule, these are the type U candidates of section 2.3."""
        if self._candidate_rule is None:
            return self.rng.random((self.n_candidates, self.dimension))
        drawn = self._candidate_rule(self.rng, self.points.copy(), self.values.copy())
        candidates = as_floats(drawn, "The candidate rule's result")
        if candidates.shape[1:] != (self.dimension,) or not len(candidates):
            raise ValueError(
                f"The candidate rule must return an array of shape (count, {self.dimension}); "
                f"it returned {candidates.shape}."
            )
        return np.clip(candidates, 0.0, 1.0)

    def score(self, values: Floats, distances: Floats, iteration: int) -> Floats:
        return weighted_score(values, distances, LOCAL_WEIGHT)

    def choose(self) -> Proposal | None:
        self._surface.fit(self.points, cap_at_median(self.values))  # step 2.1
        point = select(
            self, self._surface, self.draw(), lambda s, gap: self._score(s, gap, self._iteration)
        )
        self._iteration += 1
        return None if point is None else Proposal(point, self.step_name)
