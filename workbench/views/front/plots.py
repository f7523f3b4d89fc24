"""The front and its hypervolume, as `Result.plot` draws them."""

from typing import Any

import holoviews as hv
import numpy as np
import pandas as pd
import xarray as xr

from workbench.study.record.history import goal_of
from workbench.study.result import BaseResult
from workbench.views.elements import chart, line
from workbench.views.front.designs import FRONT, Designs
from workbench.views.theme import BELOW, INK, NO_LEGEND, Look, plain
from workbench.views.tooltips import hovering

_MOST_HOVERED = 20  # variables and outputs


def front_plot(result: BaseResult) -> hv.Layout:
    """Draw each pair of objectives, and then the hypervolume. A point's tooltip shows its design."""
    designs = Designs(result)
    axes, is_pair = designs.axes, len(designs.names) == 2
    texts = dict(list(designs.texts.items())[:_MOST_HOVERED])
    hovered = {"title": designs.titles} | {f"t{i}": t for i, t in enumerate(texts.values())}
    table = pd.DataFrame({f"f{i}": f for i, f in enumerate(designs.values.T)} | hovered)
    tooltips = [("", "@{title}"), *((plain(name), f"@{{t{i}}}") for i, name in enumerate(texts))]
    # Plots of one table share their selection.
    tables = {look: table.iloc[rows] for look, rows in designs.kinds.items()} or {FRONT: table}
    plots = []
    for pair in designs.pairs:
        dimensions = [hv.Dimension(f"f{i}", label=axes[i].label) for i in pair]
        rest = [name for name in table if name not in (f"f{i}" for i in pair)]
        layers: list[Any] = [
            hv.Points(rows, dimensions, rest, label=look.label).opts(
                color=look.colour,
                size=8 if look is FRONT else 5,
                muted_alpha=0.1,
                **hovering(tooltips),
                tools=[] if is_pair else ["box_select", "tap"],
            )
            for look, rows in tables.items()
        ]
        if is_pair:
            edge = hv.Path([designs.staircase()], dimensions)
            layers.insert(0, edge.opts(color=FRONT.colour, line_width=1, alpha=0.5))
        across, up = (axes[i] for i in pair)
        scales = {"xlim": across.limits, "logx": across.is_log}
        scales |= {"ylim": up.limits, "logy": up.is_log}
        plots.append(chart(layers, 400 if is_pair else 340, BELOW, **scales))
    plots.append(hypervolume_plot(result.history, 400 if is_pair else 340))
    layout = hv.Layout(plots).cols(2)
    return layout.opts(shared_axes=False, shared_datasource=True, sizing_mode="stretch_width")


def hypervolume_plot(history: xr.Dataset, height: int = 280) -> hv.Overlay:
    axes, volumes = ("evaluation", "hypervolume"), history.hypervolume.values
    count = history.evaluation.values
    curve = line(count, volumes, axes, Look("so far", INK), interpolation="steps-post")
    top = 1.05 * volumes[np.isfinite(volumes)].max(initial=0.0) or 1.0
    return chart([curve], height, NO_LEGEND, title="", ylim=(0, top))


def hypervolume_text(history: xr.Dataset) -> str:
    """Say what the hypervolume is, with this run's reference point."""
    signs = goal_of(history).signs
    if np.isnan(history.reference.values).any():
        return "No evaluation was within the limits, so there is no front and no hypervolume."
    ends = zip(signs.items(), history.reference.values, strict=True)
    corner = ", ".join(f"{name} = {sign * value:.4g}" for (name, sign), value in ends)
    return (
        f"The hypervolume is the size of the region between the front and the point {corner}. "
        "It grows as the front advances or fills in. Once it is flat, more evaluations gain little."
    )
