"""The best fit of a calibration and its errors, from nothing but the run's history."""

import contextlib
import math

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.linalg import null_space
from scipy.special import chdtri, ndtri, stdtrit

from workbench.calibration.autocorrelation import projected_covariance, time_series
from workbench.calibration.covariance import Covariance, covariance_of
from workbench.core.jit import Floats, Indices
from workbench.core.threads import blas_threads_for
from workbench.optimizers.auto.models.residual_fit import DIFFERENCE, ResidualFit
from workbench.optimizers.feasibility import ranking
from workbench.study.problem.misfit import Misfit
from workbench.study.record.history import (
    all_evaluations,
    excluded_evaluations,
    goal_of,
    space_of,
    with_known,
)

_ON_BOUND = 1e-9  # of a parameter's range, as are the next
_APART = 0.02
_MOST_ALTERNATIVES, _MOVES = 5, 3


def has_fit(history: xr.Dataset) -> bool:
    return bool((~np.isnan(with_known(history, "fun")) & ~excluded_evaluations(history)).any())


class _Scaled:
    """The rows' residuals, each made only when it is needed, since there may be millions."""

    def __init__(self, vectors: Floats, misfit: Misfit) -> None:
        self._vectors, self._misfit = vectors, misfit

    def __getitem__(self, rows: int | Indices) -> Floats:
        return self._misfit.scaled(self._vectors[rows])


