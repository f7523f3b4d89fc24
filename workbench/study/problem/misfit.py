"""How the vector that a function returns becomes residuals, and those a cost."""

import base64
import contextlib
import math
import reprlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import cholesky, solve_triangular

from workbench.core.jit import Floats, Indices
from workbench.optimizers.loss import LOSSES, Loss
from workbench.study.workers.outcome import MalformedValue
from workbench.support.arguments import require_between, require_choice, unknown_name
from workbench.support.arrays import as_floats
from workbench.support.labels import as_pandas, in_order_of

_ARRAYS = ("measured", "sigma", "at", "correlations")
_OPTIONAL = ("absolute", "key", "series", "interleaved", "dates", "autocorrelated")
ERRORS = ("independent", "autocorrelated")
_LARGEST = 1e140  # so that sums of squares stay finite


@dataclass(frozen=True, eq=False)
class Misfit:
    """The rule that makes residuals of a vector: (vector - `measured`) / `sigma`, without the gaps.

    A gap is where `measured` is NaN or `sigma` is not finite. Either may be None, and `sigma` may
    hold one number for all. With `absolute`, `sigma` is the measurements' true standard deviation,
    and otherwise only in proportion to it. Others are for pictures: `at` has each measurement's
    place, such as its time, under the name `key`, and with `dates` in seconds since 1970. `series`
    has the name and length of each quantity's measurements, which follow each other in the vector,
    or take turns if `interleaved`.

    Where a covariance was given, `correlations` has the rest of it: the entries below the diagonal,
    row by row, without the gaps. The residuals are then made independent by its Cholesky factor.
    `autocorrelated` changes no residual, only the errors of the fit.
    """

    measured: Floats | None = None
    sigma: Floats | None = None
    absolute: bool = False
    loss: Loss = Loss()  # noqa: RUF009 (it is immutable)
    at: Floats | None = None
    key: str = ""
    series: Mapping[str, int] = field(default_factory=dict)
    interleaved: bool = False
    dates: bool = False
    correlations: Floats | None = None
    autocorrelated: bool = False
    # Of measurements that came as a table, by which one that is returned is arranged. Not stored.
    shape: tuple[int, ...] = ()
    columns: tuple[Any, ...] = ()
    index: Any = None

    def __post_init__(self) -> None:
        if self.correlations is not None and self.autocorrelated:
            raise ValueError(
                'A covariance as sigma states the correlations, so leave out errors="autocorrelated".'
            )

    @property
    def is_correlated(self) -> bool:
        return self.autocorrelated or self.correlations is not None

    @cached_property
    def _factor(self) -> Floats:
        matrix = np.eye(self.used(self._gaps.size).size)
        matrix[np.tril_indices_from(matrix, -1)] = self.correlations
        return cholesky(matrix, lower=True)

    @cached_property
    def size(self) -> int | None:
        """The length of a vector, where the arrays determine it."""
        is_known = self.measured is not None or self._gaps.size > 1
        return self._gaps.size if is_known else None

    @cached_property
    def _gaps(self) -> NDArray[np.bool_]:
        gaps = np.zeros(1, bool)
        for array in (self.measured, self.sigma):
            gaps = gaps if array is None else gaps | ~np.isfinite(array)
        return gaps

    @classmethod
    def from_description(cls, description: Mapping[str, Any]) -> "Misfit":
        fields = {name: description[name] for name in _OPTIONAL if name in description}
        fields |= {name: decoded(description[name]) for name in _ARRAYS if name in description}
        loss = read_loss(description.get("loss", "linear"), description.get("f_scale", 1.0))
        return cls(loss=loss, **fields)

    def describe(self) -> dict[str, Any]:
        """Return the dict that journals and histories store for this misfit."""
        arrays = {name: getattr(self, name) for name in _ARRAYS}
        rest = {name: getattr(self, name) for name in _OPTIONAL}
        return (
            {"loss": self.loss.name, "f_scale": self.loss.scale}
            | {name: value for name, value in rest.items() if value}
            | {name: encoded(array) for name, array in arrays.items() if array is not None}
        )

    def used(self, size: int) -> Indices:
        """Return the places in a vector of this size that are no gaps."""
        return np.flatnonzero(np.broadcast_to(~self._gaps, size))

    def places(self, size: int) -> dict[str, Indices]:
        """Return each quantity's places in a vector of this size."""
        series, every = self.series or {"": size}, np.arange(size)
        if self.interleaved:
            return dict(zip(series, every.reshape(-1, len(series)).T, strict=True))
        return dict(zip(series, np.split(every, np.cumsum([*series.values()])[:-1]), strict=True))

    def vector_in(self, returned: Any) -> Floats:
        """Return what a function gave as a flat vector, in the order of the measurements.

        A table or a dict has it in the measurements' columns. Otherwise a dict has it as its one
        array, or under "residuals" among several.
        """
        with contextlib.suppress(TypeError, ValueError):
            is_wrapped = isinstance(returned, Mapping) and not self._has_columns(returned)
            given = as_pandas(_array_among(returned) if is_wrapped else returned)
            if hasattr(given, "iloc") and not self._has_columns(given):
                given = given.T if self._has_columns(given.T) else given
            if self._has_columns(given):
                return np.column_stack(
                    [self._by_label(given[name]) for name in self.columns]
                ).ravel()
            if given is not None and not isinstance(given, str | bytes):
                numbers = self._by_label(given)
                is_turned = numbers.shape == self.shape[::-1] != self.shape
                return (numbers.T if is_turned else numbers).ravel()
        hint = " For (residuals, g), set n_constraints." * isinstance(returned, tuple)
        if isinstance(returned, Mapping):
            columns = f"the columns {list(self.columns)}, or " * bool(self.columns)
            hint = f" A dict must hold {columns}one array, or one named 'residuals'."
        raise MalformedValue(
            f"The residuals must be an array of real numbers; got {reprlib.repr(returned)}.{hint}"
        )

    def _has_columns(self, given: Any) -> bool:
        is_table = self.columns and hasattr(given, "keys")
        return bool(is_table) and all(name in given for name in self.columns)

    def _by_label(self, given: Any) -> Floats:
        if isinstance(given, list | tuple) and any(hasattr(part, "iloc") for part in given[:1]):
            given = [self._by_label(part) for part in given] if self.columns else given
        return as_floats(in_order_of(self.index, given, "What the function returned"))

    def scaled(self, vector: Floats) -> Floats:
        """Return the residuals of a vector, or of each row of several. It may be the same array."""
        residuals = self.in_sigmas(vector)
        if self.correlations is None:
            return residuals
        return solve_triangular(self._factor, residuals.T, lower=True, check_finite=False).T

    def in_sigmas(self, vector: Floats) -> Floats:
        """Return the residuals before any correlations are taken out of them."""
        with np.errstate(all="ignore"):
            residuals = vector if self.measured is None else vector - self.measured
            residuals = residuals if self.sigma is None else residuals / self.sigma
        return residuals[..., ~self._gaps] if self._gaps.any() else residuals

    def judge(self, vector: Floats) -> tuple[float, str]:
        """Return the cost, or NaN and the reason why there is none. A wrong length is a `ValueError`."""
        if self.size not in (None, vector.size):
            given = "measured has" if self.measured is not None else "sigma or weights has"
            raise ValueError(f"The function gave {vector.size} numbers, but {given} {self.size}.")
        residuals = self.scaled(vector)
        bad = np.flatnonzero(~(np.abs(residuals) < _LARGEST))
        if not bad.size:
            return float(self.loss.cost(residuals)), ""
        place = self.used(vector.size)[bad[0]]
        reason = f"residual {place} was {residuals[bad[0]]:g}"
        reason += f", and {bad.size - 1} more of {residuals.size} were no use" * (bad.size > 1)
        if self.measured is None and bad.size < residuals.size and np.isnan(vector[place]):
            reason += " (for gaps in the measurements, pass measured=, or weights of 0)"
        return math.nan, reason


def read_loss(name: Any, f_scale: Any) -> Loss:
    if not require_between("f_scale", f_scale, 0, math.inf) or f_scale == math.inf:
        raise ValueError(f"f_scale must be a finite number above 0; got {f_scale!r}.")
    if not isinstance(name, str) or name not in LOSSES:
        raise ValueError(unknown_name("loss", name, LOSSES))
    return Loss(name, float(f_scale))


def is_autocorrelated(errors: Any) -> bool:
    return require_choice("errors", errors, ERRORS) == "autocorrelated"


def too_few(residuals: int, parameters: int) -> str:
    return (
        f"There are fewer residuals ({residuals}) than parameters ({parameters}), so the data "
        "cannot fix them all."
    )


def _array_among(outputs: Mapping[Any, Any]) -> Any:
    arrays = [each for each in outputs.values() if np.iterable(each) and not isinstance(each, str)]
    return outputs.get("residuals", arrays[0] if len(arrays) == 1 else None)


def encoded(array: Floats) -> str:
    """Return the numbers exactly, as text for JSON."""
    return base64.b64encode(array.astype("<f8").tobytes()).decode()


def decoded(text: str) -> Floats:
    return np.frombuffer(base64.b64decode(text, validate=True), "<f8")
