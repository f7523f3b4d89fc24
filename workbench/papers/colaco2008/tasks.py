"""The cells that fit a model and score it."""

import copy
import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import qmc

from workbench import problems
from workbench.compare.cache import Arrays
from workbench.compare.trials import as_problem, global_generators
from workbench.core.jit import Floats
from workbench.files.netcdf import storable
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
    """Settings with `subnets` are a wavelet network's, none `AutoRBF`'s, and others a surface's."""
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


def _attempt(work: Callable[[], Arrays], otherwise: Arrays, seed: int) -> Arrays:
    """A user's code. What goes wrong becomes the `reason`."""
    try:
        with global_generators(seed % 2**32):
            return work() | {"reason": "", "raised": False}
    except (Exception, SystemExit) as error:
        reason = storable(f"{type(error).__name__}: {error}")[:500]
        return otherwise | {"reason": reason, "raised": True}


def _score_estimator(given: Any, X: Floats, y: Floats, tests: Floats, truth: Floats) -> Arrays:
    model, started = copy.deepcopy(given), fine_time()
    model.fit(X.copy(), y.copy())
    predicted = np.ravel(model.predict(tests.copy())).astype(float)
    if predicted.shape != truth.shape or not np.isfinite(predicted).all():
        raise ValueError(f"predict must give a finite value for each of the {len(truth)} points.")
    return accuracy(truth, truth - predicted) | {"seconds": fine_time() - started}


def _fit(model: Any, sample: Sample, *labels: object) -> Arrays:
    """`model` is settings for `_make`, or a user's estimator."""
    if isinstance(model, dict):
        return _score(_make(model, *labels), *sample) | {"reason": ""}
    return _attempt(lambda: _score_estimator(model, *sample), _UNSCORED, derive_seed(*labels))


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
    """Section 4, by model and size, in the box shrunk towards the problem's start point.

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
    """Section 5: trained on the first `size` points of the paper's sequence, tested after `large`."""
    points, values = jin_table(problem, large + TESTS)
    noisy = np.random.default_rng(derive_seed(seed, "noise", trial)).normal(values[:size], noise)
    return _fit(model, (points[:size], noisy, points[large:], values[large:]), seed, problem, trial)


def fit_many_variables(dimension: int, size: int, model: Any, seed: int) -> Arrays:
    """Figures 18 to 23: problem 2 in any number of variables."""
    points = _scrambled_sobol(size + TESTS, np.tile([1.0, 10.0], (dimension, 1)), seed, dimension)
    values = free_energy(points.T)
    return _fit(
        model, (points[:size], values[:size], points[size:], values[size:]), seed, dimension
    )


def sample_problem(problem: Any, count: int, seed: int) -> Arrays:
    """A user's problem at so many points, once for all models. Constraints count as a penalty."""
    case = as_problem(problem).penalized()
    points = _scrambled_sobol(count, case.bounds, seed, case.name)

    def evaluate() -> Arrays:
        values = np.asarray(case.values(points.copy()), float).reshape(count)
        if np.isfinite(values).sum() <= count // 2:
            raise ValueError("Half or more of its values are not finite.")
        return {"table": np.column_stack([points, values])}

    return _attempt(evaluate, {}, seed)


def fit_table(table: Floats, size: int, model: Any, trial: int, seed: int) -> Arrays:
    """Trained on the first rows of a `sample_problem`, and tested on the last, less failed ones."""
    seen, unseen = (rows[np.isfinite(rows[:, -1])] for rows in (table[:size], table[-TESTS:]))
    if not len(seen):
        return _UNSCORED | {"reason": ""}
    return _fit(model, (seen[:, :-1], seen[:, -1], unseen[:, :-1], unseen[:, -1]), seed, trial)
