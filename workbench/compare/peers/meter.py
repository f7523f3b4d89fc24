"""Counts and scores every optimizer's evaluations alike."""

import contextlib
import math
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from workbench.compare.cache import Arrays
from workbench.compare.peers import targets
from workbench.compare.peers.scenarios import CHEAP_RUNS, Scenario, scenario
from workbench.core.jit import Floats
from workbench.support.seeds import derive_seed

STAGES = 30  # the best value is kept after each such part of the budget


class _Spent(BaseException):
    """Ends a run. It is no `Exception`, which an optimizer might take for a failed evaluation."""


class Meter:
    """Counts evaluations. A point that is asked for again is free, except under noise or in a batch."""

    def __init__(self, case: Scenario, budget: int, noise_seed: int) -> None:
        self.case, self.budget, self.seconds = case, budget, 0.0
        self._seen: dict[bytes, tuple[Any, Floats]] = {}
        self._exact: list[Any] = []  # infinite where infeasible
        self._cheap_runs = 0
        gap = targets.typical_start(case) - targets.lowest_known(case) if case.noise else 0
        self.deviation = case.noise * gap
        self._noise = np.random.default_rng(noise_seed).normal(0, self.deviation, budget)

    @property
    def remaining(self) -> int:
        return self.budget - len(self._exact)

    @contextlib.contextmanager
    def until_spent(self) -> Iterator[None]:
        with contextlib.suppress(_Spent), warnings.catch_warnings(action="ignore"):
            yield

    def both(self, point: Floats) -> tuple[Any, Floats]:
        """Return the value or vector that an optimizer is shown, and the constraints."""
        case, key = self.case, self.case.from_cube(point).tobytes()
        if key not in self._seen or case.noise or case.batch > 1:
            if not self.remaining:
                raise _Spent
            output, limits = self._timed(case.evaluate, point)
            self._seen[key] = output + self._noise[len(self._exact)], limits
            exact = output if case.n_objectives > 1 else case.scalar(output)
            counts = np.isfinite(exact).all() and (limits <= case.tolerance).all()
            self._exact.append(np.where(counts, exact, math.inf))
        return self._seen[key]

    def output(self, point: Floats) -> Any:
        return self.both(point)[0]

    def value(self, point: Floats) -> float:
        return self.case.scalar(self.output(point))

    def limits(self, point: Floats) -> Floats:
        return self.both(point)[1]

    def with_gradient(self, point: Floats) -> tuple[float, Floats]:
        return self.value(point), self._timed(self.case.gradient, point)

    def cheap(self, point: Floats) -> float:
        """Return the cheap model's value. Its runs are paid for in advance, with whole evaluations."""
        if self._cheap_runs % CHEAP_RUNS == 0:
            if not self.remaining:
                raise _Spent
            self._exact.append(math.inf)
        self._cheap_runs += 1
        return float(self._timed(self.case.cheap, point))

    def round(self, points: Floats) -> Floats:
        """Return the values of one batch. Places in it that are left empty are lost."""
        values = np.array([self.value(point) for point in points])
        self._exact += [math.inf] * (self.case.batch - len(points))
        return values

    def best(self, recommended: Floats | None) -> Floats:
        """Return the best value after each stage. Under noise, only one point's exact value counts."""
        exact = np.array(self._exact)
        counts = np.minimum(np.arange(1, STAGES + 1) * self.budget // STAGES, len(exact))
        if self.case.noise:
            lowest_seen = exact[np.argmin(exact + self._noise[: len(exact)])]
            end = lowest_seen if recommended is None else self.case.evaluate(recommended)[0]
            return np.append(np.full(STAGES - 1, math.nan), end)
        if self.case.n_objectives > 1:
            return -np.array([targets.hypervolume(self.case, exact[:count]) for count in counts])
        return np.minimum.accumulate(np.append(math.inf, exact))[counts]

    def _timed(self, function: Any, point: Floats) -> Any:
        entered, answer = time.thread_time(), function(point)
        self.seconds += time.thread_time() - entered
        return answer


# It may return the point of the cube that it recommends.
Search = Callable[[Meter, np.random.Generator], Floats | None]


def measure(
    search: Search,
    setting: str,
    problem: str,
    instance: int,
    trial: int,
    budget: int,
    seed: int,
    scenario_of: Callable[[str, str, int], Scenario] = scenario,
) -> Arrays:
    """Make one run, and return its best values and its processor time outside the objective."""
    labels, recommended = (seed, problem, instance, trial), None
    meter = Meter(scenario_of(setting, problem, instance), budget, derive_seed(*labels, "noise"))
    started = time.thread_time()
    with meter.until_spent():
        recommended = search(meter, np.random.default_rng(derive_seed(*labels)))
    own_seconds = time.thread_time() - started - meter.seconds
    return {
        "best": meter.best(recommended),
        "own_ms": 1e3 * own_seconds / max(budget - meter.remaining, 1),
    }
