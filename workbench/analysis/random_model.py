"""A fitted model whose inputs vary at random, and the intervals of what is estimated from it."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from workbench.core.jit import Floats
from workbench.study.space.inputs import Inputs
from workbench.study.space.variables import Choice
from workbench.surrogates.common.columns import Columns, find_column

BLOCKS = 8  # of a sample, whose scatter gives its sampling error
THINNING = 16  # a sample's size over that of the part at which functions are drawn
_DRAWS = 200
# Points to predict. They are halved while outputs · rows · inputs exceeds the work.
_MOST_POINTS, _LEAST_POINTS, _MOST_WORK, _LEAST_WORK = 2**18, 2**13, 8000, 1000
# An input is far outside the data if so much of it lies beyond them by this share of their range.
_STRAY, _MARGIN = 0.01, 0.25


class RandomModel:
    """A model's `output`, or all k of them, as a function of d uniform numbers.

    An input that is not given, or is None, is uniform over the model's data.
    """

    def __init__(self, model: Any, inputs: Any = None, output: int | str | None = None) -> None:
        if not hasattr(model, "_require_fit"):
            raise TypeError(f"model must be fitted, as by wb.fit; got {type(model).__name__}.")
        model._require_fit()
        self._model, (self._points, values, shape, self._columns) = model, model._sample
        count, self.names, outputs = values.shape[1], model._sample.inputs, model._sample.outputs
        if isinstance(output, str):
            output = outputs.index(find_column(output, outputs))
        if output is not None and output not in range(count):
            raise ValueError(f"output must be a name, or a number below {count}; got {output!r}.")
        self.chosen: list[int] = list(range(count)) if output is None else [output]
        self.outputs = [outputs[place] for place in self.chosen]
        self.shape = shape if len(self.chosen) > 1 else ()
        self.is_constant = np.ptp(values[:, self.chosen], axis=0) == 0
        self._entries = self._in_order(inputs)
        self._inputs = Inputs({n: self._as_numbers(c) for c, n in enumerate(self.names)})
        self.has_draws = getattr(model, "_draws", None) is not None
        self.caveat = "95% intervals" + " of sampling alone" * (not self.has_draws)
        halvings = ((count * max(self._points.size, _LEAST_WORK) - 1) // _MOST_WORK).bit_length()
        self.size = max(_MOST_POINTS >> halvings, _LEAST_POINTS)

    def predict(self, uniform: Floats) -> Floats:
        """Return the model at the numbers (n, d), of shape (k, n)."""
        values = self._model.predict(self._columns.decode(self._inputs.rows(uniform)))
        return values.reshape(len(uniform), -1).T[self.chosen]

    def draws(self, uniform: Floats) -> Floats:
        """Return draws (k, draws, n) from the posterior, or the model itself if it has none."""
        if not self.has_draws:
            return self.predict(uniform)[:, None]
        points = self._columns.decode(self._inputs.rows(uniform))
        drawn = self._model._draws(points, _DRAWS, np.random.default_rng(0), outputs=self.chosen)
        return np.moveaxis(drawn, -1, 0)

    def warn(self) -> None:
        """Warn of inputs that were left out or lie far outside the data, and of constant outputs."""
        rows = self._inputs.rows(np.linspace(np.zeros(len(self.names)), 1, 2001)[1::2])
        low, high = self._points.min(axis=0), self._points.max(axis=0)
        reach = (0.5 + _MARGIN) * (high - low) + 1e-9 * np.abs(high)
        strays = (np.abs(rows - (low + high) / 2) > reach).mean(axis=0)
        notes = [
            f"{strays[c]:.0%} of {self.names[c]} lies far outside the model's data, which run from "
            f"{low[c]:.4g} to {high[c]:.4g}. The model only guesses there."
            for c in np.flatnonzero(strays > _STRAY)
        ]
        missing = [n for n, entry in zip(self.names, self._entries, strict=True) if entry is None]
        if 0 < len(missing) < len(self.names):
            notes.append(f"inputs lacks {', '.join(missing)}: taken as uniform over the data.")
        if constant := np.array(self.outputs)[self.is_constant].tolist():
            notes.append(f"{', '.join(constant)} is constant in the data, so no input matters.")
        for note in notes:
            warnings.warn(note, stacklevel=3)

    def _in_order(self, inputs: Any) -> list[Any]:
        if inputs is None:
            return [None] * len(self.names)
        if isinstance(inputs, Mapping) and (self._columns.names or set(inputs) & set(self.names)):
            try:
                by_name = {find_column(name, self.names): entry for name, entry in inputs.items()}
            except ValueError as error:
                raise ValueError(f"inputs has one that the model does not. {error}") from None
            return [by_name.get(name) for name in self.names]
        if not hasattr(inputs, "__len__") or len(inputs) != len(self.names):
            raise ValueError(
                f"inputs must be a dict or a list of the model's {len(self.names)} inputs, "
                f"{', '.join(self.names)}; got {inputs!r}."
            )
        if isinstance(inputs, Mapping):
            self.names, inputs = list(inputs), inputs.values()
        return list(inputs)

    def _as_numbers(self, column: int) -> Any:
        """Return an input whose values are those that the model holds, such as a category's codes."""
        name, entry = self.names[column], self._entries[column]
        options, data = self._columns.categories[column], self._points[:, column]
        if entry is None:
            return Choice(range(len(options))) if options else (data.min(), data.max())
        if isinstance(entry, Choice) and options:
            table = pd.DataFrame({name: list(map(str, entry.labels))})
            return Choice(np.unique(Columns([name], [options]).encode(table)), ordered=True)
        if options:
            raise ValueError(f"{name} is a category, so it must be a Choice among {options}.")
        if isinstance(entry, Choice) and not all(isinstance(v, int | float) for v in entry.options):
            raise ValueError(f"{name} is a number in the model; got {entry}.")
        if isinstance(entry, Choice):
            return Choice(sorted(map(float, entry.options)), ordered=True)
        return entry


def interval(
    value: Floats, of_blocks: Floats, shifts: Floats, caution: float
) -> tuple[Floats, Floats]:
    """Return the ends of a 95% interval about an estimate.

    Along their first axes, `of_blocks` holds the estimate from each block of the sample, and
    `shifts` how far it moves when a function from the posterior takes the model's place. No
    simulator is quite such a function, so the shifts are widened by the factor `caution`.
    """
    sampling = stats.t.ppf(0.975, BLOCKS - 1) * of_blocks.std(axis=0) / np.sqrt(BLOCKS - 1)
    down, up = caution * np.quantile(shifts, [0.025, 0.975], axis=0)
    return value - np.hypot(sampling, down.clip(max=0)), value + np.hypot(sampling, up.clip(min=0))
