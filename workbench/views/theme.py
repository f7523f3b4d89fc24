"""The look that all reports share."""

import itertools
import math
import re
from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import holoviews as hv
from bokeh import models
from holoviews.core.data import disable_pipeline
from holoviews.core.options import Compositor
from holoviews.plotting.bokeh import OverlayPlot

from workbench.views.notebook import load_bokeh


class Look(NamedTuple):
    label: str
    colour: str


# A method keeps its colour in every plot of every report. Those that often share a plot have
# Okabe and Ito's, which colour-blind readers can tell apart.
PEERS = {
    "bads": Look("PyBADS", "#0072B2"),
    "bobyqa": Look("BOBYQA", "#009E73"),
    "cobyqa": Look("COBYQA", "#000000"),
    "dycors": Look("pySOT DYCORS", "#E69F00"),
    "lq_cma": Look("lq-CMA-ES", "#56B4E9"),
    "slsqp": Look("SLSQP", "#CC79A7"),
    "slsqp_unscaled": Look("SLSQP, unscaled", "#7B3F9E"),
    "tpe": Look("Optuna TPE", "#8C6D31"),
    "random": Look("Random search", "#8F8F8F"),
}
METHODS = PEERS | {
    "gp": Look("Optuna GP", "#009E73"),
    "nsga2": Look("NSGA-II", "#0072B2"),
    "cma_in_batches": Look("CMA-ES", "#56B4E9"),
    "slsqp_in_batches": Look("SLSQP", "#CC79A7"),
    "lbfgsb": Look("L-BFGS-B", "#0072B2"),
    "slsqp_with_gradient": Look("SLSQP", "#CC79A7"),
    "cheap_first": Look("COBYQA after the cheap model", "#D55E00"),
    "dfols": Look("DFO-LS", "#0072B2"),
    "least_squares": Look("SciPy least_squares", "#E69F00"),
    "bayesian": Look("Bayesian", "#CC79A7"),
    "local_msrbf": Look("Local MSRBF", "#D55E00"),
    "global_msrbf": Look("Global MSRBF", "#0072B2"),
    "greedy_rbf": Look("Greedy-RBF", "#E69F00"),
    "gutmann": Look("Gutmann", "#009E73"),
    "mlsl_sqp": Look("SQP", "#CC79A7"),
    "mlsl_implicit_filtering": Look("Implicit filtering", "#56B4E9"),
    "mlsl_uobyqa": Look("UOBYQA", "#000000"),
    "mlsl_trust_region": Look("COBYQA", "#5B3FD0"),
    "mlsl_pattern_search": Look("Pattern search", "#8C6D31"),
    "annealing": Look("Annealing", "#8F8F8F"),
    "wirbf": Look("WIRBF-AUTO", "#4B1D91"),
    "wirbf:cubic": Look("WIRBF-CU", "#9A6FD8"),
    "wirbf:thin_plate_spline": Look("WIRBF-TPS", "#D6449B"),
    "h1": Look("H1", "#52606D"),
    "h2": Look("H2", "#2E8B57"),
    "h3": Look("H3", "#C81E4B"),
    "h3:population": Look("H3, shrinking", "#F29E6D"),
    "csrbf": Look("CS-RBF", "#007A78"),
    "csrbf:log": Look("CS-RBF (log)", "#6BC4B8"),
    "multistart": Look("Uniform starts", "#3E4C59"),
    "rbf_multistart": Look("Network starts", "#B5179E"),
    "auto": Look("auto", "#D7191C"),
    "ego": Look("EGO", "#00A8E8"),
    "mads": Look("MADS", "#7A7A00"),
}
KERNELS = {
    "multiquadric": Look("multiquadric", "#0072B2"),
    "thin_plate_spline": Look("thin plate", METHODS["wirbf:thin_plate_spline"].colour),
    "cubic": Look("cubic", METHODS["wirbf:cubic"].colour),
    "gaussian": Look("Gaussian", "#E69F00"),
    "inverse_multiquadric": Look("inverse multiquadric", "#009E73"),
}
FAILED, INFEASIBLE = Look("failed", "#D55E00"), Look("beyond a limit", "#A7B0BA")
INK, GREY, FAINT = "#1f2933", "#9aa5b1", "#e4e7eb"
# For a quantity over a plane: light where it is low, and grey where coloured points lie on top.
SURFACE_COLOURS, BACKDROP_COLOURS = "Blues", "Greys"

_OKABE_ITO = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#000000", "#E69F00", "#56B4E9")
_DASHES = ([10, 3], [3, 3], [10, 3, 3, 3], [6, 5])
_FONT = "system-ui, sans-serif"
_THEME: dict[str, dict[str, Any]] = {
    "Toolbar": {"logo": None},
    "Plot": {"outline_line_color": None},
    "Title": {"text_font": _FONT, "text_color": INK, "text_font_size": "14px"},
    "Grid": {"grid_line_color": FAINT},
    "Axis": {
        "axis_label_text_font": _FONT,
        "axis_label_text_font_style": "normal",
        "axis_label_text_font_size": "13px",
        "axis_label_text_color": INK,
        "major_label_text_font": _FONT,
        "major_label_text_font_size": "12px",
        "axis_line_color": GREY,
        "major_tick_line_color": GREY,
        "minor_tick_line_color": None,
    },
    "Legend": {
        "label_text_font": _FONT,
        "label_text_font_size": "12px",
        "border_line_color": None,
        "spacing": 4,
        "margin": 4,
    },
    "ColorBar": {"title_text_font": _FONT, "title_text_font_style": "normal"},
}


