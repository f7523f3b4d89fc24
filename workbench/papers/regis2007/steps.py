"""The paper's idea as a picture: the surface, the candidates and the chosen point, step by step."""

import holoviews as hv
import numpy as np

from workbench import problems
from workbench.core.jit import Floats
from workbench.optimizers.designs import design_size
from workbench.optimizers.domain.domain import Domain
from workbench.optimizers.protocol import Setting
from workbench.optimizers.regis2007.global_msrbf import GlobalMSRBF
from workbench.optimizers.regis2007.local_msrbf import LocalMSRBF
from workbench.optimizers.surfaces import SplineSurface, cap_at_median
from workbench.views.theme import BELOW, INK, frame, look, side_by_side

_STEPS, _CANDIDATES_SHOWN = 12, 250
_AXES = [hv.Dimension("u", label="x0, as a share of its range"), hv.Dimension("v", label="x1")]
_GRID = np.linspace(0, 1, 41)


def steps() -> hv.Layout:
    """Both methods on the Branin function, from one design and on one colour scale."""
    step = hv.Dimension("step", default=1)
    methods = {"global_msrbf": GlobalMSRBF, "local_msrbf": LocalMSRBF}
    panels = (hv.HoloMap(_frames(name, kind), [step]) for name, kind in methods.items())
    return side_by_side(*panels).opts(title="")


def _frames(name: str, kind: type) -> dict[int, hv.Overlay]:
    drawn: list[Floats] = []

    class Watched(kind):
        def draw(self) -> Floats:
            drawn.append(super().draw())
            return drawn[-1]

    problem, frames = problems.get("branin"), {}
    low, high = problem.bounds.T
    design_rng, rng = np.random.default_rng(0).spawn(2)
    search = Watched(Setting(Domain([0, 0]), 100, design_rng, rng))
    for step in range(1 - design_size(2), _STEPS + 1):
        point = search.ask().point
        if step > 0:
            title = f"{look(name).label}, step {step}"
            frames[step] = _frame(search.points, search.values, drawn[-1], point).opts(title=title)
        search.tell(point, problem.fun(low + point * (high - low)))
    return frames


def _frame(points: Floats, values: Floats, candidates: Floats, chosen: Floats) -> hv.Overlay:
    surface = SplineSurface("thin_plate_spline")
    surface.fit(points, cap_at_median(values))
    plane = np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2)
    heights = surface.values_and_distances(plane)[0].reshape(_GRID.size, -1).astype(np.float32)
    shown = candidates[:_CANDIDATES_SHOWN].astype(np.float32)
    layers = [
        hv.Image((_GRID, _GRID, heights), _AXES, "surface", rtol=1).opts(
            cmap="Blues", clim=(-5, 40), colorbar=True, clabel="surface"
        ),
        hv.Points(shown, _AXES, label="candidates").opts(color="#E69F00", size=3),
        hv.Points(points, _AXES, label="evaluated").opts(color=INK, size=8, line_color="white"),
        hv.Points(chosen[None], _AXES, label="chosen").opts(
            color="#D55E00", marker="star", size=22, line_color="white"
        ),
    ]
    limits = {"xlim": (-0.02, 1.02), "ylim": (-0.02, 1.02)}
    return hv.Overlay(layers).opts(**frame(430, show_grid=False, **limits, **BELOW))
