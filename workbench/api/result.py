"""What an optimization returns."""

from typing import Any

import pandas as pd

from workbench.calibration.fit import CalibrationFit, has_fit
from workbench.calibration.summary import add_fit, band_table
from workbench.study.record.ledger import Ledger
from workbench.study.result import BaseResult, summarize
from workbench.views.result_summary import summary_html


class Result(BaseResult):
    """What `minimize`, `least_squares` and `Optimizer.result` return: a SciPy `OptimizeResult`.

    With several objectives, `x`, `fun`, `g`, `fun_std` and `outputs` have an entry for each point of
    the front. `least_squares` lists what a calibration adds.

    Attributes
    ----------
    x, fun
        The best feasible point, and its value.
    success, message
        Whether any point was feasible, and how the run ended.
    nfev, njev, method
        How many evaluations and gradients it took, and the method's name.
    spent
        The total cost in evaluations, which with sources is more than `nfev`.
    history
        An xarray dataset of every evaluation.
    g
        With expensive constraints, their values at `x`.
    fun_std
        With `noisy`, the standard error of `fun`.
    outputs
        With named outputs, the dict of them at `x`.
    hypervolume
        With several objectives, the volume that the feasible values dominate.
    minima
        After multistart, a dataset of the distinct local minima.
    """

    def band(self, kind: str = "prediction") -> pd.DataFrame:
        """Return a calibration's `fit` at each measurement, with the `low` and `high` of a 95% band.

        The `kind` "prediction" holds a new measurement, and "confidence" the true curve.
        """
        if "cost" not in self or not has_fit(self.history):
            raise ValueError("Only a calibration with a successful evaluation has a band.")
        return band_table(CalibrationFit(self.history), kind, vars(self).get("_index"))

    def plot(self) -> Any:
        """Draw each value and the best so far, or the front, or a calibration's fit, with HoloViews.

        Below it, each source is drawn against the truth.
        """
        # HoloViews takes seconds to import, and most runs draw nothing.
        import holoviews as hv

        from workbench.views.calibration.plots import calibration_plot
        from workbench.views.front.plots import front_plot
        from workbench.views.history_plots import convergence
        from workbench.views.source_plots import source_plots
        from workbench.views.theme import ensure_theme

        ensure_theme()
        if "cost" in self and self.fun.size:
            return calibration_plot(self)
        plot = front_plot(self) if "objective" in self.history.dims else convergence(self.history)
        if not (sources := source_plots(self.history)):
            return plot
        layout = hv.Layout([plot, *sources]).cols(1)
        return layout.opts(shared_axes=False, sizing_mode="stretch_width")

    def _repr_html_(self) -> str:
        return summary_html(self)


def completed(answer: BaseResult) -> Result:
    """Return the user's result, which in a calibration has the fit and its errors."""
    add_fit(result := Result(answer))
    return result


def result_of(ledger: Ledger, ending: str | None = None) -> Result:
    result = completed(summarize(ledger, ending))
    if ledger.goal.misfit is not None:  # a history has labels only if they are numbers or dates
        result.__dict__["_index"] = ledger.goal.misfit.index
    return result
