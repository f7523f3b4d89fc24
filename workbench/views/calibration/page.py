"""A calibration's part of a report, and of the dashboard."""

from typing import Any

import holoviews as hv
import panel as pn
from bokeh.layouts import row

from workbench.calibration.fit import CalibrationFit, has_fit
from workbench.study.result import BaseResult
from workbench.views.bokeh_parts import WIDE
from workbench.views.calibration.plots import MOST_SERIES, parameter_plot, series_plots
from workbench.views.pages.bokeh_page import section
from workbench.views.result_summary import summary_html

_FIT = (
    "A residual is the model's value less the measured one. Residuals should scatter evenly about "
    "zero: a trend or a wave among them is something that the model cannot follow."
)
_BAND = (
    " The light band is for prediction, and should hold 95% of the measurements. The dark one is the"
    " 95% confidence band of the curve itself, so single measurements scatter beyond it."
)
_PARAMETERS = (
    "The figure after ± is one standard error. A bar is about two of those to either side, and "
    "often shorter than its dot."
)


def calibration_parts(result: BaseResult) -> list[Any]:
    """Return `Markup` and Bokeh figures for `figure_page`, or none for a run that is no calibration."""
    if "residuals" not in result.history or not has_fit(result.history):
        return []
    fit = CalibrationFit(result.history)
    count = len(fit.misfit.series)
    text = _FIT + _BAND * (fit.misfit.measured is not None)
    text += f" These are the first {MOST_SERIES} of {count} quantities." * (count > MOST_SERIES)
    return [
        section("Fit", text),
        *(row(*map(hv.render, plots), **WIDE) for plots in series_plots(fit)),
        section("Parameters", _PARAMETERS),
        hv.render(parameter_plot(fit, result)),
    ]


def calibration_panes(result: BaseResult) -> list[Any]:
    """Return a calibration's summary and figures as Panel's panes."""
    parts = calibration_parts(result)
    return [
        pn.pane.HTML(str(part), disable_math=True, **WIDE)
        if isinstance(part, str)
        else pn.pane.Bokeh(part, **WIDE)
        for part in parts and [summary_html(result), *parts]
    ]
