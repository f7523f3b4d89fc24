"""When to refine the best minimum to full precision: at once, or after a search for better ones."""

import numpy as np

from workbench.optimizers.auto.descent.descent import Descent
from workbench.optimizers.auto.merit.value import Value
from workbench.optimizers.protocol import Proposal

CHORD = "chord"
_DIGITS = 6  # for which polishing is left the steps, at the descent's pace
_RESERVE = 4  # times d + 1 evaluations, which it is left at least
_LONGEST_WAIT = 20  # times d + 1 evaluations, for a run whose budget is far or unknown
_SHARE = 0.25  # of the way from the minimum to a far point, where the function meets its chord
_CONVEX = 0.7  # of the chord's height. Ripples, or constraints, may give a cone many minima.


class Polishing:
    """The last digits of a minimum cost as much as finding it, and are wasted if a better one exists.

    So descents end at a rough precision. The best of them, the `leader`, goes on once the budget that
    is left is what it will need at its pace. It goes on at once if the function seems convex or noisy,
    and for residuals, whose model doubles the digits with each step.
    """

    def __init__(self, merit: Value) -> None:
        self._merit, self._observations = merit, merit.observations
        self.leader: Descent | None = None
        self._since = 0
        self._chord: list[int] = []  # the rows at its ends
        self._is_convex = False

    def keep(self, descent: Descent) -> None:
        """Note a descent that has ended with the run's best point."""
        self.leader, self._since = descent, len(self._observations)

    def test(self) -> Proposal | None:
        """Return the one point that tests for convexity, on the way from the best to the farthest."""
        observations, fine = self._observations, self._observations.fine
        if (
            self._chord
            or observations.setting.has_gradients  # polishing is then too cheap to be worth a test
            or self._merit.is_on_plateau
            or not (self.leader and self.leader.termination.is_rough)
        ):
            return None
        rows, best = observations.successes, observations.points[observations.best]
        offsets = (observations.points[rows] - best)[:, fine]
        farthest, point = np.vecdot(offsets, offsets).argmax(), best.copy()
        point[fine] += _SHARE * offsets[farthest]
        self._chord = [observations.best, int(rows[farthest])]
        points = observations.setting.domain.admit(point[None], best)
        return next((Proposal(x, CHORD) for x in points if observations.is_new(x)), None)

    def tell(self, row: int) -> None:
        lowest, far, between = self._observations.values[[*self._chord, row]]
        self._is_convex = bool(0 <= between - lowest < _CONVEX * _SHARE * (far - lowest))

    def due(self, running: Descent | None) -> Descent | None:
        """Return the descent that should now go on to full precision, if there is one."""
        observations = self._observations
        is_ahead = running is not None and not running.termination.lag
        best = running if is_ahead else self.leader
        if best is None or best.termination.lag or not best.termination.is_rough:
            return None
        unit = best.termination.size + 1
        is_overdue = not is_ahead and len(observations) - self._since > _LONGEST_WAIT * unit
        is_late = 0 < observations.left < max(_DIGITS * best.termination.pace, _RESERVE * unit)
        is_cheap = observations.setting.loss is not None and not self._merit.is_on_plateau
        is_at_once = self._is_convex or observations.is_noisy or is_cheap
        return best if is_at_once or is_overdue or is_late else None
