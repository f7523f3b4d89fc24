"""One trust-region search, from its start to a local minimum."""

import math
from functools import partial

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.descent.exploration import least_known, most_informative
from workbench.optimizers.auto.descent.local_models import Gain, LocalModels
from workbench.optimizers.auto.descent.model_minimum import model_minimum
from workbench.optimizers.auto.descent.termination import Termination
from workbench.optimizers.auto.descent.trust_region import TrustRegion
from workbench.optimizers.auto.initial_design import first_move, spans
from workbench.optimizers.auto.merit.value import Value
from workbench.optimizers.auto.models.metric import Metric
from workbench.optimizers.auto.sources import Sources
from workbench.optimizers.protocol import AnyProposal, Proposal

RESTART, MINIMUM, EXPLORE = "restart", "model minimum", "explore"

_RADIUS = 0.2  # at first, times the fourth root of d: wide enough to see past ripples
_GUIDED, _GUIDED_REACH = 0.5, 2  # beside a source: its share of that, and the radii of its rows
_OPENING = 0.5  # radii: the first steps from a start whose surroundings are unknown
# The model takes the nearest a + b·d + c·d² points, a little more than a quadratic needs.
_WINDOW = (10, 8, 0.5)
_MOST_ROWS = 160  # beside two for each variable, so that the cost of a step levels off
_MOST_OF_SOURCE = 120  # rows
_FARTHEST = 15  # radii: points beyond say nothing of the region
_SHORT = 0.02  # radii. So short a step shows that the region is far too wide.
_CROWDED = 1e-3  # radii. A point so near to an old one would only repeat it.
# After a gain, the radius is a multiple of the step, and no less than a share of what it was.
_GROWTH, _KEPT, _GOOD_RATIO = 3.0, 0.7, 0.2
_RIGHT = 0.5  # of the expected gain
_SHRINK_WEIGHTS = {MINIMUM: 1.5, EXPLORE: 0.3}  # of a step without a gain, in the model's patience
# With gradients: the model's patience, its fits for each step, and the most radius in lengths of a step.
_GRADIENT_PATIENCE, _GRADIENT_FITS, _GRADIENT_RADIUS = 1.5, 2, 8
_MOST_RADIUS = 8  # in lengths of a step that failed
_SIGNAL = 3.0  # under noise, the region is so wide that the function rises by this many deviations
# Ratios of noise to that rise. Beyond the first a miss may be a ripple, and does not narrow the region.
# Beyond the second, declared noise hides which point is best.
_RIPPLES, _BLURRED = 0.03, 0.1
_MINIMUM_EVERY = 6  # steps under noise, where a value at the minimum says little of its place
_TAKEN = 0.15  # of a step: a pending point so near to its end takes its place


