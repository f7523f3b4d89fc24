"""Colaço, Dulikravich & Sahoo (2008), Inverse Problems in Science and Engineering 16(6)."""

from workbench.papers.colaco2008 import runs
from workbench.papers.colaco2008.verdicts import judge
from workbench.papers.paper import Paper

PAPER = Paper(
    name="colaco2008",
    authors="Colaço, Dulikravich & Sahoo (2008)",
    question="Can a response surface choose its own form, and does it speed up an optimizer?",
    runs=runs,
    judge=judge,
    libraries=("optiprofiler",),
    takes_models=True,
    repeated={"best": ("evaluation",), "r2": ("set",), "order_r2": ("order",), "wavelet_r2": ()},
)
