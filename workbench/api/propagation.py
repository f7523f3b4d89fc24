"""`propagate`, and the distribution that it returns."""

import warnings
from typing import Any, NamedTuple

import numpy as np

from workbench.analysis.random_model import RandomModel
from workbench.analysis.weighted_sample import Statistic, WeightedSample
from workbench.core.jit import Floats
from workbench.study.space.inputs import TAIL
from workbench.support.arguments import require_between
from workbench.support.progress import progress_bar

_BINS = 40


class Estimate(NamedTuple):
    """A `value`, and the ends `low` and `high` of its 95% interval: arrays for several outputs."""

    value: Any
    low: Any
    high: Any

    def __repr__(self) -> str:
        with np.printoptions(precision=5, threshold=8):
            value, low, high = (str(each) if np.ndim(each) else f"{each:.6g}" for each in self)
        return f"{value} (95% interval {low} to {high})"


class Propagation:
    """The distribution of a model's output. Each statistic has `value`, `low` and `high`."""

    def __init__(self, model: RandomModel) -> None:
        self._model, self._sample = model, WeightedSample(model)

    def mean(self) -> Estimate:
        """Estimate the output's mean."""
        return self._shaped(self._estimate(lambda y, weights: np.average(y, weights=weights)))

    def std(self) -> Estimate:
        """Estimate the output's standard deviation."""
        found = self._estimate(lambda y, weights: np.sqrt(np.cov(y, aweights=weights)))
        return self._shaped(found.clip(min=0))

    def quantile(self, q: float) -> Estimate:
        """Estimate the value below which the output stays with probability `q`."""
        side = 1 if require_between("q", q, TAIL, 1 - TAIL) > 0.5 else -1

        def level(y: Floats, weights: Floats) -> float:
            return np.quantile(y, q, weights=weights, method="inverted_cdf")

        return self._shaped(
            self._estimate(level, lambda y, weights: side * (y - level(y, weights)))
        )

    def probability(self, *, above: float | None = None, below: float | None = None) -> Estimate:
        """Estimate the probability that the output is `above` a value, `below` one, or between two."""
        low = -np.inf if above is None else require_between("above", above, -np.inf, np.inf)
        high = np.inf if below is None else require_between("below", below, -np.inf, np.inf)
        if above is below is None or low >= high:
            raise ValueError("Give above, below, or both with above as the smaller.")

        def share(y: Floats, weights: Floats) -> float:
            return np.average((low < y) & (y < high), weights=weights)

        def depth(y: Floats, weights: Floats) -> Floats:  # within the rarer of the two outcomes
            return np.minimum(y - low, high - y) * (1 if share(y, weights) < 0.5 else -1)

        value, least, most = self._estimate(share, depth)
        if np.isin(value, (0, 1)).all():
            warnings.warn(
                f"The model {'always' if value.any() else 'never'} meets this threshold "
                f"in the sample, where it runs from about {self._sample.values.min():.4g} to "
                f"{self._sample.values.max():.4g}. Chances below {TAIL:g} are not resolved.",
                stacklevel=2,
            )
        return self._shaped([value, least.clip(0, 1 - TAIL), most.clip(TAIL, 1)])

    def plot(self) -> Any:
        """Return a HoloViews plot of the output's histogram, with a 95% band."""
        from workbench.views.analysis_plots import for_each_output, histogram_plot

        def draw(output: int) -> Any:
            ends = np.quantile(self._sample.values[output], [0.0005, 0.9995])
            edges = np.histogram_bin_edges([], _BINS, (ends[0], ends[1]))
            shares = self._sample.estimate(output, lambda y, _: np.histogram(y, edges)[0] / y.size)
            return histogram_plot(edges, shares, self._model.outputs[output], self._model.caveat)

        return for_each_output(self._model.outputs, draw)

    def __repr__(self) -> str:
        title = f"The spread of the model's output, with {self._model.caveat}"
        return f"{title}\n  mean  {self.mean()}\n  std   {self.std()}"

    def _estimate(self, of: Statistic, depth: Statistic | None = None) -> Floats:
        """Return the value, the low and the high end of a statistic for each output, as (3, k)."""
        found = []
        with progress_bar(len(self._model.outputs), "propagate", "outputs", None) as bar:
            for output in range(len(self._model.outputs)):
                sample = self._sample.toward(output, depth) if depth else self._sample
                found.append(sample.estimate(output, of))
                bar.update()
        return np.transpose(found)

    def _shaped(self, parts: Any) -> Estimate:
        parts = np.reshape(parts, (3, *self._model.shape))
        return Estimate(*(parts if self._model.shape else parts.tolist()))


def propagate(model: Any, inputs: Any = None, *, output: int | str | None = None) -> Propagation:
    """Carry the inputs' scatter through a model, for its output's mean, quantiles and probabilities.

    For a model from `fit` the intervals include its own error. For others they are of sampling alone.

    Parameters
    ----------
    model
        A fitted model.
    inputs
        How its inputs vary, independently of each other, as for `design`. By default they are
        uniform over the ranges of the model's data.
    output
        The name or place of one output. By default each statistic has an entry for every output.

    Examples
    --------
    >>> import workbench as wb
    >>> from scipy.stats import norm
    >>> X = wb.design([(-5, 5), (-5, 5)], 20, seed=0)
    >>> spread = wb.propagate(wb.fit(X, X @ [3, 4]), [norm(), norm()])
    >>> round(spread.std().value, 2), round(spread.probability(above=15).value, 5)
    (5.0, 0.00135)
    """
    random = RandomModel(model, inputs, output)
    random.warn()
    return Propagation(random)
