"""The one place that counts and records evaluations."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from workbench.arguments import require_count
from workbench.core.jit import Floats
from workbench.study.minima import distinct_minima
from workbench.study.result import Result
from workbench.study.space import Space

HISTORY_FORMAT = {"format": "rbf-workbench history", "format_version": 1}


class Evaluation(NamedTuple):
    x: Floats
    value: float  # NaN if it failed
    reason: str  # why it failed
    seconds: float
    step: str

    @property
    def for_method(self) -> float:
        return math.inf if self.reason else self.value


def read_outcome(outcome: Any) -> tuple[float, str]:
    """The value and the reason for failure, given what a function returned or raised."""
    if isinstance(outcome, Exception):
        return math.nan, f"{type(outcome).__name__}: {outcome}"
    try:
        if isinstance(outcome, str | bytes) or np.iscomplexobj(outcome):
            raise TypeError
        value = float(np.asarray(outcome).item())
    except (TypeError, ValueError):
        raise TypeError(
            f"The objective's value must be one real number; got {outcome!r}."
        ) from None
    return (value, "") if math.isfinite(value) else (math.nan, f"the value was {value}")


class Ledger:
    def __init__(self, space: Space, method: str, max_evals: int) -> None:
        self.space, self.method = space, method
        self.budget = require_count("max_evals", max_evals)
        if space.dimension == 0:
            self.budget = 1
        self.evaluations: list[Evaluation] = []
        self.best: Evaluation | None = None
        self.gradients = 0
        self.minima: list[tuple[float, Floats]] = []  # values, and points of the unit cube

    def __len__(self) -> int:
        return len(self.evaluations)

    @property
    def spent(self) -> bool:
        return len(self) >= self.budget

    def record(self, x: Floats, outcome: Any, seconds: float, step: str) -> Evaluation:
        evaluation = Evaluation(x, *read_outcome(outcome), seconds, step)
        self.evaluations.append(evaluation)
        if evaluation.value < (self.best.value if self.best else math.inf):
            self.best = evaluation
        return evaluation

    def result(self, ending: str | None = None) -> Result:
        failures = sum(bool(evaluation.reason) for evaluation in self.evaluations)
        message = ending or f"Used {len(self)} of {self.budget} evaluations."
        x = self.best.x if self.best else np.full(len(self.space.names), np.nan)
        return Result(
            x=self.space.for_user(x),
            fun=self.best.value if self.best else math.nan,
            nfev=len(self),
            njev=self.gradients,
            success=self.best is not None,
            message=f"{message} {failures} failed." if failures else message,
            method=self.method,
            history=self._history(),
            **({"minima": distinct_minima(self.minima, self.space)} if self.minima else {}),
        )

    def _history(self) -> xr.Dataset:
        def column(field: str, dtype: type) -> Any:
            return np.array([getattr(row, field) for row in self.evaluations], dtype)

        values, names = column("value", float), self.space.names
        return xr.Dataset(
            {
                "x": (("evaluation", "variable"), column("x", float).reshape(-1, len(names))),
                "fun": ("evaluation", values),
                "best": ("evaluation", np.fmin.accumulate(values)),
                "status": ("evaluation", np.where(np.isnan(values), "failed", "ok")),
                "reason": ("evaluation", column("reason", str)),
                "seconds": ("evaluation", column("seconds", float)),
                "step": ("evaluation", column("step", str)),
            },
            coords={"evaluation": np.arange(1, len(self) + 1), "variable": names},
            attrs={**HISTORY_FORMAT, "method": self.method},
        )
