"""Tell the columns that the experimenter sets from records, notes and measurements."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from workbench.files.cells import is_date, tidy
from workbench.files.column_names import is_named_counter, plain_name
from workbench.files.units import is_amount, split_name
from workbench.study.result_cells import FAILURE_FLAG, NOTES, is_status

COUNTER = "numbers the runs"
_PREDICTION = re.compile(
    r".*[ _](?:predicted|prediction|std|stderr|sd)(?:_\d+)?|predicted .*|outside_range(?:_\d+)?",
    re.I,
)
_PEOPLE = re.compile(
    r"(?:operator|user|chemist|analyst|technician|experimenter|researcher|scientist|student|author"
    r"|person|owner|bearbeiter(?:in)?|laborant(?:in)?|opérateur)(?: name| id)?|initials|who|(?:.* )?by"
)
_DATES = re.compile(r"(?:.* )?(?:date|datum|fecha|timestamp|datetime)(?: .*)?")
# As numbers, these are records only if they never fall: a batch may be a size, and a day an age.
_RECORDS = re.compile(
    r"(?:run|exp|expt|experiment|sample|trial|test|entry|reaction|rxn|versuch|probe|batch|lot|charge"
    r"|round|iteration|block|campaign|day|week|plate|well|vial|notebook|eln|page|file)"
    r"(?: ?(?:id|no|nr|number|#|name|code|label|ref|page))?|id|no|nr|#|name|code|label|barcode"
)
_MEASURED = re.compile(
    r"\b(?:yield|conversion|conv|selectivity|(?:im)?purity|impurities|ee|by ?products?|side products?"
    r"|result|response|measured|observed|appearance|ausbeute|umsatz|reinheit|rendement)\b"
)
_SUBSTANCE = re.compile(
    r"\b(?:solvent|ligand|base|acid|catalyst|additive|reagent|substrate|material|polymer|salt)"
)
_OPTIONAL = re.compile(r"\b(?:ligand|base|acid|catalyst|additive|salt|co ?solvent)")
_MOST_LEVELS = 8  # of a number that is set from a short list
_ENOUGH_ROWS = 12  # to take text that never recurs for names of the runs
_ENOUGH_REPEATS = 10  # to believe that one column follows from another


def records(cells: pd.DataFrame) -> dict[str, str]:
    """The columns whose names or text show that they are no variables, each with what it is."""
    reasons = {}
    for name in cells:
        plain, texts = plain_name(name), [text for text in map(tidy, cells[name]) if text]
        is_dated = 2 * sum(map(is_date, texts)) > len(texts) and "ratio" not in plain
        if _PREDICTION.fullmatch(name):
            reasons[name] = "a prediction or an error"
        elif NOTES.fullmatch(plain) or is_status(cells[name]) or FAILURE_FLAG.fullmatch(plain):
            reasons[name] = "notes"
        elif _PEOPLE.fullmatch(plain):
            reasons[name] = "people"
        elif _DATES.fullmatch(plain) or is_dated:
            reasons[name] = "dates"
        elif not texts:
            reasons[name] = "empty"
    return reasons


def with_nones(cells: pd.DataFrame, results: Sequence[str]) -> pd.DataFrame:
    """Where finished runs leave an additive or the like empty more than once, there was none."""
    cells, is_done = cells.copy(), (cells[list(results)] != "").any(axis=1)
    for name in cells.columns.drop(results):
        is_blank = (texts := cells[name].map(tidy)) == ""
        is_text = (~is_blank).any() and not any(map(is_amount, texts))
        if _OPTIONAL.search(plain_name(name)) and is_text and (is_blank & is_done).sum() > 1:
            warnings.warn(f"An empty cell of {name!r} counts as 'none'.", stacklevel=2)
            is_begun = (cells != "").sum(axis=1) >= (cells[is_done] != "").sum(axis=1).min() / 2
            cells[name] = cells[name].mask(is_blank & is_begun, "none")
    return cells


def non_variables(table: pd.DataFrame, results: Sequence[str], failed: pd.Series) -> dict[str, str]:
    """The same for a `table` with types, by its values and by the rows that have no result."""
    reasons = {
        name: reason
        for name in table.columns.drop(results)
        if (reason := _as_record(table[name], name == table.columns[0]))
    }
    if len(reasons) == table.shape[1] - len(results) and not any(
        map(_RECORDS.fullmatch, map(plain_name, reasons))
    ):
        reasons = {}  # such as a single variable that was set to 1, 2, 3
    others = table.drop(columns=[*results, *reasons])
    is_begun = others.notna().any(axis=1)
    is_open = table[list(results)].isna().all(axis=1) & is_begun
    pending, ended = others[is_open & ~failed], others[is_open & failed]
    first_result = min(map(list(table).index, results))
    earlier = [name for name in table.columns[:first_result] if name in others]
    for name, column in others[is_begun].items():
        later = earlier[earlier.index(name) + 1 :] if name in earlier else []
        is_slip = len(pending) == 1 and pending[later].notna().any(axis=None)
        if column.count() < len(column) / 2 and not len(pending[name].dropna()):
            reasons[name] = "mostly empty"
        elif len(pending) and pending[name].isna().all() and not is_slip:
            reasons[name] = "measured, since pending rows lack it"
        elif len(pending) and pending[name].notna().all():
            continue
        elif len(ended) and ended[name].isna().all() and not later:
            reasons[name] = "measured, since failed rows lack it"
        elif _MEASURED.search(plain_name(name)):
            reasons[name] = "measured, by its name"
        elif earlier and name not in earlier and not _has_levels(column):
            reasons[name] = "measured, since it stands among the results"
        elif column.count() < len(column) / 2:
            reasons[name] = "mostly empty"
    return reasons


def _has_levels(column: pd.Series) -> bool:
    if column.dtype == object:
        return column.nunique() < column.count()
    return column.nunique() <= min(_MOST_LEVELS, column.count() / 2)


def _as_record(column: pd.Series, is_first: bool) -> str | None:
    present, name = column.dropna(), plain_name(str(column.name))
    if column.dtype != object:
        is_whole = not (present % 1).any() and not split_name(column.name)[1]
        counts = is_first and len(present) > 4 and list(present) == list(range(1, len(present) + 1))
        if is_named_counter(column) or (counts and is_whole):
            return COUNTER
        if is_whole and _RECORDS.fullmatch(name) and present.is_monotonic_increasing:
            return COUNTER if present.is_unique else "groups the runs"
        return None
    if _RECORDS.fullmatch(name):
        return COUNTER if present.is_unique else "groups the runs"
    if _SUBSTANCE.search(name) or present.nunique() < 0.9 * len(present):
        return None
    if present.str.count(" ").mean() >= 3:
        return "notes"
    return COUNTER if len(present) >= _ENOUGH_ROWS else None


def companions(table: pd.DataFrame) -> dict[str, str]:
    """Columns that an earlier one fixes, such as a ligand's price, each with that one's name."""
    found: dict[str, str] = {}
    distinct = table.dropna().drop_duplicates()
    for place, name in enumerate(distinct):
        for leader in distinct.columns[:place].drop(list(found)):
            groups = distinct.groupby(leader)[name]
            # Rows of one level that agree by chance are common where a value is the usual one.
            usual = distinct[name].value_counts(normalize=True).max()
            is_telling = usual ** (len(distinct) - groups.ngroups) <= 0.5**_ENOUGH_REPEATS
            if distinct[leader].dtype == object and is_telling and groups.nunique().max() == 1:
                found[name] = leader
                break
    return found


def computed(table: pd.DataFrame) -> dict[str, str]:
    """Columns that are linear in earlier ones, such as a total or another unit."""
    numbers = table.select_dtypes(float).dropna().drop_duplicates()
    found: dict[str, str] = {}
    for place, name in enumerate(numbers):
        earlier = numbers.iloc[:, :place].drop(columns=list(found))
        if numbers[name].nunique() < 5 or len(numbers) < place + 5 or earlier.empty:
            continue
        X, y = (earlier - earlier.mean()).to_numpy(), (numbers[name] - numbers[name].mean())
        weights = np.linalg.lstsq(X, y.to_numpy())[0]
        if np.abs(X @ weights - y).max() < 1e-6 * y.std():
            used = earlier.columns[np.abs(weights) * X.std(axis=0) > 1e-6 * y.std()]
            found[name] = f"computed from {', '.join(used)}"
    return found
