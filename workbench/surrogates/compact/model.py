"""The sparse interpolant for large data, `CompactRBF`."""

from __future__ import annotations

import warnings
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgWarning

from workbench.core.jit import Floats, Indices
from workbench.core.kdtree import build_tree
from workbench.core.sparse_level import BLOCK
from workbench.core.tabu import FlatModel
from workbench.core.wendland import wendland_table
from workbench.support.arguments import name_rows, require_between, require_count
from workbench.support.progress import progress_bar
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.estimator import Estimator, State
from workbench.surrogates.common.formula import Listing, fill
from workbench.surrogates.common.inputs import as_floats, as_points, per_item
from workbench.surrogates.compact.levels import nested_subsets, one_level
from workbench.surrogates.compact.multistep import (
    evaluate,
    fit_levels,
    restored_level,
    stored_level,
)
from workbench.surrogates.compact.scales import estimate_scales
from workbench.surrogates.dense.checked_fit import (
    MISS_TO_REFUSE,
    MISS_TO_WARN,
    merge_repeats,
    spread_of,
)

if TYPE_CHECKING:
    import pandas as pd

Slopes = tuple[ArrayLike, ArrayLike, ArrayLike]


@dataclass(eq=False, repr=False)
class CompactRBF(Estimator):
    """A sparse interpolant for large data in a few variables (Ho et al. 2006).

    Wendland's kernel is zero beyond a radius, so the matrices are sparse. A few well-spread points
    are fitted first with a wide kernel, then more points with a narrower one, each level taking what
    the others have left. Far from all points the model returns to its trend.

    Parameters
    ----------
    smoothness
        0 to 3: the model has twice as many continuous derivatives. Derivative data need 1 or more.
    scales
        A length for each axis, by which its distances are divided. By default they are estimated, in
        inverse proportion to the slope along each.
    neighbors
        Each support covers at least this many points of its level, unless the density varies so much
        that the matrix would fill. A support in the interior covers about three times as many.
    multistep
        False fits a single level.
    support
        A fixed radius, in units of `scales`, for a single level.
    degree
        The degree of the least-squares trend that is taken out first: 1, 0, or -1 for none.
    smoothing
        What is added to each level's unit diagonal. At 0 the model interpolates.
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.

    Attributes
    ----------
    scales_
        The length of each axis that was used.
    levels_
        A table of each level's points, radius, and mean and least points in a support.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> X = np.random.default_rng(0).random((5000, 2))
    >>> wb.CompactRBF().fit(X, np.sin(9 * X).prod(axis=1)).predict([[0.5, 0.5]]).round(4)
    array([0.9556])
    """

    smoothness: int = 1
    _: KW_ONLY
    scales: ArrayLike | None = None
    neighbors: int = 20
    multistep: bool = True
    support: float | None = None
    degree: int = 1
    smoothing: float = 0.0
    progress: bool | None = None
    _stored: ClassVar = {"trend": "_trend", "shift": "_shift", "scales": "scales_"}

    def fit(
        self,
        X: ArrayLike,
        y: ArrayLike,
        *,
        gradients: tuple[ArrayLike, ArrayLike] | None = None,
        slopes: Slopes | None = None,
    ) -> Self:
        """Fit values `y` at `X`, and derivatives at any points, among `X` or not.

        `gradients` is (points, their gradients), and `slopes` is (points, directions, the derivatives
        along them).
        """
        if self.smoothness not in (0, 1, 2, 3):
            raise ValueError(f"smoothness must be 0, 1, 2 or 3; got {self.smoothness!r}.")
        if self.degree not in (-1, 0, 1):
            raise ValueError(f"degree must be -1, 0 or 1; got {self.degree!r}.")
        smoothness, neighbors = int(self.smoothness), require_count("neighbors", self.neighbors, 2)
        smoothing = require_between("smoothing", self.smoothing, 0, 1e12)
        if (support := self.support) is not None:
            support = require_between("support", support, 1e-100, 1e100)
        points, values, *_ = sample = self._read(X, y)
        kept, _ = merge_repeats(points, values, np.full(len(points), smoothing))
        points, values, dimension = points[kept], values[kept], points.shape[1]
        if self.scales is None:
            scales = estimate_scales(points, values)
        else:
            scales = per_item(self.scales, dimension, "scales", "variable", positive=True)
        sites, directions, rates = _derivative_data(gradients, slopes, dimension, values.shape[1])
        if len(sites) and not smoothness:
            raise ValueError("Derivative data need a smoothness of 1 or more.")
        shift = points.min(axis=0) / 2 + points.max(axis=0) / 2
        lengths = np.linalg.norm(directions / scales, axis=1, keepdims=True)
        centres = (np.vstack([points, sites]) - shift) / scales
        directions = np.vstack([np.zeros(points.shape), directions / scales / lengths])
        trend = _fit_trend(centres[: len(points)], values, self.degree)
        rest = np.vstack([values - trend[0] - centres[: len(points)] @ trend[1:], rates / lengths])
        rest -= directions @ trend[1:]

        tree, table = build_tree(centres, BLOCK), wendland_table(dimension, smoothness)
        rest, directions = rest[tree.order], directions[tree.order, : dimension * bool(len(sites))]
        is_nested = self.multistep and support is None
        subsets = (
            nested_subsets(tree, neighbors) if is_nested else [one_level(tree, support, neighbors)]
        )
        with progress_bar(len(centres), "levels", "points", self.progress) as bar:
            levels = fit_levels(
                table, tree, directions, rest, subsets, smoothing, lambda n: bar.update(n - bar.n)
            )
        if not smoothing:
            size = np.maximum(spread_of(values), np.abs(rates / lengths).max(axis=0, initial=0))
            _check_misses((np.abs(rest) / size).max(axis=1)[tree.order.argsort()], kept)
        self._levels, self._trend, self._shift, self.scales_ = levels, trend, shift, scales
        return self._keep(sample)

    def predict(self, X: ArrayLike) -> Floats:
        z = (self._queries(X) - self._shift) / self.scales_
        levels = evaluate(self._levels, z, z[:, :0].copy())
        return self._shaped(self._trend[0] + z @ self._trend[1:] + levels)

    def gradient(self, X: ArrayLike) -> Floats:
        """Return the derivatives at the points `X` (q, d), of shape (q, d) or (q, ..., d)."""
        z = (self._queries(X) - self._shift) / self.scales_
        directions = (np.tile(axis, (len(z), 1)) for axis in np.eye(z.shape[1]))
        along = [evaluate(self._levels, z, each) for each in directions]
        return self._shaped_gradients((np.stack(along, axis=-1) + self._trend[1:].T) / self.scales_)

    @property
    def levels_(self) -> pd.DataFrame:
        import pandas as pd

        self._require_fit()
        rows = [
            (len(it.weights), it.basis.radius, it.mean_support, it.least_support)
            for it in self._levels
        ]
        return pd.DataFrame(rows, columns=["points", "radius", "mean_support", "least_support"])

    def _formula(self, code: Listing, inputs: list[str]) -> list[str]:
        if self._levels[0].basis.directions.size:
            raise ValueError("A CompactRBF of derivative data cannot be exported.")
        moved = zip(inputs, self._shift, self.scales_, strict=True)
        z = code.vector("z", [fill("({} - {}) / {}", *each) for each in moved])
        sums = [code.polynomial(z, np.arange(-1, len(inputs))[:, None], c) for c in self._trend.T]
        for (table, radius, tree, _), weights, *_ in self._levels:
            r, (power, *factors) = fill("sqrt(r2) / {}", radius), table[0]
            parts = r, power, *(part for factor in factors[:3] for part in (factor, r)), factors[3]
            kernel = fill(
                "pow(fmax(1 - {}, 0), {}) * ({} + {} * ({} + {} * ({} + {} * {})))", *parts
            )
            for output, column in enumerate(weights.T):
                sums[output] += " + " + code.kernel_sum(kernel, z, tree.points, column)
        return [code.let("sum", each) for each in sums]

    def _learned(self) -> State:
        return super()._learned() | {"levels": list(map(stored_level, self._levels))}

    def _restore(self, learned: State) -> None:
        super()._restore(learned)
        self._levels = list(map(restored_level, learned["levels"]))


