"""One output of the self-tuning model, as a weighted mean of up to three processes.

Settings that are tuned freely suit a simulation, but follow the noise of a few measurements. So the
more that process leaves unexplained, the more weight goes to two whose priors keep them simple.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from workbench.core.jit import Floats
from workbench.surrogates.tuned.input_logs import InputLogs
from workbench.surrogates.tuned.response import Response, unit_of
from workbench.surrogates.tuned.tuning import Prior, tune_once, tune_with_prior

# Each with its kernel, and the kind of warp that it may choose.
_SIMPLE = [
    # A linear trend, and inputs that matter about equally.
    (Prior(0.3, 0.7, (0.0, 2.0, -3.0, 1.0), (1.5, 1.5, 1.5, 2.0)), "matern32", "sqrt"),
    # No trend, so that it levels off beyond the data.
    (Prior(1.3, 0.7, (0.0, -4.0, -8.0, -1.0), (1.5, 1.0, 1.0, 3.0)), "matern52", None),
]
# Leave-one-out errors, in deviations of the values. Below the first, the free process stands alone.
_EXACT, _SMOOTH, _NOISY = 0.03, 0.15, 0.45
_STEEPNESS = 6  # of a simple process's weight, as its error exceeds that of a smooth fit
_MOST_ROWS = 2000  # more rows need no prior
_CLEARLY_LOWER, _NEGLIGIBLE = 0.7, 0.1


class AveragedResponse:
    rows = "all"

    def __init__(self, members: list[Response], weights: Floats, logs: InputLogs) -> None:
        self.members, self.weights, self.logs = members, weights, logs
        free = members[0]
        self.kernel, self.tail, self.transform = free.kernel, free.tail, free.transform
        self.epsilon = free.epsilon
        self.loo_residuals = self._mean(lambda member: member.loo_residuals)
        self.noise = float(np.hypot.reduce(np.sqrt(weights) * [m.noise for m in members]))

    @classmethod
    def tuned(cls, points: Floats, values: Floats, finished_stage: Callable[[], object]) -> Self:
        free, logs = _on_better_scales(points, values, finished_stage)
        error = _error(free.loo_residuals, values)
        if error < _EXACT or len(points) > _MOST_ROWS:
            return cls([free], np.ones(1), logs)
        points, scaled = logs.forward(points), values / unit_of(values)
        simple = [
            Response(points, values, tune_with_prior(points, scaled, *recipe), is_free=False)
            for recipe in _SIMPLE
        ]
        # The free process has seen the rows that it leaves out. In noise its lead means little.
        ratios = np.minimum([error / _error(each.loo_residuals, values) for each in simple], 1)
        doubt = np.interp(error, (_SMOOTH, _NOISY), (0, 1))
        weights = np.append(1, np.maximum(doubt * ratios, ratios**_STEEPNESS))
        if weights[1:].sum() < _NEGLIGIBLE:
            return cls([free], np.ones(1), logs)
        return cls([free, *simple], weights / weights.sum(), logs)

    @classmethod
    def restored(cls, points: Floats, values: Floats, stored: dict[str, Any]) -> Self:
        logs = InputLogs(**stored["input_logs"])
        members = [Response.restored(logs.forward(points), values, m) for m in stored["members"]]
        return cls(members, stored["weights"], logs)

    def stored(self) -> dict[str, Any]:
        parts = {"members": [member.stored() for member in self.members], "weights": self.weights}
        return {"kind": "averaged", "input_logs": self.logs._asdict(), **parts}

    def predict(self, points: Floats) -> Floats:
        points = self.logs.forward(points)
        return self._mean(lambda member: member.predict(points))

    def deviation(self, points: Floats) -> Floats:
        """Of the mixture: the members' own, and their disagreement."""
        points = self.logs.forward(points)
        own = np.array([member.deviation(points) for member in self.members])
        if len(own) == 1:
            return own[0]
        means = np.array([member.predict(points) for member in self.members])
        parts = np.hypot(own, means - self.weights @ means)
        return np.hypot.reduce(np.sqrt(self.weights)[:, None] * parts)

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return plausible functions, each from one member, in proportion to their weights."""
        points, draws = self.logs.forward(points), np.empty((count, len(points)))
        shares = (rng.permutation(count) + rng.random()) / count
        owners = np.searchsorted(np.cumsum(self.weights)[:-1], shares)
        for owner, times in zip(*np.unique(owners, return_counts=True), strict=True):
            draws[owners == owner] = self.members[owner].draws(points, times, rng)
        return draws

    def gradient(self, points: Floats) -> Floats:
        moved = self.logs.forward(points)
        return self._mean(lambda member: member.gradient(moved)) * self.logs.slopes(points)

    def _mean(self, of: Callable[[Response], Floats]) -> Floats:
        return np.tensordot(self.weights, [of(member) for member in self.members], 1)


def _error(residuals: Floats, values: Floats) -> float:
    unit = unit_of(values)
    return float(np.sqrt(np.mean((residuals / unit) ** 2)) / (values / unit).std())


def _on_better_scales(
    points: Floats, values: Floats, finished_stage: Callable[[], object]
) -> tuple[Response, InputLogs]:
    """Skewed inputs get logarithmic scales, unless the values are clearly simpler without."""
    logs = InputLogs.of(points)
    free = Response.tuned(logs.forward(points), values, finished_stage)
    if not logs.signs.any():
        return free, logs
    error = _error(free.loo_residuals, values)
    if error > _SMOOTH:
        residuals, sample = tune_once(points, values / unit_of(values))
        if _error(residuals, sample) > min(_CLEARLY_LOWER * error, _SMOOTH):
            return free, logs
    plain = Response.tuned(points, values, lambda: None)
    if _error(plain.loo_residuals, values) < (error if error < _EXACT else _CLEARLY_LOWER * error):
        return plain, InputLogs.none(points.shape[1])
    return free, logs
