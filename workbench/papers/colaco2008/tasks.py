"""The cells that fit a model and score it."""

import copy
import functools
import warnings
from typing import Any

import numpy as np
from scipy.stats import qmc

from workbench import problems
from workbench.compare.cache import Arrays
from workbench.compare.trials import as_problem, attempting, timed_predictions
from workbench.core.jit import Floats
from workbench.problems.hock_schittkowski.physical import free_energy
from workbench.problems.jin import sobol_points
from workbench.support.clocks import fine_time
from workbench.support.seeds import derive_seed
from workbench.surrogates.common.accuracy import accuracy, error_bands
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.estimator import Estimator
from workbench.surrogates.surface.model import ResponseSurface
from workbench.surrogates.tuned.model import AutoRBF
from workbench.surrogates.wavelet_network import WaveletNetwork

TESTS = 1000  # section 5's test points
SCORES = ("r2", "raae", "rmae", "seconds")
_UNSCORED: Arrays = dict.fromkeys(SCORES, np.nan)
Sample = tuple[Floats, Floats, Floats, Floats]  # training points and values, then those for tests


def _scrambled_sobol(count: int, bounds: Floats, *labels: object) -> Floats:
    engine = qmc.Sobol(len(bounds), rng=derive_seed(*labels))
    low, high = bounds.T
    return engine.random_base2((count - 1).bit_length())[:count] * (high - low) + low


def _make(model: dict[str, Any], *labels: object) -> Estimator:
    """Make a wavelet network of settings with `subnets`, `AutoRBF` of none, and else a surface."""
    if not model:
        return AutoRBF(progress=False)
    if "subnets" in model:
        return WaveletNetwork(**model, random_state=derive_seed(*labels), progress=False)
    return ResponseSurface(**model, progress=False)


def _score(model: Estimator, X: Floats, y: Floats, tests: Floats, truth: Floats) -> Arrays:
    started = fine_time()
    # The paper's own solvers meet singular systems, and what they make of them is the result.
    with warnings.catch_warnings(action="ignore"):
        try:
            errors = truth - model.fit(X, y).predict(tests)
        except FitError:
            errors = np.full(len(truth), np.inf)
        scores = accuracy(truth, errors) | {"bands": error_bands(truth, errors)}
    return scores | {"seconds": fine_time() - started}


def _fit(model: Any, sample: Sample, *labels: object) -> Arrays:
    """Score a `model`, which is settings for `_make` or a user's estimator, on the `sample`."""
    if isinstance(model, dict):
        return _score(_make(model, *labels), *sample)
    (X, y, tests, truth), scores = sample, _UNSCORED
    with attempting(derive_seed(*labels)) as outcome:
        predicted, seconds = timed_predictions(copy.deepcopy(model), X, y, tests)
        scores = accuracy(truth, truth - predicted) | {"seconds": seconds}
    return scores | outcome


def warm_up(cell: object) -> None:
    _compile()


@functools.cache
def _compile() -> None:
    X = np.linspace(0, 1, 5)[:, None]
    surface = {"order": 1, "kernel": "multiquadric", "solver": "gmres"}
    for model in (surface, {"subnets": 1, "max_nodes": 1}):
        _score(_make(model), X, X[:, 0] ** 2, X, X[:, 0])


def fit_collection(
    problem: str,
    shrink: float,
    models: list[dict[str, Any]],
    training: list[int],
    testing: list[int],
    seed: int,
) -> Arrays:
    """Score section 4's models at each size, in the box shrunk towards the problem's start point.

    The sets are nested, so that a slow objective is called once.
    """
    case = problems.get(problem)
    assert case.x0 is not None
    start, first_test = case.x0[:, None], 50 * case.dimension
    bounds = start + shrink * (case.bounds - start)
    points = _scrambled_sobol(first_test + max(testing), bounds, seed, problem)
    tests = points[first_test:]
    values, truth = case.values(points[: max(training)]), case.values(tests)

    def run(settings: dict[str, Any], seen: int, tested: int) -> Arrays:
        model = _make(settings)
        scores = _score(model, points[:seen], values[:seen], tests[:tested], truth[:tested])
        kernel, order = getattr(model, "kernel_", ""), getattr(model, "order_", np.nan)
        return scores | {"chosen_kernel": kernel, "chosen_order": order}

    sizes = list(zip(training, testing, strict=True))
    runs = [[run(model, *each) for each in sizes] for model in models]
    return {name: [[each[name] for each in row] for row in runs] for name in runs[0][0]}


@functools.cache
def jin_table(problem: str, count: int) -> tuple[Floats, Floats]:
    case = problems.get(problem)
    points = qmc.scale(sobol_points(count, case.dimension), *case.bounds.T)
    return points, case.values(points)


def fit_jin(
    problem: str, size: int, large: int, model: Any, noise: float, trial: int, seed: int
) -> Arrays:
    """Fit the first `size` points of the paper's sequence, and test after `large` (section 5)."""
    points, values = jin_table(problem, large + TESTS)
    noisy = np.random.default_rng(derive_seed(seed, "noise", trial)).normal(values[:size], noise)
    return _fit(model, (points[:size], noisy, points[large:], values[large:]), seed, problem, trial)


def fit_many_variables(dimension: int, size: int, model: Any, seed: int) -> Arrays:
    """Score a model on problem 2 in any number of variables, for Figures 18 to 23."""
    points = _scrambled_sobol(size + TESTS, np.tile([1.0, 10.0], (dimension, 1)), seed, dimension)
    values = free_energy(points.T)
    sample = points[:size], values[:size], points[size:], values[size:]
    return _fit(model, sample, seed, dimension)


def sample_problem(problem: Any, count: int, seed: int) -> Arrays:
    """Evaluate a user's problem once for all models. Constraints count as a penalty."""
    case = as_problem(problem).penalized()
    points = _scrambled_sobol(count, case.bounds, seed, case.name)
    with attempting(seed) as outcome:
        values = np.asarray(case.values(points.copy()), float).reshape(count)
        if np.isfinite(values).sum() <= count // 2:
            raise ValueError("Half or more of its values are not finite.")
        outcome["table"] = np.column_stack([points, values])
    return outcome


def fit_table(table: Floats, size: int, model: Any, trial: int, seed: int) -> Arrays:
    """Fit the first rows of a `sample_problem` and test on the last, leaving out failed ones."""
    seen, unseen = (rows[np.isfinite(rows[:, -1])] for rows in (table[:size], table[-TESTS:]))
    if not len(seen):
        return _UNSCORED | {"status": "", "reason": ""}
    return _fit(model, (seen[:, :-1], seen[:, -1], unseen[:, :-1], unseen[:, -1]), seed, trial)
