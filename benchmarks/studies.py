"""What a few runs tell of a simulator: its values, its Sobol indices and a probability of 0.001."""

import functools
import importlib.util
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from threadpoolctl import threadpool_limits

import workbench as wb
from benchmarks.responses import CASES, Case, Function, spread
from benchmarks.timing import header, row

DESIGNS, CHANCE = 3, 1e-3
UNIFORM, NORMAL = stats.uniform(), stats.truncnorm(-4, 4, loc=0.5, scale=0.125)
# For each measure: the runs in d variables, and the error below which the truth is unsure itself.
RUNS = {"accuracy": (20, 0), "indices": (15, 0), "failure": (10, 20)}
LEAST_ERROR = {"accuracy": 1e-4, "indices": 1e-3, "failure": 0.02}
WORST_LOG_RATIO = 3


def cantilever(U: np.ndarray) -> np.ndarray:
    """Return the deflection of a beam's tip under a load from two sides."""
    width, depth, modulus, side, down = spread(
        U, (2, 4), (2, 4), (2e7, 4e7), (1e2, 9e2), (6e2, 14e2)
    )
    return 4e6 / (modulus * width * depth) * np.hypot(down / depth**2, side / width**2)


def oscillator(U: np.ndarray) -> np.ndarray:
    """Return the swing of a mass on a spring after a pulse, over the swing at which it yields."""
    mass, spring, limit, force, time = spread(
        U, (0.8, 1.2), (0.7, 1.5), (0.3, 0.7), (0.2, 1.8), (0.2, 1.8)
    )
    return np.abs(2 * force / spring * np.sin(np.sqrt(spring / mass) * time / 2)) / (3 * limit)


_SHARED = ("borehole", "OTL circuit", "piston", "Ishigami", "hartman3", "robot arm", "Sobol g")
SIMULATORS = [case for case in CASES if case.name in _SHARED and not case.noise]
SIMULATORS += [
    Case("cantilever", "smooth", 5, cantilever),
    Case("oscillator", "smooth", 5, oscillator),
]


def indices_of(function: Function, dimension: int, n: int) -> np.ndarray:
    found = stats.sobol_indices(
        func=lambda U: function(U.T), n=n, dists=[UNIFORM] * dimension, rng=7
    )
    return np.concatenate([found.first_order, found.total_order])


class Task:
    """One measure of one simulator on the unit cube, with its `truth` from a large `sample`."""

    def __init__(self, case: Case, measure: str) -> None:
        self.function, self.dimension, self.measure = case.function, case.dimension, measure
        self.runs = RUNS[measure][0] * case.dimension + RUNS[measure][1]
        is_rare = measure == "failure"
        self.inputs = [NORMAL if is_rare else (0, 1)] * case.dimension
        self.sample = stats.qmc.Sobol(case.dimension, rng=7).random(2**20 if is_rare else 2**12)
        self.sample = NORMAL.ppf(self.sample) if is_rare else self.sample
        values = case.function(self.sample)
        self.threshold = float(np.quantile(values, 1 - CHANCE)) if is_rare else None
        self.truth: Any = CHANCE if is_rare else values
        if measure == "indices":
            self.truth = indices_of(case.function, case.dimension, 2**17)

    def answer(self, model: Any) -> tuple[Any, Any]:
        """Return the estimate of one of our models and its interval, or a peer's and None."""
        is_ours = isinstance(model, wb.AutoRBF)
        if self.measure == "accuracy":
            return (model.predict if is_ours else model)(self.sample), None
        if self.measure == "indices" and is_ours:
            data = wb.sensitivity(model, self.inputs).data
            ends = np.vstack([data.first_order_interval, data.total_order_interval]).T
            return np.concatenate([data.first_order, data.total_order]), ends
        if self.measure == "indices":
            return indices_of(model, self.dimension, 2**14), None
        if is_ours:
            value, *ends = wb.propagate(model, self.inputs).probability(above=self.threshold)
            return value, ends
        return np.mean([model(part) > self.threshold for part in np.split(self.sample, 64)]), None

    def judge(self, model: Any) -> tuple[float, float]:
        """Return a model's error, and the share of its intervals that hold the truth, or NaN."""
        (found, ends), least = self.answer(model), LEAST_ERROR[self.measure]
        if self.measure == "accuracy":
            error = np.sqrt(np.mean((found - self.truth) ** 2)) / self.truth.std()
        elif self.measure == "indices":
            error = np.abs(found - self.truth).max()
        else:
            error = min(abs(np.log(max(found, 1e-12) / CHANCE)), WORST_LOG_RATIO)
        if ends is None:
            return max(error, least), np.nan
        slack = least * (CHANCE if self.measure == "failure" else 1)
        held = (ends[0] - slack <= self.truth) & (self.truth <= ends[1] + slack)
        return max(error, least), np.mean(held)


