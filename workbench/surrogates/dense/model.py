"""The dense radial basis function model."""

import numbers
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Literal, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from workbench.core.expansion import Expansion
from workbench.core.jit import Floats
from workbench.core.kernels import KERNELS, Kernel, find_kernel
from workbench.support.arguments import require_between
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.estimator import Estimator, State
from workbench.surrogates.common.formula import Listing
from workbench.surrogates.common.inputs import per_item, require_memory, unit_box
from workbench.surrogates.dense.checked_fit import (
    CheckedFit,
    conflict,
    differ,
    merge_repeats,
    solve_checked,
)
from workbench.surrogates.dense.error_estimates import ErrorEstimates, KernelFamily
from workbench.surrogates.dense.own_kernel import OwnKernelSystem
from workbench.surrogates.dense.system import System

# The default epsilon makes the kernel's width this many times the points' spacing.
_WIDTH_IN_SPACINGS = 3.0
# Table 1 of Ji & Kim (2013).
AUTO_KERNELS = ("multiquadric", "thin_plate_spline", "cubic", "gaussian", "inverse_multiquadric")


@dataclass(eq=False, repr=False)
class RBF(Estimator):
    """Interpolate or smooth scattered data by s(x) = Σ wᵢ φ(ε|x - xᵢ|) + polynomial(x).

    The settings mean what they do in `scipy.interpolate.RBFInterpolator`.

    Parameters
    ----------
    kernel
        "linear", "thin_plate_spline", "cubic", "quintic", "multiquadric", "inverse_multiquadric",
        "inverse_quadratic", "gaussian", "matern12", "matern32" or "matern52". "auto" is Ji & Kim's
        (2013) choice of kernel and shape by leave-one-out error, which `kernel_` and `epsilon_` then
        name. Or your own function φ of an array of distances, for which `epsilon` is 1 by default.
    epsilon
        The factor on distances: one number, or one for each variable. The default is 1 for the first
        four kernels, which have no shape, and a third of the inverse spacing of the points otherwise.
    degree
        The degree of the polynomial tail, or -1 for none. The default is the least that the kernel
        needs, or 0.
    smoothing
        What is added to the diagonal: one number, or one for each point. At 0 the model interpolates.

    Examples
    --------
    >>> import workbench as wb
    >>> model = wb.RBF(kernel="cubic").fit([[0.0], [1.0], [2.0]], [0.0, 1.0, 4.0])
    >>> model.predict([[1.5]])
    array([2.3125])
    >>> model.add([1.5], 2.25).predict([[1.5]])
    array([2.25])
    """

    kernel: str | Callable[[Floats], Floats] = "thin_plate_spline"
    _: KW_ONLY
    epsilon: ArrayLike | None = None
    degree: int | None = None
    smoothing: ArrayLike = 0.0

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        points, values, *_ = sample = self._read(X, y)
        require_memory(len(points), 1)
        smoothing = per_item(self.smoothing, len(points), "smoothing", "point", positive=False)
        kept, centre_of_row = merge_repeats(points, values, smoothing)
        system = self._system(points[kept], values[kept], smoothing[kept])
        fit = solve_checked(system, values[kept], centre_of_row, warned=False)
        return self._adopt(fit, None if np.ndim(self.smoothing) else smoothing[0])._keep(sample)

    def add(self, X: ArrayLike, y: ArrayLike, smoothing: ArrayLike | None = None) -> Self:
        """Take in one more point `X` (d,), or several (q, d), with values `y`, in O(n²) each.

        The result is that of a new fit with the same `epsilon_`. `smoothing` is for the new points,
        and is needed only if the model has one for each point. After an error the model is unchanged.
        """
        points, values = self._read_more(X, y)
        system, known, _, centre_of_row, warned = self._fit
        if smoothing is None and (smoothing := self._common_smoothing) is None:
            raise ValueError("This model has a smoothing for each point, so add() needs one too.")
        amounts = per_item(smoothing, len(points), "smoothing", "point", positive=False)
        for point, value, amount in zip(points, values, amounts, strict=True):
            twins = np.flatnonzero((system.points == point).all(axis=1) & (system.smoothing == 0))
            if amount == 0 and twins.size:
                if differ(known[twins[0]], value, known):
                    raise conflict([int(np.argmax(centre_of_row == twins[0])), len(centre_of_row)])
                centre_of_row = np.append(centre_of_row, twins[0])
            else:
                centre_of_row = np.append(centre_of_row, len(system))
                system, known = system.grown(point, amount), np.vstack([known, value])
        self._fit: CheckedFit = solve_checked(system, known, centre_of_row, warned)
        return self._keep(self._sample.extended(points, values))

    @overload
    def predict(self, X: ArrayLike, return_std: Literal[False] = False) -> Floats: ...
    @overload
    def predict(self, X: ArrayLike, return_std: Literal[True]) -> tuple[Floats, Floats]: ...
    def predict(self, X: ArrayLike, return_std: bool = False) -> Floats | tuple[Floats, Floats]:
        """Return the model at the points `X` (q, d), of shape (q,) or (q, ...) like `y`.

        With `return_std`, also the standard deviation of a new observation there, σ√(P² + smoothing).
        σ² is set so that the leave-one-out residuals have unit variance in these units.
        """
        queries = self._queries(X)
        values = self._shaped(self._fit.expansion.values(queries))
        if not return_std:
            return values
        variance = np.nanmean(self._estimates().contributions(), axis=0)
        squared = self.power_function(queries) ** 2 + self._fit.system.smoothing.mean()
        return values, self._shaped(np.sqrt(np.outer(squared, variance)))

    def gradient(self, X: ArrayLike) -> Floats:
        """Return the derivatives at the points `X` (q, d), of shape (q, d) or (q, ..., d)."""
        queries = self._queries(X)
        return self._shaped_gradients(self._fit.expansion.gradients(queries))

    def loo_residuals(self) -> Floats:
        """Return each row's value minus the model fitted without it, in closed form.

        Copies of a row are left out together. A row without which the tail is undetermined gets NaN.
        """
        return self._shaped(self._estimates().residuals()[self._fit.centre_of_row])

    def power_function(self, X: ArrayLike) -> Floats:
        """Return the largest error P (q,) at each of `X` for a function of native norm 1."""
        queries = self._queries(X)
        return self._fit.system.power(queries)

    def native_norm(self) -> Floats | float:
        """Return how much the model bends, in its kernel's own measure, for each output."""
        self._require_fit()
        self._fit.system.require_definite()
        return self._shaped(ErrorEstimates(*self._fit[:3]).norm()[None])[0]

    def error_bound(self, X: ArrayLike, eta: float = 0.95) -> Floats:
        """Return Ji & Kim's (2013) bound on |f - s| at `X`, with probability about `eta` (eq. 5)."""
        eta = require_between("eta", eta, 0, 1)
        return self._shaped(np.outer(self.power_function(X), np.sqrt(self._estimates().rho(eta))))

    def _system(self, points: Floats, values: Floats, smoothing: Floats) -> System:
        if self.kernel == "auto":
            if self.epsilon is not None or self.degree not in (None, 1) or smoothing.any():
                raise ValueError(
                    'The kernel "auto" interpolates, and sets epsilon and degree itself.'
                )
            if values.shape[1] > 1 or len(points) < points.shape[1] + 2:
                raise FitError(
                    'The kernel "auto" needs one output, and d + 2 points to leave one out.'
                )
            sides = unit_box(points)[1]
            best = KernelFamily(AUTO_KERNELS).update(points / sides, values[:, 0]).system
            return System(best.kernel, 1, points, best.scale / sides)
        # A function gets the defaults of a kernel that has no shape and takes any tail.
        kernel = KERNELS["linear"] if callable(self.kernel) else find_kernel(self.kernel)
        degree = max(kernel.least_degree, 0) if self.degree is None else self.degree
        if not isinstance(degree, numbers.Real) or degree % 1 != 0 or int(degree) < -1:
            raise ValueError(f"degree must be a whole number, -1 or more; got {degree!r}.")
        rest = int(degree), points, _choose_epsilon(kernel, self.epsilon, points), smoothing
        if callable(self.kernel):
            return OwnKernelSystem.of(self.kernel, *rest)
        return System(kernel, *rest)

    def _adopt(self, fit: CheckedFit, common_smoothing: float | None) -> Self:
        self._fit = fit
        self._common_smoothing: float | None = common_smoothing
        epsilon = fit.system.scale
        self.kernel_ = next((k for k, v in KERNELS.items() if v == fit.system.kernel), self.kernel)
        self.epsilon_ = epsilon if np.ptp(epsilon) else float(epsilon[0])
        self.degree_ = fit.system.tail.degree
        return self

    def _formula(self, code: Listing, inputs: list[str]) -> list[str]:
        if callable(self.kernel_):
            raise ValueError("A kernel that is a Python function cannot be exported.")
        return code.expansion(self._fit.expansion, inputs)

    def _learned(self) -> State:
        if callable(self.kernel_):
            name = getattr(self.kernel_, "__name__", self.kernel_)
            raise ValueError(f"A file holds no code, so the kernel {name} cannot be saved.")
        system, _, expansion, centre_of_row, _ = self._fit
        return {
            "expansion": expansion._asdict(),
            "degree": self.degree_,
            "smoothing": system.smoothing,
            "common_smoothing": self._common_smoothing,
            "nugget": system.nugget,
            "centre_of_row": centre_of_row,
        }

    def _restore(self, learned: State) -> None:
        """Take the stored weights, and compute the factors again, since they are large."""
        expansion = Expansion.restored(learned["expansion"])
        centre_of_row = learned["centre_of_row"]
        kept = np.unique(centre_of_row, return_index=True)[1]
        kernel = next(kernel for kernel in KERNELS.values() if kernel.code == expansion.code)
        rest = expansion.scale, learned["smoothing"], learned["nugget"]
        system = System(kernel, learned["degree"], self._sample.points[kept], *rest)
        fit = CheckedFit(system, self._sample.values[kept], expansion, centre_of_row, warned=False)
        self._adopt(fit, learned["common_smoothing"])

    def _estimates(self) -> ErrorEstimates:
        self._require_fit()
        if not len(self._fit.system.others):
            raise FitError(
                f"Error estimates leave one point out, and the tail needs all {len(self._fit.values)}. "
                "Add points or lower `degree`."
            )
        return ErrorEstimates(*self._fit[:3])


def model_of(system: System, values: Floats) -> RBF:
    """Return the `RBF` of an optimizer's system, without factoring it again."""
    model, column = RBF(epsilon=system.scale, degree=system.tail.degree), values[:, None]
    fit = CheckedFit(system, column, system.solve(column), np.arange(len(system)), warned=True)
    model.kernel = model._adopt(fit, 0.0).kernel_
    return model._keep(model._read(system.points, values))


def _choose_epsilon(kernel: Kernel, epsilon: ArrayLike | None, points: Floats) -> Floats:
    if epsilon is None and kernel.has_shape and len(points) > 1:
        from scipy.spatial import KDTree

        spacing = KDTree(points).query(points[:: len(points) // 256 + 1], k=2)[0][:, 1].mean()
        epsilon = 1 / (_WIDTH_IN_SPACINGS * spacing) if spacing > 0 else None
    epsilon = 1.0 if epsilon is None else epsilon
    return per_item(epsilon, points.shape[1], "epsilon", "variable", positive=True)
