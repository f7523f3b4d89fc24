"""The default method."""

import numpy as np

from workbench.core.jit import Floats
from workbench.core.threads import blas_threads_for
from workbench.optimizers.auto.archive import Archive
from workbench.optimizers.auto.backtracking import FIRST_STEP, Backtracking
from workbench.optimizers.auto.descent import Descent, Start
from workbench.optimizers.auto.global_search import GlobalSearch
from workbench.optimizers.auto.polishing import Polishing
from workbench.optimizers.designs import farthest_point
from workbench.optimizers.domain.domain import Fixed
from workbench.optimizers.mixed.improvement import ExpectedImprovement
from workbench.optimizers.protocol import NO_LIMITS, Proposal, Proposer, Setting

_RADIUS = 0.2  # at which a descent begins: wide enough to see past ripples
_PROBE_EVERY = 4  # steps, under noise, where no descent ends
_KNOWN_SPACING = 0.02  # of the diagonal, between the earlier points that a descent is given


class Auto(Proposer):
    """Trust-region descents on a local model, from starts that a global model chooses."""

    def __init__(self, setting: Setting) -> None:
        self._setting, self._archive = setting, Archive(setting)
        self._global_search, self._polishing = GlobalSearch(self._archive), Polishing(self._archive)
        self._improvement = ExpectedImprovement(self._archive, setting.noisy, is_local=True)
        self._backtracking: Backtracking | None = None
        self._descent: Descent | None = None
        self._has_given = False
        self._descents = self._steps = self._probes_due = 0

    def ask(self) -> Proposal:
        try:
            with blas_threads_for(0):
                proposal, owner = self._choose()
        except np.linalg.LinAlgError:
            self._end_descent()
            proposal = None
        if proposal is None:
            setting, owner = self._setting, self._global_search if self._descent is None else None
            point = farthest_point(self._archive.taken, setting.domain, setting.rng, setting.noisy)
            proposal = Proposal(point, "fill")
        self._archive.add_pending(point := proposal.point.copy(), proposal.step, owner)
        return Proposal(point, proposal.step)

    def ask_fixed(self, fixed: Fixed) -> Proposal:
        setting, archive = self._setting, self._archive
        with blas_threads_for(0):
            point, step = self._improvement.best_point(fixed), "global"
        if point is None:
            domain, step = setting.domain.given(fixed), "fill"
            point = farthest_point(archive.taken, domain, setting.rng, setting.noisy)
        archive.add_pending(point := point.copy(), step, None)
        return Proposal(point, step)

    def adopt(self, point: Floats) -> None:
        self._archive.add_pending(point, "given", None)
        self._has_given = True

    def withdraw(self, point: Floats) -> None:
        self._archive.remove_pending(point)

    def tell(self, point: Floats, value: float, limits: Floats = NO_LIMITS) -> None:
        archive, descent = self._archive, self._descent
        _, step, owner = archive.remove_pending(point)
        row = archive.record(point, value, limits)
        if descent and (owner in (descent, None) or self._setting.noisy):
            descent.tell(row, step)
        elif owner in (self._polishing, self._global_search):
            self._global_search.tell(row)
            if owner is self._polishing:
                self._polishing.tell(row)
        elif (waiting := self._polishing.waiting) and owner is waiting:
            waiting.tell(row, step)

    def _choose(self) -> tuple[Proposal | None, object]:
        """The point, and who is to hear its value. None is whichever descent runs by then."""
        setting, archive, global_search = self._setting, self._archive, self._global_search
        if not len(archive) and not archive.pending_trials:
            return Proposal(self._middle(), "design"), None
        if not self._descents and (choice := self._open()):
            return choice
        for _ in range(6):  # a descent may end without a step
            if proposal := self._polishing.test():
                return proposal, self._polishing
            self._resume_if_due()
            if descent := self._descent:
                if proposal := descent.opening():
                    return proposal, descent
                if not descent.is_informed:
                    return None, None
                self._steps += 1
                if setting.noisy and self._steps % _PROBE_EVERY == 0 and not archive.is_closing:
                    return global_search.probe(), global_search
                if (setting.noisy or not self._repeats(descent)) and (proposal := descent.step()):
                    return proposal, descent
                self._end_descent()
                continue
            if self._probes_due > 0 or (row := global_search.take_start()) is None:
                self._probes_due -= 1
                return global_search.probe(), global_search
            # Constraints tend to be simple across the whole box, so their models keep what they know.
            known = global_search.thinned(_KNOWN_SPACING).tolist() if setting.n_constraints else []
            self._restart(row, _RADIUS, known)
        return None, None

    def _middle(self) -> Floats:
        domain = self._setting.domain
        middle = domain.snap(np.full((1, domain.dimension), 0.5))
        if domain.allows(middle)[0]:
            return middle[0]
        inside = domain.interior
        return inside[np.linalg.norm(inside - inside.mean(axis=0), axis=1).argmin()]

    def _open(self) -> tuple[Proposal | None, object] | None:
        """Begin the first descent, or choose a point that must come before it."""
        setting, archive, backtracking = self._setting, self._archive, self._backtracking
        given = np.vstack([archive.points[archive.values < np.inf], archive.pending])
        spans = len(given) and np.linalg.matrix_rank(given - given[0], tol=1e-9) == given.shape[1]
        is_start = self._has_given and len(given) and not spans and not setting.noisy
        if not backtracking and is_start and setting.domain.real.size:
            best = archive.best if archive.values.min(initial=np.inf) < np.inf else len(archive)
            self._backtracking = backtracking = Backtracking(archive, archive.taken[best])
        if backtracking and (proposal := backtracking.proposal()):
            return proposal, None
        if backtracking and backtracking.is_waiting:
            return self._global_search.probe(), self._global_search
        if not (backtracking and (start := backtracking.finish(_RADIUS))):
            moves = None if spans else self._first_moves()
            start = Start(archive.taken[archive.best], list(range(len(archive))), _RADIUS, moves)
        self._begin(start)
        return None

    def _first_moves(self) -> Floats:
        """One along each axis, and one to each option of a category."""
        size, rng, domain = self._setting.dimension, self._setting.rng, self._setting.domain
        sizes = np.full(size, FIRST_STEP)
        sizes[domain.whole] = np.maximum(FIRST_STEP, 1 / domain.levels[domain.whole])
        moves = [np.diag(sizes * rng.choice((-1, 1), size))[domain.numeric]]
        for axes, vertices in domain.categories:
            moves.append(np.zeros((len(vertices), size)))
            moves[-1][:, axes] = 3 * (vertices - 0.5)  # far enough to snap to that vertex
        return rng.permutation(np.vstack(moves))

    def _repeats(self, descent: Descent) -> bool:
        """Whether it is heading for a minimum that an earlier descent has found."""
        return descent.termination.lag > 0 and self._global_search.is_known(descent.centre)

    def _resume_if_due(self) -> None:
        running, waiting = self._descent, self._polishing.take_due()
        if waiting and not waiting.termination.lag:
            self._descent = waiting
            waiting.termination.is_rough = False
        elif running and not self._polishing.is_put_off:
            running.termination.is_rough = False

    def _end_descent(self) -> None:
        if descent := self._descent:
            if descent.termination.is_rough and not descent.termination.lag:
                self._polishing.keep(descent)
            self._global_search.minima = np.vstack([self._global_search.minima, descent.centre])
        self._descent = None
        self._probes_due = self._global_search.probes_between

    def _restart(self, row: int, radius: float, known: list[int] | None = None) -> None:
        """Without `known` rows, it opens along a random orthogonal basis."""
        size = self._setting.dimension
        moves = np.linalg.qr(self._setting.rng.standard_normal((size, size)))[0]
        moves *= FIRST_STEP * radius / _RADIUS * size**0.25 / 2
        rows = list(dict.fromkeys([row, *(known or [])]))
        self._begin(
            Start(self._archive.points[row], rows, radius, None if known else moves, "restart")
        )

    def _begin(self, start: Start) -> None:
        self._descent, self._descents = self._new_descent(start), self._descents + 1
        self._descent.termination.is_rough = self._polishing.is_put_off

    def _new_descent(self, start: Start) -> Descent:
        return Descent(self._archive, start)
