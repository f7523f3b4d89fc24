"""HTML tables. Text is escaped unless it is `Markup`."""

import json
from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import xarray as xr
from IPython.display import HTML
from markupsafe import Markup

_STYLE = Markup("<style>{}</style>").format(
    Markup(Path(__file__).with_name("style.css").read_text(encoding="utf-8"))
)
_VERDICTS = ("reproduced", "not reproduced", "inconclusive", "not testable")


def styled(*parts: Markup) -> HTML:
    return HTML(str(Markup('{}<div class="wb">{}</div>').format(_STYLE, Markup().join(parts))))


def table(header: Iterable[object], rows: Iterable[Iterable[object]], kind: str = "") -> Markup:
    def line(tag: str, cells: Iterable[object]) -> Markup:
        cell = Markup(f"<{tag}>{{}}</{tag}>")
        return Markup("<tr>{}</tr>").format(Markup().join(map(cell.format, cells)))

    return Markup('<table class="{}"><thead>{}</thead><tbody>{}</tbody></table>').format(
        kind, line("th", header), Markup().join(line("td", row) for row in rows)
    )


def with_note(text: object, note: object) -> Markup:
    return Markup("{}<small>{}</small>").format(text, note)


def badge(verdict: str, text: str | None = None) -> Markup:
    kind = verdict.replace(" ", "-")
    return Markup('<span class="verdict {}">{}</span>').format(kind, text or verdict)


def verdict_counts(results: xr.Dataset) -> Markup:
    counts = Counter(results.claim_verdict.values.tolist())
    badges = [
        badge(verdict, f"{counts[verdict]} {verdict}") for verdict in _VERDICTS if counts[verdict]
    ]
    return Markup("<p>{}</p>").format(Markup(" ").join(badges))


def claim_rows(results: xr.Dataset, standard: xr.Dataset | None = None) -> Markup:
    def column(field: str, dataset: xr.Dataset = results) -> list[str]:
        return dataset[f"claim_{field}"].values.tolist()

    notes = map("{}. {}".format, column("source"), column("reason"))
    columns: dict[str, Iterable[object]] = {
        "Claim": map(with_note, column("text"), notes),
        "Paper": column("paper"),
        "Ours": column("ours"),
        "Verdict": map(badge, column("verdict")),
    }
    if standard is not None:
        verdicts = map(badge, column("verdict", standard))
        columns["At standard scale"] = map(with_note, verdicts, column("ours", standard))
    return table(columns, zip(*columns.values(), strict=True), "claims")


def claims_table(results: xr.Dataset, standard: xr.Dataset | None = None) -> HTML:
    """A quick run is too small to judge a paper, so it shows the `standard` verdicts as well."""
    if results.scale != "quick" or standard is None or not standard.claim.equals(results.claim):
        return styled(verdict_counts(results), claim_rows(results))
    notice = Markup(
        '<p class="notice">This page shows a <b>quick</b> run, which is too small to settle most '
        "claims. The last column is from the stored standard-scale run; for that run's own report, "
        "use <code>workbench report --scale standard</code>.</p>"
    )
    return styled(notice, claim_rows(results, standard))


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
    return styled(table(("Made", made["created"]), rows.items()))