def flatten(model: CompactRBF) -> FlatModel:
    """Return the model's first output, in the form that the tabu search takes."""
    bases = [level.basis for level in model._levels]
    return FlatModel(
        bases[0].table,
        model._shift,
        1 / model.scales_,
        np.ascontiguousarray(model._trend[1:, 0]),
        np.vstack([basis.tree.points for basis in bases]),
        np.vstack([basis.directions for basis in bases]),
        np.concatenate([np.full(len(basis.directions), basis.radius) for basis in bases]),
        np.concatenate([level.weights[:, 0] for level in model._levels]),
    )


def _fit_trend(centres: Floats, values: Floats, degree: int) -> Floats:
    """Return the constant and then the slopes of the least-squares trend."""
    trend, middle = np.zeros((centres.shape[1] + 1, values.shape[1])), centres.mean(axis=0)
    if degree >= 1:
        trend[1:] = np.linalg.lstsq(centres - middle, values - values.mean(axis=0), rcond=1e-8)[0]
    if degree >= 0:
        trend[0] = values.mean(axis=0) - middle @ trend[1:]
    return trend


def _derivative_data(
    gradients: tuple[ArrayLike, ArrayLike] | None,
    slopes: Slopes | None,
    dimension: int,
    outputs: int,
) -> tuple[Floats, Floats, Floats]:
    """Return gradients and slopes as points (m, d), directions (m, d) and derivatives (m, k)."""

    def rates_of(given: ArrayLike, name: str, shape: tuple[int, ...]) -> Floats:
        rates = as_floats(given, name)
        if rates.size != np.prod(shape) or rates.shape[:1] != shape[:1]:
            expected = tuple(size for axis, size in enumerate(shape) if axis != 1 or size > 1)
            raise ValueError(f"{name} must have shape {expected}, but have shape {rates.shape}.")
        return rates.reshape(shape)

    parts = [(np.empty((0, dimension)), np.empty((0, dimension)), np.empty((0, outputs)))]
    for given, name, form in ((gradients, "gradients", 2), (slopes, "slopes", 3)):
        if given is not None and (not isinstance(given, tuple | list) or len(given) != form):
            raise ValueError(f"{name} must be (points, {'directions, ' * (form - 2)}derivatives).")
    if gradients is not None:
        sites = as_points(gradients[0], "The gradients' points", dimension)
        rates = rates_of(gradients[1], "The gradients", (len(sites), outputs, dimension))
        axes = np.tile(np.eye(dimension), (len(sites), 1))
        rates = rates.swapaxes(1, 2).reshape(-1, outputs)
        parts.append((sites.repeat(dimension, axis=0), axes, rates))
    if slopes is not None:
        sites = as_points(slopes[0], "The slopes' points", dimension)
        directions = as_points(slopes[1], "The slopes' directions", dimension)
        if len(directions) != len(sites) or not directions.any(axis=1).all():
            raise ValueError("Each slope needs a direction, which must not be zero.")
        parts.append((sites, directions, rates_of(slopes[2], "The slopes", (len(sites), outputs))))
    sites, directions, rates = map(np.vstack, zip(*parts, strict=True))
    return sites, directions, rates


def _check_misses(misses: Floats, rows: Indices) -> None:
    """Warn or raise if the fit misses the values at `rows`, or the derivatives after them."""
    worst = np.nan_to_num(misses, nan=np.inf).max()
    if worst > MISS_TO_WARN:
        culprits = rows[misses[: len(rows)] >= worst / 2]
        message = (
            f"The fit misses {name_rows(culprits) if culprits.size else 'the derivative data'} by up "
            f"to {worst:.1e} of the range of y: points are too close for the values that they have. "
            "Merge such points, lower smoothness, or set smoothing above 0."
        )
        if worst > MISS_TO_REFUSE:
            raise FitError(message)
        warnings.warn(message, LinAlgWarning, stacklevel=3)
