"""A Gaussian process that also knows derivatives, and the predictions of related models.

A derivative is observed as the rise over a short step, so the model stays a plain sum of kernels.
A source's prediction is a trend with a factor of its own, as in hierarchical kriging (Han & Görtz
2012). The factor's variance is tuned, and falls to nothing for a source that does not help.
"""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.surrogates.common.formula import Listing, fill
from workbench.surrogates.tuned.gaussian_process import LEAST_NUGGET, Process, Settings

STEP = 0.01  # of a side of the cube. A shorter one loses more to rounding than it gains.


class Rises(NamedTuple):
    """The changes of an output over p steps, each along one axis and centred on one row."""

    rows: Indices  # (p,)
    axes: Indices  # (p,)
    ends: Floats  # (2, p, d): ahead, and behind
    sizes: Floats  # (p,)
    trends: Floats  # (p, m): the sources' own rises

    def at(self, rows: Indices) -> Self:
        """Return the rises at these sorted `rows`, which are numbered anew."""
        kept = np.isin(self.rows, rows)
        parts = self.axes[kept], self.ends[:, kept], self.sizes[kept], self.trends[kept]
        return type(self)(np.searchsorted(rows, self.rows[kept]), *parts)


class InformedProcess(Process):
    """A process of p rises and then n values, whose queries have a column more for each source."""

    def __init__(
        self, settings: Settings, centres: Floats, observed: Floats, rises: Rises, trends: Floats
    ) -> None:
        self._rises, self._trends = rises, np.vstack([rises.trends, trends])
        self._trust, noises = np.split(np.exp(settings.extras), [trends.shape[1]])
        self._rise_noise = STEP**2 * noises[rises.axes]
        super().__init__(settings, centres, observed, rises.sizes.size)

    def cost_given_rises(self) -> float:
        """Return `cost` for the values alone, once the rises are known."""
        count, start = len(self.values), self._rises.sizes.size
        rest, pivots = self._factor.rows.T @ self.weights, self._factor.rows.diagonal()
        spread = (count - 1) * np.log(np.sum(rest[start:] ** 2) / (count - 1))
        return float((spread + np.log(self._precision)) / 2 + np.log(pivots[start:]).sum())

    @cached_property
    def loo_residuals(self) -> Floats:
        return self._left_out[self._rises.sizes.size :]

    def left_out_slopes(self) -> Floats:
        """Return each slope (n, d) minus its prediction from the other rows, or 0 if it has none."""
        rises, misses = self._rises, np.zeros((len(self.values), self.epsilon.size))
        misses[rises.rows, rises.axes] = self._left_out[: rises.sizes.size] / STEP
        return misses

    @cached_property
    def _left_out(self) -> Floats:
        """The residual of each observation, when the value and slopes of its row are left out."""
        inverse = self._factor.solve(np.eye(len(self.weights)))
        inverse -= np.outer(self._mean_weights, self._mean_weights / self._precision)
        owners = np.append(self._rises.rows, np.arange(len(self.values)))
        misses = np.empty(len(owners))
        for own in (owners == row for row in range(len(self.values))):
            misses[own] = np.linalg.lstsq(inverse[np.ix_(own, own)], self.weights[own])[0]
        return misses

    @property
    def factors(self) -> Floats:
        return self._trust * (self.weights @ self._trends)

    def predict(self, points: Floats) -> Floats:
        own, trends = np.hsplit(points, [self.epsilon.size])
        return super().predict(own) + trends @ self.factors

    def gradient(self, points: Floats) -> Floats:
        own = super().gradient(points[:, : self.epsilon.size])
        return np.hstack([own, np.tile(self.factors, (len(points), 1))])

    def formula(self, code: Listing, axes: list[str]) -> str:
        terms = zip(self.factors, axes[self.epsilon.size :], strict=True)
        trends = "".join(fill(" + {} * {}", *each) for each in terms)
        return super().formula(code, axes[: self.epsilon.size]) + trends

    def _with_nugget(self, lower: Floats) -> Floats:
        whole = lower + np.tril(lower, -1).T
        matrix = self._observe(self._observe(whole).T) + self._trends * self._trust @ self._trends.T
        self._floor = LEAST_NUGGET * (lower.trace() + matrix.trace())
        noises = np.append(self._rise_noise, np.full(len(self.values), self._noise))
        return np.tril(matrix) + np.diag(noises + self._floor)

    def _by_centres(self, half: Floats) -> tuple[Floats, float, Floats]:
        start, diagonal = self._rises.sizes.size, half.diagonal()
        by_trust = self._trust * np.einsum("ij,ij->j", half @ self._trends, self._trends)
        noises = len(self.settings.extras) - len(by_trust)
        by_noise = np.bincount(self._rises.axes, self._rise_noise * diagonal[:start], noises)
        whole = self._spread(self._spread(half + half.T).T)
        whole[np.diag_indices_from(whole)] /= 2
        return np.ascontiguousarray(whole), diagonal[start:].sum(), np.append(by_trust, by_noise)

    def _covariance(self, points: Floats, others: Floats) -> Floats:
        own, trends = np.hsplit(points, [self.epsilon.size])
        their, theirs = np.hsplit(others, [self.epsilon.size])
        return super()._covariance(own, their) + trends * self._trust @ theirs.T

    def _with_observations(self, points: Floats) -> tuple[Floats, Floats]:
        own, trends = np.hsplit(points, [self.epsilon.size])
        prior, cross = super()._with_observations(own)
        cross = self._observe(cross) + self._trends * self._trust @ trends.T
        return prior + trends**2 @ self._trust, cross

    def _observe(self, by_centre: Floats) -> Floats:
        """Turn a row for each centre into one for each observation."""
        ahead, behind, at_rows = np.split(by_centre, np.array([1, 2]) * self._rises.sizes.size)
        return np.concatenate([ahead - behind, at_rows])

    def _spread(self, by_observation: Floats) -> Floats:
        rises, at_rows = np.split(by_observation, [self._rises.sizes.size])
        return np.concatenate([rises, -rises, at_rows])
