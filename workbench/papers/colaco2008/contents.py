"""The report's answer, and its figures by name."""

from functools import partial
from typing import Any

import xarray as xr

from workbench.papers.claims import Verdict, outcome
from workbench.papers.colaco2008 import figures
from workbench.papers.colaco2008.runs import RAW, SHORT_BUDGET
from workbench.papers.colaco2008.verdicts import EXCELLENT, REFILLS, h3_budget
from workbench.papers.paper import Figure


def answer(results: xr.Dataset) -> list[str]:
    r2 = results.r2.sel(surface=RAW).isel(box=0)
    exact = float(((r2 >= EXCELLENT[0]).sum("problem") / r2.count("problem"))[-1])
    speeds = {
        Verdict.REPRODUCED: "it speeds up the optimizer",
        Verdict.NOT_REPRODUCED: "it does not speed up the optimizer",
        Verdict.DEPENDS: "whether it speeds up the optimizer depends on details that the paper omits",
    }.get(
        Verdict(outcome(results, "h3_efficient")[0]),
        "this run cannot tell if it speeds up the optimizer",
    )
    typical, budget = figures.typical(results.best), h3_budget(results)

    def standing(count: int) -> str:
        h1 = typical.sel(evaluation=count, optimizer="h1")
        leads = typical.sel(evaluation=count, optimizer=list(REFILLS.values())) < h1
        box, population = ("ahead" if lead else "behind" for lead in leads.values)
        if box == population:
            return box
        return (
            f"{box} if it draws new points from the whole box, and {population} if from the region "
            "of its present ones"
        )

    early, *late = sorted({min(SHORT_BUDGET, budget), budget})
    return [
        f"Given enough points, the self-chosen surface fits {exact:.0%} of the test problems almost "
        f"exactly; {speeds}.",
        f"Against the optimizer without a surface (H1), the one that searches on it (H3) is "
        f"{standing(early)} after {early:,} evaluations.",
        *(f"After {count:,} it is {standing(count)}." for count in late),
    ]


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
