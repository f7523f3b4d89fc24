"""The table of papers."""

from workbench.papers import colaco2008, ho2006, ji2013, regis2007, tsoulos2022
from workbench.papers.paper import Paper
from workbench.papers.peer_comparison import COMPARISON
from workbench.support.arguments import unknown_name

PAPERS: dict[str, Paper] = {
    paper.name: paper
    for paper in (regis2007.PAPER, ji2013.PAPER, colaco2008.PAPER, ho2006.PAPER, tsoulos2022.PAPER)
}
# The comparison runs and is stored as a paper is, but needs the peers, so it runs only when named.
REPORTS = PAPERS | {COMPARISON.name: COMPARISON}


def find_paper(name: str) -> Paper:
    if name not in REPORTS:
        raise ValueError(unknown_name("paper", name, REPORTS))
    return REPORTS[name]
