"""What all models share: scikit-learn's conventions, without scikit-learn."""

import inspect
import os
import sys
from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats
from workbench.support.display import facts_as_html
from workbench.support.labels import warn_if_reordered
from workbench.surrogates.common.accuracy import BANDS, accuracy, error_bands, weighted_r2
from workbench.surrogates.common.columns import Columns
from workbench.surrogates.common.formula import LANGUAGES, Listing
from workbench.surrogates.common.inputs import as_points, as_samples


class NotFittedError(ValueError, AttributeError):
    """A model was used before `fit`."""


class Sample(NamedTuple):
    """The data that a model was fitted to."""

    points: Floats  # (n, d)
    values: Floats  # (n, k)
    shape: tuple[int, ...]  # of one value, as the user gave it
    columns: Columns

    @property
    def inputs(self) -> list[str]:
        """The names of the inputs, which are x0, x1 and so on for an array."""
        return self.columns.names or [f"x{i}" for i in range(self.points.shape[1])]

    @property
    def outputs(self) -> list[str]:
        """The names of the outputs, which are y, or y0, y1 and so on, for an array."""
        count = self.values.shape[1]
        return self.columns.outputs or ["y" + str(i) * (count > 1) for i in range(count)]

    def extended(self, points: Floats, values: Floats) -> Self:
        points, values = np.vstack([self.points, points]), np.vstack([self.values, values])
        return self._replace(points=points, values=values)


State = dict[str, Any]  # of arrays, JSON's types, and lists and dicts of those


