"""Ask and tell: optimization with the loop in the user's hands."""

import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, overload

import numpy as np

from workbench.arguments import require_count
from workbench.optimizers.protocol import Proposal, Proposer
from workbench.optimizers.registry import PROPOSERS, configure
from workbench.study.ledger import Ledger
from workbench.study.result import Result
from workbench.study.seeds import Seed, make_setting
from workbench.study.space import Space


@dataclass(frozen=True, eq=False)
class Trial:
    """A point to evaluate. `step` names the rule that chose it."""

    id: int
    x: Any
    step: str
    owner: str = field(default="", repr=False)  # survives a trip to another process


class Optimizer:
    """Hands out points and takes their values, in any order.

    The arguments are those of `minimize`. Asking for and telling one trial at a time gives the very
    run that `minimize` makes with the same seed.

    Examples
    --------
    >>> optimizer = Optimizer([(-1, 1)], max_evals=30, seed=0)
    >>> while not optimizer.done:
    ...     trial = optimizer.ask()
    ...     optimizer.tell(trial, (trial.x[0] - 0.3) ** 2)
    >>> optimizer.result().x.round(2)
    array([0.3])
    """

    def __init__(
        self,
        bounds: Any,
        method: str = "auto",
        *,
        max_evals: int = 200,
        seed: Seed = None,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        make_proposer = configure(method, options)
        if method not in PROPOSERS:
            raise ValueError(
                f"Method {method!r} runs its own loop, so it works with minimize() only. "
                f"Optimizer takes: {', '.join(PROPOSERS)}."
            )
        self._space = Space(bounds)
        self._ledger = Ledger(self._space, method, max_evals)
        setting = make_setting(self._space.dimension, self._ledger.budget, seed)
        self._proposer: Proposer | None = make_proposer(setting) if setting.dimension else None
        self._name = uuid.uuid4().hex
        self._pending: dict[int, tuple[Trial, Proposal, float]] = {}

    @property
    def remaining(self) -> int:
        """How many more trials can be asked for."""
        return self._ledger.budget - len(self._ledger) - len(self._pending)

    @property
    def pending(self) -> list[Trial]:
        """The trials that were asked for and not yet told."""
        return [trial for trial, _, _ in self._pending.values()]

    @property
    def done(self) -> bool:
        """Whether the whole budget has been told."""
        return self._ledger.spent

    @overload
    def ask(self, n: None = None) -> Trial: ...
    @overload
    def ask(self, n: int) -> list[Trial]: ...
    def ask(self, n: int | None = None) -> Trial | list[Trial]:
        """One trial, or a list of `n`, which is shorter where the budget ends."""
        if n is not None:
            return [self.ask() for _ in range(min(require_count("n", n, least=0), self.remaining))]
        if self.remaining <= 0:
            raise RuntimeError(
                f"The budget of {self._ledger.budget} evaluations is used up "
                f"({len(self._pending)} pending). Call result(), or set a larger max_evals."
            )
        proposal = self._proposer.ask() if self._proposer else Proposal(np.empty(0), "design")
        x = self._space.for_user(self._space.from_unit(proposal.point))
        trial = Trial(len(self._ledger) + len(self._pending), x, proposal.step, self._name)
        self._pending[trial.id] = trial, proposal, time.perf_counter()
        return trial

    def tell(self, trial: Trial | int, value: float | Exception) -> None:
        """Give the value of a trial, or of its id. NaN, infinity or an exception is a failure."""
        if isinstance(trial, Trial) and trial.owner != self._name:
            raise ValueError(f"Trial {trial.id} comes from another optimizer.")
        identity = trial.id if isinstance(trial, Trial) else trial
        if not isinstance(identity, int | np.integer):
            raise TypeError(f"tell() takes a trial from ask(), or its id; got {trial!r}.")
        if identity not in self._pending:
            told = 0 <= identity < len(self._ledger) + len(self._pending)
            raise ValueError(
                f"Trial {identity} was {'told already' if told else 'never asked for'}."
            )
        _, proposal, asked_at = self._pending[identity]
        x, seconds = self._space.from_unit(proposal.point), time.perf_counter() - asked_at
        evaluation = self._ledger.record(x, value, seconds, proposal.step)
        del self._pending[identity]
        if self._proposer:
            self._proposer.tell(proposal.point, evaluation.for_method)

    def result(self) -> Result:
        """The best point and the history so far."""
        return self._ledger.result()

    def __repr__(self) -> str:
        ledger = self._ledger
        best = f", best {ledger.best.value:.6g}" if ledger.best else ""
        return (
            f"<Optimizer {ledger.method!r}: {len(ledger)} of {ledger.budget} told, "
            f"{len(self._pending)} pending{best}>"
        )
