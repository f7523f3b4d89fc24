"""The page that lists all reports, each with its answer, a picture and its verdicts."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import holoviews as hv
import xarray as xr
from markupsafe import Markup

from workbench.papers.catalogue import find_paper
from workbench.papers.claim_tables import claim_rows, errata, linked, main_claims, verdict_counts
from workbench.papers.claims import Basis
from workbench.papers.summary import agreement, answer, draw, is_judged_otherwise
from workbench.views.html import badge, table
from workbench.views.pages.bokeh_page import figure_page

_OPENING = Markup(
    "<p>Each paper's experiments, run again by rbf-workbench. A verdict <b>depends</b> if the paper "
    "leaves a choice open, and the claim holds one way and fails the other. It is <b>inconclusive</b> "
    "if our runs cannot tell.</p>"
)


class Entry(NamedTuple):
    results: xr.Dataset  # at the largest scale that there is
    links: dict[str, str]  # to its reports, by their names, largest scale first
    quick: xr.Dataset | None  # of a quick run on this machine, beside larger results


def render_index(entries: Sequence[Entry]) -> str:
    parts = [part for entry in entries for part in _section(entry)]
    return figure_page("Do the papers' claims hold?", [*_overview(entries), _OPENING, *parts])


def _overview(entries: Sequence[Entry]) -> list[Markup]:
    """Return a table of every paper's main claims, so that the first screen answers the title."""
    link, rows = Markup('<a href="#{}">{}</a>'), []
    for results, links, _ in (entry for entry in entries if "claim" in entry.results):
        paper, page = find_paper(results.paper), next(iter(links.values()))
        line, main = Markup('<span class="reading">{} {}</span>'), main_claims(results).itertuples()
        lines = (line.format(badge(row.verdict), linked(row.text, row, page)) for row in main)
        rows.append((link.format(paper.name, paper.authors), Markup().join(lines)))
    return [table(("Paper", "Its main claims"), rows, "overview claims")] * bool(rows)


def _section(entry: Entry) -> list[Any]:
    results, paper = entry.results, find_paper(entry.results.paper)
    link = Markup('<a href="{}">{}</a>')
    links = Markup(" · ").join(link.format(path, name) for name, path in entry.links.items())
    opening = Markup(
        '<h2 id="{}">{}</h2><p>{}. Read the report: {}</p><p class="answer">{}</p>'
    ).format(paper.name, paper.question, paper.authors, links, answer(results)[0])
    picture = draw(next(iter(paper.contents.FIGURES.values())), results)
    is_plot = isinstance(picture, hv.core.Dimensioned)
    parts = [opening, hv.render(picture) if is_plot else Markup(picture.data)]
    if "claim" in results:
        rows = claim_rows(results)
        own = rows[~rows.basis.isin([Basis.STAND_IN, Basis.UNCOUNTED])]
        counts = Markup("<p>All its claims, at the {} scale: {}</p>")
        parts.append(counts.format(results.scale, verdict_counts(own)))
        if not is_judged_otherwise(results):
            parts.append(errata(results, next(iter(entry.links.values()))))
    if entry.quick is not None:
        check = Markup('<p class="check">The quick run on this machine: {}</p>')
        parts.append(check.format(agreement(entry.quick, results)))
    return parts
