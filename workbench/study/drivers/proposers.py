"""Run a proposer, a method that is asked for points and told their values, through the ledger."""

import hashlib
import time
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from tqdm import tqdm

from workbench.core.jit import Floats
from workbench.optimizers.protocol import Exhausted, Proposal, Proposer, SourceProposal
from workbench.study.failures import points_to_avoid
from workbench.study.record.checkpoint import Checkpoint
from workbench.study.record.events import (
    ADDED,
    CHECK,
    GIVEN,
    KNOWN,
    RETRY,
    Cancelled,
    Evaluation,
    Request,
    request_of,
)
from workbench.study.run import Run
from workbench.study.workers.outcome import Outcome
from workbench.support.progress import progress_bar

# So many proposals in a row that round to earlier points mean that the method has no others.
_REPEATS = 100
_DRAWS = 5000  # for a point that is left, when the variables are rounded
_QUICK_REPLAY = 200  # evaluations, which need no bar
Fixed = Mapping[str, Any]  # some variables' values, by name
AnyProposal = Proposal | SourceProposal


def replay_bar(count: int, show: bool | None) -> tqdm:
    return progress_bar(count, "replaying", "evaluations", count > _QUICK_REPLAY and show)


class RecordedProposer:
    """A method that is replayed from the ledger, so that it goes on as if it had never stopped.

    If the method then proposes other points than it did, it is simply given all the recorded ones.
    """

    def __init__(self, run: Run, progress: bool | None = None) -> None:
        self._run, self._cube, self.ledger = run, run.cube, run.ledger
        self._size, self._width = run.cube.domain.size(), run.cube.space.low.size
        self._avoided = points_to_avoid(run.ledger, run.cube)
        journal = run.ledger.journal
        self._checkpoint = journal and Checkpoint(journal.path, run.ledger, _course_of(run))
        self._starts = list(run.starts)
        self.replay(progress)

    def replay(self, progress: bool | None = None) -> None:
        """Make the method anew from the ledger, as after a restart."""
        self._held: AnyProposal | None = None  # proposed, but the journal did not take it
        self._exhausted, began = False, time.thread_time()
        if not self._replay(True, progress):
            self._replay(False, progress)
        self._note_work(began, may_save=True)

    def ask(self, fixed: Fixed | None = None) -> Request | None:
        """Return the next request, with any `fixed` values, or None if no such point is left."""
        while self._starts and not fixed:
            if self._starts[0].tobytes() not in self._seen:
                return self.add(self._starts[0], GIVEN)
            del self._starts[0]
        began = time.thread_time() if self._checkpoint else 0.0
        if fixed:
            proposal = self._propose(fixed)
        else:
            proposal = self._held = self._held or self._propose()
            self._exhausted |= proposal is None
        if proposal is None:
            return None
        x, source = self._cube.from_unit(proposal.point, fixed), proposal.source
        cost = self.setting.costs.get(source, 1)
        try:
            request = self.ledger.ask(x, proposal.step, tuple(fixed or ()), source, cost)
        except OSError:
            if fixed:
                self._withdraw(proposal.point, source)
            raise
        self._mark_proposed(request, proposal.point)
        self._held = self._held if fixed else None
        self._note_work(began, may_save=False)
        return request

    def add(self, x: Floats, step: str = ADDED) -> Request:
        self._adopt(request := self.ledger.ask(x, step))
        return request

    def cancel(self, request: Request) -> None:
        """Give up a pending request. Its point counts as seen, so that it is not proposed again."""
        self.ledger.commit(Cancelled(request))
        if self._concerns_method(request):
            self._withdraw(self._points.pop(request.id), request.source)

    def can_run(self, request: Request) -> bool:
        """Return whether its function is at hand. A journal may name a source that was left out."""
        return not request.source or self.setting.costs.get(request.source, np.inf) < np.inf

    def is_exhausted(self) -> bool:
        if self._exhausted or len(self._seen) < self._size or self.ledger.start.noisy:
            return self._exhausted
        own = [key for key in self._seen if len(key) == 8 * self._width]  # a source's is longer
        rows = np.frombuffer(b"".join(own)).reshape(-1, self._width)
        return bool(self._cube.can_propose(rows).sum() >= self._size)

    def tell(self, request: Request, outcome: Outcome) -> Evaluation:
        """Record an outcome, and pass it to the method. `request` has the point that was really run."""
        asked = self.ledger.pending[request.id]
        distrusted = self.ledger.gradient_check.distrusted
        before, evaluation = len(distrusted), self.ledger.tell(request, outcome)
        if news := list(distrusted.values())[before:]:
            self.replay()  # a method cannot unlearn
            warnings.warn(" ".join(news), stacklevel=4)
            return evaluation
        began = time.thread_time() if self._checkpoint else 0.0
        self._share_objectives(evaluation)
        if self._concerns_method(request):
            self._inform(evaluation, asked)
        self._note_work(began, may_save=not outcome.reason)  # a failure may be taken back
        return evaluation

    def _concerns_method(self, request: Request) -> bool:
        is_known = self.can_run(request) and request.id not in self.ledger.excluded
        return is_known and request.step != CHECK

    def _method_of(self, source: str) -> Proposer | None:
        return self.method.of_source(source) if source and self.method else self.method

    def _share_objectives(self, evaluation: Evaluation) -> None:
        """Let the models learn from an evaluation that has only some of several objectives."""
        if self.method and (vector := self._run.some_objectives(evaluation)) is not None:
            self.method.observe_in_part(self._cube.to_unit(evaluation.request.x), vector)

    def _note_work(self, began: float, may_save: bool) -> None:
        if not self._checkpoint:
            return
        self._checkpoint.unsaved_seconds += time.thread_time() - began
        if may_save and self._held is None and not self._exhausted:
            state = self.method, self._points
            self._checkpoint.save_if_due(state, self.setting, self.ledger.spent)

    def _replay(self, faithfully: bool, progress: bool | None) -> bool:
        records = self.ledger.records[self._begin(faithfully) :]
        if not records:
            return True
        asked = {each.id: each for each in self.ledger.records if isinstance(each, Request)}
        with replay_bar(sum(isinstance(each, Evaluation) for each in records), progress) as bar:
            for record in records:
                if isinstance(record, Evaluation):
                    bar.update()
                    self._share_objectives(record)
                if not self._concerns_method(request := request_of(record)):
                    continue
                if isinstance(record, Evaluation):
                    if request.step == KNOWN:
                        self._adopt(request)
                    self._inform(record, asked.get(request.id, request))
                elif isinstance(record, Cancelled):
                    self._withdraw(self._points.pop(request.id), request.source)
                elif (
                    not faithfully
                    or request.step in (GIVEN, ADDED, RETRY)
                    or request.x.tobytes() in self._avoided
                ):
                    self._adopt(request)
                elif not self._proposes_again(request):
                    bar.leave = False
                    return False
        return True

    def _proposes_again(self, request: Request) -> bool:
        values = self._cube.space.by_name(request.x, True, absent_too=True) if request.fixed else {}
        fixed = {name: values[name] for name in request.fixed}
        extension = self.ledger.start.max_evals - self.ledger.budgets[request.id]
        try:
            self.setting.budget -= extension  # a method may plan its last steps
            again = self._propose(fixed)
        except NotImplementedError:  # another method has taken over
            return False
        finally:
            self.setting.budget += extension
        if again is None or self._key(again, fixed) != request.key:
            return False
        self._mark_proposed(request, again.point)
        return True

    def _begin(self, from_checkpoint: bool) -> int:
        """Make the method anew, and return how many records it has seen."""
        records, setting = self.ledger.records, self._run.setting()
        self.setting, count = setting, 0
        self._points: dict[int, Floats] = {}  # on the cube, for the pending requests
        self._seen: dict[bytes, Evaluation | None] = {}
        requests = list(map(request_of, records))
        recorded = {request.x.tobytes() for request in requests}
        avoided = [request for key, request in self._avoided.items() if key not in recorded]
        failures = [Evaluation(request, Outcome(reason="failed before")) for request in avoided]
        self.method: Proposer | None
        if from_checkpoint and self._checkpoint and (found := self._checkpoint.load(setting)):
            count, (self.method, self._points) = found
            self._seen = {failure.request.x.tobytes(): failure for failure in failures}
            asked: dict[int, Request] = {}
            for request, record in zip(requests[:count], records, strict=False):
                if self._concerns_method(request) and not isinstance(record, Cancelled):
                    self._forget_if_moved(asked.setdefault(request.id, request), request)
                    told = record if isinstance(record, Evaluation) else None
                    self._seen[request.key] = told
        else:
            self.method = self._run.method(setting) if setting.dimension else None
            for failure in failures:
                self._adopt(failure.request)
                self._inform(failure, failure.request)
            for row in self.ledger.tables:
                if method := self._method_of(row.request.source):
                    method.adopt(point := self._cube.to_unit(row.request.x))
                    method.observe(point, self._run.observation(row))
        return count

    def _key(self, proposal: AnyProposal, fixed: Fixed | None) -> bytes:
        return self._cube.from_unit(proposal.point, fixed).tobytes() + proposal.source.encode()

    def _propose(self, fixed: Fixed | None = None) -> AnyProposal | None:
        proposal: AnyProposal
        part = self._cube.fixed_to_unit(fixed) if fixed else None
        for _ in range(_REPEATS):
            try:
                if not self.method:
                    proposal = Proposal(np.empty(0), "design")
                elif part is None or self._cube.domain.given(part) is self._cube.domain:
                    proposal = self.method.ask()
                else:
                    proposal = self.method.ask_fixed(part)
            except Exhausted:
                return None
            if (key := self._key(proposal, fixed)) not in self._seen or self.ledger.start.noisy:
                return proposal
            if fixed and self._is_elsewhere(np.frombuffer(key, count=self._width), proposal.point):
                self._withdraw(proposal.point, proposal.source)
            elif (earlier := self._seen[key]) is not None:
                self._tell_proposer(proposal.point, earlier)
            elif self._cube.rounding:  # it rounds to one that is pending
                self._withdraw(proposal.point, proposal.source)
        return self._draw_unseen(fixed) if self._cube.rounding else None

    def _is_elsewhere(self, x: Floats, point: Floats) -> bool:
        return not np.allclose(self._cube.to_unit(x), point, rtol=0, atol=1e-12)

    def _draw_unseen(self, fixed: Fixed | None) -> Proposal | None:
        assert self.method is not None
        part = self._cube.fixed_to_unit(fixed) if fixed else None
        for point in self._cube.domain.sample(self.setting.rng, _DRAWS, part):
            if self._cube.from_unit(point, fixed).tobytes() not in self._seen:
                self.method.adopt(point := point.copy())
                return Proposal(point, "fill")
        return None

    def _adopt(self, request: Request) -> None:
        self._mark_pending(request, self._cube.to_unit(request.x))
        if method := self._method_of(request.source):
            method.adopt(self._points[request.id])

    def _mark_pending(self, request: Request, point: Floats) -> None:
        self._points[request.id], self._seen[request.key] = point, None

    def _mark_proposed(self, request: Request, point: Floats) -> None:
        """Note a proposal as pending, at the place to which fixing some variables has moved it."""
        if request.fixed and self._is_elsewhere(request.x, point):
            self._withdraw(point, request.source)
            self._adopt(request)
        else:
            self._mark_pending(request, point)

    def _withdraw(self, point: Floats, source: str = "") -> None:
        if method := self._method_of(source):
            method.withdraw(point)

    def _forget_if_moved(self, asked: Request, run: Request) -> bool:
        """Return whether another point was run than was asked, which may then be proposed again."""
        if (key := asked.key) == run.key:
            return False
        if self._seen.get(key) is None:
            self._seen.pop(key, None)
        return True

    def _inform(self, evaluation: Evaluation, asked: Request) -> None:
        request = evaluation.request
        if self._forget_if_moved(asked, request):
            self._withdraw(self._points[request.id], request.source)
            self._adopt(request)
            self._exhausted = False
        self._seen[request.key] = evaluation
        self._tell_proposer(self._points.pop(request.id), evaluation)

    def _tell_proposer(self, point: Floats, evaluation: Evaluation) -> None:
        if method := self._method_of(evaluation.request.source):
            method.observe(point, self._run.observation(evaluation))


def _course_of(run: Run) -> str:
    """Describe what decides a method's course besides the ledger, as the key of its checkpoint."""
    domain, digest = run.cube.domain, hashlib.sha256()
    if domain.limits is not None:
        digest.update(domain.interior.tobytes() + domain.limits(domain.interior[:20]).tobytes())
    if run.problem.candidates is not None:
        digest.update(run.problem.candidates.tobytes())
    options, setting = getattr(run.method, "keywords", None), run.setting()
    if aim := setting.aim:
        probe = aim.points_at(np.full((1, aim.n_inputs), 0.3))
        digest.update(probe.tobytes() + repr(aim[2:]).encode())
    given = setting.has_gradients, setting.costs
    return repr((options, given, run.cube.rounding, run.ledger.space.names, digest.hexdigest()))
