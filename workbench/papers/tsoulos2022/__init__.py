"""Tsoulos, Tzallas & Tsalikakis (2022), on RBF sampling for multistart."""

from workbench.papers.paper import Paper
from workbench.papers.tsoulos2022 import runs
from workbench.papers.tsoulos2022.verdicts import judge

PAPER = Paper(
    name="tsoulos2022",
    authors="Tsoulos et al. (2022)",
    question="Does choosing start points with an RBF network save 60% of multistart's calls?",
    runs=runs,
    judge=judge,
    repeated={"calls": (), "today_calls": ()},
)
