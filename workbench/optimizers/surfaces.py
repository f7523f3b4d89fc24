"""The response surface that an optimizer keeps of its evaluations."""

import copy
from typing import Any, Protocol

import numpy as np

from workbench.core.expansion import Expansion
from workbench.core.jit import Floats
from workbench.core.kernels import find_kernel
from workbench.core.pairs import nearest_distances
from workbench.optimizers.acquisition import one_for_each
from workbench.support.arguments import require_choice
from workbench.surrogates.dense.model import model_of
from workbench.surrogates.dense.system import System
from workbench.surrogates.tuned.gaussian_process import Process, Settings
from workbench.surrogates.tuned.model import AutoRBF
from workbench.surrogates.tuned.tuning import tune_unwarped


class Surface(Protocol):
    """A fitted model. Those of `make_surface` also have a public `model`, for a user's rule.

    Their `fit` raises `LinAlgError` while the points do not determine them.
    """

    def values_and_distances(self, candidates: Floats) -> tuple[Floats, Floats]:
        """Return the model at each candidate, and the distance to the nearest fitted point."""


def cap_at_median(values: Floats, noisy: bool = False) -> Floats:
    """Cap the values, since large ones make an interpolant oscillate (Regis & Shoemaker 2007, 6.3).

    Failures, which are infinite, get the median too, and so stop attracting the search. Under
    noise the median may lie within it, and the cap is raised so that a trend is left to see.
    """
    median = np.median(values[values < np.inf])
    return np.minimum(values, median + 10 * (median - values.min()) if noisy else median)


class SplineSurface:
    """A spline with a linear tail. New points are added to its factors, in O(n²) each."""

    system: System
    expansion: Expansion

    def __init__(self, kernel: str) -> None:
        choices = ("thin_plate_spline", "thin_plate", "cubic", "linear")
        self._kernel = find_kernel(require_choice("surrogate", kernel, choices))
        self._fitted = np.empty((0, 0))

    def fit(self, points: Floats, values: Floats) -> None:
        known = len(self._fitted)
        if known and np.array_equal(self._fitted, points[:known]):
            for point in points[known:]:
                self.system = self.system.grown(point)
        else:
            self.system = System(self._kernel, 1, points)
        self._fitted, self._values = points, values
        self.expansion = self.system.solve(values.reshape(len(points), -1))

    def values_and_distances(self, candidates: Floats) -> tuple[Floats, Floats]:
        values, distances = self.expansion.values_and_distances(candidates)
        return values[:, 0], distances

    def model(self) -> Any:
        return model_of(self.system, self._values)


class SmoothingSurface:
    """A surface for noisy values. It is tuned again when the sample has changed by a fifth."""

    _settings: Settings

    def __init__(self) -> None:
        self._tuned_on = 0

    def fit(self, points: Floats, values: Floats) -> None:
        if not np.ptp(values):
            raise np.linalg.LinAlgError("The values are all the same.")
        self._values, values = values, (values - values.min()) / np.ptp(values)
        if not self._tuned_on <= len(points) < 1.2 * self._tuned_on:
            self._settings, self._tuned_on = tune_unwarped(points - 0.5, values), len(points)
        self._process, self._points = Process(self._settings, points - 0.5, values), points

    def values_and_distances(self, candidates: Floats) -> tuple[Floats, Floats]:
        values = self._values.min() + np.ptp(self._values) * self._process.predict(candidates - 0.5)
        return values, nearest_distances(candidates, self._points)

    def model(self) -> Any:
        return AutoRBF(progress=False).fit(self._points, self._values)


class ModelSurface:
    """A copy of any model with `fit` and `predict`, fitted anew at each step."""

    def __init__(self, model: Any) -> None:
        if isinstance(model, type) or not (hasattr(model, "fit") and hasattr(model, "predict")):
            raise ValueError(
                "surrogate must be a kernel's name, or a model with fit and predict such as "
                f"RBF('cubic'); got {model!r}."
            )
        self._model = copy.deepcopy(model)

    def fit(self, points: Floats, values: Floats) -> None:
        self._model.fit(points, values)
        self._points = points

    def values_and_distances(self, candidates: Floats) -> tuple[Floats, Floats]:
        predicted = np.ravel(self._model.predict(candidates))
        values = one_for_each(predicted, len(candidates), "surrogate")
        return values, nearest_distances(candidates, self._points)

    def model(self) -> Any:
        return self._model


def make_surface(surrogate: Any, noisy: bool) -> SplineSurface | SmoothingSurface | ModelSurface:
    if not isinstance(surrogate, str):
        return ModelSurface(surrogate)
    spline = SplineSurface(surrogate)
    return SmoothingSurface() if noisy else spline
