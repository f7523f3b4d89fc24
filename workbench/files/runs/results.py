"""What a table says of each run's results: numbers, that they are to come, or that it failed."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from workbench.files.cells import NO_NUMBER, UNCOMPUTED, key, read_clock, tidy
from workbench.files.shorthand import bare_amount
from workbench.files.units import split_name
from workbench.support.arguments import name_rows

NOTES = re.compile(
    r"(?:.* )?(?:notes?|comments?|remarks?|observations?|description|bemerkung(?:en)?|kommentare?"
    r"|notiz(?:en)?|anmerkung(?:en)?|commentaires?|remarques?|notas?)"
)
_WORDS = {
    "excluded": r"(?:exclude|cancel|discard|withdraw|omit|skip|ignore|outlier|void|storniert).*",
    "pending": r"pending|tb[dca]|to ?do|planned|queued|running|ongoing|open|offen|n[./]?m\.?|\?+|\.\.\."
    r"|…|[#=].*|(?:a?wait|in prog|not yet).*|not (?:run|done|measured|determined)",
    "undetected": r"n[./]? ?d\.?|not detected|traces?|b[dq]l|<? ?lo[dq]",
    "failed": r".*(?<!not )(?<!no )\b(?:fail|abort|crash|error|invalid|fehlgeschlagen|éch[eo]).*",
}
_STATE = re.compile(
    r"done|ok|completed?|finished|success(?:ful)?|failed|aborted|(?:in|ex)cluded|cancell?ed|discarded"
    r"|skipped|pending|planned|running|queued|to ?do|in progress"
)
_EXCLUDED = re.compile("excluded?|cancell?ed")
_FLAG = re.compile(r"(?:fail(?:ed|ure)?|excluded?|cancell?ed|outlier|omit|ignore)\??")
_ADVICE = {
    "undetected": "That counts as not measured. Write 0 if there was none.",
    "word": "That counts as a failed experiment.",
}
_YES, _NO = {"yes", "y", "x", "true", "1", "failed"}, {"no", "n", "false", "0", "-", ""}
_REPLICATE = re.compile(
    r"(.+?)[ _.,(-]*(?:(?:rep\w*?|run|trial|r)[ _.]*|#)?(\d\d?|(?<=[ _(])[a-e])\)?(\s*[(\[].*)?",
    re.I,
)


def replicate_columns(names: Iterable[Any]) -> dict[str, list[str]]:
    """Return the columns that repeat one result, such as "yield 1" and "yield 2", by its name."""
    names, numbered = list(names), defaultdict[str, dict[str, str]](dict)
    for name in names:
        if found := _REPLICATE.fullmatch(str(name)):
            numbered[key(found[1] + (found[3] or ""))][found[2].lower()] = name
    groups = {}
    for columns in numbered.values():
        stem = _REPLICATE.sub(r"\1\3", first := next(iter(columns.values())))
        if stem in names and " " in first and "1" not in columns:
            groups[stem] = [stem, *columns.values()]
        elif len(columns) > 1 and min(columns) in ("1", "a"):
            has_mean = key(split_name(stem)[0]) in (key(split_name(name)[0]) for name in names)
            groups |= {} if has_mean else {stem: list(columns.values())}
    return groups


def kind_of(cell: Any) -> str:
    """Return what a cell says: a "number", nothing, a key of `_WORDS`, or another "word"."""
    if isinstance(cell, float):
        return "number" if cell == cell else ""
    if (word := key(cell)) in NO_NUMBER:
        return ""
    if not isinstance(cell, str) or bare_amount(tidy(cell)) or read_clock(word) is not None:
        return "number"
    kinds = (kind for kind, pattern in _WORDS.items() if re.fullmatch(pattern, word))
    return next(kinds, "number" if re.search(r"\d", word) else "word")  # perhaps a mistyped one


def states_in(cells: pd.Series) -> pd.Series | None:
    """Return what a column of statuses, flags or notes says of each run, or None for any other."""
    name = key(cells.name)
    if _FLAG.fullmatch(name) and set(map(key, cells.dropna())) <= _YES | _NO:
        return cells.astype(object).map(lambda cell: kind_of(name) * (key(cell) in _YES))
    if cells.dtype.kind in "biufmM":
        return None
    words = set(map(key, cells.dropna().unique())) - NO_NUMBER
    known, excluded = set(filter(_STATE.fullmatch, words)), set(filter(_EXCLUDED.match, words))
    is_status = name == "status" or (known and (known == words or name.endswith("status")))
    if not (is_status or NOTES.fullmatch(name) or (excluded and len(words - excluded) < 2)):
        return None
    # A note may tell of anything, as "first balance failed" does.
    certain = words if is_status else {"failed", *excluded}
    kinds = {word: kind_of(word) + "?" * (word not in certain) for word in words}
    return cells.astype(object).map(lambda cell: kinds.get(key(cell), ""))


def without_words(
    cells: pd.DataFrame, results: Mapping[Any, list[Any]], states: Mapping[Any, pd.Series]
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the rows that are not excluded, with only numbers in their results, and which failed.

    Each of the `results` has one column, or its replicates. The `states` are those of `states_in`.
    """
    for name, column in cells.items():
        if column.dtype.kind == "O" and UNCOMPUTED in map(str, column):
            raise ValueError(f"{name!r} has formulas without values. Save it in a spreadsheet.")
    cells, said = cells.copy(), pd.DataFrame(states if results else {}, cells.index, dtype=object)
    failed, is_excluded = ((said == word).any(axis=1) for word in ("failed", "excluded"))
    is_empty = pd.Series(True, cells.index)
    for columns in results.values():
        kinds = pd.DataFrame({name: _kinds(cells[name]) for name in columns})
        lacks = (kinds != "number").all(axis=1)  # one replicate outweighs the words of the others
        failed |= lacks & kinds.isin(["failed", "word"]).any(axis=1)
        is_empty &= lacks
        for name in (name for name in columns if cells[name].dtype.kind not in "biuf"):
            cells[name] = cells[name].astype(object).where(kinds[name] == "number", "")
            said[name] = kinds[name] + "?"
    failed |= is_empty & (said == "failed?").any(axis=1)
    is_excluded |= is_empty & (said == "excluded?").any(axis=1)
    if is_excluded.any():
        rows = name_rows(cells.index[is_excluded])
        warnings.warn(f"Marked as excluded or cancelled, and left out: {rows}.", stacklevel=3)
    return cells[~is_excluded], failed[~is_excluded]


def _kinds(cells: pd.Series) -> pd.Series:
    """Return the kind of each of a result's cells, and warn of those that may be misread."""
    kinds = pd.Series(list(map(kind_of, cells)), cells.index, object)
    words = set(map(key, cells[kinds == "word"]))
    if len(words) > 1 and "number" not in set(kinds):
        raise ValueError(f"{cells.name!r} holds no number, but words such as {min(words)!r}.")
    for kind, advice in _ADVICE.items():
        if len(found := cells[kinds == kind]):
            said = repr(tidy(found.iloc[0])[:40]) + " or the like" * (len(found) > 1)
            rows = name_rows(found.index)
            warnings.warn(f"{cells.name!r} has {said} in {rows}. {advice}", stacklevel=4)
    return kinds
