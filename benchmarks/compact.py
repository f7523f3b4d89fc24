"""`CompactRBF` beside SciPy's local interpolation and ferreus-rbf's fast multipole method."""

import resource
import time
from collections.abc import Callable
from functools import partial

import ferreus_rbf
import loky
import numpy as np
from ferreus_rbf import interpolant_config as ferreus
from scipy.interpolate import RBFInterpolator

import workbench as wb
from benchmarks.timing import header, race, row

POINTS = 100_000


def smooth(X: np.ndarray) -> np.ndarray:
    return np.cos(5 * X[:, 0] + 2 * X[:, -1]) * np.sin(7 * X[:, 1]) + np.exp(
        -30 * ((X - 0.6) ** 2).sum(axis=1)
    )


def ours(X: np.ndarray, Q: np.ndarray) -> np.ndarray:
    return wb.CompactRBF(progress=False).fit(X, smooth(X)).predict(Q)


def scipy_30(X: np.ndarray, Q: np.ndarray) -> np.ndarray:
    return RBFInterpolator(X, smooth(X), neighbors=30)(Q)


def multipole(X: np.ndarray, Q: np.ndarray, kernel: str) -> np.ndarray:
    """Fit ferreus-rbf, and solve only as far as the benchmark's accuracy asks."""
    accuracy = ferreus.FittingAccuracy(1e-5, ferreus.FittingAccuracyType.Relative)
    settings = ferreus.InterpolantSettings(
        getattr(ferreus.RBFKernelType, kernel), fitting_accuracy=accuracy
    )
    return np.ravel(ferreus_rbf.RBFInterpolator(X, smooth(X)[:, None], settings).evaluate(Q))


def trial(
    model: Callable[..., np.ndarray], count: int, dimension: int, rounds: int
) -> tuple[float, float, float]:
    """Seconds, the RMS error over the range, and this process's peak gigabytes."""
    X, Q = np.random.default_rng(0).random((2, count, dimension))
    model(X[:3000], Q[:3000])
    predictions: list[np.ndarray] = []
    (seconds,) = race(lambda: predictions.append(model(X, Q)), rounds=rounds)
    error = np.sqrt(np.mean((predictions[0] - smooth(Q)) ** 2)) / np.ptp(smooth(Q))
    return seconds, error, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def magnet() -> None:
    problem = wb.problems.get("team22")
    designs = np.random.default_rng(0).uniform(*problem.bounds.T, (1000, 8))
    problem.fun(designs[0])
    started = time.perf_counter()
    for design in designs:
        problem.fun(design)
    print(f"\nOne evaluation of team22 takes {time.perf_counter() - started:.2f} ms.")


def main() -> None:
    header(
        "Fit and predict",
        "Model",
        "Seconds",
        "Times ours at 100,000",
        "RMS error ÷ range",
        "Peak GB",
    )
    models = {
        "ours": ours,
        "SciPy, 30 neighbours": scipy_30,
        "ferreus-rbf, linear": partial(multipole, kernel="Linear"),
        "ferreus-rbf, thin plate": partial(multipole, kernel="ThinPlateSpline"),
    }
    cases = [(2, POINTS, name) for name in models] + [(2, 10 * POINTS, "ours")]
    cases += [(3, POINTS, name) for name in list(models)[:3]]
    for dimension, count, name in cases:
        with loky.ProcessPoolExecutor(1) as fresh:  # so that the peak memory is this case's own
            rounds = 3 if name == "ours" and count == POINTS else 1
            seconds, error, memory = fresh.submit(
                trial, models[name], count, dimension, rounds
            ).result()
        if (name, count) == ("ours", POINTS):
            unit = seconds
        row(
            f"{count:,} in {dimension}-D",
            name,
            f"{seconds:.2f}",
            f"{seconds / unit:.1f}",
            f"{error:.1e}",
            f"{memory:.2f}",
        )
    magnet()
