"""The default method beside other packages' optimizers, and beside the papers' methods."""

from workbench.compare.peers.solvers import LIBRARIES
from workbench.papers.paper import Paper
from workbench.papers.peer_comparison.runs import PLANS, compute, core_seconds, extend

COMPARISON = Paper(
    name="comparison",
    authors="The default optimizer and its peers",
    question="Which optimizer finds the best answer in a few hundred evaluations?",
    plans=PLANS,
    compute=compute,
    judge=None,
    core_seconds=core_seconds,
    extend=extend,
    extends_since=2,
    libraries=LIBRARIES,
)
