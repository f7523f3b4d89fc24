"""The page that lists all reports with their verdicts."""

from collections.abc import Sequence
from typing import NamedTuple

import xarray as xr
from markupsafe import Markup

from workbench.views.pages.layout import page
from workbench.views.tables import claim_rows, styled, verdict_counts


class Entry(NamedTuple):
    authors: str
    question: str
    links: dict[str, str]  # to its report at each scale, smallest first
    results: xr.Dataset  # at the largest of those


def render_index(entries: Sequence[Entry]) -> str:
    sections = [
        Markup(
            "<h2>{}</h2><p>{}</p><p>Report: {}</p>{}"
            "<details><summary>The claims, at the {} scale</summary>{}</details>"
        ).format(
            entry.authors,
            entry.question,
            Markup(" · ").join(
                Markup('<a href="{}">{} scale</a>').format(link, scale)
                for scale, link in entry.links.items()
            ),
            verdict_counts(entry.results),
            entry.results.scale,
            claim_rows(entry.results),
        )
        for entry in entries
    ]
    opening = "<h1>Reproductions</h1><p>Each paper's experiments, run again by rbf-workbench.</p>"
    return page("rbf-workbench: reproductions", opening + str(styled(*sections).data))
