"""Columns that number the runs, and are no inputs."""

import re

import numpy as np
import pandas as pd

from workbench.core.jit import Floats
from workbench.surrogates.tuned.axes import ColumnAxes
from workbench.surrogates.tuned.tuning import tune_once

_COUNTED = "run|sample|case|trial|test|exp|experiment|evaluation|specimen|design|serial|row"
# These may also name a quantity, so alone they need the values of a counter.
_OFTEN_COUNTED = (
    "expt|eval|record|obs|observation|measurement|job|sim|simulation|seq|sequence|std|standard|random"
    "|randomized|actual|design point|versuch|lauf|probe|essai|ensayo"
)
_NUMBER = "id|idx|index|no|nr|num|number|nummer|order|counter|#|n°|nº"
_IDENTIFIER = re.compile(
    rf"{_COUNTED}|(?:{_COUNTED}|{_OFTEN_COUNTED})s?(?: ?(?:{_NUMBER}))+|order of (?:{_COUNTED})s?"
    r"|id|idx|index|no|nr|#|n°|nº|.* (?:id|idx)|unnamed: \d+|column 1|lfd nr"
)
_COUNTER = re.compile(rf"(?:{_COUNTED}|{_OFTEN_COUNTED})s?|{_NUMBER}")
_BOOKKEEPING = re.compile(
    rf"(?:rep|replicate|replication|repetition)(?: ?(?:{_NUMBER}))?|pt ?type|center ?pt"
)
_LEAST_ROWS, _MOST_ROWS = 8, 300
# Leave-one-out errors: a ratio, and two in deviations of the values.
_AS_GOOD, _EXACT, _UNEXPLAINED = 1.25, 0.01, 0.7


def is_named_counter(column: pd.Series) -> bool:
    """By its name, and whole numbers that seldom repeat. "Order" may be a polynomial's."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\-]", " ", str(column.name)).casefold()
    name, present = " ".join(words.split()), column.dropna()
    if (present % 1).any():
        return False
    if _BOOKKEEPING.fullmatch(name):
        return True
    levels = present.nunique()
    is_dense = present.max() - present.min() < 1.5 * levels  # a few runs may be lost
    if _IDENTIFIER.fullmatch(name):
        return present.is_unique or (is_dense and levels >= max(len(present) / 4, 6))
    return bool(_COUNTER.fullmatch(name)) and present.is_unique and is_dense


def idle_counters(points: Floats, categories: list[list[str]], values: Floats) -> list[int]:
    """Columns of any name that hold 0 or 1 to n, once each, and without which the fit is as good."""
    count = len(points)
    ordered = np.sort(points, axis=0)
    counts = np.isin(ordered[0], (0, 1)) & (np.diff(ordered, axis=0) == 1).all(axis=0)
    suspects = [int(i) for i in np.flatnonzero(counts) if not categories[i]]
    if count < _LEAST_ROWS or not suspects or not np.ptp(points[:, ~counts], axis=0).any():
        return []
    rows = np.random.default_rng(0).permutation(count)[:_MOST_ROWS]
    outputs = [(y - y.mean()) / y.std() for y in values[rows].T if np.ptp(y)]

    def errors(without: list[int]) -> Floats:
        kept = [i for i in range(points.shape[1]) if i not in without]
        cube = ColumnAxes(points[:, kept], [categories[i] for i in kept]).to_cube(
            points[rows][:, kept]
        )
        return np.array([tune_once(cube, y)[0].std() for y in outputs])

    # Where nothing explains the values, nothing shows that a column is no input.
    enough = np.clip(_AS_GOOD * errors([]), _EXACT, _UNEXPLAINED)
    idle: list[int] = []
    for column in suspects:
        if (errors([*idle, column]) <= enough).all():
            idle.append(column)
    return idle