class Descent:
    """A search from the row `start`, on local models of the merit and the limits.

    It knows all earlier rows, unless it `is_restart` from a poor one: the best basin would then draw it
    back. `scales` are those of the fine axes, if they are known to differ. A trusted source has brought
    it close, and has a model that is good only nearby, so it then begins smaller and with the near rows.
    """

    STEPS = (RESTART, MINIMUM, EXPLORE)

    def __init__(
        self,
        merit: Value,
        start: int,
        sources: Sources,
        scales: Floats | None = None,
        is_restart: bool = False,
    ) -> None:
        self._observations = observations = merit.observations
        self._fine, self._sources = observations.fine_at(observations.points[start]), sources
        self._size = size = self._fine.size
        # What one evaluation does not tell of the slope sets the pace of all that follows.
        self._unknown = max(observations.unknown_slopes(start), 1)
        self.has_gradients = not observations.unknown_slopes(start)
        logs = (
            np.zeros(size)
            if scales is None
            else np.log(scales[np.isin(observations.fine, self._fine)])
        )
        self._radius = _RADIUS * size**0.25 * math.exp(logs.mean())
        self.metric, self._models = Metric(-logs), LocalModels(merit, self._fine, sources)
        # Constraints tend to be simple across the whole box, so their models keep what they know.
        known_rows = (
            range(len(observations)) if not is_restart or observations.is_constrained else [start]
        )
        self._rows = list(filter(self.shares_axes, known_rows))
        if is_guided := bool(sources.trusted):
            self._radius *= _GUIDED
            offsets = observations.points - observations.points[start]
            is_near = np.linalg.norm(offsets, axis=1) <= _GUIDED_REACH * self._radius
            self._rows = [row for row in self._rows if is_near[row]]
        self.termination = Termination(observations, self._unknown, self.has_gradients)
        self._move_to(start)
        self._moves: list[Floats] = []
        rows = merit.informative(np.array(self._rows), start)
        known = np.vstack([observations.points[rows], observations.pending])
        needs_no_opening = self.has_gradients or (is_guided and observations.left < 3 * size)
        if not (needs_no_opening or spans((known - self.centre)[:, self._fine])):
            basis = np.linalg.qr(observations.setting.rng.standard_normal((size, size)))[0]
            self._moves = list(basis * _OPENING * self._radius)
        self._expected: dict[bytes, tuple[float, float]] = {}  # each step's gain and length
        self._learned_from = self._explored = self.steps = self._of_sources = 0
        self._has_missed = self.is_hasty = False  # a hasty one steps before it explores
        self.was_right = False  # whether its last step gained most of what the model expected
        self._margin, self._noise_ratio = 1.0, 0.0
        self.minimum: Floats | None = None  # of the latest model

    @property
    def centre(self) -> Floats:
        return self._observations.points[self._best]

    @property
    def is_blurred(self) -> bool:
        """Whether noise hides the differences within the region, so that only the model tells them."""
        return self._noise_ratio > _BLURRED and self._observations.is_noisy

    def shares_axes(self, row: int) -> bool:
        """Return whether the same fine variables exist at this row as where it searches."""
        fine = self._observations.fine_at(self._observations.points[row])
        return fine is self._fine or np.array_equal(fine, self._fine)

    def can_reach(self, row: int) -> bool:
        """Return whether its models could move it to this row: one that it knows, at its levels."""
        held = self._observations.held
        return (
            row in self._rows and (self._observations.points[row, held] == self.centre[held]).all()
        )

    def step(self) -> AnyProposal | None:
        """Return the model's minimum in the region, or a point that improves the model, or None."""
        observations, models = self._observations, self._models
        self.steps += 1
        if (point := first_move(observations, self.centre, self._moves, self._fine)) is not None:
            return Proposal(point, RESTART)
        rows = self._window()
        if not self.is_blurred and (self._radius < 1e-10 or self.termination.has_stalled(rows)):
            return None
        has_learned = len(self._rows) > self._learned_from
        region = self._fit(rows)
        self.minimum = point = model_minimum(models, region, self._margin)
        gain, length = models.gain(point), float(region.lengths(point - region.centre))
        pending = observations.pending
        nearby = partial(region.candidates, point, observations.setting.rng)
        if preview := self._sources.preview(point, models.processes, nearby):
            return preview
        if self.is_blurred:
            is_taken = len(pending) and region.lengths(pending - point).min() <= _TAKEN * length
            if self.steps % _MINIMUM_EVERY == 0 and not is_taken:
                return Proposal(point, MINIMUM)
            point = most_informative(models, region, point, pending, observations.setting.rng)
            return Proposal(point, EXPLORE)
        # Until a slow evaluation ends, the model may know nothing of one direction.
        offsets = (observations.points[rows] - self.centre)[:, self._fine]
        is_blind = len(pending) > 0 and not (self.has_gradients or spans(offsets))
        is_interior = length < 0.8 * region.radius
        if not is_blind and self.termination.has_converged(gain.at_most, is_interior):
            return None

        if self.has_gradients and length:
            self._radius = min(self._radius, _GRADIENT_RADIUS * length)
            region = region._replace(radius=self._radius)
        due = pending[[not observations.is_overdue(each) for each in observations.pending_trials]]
        is_taken = (
            not observations.is_new(point)
            or region.lengths(observations.points[rows] - point).min() < _CROWDED * region.radius
            or (len(due) and region.lengths(due - point).min() <= _TAKEN * length)
        )
        if length < _SHORT * region.radius and (has_learned or not len(pending)):
            self._radius /= 2
        if is_taken or self._wants_data(gain):
            self._explored, self._has_missed = self._explored + 1, False
            points = least_known(models, region, point, pending, observations.setting.rng)
            return next((Proposal(x, EXPLORE) for x in points if observations.is_new(x)), None)
        self._explored = 0
        self._expected[point.tobytes()] = gain.expected, length
        return Proposal(point, MINIMUM)

    def tell(self, row: int, step: str) -> None:
        if not self.shares_axes(row):
            return
        observations, best = self._observations, self._best
        was_feasible = self.termination.is_feasible
        self._rows.append(row)
        improved, is_step = observations.beats(row, best), step in _SHRINK_WEIGHTS
        self._move_to(row if improved and not self.is_blurred else best, is_step)
        if not is_step:
            return
        values, violation = observations.values, observations.violations[row]
        # With its constraints' values, the next step corrects one that was low but infeasible.
        self._has_missed = step == MINIMUM and not improved and values[row] >= values[best]
        if step == MINIMUM and values[row] < np.inf:
            self._margin = min(max(self._margin * (2 if violation else 0.7), 0.1), 4)
        key = observations.points[row].tobytes()
        expected, length = self._expected.pop(key, (0.0, self._radius))
        as_predicted = not was_feasible or values[best] - values[row] > _GOOD_RATIO * expected
        self.was_right = values[best] - values[row] > _RIGHT * expected or not was_feasible
        radius = self._next_radius(step, improved, as_predicted, length)
        self._radius = min(radius, math.sqrt(self._size) / 2)

    def _wants_data(self, gain: Gain) -> bool:
        """Return whether to explore: after a miss, and for a while if the gain is within its error."""
        # With gradients, even a miss has taught the model much. A cheaper function explores for less.
        follows_source = self._sources.trusted and getattr(self._models.objective, "trend", None)
        if self.has_gradients or follows_source or (self.is_hasty and self.steps == 1):
            return False
        is_unsure = self.termination.is_feasible and gain.deviations < 1
        # A step that keeps clear of a constraint is short, so its gain is seldom sure.
        most_explored = 1 if self._models.has_constraints else self._size
        return self._has_missed or (is_unsure and self._explored < most_explored)

    def _move_to(self, best: int, is_step: bool = False) -> None:
        self._best = best
        self.termination.note(best, is_step)

    def _next_radius(self, step: str, improved: bool, as_predicted: bool, length: float) -> float:
        pending = len(self._observations.pending_trials)
        patience = _GRADIENT_PATIENCE if self.has_gradients else self._models.objective.patience
        patience *= math.sqrt(1 + pending)
        if self.is_blurred or (not improved and self._noise_ratio > _RIPPLES):
            return self._radius * min(max(_SIGNAL * self._noise_ratio, 0.5), 2) ** (1 / patience)
        if not improved:
            radius = self._radius * 0.5 ** (_SHRINK_WEIGHTS[step] / patience)
            return max(min(radius, _MOST_RADIUS * length), radius / 2)
        if step == EXPLORE:
            return self._radius * 2 ** (0.5 / patience)
        return max(_KEPT * self._radius, (_GROWTH if as_predicted else 1) * length)

    def _window(self) -> Indices:
        """Return the rows that the models take, the centre first and then the nearest."""
        rows, size = np.array(self._rows), self._unknown
        distances = self._region.lengths(self._observations.points[rows] - self.centre)
        distances[rows == self._best] = -1
        order, core = self._nearest(distances, size)
        if not self._learned_from and len(rows) > 2 * size + 3 and core > 0:
            self._radius = min(self._radius, 2 * core)  # given points may be close to a minimum
        return rows[order[distances[order] <= _FARTHEST * max(core, self._radius)]]

    def _nearest(self, distances: Floats, size: int) -> tuple[Indices, float]:
        """Return as many of the nearest points as a model takes, and how far the first few reach."""
        most = np.inf if self.is_blurred else _WINDOW[0] + size * (_WINDOW[1] + size * _WINDOW[2])
        order = distances.argsort(kind="stable")[: int(min(most, _MOST_ROWS + 2 * size))]
        return order, distances[order[: 2 * size + 3][-1]]

    def _source_windows(self) -> dict[str, Indices]:
        """Return the rows of each source that its models take."""
        windows = {}
        for name, source in self._sources.useful.items():
            distances = self._region.lengths(source.points[source.successes] - self.centre)
            order, core = self._nearest(distances, self._size)
            order = order[distances[order] <= _FARTHEST * max(core, self._radius)]
            windows[name] = source.successes[order[:_MOST_OF_SOURCE]]
        return windows

    def _fit(self, rows: Indices) -> TrustRegion:
        """Fit the models, and update the metric once for each evaluation since the last fit."""
        models, observations = self._models, self._observations
        of_sources = sum(map(len, observations.sources.values()))
        if (len(self._rows), of_sources) == (self._learned_from, self._of_sources):
            return self._region
        self._of_sources, windows = of_sources, self._source_windows()
        added = len(self._rows) - max(self._learned_from, 2 * self._size + 1)
        added = _GRADIENT_FITS if self.has_gradients else added
        for _ in range(min(added, 4 if observations.is_constrained else 8) - 1):
            models.fit(rows, self._best, self.metric, windows)
            self.metric = models.next_metric(self._region)
        models.fit(rows, self._best, self.metric, windows)
        if self.is_blurred and (smoothed_best := models.smoothed_best()) != self._best:
            self._move_to(smoothed_best)
            models.fit(rows, self._best, self.metric, windows)
        region = self._region
        self._noise_ratio = models.noise_ratio(region)
        self.metric, self._learned_from = models.next_metric(region), len(self._rows)
        return region

    @property
    def _region(self) -> TrustRegion:
        domain = self._observations.setting.domain
        return TrustRegion(domain, self._fine, self.centre, self.metric, self._radius)
