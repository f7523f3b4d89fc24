"""What a table says of each run's results: numbers, that they are to come, or that it failed."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from workbench.files.cells import NO_NUMBER, key, read_clock, tidy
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
    if (word := key(cell)) in NO_NUMBER:
        return ""
    if not isinstance(cell, str) or bare_amount(tidy(cell)) or read_clock(word) is not None:
        return "number"
    kinds = (kind for kind, pattern in _WORDS.items() if re.fullmatch(pattern, word))
    return next(kinds, "number" if re.search(r"\d", word) else "word")  # perhaps a mistyped one


def states_in(cells: pd.Series) -> pd.Series | None:
    """Return what a column of statuses, flags or notes says of each run, or None for any other."""
    name, words = key(cells.name), set(map(key, cells.dropna().unique()))
    if (flag := kind_of(name.rstrip("?"))) in ("failed", "excluded") and words <= _YES | _NO:
        return cells.map(lambda cell: flag if key(cell) in _YES else "")
    if cells.dtype.kind in "biufmM":
        return None
    kinds = {word: kind_of(word) for word in words - NO_NUMBER}
    is_state = [bool(_STATE.fullmatch(word)) for word in kinds]
    if not (name == "status" or (any(is_state) and (all(is_state) or name.endswith("status")))):
        is_flagged = (
            any(map(_EXCLUDED.match, kinds)) and sum(k != "excluded" for k in kinds.values()) < 2
        )
        if not (is_flagged or NOTES.fullmatch(name)):
            return None
        # A note may tell of anything, as "first balance failed" does.
        kinds = {w: k + "?" * (w != "failed" and not _EXCLUDED.match(w)) for w, k in kinds.items()}
    return cells.astype(object).map(lambda cell: kinds.get(key(cell), ""))


def without_words(
    cells: pd.DataFrame, results: Sequence[Sequence[Any]], states: Sequence[pd.Series]
) -> tuple[pd.DataFrame, pd.Series]:
    """Return the rows that are not excluded, with only numbers in their results, and which failed.

    Each of the `results` is one column or its replicates. `states` are those of `states_in`.
    """
    names = [name for columns in results for name in columns]
    kinds = pd.DataFrame(
        {name: list(map(kind_of, cells[name])) for name in names}, cells.index, dtype=object
    )
    marks = pd.concat([kinds.iloc[:, :0], *states], axis=1).replace("word", "")
    is_number, cells = kinds == "number", cells.copy()
    for name in names:
        words = set(cells[name][kinds[name] == "word"].map(key))
        if len(words) > 1 and not is_number[name].any():
            raise ValueError(f"{name!r} holds no number, but words such as {min(words)!r}.")
        for kind, advice in _ADVICE.items():
            if len(found := cells[name][kinds[name] == kind]):
                said = repr(tidy(found.iloc[0])[:40]) + " or the like" * (len(found) > 1)
                warnings.warn(
                    f"{name!r} has {said} in {name_rows(found.index)}. {advice}", stacklevel=3
                )
        if cells[name].dtype.kind not in "biuf":
            cells[name] = cells[name].astype(object).where(is_number[name], "")

    def says(*meanings: str) -> pd.Series:
        """A replicate that has a number outweighs the words of the others."""
        each = (
            kinds[c].isin(meanings).any(axis=1) & ~is_number[c].any(axis=1)
            for c in map(list, results)
        )
        return pd.concat([marks.isin(meanings).any(axis=1), *each], axis=1).any(axis=1)

    lacks_results = ~is_number.any(axis=1)
    failed = says("failed", "word") | (lacks_results & says("failed?"))
    if (is_excluded := says("excluded") | (lacks_results & says("excluded?"))).any():
        rows = name_rows(cells.index[is_excluded])
        warnings.warn(f"Marked as excluded or cancelled, and left out: {rows}.", stacklevel=3)
    return cells[~is_excluded], failed[~is_excluded]
