"""What a user's rule sees of one step, and the check of what it returns."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from workbench.core.jit import Floats


@dataclass
class Step:
    """The argument of an `acquisition`, on the unit cube. It has t candidates and n points."""

    candidates: Floats  # (t, d)
    mean: Floats  # (t,): the model's values
    distances: Floats  # (t,): to the nearest point that is evaluated or pending
    points: Floats  # (n, d)
    values: Floats  # (n,): as the model got them
    iteration: int  # of the method's own choices, from 0
    budget: int
    rng: np.random.Generator
    _make_model: Callable[[], Any]

    @functools.cached_property
    def model(self) -> Any:
        return self._make_model()


Acquisition = Callable[[Step], Floats]


def scorer(rule: Acquisition, name: str, candidates: Floats, points: Floats, *rest: Any) -> Any:
    """Return the `rule` as a function of the means and distances. It may change what it gets."""
    return lambda mean, distances: one_for_each(
        rule(Step(candidates.copy(), mean, distances, points.copy(), *rest)), len(mean), name
    )


def one_for_each(answer: Any, count: int, rule: str) -> Floats:
    """Check that a user's `rule` has given a number for each candidate. Infinity is one."""
    numbers = np.asarray(answer)
    if numbers.shape != (count,) or numbers.dtype.kind not in "biuf":
        fault = f"shape {numbers.shape} and type {numbers.dtype}"
    elif np.isnan(numbers).any():
        fault = f"NaN for {np.isnan(numbers).sum()} of them"
    else:
        return numbers.astype(float)
    raise ValueError(
        f"{rule} must return a number for each of the {count} candidates; got {fault}."
    )
