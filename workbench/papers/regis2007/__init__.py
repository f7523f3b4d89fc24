"""Regis & Shoemaker (2007), INFORMS Journal on Computing 19(4), 497-509."""

from workbench.papers.paper import Paper
from workbench.papers.regis2007 import runs
from workbench.papers.regis2007.verdicts import judge

PAPER = Paper(
    name="regis2007",
    authors="Regis & Shoemaker (2007)",
    question="Do random candidates, scored on an RBF surface, beat the established optimizers?",
    runs=runs,
    judge=judge,
    repeated={"best": ("evaluation",)},
)
