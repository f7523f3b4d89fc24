"""Ho, Yang, Ni & Wong (2006), IEEE Transactions on Magnetics 42(4)."""

from workbench.papers.ho2006 import runs
from workbench.papers.ho2006.verdicts import judge
from workbench.papers.paper import Paper

PAPER = Paper(
    name="ho2006",
    authors="Ho, Yang, Ni & Wong (2006)",
    question="Do compactly supported RBFs make a better surface, and can it design a magnet?",
    runs=runs,
    judge=judge,
    takes_models=True,
    repeated=dict.fromkeys(("ma", "edge_slope_error", "rms_error", "polished"), ()),
)
