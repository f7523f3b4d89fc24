"""Choose a model's settings by their posterior density.

Each variable gets its own length scale, which is the axis scaling of Ho et al. (2006), equation 8,
found by gradient together with the tail, the additive part and the noise.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from workbench.core.jit import Floats, Indices
from workbench.core.threads import blas_threads_for
from workbench.surrogates.dense.factors import Breakdown
from workbench.surrogates.tuned.gaussian_process import Process, Settings
from workbench.surrogates.tuned.warps import Warp, candidate_warps

# Each kernel, with the change of log ε that makes it about as wide as Matérn 5/2.
_KERNELS = {"matern52": 0.0, "gaussian": 0.3, "matern32": -0.3}
# The search sees this many points; then the kernels compete on more; then the winner is polished.
_SAMPLE_SIZES = (300, 800, 2000)
STAGES = len(_SAMPLE_SIZES) + 1

_SCALE_BOUNDS = (-9.0, 7.0)
_VARIANCE_BOUNDS = [(-8.0, 8.0), (-12.0, 8.0), (-12.0, 8.0), (-25.0, 3.0)]
_FIRST_VARIANCES = (0.0, -2.0, -2.0, -6.0)
# Priors, on logarithms. |ε| is normal. Each ε differs from their mean by a Student's t, whose long
# tails let a variable become irrelevant while keeping few points from making wild choices.
_TYPICAL_SCALE, _SCALE_DEVIATION = 0.7, 1.5
_AXIS_DEVIATION, _AXIS_FREEDOM = 1.3, 3
# In log-likelihood: the price of a warp's choice, and how far behind a warp may start and be tried.
_WARP_PRICE, _WARP_HANDICAP = 3.0, 2.0
# A warp must not be much worse in the user's own units.
_WARP_LOO_RATIO = 1.2
_LEAST_TO_WARP = 10
_GOOD_FIT = 0.1  # the share of the variance that is left unexplained


class Tuning(NamedTuple):
    cost: float
    process: Process
    warp: Warp

    def loo_residuals(self, values: Floats) -> Floats:
        return values - self.warp.backward(self.process.values - self.process.loo_residuals)


class Prior(NamedTuple):
    """On the logarithms. Each of the four variances is normal, or free without `variances`."""

    axis_deviation: float = _AXIS_DEVIATION
    scale_deviation: float = _SCALE_DEVIATION
    variances: tuple[float, ...] = ()
    variance_deviations: tuple[float, ...] = ()
    scale: float = _TYPICAL_SCALE

    def mode(self, dimension: int, kernel: str = "matern52") -> Settings:
        scales = np.full(dimension, self.scale - math.log(dimension) / 2)
        return Settings(kernel, np.append(scales, self.variances or _FIRST_VARIANCES))


_FREE = Prior()


def prior_cost(logs: Floats, prior: Prior = _FREE) -> tuple[float, Floats]:
    """Minus the log-prior, and its gradient by `logs`."""
    scales, gradient = logs[: -len(_VARIANCE_BOUNDS)], np.zeros(logs.size)
    apart, squares = scales - scales.mean(), np.exp(2 * scales)
    spread = _AXIS_FREEDOM * prior.axis_deviation**2 + apart**2
    overall = (math.log(squares.sum()) / 2 - prior.scale) / prior.scale_deviation
    pull = (_AXIS_FREEDOM + 1) * apart / spread
    gradient[: scales.size] = (
        pull - pull.mean() + overall / prior.scale_deviation * squares / squares.sum()
    )
    cost = (_AXIS_FREEDOM + 1) / 2 * np.log(spread).sum() + overall**2 / 2
    if prior.variances:
        off = (logs[scales.size :] - prior.variances) / prior.variance_deviations
        cost, gradient[scales.size :] = cost + off @ off / 2, off / prior.variance_deviations
    return cost, gradient


def _warp_cost(warp: Warp, warped: Floats) -> float:
    """The Jacobian, which makes likelihoods under different warps comparable."""
    return 0.0 if warp.kind == "none" else (warped.size - 1) * np.log(warp.stretch(warped)).mean()


def _descend(
    start: Settings,
    warp: Warp,
    points: Floats,
    values: Floats,
    steps: int = 40,
    prior: Prior = _FREE,
) -> Tuning:
    warped, best = warp.forward(values), None
    # Measured from the start, so that the stopping test does not depend on the values' units.
    origin = None

    def objective(logs: Floats) -> tuple[float, Floats]:
        nonlocal best, origin
        try:
            process = Process(Settings(start.kernel, logs.copy()), points, warped)
        except Breakdown:
            return 1e3 * len(points), np.zeros(logs.size)
        penalty, pull = prior_cost(logs, prior)
        cost = process.cost() + penalty
        if best is None or cost < best.cost:
            best = Tuning(cost, process, warp)
        origin = cost if origin is None else origin
        return cost - origin - len(points), process.cost_gradient() + pull

    bounds = [_SCALE_BOUNDS] * points.shape[1] + _VARIANCE_BOUNDS
    limits = {"maxiter": steps, "maxfun": steps * 3 // 2, "ftol": 4e-3 / min(len(points), 100)}
    minimize(objective, start.logs, jac=True, method="L-BFGS-B", bounds=bounds, options=limits)
    if best is None:
        return _descend(_noisier(start), warp, points, values, steps, prior)
    return best._replace(cost=best.cost + _warp_cost(warp, warped))


def _noisier(settings: Settings) -> Settings:
    return Settings(settings.kernel, np.append(settings.logs[:-1], settings.logs[-1] + 3))


def _first_settings(dimension: int, finer: float = 0.0) -> Settings:
    scales = np.full(dimension, _TYPICAL_SCALE - math.log(dimension) / 2 + finer)
    return Settings("matern52", np.append(scales, _FIRST_VARIANCES))


def _first_choice(points: Floats, values: Floats) -> Tuning:
    """From a wide kernel, fine detail passes for noise. So a poor fit tries a narrow one too."""
    choices = []
    for finer in (0.0, 2.0):
        choices.append(_descend(_first_settings(points.shape[1], finer), Warp(), points, values))
        if choices[-1].loo_residuals(values).var() < _GOOD_FIT * values.var():
            break
    return min(choices, key=lambda choice: choice.cost)


def _likeliest_warp(plain: Process, warps: list[Warp]) -> tuple[Warp, float]:
    """With the settings of `plain`, and the log-likelihood that it gains."""

    def gain(warp: Warp) -> float:
        warped = warp.forward(plain.values)
        return plain.cost() - plain.cost(warped) - _warp_cost(warp, warped)

    # Among a few levels, such as pass and fail, a density says nothing of a warp's worth.
    if not warps or len(np.unique(plain.values)) < _LEAST_TO_WARP:
        return Warp(), -np.inf
    return max(((warp, gain(warp)) for warp in warps), key=lambda pair: pair[1])


def _try_warps(plain: Tuning, warps: list[Warp], points: Floats, values: Floats) -> Tuning:
    warp, gain = _likeliest_warp(plain.process, warps)
    if gain < -_WARP_HANDICAP:
        return plain
    warped = _descend(plain.process.settings, warp, points, values)
    error, plain_error = (
        np.linalg.norm(choice.loo_residuals(values)) for choice in (warped, plain)
    )
    worth_it = warped.cost + _WARP_PRICE < plain.cost and error < _WARP_LOO_RATIO * plain_error
    return warped if worth_it else plain


def _try_kernels(leader: Tuning, points: Floats, values: Floats) -> Tuning:
    """`leader` has been tuned on these points."""
    choices, (kernel, logs) = [leader], leader.process.settings
    for other, wider in _KERNELS.items():
        if other != kernel:
            start = logs.copy()
            start[: points.shape[1]] += wider - _KERNELS[kernel]
            choices.append(_descend(Settings(other, start), leader.warp, points, values))
    return min(choices, key=lambda choice: choice.cost)


def tune_unwarped(points: Floats, values: Floats) -> Settings:
    """A quick choice for an optimizer, from the last few hundred points."""
    with blas_threads_for(_SAMPLE_SIZES[0]):
        recent = slice(-_SAMPLE_SIZES[0], None)
        return _first_choice(points[recent], values[recent]).process.settings


def _subset(points: Floats, values: Floats, size: int) -> Indices:
    order = np.random.default_rng(0).permutation(len(points))
    # A subset must not miss the only rows that differ.
    order = order[np.argsort(~np.isin(order, (values.argmin(), values.argmax())), kind="stable")]
    return np.sort(order[: max(size, min(10 * points.shape[1], _SAMPLE_SIZES[-1]))])


def tune_once(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The leave-one-out residuals after a single search on a subset, and that subset's values."""
    rows = _subset(points, values, _SAMPLE_SIZES[0])
    with blas_threads_for(len(rows)):
        found = _descend(_first_settings(points.shape[1]), Warp(), points[rows], values[rows])
        return found.process.loo_residuals, values[rows]


