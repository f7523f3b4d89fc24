"""What all models share: scikit-learn's conventions, without scikit-learn."""

import inspect
from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats
from workbench.surrogates.inputs import as_points, as_samples
from workbench.surrogates.metrics import BANDS, accuracy, error_bands


class NotFittedError(ValueError, AttributeError):
    """A model was used before `fit`."""


class Estimator(ABC):
    """Settings go to the constructor unchanged; what `fit` learns ends in an underscore."""

    n_features_in_: int
    _output_shape: tuple[int, ...]

    @abstractmethod
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self: ...

    @abstractmethod
    def predict(self, X: ArrayLike) -> Floats: ...

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """R² of the predictions at `X`, averaged over the outputs."""
        points, values = as_samples(X, y)
        values = values.reshape(len(points), -1)
        errors = values - self.predict(points).reshape(values.shape)
        return float(
            np.mean([accuracy(*pair)["r2"] for pair in zip(values.T, errors.T, strict=True)])
        )

    def metrics(self, X: ArrayLike, y: ArrayLike) -> dict[str, Any]:
        """Accuracy at test points, for one output: "r2", "raae", "rmae" and "bands".

        RAAE and RMAE are the mean and the largest error, in standard deviations of `y`. The bands
        hold the share of points by their error relative to their own value.
        """
        points, values = as_samples(X, y)
        predicted = self.predict(points)
        if not values.size == predicted.size == len(points):
            raise ValueError("metrics() is for one output; score() averages R² over several.")
        values, errors = values.ravel(), values.ravel() - predicted.ravel()
        bands = dict(zip(BANDS, error_bands(values, errors).tolist(), strict=True))
        return {**accuracy(values, errors), "bands": bands}

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **settings: Any) -> Self:
        known = self.get_params()
        for name, value in settings.items():
            if name not in known:
                raise ValueError(
                    f"{type(self).__name__} has no setting {name!r}. It has: {', '.join(known)}."
                )
            setattr(self, name, value)
        return self

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        with np.printoptions(threshold=8, precision=4):
            changed = [
                f"{name}={value!r}"
                for name, value in self.get_params().items()
                if repr(value) != repr(defaults[name].default)
            ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        return Tags(
            estimator_type="regressor",
            target_tags=TargetTags(required=True, multi_output=True),
            regressor_tags=RegressorTags(),
        )

    def _require_fit(self) -> None:
        if not hasattr(self, "n_features_in_"):
            raise NotFittedError(f"This {type(self).__name__} is not fitted; call fit(X, y) first.")

    def _queries(self, X: ArrayLike) -> Floats:
        self._require_fit()
        return as_points(X, "X", self.n_features_in_)

    def _shaped(self, columns: Floats) -> Floats:
        return columns.reshape(len(columns), *self._output_shape)

    def _shaped_gradients(self, gradients: Floats) -> Floats:
        return gradients.reshape(len(gradients), *self._output_shape, self.n_features_in_)
