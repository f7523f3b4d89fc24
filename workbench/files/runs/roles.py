"""Tell the columns that the experimenter sets from records, notes and measurements.

The values decide where they can. A name only confirms them, or else makes a guess.
"""

import re
from collections.abc import Collection, Sequence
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
    "|randomized|actual|design point|versuch|lauf|probe|essai|ensayo|reaction|rxn|batch|lot|charge"
    "|round|iteration|block|campaign|day|week|plate|well|vial|notebook|eln|page|file"
)
_NUMBER = "id|idx|index|no|nr|num|number|nummer|order|counter|#|n°|nº|name|code|label|ref|page"
_IDENTIFIER = re.compile(
    rf"{_RUNS}|(?:{_RUNS}|{_OFTEN_RUNS})s?(?: ?(?:{_NUMBER}))+|order of (?:{_RUNS})s?"
    r"|id|idx|index|no|nr|#|n°|nº|unnamed: \d+|column 1|lfd nr|barcode"
)
_RECORD = re.compile(rf"{_IDENTIFIER.pattern}|(?:{_RUNS}|{_OFTEN_RUNS})s?|{_NUMBER}")
_REPETITION = re.compile(
    rf"rep(?:licate|lication|etition)?(?: ?(?:{_NUMBER}))?|pt ?type|center ?pt"
)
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
    is_setting: bool = False  # for all that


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
    is_counted = _RECORD.fullmatch(name) and present.is_unique and is_dense
    return bool(is_counted or _REPETITION.fullmatch(name))


def _is_dense(numbers: pd.Series) -> bool:
    return bool(numbers.max() - numbers.min() < 1.5 * numbers.nunique())  # a few runs may be lost


def by_text(cells: pd.Series, columns: Collection[Any]) -> Role | None:
    """Return the role of a column that needs no type to show it, among all these `columns`."""
    name = plain_name(cells.name)
    error, stems = (
        _ERROR.fullmatch(name),
        {plain_name(c).removesuffix(" predicted") for c in columns},
    )
    if _PREDICTION.fullmatch(name) or (error and error[1] in stems and "weight" not in name):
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
    is_named, is_unique = bool(_RECORD.fullmatch(name)), present.is_unique
    if column.dtype.kind in "iuf":
        if is_named_counter(column):
            return Role(COUNTER)
        if (present % 1).any() or split_name(column.name)[1] or (len(name) > 3 and is_unit(name)):
            return None
        is_serial, steps = _is_dense(present), np.abs(np.diff(np.sort(present)))
        is_in_order = present.is_monotonic_increasing and len(present) > 4 and is_serial
        if is_unique and (is_in_order or (len(present) >= MOST_LISTED and (steps == 1).all())):
            return Role(COUNTER, is_guess=not (is_in_order and name.startswith("column ")))
    else:
        present = present.astype(str)
        if _PEOPLE.fullmatch(name):
            return Role(PEOPLE, _matters(column, result))
        is_serial = present.str.contains(r"\d|^.?.$").all()
        if is_named and is_unique:
            return Role(COUNTER)
        if are_dates(present.unique()[:1000]) and "ratio" not in name:
            return Role("dates")
        is_ratio, hours = present.str.fullmatch(RATIO).all(), {t.split(":")[0] for t in present}
        if is_ratio and len(hours) > 2 and all(map(is_date, present)) and not has_levels(present):
            return Role("times of day", is_guess=True)
        if present.nunique() >= 0.9 * len(present) and not (_SUBSTANCE.search(name) or is_ratio):
            if present.str.count(" ").mean() >= 3:
                return Role("notes")
            if len(present) >= _ENOUGH_ROWS:
                return Role(COUNTER, is_guess=not is_serial)
        if is_serial and _IDENTIFIER.fullmatch(name) and present.str.contains(r"\d").all():
            return Role(GROUP)
    if not (is_named and is_serial):
        return None
    if (present != present.shift()).sum() == present.nunique():  # each value has one block of rows
        return Role(GROUP, _matters(column, result))
    return Role("it may only group the runs", is_guess=True, is_setting=True)


def _matters(column: pd.Series, result: pd.Series | None) -> bool:
    """Return whether the result differs between a column's levels far more than within them."""
    if result is None:
        return False
    groups = result.groupby(column.to_numpy())
    return bool(
        (groups.count() * (groups.mean() - result.mean()) ** 2).mean() > 5 * groups.var().mean()
    )


