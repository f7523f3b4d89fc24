"""The README's table of the papers' main claims, from the tracked datasets."""

from docs.generate.markdown import table
from workbench.papers.catalogue import PAPERS
from workbench.papers.claim_tables import main_claims
from workbench.papers.claims import Verdict
from workbench.papers.results import shipped_results

_COLUMNS = {
    "Holds": [Verdict.REPRODUCED],
    "Does not hold": [Verdict.NOT_REPRODUCED],
    "Stays open": [Verdict.DEPENDS, Verdict.INCONCLUSIVE],
}


def main() -> None:
    rows = []
    for name, paper in PAPERS.items():
        claims = main_claims(shipped_results(name))
        cells = (" ".join(claims.text[claims.verdict.isin(it)]) for it in _COLUMNS.values())
        rows.append([f"[{paper.authors}](docs/reproductions.md#{name})", *cells])
    table(["Paper", *_COLUMNS], rows)