def approximate(task: Task, seed: int) -> wb.AutoRBF:
    settings = {
        "max_evals": task.runs,
        "seed": seed,
        "progress": False,
        "threshold": task.threshold,
    }
    return wb.approximate(lambda x: task.function(x[None])[0], task.inputs, **settings).model


def box_design(task: Task, runs: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Fill the whole cube, since a design by the normal laws would not reach their tails."""
    U = wb.design([(0, 1)] * task.dimension, runs, seed=seed)
    return U, task.function(U)


def fit(task: Task, seed: int) -> wb.AutoRBF:
    return wb.fit(*box_design(task, task.runs, seed), progress=False)


def process(U: np.ndarray, y: np.ndarray, restarts: int) -> GaussianProcessRegressor:
    shape = kernels.Matern(np.ones(U.shape[1]), (1e-2, 1e3), nu=2.5)
    kernel = kernels.ConstantKernel(1, (1e-3, 1e7)) * shape
    settings = {"alpha": 1e-8, "normalize_y": True, "random_state": 0}
    return GaussianProcessRegressor(kernel, n_restarts_optimizer=restarts, **settings).fit(U, y)


def kriging(task: Task, seed: int) -> Function:
    return process(*box_design(task, task.runs, seed), restarts=4).predict


def ak_mcs(task: Task, seed: int) -> Function | None:
    """Add the point of a Monte Carlo population whose side is least sure (Echard et al. 2011)."""
    if task.threshold is None:
        return None
    (U, y), population = box_design(task, 3 * (task.dimension + 1), seed), task.sample[: 2**16]
    while len(U) < task.runs:
        mean, deviation = process(U, y, restarts=0).predict(population, return_std=True)
        least_sure = np.argmin(np.abs(mean - task.threshold) / np.maximum(deviation, 1e-150))
        U, population = np.vstack([U, population[least_sure]]), np.delete(population, least_sure, 0)
        y = task.function(U)
    return process(U, y, restarts=4).predict


def chaos(task: Task, seed: int) -> Function:
    """Fit a sparse Legendre expansion by LARS, of the degree that 5-fold cross-validation prefers."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    (U, y), d = box_design(task, task.runs, seed), task.dimension
    order = ot.HyperbolicAnisotropicEnumerateFunction(d, 0.75)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * d, order)
    lars = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    cube, fold = ot.JointDistribution([ot.Uniform(0, 1)] * d), np.arange(len(U)) % 5

    def expansion(degree: int, without: int = -1) -> Function:
        terms = ot.FixedStrategy(basis, order.getBasisSizeFromTotalDegree(degree))
        data = U[fold != without], y[fold != without, None]
        solver = ot.FunctionalChaosAlgorithm(*data, cube, terms, ot.LeastSquaresStrategy(lars))
        solver.run()
        polynomial = solver.getResult().getMetaModel()
        return lambda Q: np.array(polynomial(np.ascontiguousarray(Q)))[:, 0]

    def left_out(degree: int) -> float:
        return sum(
            np.sum((expansion(degree, k)(U[fold == k]) - y[fold == k]) ** 2) for k in range(5)
        )

    return expansion(min(range(2, 11 if d < 5 else 7), key=left_out))


METHODS: dict[str, Callable[[Task, int], Any]] = {
    "`approximate`": approximate,
    "`fit` on `design`": fit,
    "scikit-learn's kriging": kriging,
    "AK-MCS, on that kriging": ak_mcs,
}
if importlib.util.find_spec("openturns"):
    METHODS["OpenTURNS' polynomial chaos"] = chaos


def cell(method: Callable[[Task, int], Any], tasks: list[Task]) -> str:
    """Return the geometric mean of the errors, and how often the intervals held."""
    models = ((task, method(task, seed)) for task in tasks for seed in range(DESIGNS))
    if not (results := [task.judge(model) for task, model in models if model is not None]):
        return ""
    errors, held = np.transpose(results)
    return f"{stats.gmean(errors):.3g}" + ("" if np.isnan(held).all() else f" ({held.mean():.0%})")


def main() -> None:
    header(
        f"{len(SIMULATORS)} functions; error (intervals that hold)",
        "RMS error ÷ deviation, 20d runs",
        "Largest error of an index, 15d runs",
        "Log ratio of a probability, 10d + 20 runs",
    )
    tasks = [[Task(case, measure) for case in SIMULATORS] for measure in RUNS]
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for name, method in METHODS.items():
            row(name, *map(functools.partial(cell, method), tasks))
