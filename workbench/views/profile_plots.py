"""A comparison's data and performance profiles."""

from typing import Any

import holoviews as hv
import xarray as xr

from workbench.compare.profiles import data_profile, performance_profile
from workbench.support.arguments import require_between, require_choice
from workbench.views.convergence import as_typed
from workbench.views.elements import line
from workbench.views.theme import LEGEND, dash, frame

_TOLERANCES = (1e-1, 1e-3, 1e-5)
_KINDS = {
    "data": (data_profile, "evaluations ÷ (d + 1)"),
    "performance": (performance_profile, "evaluations ÷ those of the quickest method"),
}


def profile_plots(
    data: xr.Dataset, kind: str | None = None, tolerance: float | None = None
) -> dict[str, hv.Overlay]:
    """By title. None stands for both kinds, and for three tolerances."""
    kinds = list(_KINDS) if kind is None else [require_choice("kind", kind, _KINDS)]
    levels = _TOLERANCES if tolerance is None else [require_between("tolerance", tolerance, 0, 1)]
    plots, styles = {}, as_typed(data)
    for name in kinds:
        profile, across = _KINDS[name]
        # A selector keeps the first plot's axes, so together they share a label and a scale.
        axes = across if len(kinds) == 1 else "cost, as in the title", "share of runs solved"
        for level in levels:
            shares = profile(data, level)
            costs = shares.cost.values
            curves = [
                line(costs, shares.sel(optimizer=label).values, axes, style, line_dash=dash(index))
                for index, (label, style) in enumerate(styles.items())
            ]
            scale: dict[str, Any] = {"logx": kinds == ["performance"], "ylim": (0, 1.02)}
            title = f"{name.capitalize()} profile, to {level:g}: by {across}"
            plots[title] = hv.Overlay(curves).opts(**frame(400, **scale, **LEGEND))
    return plots
