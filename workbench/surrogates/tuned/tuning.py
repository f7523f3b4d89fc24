"""Choose a model's settings by their posterior density.

Each variable gets its own length scale, which is the axis scaling of Ho et al. (2006), equation 8,
found by gradient together with the tail, the additive part and the noise.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from workbench.core.jit import Floats, Indices, jit_unfused
from workbench.core.threads import blas_threads_for
from workbench.surrogates.dense.factors import Breakdown
from workbench.surrogates.tuned.evidence import Evidence
from workbench.surrogates.tuned.gaussian_process import Process, Settings
from workbench.surrogates.tuned.input_logs import PLAIN, InputLogs, can_bend, motions_of
from workbench.surrogates.tuned.warps import Warp, candidate_warps

# Each kernel, with the change of log ε that makes it about as wide as Matérn 5/2.
_KERNELS = {"matern52": 0.0, "gaussian": 0.3, "matern32": -0.3}
# The search sees this many points; then the kernels compete on more; then the winner is polished.
_SAMPLE_SIZES = (300, 800, 2000)
STAGES = len(_SAMPLE_SIZES) + 1

_SCALE_BOUNDS = (-9.0, 7.0)
_VARIANCE_BOUNDS = [(-8.0, 8.0), (-12.0, 8.0), (-12.0, 8.0), (-25.0, 3.0)]
_FIRST_VARIANCES, _MOSTLY_PLANE = (0.0, -2.0, -2.0, -6.0), (0.0, 6.0, -2.0, -6.0)
# Priors, on logarithms. |ε| is normal. Each ε differs from their mean by a Student's t, whose long
# tails let a variable become irrelevant while keeping few points from making wild choices.
_TYPICAL_SCALE, _SCALE_DEVIATION = 0.7, 1.5
_AXIS_DEVIATION, _AXIS_FREEDOM = 1.3, 3
# In log-likelihood: the price of a warp's choice, and how far behind a warp may start and be tried.
_WARP_PRICE, _WARP_HANDICAP = 3.0, 2.0
# A warp must not be much worse in the user's own units.
_WARP_LOO_RATIO = 1.2
_LEAST_TO_WARP = 10
# A search stops at a step that gains less log-likelihood than one of these.
_ROUGH_TOLERANCE, _TOLERANCE, _FINE_TOLERANCE = 0.15, 0.03, 4e-3
# Bends are tried where less than this share of the variance is unexplained, and cost so much
# log-likelihood, and one more for each axis. Their prior is a standard normal.
_BEND_BELOW, _BEND_PRICE, _BEND_BOUNDS = 0.04, 5.0, (-7.0, 7.0)
_GOOD_FIT = 0.1  # the share of the variance that is left unexplained


class Tuning(NamedTuple):
    cost: float
    process: Process
    warp: Warp
    scales: InputLogs
    freedom: float  # how many fitted parameters the tuning counts as

    def loo_residuals(self, values: Floats) -> Floats:
        return values - self.warp.backward(self.process.values - self.process.loo_residuals)


class Prior(NamedTuple):
    """A prior on the settings' logarithms, which leaves the variances free without `variances`."""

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
    """Return minus the log-prior, and its gradient by `logs`."""
    count, gradient = logs.size - len(_VARIANCE_BOUNDS), np.zeros(logs.size)
    widths = prior.axis_deviation, prior.scale_deviation
    cost = _scales_cost(logs[:count], prior.scale, *widths, gradient)
    if prior.variances:
        off = (logs[count:] - prior.variances) / prior.variance_deviations
        cost, gradient[count:] = cost + float(off @ off) / 2, off / prior.variance_deviations
    return cost, gradient


@jit_unfused
def _scales_cost(
    scales: Floats, typical: float, axis_deviation: float, scale_deviation: float, gradient: Floats
) -> float:
    mean = squares = mean_pull = 0.0
    for scale in scales:
        mean, squares = mean + scale / scales.size, squares + math.exp(2 * scale)
    overall = (math.log(squares) / 2 - typical) / scale_deviation
    cost = overall**2 / 2
    for axis, scale in enumerate(scales):
        spread = _AXIS_FREEDOM * axis_deviation**2 + (scale - mean) ** 2
        pull = (_AXIS_FREEDOM + 1) * (scale - mean) / spread
        cost += (_AXIS_FREEDOM + 1) / 2 * math.log(spread)
        mean_pull += pull / scales.size
        gradient[axis] = pull + overall / scale_deviation * math.exp(2 * scale) / squares
    for axis in range(scales.size):
        gradient[axis] -= mean_pull
    return cost


