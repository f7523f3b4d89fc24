"""Plots of each source's values against those of the true function."""

import holoviews as hv
import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from workbench.core.jit import Floats
from workbench.optimizers.auto.models.global_model import GlobalModel
from workbench.optimizers.auto.models.process import Output
from workbench.optimizers.auto.models.transforms import of_objective, without_wells
from workbench.study.problem.judge import PLAIN
from workbench.study.record.history import goal_of, space_of, without_sources
from workbench.study.space.cube import Cube
from workbench.views.elements import as_title, chart, dots
from workbench.views.theme import BELOW, Look, plain

_RUN, _MODELLED = Look("run at the same point", "#0072B2"), Look("from its model", "#E69F00")
_MOST_ROWS = 200  # of a source, nearest to the true points, from which it is modelled


def source_plots(history: xr.Dataset) -> list[hv.Overlay]:
    """Return, for each source and objective, the source's values against the true ones."""
    if "source" not in history and "table_source" not in history:
        return []
    goal, own, cube = goal_of(history), without_sources(history), Cube(space_of(history))
    own = own.isel(evaluation=own.status.values == "ok")
    points, plots = cube.points_of(own.x.values), []
    for prefix in (prefix for prefix in ("", "table_") if prefix + "source" in history):
        names, x, fun = (history[prefix + part].values for part in ("source", "x", "fun"))
        fun = fun.reshape(len(x), -1)
        for source in dict.fromkeys(names[names != PLAIN]):
            if (rows := (names == source) & ~np.isnan(fun[:, 0])).sum() < 3 or not len(points):
                continue
            for place, (name, sign) in enumerate(goal.signs.items()):
                theirs, is_run = _values_at(points, cube.points_of(x[rows]), fun[rows, place], cube)
                true = own.fun.values.reshape(len(points), -1)[:, place]
                axes = plain(f"{name or 'value'} of {source}"), plain(f"true {name or 'value'}")
                layers = [
                    dots(sign * theirs[some], sign * true[some], axes, look, size=6)
                    for look, some in ((_RUN, is_run), (_MODELLED, ~is_run))
                    if some.any()
                ]
                title = as_title(source)
                if np.ptp(theirs) and np.ptp(true):
                    title += f": correlation {np.corrcoef(theirs, true)[0, 1]:.2f}"
                plots.append(chart(layers, 320, BELOW, title=title, padding=0.06))
    return plots


def _values_at(
    points: Floats, own: Floats, values: Floats, cube: Cube
) -> tuple[Floats, NDArray[np.bool_]]:
    """Return a source's values at the `points`, and whether each is one of its `own`."""
    distances = cdist(points, own, "chebyshev")
    kept = distances.min(axis=0).argsort(kind="stable")[:_MOST_ROWS]
    output = Output(own[kept], values[kept], without_wells(of_objective(values[kept])))
    modelled = GlobalModel(output, cube.domain).tuned().measurements(points)[0]
    is_own = distances.min(axis=1) < 1e-12
    return np.where(is_own, values[distances.argmin(axis=1)], modelled), is_own
