"""Tell the columns that the experimenter sets from records, notes and measurements.

The values decide where they can. A name only confirms them, or else makes a guess.
"""

import re
from collections.abc import Collection, Sequence
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from workbench.files.cells import RATIO, are_dates, is_date, key, tidy
from workbench.files.units import is_unit, split_name

COUNTER, GROUP, PEOPLE = "an identifier", "groups the runs", "people"
_RUNS = "run|sample|case|trial|test|exp|experiment|evaluation|specimen|design|serial|row|entry"
# These may also name a setting or a quantity, so alone they need the values of a counter.
_OFTEN_RUNS = (
    "expt|eval|record|obs|observation|measurement|job|sim|simulation|seq|sequence|std|standard|random"
    "|randomized|actual|design point|versuch|lauf|probe|essai|ensayo|reaction|rxn"
)
_GROUPS = (
    "batch|lot|charge|round|iteration|block|campaign|day|week|plate|well|vial|notebook|eln|file"
)
_NUMBER = "id|idx|index|no|nr|num|number|nummer|order|counter|#|n°|nº|name|code|label|ref|page"
_IDENTIFIER = re.compile(
    rf"{_RUNS}|(?:{_RUNS}|{_OFTEN_RUNS}|{_GROUPS})s?(?: ?(?:{_NUMBER}))+|order of (?:{_RUNS})s?"
    r"|id|idx|index|no|nr|#|n°|nº|unnamed: \d+|column 1|lfd nr|barcode"
)
_COUNTER = re.compile(rf"{_IDENTIFIER.pattern}|(?:{_RUNS}|{_OFTEN_RUNS})s?|{_NUMBER}")
_RECORD = re.compile(f"{_COUNTER.pattern}|{_GROUPS}")
_REPETITION = re.compile(rf"rep(?:licate|lication|etition)? ?(?:{_NUMBER})?|pt ?type|center ?pt")
_CODE = re.compile(r".+ (?:id|idx|no|nr|code|type)|.*#")
_PREDICTION = re.compile(r".* predict(?:ed|ion)(?: \d+)?|predicted .*|outside range(?: \d+)?")
_ERROR = re.compile(
    r"(?:(.*) )?(?:std|stdev|stderr|sd|sigma|err|error|uncertainty|weights?)(?: \d+)?"
)
_PEOPLE = re.compile(
    r"(?:operator|user|chemist|analyst|technician|experimenter|researcher|scientist|student|author"
    r"|person|owner|bearbeiter(?:in)?|laborant(?:in)?|opérateur)(?: name| id)?|initials|who|(?:.* )?by"
)
_DATES = re.compile(r"(?:.* )?(?:date|datum|fecha|timestamp|datetime)(?: .*)?")
# The last word says what a column is: a "yield stress" is a stress.
_MEASURED = re.compile(
    r"(?:.* )?(?:yield|conversion|conv|selectivity|(?:im)?purity|impurities|ee|(?:by|side) ?products?"
    r"|result|response|appearance|ausbeute|umsatz|reinheit|rendement)(?: of .*|[ %\d]*)"
    r"|.*\b(?:measured|observed)\b.*"
)
_SUBSTANCE = re.compile(
    r"\b(?:solvent|ligand|base|acid|catalyst|additive|reagent|substrate|material|polymer|salt)"
)
_VERDICT = re.compile(
    r"\b(?:pass(?:ed)?|fail(?:ed)?|n?ok|ng|(?:no.?)?go|accept(?:ed)?|reject(?:ed)?)\b|[✓✔✗✘]"
)
_SWITCH = {"yes", "no", "y", "n", "true", "false", "0", "1"}
MOST_LISTED = 8  # values of a number that is set from a short list
_ENOUGH_ROWS = 12  # to take text that never recurs for names of the runs


class Role(NamedTuple):
    """Why a column is no setting, or may be none."""

    reason: str
    is_guess: bool = False
    is_setting: bool = False  # though with this doubt


def plain_name(name: Any) -> str:
    """Return a name in lower case and single words, without its unit."""
    stem = re.sub(r"(?<=[a-z])(?=[A-Z])|[_.\-]|:(?! \d+$)", " ", split_name(name)[0])
    return " ".join(stem.casefold().split())


def is_code(name: Any) -> bool:
    """Return whether a column's name says that its numbers stand for kinds, as "resin type" does."""
    return bool(_CODE.fullmatch(plain_name(name)))


def is_error(name: Any) -> bool:
    """Return whether a column's name is that of an error or a weight, as "drag std" is."""
    return bool(_ERROR.fullmatch(plain_name(name)))


