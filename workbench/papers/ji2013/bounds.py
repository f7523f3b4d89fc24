"""The small experiments of sections 3.2 to 3.4: the error bound and the weighted improvement."""

import numpy as np
from scipy.integrate import quad
from scipy.special import ndtr
from scipy.stats import qmc, spearmanr

from workbench import problems
from workbench.compare.cache import Arrays
from workbench.core.improvement import improvement_scores
from workbench.core.jit import Floats
from workbench.core.kernels import KERNELS
from workbench.optimizers.ji2013 import wirbf
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space
from workbench.support.seeds import derive_seed
from workbench.surrogates.dense import error_estimates
from workbench.surrogates.dense.error_estimates import ErrorEstimates, KernelFamily
from workbench.surrogates.dense.model import RBF
from workbench.surrogates.dense.system import System

ETAS = (0.05, 0.15, 0.25, 0.35, 0.5, 0.6, 0.75, 0.85, 0.95)
LINE = np.linspace(0, 1, 301)
_LINE_SAMPLES = 9
_LINE_SHAPES = np.geomspace(2, 30, 40)


def bound_coverage(problem: str, trial: int, seed: int) -> Arrays:
    """Return the share of uniform points within Proposition 2's bound, from a hypercube of 10d."""
    case = problems.get(problem)
    rng = np.random.default_rng(derive_seed(seed, problem, trial, "bound"))
    cube, size = Cube(Space(case.bounds)), 10 * case.dimension
    design = qmc.LatinHypercube(case.dimension, rng=rng).random(size)
    points = np.vstack([design, rng.random((500, case.dimension))])
    values = np.array([case.fun(cube.from_unit(point)) for point in points])
    model = KernelFamily(wirbf.KERNELS).update(points[:size], values[:size])
    errors = np.abs(model.expansion.values(points[size:])[:, 0] - values[size:])
    power = model.system.power(points[size:])
    return {"coverage": [np.mean(errors <= power * np.sqrt(model.rho(eta))) for eta in ETAS]}


def _random_line(seed: int, number: int) -> tuple[Floats, Floats, Floats]:
    """Return a random sum of six waves on `LINE`, and a Latin hypercube sample of it."""
    rng = np.random.default_rng(derive_seed(seed, "line", number))
    rates, phases = rng.uniform(3, 25, 6), rng.uniform(0, 2 * np.pi, 6)
    sizes = rng.normal(size=6) / np.sqrt(3)
    sample = (np.arange(_LINE_SAMPLES) + rng.uniform(0.1, 0.9, _LINE_SAMPLES)) / _LINE_SAMPLES
    truth, values = (np.sin(np.outer(x, rates) + phases) @ sizes for x in (LINE, sample))
    return truth, sample[:, None], values


def cubic_model(points: Floats, values: Floats) -> ErrorEstimates:
    return error_estimates.solved(System(KERNELS["cubic"], 1, points), values)


def _improvements(points: Floats, values: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the cubic model on `LINE`, and for each η its bound and its improvement scores."""
    model = cubic_model(points, values)
    mean, power = model.expansion.values(LINE[:, None])[:, 0], model.system.power(LINE[:, None])
    roots = [float(np.sqrt(model.rho(eta)[0])) for eta in ETAS]
    norm = float(model.norm()[0])
    scores = [improvement_scores(values.min() - mean, power, norm, root) for root in roots]
    return mean, np.outer(roots, power), np.array(scores)


def _kriging(points: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Return the mean and deviation of ordinary Gaussian kriging, fitted by restricted likelihood."""

    def deviance(model: ErrorEstimates) -> float:
        pivots = np.diagonal(model.system.cholesky.rows)
        return float(len(pivots) * np.log(model.norm()[0]) + np.log(pivots).sum())

    systems = (System(KERNELS["gaussian"], 0, points, shape) for shape in _LINE_SHAPES)
    model = min((error_estimates.solved(system, values) for system in systems), key=deviance)
    deviation = model.norm()[0] / np.sqrt(len(points) - 1) * model.system.power(LINE[:, None])
    return model.expansion.values(LINE[:, None])[:, 0], deviation


def _expected_improvement(mean: Floats, deviation: Floats, target: float) -> Floats:
    z = (target - mean) / np.maximum(deviation, 1e-12)
    return deviation * (z * ndtr(z) + np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi))


