"""Something related to an expensive function: a cheaper function, or a table of other results."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, eq=False)
class Source:
    """A cheaper function, or results that exist already, which resemble `fun` but may be wrong.

    How far to trust it is learned from `fun` itself, so its units and its zero may differ.

    Parameters
    ----------
    origin
        A function that takes and returns what `fun` does. Or data: (X, y), a table, a table's path, or
        an earlier result. `fit` takes only data.
    cost
        The cost of one call of that function, in calls of `fun`. Data has none.
    name
        What results and journals call it: by default "source 1", "source 2" and so on.

    Examples
    --------
    >>> import workbench as wb
    >>> wb.Source(lambda x: round(x[0], 1) ** 2, cost=0.05, name="coarse").cost
    0.05
    """

    origin: Any
    cost: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        cost: Any = self.cost
        is_number = isinstance(cost, numbers.Real) and not isinstance(cost, bool)
        if not callable(self.origin) and cost is not None:
            raise ValueError(f"A source of data has no cost, only a function has; got {cost!r}.")
        if callable(self.origin) and not (is_number and 0 < cost < math.inf):
            raise ValueError(
                "A source that is a function needs a positive cost, in calls of fun, such as "
                f"cost=0.05 for one that is 20 times as fast; got {cost!r}."
            )
        if self.name is not None and not (isinstance(self.name, str) and self.name.strip()):
            raise ValueError(f"A source's name must be some text; got {self.name!r}.")


def by_name(sources: Source | Sequence[Source] | None) -> dict[str, Source]:
    """Check the argument `sources`, and return each source under its name."""
    listed = [sources] if isinstance(sources, Source) else [] if sources is None else sources
    if not isinstance(listed, list | tuple) or not all(isinstance(s, Source) for s in listed):
        raise TypeError(
            f"sources must be a list such as [wb.Source(coarse, cost=0.05)]; got {sources!r}."
        )
    names = [source.name or f"source {place}" for place, source in enumerate(listed, 1)]
    if len({"fun", *names}) <= len(names):
        raise ValueError(f"The sources' names must differ from each other and from 'fun': {names}.")
    return dict(zip(names, listed, strict=True))
