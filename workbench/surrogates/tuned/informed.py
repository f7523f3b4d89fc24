"""One output of the self-tuning model that has gradients or sources to go by."""

from collections.abc import Callable
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.surrogates.common.formula import Listing
from workbench.surrogates.tuned.evidence import Evidence
from workbench.surrogates.tuned.informed_process import STEP, Rises

_MOST_RISES = 2000


class InformedResponse:
    """An output whose `response` takes what each of the `sources` predicts as a further input.

    `respond` makes it from all the evidence. `slopes` (n, d) are NaN where they are not to be used.
    """

    def __init__(
        self, evidence: Evidence, slopes: Floats, sources: list[Any], respond: Any
    ) -> None:
        self.slopes, self.sources, self._dimension = slopes, sources, slopes.shape[1]
        seen = [source.predict(evidence.points) for source in sources]
        self._levels = [(each.mean(), each.std() if np.ptp(each) else np.inf) for each in seen]
        self.response = inner = respond(with_slopes(evidence, slopes, self._trends))
        # How the output changes with each source, on average.
        rates = self.response.gradient(self._widened(evidence.points))[:, self._dimension :]
        self.factors = rates.mean(axis=0) / [spread for _, spread in self._levels]
        self.kernel, self.tail, self.transform = inner.kernel, inner.tail, inner.transform
        self.epsilon, self.scales, self.weights = inner.epsilon, inner.scales, inner.weights
        self.noise, self.rows, self.loo_residuals = inner.noise, inner.rows, inner.loo_residuals

    def stored(self) -> dict[str, Any]:
        parts = {"sources": [s.stored() for s in self.sources], "response": self.response.stored()}
        return {"kind": "informed", "slopes": self.slopes, **parts}

    def predict(self, points: Floats) -> Floats:
        return self.response.predict(self._widened(points))

    def deviation(self, points: Floats) -> Floats:
        own = self.response.deviation(self._widened(points))
        doubts = [
            factor**2 * np.maximum(source.deviation(points) ** 2 - np.square(source.noise), 0)
            for source, factor in zip(self.sources, self.factors, strict=True)
        ]
        return np.hypot(own, self._remoteness(own) * np.sqrt(sum(doubts)))

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        draws = self.response.draws(widened := self._widened(points), count, rng)
        for source, factor in zip(self.sources, self.factors, strict=True):
            errors = source.draws(points, count, rng) - source.predict(points)
            draws += factor * self._remoteness(self.response.deviation(widened)) * errors
        return draws

    def gradient(self, points: Floats) -> Floats:
        slopes, rates = np.hsplit(self.response.gradient(self._widened(points)), [self._dimension])
        for source, rate, (_, spread) in zip(self.sources, rates.T, self._levels, strict=True):
            slopes += (rate / spread)[:, None] * source.gradient(points)
        return slopes

    def formula(self, code: Listing, axes: list[str]) -> str:
        trends = [
            code.let("source", "({} - {}) * {}", source.formula(code, axes), mean, 1 / spread)
            for source, (mean, spread) in zip(self.sources, self._levels, strict=True)
        ]
        return self.response.formula(code, axes + trends)

    def _remoteness(self, own: Floats) -> Floats:
        """Return the share of a source's own error that gets through. At a row it is corrected."""
        return np.minimum(own / np.sqrt(np.mean(self.loo_residuals**2) + 1e-300), 1)

    def _trends(self, points: Floats) -> Floats:
        pairs = zip(self.sources, self._levels, strict=True)
        columns = [(source.predict(points) - mean) / spread for source, (mean, spread) in pairs]
        return np.reshape(columns, (len(columns), len(points))).T

    def _widened(self, points: Floats) -> Floats:
        return np.hstack([points, self._trends(points)])


def with_slopes(
    evidence: Evidence, slopes: Floats, trends: Callable[[Floats], Floats] = lambda x: x[:, :0]
) -> Evidence:
    """Return the evidence with the `slopes` (n, d) that are not NaN, and the sources' `trends`."""
    rows, axes = np.nonzero(~np.isnan(slopes))
    half = np.eye(slopes.shape[1])[axes] * STEP / 2
    ends = evidence.points[rows] + np.array([half, -half])
    rises = Rises(rows, axes, ends, STEP * slopes[rows, axes], trends(ends[0]) - trends(ends[1]))
    return evidence._replace(rises=rises, trends=trends(evidence.points))


def affordable(slopes: Floats) -> Floats:
    """Return the `slopes` (n, d), with NaN in random rows if there are too many to fit."""
    order = np.random.default_rng(0).permutation(len(slopes))
    is_used = np.empty(len(slopes), bool)
    is_used[order] = np.isfinite(slopes[order]).sum(axis=1).cumsum() <= _MOST_RISES
    return np.where(is_used[:, None], slopes, np.nan)
