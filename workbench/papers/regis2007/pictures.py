"""The pictures that need no results: the two methods step by step, and the aquifer's plume."""

import holoviews as hv
import numpy as np

from workbench import problems
from workbench.core.jit import Floats
from workbench.optimizers.designs import design_size
from workbench.optimizers.domain.domain import Domain
from workbench.optimizers.protocol import Setting
from workbench.optimizers.regis2007.global_msrbf import GlobalMSRBF
from workbench.optimizers.regis2007.local_msrbf import LocalMSRBF
from workbench.optimizers.sequential import SequentialSearch
from workbench.optimizers.surfaces import SplineSurface, cap_at_median
from workbench.problems import groundwater
from workbench.views.elements import UNIT_AXES, selector, unit_square_chart
from workbench.views.theme import INK, SURFACE_COLOURS, frame, look, side_by_side
from workbench.views.tooltips import hovering, map_rows

_STEPS, _CANDIDATES_SHOWN = 8, 250
_GRID = np.linspace(0, 1, 41)


def steps() -> hv.Layout:
    """Draw each step's surface, candidates and chosen point, for both methods from one design."""
    step = hv.Dimension("step", default=1)
    methods = {"global_msrbf": GlobalMSRBF, "local_msrbf": LocalMSRBF}
    panels = (hv.HoloMap(_frames(name, kind), [step]) for name, kind in methods.items())
    return side_by_side(*panels)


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
            frames[step] = unit_square_chart(_layers(search, drawn[-1], point), title)
        search.tell(point, problem.fun(low + point * (high - low)))
    return frames


def _layers(search: SequentialSearch, candidates: Floats, chosen: Floats) -> list[hv.Element]:
    surface = SplineSurface("thin_plate_spline")
    surface.fit(points := search.points, cap_at_median(search.values))
    plane = np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2)
    heights = surface.values_and_distances(plane)[0].reshape(_GRID.size, -1).astype(np.float32)
    shown = candidates[:_CANDIDATES_SHOWN].astype(np.float32)
    return [
        hv.Image((_GRID, _GRID, heights), UNIT_AXES, "surface", rtol=1).opts(
            cmap="Blues", clim=(-5, 40), colorbar=True, clabel="surface"
        ),
        hv.Points(shown, UNIT_AXES, label="candidates").opts(color="#E69F00", size=3),
        hv.Points(points, UNIT_AXES, label="evaluated").opts(color=INK, size=8, line_color="white"),
        hv.Points(chosen[None], UNIT_AXES, label="chosen").opts(
            color="#D55E00", marker="star", size=22, line_color="white"
        ),
    ]


def plumes(plan: Floats) -> hv.HoloMap:
    """At the start, and at the end without pumping and with the pumping `plan`."""
    idle = np.zeros_like(plan)
    fields = {
        "Day 0": groundwater.initial_plume(),
        f"Day 360, no pumping: cost {groundwater.cost(idle):.4g}": groundwater.final_plume(idle),
        f"Day 360, optimized: cost {groundwater.cost(plan):.4g}": groundwater.final_plume(plan),
    }
    return selector("Plume", {title: _plume(field) for title, field in fields.items()})


def _plume(field: Floats) -> hv.Overlay:
    x, y = groundwater.CELL * (np.indices(field.shape) + 0.5)
    axes = [
        hv.Dimension("x", label="along the flow", unit="m"),
        hv.Dimension("y", label="across", unit="m"),
    ]
    image = hv.Image((x[:, 0], y[0], field.T), axes, "contaminant").opts(
        cmap=SURFACE_COLOURS,
        clim=(0, 5),
        colorbar=True,
        clabel="mg/L",
        **hovering(map_rows("along, m", "across, m", "mg/L")),
    )
    wells, monitors = tuple(np.transpose(groundwater.WELLS)), groundwater.MONITORS
    injecting = hv.Points((x[wells], y[wells]), axes, label="injection well")
    watching = hv.Points((x[monitors].ravel(), y[monitors].ravel()), axes, label="monitoring well")
    return (
        image
        * watching.opts(color=INK, marker="plus", size=6)
        * injecting.opts(color="#D55E00", marker="triangle", size=13, line_color="white")
    ).opts(**frame(340, show_grid=False, legend_position="top_right"))
