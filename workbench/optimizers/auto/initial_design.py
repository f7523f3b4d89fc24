"""The first points of a run, and of a descent that begins far from all others."""

import math

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.domain.domain import Domain

FIRST_STEP = 0.22  # of the box's side
_SHORTER_STEPS = FIRST_STEP * (-0.1) ** np.arange(6)  # each a tenth of the last, to the other side
_BACKTRACKING_SHARE = 0.3  # of the budget, beyond which no shorter step is tried
_FAR_WORSE = 1e4
_BALANCED = 5  # points at most, since the prior makes a global model of so few useful
_WIDTH = 0.3  # of a side, within which two numbers partly coincide
_MOST_COMPARED = 200  # of the latest points, with which a balanced one should not coincide


def middle(domain: Domain) -> Floats:
    """Return the box's centre, or where that is not allowed a point near the middle of the rest."""
    centre = domain.snap(np.full((1, domain.dimension), 0.5))
    if domain.allows(centre)[0]:
        return centre[0]
    inside = domain.interior
    return inside[np.linalg.norm(inside - inside.mean(axis=0), axis=1).argmin()]


def first_move(
    observations: Observations, origin: Floats, moves: list[Floats], axes: Indices | None = None
) -> Floats | None:
    """Take `moves` along fine axes off their list, until one leads from `origin` to a new point."""
    while moves:
        move = np.zeros(origin.size)
        move[observations.fine if axes is None else axes] = moves.pop(0)
        ways = origin + np.array([move, -move])
        ways = ways[np.argsort(np.abs(ways - ways.clip(0, 1)).sum(axis=1), kind="stable")]
        for point in observations.setting.domain.admit(ways, origin):
            if observations.is_new(point) and (point != origin).any():
                return point
    return None


def spans(offsets: Floats) -> bool:
    """Return whether these offsets (n, d) from one point determine a linear model."""
    count, size = offsets.shape
    return count > size and np.linalg.matrix_rank(offsets, tol=1e-9) == size


def balanced_point(observations: Observations, domain: Domain) -> Floats | None:
    """Return a point that repeats few levels and pairs of levels: the J₂ criterion of Xu (2002)."""
    points, taken = domain.sample(observations.setting.rng, 400), observations.taken
    widths = np.full(domain.dimension, 1e-9)
    widths[observations.setting.domain.numeric] = _WIDTH
    shared = np.zeros((len(points), min(len(taken), _MOST_COMPARED)))
    for own, theirs, width in zip(points.T, taken[-_MOST_COMPARED:].T, widths, strict=True):
        shared += np.maximum(1 - np.abs(own[:, None] - theirs) / width, 0)
    order = np.vecdot(shared, shared).argsort(kind="stable")
    return next(filter(observations.is_new, points[order]), None)


