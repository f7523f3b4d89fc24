"""One output of a table that is too large for a dense model of all its rows."""

import warnings
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.formula import Listing
from workbench.surrogates.compact.model import CompactRBF
from workbench.surrogates.tuned.evidence import Evidence
from workbench.surrogates.tuned.response import Z95, Response
from workbench.surrogates.tuned.tuning import tune

MOST_DENSE_ROWS = 5000
_MOST_HELD_OUT = 2000
_MOST_SPARSE_VARIABLES = 4


class LargeResponse:
    """A dense model of a subset, or in a few variables a sparse one of all rows if that is better.

    The subset wins where there is noise, which the sparse model would interpolate. Both the choice
    and the error figures come from held-out rows; `loo_residuals` is NaN at all others.
    """

    def __init__(
        self, points: Floats, dense: Response, subset: Indices, sparse: Any, residuals: Floats
    ) -> None:
        self._dense, self._subset, self._sparse = dense, subset, sparse
        self._model: Response | CompactRBF = sparse or dense
        self.kernel, self.tail, self.transform = dense.kernel, dense.tail, dense.transform
        self.epsilon, self.noise, self.loo_residuals = dense.epsilon, dense.noise, residuals
        self.rows = f"{len(subset):,} random rows of {len(residuals):,}"
        if sparse:
            self.kernel, self.tail, self.transform, self.noise = "wendland", "linear", "y", 0.0
            self.rows = "all, by the sparse CompactRBF"
        # The band is widened or narrowed until it holds 95% of the held-out rows.
        held = ~np.isnan(residuals)
        ratios = np.abs(residuals[held]) / self._shape(points[held])
        self._stretch = float(np.quantile(ratios, 0.95) / Z95)

    @classmethod
    def tuned(cls, evidence: Evidence, finished_stage: Callable[[], object]) -> Self:
        points, values = evidence.points, evidence.values
        order = np.random.default_rng(0).permutation(len(points))
        # The extremes go last, so that they are never held out and are sure to be in the subset.
        order = order[np.argsort(np.isin(order, (values.argmin(), values.argmax())), kind="stable")]
        held, rest = np.split(order, [min(_MOST_HELD_OUT, len(points) // 10)])
        subset = rest[-MOST_DENSE_ROWS:]
        choice = tune(evidence.at(subset).scaled(), None, finished_stage)[0]
        dense, sparse = Response(evidence.at(subset), choice), None
        errors = values[held] - dense.predict(points[held])
        if trial := _sparse(points[rest], values[rest]):
            sparse_errors = values[held] - trial.predict(points[held])
            if np.linalg.norm(sparse_errors) < np.linalg.norm(errors):
                sparse, errors = _sparse(points, values) or trial, sparse_errors
        residuals = np.full(len(points), np.nan)
        residuals[held] = errors
        return cls(points, dense, subset, sparse, residuals)

    @classmethod
    def restored(cls, evidence: Evidence, stored: dict[str, Any]) -> Self:
        subset, sparse = stored["subset"], stored["sparse"]
        dense = Response.restored(evidence.at(subset), stored["dense"])
        sparse = sparse and CompactRBF._from_state(sparse)
        return cls(evidence.points, dense, subset, sparse, stored["residuals"])

    def stored(self) -> dict[str, Any]:
        models = {"dense": self._dense.stored(), "sparse": self._sparse and self._sparse._state()}
        return {"kind": "large", "subset": self._subset, "residuals": self.loo_residuals, **models}

    def predict(self, points: Floats) -> Floats:
        return self._model.predict(points)

    def deviation(self, points: Floats) -> Floats:
        return self._stretch * self._shape(points)

    def draws(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """Return plausible functions: the dense model's errors, scaled as its band is."""
        errors = self._dense.draws(points, count, rng) - self._dense.predict(points)
        width = np.maximum(self._dense.deviation(points), np.finfo(float).tiny)
        return self.predict(points) + errors / width * self.deviation(points)

    def gradient(self, points: Floats) -> Floats:
        return self._model.gradient(points)

    def formula(self, code: Listing, axes: list[str]) -> str:
        if self._sparse:
            return self._sparse._formula(code, axes)[0]
        return self._dense.formula(code, axes)

    def _shape(self, points: Floats) -> Floats:
        if isinstance(self._model, CompactRBF):
            return np.ones(len(points))
        return np.maximum(self._model.deviation(points), np.finfo(float).tiny)


def _sparse(points: Floats, values: Floats) -> CompactRBF | None:
    """Return the sparse model, or None for many variables or values that it cannot interpolate."""
    if points.shape[1] > _MOST_SPARSE_VARIABLES:
        return None
    try:
        with warnings.catch_warnings(action="ignore"):
            return CompactRBF(progress=False).fit(points, values)
    except FitError:
        return None
