"""Space-filling designs."""

import warnings
from typing import Any

import numpy as np
from scipy.stats import qmc

from workbench.core.jit import Floats
from workbench.study.given_points import as_points, read_points, why_not_allowed
from workbench.study.record.history import space_of, variable_table, with_known, without_sources
from workbench.study.space.cube import Cube
from workbench.study.space.inputs import Inputs
from workbench.study.space.space import Space
from workbench.support.arguments import require_count
from workbench.support.progress import progress_bar

_MOST_OPTIMIZED = 1000  # points of a Latin hypercube, beyond which exchanges gain little
_LEAST_CANDIDATES, _MOST_ROUNDS = 2048, 32


def design(
    inputs: Any, n: int, *, seed: Any = None, constraints: Any = None, known: Any = None
) -> Any:
    """Return `n` different points that fill the space: a DataFrame for a dict, else an array.

    Parameters
    ----------
    inputs
        A dict or a list of (low, high) pairs, `Real`, `Integer`, `Choice` or SciPy's distributions.
        The points are denser where a distribution is.
    n
        The number of new points.
    seed
        An integer makes the design repeatable.
    constraints
        SciPy's `LinearConstraint` or `NonlinearConstraint`, or a list of them, as for `minimize`.
    known
        Points that exist, whose gaps the new ones fill: an array, a DataFrame, (X, y) or a result.

    Examples
    --------
    >>> import workbench as wb
    >>> X = wb.design({"depth": (0.1, 0.2), "alloy": wb.Choice(["a", "b"])}, 10, seed=0)
    >>> sorted(X.alloy).count("a")
    5
    """
    laws, n, rng = Inputs(inputs), require_count("n", n), np.random.default_rng(seed)
    space = laws.space
    exchanges = "random-cd" if n <= _MOST_OPTIMIZED and constraints is known is None else None
    rows = laws.rows(qmc.LatinHypercube(space.low.size, optimization=exchanges, rng=rng).random(n))
    if constraints is not None or known is not None or len(np.unique(rows, axis=0)) < n:
        taken = _known_rows(known, space)
        rows = _spread(_candidates(laws, Cube(space, constraints), n, rng), taken, n, space)
    return variable_table(rows, space) if space.named else rows


def _known_rows(known: Any, space: Space) -> Floats:
    if isinstance(known, tuple) and known and np.ndim(known[0]) == 2:
        known = known[0]
    elif hasattr(known, "history"):
        history = without_sources(known.history)
        known = variable_table(with_known(history, "x"), space_of(history))
    elif isinstance(known, str):
        raise ValueError("known must hold points. Open a file with read_table(path) or load(path).")
    rows = read_points(as_points([] if known is None else known, space, "known"), space, "known")
    if not (inside := space.contains(rows)).all():
        warnings.warn(
            f"{(~inside).sum()} of the {len(rows)} known points are outside the bounds, and are not "
            f"used. The first is row {inside.argmin()}. {why_not_allowed(rows[~inside][0], space)}",
            stacklevel=3,
        )
    return rows[inside]


def _candidates(laws: Inputs, cube: Cube, n: int, rng: np.random.Generator) -> Floats:
    """Return different allowed rows: by the laws if enough of those are allowed, or else evenly."""
    wanted = max(_LEAST_CANDIDATES, 4 * n)
    rows = laws.rows(qmc.Sobol(laws.space.low.size, rng=rng).random_base2(wanted.bit_length() + 1))
    rows = np.unique(rows[cube.allows(rows)], axis=0)
    for _ in range(_MOST_ROUNDS):
        if len(rows) >= wanted // 2:
            break
        more = [cube.from_unit(point) for point in cube.domain.sample(rng, wanted)]
        rows = np.unique(np.vstack([rows, more]), axis=0)
    return rng.permutation(rows)


def _spread(candidates: Floats, taken: Floats, n: int, space: Space) -> Floats:
    """Choose `n` candidates in turn by the maximum projection criterion (Joseph, Gul & Ba 2020).

    Distances are between ranks among the candidates, so that the choice follows their density.
    """
    ordered, both = np.sort(candidates, axis=0).T, np.vstack([candidates, taken])
    ranks = np.column_stack(list(map(np.searchsorted, ordered, both.T))) / len(candidates)
    least_gaps = [1 / min(np.unique(column).size, n + len(taken)) for column in ordered]
    crowding, chosen = np.full(len(candidates), -np.inf), []

    def take(row: int) -> None:
        gaps = np.abs(ranks[: len(candidates)] - ranks[row])
        gaps[:, space.is_choice] = gaps[:, space.is_choice] > 0
        np.logaddexp(crowding, -2 * np.log(gaps + least_gaps).sum(axis=1), out=crowding)
        crowding[(candidates == both[row]).all(axis=1)] = np.inf

    for row in range(len(candidates), len(both)):
        take(row)
    if (left := np.count_nonzero(crowding < np.inf)) < n:
        raise ValueError(f"n is {n}, but only {left} new points were found that are allowed.")
    with progress_bar(n, "design", "points", None) as bar:
        for _ in range(n):
            chosen.append(int(crowding.argmin()))
            take(chosen[-1])
            bar.update()
    return candidates[chosen]