class InitialDesign:
    """The centre, a step along each fine axis, and a few balanced points if other axes are held.

    Each step is from the best point so far, and a gradient takes the place of them all. So do points
    that the user gave, if they span the fine axes. Without `steps_along_axes` all points are balanced.

    The bounds may say nothing of the scale of a start that the user gave without a `radius`. So if the
    model's first step from there gains nothing, the steps along the axes are shortened until they gain.
    """

    def __init__(
        self, observations: Observations, steps_along_axes: bool, radius: float | None = None
    ) -> None:
        self._observations, self.radius = observations, radius
        self._steps_along_axes = steps_along_axes and observations.fine.size > 0
        self._moves: list[Floats] | None = None
        self._backtracking: Backtracking | None = None

    @property
    def is_waiting(self) -> bool:
        """Whether a pending value may still call for another of its points."""
        return self._backtracking is not None and self._backtracking.is_waiting

    @property
    def is_on_trial(self) -> bool:
        """Whether a model's first step is yet to show if the first steps were short enough."""
        return self._backtracking is not None and self._backtracking.most == 1

    def goes_on(self, has_gained: bool) -> bool:
        """Learn how that step did, and return whether shorter steps are to come."""
        if self._backtracking and self.is_on_trial and not has_gained and not self._has_gradients:
            self._backtracking.deepen()
            return True
        self._backtracking = None
        return False

    def take_scales(self) -> Floats | None:
        """Return the fine axes' scales for a descent, if they were given or have been found."""
        if self.is_on_trial:
            return None
        backtracking, self._backtracking = self._backtracking, None
        if radius := self.radius:
            self.radius = None
            return np.full(self._observations.fine.size, radius / FIRST_STEP)
        return None if backtracking is None else backtracking.scales()

    @property
    def _size(self) -> int:
        fine, held = self._observations.fine.size, self._observations.held.size
        if (
            self._observations.setting.n_objectives > 1 and self._steps_along_axes
        ):  # a front may lie anywhere
            return max(min(2 * (fine + held) + 3, self._observations.setting.budget // 3), fine + 1)
        if self._steps_along_axes:
            return fine * (not self._has_gradients) + 1 + min(held, _BALANCED - 1)
        return min(2 * (fine + held + 1), _BALANCED)

    @property
    def _has_gradients(self) -> bool:
        """Whether the best point has all its slopes, or before any result, whether it should have."""
        observations = self._observations
        if not len(observations):
            return observations.setting.has_gradients
        return observations.setting.has_gradients and not observations.unknown_slopes(
            observations.best
        )

    def point(self, domain: Domain) -> Floats | None:
        """Return its next point in the domain or a part of it, or None if it has no more."""
        observations = self._observations
        if self._moves is None:
            self._plan()
        if not observations.count:
            return middle(domain)
        if domain is observations.setting.domain and not self._has_gradients:
            if self._backtracking and (point := self._backtracking.point()) is not None:
                return point
            if (
                self._moves
                and (point := first_move(observations, self._origin, self._moves)) is not None
            ):
                return point
        if len(observations) + len(observations.pending_trials) < self._size:
            return balanced_point(observations, domain)
        return None

    @property
    def _origin(self) -> Floats:
        observations = self._observations
        has_success = len(observations) and observations.values[observations.best] < np.inf
        return observations.taken[observations.best if has_success else -1]

    def _plan(self) -> None:
        observations, rng, self._moves = self._observations, self._observations.setting.rng, []
        given = np.vstack([observations.points[observations.successes], observations.pending])
        size = observations.fine.size
        if not self._steps_along_axes or spans((given - given[:1])[:, observations.fine]):
            return
        if len(given) and not (observations.setting.noisy or self.radius):
            self._backtracking = Backtracking(observations, self._origin)
        else:
            self._moves = list(
                rng.permutation(np.diag((self.radius or FIRST_STEP) * rng.choice((-1, 1), size)))
            )


class Backtracking:
    """Ever shorter steps from `start` along each fine axis, until one is no worse than it."""

    def __init__(self, observations: Observations, start: Floats) -> None:
        self._observations, self._start = observations, start
        self._tried: list[list[Floats]] = [[] for _ in observations.fine]
        self.most = 1  # steps along an axis

    def deepen(self) -> None:
        """Allow the shorter steps."""
        most = _BACKTRACKING_SHARE * self._observations.setting.budget / len(self._tried)
        self.most = min(max(round(most), 2), len(_SHORTER_STEPS))

    def point(self) -> Floats | None:
        """Return the next step. In a batch, shorter ones do not wait for the longer ones' values."""
        observations, start = self._observations, self._start
        # A sum of squares has a scale of its own, which shows without a trial that steps are too long.
        values = observations.values
        if observations.setting.loss and values.size and values.max() > _FAR_WORSE * values.min():
            self.deepen()
        while due := [a for a in self._open_axes if len(self._tried[a]) < self.most]:
            axis = min(due, key=lambda each: len(self._tried[each]))
            move = np.zeros(len(self._tried))
            move[axis] = _SHORTER_STEPS[len(self._tried[axis])]
            move *= np.where(start[observations.fine] < 0.5, 1, -1)
            point = first_move(observations, start, [move])
            self._tried[axis].append(start if point is None else point)
            if point is not None:
                return point
        return None

    @property
    def is_waiting(self) -> bool:
        needed = [self._start, *(point for axis in self._open_axes for point in self._tried[axis])]
        return any((self._observations.pending == point).all(axis=1).any() for point in needed)

    def scales(self) -> Floats:
        """Return each axis's scale, which lies between the step that gained and the one before it.

        The values within those scales become the run's typical ones.
        """
        observations = self._observations
        levels = np.array([self._level(axis) for axis in range(len(self._tried))])
        typical = self.most - 1 if np.isnan(levels).all() else np.nanmedian(levels)
        # A level tells the scale only within a factor of ten.
        offsets = np.nan_to_num(levels - typical)
        scales = 0.1 ** np.maximum(typical + offsets - offsets.clip(-1, 1) - 0.5, 0)
        offsets = (observations.points - self._start)[:, observations.fine]
        rows = np.flatnonzero((np.abs(offsets) <= 4 * FIRST_STEP * scales).all(axis=1))
        if observations.best not in rows or observations.row_of(self._start) is None:
            return np.ones(scales.size)
        observations.first_rows = rows
        return scales

    @property
    def _open_axes(self) -> list[int]:
        return [axis for axis in range(len(self._tried)) if math.isnan(self._level(axis))]

    def _level(self, axis: int) -> float:
        """Return the place of the first step that was no worse than the start, or NaN."""
        observations = self._observations
        start = observations.row_of(self._start)
        for level, point in enumerate(self._tried[axis]):
            row = observations.row_of(point)
            if row not in (None, start) and not (
                start is not None and observations.beats(start, row)
            ):
                return level
        return math.nan