class CalibrationFit:
    """A run's best fit, with errors for its `real` parameters: the continuous ones that may vary.

    Arrays over them are in shares of their ranges, on a log scale where they have one.
    """

    def __init__(self, history: xr.Dataset) -> None:
        self.space = space = space_of(history)
        misfit = goal_of(history).misfit
        assert misfit is not None
        self.misfit = misfit
        self.points, self.costs, self.limits = all_evaluations(history)
        self._good = np.flatnonzero(~np.isnan(self.costs) & ~excluded_evaluations(history))
        self._feasible = np.all(self.limits <= 0, axis=1)
        self.real = np.flatnonzero(~space.is_discrete & (space.low < space.high))
        with np.errstate(all="ignore"):
            scaled = np.vstack([space.low, space.high, self.points])
            scaled = np.where(space.is_log, np.log(scaled), scaled)
            self.shares = (scaled[2:] - scaled[0]) / (scaled[1] - scaled[0])
        self._shares = self.shares[:, self.real]
        self.row = int(self._good[ranking(self.costs[self._good], self.limits[self._good])[0]])
        vectors = with_known(history, "residuals") if "known_x" in history else history.residuals
        self._vectors, self._is_noisy = np.asarray(vectors), bool(history.noisy)
        self._own = self._good  # the rows that were evaluated
        if "jacobian" in history and (run := self.row - history.sizes.get("known", 0)) >= 0:
            self._add_differences(history.jacobian.values[run], scaled[1] - scaled[0])
        with blas_threads_for(0):
            self._differentiate(self._vectors, self._is_noisy)
            self.x, self.vector = self.points[self.row], self._vectors[self.row]
            self._estimate_errors()
            self._allow_for_autocorrelation()
        self.sides = ((scaled[1] - scaled[0]) * np.where(space.is_log, self.x, 1))[self.real]

    @property
    def deviations(self) -> Floats:
        """The standard errors: infinite for a parameter left free, and NaN if there is no telling."""
        deviations = np.linalg.norm(self.covariance.root, axis=1)
        deviations[self.covariance.undetermined | (not self.has_scatter)] = np.inf
        deviations[(self.covariance.unmeasured & self.has_scatter) | (self.bounds != 0)] = np.nan
        return deviations

    @property
    def quantile(self) -> float:
        """Half a 95% interval in standard errors, by Student's t if the scatter is estimated."""
        return float(ndtri(0.975) if self.misfit.absolute else stdtrit(max(self.freedom, 1), 0.975))

    @property
    def inflation(self) -> float:
        """The largest factor by which autocorrelation has raised a variance, and at least 1."""
        return float(np.linalg.eigvalsh(self._widening.T @ self._widening).max(initial=1.0))

    def curve(self) -> tuple[Floats, dict[str, Floats]]:
        """Return the fitted values, gaps included, and the half-widths of their 95% bands by kind."""
        fitted, spread = self.vector, np.zeros(self.vector.size)
        if (local := self._local) is not None:
            with np.errstate(all="ignore"):  # the function may give anything in a gap
                changes = self._vectors[local.rows] - self.vector
                fitted = fitted + local.model.level_weights @ changes if self._is_noisy else fitted
                slopes = self.covariance.root.T @ local.model.jacobian_weights @ changes
            spread = np.linalg.norm(slopes, axis=0)
        if not self.has_scatter or self.covariance.unmeasured.any():
            spread[:] = np.nan
        sigma = 1.0 if self.misfit.sigma is None else self.misfit.sigma
        scatter = np.sqrt(self._variances) * np.where(np.isfinite(sigma), sigma, np.nan)
        margins = {"prediction": np.hypot(spread, scatter), "confidence": spread}
        return fitted, {kind: self.quantile * margin for kind, margin in margins.items()}

    def step(self) -> tuple[float, float]:
        """Return the Gauss-Newton step that is left, in standard errors and in shares of ranges."""
        root, scatter = self.covariance.root, self.scatter or math.inf
        whitened = self.misfit.loss.weights(self.residuals) * self.residuals @ self.slopes @ root
        whitened = np.linalg.solve(self._widening.T @ self._widening, whitened) / scatter**2
        return float(np.linalg.norm(whitened)), float(np.abs(root @ whitened).max(initial=0.0))

    def alternatives(self) -> list[int]:
        """Return the rows that lie in the 95% region by their cost, but far outside it by the errors."""
        quantile = chdtri(max(self.real.size, 1), 0.05)
        floor = 1e-8 * np.median(self.costs[self._own])
        ceiling = self.costs[self.row] + max(quantile * self.inflation * self.scatter**2 / 2, floor)
        rows = self._own[self._feasible[self._own] & (self.costs[self._own] <= ceiling)]
        deviations = np.nan_to_num(self.deviations, nan=np.inf, posinf=np.inf)
        reach, kept = np.maximum(3 * math.sqrt(quantile) * deviations, _APART), [self.row]
        for row in rows[self.costs[rows].argsort(kind="stable")].tolist():
            near = (np.abs(self._shares[kept] - self._shares[row]) <= reach).all(axis=1)
            if not (near & self._have_discrete_values(np.array(kept), row)).any():
                kept.append(row)
        return kept[1 : 1 + _MOST_ALTERNATIVES]

    def _have_discrete_values(self, rows: Indices, row: int) -> NDArray[np.bool_]:
        return (self.points[rows] == self.points[row])[:, self.space.is_discrete].all(axis=1)

    def _add_differences(self, jacobian: Floats, sides: Floats) -> None:
        """Add a row beside the best for each parameter, with what the user's Jacobian says of it."""
        steps = (
            DIFFERENCE * (sides * np.where(self.space.is_log, self.points[self.row], 1))[self.real]
        )
        changes, count = (jacobian[:, self.real] * steps).T, self.real.size
        if (
            self._is_noisy
            or not np.isfinite(self.misfit.scaled(self._vectors[self.row] + changes)).all()
        ):
            return
        self._good = np.append(self._good, len(self.points) + np.arange(count))
        self.points = np.vstack([self.points, *[self.points[self.row]] * count])
        self._shares = np.vstack(
            [self._shares, self._shares[self.row] + DIFFERENCE * np.eye(count)]
        )
        self._vectors = np.vstack([self._vectors, self._vectors[self.row] + changes])

    def _differentiate(self, vectors: Floats, noisy: bool) -> None:
        """Find the residuals, their slopes (m, p) and the errors of those, by the method's own model."""
        size, loss, local = self.real.size, self.misfit.loss, None
        rows = self._good[self._have_discrete_values(self._good, self.row)]
        residuals = _Scaled(vectors, self.misfit)
        for _ in range(_MOVES if size and len(rows) > size + 1 else 0):
            with contextlib.suppress(np.linalg.LinAlgError):
                local = ResidualFit(self._shares, residuals, self.row, rows, loss, noisy)
            if local is None or not noisy or not self._feasible[self.row]:
                break
            near = np.append(self.row, local.rows[self._feasible[local.rows]])
            if (best := int(near[local.predict(self._shares[near])[0].argmin()])) == self.row:
                break
            self.row = best
        self.row, self._local = local.row if local else self.row, local
        self.residuals, self.span = residuals[self.row].copy(), np.eye(size)
        self.slopes, self._errors = np.zeros((self.residuals.size, size)), None
        if local is None:
            return
        model, changes = local.model, residuals[local.rows]
        changes -= self.residuals
        self.slopes = (model.jacobian_weights @ changes).T
        self._errors = model.amplitude() * local.unit**2 * model.jacobian_covariance
        if noisy:
            self.residuals += model.level_weights @ changes
        if len(rows) > 2 * size + 2:  # where no point has gone by then, an equality forbids it
            offsets = self._shares[rows] - self._shares[self.row]
            _, extents, directions = np.linalg.svd(offsets, full_matrices=False)
            self.span = directions[extents > 1e-9 * extents[0]].T

    def _estimate_errors(self) -> None:
        loss, shares = self.misfit.loss, self._shares[self.row]
        self.cost, self.is_measured = float(loss.cost(self.residuals)), self._errors is not None
        self.bounds = (shares > 1 - _ON_BOUND).astype(int) - (shares < _ON_BOUND)
        self.jacobian = self.slopes
        if loss.is_robust:  # as SciPy modifies it, so that JᵀJ is the cost's Gauss-Newton Hessian
            self.jacobian = self.slopes * np.sqrt(loss.curvatures(self.residuals).clip(0))[:, None]
        self._hold_bounds(np.zeros(shares.size, bool))
        # A parameter that the data leave free may have come to rest anywhere, a bound included.
        self.bounds[self.covariance.undetermined & self.has_scatter] = 0
        if self.bounds.any():
            self._hold_bounds(self.bounds != 0)

    def _hold_bounds(self, held: NDArray[np.bool_]) -> None:
        basis = np.eye(held.size)[:, ~held]
        if self.span.shape[1] < held.size:
            basis = self.span @ null_space(self.span[held], rcond=1e-9)
        self.freedom = self.residuals.size - basis.shape[1]
        self.has_scatter = self.misfit.absolute or self.freedom > 0
        scatter = math.sqrt(2 * self.cost / self.freedom) if self.freedom > 0 else 0.0
        self.scatter = 1.0 if self.misfit.absolute else scatter
        if self._errors is None or not basis.size:
            self.covariance = Covariance(basis[:, :0], np.zeros_like(held), [], ~held, 0.0)
        else:
            self.covariance = covariance_of(self.jacobian, self._errors, self.scatter, basis)

    def _allow_for_autocorrelation(self) -> None:
        """Widen the covariance to that of this same fit under errors that have a memory."""
        misfit, root, size = self.misfit, self.covariance.root, self.vector.size
        self._widening, self._variances = np.eye(root.shape[1]), np.full(size, self.scatter**2)
        if not (misfit.autocorrelated and root.size and self.cost and self.freedom > 0):
            return
        errors = self.residuals * np.sqrt(misfit.loss.weights(self.residuals)) / self.scatter
        basis, series = self.jacobian @ root / self.scatter, time_series(misfit, errors, size)
        product, variances = projected_covariance(basis, errors, series, misfit.absolute)
        squares, axes = np.linalg.eigh(product)
        self._widening = axes * np.sqrt(squares.clip(1e-12))
        self.covariance = self.covariance._replace(root=root @ self._widening)
        for each, variance in zip(series, variances, strict=True):
            self._variances[each.places] *= variance
