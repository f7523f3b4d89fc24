"""One output of the self-tuning model, as a weighted mean of up to three processes.

Settings that are tuned freely suit a simulation, but follow the noise of a few measurements. So the
more that process leaves unexplained, the more weight goes to two whose priors keep them simple.
The band also counts the kernels and scales that lost, since the winner may have been lucky.
"""

from collections.abc import Callable
from typing import Any, Self

import numpy as np

from workbench.core.jit import Floats
from workbench.surrogates.common.formula import Listing, fill
from workbench.surrogates.tuned.evidence import Evidence, unit_of
from workbench.surrogates.tuned.input_logs import InputLogs
from workbench.surrogates.tuned.response import Response
from workbench.surrogates.tuned.tuning import (
    Prior,
    Tuning,
    likelihood_cost,
    tune,
    tune_once,
    tune_with_prior,
)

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
_FEW_ROWS, _MOST_ROWS = 40, 2000  # more rows need no prior
_CLEARLY_LOWER, _NEGLIGIBLE = 0.7, 0.1
# Rivals are weighed as if by so many rows, and by fewer where an axis has less than ample rows.
_ROWS_TRUSTED, _AMPLE_ROWS = 7, 10


class AveragedResponse:
    """A mean of `members` by their `weights`, whose band mixes in `rivals` by `band_weights`."""

    rows = "all"

    def __init__(
        self, members: list[Response], weights: Floats, rivals: list[Response], band_weights: Floats
    ) -> None:
        self.members, self.weights = members, weights
        self.rivals, self.band_weights, free = rivals, band_weights, members[0]
        self.kernel, self.tail, self.transform = free.kernel, free.tail, free.transform
        self.epsilon, self.scales = free.epsilon, free.scales
        self.loo_residuals = self._mean(lambda member: member.loo_residuals)
        self.noise = float(np.hypot.reduce(np.sqrt(weights) * [m.noise for m in members]))

    @classmethod
    def tuned(cls, evidence: Evidence, finished_stage: Callable[[], object]) -> Self:
        found = _on_better_scales(evidence.scaled(), finished_stage)
        free, *rivals = (Response(evidence, each) for each in found)
        simpler, shares = _simpler_models(evidence, free), _shares(found, evidence)
        simple, odds = [Response(evidence, s) for s in simpler], _odds(simpler, found[0], evidence)
        # The free process has seen the rows that it leaves out. In noise its lead means little.
        error, *others = (_error(r.loo_residuals, evidence.values) for r in (free, *simple))
        ratios = np.minimum(error / np.array(others), 1)
        doubt = odds * np.interp(error, (_SMOOTH, _NOISY), (0, 1))
        weights = np.append(1, np.maximum(doubt * ratios, ratios**_STEEPNESS))
        if weights[1:].sum() < _NEGLIGIBLE:
            # With few rows its lead may still be luck, so the others widen the band.
            band = np.append(shares, ratios**3 * _FEW_ROWS / len(evidence.values))
            return cls([free], np.ones(1), rivals + simple, band / band.sum())
        if free.scales is found[-1].scales:  # then the other kernels add little to the band
            rivals, shares = [], np.ones(1)
        band = np.concatenate([shares[:1], weights[1:], shares[1:]])
        return cls([free, *simple], weights / weights.sum(), rivals, band / band.sum())

    @classmethod
    def restored(cls, evidence: Evidence, stored: dict[str, Any]) -> Self:
        def restored(part: dict[str, Any]) -> Response:
            scales = InputLogs(**part.get("input_logs", stored["input_logs"]))
            return Response.restored(evidence, part, scales)

        members, rivals = ([*map(restored, stored.get(key, []))] for key in ("members", "rivals"))
        weights = stored["weights"]
        return cls(members, weights, rivals, stored.get("band_weights", weights))

    def stored(self) -> dict[str, Any]:
        return {
            "kind": "averaged",
            "input_logs": self.scales._asdict(),
            "members": [member.stored() for member in self.members],
            "weights": self.weights,
            "rivals": [r.stored() | {"input_logs": r.scales._asdict()} for r in self.rivals],
            "band_weights": self.band_weights,
        }

    def predict(self, points: Floats) -> Floats:
        return self._mean(lambda member: member.predict(points))

    def deviation(self, points: Floats) -> Floats:
        """Return the root mean square of the processes' own deviations and their disagreement."""
        mean, everyone = self.predict(points), self.members + self.rivals
        parts = [np.hypot(each.deviation(points), each.predict(points) - mean) for each in everyone]
        return np.hypot.reduce(np.sqrt(self.band_weights)[:, None] * parts)

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return plausible functions, each from one process, in proportion to their weights."""
        everyone, draws = self.members + self.rivals, np.empty((count, len(points)))
        shares = (rng.permutation(count) + rng.random()) / count
        owners = np.searchsorted(np.cumsum(self.band_weights)[:-1], shares)
        for owner, times in zip(*np.unique(owners, return_counts=True), strict=True):
            draws[owners == owner] = everyone[owner].draws(points, times, rng)
        return draws

    def gradient(self, points: Floats) -> Floats:
        return self._mean(lambda member: member.gradient(points))

    def formula(self, code: Listing, axes: list[str]) -> str:
        parts = [member.formula(code, axes) for member in self.members]
        terms = (fill("{} * {}", *each) for each in zip(self.weights, parts, strict=True))
        return code.let("mean", " + ".join(terms)) if parts[1:] else parts[0]

    def _mean(self, of: Callable[[Response], Floats]) -> Floats:
        return np.tensordot(self.weights, [of(member) for member in self.members], 1)


def _error(residuals: Floats, values: Floats) -> float:
    unit = unit_of(values)
    return float(np.sqrt(np.mean((residuals / unit) ** 2)) / (values / unit).std())


def _shares(found: list[Tuning], evidence: Evidence) -> Floats:
    """Weigh tuned processes by their likelihood, as if it came from only a few rows.

    No kernel is true of a simulator, so the full likelihood is too sure of the winner (Grünwald 2012).
    """
    losses = np.array([each.cost - found[0].cost for each in found])
    rows = max(evidence.observed.size, _AMPLE_ROWS * found[0].process.epsilon.size)
    shares = np.exp(-losses * _ROWS_TRUSTED / rows)
    return shares / shares.sum()


def _simpler_models(evidence: Evidence, free: Response) -> list[Tuning]:
    """Return the processes with strong priors, unless the `free` one is nearly exact."""
    if _error(free.loo_residuals, evidence.values) < _EXACT or len(evidence.centres) > _MOST_ROWS:
        return []
    # Under these priors each option of a category can afford a length scale of its own.
    moved = evidence.on(free.scales).scaled()._replace(columns=None)
    return [tune_with_prior(moved, *recipe)._replace(scales=free.scales) for recipe in _SIMPLE]


def _odds(simple: list[Tuning], free: Tuning, evidence: Evidence) -> Floats:
    """Return the odds of each simple process against the free one, up to 1 (Schwarz 1978).

    A large left-out error comes from too few rows as well as from noise. The likelihood tells which.
    """
    if (rows := evidence.observed.size) <= max(_FEW_ROWS, _AMPLE_ROWS * free.process.epsilon.size):
        return np.ones(len(simple))  # the free process can fit so few rows by luck
    own, *costs = (likelihood_cost(t.process, t.warp, evidence.scaled()) for t in (free, *simple))
    return np.exp(np.minimum(own + free.freedom * np.log(rows) / 2 - np.array(costs), 0))


def _on_better_scales(evidence: Evidence, finished_stage: Callable[[], object]) -> list[Tuning]:
    """Tune with skewed inputs on logarithmic scales, unless the values are simpler without."""
    logs, values = InputLogs.of(evidence.points), evidence.values
    logged = tune(evidence, logs, finished_stage)
    if not logs.signs.any():
        return logged
    error = _error(logged[0].loo_residuals(values), values)
    if error > _SMOOTH and _error(*tune_once(evidence)) > min(_CLEARLY_LOWER * error, _SMOOTH):
        return logged
    plain = tune(evidence, InputLogs.none(logs.signs.size), lambda: None)
    enough = error if error < _EXACT else _CLEARLY_LOWER * error
    return plain if _error(plain[0].loo_residuals(values), values) < enough else logged