def look(method: str) -> Look:
    """Return a method's look. A variant, such as "annealing:uniform", by default has its colour."""
    if method in METHODS:
        return METHODS[method]
    name, _, variant = method.partition(":")
    label, colour = METHODS[name]
    return Look(f"{label} ({variant})", colour)


def looks(labels: Iterable[str], yours: Collection[str] = ()) -> dict[str, Look]:
    """Return a look with a colour of its own for any label. Those that are `yours` are marked so."""
    labels = list(labels)
    found: dict[str, Look] = {}
    for label in labels:
        if label not in yours and label.partition(":")[0] in METHODS:
            usual = look(label)
            if all(usual.colour != other.colour for other in found.values()):
                found[label] = usual
    for label in labels:
        if label not in found:
            is_known = label not in yours and label.partition(":")[0] in METHODS
            name = look(label).label if is_known else marked(label, yours)
            found[label] = Look(name, _farthest_colour([each.colour for each in found.values()]))
    return {label: found[label] for label in labels}


def marked(label: str, yours: Collection[str]) -> str:
    return f"{label} (yours)" if label in yours else label


def _farthest_colour(taken: list[str]) -> str:
    """Return one of Okabe and Ito's that stands clear of those taken, or else the clearest of all."""

    def distance(colour: str) -> float:
        channels = [bytes.fromhex(each[1:]) for each in (colour, "#FFFFFF", *taken)]
        return min(math.dist(channels[0], other) for other in channels[1:])

    if clear := [colour for colour in _OKABE_ITO if distance(colour) > 90]:
        return clear[0]
    levels = range(0, 256, 51 if len(taken) < 60 else 17)
    every = (rgb for rgb in itertools.product(levels, repeat=3) if rgb[0] + 2 * rgb[1] < 480)
    return max((f"#{bytes(rgb).hex().upper()}" for rgb in every), key=distance)


def dash(index: int) -> str | list[int]:
    """Return the dashes of the line at this `index`. A line under it shows through its gaps."""
    return _DASHES[(index - 1) % len(_DASHES)] if index else "solid"


def use_theme() -> None:
    """Prepare a script or a notebook for plots. A notebook needs no web to show them."""
    load_bokeh()
    hv.renderer("bokeh").webgl = False
    hv.renderer("bokeh").widget_location = "top_left"
    hv.Store.registry["bokeh"][hv.Overlay] = _QuickOverlayPlot


ensure_theme = use_theme


class _QuickOverlayPlot(OverlayPlot):
    """An overlay's plot, without the bookkeeping that takes most of a selector's time."""

    def _apply_compositor(self, holomap: hv.HoloMap, *arguments: Any) -> hv.HoloMap:
        if all(each.mode != "display" for each in Compositor.definitions):
            return holomap  # whose every state's ranges would be computed for nothing
        return super()._apply_compositor(holomap, *arguments)

    def update_frame(self, *arguments: Any, **options: Any) -> None:
        with disable_pipeline():
            super().update_frame(*arguments, **options)


def with_options(plot: Any, **options: Any) -> Any:
    """Set a plot's options as `plot.opts` does, without copying those of each of its layers."""
    if not isinstance(plot, hv.Overlay | hv.Layout):
        with disable_pipeline():
            return plot.options(clone=False, **options)
    empty = type(plot)([], id=plot.id).opts(**options)
    plot.id = empty.id
    return plot


def plain(text: object) -> str:
    """Disarm a user's text, some of which Bokeh would take for a formula and render as HTML."""
    return re.sub(r"(?<=\$)(?=\$)|(?<=\\)(?=[(\[])", "\u200b", str(text))


def apply_theme(figure: Any) -> None:
    # A document's theme would do this too, but notebooks and Panel each put their own in its place.
    sides = [*figure.above, *figure.below, *figure.left, *figure.right, *figure.center]
    for model in (figure, figure.toolbar, figure.title, *sides):
        for kind, properties in _THEME.items():
            if isinstance(model, getattr(models, kind)):
                model.update(**properties)
    if "change:inner_width" not in figure.js_property_callbacks:
        figure.js_on_change("inner_width", models.CustomJS(code="window.fitToScreen?.(this)"))


def frame(height: int = 400, **options: Any) -> dict[str, Any]:
    """Return options for a plot as wide as the page, which leaves the mouse wheel to the page."""
    defaults = {
        "responsive": True,
        "height": height,
        "show_grid": True,
        "toolbar": "above",
        "active_tools": [],
        "shared_axes": False,
    }
    hooks = [lambda plot, element: apply_theme(plot.state), *options.get("hooks", ())]
    return defaults | options | {"hooks": hooks}


# Click an entry to mute its curve and band.
LEGEND: dict[str, Any] = {
    "legend_position": "right",
    "legend_opts": {"click_policy": "mute", "location": "top"},
}
NO_LEGEND = {"show_legend": False}


def below(columns: int) -> dict[str, Any]:
    """Return the options of a legend under the plot."""
    behaviour = {"click_policy": "mute", "spacing": 12}
    return {"legend_position": "bottom", "legend_cols": columns, "legend_opts": behaviour}


BELOW = below(4)


def side_by_side(*plots: hv.core.Dimensioned) -> hv.Layout:
    options = {"shared_axes": False, "toolbar": None, "sizing_mode": "stretch_width", "title": ""}
    return with_options(hv.Layout(plots), **options)
