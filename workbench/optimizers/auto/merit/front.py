"""The merit of several objectives: the hypervolume that their front dominates."""

import math
from collections.abc import Sequence

import moocore
import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.merit.hypervolume import Undominated
from workbench.optimizers.auto.merit.value import LogGain, Value
from workbench.optimizers.auto.models import transforms
from workbench.optimizers.auto.models.process import GaussianProcess, Output
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.protocol import Proposal

_MARGIN = 0.1  # of the front's extent, beyond its worst values (Ishibuchi et al. 2018)
_WIDE_PACE = 5  # of n steps, √(5n) look beyond the front's ends, so ever fewer do
_WIDE_SHARES = (0.5, 0.75, 1.0)  # of the first values, which a wide reference point lies beyond
# Of the front's extent. Differences far smaller do not matter, so no transform may magnify them.
# Lowest values that are tied would make a logarithm the likeliest transform of any function.
_LEAST_GAP, _TIED_GAP = 0.1, 1.0
_MOST_PARTIAL = 100
_APART = 1e-3  # of a side. The retry of a failure, which lies nearer, has told the same.


class Front(Value):
    """A row's value, which a descent lowers, is the sum of its objectives in their first spreads."""

    def __init__(self, observations: Observations) -> None:
        super().__init__(observations)
        self._front: Indices = np.empty(0, int)
        self._steps = self._wide_steps = 0
        self._origin, self._spreads = np.zeros((2, observations.setting.n_objectives))

    def record(self, row: int) -> None:
        super().record(row)
        observations = self.observations
        if observations.values[row] == np.inf:
            return
        self._find_front(np.append(self._front, row))
        rows = observations.successes
        if len(rows) <= observations.setting.dimension + 1 or not self._spreads.any():
            self._origin, self._spreads = self.estimates[row], np.ptp(self.estimates[rows], axis=0)
        else:
            rows = rows[-1:]
        spreads = np.where(self._spreads > 0, self._spreads, np.inf)
        heights = (self.objectives(rows) - self._origin).clip(-1e15 * spreads, 1e15 * spreads)
        observations.revalue(rows, (heights / spreads).sum(axis=1))

    def revise(self, rows: Indices, estimates: Floats) -> None:
        super().revise(rows, estimates)
        self._find_front(np.arange(len(self.estimates)))

    def objectives(self, rows: Indices) -> Floats:
        vectors, failure = self.observations.vectors, np.full(self._origin.size, np.inf)
        return np.array([vectors[row] if vectors[row].size else failure for row in rows])

    def outputs(self, rows: Indices) -> list[Output]:
        is_noisy, outputs = self.observations.is_noisy, []
        extents = np.ptp(self.estimates[self.leaders], axis=0)
        for objective, extent in enumerate(extents):
            points, values = self._measured(rows, objective)
            is_tied = np.count_nonzero(values <= values.min() + 1e-6 * extent) > 2
            gap = extent * (_TIED_GAP if is_tied else _LEAST_GAP)
            output = Output(points, values, transforms.of_objective(values, gap), is_noisy)
            gradients = self.observations.gradients_of(rows, objective)
            outputs.append(output._replace(interpolates=True, gradients=gradients))
        return outputs

    def gradients(self, rows: Indices) -> Floats | None:
        each = (self.observations.gradients_of(rows, k) for k in range(self._spreads.size))
        parts = [
            part / (spread or np.inf)
            for part, spread in zip(each, self._spreads, strict=True)
            if part is not None
        ]
        return np.sum(parts, axis=0) if parts and self._spreads.any() else None

    def ranked(self, rows: Indices) -> Indices:
        rows = self.observations.ranked(rows)
        return rows[np.argsort(~np.isin(rows, self._front), kind="stable")]

    @property
    def leaders(self) -> Indices:
        return self._front if len(self._front) else super().leaders

    @property
    def has_one_best(self) -> bool:
        return len(self._front) <= 1

    def log_gain(self, models: Sequence[GaussianProcess], believed: Floats) -> LogGain:
        """Return the expected gain in hypervolume (Emmerich et al. 2011).

        Most steps fill in the front. Some value what lies beyond its ends too.
        """
        extent, self._steps = self._extent, self._steps + 1
        is_wide = len(self._front) <= len(models)
        if self._wide_steps < math.sqrt(_WIDE_PACE * self._steps) and not self.observations.is_late:
            is_wide, self._wide_steps = True, self._wide_steps + 1
        known = np.vstack([self.estimates[self._front], believed])
        region = Undominated(known, self._reference(is_wide))
        levels = np.vstack([region.levels[0] - 1e-3 * extent, region.levels])
        knots = np.transpose([m.forward(each) for m, each in zip(models, levels.T, strict=True)])
        runs = np.diff(knots, axis=0)
        slopes = np.diff(levels, axis=0) / extent / np.where(runs > 0, runs, np.inf)
        slopes[0] *= is_wide
        return lambda means, deviations: np.log(
            region.expected_gain(means, deviations, knots[1:], slopes) + 1e-300
        )

    def confirmation(self, minimum: Floats | None) -> Proposal | None:
        return None

    def _measured(self, rows: Indices, objective: int) -> tuple[Floats, Floats]:
        """Return an objective's points and values: the rows', and then those that lack another."""
        observations = self.observations
        points, values = observations.points[rows], self.objectives(rows)[:, objective]
        partial = [each for each in observations.partial if np.isfinite(each[1][objective])]
        for point, vector in partial[-_MOST_PARTIAL:]:
            if np.abs(points - point).max(axis=1).min() > _APART:
                points, values = np.vstack([points, point]), np.append(values, vector[objective])
        return points, values

    def _find_front(self, rows: Indices) -> None:
        rows = rows[self.observations.violations[rows] == 0]
        self._front = rows[moocore.is_nondominated(self.estimates[rows])] if len(rows) else rows

    @property
    def _extent(self) -> Floats:
        """The front's range in each objective, or where it has none, that of the other values."""
        leading = self.estimates[self.leaders]
        distances = np.abs(self.estimates[self.observations.successes] - leading[0])
        sizes = np.array(
            [np.ptp(leading, axis=0), np.median(distances, axis=0), distances.max(axis=0)]
        )
        extent = sizes[(sizes > 0).argmax(axis=0), np.arange(sizes.shape[1])]
        return np.where(extent > 0, extent, np.abs(leading[0]) + 1)

    def _reference(self, is_wide: bool) -> Floats:
        """Return a point a little beyond the front, or else as far as most of the first values lay."""
        setting, leaders = self.observations.setting, self.leaders
        reference = self.estimates[leaders].max(axis=0)
        reference += self._extent * (1 if is_wide else _MARGIN + 1 / len(leaders))
        if is_wide:
            first = self.estimates[self.observations.successes[: 2 * setting.dimension + 3]]
            share = setting.rng.choice(_WIDE_SHARES)
            reference = np.maximum(reference, np.quantile(first, share, axis=0, method="lower"))
        return np.minimum(reference, setting.worst)
