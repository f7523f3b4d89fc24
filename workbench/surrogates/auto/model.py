"""`fit`, and the model that it returns."""

from collections.abc import Callable
from html import escape
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats
from workbench.progress import progress_bar
from workbench.surrogates.auto import large
from workbench.surrogates.auto.response import ConstantResponse, Response
from workbench.surrogates.auto.tuning import STAGES
from workbench.surrogates.errors import FitError
from workbench.surrogates.estimator import Estimator
from workbench.surrogates.inputs import (
    as_more_samples,
    as_samples,
    first_occurrences,
    require_memory,
)
from workbench.surrogates.metrics import accuracy

_LEAST_ROWS = 3
_SCALES_SHOWN = 12


def fit(X: ArrayLike, y: ArrayLike, *, progress: bool | None = None) -> "AutoRBF":
    """A model of the values `y` at the points `X` (n, d) that chooses all of its settings itself.

    It copes with noise, repeated rows, and columns that are constant, irrelevant or in any units.
    Print it to see what it chose and how well it predicts points that are left out.

    Examples
    --------
    >>> X = np.random.default_rng(0).random((40, 2))
    >>> model = fit(X, np.sin(6 * X[:, 0]))
    >>> model.predict([[0.25, 0.5]]).round(3), model.scores_["r2"] > 0.999
    (array([0.997]), True)
    """
    return AutoRBF(progress=progress).fit(X, y)


