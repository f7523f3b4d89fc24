"""What a column's name says of it, in its plain words: such as that it numbers the runs."""

import re

import pandas as pd

from workbench.files.units import split_name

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


def plain_name(name: str) -> str:
    """Return a name in lower case and single words, without its unit."""
    return _words(split_name(name)[0].replace(":", " "))


def _words(name: str) -> str:
    return " ".join(re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\-]", " ", name).casefold().split())


def is_named_counter(column: pd.Series) -> bool:
    """Whether it has a counter's name, and whole numbers that seldom repeat.

    The name is not enough, since "order" may be a polynomial's.
    """
    name, present = _words(str(column.name)), column.dropna()
    if (present % 1).any():
        return False
    if _BOOKKEEPING.fullmatch(name):
        return True
    levels = present.nunique()
    is_dense = present.max() - present.min() < 1.5 * levels  # a few runs may be lost
    if _IDENTIFIER.fullmatch(name):
        return present.is_unique or (is_dense and levels >= max(len(present) / 4, 6))
    return bool(_COUNTER.fullmatch(name)) and present.is_unique and is_dense
