"""The RBF network of Tsoulos et al. (2022), section 2.3."""

import warnings
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.cluster.vq import kmeans2
from scipy.spatial.distance import cdist, pdist, squareform

from workbench.core.jit import Floats, Indices
from workbench.support.arguments import require_choice, require_count
from workbench.surrogates.common.estimator import Estimator, State
from workbench.surrogates.common.inputs import first_occurrences, require_memory, unit_box

_MOST_DEFAULT_UNITS = 100
_WIDTHS_TRIED = (1.0, 2.0, 4.0, 8.0)  # in mean distances between neighbouring centres
_QUERIES_AT_ONCE = 4096


@dataclass(eq=False, repr=False)
class RBFNetwork(Estimator):
    """A few Gaussian units on k-means centres, with weights by least squares.

    It is the network of Tsoulos et al. (2022), equations 3 to 7, and smooths rather than interpolates.
    Variables are scaled to the unit cube.

    Parameters
    ----------
    n_units
        The k of k-means. By default a third of the points, up to 100. There are never more units than
        different points, and a cluster that ends up empty gives none.
    widths
        "auto" tries a few common widths and takes the best by leave-one-out error. "cluster" gives each
        unit its own cluster's variance, as the paper's text does. "shared" is the one width of the
        authors' software.
    bias
        Whether to add a constant. The paper has none.
    random_state
        Seeds k-means.

    Attributes
    ----------
    centres_
        The centres of the units, in the coordinates of X.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> X = np.random.default_rng(0).random((200, 2))
    >>> wb.RBFNetwork().fit(X, np.sin(4 * X).sum(axis=1)).predict([[0.4, 0.4]]).round(2)
    array([2.])
    """

    n_units: int | None = None
    _: KW_ONLY
    widths: str = "auto"
    bias: bool = True
    random_state: int | None = 0
    _stored: ClassVar = {key: f"_{key}" for key in ("centres", "variances", "weights", "bias")}

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        rule = require_choice("widths", self.widths, ("auto", "cluster", "shared"))
        points, values, *_ = sample = self._read(X, y)
        usual = min(len(points) // 3 + 1, _MOST_DEFAULT_UNITS)
        units = usual if self.n_units is None else self.n_units
        units = min(require_count("n_units", units), len(points))
        require_memory(len(points), 4 * units / len(points))
        low, ranges = self._box(points)
        cube = (points - low) / ranges
        centres, members = _cluster(cube, units, np.random.default_rng(self.random_state))
        squares = cdist(cube, centres, "sqeuclidean")
        fits = [
            (*_regress(_respond(squares, variances, self.bias), values), variances)
            for variances in _variances(rule, centres, members, squares)
        ]
        _, self._weights, self._variances = min(fits, key=lambda fit: fit[0])
        self._centres, self._low, self._ranges, self._bias = centres, low, ranges, self.bias
        return self._keep(sample)

    @property
    def centres_(self) -> Floats:
        return self._low + self._centres * self._ranges

    def predict(self, X: ArrayLike) -> Floats:
        cube = (self._queries(X) - self._low) / self._ranges
        blocks = np.array_split(cube, len(cube) // _QUERIES_AT_ONCE + 1)
        squares = (cdist(block, self._centres, "sqeuclidean") for block in blocks)
        parts = [_respond(each, self._variances, self._bias) @ self._weights for each in squares]
        return self._shaped(np.concatenate(parts))

    def _box(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the corner and the sides of what becomes the unit cube."""
        return unit_box(points)

    def _restore(self, learned: State) -> None:
        super()._restore(learned)
        self._low, self._ranges = self._box(self._sample.points)


def _cluster(points: Floats, units: int, rng: np.random.Generator) -> tuple[Floats, Indices]:
    """Return the centres of k-means that are not empty, and each point's centre."""
    distinct = np.unique(first_occurrences(points))
    first = points[rng.permutation(distinct)[:units]]
    with warnings.catch_warnings(action="ignore"):  # of empty clusters
        centres, members = kmeans2(points, first, iter=20, minit="matrix")
    used, members = np.unique(members, return_inverse=True)
    return centres[used], members


def _variances(rule: str, centres: Floats, members: Indices, squares: Floats) -> list[Floats]:
    """Return the candidates for σ² of equation 4, one for each unit."""
    own, sizes = squares[np.arange(len(members)), members], np.bincount(members)
    # What a cluster of one point, which has no spread, falls back on.
    apart = squareform(pdist(centres)) + np.diag(np.full(len(centres), np.inf))
    spacing = apart.min(axis=0).mean() if len(centres) > 1 else 1.0
    if rule == "auto":
        return [np.full(len(centres), (factor * spacing) ** 2) for factor in _WIDTHS_TRIED]
    if rule == "cluster":
        variances = np.bincount(members, own) / sizes
    else:
        spreads = np.bincount(members, np.sqrt(own)) / np.maximum(sizes - 1, 1)
        variances = np.full(len(centres), np.sqrt(spreads).sum())
    return [np.where(variances > 1e-12, variances, spacing**2)]


def _respond(squares: Floats, variances: Floats, bias: bool) -> Floats:
    units = np.exp(-squares / variances)
    return np.column_stack([units, np.ones(len(units))]) if bias else units


def _regress(design: Floats, values: Floats) -> tuple[float, Floats]:
    """Return the leave-one-out error, and the weights of equation 7 by the SVD, which is stable."""
    left, singular, right = np.linalg.svd(design, full_matrices=False)
    # Units that barely reach any point would get weights that overflow.
    rank = np.count_nonzero(singular > max(1e-11 * singular[0], 1e-100))
    left, projected = left[:, :rank], left[:, :rank].T @ values
    free = np.maximum(1 - (left**2).sum(axis=1, keepdims=True), 1e-9)
    spread = values.std(axis=0)
    error = np.abs((values - left @ projected) / free / np.where(spread > 0, spread, 1.0)).mean()
    return float(error), right[:rank].T / singular[:rank] @ projected