def as_measurements(
    table: pd.DataFrame, results: Sequence[Any], failed: pd.Series, optional: Collection[Any]
) -> dict[Any, Role]:
    """Return the roles of the columns that may be measured. In the `optional`, a gap has a meaning."""
    others = table.drop(columns=list(results))
    is_begun = others.loc[:, others.nunique() > 1].notna().any(axis=1)
    is_open = table[list(results)].isna().all(axis=1) & bool(results)
    done, pending, ended = (
        others[is_begun & rows] for rows in (~is_open, is_open & ~failed, is_open & failed)
    )
    earlier = list(table.columns[: min(map(list(table).index, results), default=None)]) or list(
        others
    )
    roles = {}
    for name, column in others[is_begun].items():
        following = earlier[earlier.index(name) + 1 :] if name in earlier else []
        is_slip = len(pending) == 1 and pending[following].notna().any(axis=None)
        words = set(map(key, column.dropna().unique()[:MOST_LISTED]))
        is_switch, is_named = (
            len(words) == 2 and words <= _SWITCH,
            _VERDICT.search(plain_name(name)),
        )
        if (len(words) > 1 and all(map(_VERDICT.fullmatch, words))) or (is_switch and is_named):
            roles[name] = Role("a verdict")
        elif name in optional and name in earlier and done[name].isna().any():
            continue
        elif column.count() < len(column) / 2 and not pending[name].count():
            roles[name] = Role("mostly empty", name in earlier and len(words) > 1)
        elif len(pending) and not pending[name].count() and not is_slip:
            roles[name] = Role("measured, since pending rows lack it")
        elif (
            len(pending)
            and pending[name].notna().all()
            and (name in earlier or pending[name].astype(bool).any())
        ):
            continue
        elif len(ended) and not ended[name].count() and not following:
            roles[name] = Role("measured, since failed rows lack it")
        elif column.count() < len(column) / 2:
            roles[name] = Role("mostly empty", is_guess=True)
        elif name not in earlier and len(words) > 1:
            is_setting = _looks_set(column.dropna()) and not is_switch
            roles[name] = Role("it stands among the results", True, is_setting)
        elif results and _MEASURED.fullmatch(plain_name(name)) and len(words) > 1:
            is_setting = column.dtype.kind in "iuf" and has_levels(column.dropna())
            roles[name] = Role("its name is that of a result", True, is_setting)
        elif results and is_switch and _splits(table[results[0]][is_begun], column):
            roles[name] = Role("it tells good results from bad ones", True, True)
        elif (
            results
            and not is_fine(others[earlier[0]])
            and others[[name, *following]].apply(is_fine).all()
        ):
            roles[name] = Role("it has the many digits of a measurement", True, True)
    return roles


def _splits(result: pd.Series, switch: pd.Series) -> bool:
    """Return whether all results at one of two levels are above all those at the other."""
    groups = result.groupby(switch.to_numpy())
    return bool(groups.count().min() > 2 and groups.min().max() > groups.max().min())


def has_levels(present: pd.Series) -> bool:
    """Return whether a column's values come from a short list, of which most recur."""
    counts = present.astype(object).value_counts()
    is_short = present.dtype.kind not in "iuf" or len(counts) <= MOST_LISTED
    return is_short and 2 * (counts > 1).sum() > len(counts)


def _looks_set(present: pd.Series) -> bool:
    """Return whether a column names substances, or has levels that are round or equally common."""
    counts, name = present.astype(object).value_counts(), plain_name(present.name)
    if _SUBSTANCE.search(name) and present.dtype.kind not in "iuf":
        return True
    is_round = present.dtype.kind in "iuf" and not _is_dense(present)
    is_planned = has_levels(present) and (is_round or counts.max() - counts.min() <= 1)
    return is_planned and not _MEASURED.fullmatch(name)


def is_fine(column: pd.Series) -> bool:
    """Return whether a column's numbers seldom recur, and have decimals and three digits or more."""
    present = column.dropna().iloc[:1000]
    if column.dtype.kind != "f" or present.nunique() < 0.8 * len(present):
        return False
    return np.mean([value % 0.5 and float(f"{value:.2g}") != value for value in present]) > 0.5
