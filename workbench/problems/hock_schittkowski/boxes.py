"""What the files of objectives share. An objective takes x of shape (d, q), so x[0] is x₁."""

from collections.abc import Iterable

import numpy as np

from workbench.core.jit import Floats
from workbench.problems.problem import Vectorized

# By a problem's number, or by those of several that differ only in constraints, box or dimension.
Objectives = dict[int | Iterable[int], Vectorized]


def column(*values: float) -> Floats:
    return np.array(values, float)[:, None]


def counting(last: int, first: int = 1) -> Floats:
    """Return first, ..., last, as a column."""
    return np.arange(first, last + 1.0)[:, None]


def squares(*residuals: Floats) -> Floats:
    """Return the sum of the squares of all rows of all the arguments."""
    return np.square(np.vstack(residuals)).sum(axis=0)
