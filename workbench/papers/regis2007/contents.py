"""The report's answer, and its figures by name."""

import json
from functools import partial
from typing import Any

import xarray as xr
from markupsafe import Markup

from workbench import problems
from workbench.api.minimize import minimize
from workbench.papers.claims import outcome
from workbench.papers.extras import users_methods
from workbench.papers.paper import Figure
from workbench.papers.regis2007 import figures
from workbench.papers.regis2007.pictures import plumes, steps
from workbench.papers.regis2007.runs import COBYQA, NUMBERS
from workbench.papers.regis2007.theorem import conditions
from workbench.papers.regis2007.verdicts import (
    DESCRIBED,
    GLOBAL,
    LOCAL,
    as_read,
    compare_values,
    gaps,
)
from workbench.views.html import styled
from workbench.views.theme import look


def answer(results: xr.Dataset) -> list[str]:
    budget = json.loads(results.parameters)["max_evals"]
    count = outcome(results, "local_best_high")[1]
    names, words = figures.largest_problems(results)
    last = gaps(results, as_read(results).best).sel(problem=names).sel(evaluation=budget)
    left = last.mean(["problem", "trial"])
    rivals = left.sel(optimizer=[name for name in DESCRIBED if name != LOCAL])
    ours, rival = float(left.sel(optimizer=LOCAL)), look(rivals.idxmin().item()).label
    opening = "On average, yes" if ours < rivals.min() else "Not on average"
    today = float(left.sel(optimizer=COBYQA))
    return [
        f"{opening}: on {words}, the paper's Local MSRBF stops {ours:.0%} of the way short of the "
        f"minimum, and the best rival of its day ({rival}) {float(rivals.min()):.0%} short.",
        f"Function by function, it is clearly ahead of all rivals on {count}.",
        f"A solver of today, COBYQA, does {'better' if today < ours else 'no better'}: it stops "
        f"{today:.0%} short.",
    ]


def _head_to_head(method: str, results: xr.Dataset) -> Any:
    return figures.head_to_head(results, compare_values(results).outcome, method)


def _yours(results: xr.Dataset) -> Any:
    tables = [_head_to_head(label, results).data for label in users_methods(results)]
    return styled(*map(Markup, tables))


def _groundwater(results: xr.Dataset) -> Any:
    aquifer = problems.get("groundwater")
    return plumes(
        minimize(aquifer.fun, aquifer.bounds, LOCAL, max_evals=150, seed=0, progress=False).x
    )


FIGURES = {
    "overview": Figure("The gap that is left, with many variables", figures.overview),
    "steps": Figure("The surface, the candidates and the chosen point", lambda results: steps()),
    "Theorem 1": Figure("Its conditions, checked on our candidates", lambda results: conditions()),
    "groundwater": Figure("The plume of the groundwater stand-in", _groundwater),
    "1-10": Figure("Best value against evaluations, for every problem", figures.convergence),
    **{
        str(number): Figure(
            f"Best value against evaluations: {name}", partial(figures.numbered, number)
        )
        for name, number in NUMBERS.dropna().astype(int).items()
    },
    "values": Figure("The best values at the end", figures.final_values),
    "local": Figure("Local MSRBF against each rival", partial(_head_to_head, LOCAL)),
    "global": Figure("Global MSRBF against each rival", partial(_head_to_head, GLOBAL)),
    "yours": Figure("Each of your methods against each rival", _yours),
    "readings": Figure("Other readings of the two methods", figures.readings, since=2),
    "starts": Figure(
        "Starts from the Latin hypercube against uniform ones",
        lambda results: figures.variants(results, compare_values(results).outcome),
    ),
    "times": Figure("The methods' own time", figures.running_times),
    "today": Figure("Against today's solvers", figures.today, since=2),
    "today by problem": Figure("The same, problem by problem", figures.today_outcomes, since=2),
}
