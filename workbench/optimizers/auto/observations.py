"""Every evaluation of a run, and those that are pending."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from workbench.core.jit import Floats, Indices
from workbench.optimizers.protocol import Observation, Setting

_LARGEST = 1e290  # so that differences, and multiples of them, stay finite
_LATE = 0.15  # the last share of the budget
_MOST_TRIED = 12  # levels of one variable
_COARSE = 6  # levels. A variable with more behaves like a real one.


class Pending(NamedTuple):
    point: Floats
    step: str
    owner: object  # the descent that asked for it, if one did
    after: int  # rows


class Observations:
    """The rows of a run, ranked by their violation of the constraints and then by their value.

    A violation is the sum of the constraints' excesses, each in units of its first values' spread.
    A failure has an infinite value and an infinite violation. A descent moves the `fine` axes, and
    leaves the `held` ones, those of categories and of few levels, to the global step.
    """

    def __init__(self, setting: Setting) -> None:
        self.setting, domain = setting, setting.domain
        levels = domain.levels[domain.numeric]
        self.fine = domain.numeric[(levels == 0) | (levels > _COARSE)]
        self.fine = np.setdiff1d(self.fine, domain.deciding)
        self.held = np.setdiff1d(np.arange(domain.dimension), self.fine)
        counts = [*domain.levels[self.held].tolist(), *(len(each) for _, each in domain.categories)]
        # How many other values the held variables have. A long list cannot all be tried.
        self.other_levels = round(sum(min(count, _MOST_TRIED) - 1 for count in counts if count))
        self.points = np.empty((0, setting.dimension))
        self.limits = np.empty((0, setting.n_constraints))
        self.values, self.violations, self._reported = np.empty((3, 0))
        self.vectors: list[Floats] = []  # of several objectives, or of residuals
        self.gradients: list[Floats | None] = []
        self.sources: dict[str, Observations] = {}
        self.partial: list[tuple[Floats, Floats]] = []  # points with only some of the objectives
        self.pending_trials: list[Pending] = []
        self.best, self._has_gradients = 0, False
        self.first_rows: slice | Indices = slice(2 * self.fine.size + 1)
        self._spreads = np.zeros(setting.n_constraints)
        self._taken: set[bytes] = set()
        self._latest: dict[bytes, int] = {}  # the last success at each point
        self._repeats: list[tuple[int, int]] = []  # pairs of successes at one point

    def __len__(self) -> int:
        return len(self.values)

    @property
    def pending(self) -> Floats:
        points = np.array([each.point for each in self.pending_trials])
        return points.reshape(-1, self.setting.dimension)

    @property
    def taken(self) -> Floats:
        return np.vstack([self.points, self.pending])

    @property
    def successes(self) -> Indices:
        return np.flatnonzero(self.values < np.inf)

    @property
    def left(self) -> int:
        """The evaluations that the budget still allows. `Optimizer.add` can make it negative."""
        return self.setting.budget - self.count - math.ceil(self.source_cost - 1e-9)

    @property
    def count(self) -> int:
        """The evaluations that have been made or are pending."""
        return len(self) + len(self.pending_trials)

    @property
    def source_cost(self) -> float:
        costs = self.setting.costs
        return sum(costs[n] * each.count for n, each in self.sources.items() if costs[n] < math.inf)

    @property
    def is_constrained(self) -> bool:
        """Whether some success has broken an expensive constraint."""
        return bool(self.limits.size and (self.violations[self.successes] > 0).any())

    @property
    def is_late(self) -> bool:
        return 0 < self.left < _LATE * self.setting.budget

    @property
    def typical_value(self) -> float:
        """The median of the `first_rows`, from which precision is measured. NaN if all failed."""
        # With gradients, all but the first are steps downhill.
        first = self.successes[:1] if self._has_gradients else self.first_rows
        values = sorted(value for value in self.values[first].tolist() if value < np.inf)
        return values[len(values) // 2] if values else np.nan

    @property
    def needs_repeat(self) -> bool:
        """Whether declared noise has not shown yet, and it is time to look for it with a repeat.

        Rounded values may be equal by chance, so it looks again when the run has grown eightfold.
        """
        if not self.setting.noisy or any(self.row_of(x) is not None for x in self.pending):
            return False
        has_shown = (self._repeats and self.is_noisy) or not np.isnan(self._reported).all()
        is_due = len(self) >= 8 * self._repeats[-1][1] if self._repeats else len(self.successes)
        return bool(is_due and not has_shown)

    @property
    def is_noisy(self) -> bool:
        """Whether noise was declared, and neither repeats nor reported errors have shown none."""
        if not self.setting.noisy:
            return False
        outputs = self.values, self.limits, self.vectors
        if any(np.any(each[a] != each[b]) for a, b in self._repeats for each in outputs):
            return True
        return bool((self._reported > 0).any()) or not self._repeats

    def errors(self, rows: Indices) -> tuple[Floats, float]:
        """Return the standard errors of these rows' values, and on how many repeats they rest.

        A reported error is that row's own, and is certain. The others are estimated from repeats.
        """
        reported = self._reported[rows]
        if not (is_missing := np.isnan(reported)).all():
            return np.where(is_missing, np.nanmedian(reported), reported), math.inf
        differences = [self.values[a] - self.values[b] for a, b in self._repeats] or [0.0]
        return np.full(len(rows), np.median(np.abs(differences))), len(self._repeats)

    def fine_at(self, point: Floats) -> Indices:
        """Return the fine axes whose variables exist at this point."""
        is_absent = self.setting.domain.is_absent
        return self.fine[~is_absent(point[None])[0, self.fine]] if is_absent else self.fine

    def gradients_of(self, rows: Indices, output: int) -> Floats | None:
        """Return one output's gradients (n, d) at these successes, or None if they have none."""
        if not self._has_gradients:
            return None
        missing = np.full(self.setting.dimension, np.nan)
        given = (self.gradients[row] for row in rows)
        return np.array([missing if each is None else each[output] for each in given])

    def unknown_slopes(self, row: int) -> int:
        """Return how many more evaluations it would take to know all slopes at this row."""
        fine, gradients = self.fine_at(self.points[row]), self.gradients[row]
        return (
            fine.size if gradients is None else int(np.isnan(gradients[:, fine]).any(axis=0).sum())
        )

    def distances(self, points: Floats, others: Floats) -> Floats:
        """Return the distances (q, n) in diagonals of the fine axes, and 1 more for each other level."""
        fine, held = self.fine, self.held
        total = cdist(points[:, fine], others[:, fine]) / math.sqrt(max(fine.size, 1))
        if held.size:
            total += cdist(points[:, held], others[:, held], "hamming") * held.size
        return total

    def is_new(self, point: Floats) -> bool:
        return (point + 0.0).tobytes() not in self._taken

    def is_overdue(self, trial: Pending) -> bool:
        """Return whether the other workers have each finished twice since this was asked for."""
        return len(self) - trial.after > 2 * len(self.pending_trials)

    def row_of(self, point: Floats) -> int | None:
        return self._latest.get((point + 0.0).tobytes())

    def add_pending(self, point: Floats, step: str, owner: object = None) -> None:
        self.pending_trials.append(Pending(point, step, owner, len(self)))
        self._taken.add((point + 0.0).tobytes())

    def remove_pending(self, point: Floats) -> Pending:
        is_only = len(self.pending_trials) == 1
        return self.pending_trials.pop(0 if is_only else (self.pending == point).all(1).argmax())

    def record(self, point: Floats, observation: Observation) -> int:
        """Enter an evaluation, and return its row."""
        row, value, violation = len(self), observation.value, np.inf
        limits = np.minimum(np.maximum(observation.limits, -_LARGEST), _LARGEST)
        if value < np.inf:
            value = min(max(value, -_LARGEST), _LARGEST)
            violation = float(self._violation(limits)) if limits.size else 0.0
            if (earlier := self.row_of(point)) is not None:
                self._repeats.append((earlier, row))
            self._latest[(point + 0.0).tobytes()] = row
        self.points = np.concatenate([self.points, point[None]])
        self.limits = np.concatenate([self.limits, limits[None]])
        self.values = np.concatenate([self.values, [value]])
        self.violations = np.concatenate([self.violations, [violation]])
        self._reported = np.concatenate([self._reported, [observation.std]])
        self.vectors.append(np.minimum(np.maximum(observation.vector, -_LARGEST), _LARGEST))
        gradients = observation.gradients
        self.gradients.append(None if gradients is None else gradients.clip(-1e100, 1e100))
        self._has_gradients |= gradients is not None
        if self.beats(row, self.best):
            self.best = row
        if limits.size and 0 < len(good := self.successes) <= 2 * self.setting.dimension + 1:
            spreads = np.ptp(self.limits[good], axis=0)
            self._spreads = np.where(spreads > 0, spreads, np.abs(self.limits[good[0]]))
            self.violations[good] = self._violation(self.limits[good])
            self.best = int(self.ranked(good)[0])
        return row

    def revalue(self, rows: Indices, values: Floats) -> None:
        """Give these successes other values, as when several objectives are weighed anew."""
        self.values[rows] = values
        self.best = int(self.ranked(np.arange(len(self)))[0])

    def beats(self, row: int, other: int) -> bool:
        violations, values = self.violations, self.values
        return bool((violations[row], values[row]) < (violations[other], values[other]))

    def ranked(self, rows: Indices) -> Indices:
        return rows[np.lexsort((self.values[rows], self.violations[rows]))]

    def _violation(self, limits: Floats) -> Floats:
        spreads = np.where(self._spreads > 0, self._spreads, 1.0)
        return (np.clip(limits, 0, 1e15 * spreads) / spreads).sum(axis=-1)