def _warp_cost(warp: Warp, warped: Evidence) -> float:
    """Return the Jacobian's term, which makes likelihoods under different warps comparable."""
    if warp.kind == "none":
        return 0.0
    logs = np.log(warp.stretch(warped.values))
    return (logs.size - 1) * logs.mean() + (logs[warped.rises.rows].sum() if warped.rises else 0)


def likelihood_cost(process: Process, warp: Warp, evidence: Evidence) -> float:
    """Return minus the log-likelihood of the evidence, under a warp and a process's settings."""
    warped = evidence.warped(warp)
    return process.cost(warped.observed) + _warp_cost(warp, warped)


def _descend(
    start: Settings,
    warp: Warp,
    evidence: Evidence,
    prior: Prior = _FREE,
    *,
    steps: int = 40,
    tolerance: float = _TOLERANCE,
    bend_from: InputLogs | None = None,
) -> Tuning:
    """Return the likeliest settings that L-BFGS-B finds from `start`.

    With `bend_from`, the logarithmic scales of the inputs are searched too, from those.
    """
    warped, best, extras = evidence.warped(warp), None, evidence.extras()
    count, dimension, centres = evidence.observed.size, evidence.points.shape[1], evidence.centres
    first = np.append(start.logs, start.extras if start.extras.size else extras[:, 0])
    bounds = np.vstack([[_SCALE_BOUNDS] * dimension, _VARIANCE_BOUNDS, extras[:, 1:]])
    size, unbent = start.logs.size, first.size
    if bend_from:
        first, bending = np.append(first, bend_from.bends()), can_bend(evidence.points)
        bounds = np.vstack([bounds, np.outer(bending, _BEND_BOUNDS)])
    ties = evidence.ties(first.size)
    firsts, strides = np.unique(ties, return_index=True)[1], np.bincount(ties) ** -0.5
    freedom = min(firsts.size, count / 2)
    if bend_from:  # a bend adapts to the rows more than a length does
        freedom = min(firsts.size + 2 * bending.sum(), 0.7 * count)
    # Measured from the start, so that the stopping test does not depend on the values' units.
    origin = None

    def objective(varied: Floats) -> tuple[float, Floats]:
        nonlocal best, origin
        each = (varied * strides)[ties]
        settings, bends = Settings(start.kernel, each[:size], each[size:unbent]), each[unbent:]
        penalty, pull = prior_cost(settings.logs, prior)
        scales, moved, motions = PLAIN, warped, None
        if bend_from:
            scales, penalty = InputLogs.from_bends(bends), penalty + float(bends @ bends) / 2
            moved, motions = warped.on(scales), motions_of(bends, centres)
        try:
            process = moved.process(settings)
        except Breakdown:
            return 1e3 * count, np.zeros(varied.size)
        cost = process.cost() + penalty
        if best is None or cost < best.cost:
            best = Tuning(cost, process, warp, scales, float(freedom))
        origin = cost if origin is None else origin
        gradient = process.cost_gradient(motions)
        gradient[:size] += pull
        gradient[unbent:] += bends
        return cost - origin - count, np.bincount(ties, gradient) * strides

    limits = {"maxiter": steps, "maxfun": steps * 3 // 2, "ftol": tolerance / min(count, 100)}
    varied, bounds = first[firsts] / strides, bounds[firsts] / strides[:, None]
    minimize(objective, varied, jac=True, method="L-BFGS-B", bounds=bounds, options=limits)
    if best is None:
        noisier = start._replace(logs=np.append(start.logs[:-1], start.logs[-1] + 3))
        return _descend(noisier, warp, evidence, prior, steps=steps, bend_from=bend_from)
    return best._replace(cost=best.cost + _warp_cost(warp, warped))


def _first_settings(evidence: Evidence, finer: float = 0.0) -> Settings:
    return Prior(scale=_TYPICAL_SCALE + finer).mode(evidence.points.shape[1])


def _first_choice(evidence: Evidence, tolerance: float = _TOLERANCE) -> Tuning:
    """Tune a wide kernel, and after a poor fit a narrow one, since detail may pass for noise."""
    choices, values = [], evidence.values
    for finer in (0.0, 2.0):
        start = _first_settings(evidence, finer)
        choices.append(_descend(start, Warp(), evidence, tolerance=tolerance))
        if choices[-1].loo_residuals(values).var() < _GOOD_FIT * values.var():
            break
    if evidence.trends is not None and (sources := evidence.trends.shape[1]):
        # That the sources and a plane explain nearly everything is a separate peak.
        extras, logs = evidence.extras()[:, 0], np.append(start.logs[:-4] - finer, _MOSTLY_PLANE)
        extras[:sources] += _MOSTLY_PLANE[1]
        choices.append(_descend(Settings(start.kernel, logs, extras), Warp(), evidence))
    return min(choices, key=lambda choice: choice.cost)


def _likeliest_warp(tuned: Tuning, warps: list[Warp], evidence: Evidence) -> tuple[Warp, float]:
    """Return the likeliest warp with the `tuned` settings, and the log-likelihood that it gains."""
    # Among a few levels, such as pass and fail, a density says nothing of a warp's worth.
    if not warps or len(np.unique(evidence.values)) < _LEAST_TO_WARP:
        return Warp(), -np.inf
    own, *costs = (likelihood_cost(tuned.process, each, evidence) for each in (tuned.warp, *warps))
    return warps[np.argmin(costs)], own - min(costs)


def _try_warps(plain: Tuning, warps: list[Warp], evidence: Evidence) -> Tuning:
    warp, gain = _likeliest_warp(plain, warps, evidence)
    if gain < -_WARP_HANDICAP:
        return plain
    warped = _descend(plain.process.settings, warp, evidence)
    values = evidence.values
    error, plain_error = (np.linalg.norm(each.loo_residuals(values)) for each in (warped, plain))
    worth_it = warped.cost + _WARP_PRICE < plain.cost and error < _WARP_LOO_RATIO * plain_error
    return warped if worth_it else plain


def _try_kernels(leader: Tuning, evidence: Evidence) -> list[Tuning]:
    """Return `leader`, which is tuned on this evidence, and other kernels, the likeliest first."""
    choices, (kernel, logs, extras) = [leader], leader.process.settings
    is_close = leader.loo_residuals(evidence.values).var() < 2 * _GOOD_FIT * evidence.values.var()
    for other, wider in _KERNELS.items():
        # Where a smoother kernel has won, the roughest would lose.
        if other != kernel and not (other == "matern32" and choices[-1].cost < leader.cost):
            start = logs.copy()
            start[: evidence.points.shape[1]] += wider - _KERNELS[kernel]
            # In a close fit, the Gaussian's likelihood rises slowly along a ridge towards flatness.
            tolerance = _FINE_TOLERANCE if other == "gaussian" and is_close else _ROUGH_TOLERANCE
            settings = Settings(other, start, extras)
            choices.append(_descend(settings, leader.warp, evidence, tolerance=tolerance))
    return sorted(choices, key=lambda choice: choice.cost)


def tune_unwarped(points: Floats, values: Floats) -> Settings:
    """Choose settings quickly for an optimizer, from the last few hundred points."""
    recent = slice(-_SAMPLE_SIZES[0], None)
    return tune_quickly(Evidence(points[recent], values[recent])).settings


def tune_quickly(evidence: Evidence) -> Process:
    """Return the likeliest Matérn 5/2 process of the values as they are."""
    with blas_threads_for(evidence.observed.size):
        return _first_choice(evidence, _FINE_TOLERANCE).process


def subset(evidence: Evidence, size: int) -> Indices:
    """Return random rows that have about `size` kernels, or more where there are many axes."""
    (count, dimension), values = evidence.points.shape, evidence.values
    size = max(size, min(10 * dimension, _SAMPLE_SIZES[-1])) * count // len(evidence.centres)
    order = np.random.default_rng(0).permutation(count)
    # A subset must not miss the only rows that differ.
    order = order[np.argsort(~np.isin(order, (values.argmin(), values.argmax())), kind="stable")]
    return np.sort(order[: max(size, _LEAST_TO_WARP + 2)])


def tune_once(evidence: Evidence) -> tuple[Floats, Floats]:
    """Return the leave-one-out residuals after one search on a subset, and that subset's values."""
    sample = evidence.at(subset(evidence, _SAMPLE_SIZES[0]))
    with blas_threads_for(len(sample.values)):
        found = _descend(_first_settings(sample), Warp(), sample, tolerance=_FINE_TOLERANCE)
        return found.process.loo_residuals, sample.values


def tune_with_prior(evidence: Evidence, prior: Prior, kernel: str, warp_kind: str | None) -> Tuning:
    """Return the likeliest model with this kernel, and a warp of this kind if one is worth it."""
    sample, count = evidence.at(subset(evidence, _SAMPLE_SIZES[0])), len(evidence.values)
    descend = partial(_descend, evidence=sample, prior=prior, tolerance=_ROUGH_TOLERANCE)
    with blas_threads_for(count):
        best = descend(prior.mode(evidence.points.shape[1], kernel), Warp())
        if warp_kind:
            warps = [warp for warp in candidate_warps(evidence.values) if warp.kind == warp_kind]
            warp, gain = _likeliest_warp(best, warps, sample)
            if gain > _WARP_HANDICAP:
                best = descend(best.process.settings, warp)
        if len(sample.values) < count:
            best = _descend(best.process.settings, best.warp, evidence, prior, steps=2)
    return best._replace(freedom=min(2, count / 2))


def tune_each_warp(evidence: Evidence, prior: Prior = _FREE) -> list[Tuning]:
    """Return Matérn 5/2 models with no warp, a root and a logarithm, the likeliest first."""
    start, warps = _first_settings(evidence), list(candidate_warps(evidence.values))
    with blas_threads_for(len(evidence.values)):
        choices = [_descend(start, Warp(), evidence, prior, tolerance=_FINE_TOLERANCE)]
        for kind in ("sqrt", "log"):
            warp, _ = _likeliest_warp(choices[0], [w for w in warps if w.kind == kind], evidence)
            if warp.kind == kind:
                choices.append(_descend(start, warp, evidence, prior, tolerance=_FINE_TOLERANCE))
    return sorted(choices, key=lambda choice: choice.cost)


def _try_bends(leader: Tuning, evidence: Evidence) -> Tuning | None:
    """Return the model on the likeliest scales of the inputs, if it beats the `leader`.

    A simulator's powers and ratios are far simpler on nearly logarithmic scales (Snoek et al. 2014).
    """
    values, axes = evidence.values, can_bend(evidence.points).sum()
    unexplained = leader.loo_residuals(values).var()
    if not axes or not 1e-12 < unexplained / values.var() < _BEND_BELOW:
        return None
    bent = _descend(leader.process.settings, leader.warp, evidence, bend_from=leader.scales)
    is_likelier = bent.cost + _BEND_PRICE + axes < leader.cost
    return bent if is_likelier and bent.loo_residuals(values).var() < unexplained else None


def tune(
    evidence: Evidence, scales: InputLogs | None, finished_stage: Callable[[], object]
) -> list[Tuning]:
    """Return the best model of values that vary, and then its rivals that were tuned on all rows.

    The inputs start on the `scales`. With None they stay as they are.
    """
    seen, count, may_bend, scales = 0, len(evidence.values), bool(scales), scales or PLAIN
    for stage, size in enumerate(_SAMPLE_SIZES):
        if seen < count:
            rows = evidence.at(subset(evidence, size))
            seen = len(rows.values)
            with blas_threads_for(rows.observed.size):
                if stage == 0:
                    warps, sample = list(candidate_warps(evidence.values)), rows.on(scales)
                    best = _try_warps(_first_choice(sample), warps, sample)
                else:
                    start = best.process.settings, best.warp, rows.on(scales)
                    best = _descend(*start, steps=20, tolerance=_FINE_TOLERANCE)
                is_last = stage == len(_SAMPLE_SIZES) - 1
                found = [best] if is_last else _try_kernels(best, rows.on(scales))
                found = [each._replace(scales=scales) for each in found]
                if may_bend and stage == 0 and (bent := _try_bends(found[0], rows)):
                    found, scales = [bent, *found], bent.scales
                best = found[0]
        finished_stage()
    if seen < count:
        process = evidence.on(scales).warped(best.warp).process(best.process.settings)
        found = [best._replace(process=process)]
    finished_stage()
    return found