def is_named_counter(column: pd.Series) -> bool:
    """Return whether a column has a counter's name, and whole numbers that seldom repeat."""
    name, present = plain_name(column.name), column.dropna()
    if (present % 1).any() or is_unit(split_name(column.name)[1] or ""):
        return False
    is_dense = _is_dense(present)
    if _IDENTIFIER.fullmatch(name) or name.endswith((" id", " idx")):
        return present.is_unique or (is_dense and present.nunique() >= max(len(present) / 4, 6))
    is_counted = _COUNTER.fullmatch(name) and present.is_unique and is_dense
    return bool(is_counted or _REPETITION.fullmatch(name))


def _is_dense(numbers: pd.Series) -> bool:
    return bool(numbers.max() - numbers.min() < 1.5 * numbers.nunique())  # a few runs may be lost


def without_type(cells: pd.Series, columns: Collection[Any]) -> Role | None:
    """Return the role of a column that needs no type to show it, among all these `columns`."""
    name = plain_name(cells.name)
    stems = (plain_name(column).removesuffix(" predicted") for column in columns)
    error = "weight" not in name and _ERROR.fullmatch(name)
    if _PREDICTION.fullmatch(name) or (error and error[1] in stems):
        return Role("a prediction or an error")
    if _DATES.fullmatch(name) or cells.dtype.kind in "mM":
        return Role("dates")
    return None if any(map(tidy, cells.dropna())) else Role("empty")


def as_records(table: pd.DataFrame, result: pd.Series | None) -> dict[Any, Role]:
    """Return the roles of the typed columns that may count the runs, group them or name their makers."""
    roles = {name: role for name in table if (role := _as_record(table[name], result))}
    guessed = [name for name, role in roles.items() if role == Role(COUNTER, is_guess=True)]
    # Such as a single variable that was set to 1, 2, 3, or the columns of a Latin hypercube.
    is_design = len(roles) == table.shape[1] or len(guessed) > 2
    return {name: role for name, role in roles.items() if not (is_design and name in guessed)}


def _as_record(column: pd.Series, result: pd.Series | None) -> Role | None:
    name, present = plain_name(column.name), column.dropna()
    is_text = column.dtype.kind not in "iuf"
    if is_text and _PEOPLE.fullmatch(name):
        return Role(PEOPLE, _matters(column, result))
    if role := _as_label(present.astype(str)) if is_text else _as_counter(present):
        return role
    is_serial = _is_serial(present) if is_text else _is_count(present)
    if not (is_serial and _RECORD.fullmatch(name)):
        return None
    is_in_blocks = (present != present.shift()).sum() == present.nunique()
    if is_in_blocks or (is_text and _IDENTIFIER.fullmatch(name)):
        # Rounds that count up are expected to differ, since a search improves.
        return Role(GROUP, is_text and _matters(column, result))
    return Role("it may only group the runs", is_guess=True, is_setting=True)


def _as_counter(numbers: pd.Series) -> Role | None:
    if is_named_counter(numbers):
        return Role(COUNTER)
    if not (numbers.is_unique and _is_count(numbers)):
        return None
    if numbers.is_monotonic_increasing and len(numbers) > 4:
        return Role(COUNTER, is_guess=not str(numbers.name).startswith("column "))
    return Role(COUNTER, is_guess=True) if len(numbers) == np.ptp(numbers) + 1 > 7 else None


def _as_label(texts: pd.Series) -> Role | None:
    name, is_ratio = plain_name(texts.name), texts.str.fullmatch(RATIO).all()
    if are_dates(texts.unique()[:1000]) and "ratio" not in name:
        return Role("dates")
    if is_ratio:
        is_time = all(map(is_date, texts)) and texts.str.partition(":")[0].nunique() > 2
        return Role("times of day", is_guess=True) if is_time and not has_levels(texts) else None
    if texts.nunique() < 0.9 * len(texts) or _SUBSTANCE.search(name):
        return None
    if texts.str.count(" ").mean() >= 3:
        return Role("notes")
    is_named = texts.is_unique and _RECORD.fullmatch(name)
    is_guess = not (_is_serial(texts) or _COUNTER.fullmatch(name))
    return Role(COUNTER, is_guess) if is_named or len(texts) >= _ENOUGH_ROWS else None


def _is_count(numbers: pd.Series) -> bool:
    """Return whether they are whole numbers with few gaps, and with no unit such as "hours"."""
    stem, unit = split_name(numbers.name)
    has_unit = unit or (len(stem) > 3 and is_unit(stem))
    return _is_dense(numbers) and not (has_unit or (numbers % 1).any())


def _is_serial(labels: pd.Series) -> bool:
    """Return whether labels are codes such as P2 or B, and no words such as "steel"."""
    return bool(labels.astype(str).str.contains(r"\d|^.?.$").all())


