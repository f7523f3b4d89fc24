"""One output of a model, with all that the views need to know of it."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from workbench.analysis.random_model import RandomModel
from workbench.analysis.sobol import sobol_indices
from workbench.core.jit import Floats, Indices
from workbench.surrogates.common.accuracy import has_band
from workbench.surrogates.common.errors import FitError
from workbench.views.theme import Look, plain

MOST_SAMPLES = 2000  # drawn
_FOLDS, _MOST_TO_CROSS_VALIDATE = 5, 5000
# A map fades between these multiples of the usual distance to one of so many evenly spread rows.
_NEAR, _FAR, _ENOUGH_ROWS, _FAINTEST = 2.0, 3.8, 40, 0.15
VEIL = [f"#ffffff{alpha:02x}" for alpha in range(255, -1, -5)]  # for each opacity of a map


class ModelOutput:
    """One output of a fitted estimator. Points are rows of numbers; a category is its position.

    Estimators import this for their `plot`, so it imports none of them.
    """

    def __init__(self, model: Any, output: int | str = 0, sign: int = 1) -> None:
        random = RandomModel(model, output=output)
        self.model, (self.points, values, _, self._columns) = model, model._sample
        (self._output,), (name,) = random.chosen, random.outputs
        self.values = values[:, self._output]
        self.low, self.high = self.points.min(axis=0), self.points.max(axis=0)
        self.is_whole = (self.points % 1 == 0).all(axis=0)
        self.grids: dict[int, dict[str, float]] = {}  # the values of other inputs that have steps
        self.hazards: dict[Look, Any] = {}  # for a run, models that are positive where each is met
        self.has_wide_band = False  # which then may leave the frame, rather than flatten the curve
        self.names, self.target = list(map(self._label, random.names)), self._label(name)
        self.options = [list(map(plain, options)) for options in self._columns.categories]
        self.best = self.points[(sign * self.values).argmin()]
        self.has_band = has_band(model)
        if self.has_band:
            try:
                self.evaluate(self.points[:1])
            except FitError:
                self.has_band = False

    def predict(self, points: Floats) -> Floats:
        return self._ours(self.model.predict(self._columns.decode(points)))

    def evaluate(self, points: Floats, with_band: bool = True) -> tuple[Floats, Floats]:
        """Return the model, and half the width of its 95% band, which is 0 without one."""
        if not (with_band and self.has_band):
            return self.predict(points), np.zeros(len(points))
        mean, deviation = self.model.predict(self._columns.decode(points), return_std=True)
        return self._ours(mean), 1.96 * self._ours(deviation)

    def interval(self, points: Floats, with_band: bool = True) -> tuple[Floats, Floats, Floats]:
        """Return the model, and the ends of its 95% band."""
        if with_band and hasattr(self.model, "interval"):
            return self.model.interval(self._columns.decode(points))
        mean, margin = self.evaluate(points, with_band)
        return mean, mean - margin, mean + margin

    def opacity(self, points: Floats) -> Floats:
        """Return a map's opacity at the `points`, which falls with the distance to the nearest row."""
        rows, usual = self._neighbours
        distances = rows.query(self.shares(points) * np.sqrt(self.weights))[0]
        return np.interp(distances / usual, (_NEAR, _FAR), (1, _FAINTEST)).astype(np.float32)

    @cached_property
    def _neighbours(self) -> tuple[KDTree, float]:
        rng, scales = np.random.default_rng(0), np.sqrt(self.weights)
        rows = self.shares(self.points[rng.permutation(len(self.points))[:MOST_SAMPLES]])
        counts = min(len(rows), _ENOUGH_ROWS), 500
        even, probes = (rng.random((count, scales.size)) * scales for count in counts)
        return KDTree(rows * scales), float(np.median(KDTree(even).query(probes)[0]))

    @cached_property
    def weights(self) -> Floats:
        """Each input's share of the total Sobol indices."""
        total = self.sensitivity.total_order.values[0]
        return total / total.sum() if total.any() else np.full(total.size, 1 / total.size)

    def levels(self, column: int, count: int) -> Floats:
        if options := self.options[column]:
            return np.arange(len(options), dtype=float)
        even = np.linspace(self.low[column], self.high[column], count)
        return np.unique(even.round()) if self.is_whole[column] else even

    def shares(self, points: Floats) -> Floats:
        """Return the points as shares of each input's range."""
        return (points - self.low) / np.where(self.high > self.low, self.high - self.low, 1.0)

    @cached_property
    def shown(self) -> Indices:
        """The rows to draw: first those that have a prediction from the others."""
        order = np.random.default_rng(0).permutation(len(self.values))
        order = order[np.isnan(self.left_out[0][order]).argsort(kind="stable")]
        return np.sort(order[:MOST_SAMPLES])

    @cached_property
    def left_out(self) -> tuple[Floats, str]:
        """The prediction of each row from other rows, or NaN, and the name of the method used."""
        count, model, points = len(self.values), self.model, self.points
        predicted, is_small = np.full(count, np.nan), count <= _MOST_TO_CROSS_VALIDATE
        folds = np.random.default_rng(0).permutation(count) % _FOLDS
        try:
            if hasattr(model, "loo_residuals"):
                predicted = self.values - self._ours(model.loo_residuals())
                is_held_out = np.isnan(predicted).mean() > 0.5
                return predicted, "held out" if is_held_out else "leave-one-out"
            for fold in range(min(_FOLDS, count) if is_small else 1):
                held, twin = folds == fold, type(model)(**model.get_params())
                with warnings.catch_warnings(action="ignore"):
                    twin.fit(points[~held], self.values[~held])
                predicted[held] = twin.predict(points[held])
        except FitError:
            return predicted, "too few rows to leave any out"
        return predicted, "5-fold cross-validation" if is_small else "held out"

    @cached_property
    def sensitivity(self) -> xr.Dataset:
        """Sobol's indices, for independent inputs that are uniform over their ranges."""
        ranges = zip(self.options, self.low, self.high, strict=True)
        inputs = [None if options else (low, high) for options, low, high in ranges]
        return sobol_indices(RandomModel(self.model, inputs, self._output))

    @cached_property
    def ranked(self) -> list[int]:
        """The inputs that vary, most influential first."""
        order = np.argsort(-self.weights, kind="stable").tolist()
        return [column for column in order if self.high[column] > self.low[column]]

    def _ours(self, array: Any) -> Floats:
        return np.reshape(array, (len(array), -1))[:, self._output]

    def _label(self, name: str) -> str:
        unit = (self._columns.units or {}).get(name)
        return plain(f"{name} [{unit}]" if unit else name)
