"""Notice a gradient that disagrees with its values, at no cost in evaluations.

Between two near points, a smooth or kinked function changes by what their gradients say, to within
the difference between the two. A gradient that misses this often is wrong, or too rough to help.
"""

from collections import Counter

import numpy as np

from workbench.core.jit import Floats
from workbench.study.problem.derivatives import RESIDUALS, constraint_names
from workbench.study.problem.judge import PLAIN
from workbench.study.record.events import Evaluation
from workbench.study.space.space import Space
from workbench.study.workers.outcome import Outcome

_NEAR = 0.1  # of any variable's range
_TOLERANCE = 0.2  # of the change
_BENDS = 1.5  # of the difference between the two gradients' changes
_ROUNDING = 1e-6  # of the values. A smaller change may be lost in printed digits.
_MISSES, _SHARE_MISSED = 3, 0.25
_RECALLED = 50  # of the latest evaluations, among which the nearest is sought


class GradientCheck:
    """A check of gradients. `distrusted` has a sentence for each output whose gradient is wrong."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._recent: list[Evaluation] = []
        self._judged, self._missed = Counter[str](), Counter[str]()
        self.distrusted: dict[str, str] = {}

    def note(self, new: Evaluation) -> None:
        """Compare an exact evaluation that has gradients with the nearest earlier one."""
        space, earlier = self._space, self._recent
        self._recent = [*earlier[-_RECALLED:], new]
        if not earlier:
            return
        moves = new.request.x - np.array([each.request.x for each in earlier])
        sides = np.where(space.is_log, new.request.x, space.high - space.low) * ~space.is_choice
        distances = (np.abs(moves) / (sides + 1e-300)).max(axis=1)
        if distances.min() > _NEAR:
            return
        old, move = earlier[distances.argmin()].outcome, moves[distances.argmin()]
        before = dict(old.gradients)
        for name, gradient in new.outcome.gradients:
            if name in before and name not in self.distrusted:
                ends = [np.where(move != 0, each, 0) @ move for each in (before[name], gradient)]
                self._compare(name, _value(old, name), _value(new.outcome, name), *ends)

    def _compare(self, name: str, old: Floats, new: Floats, first: Floats, last: Floats) -> None:
        parts = np.array([new, new - old, (first + last) / 2, last - first]).reshape(4, -1)
        level, change, claimed, bend = parts[:, np.isfinite(parts).all(axis=0)]
        level, seen, said, bend, error = map(
            np.linalg.norm, (level, change, claimed, bend, change - claimed)
        )
        if max(seen, said) <= max(_ROUNDING * level, bend):  # which would show nothing
            return
        self._judged[name] += 1
        self._missed[name] += bool(error > max(_TOLERANCE * max(seen, said), _BENDS * bend))
        if self._missed[name] >= max(_MISSES, _SHARE_MISSED * self._judged[name]):
            worst = np.abs(change - claimed).argmax()
            self.distrusted[name] = (
                f"The gradient of {name} disagrees with its values, and is no longer used: between "
                f"two near points it gives a change of {claimed[worst]:.3g}, where there is one of "
                f"{change[worst]:.3g}."
            )


def _value(outcome: Outcome, name: str) -> Floats:
    """Return the output that has this name among the gradients, as the function returned it."""
    outputs = {PLAIN: outcome.value, RESIDUALS: outcome.vector} | dict(outcome.outputs)
    outputs |= zip(constraint_names(len(outcome.limits)), outcome.limits, strict=True)
    return np.asarray(outputs.get(name, np.nan), float)
