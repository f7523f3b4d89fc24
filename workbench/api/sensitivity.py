"""`sensitivity`, and the indices that it returns."""

from typing import Any

import pandas as pd
import xarray as xr

from workbench.analysis.random_model import RandomModel
from workbench.analysis.sobol import sobol_indices


class Sensitivity:
    """Sobol's indices: the shares of an output's variance that each input causes.

    Attributes
    ----------
    data
        An xarray dataset along `input`, and along `output` if there are several. `first_order` is
        an input's share alone, and `total_order` includes its interactions. `first_order_interval`
        and `total_order_interval` hold the ends of their 95% intervals.
    """

    def __init__(self, data: xr.Dataset) -> None:
        self._data, self.data = data, data.squeeze("output") if data.output.size == 1 else data

    def table(self) -> pd.DataFrame:
        """Return a row for each input, with both indices and the ends of their intervals."""
        columns = {}
        for name in ("first_order", "total_order"):
            ends = self.data[f"{name}_interval"]
            columns[name] = self.data[name].to_series()
            columns |= {f"{name}_{end}": ends.sel(bound=end).to_series() for end in ("low", "high")}
        return pd.DataFrame(columns)

    def plot(self) -> Any:
        """Return a HoloViews plot of the indices and their intervals, the largest first."""
        from workbench.views.analysis_plots import for_each_output, sensitivity_plot

        return for_each_output(self._data.output.values, lambda k: sensitivity_plot(self._data, k))

    def __repr__(self) -> str:
        table, cell = self.table(), "{:.3f} ({:.3f} to {:.3f})"
        cells = [(cell.format(*row[:3]), cell.format(*row[3:])) for row in table.to_numpy()]
        text = pd.DataFrame(cells, table.index, ["alone", "with interactions"]).to_string(
            max_rows=60
        )
        return f"Sobol indices, with {self.data.intervals}\n{text}"


def sensitivity(model: Any, inputs: Any = None, *, output: int | str | None = None) -> Sensitivity:
    """Find which inputs matter: return a model's Sobol indices, with 95% intervals.

    For a model from `fit` the intervals include its own error. For others they are of sampling alone.

    Parameters
    ----------
    model
        A fitted model.
    inputs
        How its inputs vary, independently of each other, as for `design`. By default they are
        uniform over the ranges of the model's data.
    output
        The name or place of one output. By default all are analysed.

    Examples
    --------
    >>> import workbench as wb
    >>> X = wb.design([(0, 1), (0, 1)], 20, seed=0)
    >>> wb.sensitivity(wb.fit(X, X @ [1, 2]), [(0, 1), (0, 1)]).data.first_order.values.round(2)
    array([0.2, 0.8])
    """
    random = RandomModel(model, inputs, output)
    random.warn()
    return Sensitivity(sobol_indices(random))
