"""What happens in a run, in the form that the ledger keeps and the journal stores."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from workbench.core.jit import Floats
from workbench.study.problem.goal import Goal
from workbench.study.problem.judge import UNJUDGED
from workbench.study.workers.outcome import Outcome

# The steps that are no method's own.
KNOWN = "known"  # an evaluation that the user brought along
GIVEN = "x0"
ADDED = "added"  # a point of the user's own, in the middle of a run
CHECK = "check"  # whether the function still works, after a streak of failures
RETRY = "retry"  # a point at which an earlier attempt failed


class RunHeader(NamedTuple):
    """The question that is asked, from here on."""

    run: str  # tells this run's trials from any other's
    variables: dict[str, Any]
    named: bool
    goal: Goal
    program: Mapping[str, Any] | None = None  # for a study file, what else the outputs depend on
    has_sources: bool = False  # whether some evaluations may be of another function

    @property
    def format_version(self) -> int:
        """The first version of journals and histories whose readers understand this run."""
        is_conditional = any("when" in entry for entry in self.variables.values())
        return 3 if self.has_sources or is_conditional else self.goal.format_version

    @property
    def constants(self) -> dict[str, Any]:
        return self.program["constants"] if self.program else {}


class SeedPair(NamedTuple):
    """Separate seeds, for experiments in which methods share a design and nothing else."""

    design: int
    search: int


class RunStart(NamedTuple):
    """The settings of a run, from here on."""

    method: str
    max_evals: int
    seed: SeedPair
    noisy: bool


class Request(NamedTuple):
    id: int  # from 0 up, and for known results from -1 down
    x: Floats
    step: str  # which rule chose the point
    asked: float = math.nan  # seconds since 1970
    fixed: tuple[str, ...] = ()  # the variables whose values the user gave for it
    source: str = ""  # the name of the cheaper function that is meant, if one is
    cost: float = 1.0

    @property
    def key(self) -> bytes:
        """What two requests for the same evaluation have in common."""
        return self.x.tobytes() + self.source.encode()


class Evaluation(NamedTuple):
    request: Request  # with the point that was really run
    outcome: Outcome

    @property
    def for_method(self) -> float:
        return math.inf if self.outcome.reason else self.outcome.value

    @property
    def failed(self) -> bool:
        return bool(reason := self.outcome.reason) and not reason.startswith(UNJUDGED)


class Corrected(NamedTuple):
    """An evaluation that takes the place of the earlier one of its request."""

    evaluation: Evaluation


class Cancelled(NamedTuple):
    """A request that will never be run, and costs none of the budget."""

    request: Request


class Abandoned(NamedTuple):
    """The end of an attempt that had only failures. They point to a mistake, so the run begins again."""

    requests: tuple[Request, ...] = ()  # as read from a journal: those of all such attempts


class Withdrawn(NamedTuple):
    """Records that are taken back for good: an outage's failures, or known results since corrected."""

    ids: tuple[int, ...]


class Excluded(NamedTuple):
    """Records that cannot be the answer to the present question. A later list replaces this one."""

    ids: tuple[int, ...]


Step = Request | Evaluation | Cancelled  # what a method hears of
Record = RunHeader | RunStart | Step | Corrected | Abandoned | Withdrawn | Excluded


def request_of(step: Step) -> Request:
    return step if isinstance(step, Request) else step.request
