"""The paper's idea as a picture: the sample, the network, and the starts that it chooses."""

import holoviews as hv
import numpy as np

from workbench import problems
from workbench.core.jit import Floats
from workbench.optimizers.tsoulos2022.multistart import UnscaledNetwork
from workbench.papers.tsoulos2022.runs import catalogued
from workbench.views.elements import UNIT_AXES, unit_square_chart
from workbench.views.theme import INK, look, side_by_side

_SHOWN = ("BRANIN", "RASTRIGIN", "BF1")
_SAMPLES, _UNITS, _CANDIDATES, _STARTS = 100, 10, 200, 20  # Table 1
_GRID = np.linspace(0, 1, 61)


def idea() -> hv.Layout:
    function = hv.Dimension("Function", values=list(_SHOWN))
    pairs = [_panels(name) for name in _SHOWN]
    maps = (
        hv.HoloMap(dict(zip(_SHOWN, side, strict=True)), [function], sort=False)
        for side in zip(*pairs, strict=True)
    )
    return side_by_side(*maps).opts(title="")


def _panels(name: str) -> tuple[hv.Overlay, hv.Overlay]:
    problem, rng = problems.get(catalogued(name.lower())), np.random.default_rng(0)
    low, sides = problem.bounds[:, 0], np.ptp(problem.bounds, axis=1)
    sample, candidates = rng.random((_SAMPLES, 2)), rng.random((_CANDIDATES, 2))
    network = UnscaledNetwork(_UNITS, widths="shared", bias=False)
    network.fit(sample * sides, problem.values(low + sample * sides))
    starts = candidates[network.predict(candidates * sides).argsort()[:_STARTS]]
    plane = np.stack(np.meshgrid(_GRID, _GRID), axis=-1).reshape(-1, 2) * sides
    truth = problem.values(low + plane)

    def panel(title: str, heights: Floats, *marks: hv.Points) -> hv.Overlay:
        # Both panels have the function's own percentiles for a scale.
        shares = (100 * np.searchsorted(np.sort(truth), heights) / truth.size).astype(np.float32)
        image = hv.Image(
            (_GRID, _GRID, shares.reshape(_GRID.size, -1)), UNIT_AXES, "height", rtol=1
        )
        image.opts(cmap="Blues", clim=(0, 100), colorbar=True, clabel="percentile of f", alpha=0.8)
        return unit_square_chart([image, *marks], title)

    def marks(points: Floats, label: str, colour: str, size: int, marker: str) -> hv.Points:
        style = {"color": colour, "size": size, "marker": marker, "line_color": "white"}
        return hv.Points(points, UNIT_AXES, label=label).opts(**style, line_width=0.6)

    return (
        panel("The function, and a sample of it", truth, marks(sample, "sample", INK, 7, "circle")),
        panel(
            "The network, and the starts that it chooses",
            network.predict(plane),
            marks(network.centres_ / sides, "centres", INK, 9, "square"),
            marks(candidates, "candidates", "#E69F00", 5, "circle"),
            marks(starts, "starts", look("rbf_multistart").colour, 16, "star"),
        ),
    )
