"""One output of a table that is too large for a dense model of all its rows."""

import warnings
from collections.abc import Callable

import numpy as np

from workbench.core.jit import Floats
from workbench.surrogates.auto.response import Z95, Response
from workbench.surrogates.compact.model import CompactRBF
from workbench.surrogates.errors import FitError

MOST_DENSE_ROWS = 5000
_MOST_HELD_OUT = 2000
_MOST_SPARSE_VARIABLES = 4


class LargeResponse:
    """A dense model of a subset, or in a few variables a sparse one of all rows if that is better.

    The subset wins where there is noise, which the sparse model would interpolate. Both the choice
    and the error figures come from held-out rows; `loo_residuals` is NaN at all others.
    """

    def __init__(
        self, points: Floats, values: Floats, finished_stage: Callable[[], object]
    ) -> None:
        order = np.random.default_rng(0).permutation(len(points))
        # The extremes go last, so that they are never held out and are sure to be in the subset.
        order = order[np.argsort(np.isin(order, (values.argmin(), values.argmax())), kind="stable")]
        held, rest = np.split(order, [min(_MOST_HELD_OUT, len(points) // 10)])
        subset = rest[-MOST_DENSE_ROWS:]
        dense = Response(points[subset], values[subset], finished_stage)
        errors = values[held] - dense.predict(points[held])
        self._model: Response | CompactRBF = dense
        self.kernel, self.tail, self.transform = dense.kernel, dense.tail, dense.transform
        self.epsilon, self.noise = dense.epsilon, dense.noise
        self.rows = f"{len(subset):,} random rows of {len(points):,}"
        if points.shape[1] <= _MOST_SPARSE_VARIABLES and (
            trial := _sparse(points[rest], values[rest])
        ):
            sparse_errors = values[held] - trial.predict(points[held])
            if np.linalg.norm(sparse_errors) < np.linalg.norm(errors):
                self._model, errors = _sparse(points, values) or trial, sparse_errors
                self.kernel, self.tail, self.transform, self.noise = "wendland", "linear", "y", 0.0
                self.rows = "all, by the sparse CompactRBF"
        self.loo_residuals = np.full(len(points), np.nan)
        self.loo_residuals[held] = errors
        # The band is widened or narrowed until it holds 95% of the held-out rows.
        self._stretch = float(np.quantile(np.abs(errors) / self._shape(points[held]), 0.95) / Z95)

    def predict(self, points: Floats) -> Floats:
        return self._model.predict(points)

    def deviation(self, points: Floats) -> Floats:
        return self._stretch * self._shape(points)

    def gradient(self, points: Floats) -> Floats:
        return self._model.gradient(points)

    def _shape(self, points: Floats) -> Floats:
        if isinstance(self._model, CompactRBF):
            return np.ones(len(points))
        return np.maximum(self._model.deviation(points), np.finfo(float).tiny)


def _sparse(points: Floats, values: Floats) -> CompactRBF | None:
    """None where the values cannot be interpolated. Held-out rows judge a merely imperfect fit."""
    try:
        with warnings.catch_warnings(action="ignore"):
            return CompactRBF(progress=False).fit(points, values)
    except FitError:
        return None
