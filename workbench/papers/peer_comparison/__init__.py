"""The default method beside other packages' optimizers, and beside the papers' methods."""

from workbench.compare.peers.solvers import LIBRARIES
from workbench.papers.paper import Paper
from workbench.papers.peer_comparison import runs

COMPARISON = Paper(
    name="comparison",
    authors="The default optimizer and its peers",
    question="Which optimizer finds the best answer in a few hundred evaluations?",
    runs=runs,
    judge=None,
    extends_since=2,
    libraries=LIBRARIES,
)
