"""The report's answer, and its figures by name."""

from functools import partial
from typing import Any

import xarray as xr

from workbench.papers.claims import Verdict, outcome
from workbench.papers.colaco2008 import figures
from workbench.papers.colaco2008.runs import RAW, SHORT_BUDGET
from workbench.papers.colaco2008.verdicts import EXCELLENT, H3, h3_budget
from workbench.papers.paper import Figure
from workbench.views.flow import flow_chart


def answer(results: xr.Dataset) -> list[str]:
    r2 = results.r2.sel(surface=RAW).isel(box=0)
    exact = float(((r2 >= EXCELLENT).sum("problem") / r2.count("problem"))[-1])
    speeds = {
        Verdict.REPRODUCED: "it speeds up the optimizer",
        Verdict.NOT_REPRODUCED: "it does not speed up the optimizer",
    }.get(
        Verdict(outcome(results, "h3_efficient")[0]),
        "this run cannot tell if it speeds up the optimizer",
    )
    typical, budget = figures.typical(results.best), h3_budget(results)

    def standing(count: int) -> str:
        h1, h3 = typical.sel(evaluation=count, optimizer=["h1", H3]).values
        return "ahead" if h3 < h1 else "behind"

    early, *late = sorted({min(SHORT_BUDGET, budget), budget})
    return [
        f"Given enough points, the self-chosen surface fits {exact:.0%} of the test problems almost "
        f"exactly; {speeds}.",
        f"Against the optimizer without a surface (H1), the one that searches on it (H3) is "
        f"{standing(early)} after {early:,} evaluations"
        + "".join(f", and {standing(count)} after {count:,}" for count in late)
        + ".",
    ]


def hybrid_flow(with_surface: bool) -> Any:
    """Draw Figure 24, or Figure 25, from the text's account of them."""
    steps = {"Particle swarm,\nwith annealing": (0, 0), "Differential\nevolution": (1, 0)}
    swarm, evolution, bfgs = *steps, "BFGS"
    steps[bfgs] = 1, 1
    arrows = [
        (swarm, evolution, "settled"),
        (evolution, swarm, "a gain"),
        (evolution, bfgs, "no gain"),
    ]
    if not with_surface:
        return flow_chart(steps, [*arrows, (bfgs, swarm, "five times")])
    surface, scatter = "H1 on a surface;\nevaluate its minimizer", "New population\nround the best"
    steps |= {surface: (1, 2), scatter: (0, 2)}
    arrows += [(bfgs, surface, ""), (surface, swarm, "a gain"), (surface, scatter, "no gain")]
    return flow_chart(steps, [*arrows, (scatter, swarm, "five times")])


def _history(function: str, results: xr.Dataset) -> Any:
    return figures.history(results, function)[1]


def _each(numbers: tuple[int, ...], figure: Figure) -> dict[str, Figure]:
    """For figures of the paper that share one plot here."""
    return dict.fromkeys(map(str, numbers), figure)


_WIDE = Figure("Accuracy with up to 500 variables", figures.many_variables)
FIGURES = {
    "overview": Figure("Best value against evaluations, over four functions", figures.overview),
    "choice": Figure("How the surface chooses its order", lambda results: figures.choice()),
    "problems": Figure("The problems of the collection that were run", figures.inventory),
    "1": Figure("The problems' sizes", figures.dimensions),
    **_each((2, 5, 8), Figure("Accuracy on the collection", figures.collection_accuracy)),
    **_each((3, 6, 9), Figure("Time on the collection", figures.collection_times)),
    **_each((4, 7, 10), Figure("Predictions within 10%", figures.within_ten_percent)),
    "errors": Figure("Relative errors, and the forms that were chosen", figures.bands_table),
    "boxes": Figure("The collection under each reading", figures.readings_table, since=2),
    "Table 2": Figure("Jin's problems, beside the paper's statistics", lambda _: figures.table_2()),
    "11-13": Figure("Accuracy by the polynomial's order", figures.polynomial_order),
    **{
        str(key): Figure(
            f"Accuracy by order, {size} sets", partial(figures.polynomial_order, figures=[key])
        )
        for key, size in figures.SIZES.items()
    },
    "solvers": Figure("Accuracy by solver and scaling", figures.solvers_table),
    "15-16": Figure(
        "Errors against the wavelet network", partial(figures.against_wavelets, figures=[15, 16])
    ),
    **{
        str(key): Figure(
            f"{score.upper()} against the wavelet network",
            partial(figures.against_wavelets, figures=[key]),
        )
        for key, score in figures.SCORES.items()
    },
    "17": Figure("Accuracy under noise", figures.noise),
    "18-23": _WIDE,
    **_each((18, 19, 21, 23), _WIDE),
    **_each(
        (20, 22),
        Figure("Time with up to 500 variables", partial(figures.many_variables, times=True)),
    ),
    "24": Figure("The flow of H1", lambda _: hybrid_flow(with_surface=False)),
    "25": Figure("The flow of H2", lambda _: hybrid_flow(with_surface=True)),
    "26-29": Figure("The best and the worst trial, for every function", figures.histories),
    **{
        str(key): Figure(
            f"The best and the worst trial: {figures.NAMES[name]}", partial(_history, name)
        )
        for key, name in figures.NUMBERS.items()
    },
    "final values": Figure("The optimizers' final values", figures.optimizers_table),
    "solutions": Figure("The paper's final points, and ours", figures.solutions),
    "today": Figure("Against today's solvers", figures.today, since=2),
    "today's models": Figure("Against today's models", figures.todays_models, since=2),
}
