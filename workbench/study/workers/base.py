"""What a run needs from the place where its evaluations are made."""

from abc import ABC, abstractmethod
from concurrent.futures import Future
from typing import Any

from workbench.study.workers.outcome import Outcome
from workbench.support.processes import as_finished


class Workers(ABC):
    @abstractmethod
    def capacity(self) -> int:
        """Return how many evaluations can run at once, as things stand."""

    def is_stalled(self) -> bool:
        """Return whether nothing that was submitted can be running."""
        return False

    @abstractmethod
    def submit(self, argument: Any) -> Future[Outcome]: ...

    def collect(self, future: Future[Outcome]) -> Outcome | None:
        """Return a done future's outcome, or None if the evaluation must be submitted again."""
        return future.result()

    def evaluate(self, argument: Any) -> Outcome:
        self.capacity()  # which says so if there is none
        while (outcome := self.collect(next(as_finished([self.submit(argument)])))) is None:
            pass
        return outcome

    def close(self) -> None:  # noqa: B027 (most have nothing to end)
        """End what is still running, where that is in our power."""
