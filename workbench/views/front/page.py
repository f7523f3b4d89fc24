"""The sections of an offline page that show a run with several objectives."""

from typing import Any

import holoviews as hv

from workbench.study.result import BaseResult
from workbench.views.front.designs import Designs
from workbench.views.front.picker import picker
from workbench.views.front.plots import hypervolume_plot, hypervolume_text
from workbench.views.pages.bokeh_page import section


def front_sections(result: BaseResult) -> list[Any]:
    """Parts for `figure_page`."""
    return [
        section(
            "Trade-off", "Along the front, one objective improves only at the cost of another."
        ),
        picker(Designs(result)),
        section("Hypervolume", hypervolume_text(result.history)),
        hv.render(hypervolume_plot(result.history)),
    ]
