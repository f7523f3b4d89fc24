"""The dense radial basis function model."""

import numbers
import warnings
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgWarning

from workbench.core.expansion import Expansion
from workbench.core.jit import Floats, Indices
from workbench.core.kernels import Kernel, find_kernel
from workbench.surrogates.errors import FitError, name_rows
from workbench.surrogates.estimator import Estimator
from workbench.surrogates.inputs import as_floats, as_samples, first_occurrences, require_memory
from workbench.surrogates.system import EPSILON, System

# How far, as a share of the range of y, a fit may miss its own equations.
_MISS_TO_WARN = 1e-6
_MISS_TO_REFUSE = 1e-2
# The default epsilon makes the kernel's width this many times the points' spacing.
_WIDTH_IN_SPACINGS = 3.0


class _Fit(NamedTuple):
    system: System
    values: Floats  # (n, k), at the system's points
    expansion: Expansion
    centre_of_row: Indices  # repeated rows share a centre
    warned: bool


class RBF(Estimator):
    """Interpolate or smooth scattered data by s(x) = Σ wᵢ φ(ε|x - xᵢ|) + polynomial(x).

    The settings mean what they do in `scipy.interpolate.RBFInterpolator`.

    Parameters
    ----------
    kernel
        "linear", "thin_plate_spline", "cubic", "quintic", "multiquadric", "inverse_multiquadric",
        "inverse_quadratic", "gaussian", "matern12", "matern32" or "matern52".
    epsilon
        Multiplies distances: one number, or one for each variable. The default is 1 for the first
        four kernels, which have no shape, and a third of the inverse spacing of the points otherwise.
    degree
        Of the polynomial tail; -1 for none. The default is the least that the kernel needs, or 0.
    smoothing
        Added to the diagonal: one number, or one for each point. At 0 the model interpolates.

    Examples
    --------
    >>> model = RBF(kernel="cubic").fit([[0.0], [1.0], [2.0]], [0.0, 1.0, 4.0])
    >>> model.predict([[1.5]])
    array([2.3125])
    >>> model.add([1.5], 2.25).predict([[1.5]])
    array([2.25])
    """

    def __init__(
        self,
        kernel: str = "thin_plate_spline",
        *,
        epsilon: ArrayLike | None = None,
        degree: int | None = None,
        smoothing: ArrayLike = 0.0,
    ) -> None:
        self.kernel = kernel
        self.epsilon = epsilon
        self.degree = degree
        self.smoothing = smoothing

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        """Fit values `y` of shape (n,) or (n, ...) at the points `X` of shape (n, d)."""
        kernel = find_kernel(self.kernel)
        degree = _choose_degree(kernel, self.degree)
        points, values = as_samples(X, y)
        require_memory(len(points), 1)
        output_shape, values = values.shape[1:], values.reshape(len(points), -1)
        smoothing = _per_item(self.smoothing, len(points), "smoothing", "point", positive=False)
        kept, centre_of_row = _merge_repeats(points, values, smoothing)
        epsilon = _choose_epsilon(kernel, self.epsilon, points[kept])
        system = System(kernel, degree, points[kept], epsilon, smoothing[kept])
        self._fit = _solve(system, values[kept], centre_of_row, warned=False)
        self._output_shape = output_shape
        self._common_smoothing = None if np.ndim(self.smoothing) else smoothing[0]
        self.n_features_in_ = points.shape[1]
        self.epsilon_ = epsilon if np.ptp(epsilon) else float(epsilon[0])
        self.degree_ = degree
        return self

    def add(self, X: ArrayLike, y: ArrayLike, smoothing: ArrayLike | None = None) -> Self:
        """Take in one more point (d,), or several (q, d), in O(n²) each.

        The result is that of a new fit with the same `epsilon_`. `smoothing` is for the new points,
        and is needed only if the model has one for each point. After an error the model is unchanged.
        """
        self._require_fit()
        if np.ndim(X) < 2:
            X, y = np.reshape(X, (1, -1)), np.asarray(y)[None]
        points, values = as_samples(X, y, self.n_features_in_)
        system, known, _, centre_of_row, warned = self._fit
        if values[0].size != known.shape[1]:
            raise ValueError(
                f"y has {values[0].size} values for a point, but the model has {known.shape[1]}."
            )
        if smoothing is None and (smoothing := self._common_smoothing) is None:
            raise ValueError("This model has a smoothing for each point, so add() needs one too.")
        amounts = _per_item(smoothing, len(points), "smoothing", "point", positive=False)
        for point, value, amount in zip(
            points, values.reshape(len(points), -1), amounts, strict=True
        ):
            twins = np.flatnonzero((system.points == point).all(axis=1) & (system.smoothing == 0))
            if amount == 0 and twins.size:
                if _differ(known[twins[0]], value, known):
                    raise _conflict([int(np.argmax(centre_of_row == twins[0])), len(centre_of_row)])
                centre_of_row = np.append(centre_of_row, twins[0])
            else:
                centre_of_row = np.append(centre_of_row, len(system))
                system, known = system.grown(point, amount), np.vstack([known, value])
        self._fit = _solve(system, known, centre_of_row, warned)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        """The model at the points `X` (q, d), of shape (q,) or (q, ...) like `y`."""
        queries = self._queries(X)
        return self._fit.expansion.values(queries).reshape(len(queries), *self._output_shape)

    def gradient(self, X: ArrayLike) -> Floats:
        """The derivatives at the points `X` (q, d), of shape (q, d) or (q, ..., d)."""
        queries = self._queries(X)
        gradients = self._fit.expansion.gradients(queries)
        return gradients.reshape(len(queries), *self._output_shape, self.n_features_in_)


