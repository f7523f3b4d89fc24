"""The names and categories of a model's inputs. Inside, a category is its position in their list."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from workbench.core.jit import Floats
from workbench.files.cells import key, label_key, tidy
from workbench.files.units import same_unit, split_name, unit_of
from workbench.support.arguments import unknown_name


def as_frame(data: Any) -> Any:
    """Return a DataFrame for anything with named columns, and otherwise None."""
    if hasattr(data, "data_vars"):
        from workbench.files.tables import dataset_as_table

        return dataset_as_table(data)
    if isinstance(data, Mapping) and not hasattr(data, "toarray"):
        import pandas as pd

        return pd.DataFrame([data] if all(map(np.isscalar, data.values())) else data)
    return data if hasattr(data, "columns") and hasattr(data, "iloc") else None


def find_column(name: Any, columns: Iterable[Any]) -> Any:
    """Return the one column that has this name, but perhaps for case, spacing or a missing unit."""
    columns = list(columns)
    found = _matches(name, columns) or [
        column for column in columns if key(re.split(r"[(\[]", str(column))[0]) == key(name)
    ]
    column = _only(name, found, columns)
    _require_same_unit(name, split_name(name)[1], column, split_name(column)[1])
    return column


def _matches(name: Any, columns: list[Any]) -> list[Any]:
    def bare(text: Any) -> str:
        stem = key(split_name(text)[0])
        return re.sub(r"[\s_.()\[\]%#:,]|(?<=\w)-(?=\w)", "", stem) or stem

    for form in (lambda text: text, tidy, key, bare):
        if found := [column for column in columns if form(column) == form(name)]:
            unit = split_name(name)[1]
            alike = [c for c in found if unit and same_unit(unit, split_name(c)[1] or "")]
            return alike or found
    return []


def _only(name: Any, found: list[Any], columns: list[Any]) -> Any:
    if len(found) > 1:
        raise ValueError(f"Several columns match {name!r}: {', '.join(map(repr, found))}.")
    if not found:
        raise ValueError(unknown_name("column", name, map(str, columns)))
    return found[0]


def _require_same_unit(name: Any, wanted: str | None, column: Any, given: str | None) -> None:
    if wanted and given and not same_unit(wanted, given):
        raise ValueError(
            f"{name!r} is wanted in {wanted}, but column {column!r} is in {given}. Convert it, or "
            "correct its unit."
        )


class Columns(NamedTuple):
    names: list[str] | None  # None for an array
    categories: list[list[str]]  # for each column; empty for numbers
    outputs: list[str] | None = None
    units: dict[str, str] | None = None

    @classmethod
    def of(cls, X: Any, y: Any) -> "Columns":
        named: list[Any] = list(y.columns) if hasattr(y, "columns") else [getattr(y, "name", None)]
        outputs = named if all(isinstance(name, str) for name in named) else None
        if (frame := as_frame(X)) is None:
            return cls(None, [], outputs)
        names = list(frame) if all(isinstance(name, str) for name in frame) else None
        if names and len(set(names)) < len(names):
            raise ValueError(f"X has two columns of one name: {names}.")
        categories = [_categories(column) for _, column in frame.items()]
        return cls(names, categories, outputs, dict(frame.attrs.get("units", {})))

    def encode(self, X: Any, unknown: float | None = None) -> Any:
        """Return `X` as numbers in the model's order. A new category is an error, or `unknown`."""
        frame = as_frame(X)
        if frame is None and any(self.categories):
            import pandas as pd

            frame = pd.DataFrame(X)
        if frame is None:
            return X
        if self.names and any(isinstance(name, str) for name in frame.columns):
            frame = self.with_numbers(frame[self.find_in(frame.columns)])
        if frame.shape[1] != len(self.categories) or not any(self.categories):
            return frame
        columns = [
            _codes(column, options, unknown) if options else column.to_numpy(float)
            for (_, column), options in zip(frame.items(), self.categories, strict=True)
        ]
        return np.column_stack(columns)

    def find_in(self, columns: Iterable[Any]) -> list[Any]:
        """Return each input's column among these. No column serves for two."""
        columns, names = list(columns), self.names or []
        free = [column for column in columns if column not in names]
        found = [
            name if name in columns else _only(name, _matches(name, free), columns)
            for name in names
        ]
        for name, column in zip(names, found, strict=True):
            if (first := names[found.index(column)]) != name:
                raise ValueError(
                    f"Column {column!r} may be {first!r} or {name!r}. Both are needed."
                )
        return found

    def with_numbers(self, frame: Any, decimal: str | None = None) -> Any:
        """Return the inputs' columns with text read as numbers where due. Units must agree."""
        numeric = [c for c, options in zip(frame, self.categories, strict=True) if not options]
        if texts := [column for column in numeric if frame[column].dtype.kind == "O"]:
            from workbench.files.column_types import typed

            frame, numbers = frame.copy(), typed(frame[texts], decimal, texts)
            frame[texts], frame.attrs = numbers, numbers.attrs
        ours, theirs = self.units or {}, frame.attrs.get("units", {})
        for name, column in zip(self.names or (), frame, strict=False):
            if name != column or name in ours or column in theirs:
                wanted = ours.get(name) or split_name(name)[1]
                _require_same_unit(name, wanted, column, unit_of(frame, column))
        return frame

    def decode(self, points: Floats) -> Any:
        """Return the table or array that `encode` would turn into these `points`."""
        if self.names is None and not any(self.categories):
            return points
        import pandas as pd

        columns = [
            np.array(options, object)[column.astype(int)] if options else column
            for column, options in zip(points.T, self.categories, strict=True)
        ]
        return pd.DataFrame(dict(zip(self.names or range(len(columns)), columns, strict=True)))


def _categories(column: Any) -> list[str]:
    if column.dtype.kind in "biufc":
        return []
    if column.dtype.kind in "mM":
        raise ValueError(
            f"Column {column.name!r} holds times. Convert it to numbers, or leave it out."
        )
    cells = column.dropna().unique().tolist()
    if column.dtype == object and not any(isinstance(cell, str) for cell in cells):
        return []
    return sorted(set(map(tidy, cells)))


def _codes(column: Any, options: list[str], unknown: float | None) -> Floats:
    positions = {option: i for i, option in enumerate(options)}

    def is_spelling(text: str, option: str) -> bool:
        is_careless = key(text) == key(option) and (text.islower() or option.islower())
        return is_careless or label_key(text) == label_key(option)

    def code(cell: Any) -> float:
        alike = [i for option, i in positions.items() if is_spelling(tidy(cell), option)]
        position = positions.get(tidy(cell), alike[0] if len(alike) == 1 else unknown)
        if position is None:
            raise ValueError(unknown_name("value", cell, options, f"column {column.name!r}"))
        return position

    codes = {cell: code(cell) for cell in column.dropna().unique()}
    return column.astype(object).map(codes).to_numpy(float)
