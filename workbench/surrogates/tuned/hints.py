"""Read the gradients and the sources that `fit` takes beside its values."""

import os
import warnings
from typing import Any, NamedTuple, Self

import numpy as np

from workbench.core.jit import Floats
from workbench.support.source import by_name
from workbench.surrogates.common.columns import as_frame, find_column
from workbench.surrogates.common.estimator import Sample
from workbench.surrogates.common.inputs import as_samples

LEAST_ROWS = 3  # that differ, for any model


class Hints(NamedTuple):
    """The gradients and sources that go with a sample of n rows, d inputs and K outputs."""

    gradients: Floats | None = None  # (n, d, K), with NaN where one is not given
    sources: tuple[tuple[str, Floats, Floats], ...] = ()  # a name, points (m, d) and values (m, K)

    @classmethod
    def read(cls, sample: Sample, gradients: Any, sources: Any) -> Self:
        found = []
        for name, source in by_name(sources).items():
            try:
                found.append((name, *_source_data(name, source.origin, sample)))
            except ValueError as error:
                raise ValueError(f"In {name!r}: {error}") from None
        return cls(None if gradients is None else _gradients(gradients, sample), tuple(found))

    @property
    def is_empty(self) -> bool:
        return self.gradients is None and not self.sources

    def with_rows(self, count: int) -> Self:
        """Return the hints for a sample with `count` more rows, which have no gradients."""
        if self.gradients is None:
            return self
        more = [(0, count), (0, 0), (0, 0)]
        return self._replace(gradients=np.pad(self.gradients, more, constant_values=np.nan))


def _gradients(given: Any, sample: Sample) -> Floats:
    (count, dimension), names = sample.points.shape, sample.columns.names
    if names and (frame := as_frame(given)) is not None and isinstance(frame.columns[0], str):
        given = frame.rename(columns=lambda name: find_column(name, names)).reindex(columns=names)
    shape = (count, *sample.shape, dimension)
    wanted = f"gradients must be numbers of shape {shape}, one by each input for each value"
    try:
        array = np.array(given, float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{wanted}. {error}") from None
    if array.squeeze().shape != tuple(side for side in shape if side > 1):
        raise ValueError(f"{wanted}, or NaN. They have shape {array.shape}.")
    array = array.reshape(count, -1, dimension).swapaxes(1, 2)
    array[:, [bool(options) for options in sample.columns.categories]] = np.nan
    return np.where(np.isfinite(array), array, np.nan)  # as at the tip of a square root


def _source_data(name: str, origin: Any, sample: Sample) -> tuple[Floats, Floats]:
    columns = sample.columns
    if callable(origin):
        raise ValueError("fit runs no function. Run it yourself, and give Source((X, y)).")
    if isinstance(origin, str | os.PathLike):
        from workbench.files.tables import read_table

        origin = read_table(origin)
    elif hasattr(origin, "history") and hasattr(origin, "table"):
        origin = _successes(origin, sample)
    if (table := as_frame(origin)) is not None and columns.names and columns.outputs:
        origin = table, table
    if not isinstance(origin, tuple | list) or len(origin) != 2:
        raise ValueError(
            "It must be (X, y), a result, or a table if the inputs and outputs have names."
        )
    X, y = origin
    if columns.outputs and (table := as_frame(y)) is not None:
        outputs = columns._replace(names=columns.outputs, categories=[[]] * len(columns.outputs))
        y = outputs.with_numbers(table[[find_column(each, table) for each in columns.outputs]])
    points, values = np.asarray(columns.encode(X, np.nan), float), np.asarray(y, float)
    if points.ndim == 2 and values.shape[:1] == points.shape[:1] and values.size:
        values = values.reshape(len(points), -1)
        if not (whole := np.isfinite(np.hstack([points, values])).all(axis=1)).all():
            said = f"{(~whole).sum()} of the {len(whole)} rows of {name!r} have a missing value"
            warnings.warn(f"{said} or a new category, and are left out.", stacklevel=5)
        points, values = points[whole], values[whole]
    points, values = as_samples(points, values, sample.points.shape[1])
    if values.shape[1] != (wanted := sample.values.shape[1]):
        raise ValueError(f"A row has {values.shape[1]} outputs, but y has {wanted}.")
    if len(np.unique(points, axis=0)) < LEAST_ROWS:
        raise ValueError(f"A source needs {LEAST_ROWS} different rows.")
    return points, values


def _successes(result: Any, sample: Sample) -> tuple[Any, Any]:
    """Return the X and y of the evaluations of an earlier run's own function that succeeded."""
    history, table = result.history, result.table()
    rows = ((history.status == "ok") & (history.get("source", "fun") == "fun")).values
    X = table.iloc[rows, : history.sizes["variable"]]
    X = X if sample.columns.names else X.to_numpy()
    if "residuals" in history:
        return X, history.residuals.values[rows]
    if "outputs" in history and sample.columns.outputs:
        return X, table[rows]
    return X, history.fun.values[rows]