def _choose_degree(kernel: Kernel, degree: int | None) -> int:
    if degree is None:
        return max(kernel.least_degree, 0)
    if not isinstance(degree, numbers.Real) or degree % 1 != 0 or int(degree) < -1:
        raise ValueError(f"degree must be a whole number, -1 or more; got {degree!r}.")
    return int(degree)


def _choose_epsilon(kernel: Kernel, epsilon: ArrayLike | None, points: Floats) -> Floats:
    if epsilon is None and kernel.has_shape and len(points) > 1:
        from scipy.spatial import KDTree

        spacing = KDTree(points).query(points[:: len(points) // 256 + 1], k=2)[0][:, 1].mean()
        epsilon = 1 / (_WIDTH_IN_SPACINGS * spacing) if spacing > 0 else None
    epsilon = 1.0 if epsilon is None else epsilon
    return _per_item(epsilon, points.shape[1], "epsilon", "variable", positive=True)


def _per_item(setting: ArrayLike, count: int, name: str, item: str, positive: bool) -> Floats:
    array = as_floats(setting, name)
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number or {count}, one for each {item}; it has shape {array.shape}."
        )
    if (array <= 0 if positive else array < 0).any():
        raise ValueError(
            f"{name} must be {'above' if positive else 'at least'} 0; got {array.min()}."
        )
    return np.zeros(count) + array


def _merge_repeats(points: Floats, values: Floats, smoothing: Floats) -> tuple[Indices, Indices]:
    """The rows that become centres, and each row's centre. Smoothed rows may repeat freely."""
    first, exact = np.arange(len(points)), np.flatnonzero(smoothing == 0)
    first[exact] = exact[first_occurrences(points[exact])]
    conflicts = np.flatnonzero(_differ(values, values[first], values))
    if conflicts.size:
        raise _conflict(np.flatnonzero(first == first[conflicts[0]]).tolist())
    kept, centre_of_row = np.unique(first, return_inverse=True)
    return kept, centre_of_row


def _differ(a: Floats, b: Floats, values: Floats) -> np.ndarray:
    return np.any(np.abs(a - b) > 16 * EPSILON * np.abs(values).max(axis=0), axis=-1)


def _conflict(rows: list[int]) -> FitError:
    return FitError(
        f"A repeated point has different values, in {name_rows(rows)}, and no interpolant can take "
        "them all. Average them, or set smoothing above 0."
    )


def _solve(system: System, values: Floats, centre_of_row: Indices, warned: bool) -> _Fit:
    """Fit, and see to it that the model meets its own equations."""
    expansion = system.solve(values)
    fit, weights = _Fit(system, values, expansion, centre_of_row, warned), expansion.weights
    size = np.ptp(values, axis=0) + 1e-6 * np.abs(values).max(axis=0) + np.finfo(float).tiny
    # Evaluating at every point costs as much as the update, so first try a bound on the error.
    bound = (8 * EPSILON * system.magnitude + system.nugget) * np.abs(weights).sum(axis=0)
    if not (bound <= _MISS_TO_WARN * size).all():
        fitted = expansion.values(system.points) + system.smoothing[:, None] * weights
        miss = np.nan_to_num((np.abs(fitted - values) / size).max(axis=1), nan=np.inf)
        if miss.max() > _MISS_TO_REFUSE:
            raise FitError(_explain_miss(fit, miss.max()))
        if miss.max() > _MISS_TO_WARN and not warned:
            warnings.warn(_explain_miss(fit, miss.max()), LinAlgWarning, stacklevel=3)
            return fit._replace(warned=True)
    return fit


def _explain_miss(fit: _Fit, miss: float) -> str:
    system = fit.system
    # Two points that the kernel cannot tell apart get huge weights of opposite signs.
    heaviest = np.abs(fit.expansion.weights).max(axis=1).argmax()
    gaps = np.linalg.norm(system.centres - system.centres[heaviest], axis=1)
    gaps[heaviest] = np.inf
    pair = sorted(int(np.argmax(fit.centre_of_row == i)) for i in (heaviest, gaps.argmin()))
    if not system.definite:
        remedy = f"Give this kernel a tail of degree {system.kernel.least_degree}"
    elif system.kernel.has_shape:
        remedy = "Merge such points, raise epsilon"
    else:
        remedy = "Merge such points, rescale the columns of X to like ranges"
    return (
        f"The system is ill-conditioned, and the fit misses its data by up to {miss:.1e} of the "
        f"range of y. Points such as {name_rows(pair)} are too close for this kernel and their "
        f"values. {remedy}, or set smoothing above 0."
    )