class AutoRBF(Estimator):
    """A radial kernel over all variables, one along each, and a shrunken quadratic tail.

    Attributes
    ----------
    kernel_, tail_, transform_
        What was chosen, in words. `transform_` is the function of y that is modelled.
    length_scales_
        For each column, in its units, the distance over which the output changes. It is far longer
        than the column's range for one that matters little, and infinite for a constant one.
    noise_
        The standard deviation, in y's units, that is smoothed away.
    scores_
        "r2", "raae" and "rmae" of the leave-one-out predictions.
    rows_
        Which rows were used. Beyond 5,000 it is a subset, or all of them by `CompactRBF` where that
        does better. The scores, the band and `loo_residuals` then come from held-out rows.

    With several outputs each has its own settings, and these attributes have a first axis for them.
    """

    def __init__(self, *, progress: bool | None = None) -> None:
        self.progress = progress

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        points, values = as_samples(X, y)
        shape, values = values.shape[1:], values.reshape(len(points), -1)
        require_memory(min(len(points), large.MOST_DENSE_ROWS), 1.1 + values.shape[1])
        # An exact copy of a row would pass for proof that there is no noise.
        kept, row_map = np.unique(
            first_occurrences(np.hstack([points, values])), return_inverse=True
        )
        if len(kept) < _LEAST_ROWS:
            raise FitError(
                f"fit needs {_LEAST_ROWS} different rows, and got {len(kept)} (n_samples={len(kept)})."
            )
        low, ranges = points.min(axis=0), np.ptp(points, axis=0)
        # A column that differs only by rounding is constant too.
        varies = ranges > 4 * np.spacing(np.abs(points).max(axis=0))
        if not varies.any():
            raise FitError("Every column of X is constant, so there is nothing to model y by.")
        cube = (points[kept] - low)[:, varies] / ranges[varies] - 0.5
        respond = Response if len(kept) <= large.MOST_DENSE_ROWS else large.LargeResponse
        with progress_bar(STAGES * values.shape[1], "fit", "stages", self.progress) as bar:
            self._responses = [
                respond(cube, column, bar.update)
                if np.ptp(column)
                else ConstantResponse(cube, column)
                for column in values[kept].T
            ]
        self._data, self._output_shape, self._row_map = (
            (points.copy(), values.copy()),
            shape,
            row_map,
        )
        self._low, self._ranges, self._varies = low, ranges, varies
        self.n_features_in_ = points.shape[1]
        self._describe(values[kept])
        return self

    def add(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Take in one more point (d,), or several (q, d), and choose all settings again."""
        self._require_fit()
        more = as_more_samples(X, y, *(array.shape[1] for array in self._data))
        points, values = map(np.vstack, zip(self._data, more, strict=True))
        return self.fit(points, self._shaped(values))

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Floats: ...
    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Floats, Floats]: ...
    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """The model at `X` (q, d). With `return_std`, also the deviation of a new observation."""
        cube = self._to_cube(X)
        values = self._gather(lambda response: response.predict(cube))
        return (values, self._gather(lambda r: r.deviation(cube))) if return_std else values

    def gradient(self, X: ArrayLike) -> Floats:
        """The derivatives at the points `X` (q, d), of shape (q, d) or (q, ..., d)."""
        cube = self._to_cube(X)
        gradients = np.zeros((len(cube), len(self._responses), self.n_features_in_))
        for output, response in enumerate(self._responses):
            gradients[:, output, self._varies] = (
                response.gradient(cube) / self._ranges[self._varies]
            )
        return self._shaped_gradients(gradients)

    def loo_residuals(self) -> Floats:
        """Each row's value minus its prediction from the others, with the settings held fixed.

        For a large table, rows that were not held out get NaN.
        """
        self._require_fit()
        return self._gather(lambda response: response.loo_residuals[self._row_map])

    def __repr__(self) -> str:
        if not hasattr(self, "n_features_in_"):
            return super().__repr__()
        return "\n".join(
            [self._title(), *(f"  {name:<14}{text}" for name, text in self._summary())]
        )

    def _repr_html_(self) -> str | None:
        if not hasattr(self, "n_features_in_"):
            return None
        cell = '<td style="text-align:left">{}</td>'
        rows = "".join(
            f"<tr>{''.join(cell.format(escape(text)) for text in row)}</tr>"
            for row in self._summary()
        )
        return f"<b>{escape(self._title())}</b><table>{rows}</table>"

    def _to_cube(self, X: ArrayLike) -> Floats:
        return (self._queries(X) - self._low)[:, self._varies] / self._ranges[self._varies] - 0.5

    def _gather(self, of: Callable[[Any], Floats]) -> Floats:
        return self._shaped(np.column_stack([of(response) for response in self._responses]))

    def _describe(self, values: Floats) -> None:
        def each(items: list[Any]) -> Any:
            return np.array(items) if self._output_shape else items[0]

        self._scores = [
            _scores(y, r.loo_residuals) for y, r in zip(values.T, self._responses, strict=True)
        ]
        self._lengths = np.full((values.shape[1], self.n_features_in_), np.inf)
        with np.errstate(divide="ignore"):
            self._lengths[:, self._varies] = [
                self._ranges[self._varies] / r.epsilon for r in self._responses
            ]
        self.length_scales_ = each(list(self._lengths))
        self.scores_ = {name: each([s[name] for s in self._scores]) for name in self._scores[0]}
        self.kernel_ = each([response.kernel for response in self._responses])
        self.tail_ = each([response.tail for response in self._responses])
        self.transform_ = each([response.transform for response in self._responses])
        self.rows_ = each([response.rows for response in self._responses])
        self.noise_ = each([response.noise for response in self._responses])

    def _title(self) -> str:
        return f"AutoRBF of {len(self._row_map)} rows in {self.n_features_in_} variables"

    def _summary(self) -> list[tuple[str, str]]:
        rows = []
        for output, response in enumerate(self._responses):
            lengths = [
                f"x{column} {length:.3g}" if self._varies[column] else f"x{column} constant"
                for column, length in enumerate(self._lengths[output][:_SCALES_SHOWN])
            ] + ["..."] * (self.n_features_in_ > _SCALES_SHOWN)
            rows += [("output", str(output))] * (len(self._responses) > 1)
            rows += [
                ("rows used", response.rows),
                ("models", response.transform),
                ("kernel", f"{response.kernel}, with a {response.tail} tail"),
                ("length scales", ", ".join(lengths)),
                ("noise", f"{response.noise:.2g}"),
                (
                    "left out",
                    "R² {r2:.4f}, RAAE {raae:.2g}, RMAE {rmae:.2g}".format(**self._scores[output]),
                ),
            ]
        return rows


def _scores(values: Floats, residuals: Floats) -> dict[str, float]:
    return accuracy(values, residuals[~np.isnan(residuals)])
