"""The one place that counts, records and journals evaluations."""

import itertools
import math
import time
import uuid
from pathlib import Path

from workbench.core.jit import Floats
from workbench.study.problem.statement import ProblemStatement
from workbench.study.record.events import (
    KNOWN,
    Abandoned,
    Cancelled,
    Corrected,
    Evaluation,
    Excluded,
    Record,
    Request,
    RunHeader,
    RunStart,
    SeedPair,
    Step,
    Withdrawn,
    request_of,
)
from workbench.study.record.gradient_check import GradientCheck
from workbench.study.record.journal import Journal, Lines, read_records, split_lines
from workbench.study.space.space import Space
from workbench.study.workers.outcome import Outcome


class Ledger:
    """A run's records. Each reaches the journal before it counts, so a failed write changes nothing.

    Its length, `evaluations` and `budget` are those of the function itself, without its sources.
    """

    def __init__(self, problem: ProblemStatement, start: RunStart) -> None:
        self.space = space = problem.space
        self.goal, self.start = problem.goal, start
        self.recorded_space = space  # with the options that stored results have, and it has not
        question = space.describe(), space.named, self.goal, problem.program
        has_sources = any(source.cost for source in problem.sources.values())
        self.header = RunHeader(uuid.uuid4().hex, *question, has_sources)
        self.journal: Journal | None = None
        self.tables: list[Evaluation] = []  # of the sources that are data, which no journal holds
        self.budgets: dict[int, int] = {}  # under which each request was made
        self.abandoned: tuple[Request, ...] = ()  # the failures of attempts that had no success
        self.excluded: frozenset[int] = frozenset()  # ids that count, but cannot be the answer
        self.asked = self.given = 0  # how many ids requests, and known results, have taken
        self.minima: list[tuple[float, Floats]] = []  # where local searches ended
        self._recount([])

    def _recount(self, steps: list[Step]) -> None:
        """Make these the records, and work out all that follows from them."""
        self.records: list[Step] = []  # in the order of their happening
        self.evaluations: list[Evaluation] = []
        self.known: list[Evaluation] = []
        self.of_sources: list[Evaluation] = []  # of cheaper functions
        self.pending: dict[int, Request] = {}
        self.source_cost = 0.0  # with that of the pending requests
        self.successes, self.gradients, self.gradient_check = 0, 0, GradientCheck(self.space)
        for step in steps:
            self._count(step)

    @classmethod
    def read(cls, path: Path) -> "Ledger":
        """Read what a journal holds now. It may be in use."""
        lines = split_lines(path.read_bytes(), path)
        if lines.header is None:
            raise ValueError(f"{path} is empty: no run has begun in it.")
        space = Space.from_description(lines.header.variables, lines.header.named)
        start = RunStart("auto", 0, SeedPair(0, 0), False)
        ledger = cls(ProblemStatement(space, lines.header.goal), start)
        ledger.header = lines.header
        ledger.take_over(lines, path)
        return ledger

    def take_over(self, lines: Lines, path: Path) -> None:
        """Enter a journal's records, as this ledger's variables and goal judge them."""
        self.recorded_space, records = read_records(lines, self.header, self.space, path)
        for record in records:
            self._enter(record)

    def __len__(self) -> int:
        return len(self.evaluations)

    @property
    def budget(self) -> int:
        return math.floor(self.start.max_evals - self.source_cost + 1e-9)

    @property
    def used(self) -> int:
        """How much of `max_evals` is gone, with the sources' cost rounded up."""
        return len(self) + self.start.max_evals - self.budget

    @property
    def spent(self) -> bool:
        return len(self.evaluations) >= self.budget

    @property
    def left(self) -> int:
        """How many more evaluations of the function itself may be asked for."""
        return self.budget - len(self) - sum(not each.source for each in self.pending.values())

    @property
    def told(self) -> list[Evaluation]:
        """The evaluations of the function and of its cheaper sources, in their order."""
        if not self.of_sources:
            return self.evaluations
        return [r for r in self.records if isinstance(r, Evaluation) and r.request.step != KNOWN]

    def vector_length(self, but: Evaluation | None = None) -> int | None:
        """Return how many objectives or residuals the successes have, other than the one in `but`."""
        rows = itertools.chain(self.evaluations, self.known, self.of_sources)
        outcomes = (row.outcome for row in rows if row is not but)
        vector = next((each.vector for each in outcomes if not each.reason), None)
        return None if vector is None else vector.size

    def included(self, evaluations: list[Evaluation]) -> list[Evaluation]:
        return [each for each in evaluations if each.request.id not in self.excluded]

    def interrupted(self) -> list[Request]:
        """Return the pending requests that may still be evaluated."""
        return [each for each in self.pending.values() if each.id not in self.excluded]

    def ask(
        self, x: Floats, step: str, fixed: tuple[str, ...] = (), source: str = "", cost: float = 1
    ) -> Request:
        request = Request(self.asked, x, step, time.time(), fixed, source, cost)
        if self.journal:
            self.journal.write([request], self.recorded_space, len(self.pending) + 1)
        self._enter(request)
        return request

    def tell(self, request: Request, outcome: Outcome) -> Evaluation:
        """Record an outcome. For a request that is no longer pending, it corrects the earlier one."""
        # A traceback would keep all of the simulation's arrays alive.
        kept = outcome if outcome.error is None else outcome._replace(error=None)
        evaluation = Evaluation(request, kept)
        self.commit(evaluation if request.id in self.pending else Corrected(evaluation))
        return evaluation

    def note_for_next_run(self, record: Abandoned | Withdrawn) -> None:
        """Write a record to the journal alone, so that this run's result still shows the failures."""
        if self.journal:
            self.journal.write([record], self.recorded_space)

    def close(self) -> None:
        if self.journal:
            self.journal.close()

    def commit(self, *records: Record) -> None:
        if self.journal:
            self.journal.write(records, self.recorded_space)
        for record in records:
            self._enter(record)

    def _enter(self, record: Record) -> None:
        if isinstance(record, Request):
            self.budgets[record.id] = self.start.max_evals
            self.asked += 1
        if isinstance(record, Step):
            self.given += isinstance(record, Evaluation) and record.request.step == KNOWN
            self._count(record)
        elif isinstance(record, Corrected):
            new = record.evaluation
            old = next(each for each in self.told if each.request.id == new.request.id)
            self._recount([new if each is old else each for each in self.records])
        elif isinstance(record, Withdrawn):
            ids = set(record.ids)
            self._recount([each for each in self.records if request_of(each).id not in ids])
        elif isinstance(record, RunStart):
            self.start = record
        elif isinstance(record, Abandoned):
            self.abandoned = record.requests
        elif isinstance(record, Excluded):
            self.excluded = frozenset(record.ids)

    def _count(self, step: Step) -> None:
        self.records.append(step)
        if isinstance(step, Request):
            self.pending[step.id] = step
            self.source_cost += step.cost * bool(step.source)
        elif isinstance(step, Cancelled):
            del self.pending[step.request.id]
            self.source_cost -= step.request.cost * bool(step.request.source)
        else:
            if step.request.step == KNOWN:
                self.known.append(step)
            elif self.pending.pop(step.request.id).source:
                self.of_sources.append(step)
            else:
                self.evaluations.append(step)
                self.successes += not step.failed
                self.gradients += bool(step.outcome.gradients)
            if step.outcome.gradients and not (step.request.source or self.start.noisy):
                self.gradient_check.note(step)
