"""The report's answer, and its figures by name."""

from functools import partial
from typing import Any

import xarray as xr
from markupsafe import Markup

from workbench.papers.extras import users_methods, users_problems
from workbench.papers.paper import Figure
from workbench.papers.tsoulos2022 import figures, savings
from workbench.papers.tsoulos2022.idea import idea
from workbench.views.html import folded, styled


def answer(results: xr.Dataset) -> list[str]:
    own = savings.papers_own(results)
    ratio = savings.typical_ratio(savings.over_settings(savings.cost_ratios(own)))[0].to_series()
    if ratio["needed"] < 0.4:
        opening = "Yes"
    else:
        opening = "Only by bookkeeping" if ratio["charged"] < 0.4 else "No"

    def change(account: str) -> str:
        return f"{abs(ratio[account] - 1):.0%} {'fewer' if ratio[account] < 1 else 'more'} calls"

    return [
        f"{opening}: the network takes {change('charged')} if plain multistart is charged for start "
        f"points that it never uses, and otherwise {change('needed')}.",
        "We infer that charge from the authors' software, and without it the paper's own tables "
        f"would show {change('paper_needed')}.",
    ]


def _table(results: xr.Dataset, **part: Any) -> Any:
    calls, rates = savings.mean_calls(results), savings.success_rates(results)
    return figures.calls_table(calls.sel(part), rates.sel(part), "charged", results)


_network_table = partial(_table, training=slice(1, None))


def _all_tables(results: xr.Dataset) -> Any:
    """They fill two screens, so they are folded unless they hold a user's additions."""
    whole = _table(results)
    if users_methods(results) or users_problems(results):
        return whole
    return styled(folded("Calls and success rates, function by function", Markup(whole.data)))


def _by_function(results: xr.Dataset) -> Any:
    return figures.ratios_by_function(savings.cost_ratios(results), results)


def _ratios(results: xr.Dataset) -> Any:
    ratios = savings.cost_ratios(savings.papers_own(results))
    return figures.ratios_table(*savings.typical_ratio(ratios))


def _success(results: xr.Dataset) -> Any:
    own = savings.papers_own(results)
    return figures.success_table(own, savings.success_rates(own))


FIGURES = {
    "overview": Figure("The saving, under each way of counting", figures.overview),
    "idea": Figure("The sample, the network and the chosen starts", lambda results: idea()),
    "1": Figure("Multistart's progress on Hansen's function", figures.progress),
    "2": Figure("The stopping rule", figures.stopping_rule),
    "3": Figure("One Gaussian unit", lambda results: figures.gaussian()),
    "4": Figure("The network", lambda results: figures.network()),
    "Table 1": Figure("The experiments' parameters", lambda results: figures.parameters()),
    "Tables 2-4": Figure("Calls and success rates, beside the paper's", _all_tables),
    "Table 2": Figure("Uniform starts", partial(_table, training=[0])),
    "Table 3": Figure("Network starts, with N = 20", partial(_network_table, starts=[20])),
    "Table 4": Figure("Network starts, with N = 50", partial(_network_table, starts=[50])),
    "yours": Figure("Your methods beside the paper's", figures.yours),
    "by function": Figure("The saving, function by function", _by_function),
    "ratios": Figure("The saving, by reading and setting", _ratios),
    "success": Figure("Success rates, by reading and setting", _success),
    "5": Figure("Running times on the SINU functions", figures.running_times),
    "today": Figure("Against today's solvers", figures.today, since=2),
}
