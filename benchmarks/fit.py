"""`fit` beside scikit-learn's Gaussian process and SMT's kriging, from 10d points, and with hints."""

import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy.stats import gmean, qmc
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from threadpoolctl import threadpool_limits

import workbench as wb
from benchmarks.responses import CASES, Case, friedman, robot_arm
from benchmarks.timing import header, row

DESIGNS, DESIGNS_FOR_BANDS = 3, 20
Predictor = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


def ours(X: np.ndarray, y: np.ndarray, noisy: bool) -> Predictor:
    model = wb.fit(X, y, progress=False)
    return lambda Q: model.predict(Q, return_std=True)


def scikit_learn(X: np.ndarray, y: np.ndarray, noisy: bool) -> Predictor:
    shape = kernels.Matern(np.ones(X.shape[1]), (1e-2, 1e3), nu=2.5)
    kernel = kernels.ConstantKernel(1, (1e-3, 1e5)) * shape + kernels.WhiteKernel(1e-3, (1e-10, 1))
    model = GaussianProcessRegressor(
        kernel, normalize_y=True, n_restarts_optimizer=4, random_state=0
    )
    model.fit(X, y)
    return lambda Q: model.predict(Q, return_std=True)


def smt(X: np.ndarray, y: np.ndarray, noisy: bool) -> Predictor:
    """Fit SMT's kriging at its defaults. It alone is told whether there is noise."""
    from smt.surrogate_models import KRG

    model = KRG(print_global=False, eval_noise=noisy, hyper_opt="Cobyla" if noisy else "TNC")
    model.set_training_values(X, y)
    model.train()
    return lambda Q: (model.predict_values(Q)[:, 0], np.sqrt(model.predict_variances(Q)[:, 0]))


def measure(
    case: Case, seed: int, fits: tuple = (ours, scikit_learn, smt)
) -> list[tuple[float, float, float]]:
    """Return each model's error, its seconds, and the share of new observations in its band."""
    rng = np.random.default_rng(seed)
    X = qmc.LatinHypercube(case.dimension, rng=rng).random(10 * case.dimension)
    Q = rng.random((1000, case.dimension))
    truth = case.function(Q)
    noise = case.noise * truth.std()
    y, observed = rng.normal(case.function(X), noise), rng.normal(truth, noise)
    results = []
    for fit in fits:
        started = time.perf_counter()
        predict = fit(X, y, noise > 0)
        seconds = time.perf_counter() - started
        values, deviation = predict(Q)
        error = np.sqrt(np.mean((values - truth) ** 2)) / truth.std()
        results.append((error, seconds, np.mean(np.abs(values - observed) <= 1.96 * deviation)))
    return results


def compare() -> None:
    header("Function", "Kind", "d", "Ours", "scikit-learn", "SMT")
    measured = []
    for case in CASES:
        measured.append(np.array([measure(case, seed) for seed in range(DESIGNS)]))
        row(
            case.name,
            case.kind,
            case.dimension,
            *(f"{e:.2g}" for e in gmean(measured[-1][:, :, 0])),
        )
    errors, seconds, covered = np.moveaxis(measured, -1, 0)
    row("**Error, geometric mean**", "", "", *(f"**{e:.3f}**" for e in gmean(errors, axis=(0, 1))))
    row(
        "**Seconds to fit, geometric mean**",
        "",
        "",
        *(f"{s:.3f}" for s in gmean(seconds, axis=(0, 1))),
    )
    row(
        "**Points in the 95% band, mean**", "", "", *(f"{c:.0%}" for c in covered.mean(axis=(0, 1)))
    )
    by_case = gmean(errors, axis=1)
    ratios = by_case[:, 0] / by_case[:, 1:].min(axis=1)
    print(
        f"\nAgainst the better peer on each function, our error's ratio is {gmean(ratios):.2f} in the "
        f"geometric mean, {np.median(ratios):.2f} in the median and {ratios.max():.2f} at worst."
    )


def bands() -> None:
    print()
    header(f"In our 95% band, over {DESIGNS_FOR_BANDS} designs", "Mean", "Least", "Under 70%")
    for kind in ("smooth", "rough", "noisy"):
        cases = [case for case in CASES if case.kind == kind]
        seeds = range(DESIGNS_FOR_BANDS)
        held = np.array([measure(case, seed, (ours,))[0][2] for case in cases for seed in seeds])
        row(kind, f"{held.mean():.1%}", f"{held.min():.0%}", f"{(held < 0.7).sum()} of {held.size}")


def measure_hints(case: Case, seed: int) -> dict[str, tuple[float, float]]:
    """Return the error and the band's share from 4d points, with each kind of hint."""
    rng, d, function = np.random.default_rng(seed), case.dimension, case.function
    X, many = (qmc.LatinHypercube(d, rng=rng).random(size * d) for size in (4, 20))
    truth = function(Q := rng.random((1000, d)))
    G = np.transpose([(function(X + h) - function(X - h)) / 2e-6 for h in 1e-6 * np.eye(d)])
    bias = truth.std() * (many[:, 0] + np.sin(3 * many[:, 1])) / 4
    hints = {
        "nothing": {},
        "gradients": {"gradients": G},
        "gradients of the wrong sign": {"gradients": -G},
        "20d runs of a biased model": {"sources": wb.Source((many, 0.7 * function(many) + bias))},
        "20d runs of an unrelated one": {
            "sources": wb.Source((many, function(1 - many[:, ::-1] ** 2)))
        },
    }
    results = {}
    for name, hint in hints.items():
        values, deviation = wb.fit(X, function(X), progress=False, **hint).predict(Q, True)
        misses = np.abs(values - truth)
        results[name] = (
            np.sqrt(np.mean(misses**2)) / truth.std(),
            np.mean(misses <= 1.96 * deviation),
        )
    return results


def with_hints() -> None:
    print()
    header("4d points of the smooth functions, with", "Error, geometric mean", "In the 95% band")
    cases = [case for case in CASES if case.kind == "smooth"]
    measured = [measure_hints(case, seed) for case in cases for seed in range(2)]
    for name in measured[0]:
        errors, covered = np.transpose([each[name] for each in measured])
        row(name, f"{gmean(errors):.3f}", f"{covered.mean():.0%}")


def large() -> None:
    print()
    header("2,000 points in 10 variables", "Seconds", "R² on new points")
    rng = np.random.default_rng(0)
    X, Q = rng.random((2, 2000, 10))
    for name, function, noise in [
        ("robot arm, 2 idle inputs", lambda U: robot_arm(U[:, :8]), 0.0),
        ("Friedman, noisy", friedman, 1.0),
    ]:
        started = time.perf_counter()
        model = wb.fit(X, rng.normal(function(X), noise), progress=False)
        row(name, f"{time.perf_counter() - started:.1f}", f"{model.score(Q, function(Q)):.4f}")


def main() -> None:
    # All three are faster on one thread at this size, and the peers warn at their bounds.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        measure(CASES[6], seed=0)
        compare()
        bands()
        with_hints()
    large()
