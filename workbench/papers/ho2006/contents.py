"""The report's answer, and its figures by name."""

from functools import partial

import xarray as xr

from workbench.papers.ho2006 import figures
from workbench.papers.ho2006.verdicts import ANNEALINGS, GOAL
from workbench.papers.paper import Figure


def answer(results: xr.Dataset) -> list[str]:
    ends = results.variant_best.sel(variant=list(ANNEALINGS)).min("evaluation")
    wide, made = int((ends <= GOAL).any("simplex").sum()), int(ends.isel(simplex=0).count())
    gain = float(results.ma.sel(axes="unscaled")[0] / results.ma.sel(axes="scaled")[0])
    opening = ("No", "In part", "Yes")[int(gain > 10) + int(2 * wide > made)]
    surface = "far more accurate" if gain > 10 else "little more accurate"
    link = "but" if opening == "In part" else "and"
    fits = results.sel(variant=list(ANNEALINGS))
    lowest = fits.cut_true.isel(cut=-1)
    gains = int((lowest < fits.best_sample).sum())
    return [
        f"{opening}: a scale for each axis makes the surface {surface}, {link} the optimizer "
        f"{'usually' if 2 * wide > made else 'seldom'} finds a magnet nearly as good as the paper's.",
        f"It comes within a factor of ten in {wide} of {made} runs.",
        f"On the magnet, the surface's lowest point beats the best sample in {gains} of "
        f"{int(lowest.count())} fits."
        if gains
        else "The surface is no help there: its lowest point never beats the best sample.",
    ]


FIGURES = {
    "stages": Figure("The magnet's objective after each step", figures.stages, since=2),
    "kernel": Figure("The kernel and its support", lambda _: figures.kernel_and_support()),
    "Table 1": Figure("Wendland's kernels", lambda _: figures.wendland_table()),
    "Table 2": Figure("Errors with and without a scale for each axis", figures.table_2),
    "1-2": Figure("Where those errors lie, on one scale", figures.error_maps),
    "1": Figure("The error with scales", partial(figures.error_maps, only=1)),
    "2": Figure("The error without scales", partial(figures.error_maps, only=2)),
    "derivatives": Figure("Errors with derivatives on the boundary", figures.derivative_table),
    "derivative maps": Figure("Where those errors lie", figures.derivative_maps),
    "conditioning": Figure("Condition numbers", figures.conditioning, since=2),
    "locality": Figure("How far a new sample is felt", figures.locality, since=2),
    "models": Figure("The models' error and time against the points", figures.scaling),
    "models on the magnet": Figure(
        "The models on the magnet's samples", figures.sample_fits, since=2
    ),
    "3": Figure("The magnet and its field", figures.sections),
    "Table 3-4": Figure("The printed designs and ours, recomputed", figures.designs_table),
    "Table 3": Figure("The designs, as in Table 3-4", figures.designs_table),
    "Table 4": Figure("Their results, as in Table 3-4", figures.designs_table),
    "4": Figure("The stray field along lines A and B", figures.stray_field),
    "readings": Figure("The three steps under each reading", figures.stages_table),
    "convergence": Figure("Best objective against evaluations", figures.convergence),
    "values": Figure("The best values at the end", figures.final_values, since=2),
    "yours": Figure("Best value against evaluations on your problems", figures.own_problems),
    "cut": Figure("The surface beside the true objective", figures.cuts, since=2),
    "probes": Figure("Step 2 with each suspect removed", figures.probes_table, since=2),
    "polishing": Figure("Step 3 from near the reference", figures.polishing_table, since=2),
    "today": Figure("Against today's solvers", figures.today, since=2),
}
