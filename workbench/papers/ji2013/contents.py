"""The report's answer, and its figures by name."""

import xarray as xr

from workbench.papers.claims import Verdict, outcome
from workbench.papers.ji2013 import figures
from workbench.papers.ji2013.estimates import over_problems
from workbench.papers.ji2013.profiles import data_profile, own_problems, share_solved
from workbench.papers.ji2013.runs import LOCAL
from workbench.papers.ji2013.verdicts import AUTO, FINE
from workbench.papers.paper import Figure

# By whether the lead is clear at high accuracy, and at low.
_LEADS: dict[tuple[bool, ...], str] = {
    (True, True): "beats its strongest rival",
    (True, False): "beats its strongest rival at high accuracy, but not at low",
    (False, True): "beats its strongest rival at low accuracy, but not at high",
    (False, False): "has no clear lead over its strongest rival",
}


def answer(results: xr.Dataset) -> list[str]:
    own = results.sel(problem=own_problems(results))
    covered = over_problems(100 * own.coverage.sel(eta=0.95)).mean
    leads = tuple(
        outcome(results, f"ahead_{it}")[0] == Verdict.REPRODUCED for it in ("fine", "coarse")
    )
    shares = share_solved(own).sel(reference="found", optimizer=[AUTO, LOCAL]).mean("problem")
    ours, rival = shares.sel(accuracy=FINE).values
    return [
        f"The paper's error bound covers {covered:.0f}% of points where it aims for 95%, and its "
        f"optimizer WIRBF {_LEADS[leads]}.",
        f"WIRBF reaches high accuracy (10⁻⁵) in {ours:.0f}% of runs, and that rival, Local MSRBF, "
        f"in {rival:.0f}%.",
    ]


FIGURES = {
    "overview": Figure("WIRBF-AUTO against Local MSRBF", figures.overview),
    "idea": Figure("The error bound, and the weights within it", figures.idea),
    "Table 1": Figure("The five kernels", lambda results: figures.kernel_table()),
    "1": Figure("WIRBF's structure", lambda results: figures.structure()),
    "2": Figure("The error bound beside kriging's", figures.error_bounds),
    "coverage": Figure("How often the bound holds", figures.coverage),
    "3": Figure("Weighted improvement beside expected improvement", figures.improvements),
    "4": Figure("Data profiles", lambda it: figures.data_profiles(it, data_profile(it))),
    "leads": Figure("The lead over Local MSRBF, under each reading", figures.leads, since=2),
    "shares": Figure("The shares solved", lambda it: figures.shares_table(it, share_solved(it))),
    "yours": Figure("Each of your methods against the paper's", figures.your_leads),
    "curves": Figure("Best value against evaluations, for every problem", figures.convergence),
    "5": Figure("Which kernel is chosen", figures.kernel_choices),
    "updates": Figure("Five ways to add a point", figures.update_errors, since=2),
    "formulas": Figure("The closed forms, checked", figures.formulas, since=2),
    "today": Figure("Against today's solvers", figures.today, since=2),
}
