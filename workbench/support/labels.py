"""Pair the rows of pandas objects by their labels. Workers import this, so it imports no pandas."""

import warnings
from collections import Counter
from typing import Any


def as_pandas(given: Any) -> Any:
    """Return an xarray array that has coordinates as a Series or table, and anything else as it is."""
    is_labelled = hasattr(given, "to_pandas") and getattr(given, "indexes", None)
    return given.to_pandas() if is_labelled and getattr(given, "ndim", 0) in (1, 2) else given


def in_order_of(index: Any, given: Any, name: str) -> Any:
    """Return the rows of `given` that have the labels of the measurements' `index`, in their order.

    What has no labels, or others, is returned as it is, to be paired by position.
    """
    given = as_pandas(given)
    if index is None or not hasattr(given, "iloc") or given.index.equals(index):
        return given
    rows, is_default = rows_for(index, given.index), _is_default(given.index)
    if rows is not None and not is_default:
        return given.iloc[rows]
    is_in_doubt = rows is not None if is_default else not _is_default(index)
    if is_in_doubt and len(given) == len(index):
        why = "has the default index" if is_default else "has other labels than measured"
        warnings.warn(
            f"{name} {why}, so the two are paired by position. To pair them by label, give it "
            "the labels of measured. If their order is the same, use .to_numpy().",
            stacklevel=2,
        )
    return given


def warn_if_reordered(X: Any, y: Any) -> None:
    """Warn where two objects that are paired by position have the same labels in another order."""
    if hasattr(X, "iloc") and hasattr(y, "iloc") and len(X) == len(y):
        rows = None if X.index.equals(y.index) else rows_for(X.index, y.index)
        if rows is not None and rows != sorted(rows):
            warnings.warn(
                "X and y have the same labels in another order, and are paired by position. To pair "
                "them by label, pass y.loc[X.index]. If the order is right, pass y.to_numpy().",
                stacklevel=4,
            )


def _is_default(index: Any) -> bool:
    """Return whether it is what pandas gives to an array, which says nothing of the rows."""
    is_range = type(index).__name__ == "RangeIndex"
    return is_range and (index.start, index.step, index.name) == (0, 1, None)


def rows_for(wanted: Any, index: Any) -> list[int] | None:
    """Return each wanted label's row, or None if one has none. Repeats take their rows in turn.

    An index of another length serves as a table to look labels up in, if it has each only once.
    """
    is_lookup = len(index) != len(wanted)
    if is_lookup and (index.has_duplicates or _is_default(wanted)):
        return None
    places = {key: row for row, key in enumerate(_keys(index))}
    rows = [places.get((label, 1 if is_lookup else turn), -1) for label, turn in _keys(wanted)]
    return None if -1 in rows else rows


def _keys(index: Any) -> list[tuple[Any, int]]:
    """Return each label with its count so far. Rounding makes 3 * 0.1 the same as 0.3."""
    counts: Counter[Any] = Counter()
    keys = []
    for label in index:
        label = float(f"{label:.14g}") if isinstance(label, float) else label
        counts[label] += 1
        keys.append((label, counts[label]))
    return keys