def tune_with_prior(
    points: Floats, values: Floats, prior: Prior, kernel: str, warp_kind: str | None
) -> Tuning:
    """The likeliest model with this kernel, and a warp of this kind if one is worth its price."""
    rows = _subset(points, values, _SAMPLE_SIZES[0])
    start, sample = prior.mode(points.shape[1], kernel), (points[rows], values[rows])
    with blas_threads_for(len(points)):
        best = _descend(start, Warp(), *sample, prior=prior)
        warps = [warp for warp in candidate_warps(values) if warp.kind == warp_kind]
        warp, gain = _likeliest_warp(best.process, warps)
        if gain > _WARP_HANDICAP:
            best = _descend(best.process.settings, warp, *sample, prior=prior)
        if len(rows) < len(points):
            best = _descend(best.process.settings, best.warp, points, values, 2, prior)
    return best


def tune_each_warp(points: Floats, values: Floats, prior: Prior = _FREE) -> list[Tuning]:
    """A Matérn 5/2 model with no warp, with a root and with a logarithm, the likeliest first."""
    start, warps = _first_settings(points.shape[1]), list(candidate_warps(values))
    with blas_threads_for(len(points)):
        choices = [_descend(start, Warp(), points, values, prior=prior)]
        for kind in ("sqrt", "log"):
            warp, _ = _likeliest_warp(choices[0].process, [w for w in warps if w.kind == kind])
            if warp.kind == kind:
                choices.append(_descend(start, warp, points, values, prior=prior))
    return sorted(choices, key=lambda choice: choice.cost)


def tune(points: Floats, values: Floats, finished_stage: Callable[[], object]) -> Tuning:
    """The best model of `values`, which vary, at `points` in the cube [-1/2, 1/2]^d."""
    seen = 0
    for stage, size in enumerate(_SAMPLE_SIZES):
        if seen < len(points):
            rows = _subset(points, values, size)
            sample, seen = (points[rows], values[rows]), len(rows)
            with blas_threads_for(seen):
                if stage == 0:
                    best = _first_choice(*sample)
                    best = _try_warps(best, list(candidate_warps(values)), *sample)
                else:
                    best = _descend(best.process.settings, best.warp, *sample, steps=20)
                if stage < len(_SAMPLE_SIZES) - 1:
                    best = _try_kernels(best, *sample)
        finished_stage()
    if seen < len(points):
        best = best._replace(
            process=Process(best.process.settings, points, best.warp.forward(values))
        )
    finished_stage()
    return best
