"""The report's answer, and its figures by name."""

from collections.abc import Callable
from functools import partial
from typing import Any

import xarray as xr

from workbench.compare.peers.solvers import ALL_PEERS
from workbench.papers.extras import users_methods
from workbench.papers.paper import Figure
from workbench.papers.peer_comparison import figures
from workbench.papers.peer_comparison.runs import MAIN, PAPERS_METHODS
from workbench.papers.peer_comparison.scores import reached
from workbench.views.theme import PEERS, look

_WITH_PEERS, _WITH_PAPERS = ["auto", *PEERS], ["auto", *PAPERS_METHODS]


def answer(results: xr.Dataset) -> list[str]:
    final, parts = reached(results).isel(stage=-1), []
    for suite in (suite for suite in MAIN if suite in results.suite):
        means = final.sel(case=final.suite == suite).mean("case")
        peers = means.sel(optimizer=list(PEERS))
        parts.append(
            f"{float(means.sel(optimizer='auto')):.0%} against {float(peers.max()):.0%} "
            f"({look(peers.idxmax().item()).label}) on the {suite} functions"
        )
    first = (
        "The share of accuracy targets reached by this package's default, against the best other "
        f"package's, is {'; '.join(parts)}."
    )
    return [first if parts else "This run left out the three main suites.", *_in_settings(results)]


def _in_settings(results: xr.Dataset) -> list[str]:
    found, parts = list(figures.standings(results)), []
    for outcome in ("ahead", "level", "behind"):
        if titles := [each.setting.title.lower() for each in found if each.outcome == outcome]:
            parts.append(f"{outcome} in {len(titles)} ({', '.join(titles)})")
    return [f"Against the best peer of each other setting, it is {'; '.join(parts)}."] * bool(parts)


def _of_shares(draw: Callable[..., Any], argument: Any) -> Callable[..., Any]:
    return lambda results: draw(reached(results), argument)


def _with_yours(draw: Callable[..., Any], results: xr.Dataset, digits: int = 8) -> Any:
    """Draw the peers beside the user's methods, on the cases that those ran."""
    shares, yours = reached(results, digits), users_methods(results)
    ran = shares.sel(optimizer=yours).notnull().all(["optimizer", "stage"])
    return draw(shares.sel(case=ran), [*_WITH_PEERS, *yours])


FIGURES = {
    "scores": Figure("The shares of targets reached", partial(_with_yours, figures.scores)),
    "chart": Figure("The final shares, as in the README", partial(_with_yours, figures.bars)),
    "profiles": Figure("The shares along the run", partial(_with_yours, figures.profiles)),
    "five digits": Figure("With targets to 1e-5", partial(_with_yours, figures.scores, digits=5)),
    "settings": Figure("Against the best peer of each setting", figures.overview),
    "leads": Figure("The lead over each peer in each setting", figures.leads),
    "settings by peer": Figure("Those leads, with the own times", figures.every_peer),
    "losses": Figure(
        "Where another wins", _of_shares(figures.losses, [*ALL_PEERS, *PAPERS_METHODS])
    ),
    "papers": Figure("The papers' methods", _of_shares(figures.scores, _WITH_PAPERS)),
    "papers' profiles": Figure("Those along the run", _of_shares(figures.profiles, _WITH_PAPERS)),
    "long": Figure(
        "Longer runs, and more variables", _of_shares(figures.final_shares, ["long", "large"])
    ),
    "constrained": Figure("Constraints", partial(figures.median_values, suite="constrained")),
    "applications": Figure("Applications", partial(figures.median_values, suite="applications")),
    "times": Figure("The optimizers' own time", partial(figures.own_time, optimizers=_WITH_PEERS)),
}
