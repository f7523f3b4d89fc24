"""`fit`, and the model that it returns."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats, Indices
from workbench.support.display import facts_as_html
from workbench.support.progress import progress_bar
from workbench.surrogates.common.accuracy import accuracy
from workbench.surrogates.common.columns import as_frame
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.estimator import Estimator, Sample, State
from workbench.surrogates.common.inputs import first_occurrences, require_memory
from workbench.surrogates.tuned import large
from workbench.surrogates.tuned.averaged import AveragedResponse
from workbench.surrogates.tuned.axes import ColumnAxes
from workbench.surrogates.tuned.evidence import Evidence
from workbench.surrogates.tuned.replicates import stand_ins
from workbench.surrogates.tuned.response import ConstantResponse, Response
from workbench.surrogates.tuned.tuning import STAGES

_LEAST_ROWS = 3
_SCALES_SHOWN = 12
_BENT = 0.5  # a slighter bend of a scale is not worth naming
_SCORES = (
    "R² {r2:.4f} (1 is perfect); mean error (RAAE) {raae:.2g} and largest (RMAE) {rmae:.2g} "
    "standard deviations"
)
_RESPONSES: dict[str, Any] = {
    "averaged": AveragedResponse,
    "dense": Response,
    "large": large.LargeResponse,
    "constant": ConstantResponse,
}


def fit(
    X: Any, y: Any, *, inputs: Sequence[str] | None = None, progress: bool | None = None
) -> AutoRBF:
    """A model of the values `y` at the points `X` that chooses all of its settings itself.

    It copes with noise, replicates, and columns that are constant, irrelevant, skewed or in any units.
    Print it to see what it chose and how well it predicts points that are left out.

    Parameters
    ----------
    X
        An array (n, d), a DataFrame or an xarray dataset. In a table, text of few values is a category,
        and a warning tells of rows with missing values, run counters and dates, which are left out.
    y
        The values, of shape (n,) or (n, ...). With a table, also the name of a column, or several.
    inputs
        The names of the columns to use. By default all but `y` and those that are left out.
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> X = np.random.default_rng(0).random((40, 2))
    >>> model = wb.fit(X, np.sin(6 * X[:, 0]))
    >>> model.predict([[0.25, 0.5]]).round(3), model.scores_["r2"] > 0.999
    (array([0.997]), True)
    """
    if (table := as_frame(X)) is not None:
        from workbench.surrogates.tuned.training_table import usable_part

        X, y = usable_part(table, y, inputs)
    elif inputs is not None or isinstance(y, str):
        raise ValueError("Names of columns need a table as X. Open a file with read_table(path).")
    return AutoRBF(progress=progress).fit(X, y)


class AutoRBF(Estimator):
    """A radial kernel over all variables, one along each, and a shrunken quadratic tail.

    Where that predicts left-out rows only roughly, it is averaged with two simpler such models.
    `fit` returns one. With several outputs each has its own settings, and the attributes have a first
    axis for them.

    Parameters
    ----------
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.

    Attributes
    ----------
    kernel_, tail_, transform_
        What was chosen, in words. `transform_` is the function of y that is modelled.
    length_scales_
        For each column, in its units, the distance over which the output changes. It is far longer
        than the column's range for one that matters little, and infinite for a constant one. For
        categories it is in units of the step from one to another. The printed model shows each
        as a multiple of the column's range.
    noise_
        The standard deviation, in y's units, that is smoothed away.
    scores_
        "r2", "raae" and "rmae" of the leave-one-out predictions.
    rows_
        Which rows were used. Beyond 5,000 it is a subset, or all of them by `CompactRBF` where that
        does better. The scores, the band and `loo_residuals` then come from held-out rows.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> X = np.random.default_rng(0).random((30, 2))
    >>> scales = wb.AutoRBF().fit(X, np.sin(6 * X[:, 0])).length_scales_
    >>> bool(scales[1] > 10 * scales[0])  # the second input does not matter
    True
    """

    _takes_categories = True

    def __init__(self, *, progress: bool | None = None) -> None:
        self.progress = progress

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        return self._fit_to(self._read(X, y))

    def add(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Take in one more point `X` (d,), or several (q, d), with values `y`, and tune again."""
        more = self._read_more(X, y)
        return self._fit_to(self._sample.extended(*more))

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
        """The derivatives at `X` (q, d), of shape (q, d) or (q, ..., d). A category has NaN."""
        cube = self._to_cube(X)
        slopes = [self._axes.by_column(response.gradient(cube)) for response in self._responses]
        return self._shaped_gradients(np.stack(slopes, axis=1))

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
        return facts_as_html(self._title(), self._summary()) if hasattr(self, "_axes") else None

    def _draws(self, X: ArrayLike, count: int, rng: np.random.Generator) -> Floats:
        """Return `count` plausible functions at `X` (q, d), without noise, of shape (count, q, k).

        They scatter about `predict` as the band does. Each call draws other functions.
        """
        cube = self._to_cube(X)
        return np.stack([response.draws(cube, count, rng) for response in self._responses], axis=-1)

    def _fit_to(self, sample: Sample) -> Self:
        outputs = sample.values.shape[1]
        require_memory(min(len(sample.points), large.MOST_DENSE_ROWS), 1.1 + outputs)

        def respond(output: int, cube: Floats, values: Floats) -> Any:
            if not np.ptp(values):
                return ConstantResponse(cube, values)
            kind = AveragedResponse if len(cube) <= large.MOST_DENSE_ROWS else large.LargeResponse
            axes = ColumnAxes(sample.points, sample.columns.categories)
            return kind.tuned(Evidence(cube, values, axes.columns), bar.update)

        with progress_bar(STAGES * outputs, "fit", "stages", self.progress) as bar:
            return self._assemble(sample, stand_ins(sample.points, sample.values), respond)

    def _learned(self) -> State:
        outputs = [response.stored() for response in self._responses]
        return {"outputs": outputs, "stand_ins": self._stand_ins}

    def _restore(self, learned: State) -> None:
        def respond(output: int, cube: Floats, values: Floats) -> Any:
            stored = learned["outputs"][output]
            return _RESPONSES[stored["kind"]].restored(Evidence(cube, values), stored)

        rows = learned.get("stand_ins")
        if rows is None:  # version 1 fitted each different row once
            rows = first_occurrences(np.hstack(self._sample[:2]))
        self._assemble(self._sample, rows, respond)

    def _assemble(
        self, sample: Sample, rows: Indices, respond: Callable[[int, Floats, Floats], Any]
    ) -> Self:
        points, values = sample.points, sample.values
        kept, row_map = np.unique(rows, return_inverse=True)
        if len(kept) < _LEAST_ROWS:
            raise FitError(
                f"fit needs {_LEAST_ROWS} different rows, and got {len(kept)} (n_samples={len(kept)})."
            )
        axes = ColumnAxes(points, sample.columns.categories)
        cube = axes.to_cube(points[kept])
        self._responses = [respond(i, cube, column) for i, column in enumerate(values[kept].T)]
        self._axes, self._stand_ins, self._row_map = axes, rows, row_map
        self._keep(sample)._describe(values[kept])
        return self

    def _to_cube(self, X: ArrayLike) -> Floats:
        points = self._queries(X)
        return self._axes.to_cube(points)

    def _gather(self, of: Callable[[Any], Floats]) -> Floats:
        return self._shaped(np.column_stack([of(response) for response in self._responses]))

    def _describe(self, values: Floats) -> None:
        def each(items: list[Any]) -> Any:
            return np.array(items) if self._sample.shape else items[0]

        self._scores = [
            _scores(y, r.loo_residuals) for y, r in zip(values.T, self._responses, strict=True)
        ]
        self._lengths = [self._axes.lengths(response.epsilon) for response in self._responses]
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
        columns = self._sample.columns
        copies = len(self._row_map) - self._row_map.max() - 1
        names = columns.names or [f"x{column}" for column in range(self.n_features_in_)]
        for output, response in enumerate(self._responses):
            lengths = [
                f"{names[column]} {length:.3g}"
                if column in self._axes.columns
                else f"{names[column]} constant"
                for column, length in enumerate(
                    (self._lengths[output] / self._axes.ranges)[:_SCALES_SHOWN]
                )
            ] + ["..."] * (self.n_features_in_ > _SCALES_SHOWN)
            rows += [("output", columns.outputs[output] if columns.outputs else str(output))] * (
                len(self._responses) > 1 or bool(columns.outputs)
            )
            models, kernel = response.transform, f"{response.kernel}, with a {response.tail} tail"
            if isinstance(response, AveragedResponse):
                logged = [
                    names[c] for c in self._axes.columns[abs(response.scales.bends()) > _BENT]
                ]
                models += f", on logarithmic scales of {', '.join(logged)}" * bool(logged)
                share = 1 - response.weights[0]
                kernel += f"; two simpler models have {share:.0%} of the weight" * bool(share)
            rows += [
                (
                    "rows used",
                    response.rows + f"; exact copies ({copies}) count once" * bool(copies),
                ),
                ("models", models),
                ("kernel", kernel),
                ("length scales", ", ".join(lengths) + " (in multiples of each range)"),
                ("noise", f"{response.noise:.2g}"),
                ("left out", _SCORES.format(**self._scores[output])),
            ]
        return rows


def _scores(values: Floats, residuals: Floats) -> dict[str, float]:
    return accuracy(values, residuals[~np.isnan(residuals)])
