"""The function `fit`, and the model that it returns."""

from collections.abc import Callable, Sequence
from typing import Any, Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.jit import Floats
from workbench.support.display import facts_as_html
from workbench.support.source import Source
from workbench.surrogates.common.accuracy import accuracy
from workbench.surrogates.common.columns import as_frame
from workbench.surrogates.common.estimator import Estimator, Sample, State
from workbench.surrogates.common.formula import Listing
from workbench.surrogates.common.inputs import first_occurrences
from workbench.surrogates.tuned.curves import Curve
from workbench.surrogates.tuned.hints import Hints
from workbench.surrogates.tuned.informed import InformedResponse
from workbench.surrogates.tuned.outputs import Outputs
from workbench.surrogates.tuned.replicates import stand_ins

_SCALES_SHOWN = 12
_BENT = 0.5  # a slighter bend of a scale is not worth naming
_SCORES = (
    "R² {r2:.4f} (1 is perfect); mean error (RAAE) {raae:.2g} and largest (RMAE) {rmae:.2g} "
    "standard deviations"
)


def fit(
    X: Any,
    y: Any,
    *,
    inputs: Sequence[str] | None = None,
    gradients: Any = None,
    sources: Source | Sequence[Source] | None = None,
    progress: bool | None = None,
) -> "AutoRBF":
    """Fit a model of the values `y` at the points `X` that chooses all of its settings itself.

    It copes with noise, replicates, and columns that are constant, irrelevant, skewed or in any units.
    Print it to see what it chose and how well it predicts points that are left out.

    Parameters
    ----------
    X
        An array (n, d), a DataFrame or an xarray dataset. In a table, text of few values is a category,
        and a warning tells of rows with missing values, run counters and dates, which are left out.
    y
        The values, of shape (n,) or (n, ...). With a table, also the name of a column, or several.
        Twenty or more outputs whose neighbours vary alike are fitted together, as a curve.
    inputs
        The names of the columns to use. By default all but `y` and those that are left out.
    gradients
        The derivatives of `y` by each input, of shape (n, d) or (n, ..., d), or a table with the
        inputs' names. NaN means that one is not given. Those that disagree with `y` are named in a
        warning, and are not used.
    sources
        Related results, such as a coarser mesh's: each a `Source` of (X, y), a table, a table's
        path or an earlier result. The fit learns how far to trust each.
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
        from workbench.surrogates.tuned.training_table import usable_rows

        X, y, gradients = usable_rows(table, y, inputs, gradients)
    elif inputs is not None or isinstance(y, str):
        raise ValueError("Names of columns need a table as X. Open a file with read_table(path).")
    return AutoRBF(progress=progress).fit(X, y, gradients=gradients, sources=sources)


class AutoRBF(Estimator):
    """A radial kernel over all variables, one along each, and a shrunken quadratic tail.

    Where that predicts left-out rows only roughly, it is averaged with two simpler such models.
    `fit` returns one. With several outputs each has its own settings, and the attributes have a first
    axis for them. Each point of a curve has the settings of the component that matters most there.

    Parameters
    ----------
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.

    Attributes
    ----------
    kernel_, tail_, transform_
        The names of what was chosen. `transform_` is the function of y that is modelled.
    length_scales_
        The distance over which the output changes along each column, in its units. It is far longer
        than the column's range for one that matters little, and infinite for a constant one. For
        categories it is in units of the step from one to another. The printed model shows each
        as a multiple of the column's range.
    noise_
        The standard deviation, in y's units, that is smoothed away.
    scores_
        The scores "r2", "raae" and "rmae" of the leave-one-out predictions.
    rows_
        The rows that were used. Beyond 5,000 it is a subset, or all by `CompactRBF` where that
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
    _curve: Curve | None

    def __init__(self, *, progress: bool | None = None) -> None:
        self.progress = progress

    def fit(
        self, X: ArrayLike, y: ArrayLike, *, gradients: Any = None, sources: Any = None
    ) -> Self:
        """Fit values `y` at `X`, with any `gradients` and `sources` as `workbench.fit` takes them."""
        sample = self._read(X, y)
        return self._tune(sample, Hints.read(sample, gradients, sources))

    def add(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Take in one more point `X` (d,), or several (q, d), with values `y`, and tune again."""
        points, values = self._read_more(X, y)
        return self._tune(self._sample.extended(points, values), self._hints.with_rows(len(points)))

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Floats: ...
    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Floats, Floats]: ...
    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """Return the model at `X` (q, d), and with `return_std` a new observation's deviation."""
        cube = self._to_cube(X)
        values = self._gather(lambda response: response.predict(cube))
        values = self._shaped(values + self._curve.centre if self._curve else values)
        if not return_std:
            return values
        return values, self._shaped(self._gather_deviations(lambda r: r.deviation(cube)))

    def gradient(self, X: ArrayLike) -> Floats:
        """Return the derivatives at `X` (q, d), of shape (q, d) or (q, ..., d). A category has NaN."""
        cube = self._to_cube(X)
        slopes = self._gather(lambda response: self._axes.by_column(response.gradient(cube)))
        return self._shaped_gradients(slopes.swapaxes(1, 2))

    def loo_residuals(self) -> Floats:
        """Return each row's value minus its prediction from the others, with the settings held fixed.

        For a large table, rows that were not held out get NaN.
        """
        self._require_fit()
        return self._shaped(self._residuals[self._row_map])

    def __repr__(self) -> str:
        if not hasattr(self, "n_features_in_"):
            return super().__repr__()
        lines = (f"  {name:<14}{text}" for name, text in self._summary())
        return "\n".join([self._title(), *lines])

    def _repr_html_(self) -> str | None:
        return facts_as_html(self._title(), self._summary()) if hasattr(self, "_axes") else None

    def _draws(
        self, X: ArrayLike, count: int, rng: np.random.Generator, outputs: Any = slice(None)
    ) -> Floats:
        """Return `count` plausible functions at `X` (q, d), without noise, of shape (count, q, k).

        They scatter about `predict` as the band does. Each call draws other functions. `outputs`
        picks k of them, which saves a long curve much memory.
        """
        cube = self._to_cube(X)
        draws = np.stack([response.draws(cube, count, rng) for response in self._responses], -1)
        if not (curve := self._curve):
            return draws[..., outputs]
        # What the components miss is drawn as a random mixture of what they miss in the rows.
        rows = len(self._left_over)
        rest = curve.centre + rng.normal(0, rows**-0.5, (count, 1, rows)) @ self._left_over
        return draws @ curve.shapes[:, outputs] + rest[..., outputs]

    def _tune(self, sample: Sample, hints: Hints) -> Self:
        rows = stand_ins(sample.points, sample.values)
        outputs = Outputs(sample, rows, hints, Curve.of(sample.values))
        return self._adopt(outputs, outputs.tuned(self.progress))

    def _learned(self) -> State:
        learned = {"outputs": [r.stored() for r in self._responses], "stand_ins": self._stand_ins}
        if self._format_version < 3:
            return learned
        return learned | {"curve": self._curve and self._curve._asdict(), **self._hints._asdict()}

    def _restore(self, learned: State) -> None:
        rows, curve = learned.get("stand_ins"), learned.get("curve")
        if rows is None:  # version 1 fitted each different row once
            rows = first_occurrences(np.hstack(self._sample[:2]))
        hints = Hints(learned.get("gradients"), tuple(learned.get("sources", ())))
        outputs = Outputs(self._sample, rows, hints, curve and Curve(**curve))
        self._adopt(outputs, [outputs.restored(*each) for each in enumerate(learned["outputs"])])

    def _adopt(self, outputs: Outputs, responses: list[Any]) -> Self:
        self._responses, self._axes, self._hints = responses, outputs.axes, outputs.hints
        self._stand_ins, self._row_map = outputs.rows, outputs.row_map
        curve, values = outputs.curve, outputs.values
        self._curve = curve = curve and curve._replace(shapes=curve.shapes[: len(responses)])
        self._left_over = curve.left_over(values) if curve else np.zeros((1, 1))
        self._residuals = self._gather(lambda response: response.loo_residuals) + self._left_over
        self._format_version = 3 if curve or not self._hints.is_empty else 2
        self._keep(outputs.sample)._describe(values)
        return self

    def _formula(self, code: Listing, inputs: list[str]) -> list[str]:
        u = code.vector("u", self._axes.formula(inputs))
        axes = [f"{u}[{axis}]" for axis in range(self._axes.columns.size)]
        if curve := self._curve:
            code.curve = code.table("MEAN_CURVE", curve.centre), code.table("SHAPES", curve.shapes)
        return [response.formula(code, axes) for response in self._responses]

    def _to_cube(self, X: ArrayLike) -> Floats:
        points = self._queries(X)
        return self._axes.to_cube(points)

    def _gather(self, of: Callable[[Any], Floats]) -> Floats:
        """Return what `of` gives for each response, with a last axis for the outputs."""
        parts = np.stack([of(response) for response in self._responses], axis=-1)
        return parts @ self._curve.shapes if self._curve else parts

    def _gather_deviations(self, of: Callable[[Any], Floats]) -> Floats:
        parts = np.stack([of(response) for response in self._responses], axis=-1)
        if not self._curve:
            return parts
        return np.sqrt(parts**2 @ self._curve.shapes**2 + np.mean(self._left_over**2, axis=0))

    def _describe(self, values: Floats) -> None:
        def each(items: list[Any]) -> Any:
            return np.array(items) if self._sample.shape else items[0]

        responses = self._responses
        if curve := self._curve:
            shares = np.abs(curve.shapes.T) * curve.scores(values - curve.centre).std(axis=0)
            responses = [responses[i] for i in shares.argmax(axis=1)]
        self._scores = [_scores(*pair) for pair in zip(values.T, self._residuals.T, strict=True)]
        self.length_scales_ = each([self._axes.lengths(r.epsilon) for r in responses])
        self.scores_ = {name: each([s[name] for s in self._scores]) for name in self._scores[0]}
        self.kernel_ = each([response.kernel for response in responses])
        self.tail_ = each([response.tail for response in responses])
        self.transform_ = each([response.transform for response in responses])
        self.rows_ = each([response.rows for response in responses])
        self.noise_ = each(self._gather_deviations(lambda response: response.noise).tolist())

    def _title(self) -> str:
        return f"AutoRBF of {len(self._row_map)} rows in {self.n_features_in_} variables"

    def _summary(self) -> list[tuple[str, str]]:
        outputs, rows = self._sample.columns.outputs, []
        if curve := self._curve:
            values, count = self._sample.values[np.unique(self._stand_ins)], len(curve.shapes)
            pooled = (np.ravel(y / curve.units) for y in (values - curve.centre, self._residuals))
            ends = f" from {outputs[0]} to {outputs[-1]}" if outputs else ""
            return [
                ("curve", f"{curve.centre.size} points{ends}"),
                ("components", f"{count}; the settings below are the first one's"),
                *self._facts(self._responses[0]),
                ("left out", _SCORES.format(**_scores(*pooled))),
            ]
        for output, response in enumerate(self._responses):
            if outputs or len(self._responses) > 1:
                rows.append(("output", outputs[output] if outputs else str(output)))
            rows += [
                *self._facts(response),
                ("noise", f"{response.noise:.2g}"),
                ("left out", _SCORES.format(**self._scores[output])),
            ]
        return rows

    def _facts(self, response: Any) -> list[tuple[str, str]]:
        names = self._sample.inputs
        multiples = self._axes.lengths(response.epsilon) / self._axes.ranges
        lengths = [
            f"{name} {length:.3g}" if column in self._axes.columns else f"{name} constant"
            for column, (name, length) in enumerate(zip(names, multiples, strict=True))
        ]
        lengths[_SCALES_SHOWN:] = ["..."] * (len(names) > _SCALES_SHOWN)
        models, kernel = response.transform, f"{response.kernel}, with a {response.tail} tail"
        if hasattr(response, "weights"):
            logged = [names[c] for c in self._axes.columns[abs(response.scales.bends()) > _BENT]]
            models += f", on logarithmic scales of {', '.join(logged)}" * bool(logged)
            share = 1 - response.weights[0]
            kernel += f"; two simpler models have {share:.0%} of the weight" * bool(share)
        copies = len(self._row_map) - self._row_map.max() - 1
        facts = [
            ("rows used", response.rows + f"; exact copies ({copies}) count once" * bool(copies)),
            ("models", models),
            ("kernel", kernel),
            ("length scales", ", ".join(lengths) + " (in multiples of each range)"),
        ]
        if isinstance(response, InformedResponse):
            hints, used = self._hints, np.isfinite(response.slopes).sum()
            facts += [("gradients", f"{used:,} derivatives used")] * (hints.gradients is not None)
            for (name, points, _), factor in zip(hints.sources, response.factors, strict=True):
                about = f"{name}, of {len(points):,} rows, with a factor of {factor:.3g}"
                facts.append(("source", about))
        return facts


def _scores(values: Floats, residuals: Floats) -> dict[str, float]:
    return accuracy(values, residuals[~np.isnan(residuals)])