class Estimator(ABC):
    """The base of all models, which follow scikit-learn's conventions and take several outputs.

    Settings go to the constructor unchanged; what `fit` learns ends in an underscore.
    """

    n_features_in_: int
    _sample: Sample
    _takes_categories = False
    _format_version = 2  # the oldest that can hold this model
    _stored: ClassVar[
        dict[str, str]
    ] = {}  # the attributes that a file holds as they are, by its keys

    @abstractmethod
    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit values `y` of shape (n,) or (n, ...) at the points `X` of shape (n, d)."""

    @abstractmethod
    def predict(self, X: ArrayLike) -> Floats:
        """Return the model at the points `X` (q, d), of shape (q,) or (q, ...) like `y`."""

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """Return R² at `X` against `y`, averaged over the outputs, with any `sample_weight`."""
        points, values = as_samples(self._queries(X), y)
        values = values.reshape(len(points), -1)
        errors = values - self.predict(X).reshape(values.shape)
        weights = np.ones(len(points)) if sample_weight is None else np.array(sample_weight, float)
        if weights.shape != (len(points),) or not 0 < weights.sum() < np.inf:
            raise ValueError(
                f"sample_weight must hold a finite weight for each of the {len(points)} points, "
                "with a sum above zero."
            )
        pairs = zip(values.T, errors.T, strict=True)
        return float(np.mean([weighted_r2(*pair, weights) for pair in pairs]))

    def metrics(self, X: ArrayLike, y: ArrayLike) -> dict[str, Any]:
        """Return the accuracy of one output at points `X`: "r2", "raae", "rmae" and "bands".

        RAAE and RMAE are the mean and the largest error, in standard deviations of `y`. The bands
        hold the share of points by their error relative to their own value.
        """
        points, values = as_samples(self._queries(X), y)
        predicted = self.predict(X)
        if not values.size == predicted.size == len(points):
            raise ValueError("metrics() is for one output; score() averages R² over several.")
        values, errors = values.ravel(), values.ravel() - predicted.ravel()
        bands = dict(zip(BANDS, error_bands(values, errors).tolist(), strict=True))
        return {**accuracy(values, errors), "bands": bands}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model to `path` as netCDF, with its data. `load` opens it."""
        from workbench.files.netcdf import MODEL, write_dataset
        from workbench.surrogates.common.storage import as_dataset

        self._require_fit()
        kind = next(c for c in type(self).__mro__ if c.__module__.startswith("workbench."))
        stored = as_dataset(kind.__name__, self._state())
        write_dataset(stored, Path(path).expanduser(), MODEL._replace(version=self._format_version))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the model's formula to `path`, as a file of Python (.py) or C (.c) that stands alone.

        The first has `predict(X)` and needs only NumPy. The second has
        `void predict(const double *x, double *y)` and needs only libm. Neither has the error band.
        """
        from workbench.files.atomic import write_text

        self._require_fit()
        if (language := (path := Path(path).expanduser()).suffix.lower()) not in LANGUAGES:
            raise ValueError(f"The file's name must end in .py or .c; got {path.name!r}.")
        code, inputs = Listing(), [f"x[{column}]" for column in range(self.n_features_in_)]
        results = self._formula(code, inputs)
        write_text(path, code.source(language, results, type(self).__name__, self._sample))

    def plot(self, output: int | str | None = None) -> Any:
        """Plot one `output` with HoloViews: over one or two inputs, or else against the observed.

        The default is the first output, or for a curve a few left-out rows beside their predictions.
        """
        from workbench.views.model_plot import model_plot
        from workbench.views.theme import ensure_theme

        self._require_fit()
        ensure_theme()
        return model_plot(self, output)

    @property
    def feature_names_in_(self) -> np.ndarray:
        """The names of the inputs, if the model was fitted to a table."""
        if not (names := self._sample.columns.names):
            raise AttributeError("This model was fitted to columns without names.")
        return np.array(names, object)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the constructor's settings. `deep` is for scikit-learn, and has no effect."""
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **settings: Any) -> Self:
        """Change the constructor's `settings`, for the next `fit`."""
        known = self.get_params()
        for name, value in settings.items():
            if name not in known:
                raise ValueError(
                    f"{type(self).__name__} has no setting {name!r}. It has: {', '.join(known)}."
                )
            setattr(self, name, value)
        return self

    def get_metadata_routing(self) -> Any:
        """Tell scikit-learn, where its metadata routing is on, that `score` takes weights."""
        from sklearn.utils.metadata_routing import MetadataRequest

        request = MetadataRequest(owner=type(self).__name__)
        request.score.add_request(param="sample_weight", alias=True)
        return request

    _get_default_requests = get_metadata_routing  # what the scorers of scikit-learn 1.6 call

    def __repr__(self) -> str:
        defaults = inspect.signature(type(self)).parameters
        with np.printoptions(threshold=8, precision=4):
            changed = [
                f"{name}={value!r}"
                for name, value in self.get_params().items()
                if repr(value) != repr(defaults[name].default)
            ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def _repr_html_(self) -> str | None:
        if not hasattr(self, "n_features_in_"):
            return None
        points, _, _, columns = self._sample
        inputs = ", ".join(columns.names or [str(points.shape[1])])
        outputs = [("output", name) for name in columns.outputs or ()]
        facts = [("rows", f"{len(points):,}"), ("inputs", inputs), *outputs]
        return facts_as_html(repr(self), facts)

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import RegressorTags, Tags, TargetTags

        targets = TargetTags(required=True, multi_output=True)
        return Tags("regressor", targets, regressor_tags=RegressorTags())

    def _formula(self, code: Listing, inputs: list[str]) -> list[str]:
        """Add the model's steps to `code`, and return an expression for each output."""
        kind = type(self).__name__
        raise ValueError(f"A {kind} cannot be exported. The models of fit and RBF can.")

    def _require_fit(self) -> None:
        if not hasattr(self, "n_features_in_"):
            # Whoever catches scikit-learn's error has imported it.
            error = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", NotFittedError)
            raise error(f"This {type(self).__name__} is not fitted; call fit(X, y) first.")

    def _read(self, X: ArrayLike, y: ArrayLike) -> Sample:
        warn_if_reordered(X, y)
        columns = Columns.of(X, y)
        if any(columns.categories) and not self._takes_categories:
            first = next(i for i, options in enumerate(columns.categories) if options)
            raise ValueError(
                f"Column {columns.names[first] if columns.names else first!r} holds text, and "
                f"{type(self).__name__} takes only numbers. workbench.fit takes categories."
            )
        points, values = as_samples(columns.encode(X), y)
        columns = columns._replace(categories=columns.categories or [[]] * points.shape[1])
        flat = values.reshape(len(points), -1)
        return Sample(points.copy(), flat.copy(), values.shape[1:], columns)

    def _read_more(self, X: ArrayLike, y: ArrayLike) -> tuple[Floats, Floats]:
        """Return one more point (d,), or several (q, d), as points (q, d) and values (q, k)."""
        self._require_fit()
        warn_if_reordered(X, y)
        points, values, _, columns = self._sample
        if getattr(X, "ndim", 0) == 1 and hasattr(X, "to_dict") and columns.names:
            X = X.to_dict()  # a row of a DataFrame
        if isinstance(X, dict) and all(map(np.isscalar, X.values())):
            y = np.reshape(y, (1, -1))
        if np.ndim(X := columns.encode(X)) < 2:
            X, y = np.reshape(X, (1, -1)), np.asarray(y)[None]
        points, more = as_samples(X, y, points.shape[1])
        if (given := more[0].size) != (count := values.shape[1]):
            raise ValueError(f"y has {given} values for a point, but the model has {count}.")
        return points, more.reshape(len(points), -1)

    def _keep(self, sample: Sample) -> Self:
        """Adopt the sample, as the last step of a fit, so that one that fails changes nothing."""
        self._sample, self.n_features_in_ = sample, sample.points.shape[1]
        return self

    def _learned(self) -> State:
        """Return all that `_restore` needs besides the sample. It is part of the saved format."""
        return {key: getattr(self, name) for key, name in self._stored.items()}

    def _restore(self, learned: State) -> None:
        vars(self).update({name: learned[key] for key, name in self._stored.items()})

    def _state(self) -> State:
        points, values, shape, columns = self._sample
        data = {"X": points, "y": values, "shape": shape, "columns": columns._asdict()}
        return {"settings": self.get_params(), **data, "learned": self._learned()}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        sample = Sample(state["X"], state["y"], tuple(state["shape"]), Columns(**state["columns"]))
        model = cls(**state["settings"])._keep(sample)
        model._restore(state["learned"])
        return model

    def _queries(self, X: ArrayLike) -> Floats:
        self._require_fit()
        encoded = self._sample.columns.encode(X)
        return as_points(encoded, "X", self.n_features_in_, type(self).__name__)

    def _shaped(self, columns: Floats) -> Floats:
        return columns.reshape(len(columns), *self._sample.shape)

    def _shaped_gradients(self, gradients: Floats) -> Floats:
        return gradients.reshape(len(gradients), *self._sample.shape, self.n_features_in_)