def illustrate(seed: int) -> Arrays:
    """Compute Figures 2 and 3, on the first random function where η decides which gap comes next."""
    lengths = np.array(step_lengths(50, seed)["step_length"])
    moved = lengths[:, ETAS.index(0.95)] - lengths[:, ETAS.index(0.25)] > 2 / _LINE_SAMPLES
    truth, points, values = _random_line(seed, int(moved.argmax()))
    shape = error_estimates.best_shape("gaussian", points, values, _LINE_SHAPES).system.scale
    gaussian = RBF("gaussian", epsilon=shape, degree=1).fit(points, values)
    cubic, bounds, scores = _improvements(points, values)
    mean, deviation = _kriging(points, values)
    return {
        "sample_x": points[:, 0],
        "sample_y": values,
        "truth": truth,
        "gaussian_mean": gaussian.predict(LINE[:, None]),
        "gaussian_bound": gaussian.error_bound(LINE[:, None], 0.95),
        "kriging_mean": mean,
        "kriging_bound": 1.96 * deviation,
        "expected_improvement": _expected_improvement(mean, deviation, values.min()),
        "cubic_mean": cubic,
        "cubic_bound": bounds,
        "weighted_improvement": np.maximum(scores, 0.0),
    }


def step_lengths(functions: int, seed: int) -> Arrays:
    """Return for each random function and η, how far the next point lies from the best one so far."""
    lengths = []
    for number in range(functions):
        _, points, values = _random_line(seed, number)
        scores = _improvements(points, values)[2]
        lengths.append(np.abs(LINE[scores.argmax(axis=1)] - points[values.argmin(), 0]))
    return {"step_length": lengths}


def likeness_to_kriging(functions: int, seed: int) -> Arrays:
    """Return for each random function and η, the rank correlation of the two criteria's peaks.

    Each gap between neighbouring samples has one peak.
    """
    correlations = []
    for number in range(functions):
        _, points, values = _random_line(seed, number)
        expected = _expected_improvement(*_kriging(points, values), values.min())
        criteria = np.vstack([expected, _improvements(points, values)[2]])
        starts = np.unique([0, *np.searchsorted(LINE, points[:, 0])])
        peaks = np.maximum.reduceat(criteria, starts, axis=1)
        correlations.append(spearmanr(peaks, axis=1).statistic[0, 1:])
    return {"peak_correlation": correlations}


def equation_6_difference() -> Arrays:
    """Compare equation 6 with quadrature, as a share of its value, for targets inside the bound.

    The weights are normalized over the whole bound, as the text says, or over its part that improves.
    """
    norm, targets = 2.0, np.linspace(-0.9, 0.9, 19)  # with M = 0, P = 1 and the bound ±1

    def weight(y: float) -> float:
        return 1 / (norm**2 + y**2)

    def integral(target: float, end: float) -> float:
        gain = quad(lambda y: (target - y) * weight(y), -1, target)[0]
        return float(gain / quad(weight, -1, end)[0])

    integrals = np.array([[integral(t, 1), integral(t, t)] for t in targets])
    printed = improvement_scores(targets, np.ones_like(targets), norm, 1.0)[:, None]
    return {"equation_6_difference": np.abs(integrals / printed - 1).max(axis=0)}


def loo_difference(seed: int) -> Arrays:
    """Compare section 3.2's closed form with refitting, as a share of the residuals' size."""
    points = np.random.default_rng(derive_seed(seed, "loo")).random((30, 3))
    values, differences = np.sin(3 * points).sum(axis=1), []
    for kernel in wirbf.KERNELS:
        model, refitted = RBF(kernel, epsilon=2, degree=1), []
        for row in range(len(points)):
            model.fit(np.delete(points, row, axis=0), np.delete(values, row))
            refitted.append(values[row] - model.predict(points[[row]])[0])
        closed = model.fit(points, values).loo_residuals()
        differences.append(np.abs(closed - refitted).max() / np.abs(refitted).max())
    return {"loo_difference": differences}
