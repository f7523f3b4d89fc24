"""The self-selecting response surface of Colaço et al. (2008), section 2."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from html import escape
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import LinAlgWarning

from workbench.core.expansion import Expansion
from workbench.core.jit import Floats
from workbench.core.threads import blas_threads_for
from workbench.support.arguments import require_choice, require_count
from workbench.support.progress import progress_bar
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.estimator import Estimator, State
from workbench.surrogates.common.formula import Listing
from workbench.surrogates.common.inputs import first_occurrences, require_memory, unit_box
from workbench.surrogates.surface.solvers import KERNELS, SOLVERS, KernelMatrix, Polynomial, solve

if TYPE_CHECKING:
    import pandas as pd

_ORDERS = range(7)
_MOST_ORDER = 40  # beyond it, powers of N overflow
# Errors this near the least, in deviations of y, are rounding apart: the simplest candidate wins.
_TIE = 1e-9


@dataclass(eq=False, repr=False)
class ResponseSurface(Estimator):
    """A radial kernel of shape c = 1/N plus a polynomial without cross terms (Colaço et al. 2008).

    Each candidate is fitted to one half of the points and tested on the other, both ways round. The
    one with the least error is fitted to all points. Repeated points count once, with their mean.

    Parameters
    ----------
    kernel
        "multiquadric", "gaussian", "squared_multiquadric" or "cubic_multiquadric", or several to
        choose from. The default is all four.
    order
        The polynomial's highest power, or several to choose from. The default is 0 to 6.
    solver
        "auto" takes the solution of least norm where the system is singular, as it often is. The
        paper tries "lu" and "svd", and settles on "gmres".
    scale
        Whether to work on the unit cube and about the means, so that units and origins do not
        matter. The paper does not say; False takes its equations literally.
    progress
        Whether to show a bar. By default it shows in terminals and notebooks.

    Attributes
    ----------
    kernel_, order_
        The kernel and the order that won.
    candidates_
        Each candidate's validation error (equation 11), as a table of orders by kernels.

    Examples
    --------
    >>> import numpy as np
    >>> import workbench as wb
    >>> X = np.random.default_rng(0).random((30, 3))
    >>> wb.ResponseSurface().fit(X, (X**3).sum(axis=1)).order_
    3
    """

    kernel: str | Sequence[str] | None = None
    _: KW_ONLY
    order: int | Sequence[int] | None = None
    solver: str = "auto"
    scale: bool = True
    progress: bool | None = None
    _stored: ClassVar = {"kernels": "_names", "orders": "_orders", "errors": "_errors"}

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:
        names, orders = self._candidates()
        points, values, *_ = sample = self._read(X, y)
        terms = 1 + max(orders) * points.shape[1]
        whole = self.solver in ("lu", "svd")  # the others never form the zero block
        require_memory(len(points) + terms * whole, 5 + 3 * terms / len(points))
        low, ranges = unit_box(points) if self.scale else unit_box(np.zeros_like(points))
        cube, values = _average_repeats((points - low) / ranges, values)
        if len(cube) < 2:
            raise FitError("A response surface needs 2 different points; got n_samples=1.")
        errors = np.full((len(orders), len(names)), np.nan)
        with blas_threads_for(len(cube)):
            row = column = 0
            if errors.size > 1:
                errors = self._validate(cube, values, names, orders)
                tied = errors <= errors.min() + _TIE * np.sqrt(len(cube))
                row, column = np.argwhere(tied)[0]
                errors *= values.std(axis=0).max()
            kernel = KernelMatrix(names[column], cube)
            polynomial = Polynomial(orders[row], cube, self.scale)
            surface = solve(kernel, polynomial, values, self.solver)
        self._check(surface, terms=polynomial.matrix.shape[1])
        self.expansion_ = surface._replace(shift=low, scale=surface.scale / ranges)
        self._errors, self._names, self._orders = errors, names, orders
        self.kernel_, self.order_ = names[column], orders[row]
        return self._keep(sample)

    def predict(self, X: ArrayLike) -> Floats:
        queries = self._queries(X)
        return self._shaped(self.expansion_.values(queries))

    def gradient(self, X: ArrayLike) -> Floats:
        """Return the derivatives at the points `X` (q, d), of shape (q, d) or (q, ..., d)."""
        queries = self._queries(X)
        return self._shaped_gradients(self.expansion_.gradients(queries))

    @property
    def candidates_(self) -> pd.DataFrame:
        import pandas as pd

        self._require_fit()
        return pd.DataFrame(self._errors, pd.Index(self._orders, name="order"), self._names)

    def __repr__(self) -> str:
        if not hasattr(self, "kernel_"):
            return super().__repr__()
        table = self.candidates_.to_string(float_format="{:.3g}".format)
        return f"{self._title()}\n{table}" if self._errors.size > 1 else self._title()

    def _repr_html_(self) -> str | None:
        if not hasattr(self, "kernel_") or self._errors.size == 1:
            return super()._repr_html_()
        return f"<b>{escape(self._title())}</b>{self.candidates_.to_html(float_format='{:.3g}'.format)}"

    def _formula(self, code: Listing, inputs: list[str]) -> list[str]:
        return code.expansion(self.expansion_, inputs)

    def _learned(self) -> State:
        winner = {"expansion": self.expansion_._asdict(), "winner": [self.kernel_, self.order_]}
        return winner | super()._learned()

    def _restore(self, learned: State) -> None:
        self.expansion_ = Expansion.restored(learned["expansion"])
        self.kernel_, self.order_ = learned["winner"]
        super()._restore(learned)

    def _title(self) -> str:
        chosen = f"ResponseSurface: {self.kernel_} of order {self.order_}"
        return f"{chosen}, chosen by these validation errors" if self._errors.size > 1 else chosen

    def _candidates(self) -> tuple[list[str], list[int]]:
        require_choice("solver", self.solver, SOLVERS)
        names = np.ravel(list(KERNELS) if self.kernel is None else self.kernel).tolist()
        orders = np.ravel(_ORDERS if self.order is None else self.order).tolist()
        if not names or not orders:
            raise ValueError("kernel and order each need at least one candidate.")
        orders = sorted({require_count("order", order, least=0) for order in orders})
        if orders[-1] > _MOST_ORDER:
            raise ValueError(f"order must be at most {_MOST_ORDER}; got {orders[-1]}.")
        return [require_choice("kernel", name, KERNELS) for name in names], orders

    def _validate(
        self, cube: Floats, values: Floats, names: list[str], orders: list[int]
    ) -> Floats:
        """Return each candidate's error by equations 9 to 11, in the outputs' own deviations."""
        # A fixed shuffle, or a sorted table would have each half extrapolate to the other.
        halves = np.array_split(np.random.default_rng(0).permutation(len(cube)), 2)
        spread = values.std(axis=0)
        values = values / np.where(spread > 0, spread, 1.0)
        squares = np.zeros((len(orders), len(names)))
        solver = SOLVERS[self.solver]
        with (
            progress_bar(2 * len(orders), "validation", "orders", self.progress) as bar,
            np.errstate(all="ignore"),  # a singular LU may give anything
        ):
            for seen, unseen in (halves, halves[::-1]):
                centred = values - values[seen].mean(axis=0) * self.scale
                known, truth = np.ascontiguousarray(centred[seen]), centred[unseen]
                kernels = [KernelMatrix(name, cube[seen]) for name in names]
                highest = Polynomial(orders[-1], cube[seen], self.scale)
                rows = np.array([kernel.at(cube[unseen]) for kernel in kernels])
                terms = highest.at(cube[unseen])
                weights = np.empty((*squares.shape, *known.shape))
                coefficients = np.zeros((*squares.shape, terms.shape[1], known.shape[1]))
                for row, order in enumerate(orders):
                    polynomial = highest.truncated(order)
                    for column, kernel in enumerate(kernels):
                        weights[row, column], found = solver(kernel, polynomial, known)
                        coefficients[row, column, : len(found)] = found
                    bar.update()
                squares += ((rows @ weights + terms @ coefficients - truth) ** 2).sum(axis=(2, 3))
        return np.sqrt(np.where(np.isnan(squares), np.inf, squares))

    def _check(self, surface: Expansion, terms: int) -> None:
        advice = 'Use solver="auto".'
        if not (np.isfinite(surface.weights).all() and np.isfinite(surface.coefficients).all()):
            message = f"The system is singular, and {self.solver!r} failed on it."
            raise FitError(f"{message} {advice}")
        if self.solver == "lu" and terms > (count := len(surface.centres)):
            message = f"{terms} polynomial terms for {count} points make the solution arbitrary."
            warnings.warn(f"{message} {advice}", LinAlgWarning, stacklevel=3)


def _average_repeats(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    if ((firsts := first_occurrences(points)) == np.arange(len(points))).all():
        return points, values
    kept, group, counts = np.unique(firsts, return_inverse=True, return_counts=True)
    sums = np.zeros((len(kept), values.shape[1]))
    np.add.at(sums, group, values)
    return points[kept], sums / counts[:, None]
