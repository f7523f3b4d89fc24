"""Ji & Kim (2013), Proceedings of the Winter Simulation Conference."""

from workbench.papers.ji2013 import runs
from workbench.papers.ji2013.verdicts import judge
from workbench.papers.paper import Paper

PAPER = Paper(
    name="ji2013",
    authors="Ji & Kim (2013)",
    question="Can an RBF model estimate its own error, and optimize better for it?",
    runs=runs,
    judge=judge,
    libraries=("egobox", "PyNomadBBO"),
    repeated={"best": ("evaluation",)},
)
