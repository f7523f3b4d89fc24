"""A reproduction's verdicts and provenance, as tables."""

import json
from collections import Counter
from typing import Any, ClassVar

import pandas as pd
import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

from workbench.files.shipped import published
from workbench.papers.claims import Basis, Verdict
from workbench.papers.results import tracked_beside
from workbench.views.html import anchor, badge, folded, styled, table, with_note


class Claims(pd.DataFrame):
    """A row for each claim. A notebook shows it as the report does."""

    _metadata: ClassVar[list[str]] = ["_html"]
    _html: str

    @classmethod
    def of(cls, results: xr.Dataset, main: bool) -> "Claims":
        if "claim" not in results:
            raise ValueError(f"{results.paper} judges no claims.")
        rows, tracked = claim_rows(results), tracked_beside(results)
        chosen = rows[rows.main != ""] if main else rows
        claims = cls(chosen.drop(columns=["entry", "main", "erratum"]))
        claims._html = str((main_table if main else claims_table)(results, tracked).data)
        return claims

    def _repr_html_(self) -> str:
        return self._html


def claim_rows(results: xr.Dataset) -> pd.DataFrame:
    """Return the dataset's claims, each with its figure, and any words as a main one or an erratum."""
    fields = ("source", "text", "paper", "ours", "verdict", "basis", "reason", "readings")
    unstated = {"claim_basis": "", "claim_readings": "[]"}  # before version 2
    stored = unstated | {name: array.values for name, array in results.data_vars.items()}
    index = pd.Index(results.claim.values, name="claim")
    rows = pd.DataFrame({field: stored[f"claim_{field}"] for field in fields}, index)
    words = published(f"{results.paper}_claims")
    columns = ["shown_in", "entry", "main", "erratum"]
    stated = words.reindex(rows.index, columns=columns).astype(object).fillna("")
    return rows.assign(
        readings=rows.readings.map(json.loads),
        figure=stated.shown_in,
        entry=stated.entry,
        main=stated.main,
        erratum=stated.erratum.where(rows.verdict == Verdict.NOT_REPRODUCED, ""),
    )


def verdict_counts(rows: pd.DataFrame) -> Markup:
    counts = Counter(rows.verdict)
    return Markup(" ").join(badge(it, f"{counts[it]} {it}") for it in Verdict if counts[it])


def main_claims(results: xr.Dataset) -> pd.DataFrame:
    """Return the rows of the few main claims, with their text in plain words."""
    rows = claim_rows(results).query("main != ''")
    return rows.assign(text=rows.main)


def main_table(results: xr.Dataset, tracked: xr.Dataset | None = None) -> HTML:
    return styled(_table(main_claims(results if tracked is None else tracked), brief=True))


def errata(results: xr.Dataset, page: str = "") -> Markup:
    """Say which of the paper's printed formulas and numbers our checks found wrong."""
    rows = claim_rows(results).query("erratum != ''")
    found = Markup(" ").join(linked(row.erratum, row, page) for row in rows.itertuples())
    return Markup('<p class="errata"><b>Wrong in print:</b> {}</p>').format(
        found or "our checks found nothing."
    )


def linked(text: object, row: Any, page: str = "") -> Markup:
    """Return `text` as a link to the figure of a claim's `row`, in the report at `page`."""
    link = Markup('<a href="{}#{}">{}</a>').format(page, anchor(row.figure, row.entry), text)
    return link if row.figure else Markup.escape(text)


def claims_table(results: xr.Dataset, tracked: xr.Dataset | None = None) -> HTML:
    """Tabulate all claims, with stand-ins apart. A quick run stands beside the `tracked` verdicts."""
    rows = claim_rows(results)
    if results.scale == "quick" and tracked is not None and tracked.claim.equals(results.claim):
        rows = claim_rows(tracked).assign(quick=rows.ours)
    groups = {
        Basis.PAPER: "Claims judged on the paper's own methods and problems",
        Basis.STAND_IN: "Results on our stand-ins, which count neither for nor against the paper",
        Basis.UNCOUNTED: "Not counted: slips in print, repeats, and numbers that chose the reading",
        "": "Claims, as an earlier release judged them",
    }
    heading, parts = Markup('<span class="{}">{}: {}</span>'), []
    for basis, title in groups.items():
        if len(group := rows[rows.basis == basis]):
            parts.append(folded(heading.format(basis, title, verdict_counts(group)), _table(group)))
    return styled(*parts)


def _table(rows: pd.DataFrame, brief: bool = False) -> Markup:
    header = ["Claim", "Paper", "Ours", "Verdict"] + ["This quick run"] * ("quick" in rows)
    body = []
    for row in rows.itertuples():
        text, mark = linked(row.text, row), badge(row.verdict)
        if row.basis in (Basis.STAND_IN, Basis.UNCOUNTED):
            note = "on a stand-in" if row.basis == Basis.STAND_IN else row.basis
            mark = Markup('<span class="stand-in">{}</span>').format(with_note(mark, note))
        cells = [text if brief else text + _details(row), row.paper, row.ours, mark]
        body.append([*cells, row.quick] if "quick" in rows else cells)
    return table(header, body, "claims brief" if brief else "claims")


def _details(row: Any) -> Markup:
    rule = with_note("", f"{row.source}. {row.reason}")
    if len(row.readings) < 2:
        return rule
    line = Markup('<span class="reading">{} {}: {}</span>')
    lines = Markup().join(line.format(badge(verdict), *rest) for *rest, verdict in row.readings)
    same = sum(each[2] == row.readings[0][2] for each in row.readings[1:])
    title = f"{same} of {len(row.readings) - 1} other readings agree with the primary one"
    return rule + Markup("<small>{}</small>").format(folded(title, lines))


def provenance_table(results: xr.Dataset) -> HTML:
    def listed(mapping: str, separator: str) -> str:
        return separator.join(
            f"{name} {', '.join(map(str, value)) if isinstance(value, list) else value}"
            for name, value in json.loads(mapping).items()
        )

    made = results.attrs
    rows = {
        "Scale": f"{made['scale']}, seed {made['seed']}",
        "Parameters": listed(made["parameters"], "; "),
        "Versions": listed(made["versions"], ", "),
        "Commit": made["commit"],
        "Machine": made["machine"],
        "Time": f"{made['wall_seconds']:,.0f} s on the clock; the runs, cached ones included, "
        f"took {made['core_seconds']:,.0f} core-seconds",
    }
    # Runs that the rows above did not make.
    for attribute, words in (("earlier", "Kept from"), ("later", "Computed on")):
        for part in json.loads(made.get(attribute, "[]")):
            runs = part["runs"] if attribute == "later" else listed(json.dumps(part["runs"]), "; ")
            rows[f"{words} {part['created']}"] = with_note(
                f"Commit {part['commit']}: {runs}",
                f"{listed(part['versions'], ', ')}; {part['machine']}",
            )
    return styled(table(("Made", made["created"]), rows.items()))