def _matters(column: pd.Series, result: pd.Series | None) -> bool:
    """Return whether the result differs between a column's levels far more than within them."""
    if result is None:
        return False
    groups = result.groupby(column.to_numpy())
    between = groups.count() * (groups.mean() - result.mean()) ** 2
    return bool(between.mean() > 5 * groups.var().mean())


def as_measurements(
    table: pd.DataFrame, results: Sequence[Any], failed: pd.Series, optional: Collection[Any]
) -> dict[Any, Role]:
    """Return the roles of the columns that may be measured. In the `optional`, a gap has a meaning."""
    others = table.drop(columns=list(results))
    is_begun = others.loc[:, others.nunique() > 1].notna().any(axis=1)
    is_open = table[list(results)].isna().all(axis=1) & is_begun & bool(results)
    pending, ended = others[is_open & ~failed], others[is_open & failed]
    earlier = list(takewhile(lambda name: name not in results, table)) or list(others)
    roles = {}
    for name, column in others[is_begun].items():
        is_earlier, lacks = name in earlier, not pending[name].count()
        following = earlier[earlier.index(name) + 1 :] if is_earlier else []
        is_slip = len(pending) == 1 and pending[following].notna().any(axis=None)
        # Behind a result, a formula may give 0 where there is none yet.
        is_planned = pending[name].notna().all() and (is_earlier or any(pending[name]))
        is_varied = bool(results) and column.nunique() > 1
        if _is_verdict(column):
            roles[name] = Role("a verdict")
        elif is_earlier and name in optional and others[name][is_begun & ~is_open].hasnans:
            continue
        elif column.count() < len(column) / 2 and (lacks or not is_planned):
            roles[name] = Role("mostly empty", is_earlier and column.nunique() > 1)
        elif len(pending) and lacks and not is_slip:
            is_guess = is_earlier and len(pending) < 2
            roles[name] = Role("measured, since pending rows lack it", is_guess)
        elif len(pending) and is_planned:
            continue
        elif len(ended) and not ended[name].count() and not following:
            roles[name] = Role("measured, since failed rows lack it", is_earlier and len(ended) < 2)
        elif is_varied and (role := _guessed(table, name, earlier, results[0])):
            roles[name] = role
    return roles


def _guessed(table: pd.DataFrame, name: Any, earlier: list[Any], result: Any) -> Role | None:
    """Return what a column's place and values suggest. The `earlier` stand before the results."""
    present, is_text = table[name].dropna(), table[name].dtype.kind not in "iuf"
    is_named, counts = _MEASURED.fullmatch(plain_name(name)), present.value_counts()
    if name not in earlier:
        is_planned = np.ptp(counts) <= 1 or not (is_text or _is_dense(present))  # balanced or round
        is_set = is_planned and has_levels(present) and not (is_named or _is_switch(present))
        is_substance = is_text and _SUBSTANCE.search(plain_name(name))
        return Role("it stands among the results", True, bool(is_set or is_substance))
    if is_named:
        return Role("its name is that of a result", True, has_levels(present) and not is_text)
    if _is_switch(present) and counts.min() > 2:
        groups = table[result].groupby(table[name].to_numpy())
        if groups.min().max() > groups.max().min():
            return Role("it tells good results from bad ones", True, True)
    rest = earlier[earlier.index(name) :]
    if not is_fine(table[earlier[0]]) and all(is_fine(table[each]) for each in rest):
        return Role("it has the many digits of a measurement", True, True)
    return None


def _is_switch(column: pd.Series) -> bool:
    return column.nunique() == 2 and set(map(key, column.dropna().unique())) <= _SWITCH


def _is_verdict(column: pd.Series) -> bool:
    """Return whether a column says pass or fail, in its cells or by its name above yes and no."""
    if _is_switch(column):
        return bool(_VERDICT.search(plain_name(column.name)))
    words = column.dropna().unique()
    return len(words) > 1 and all(_VERDICT.fullmatch(key(word)) for word in words)


def has_levels(present: pd.Series) -> bool:
    """Return whether a column's values come from a short list, of which most recur."""
    counts = present.value_counts()
    is_short = present.dtype.kind not in "iuf" or len(counts) <= MOST_LISTED
    return is_short and 2 * (counts > 1).sum() > len(counts)


def is_fine(column: pd.Series) -> bool:
    """Return whether a column's numbers seldom recur, and have decimals and three digits or more."""
    present = column.dropna().iloc[:1000]
    if column.dtype.kind != "f" or present.nunique() < 0.8 * len(present):
        return False
    return np.mean([value % 0.5 and float(f"{value:.2g}") != value for value in present]) > 0.5
