"""`RBF` beside SciPy's `RBFInterpolator`."""

import statistics
from functools import partial

import numpy as np
from scipy.interpolate import RBFInterpolator

import workbench as wb
from benchmarks.timing import header, race, ratio_row, row

ADDED = 100


def sample(count: int, dimension: int) -> tuple[np.ndarray, np.ndarray]:
    X = np.random.default_rng(count).random((count, dimension))
    return X, np.sin(3 * X).sum(axis=1)


def gap(ours: wb.RBF, theirs: RBFInterpolator) -> str:
    Q = sample(500, ours.n_features_in_)[0]
    return f"{np.abs(ours.predict(Q) - theirs(Q)).max():.0e}"


def predict() -> None:
    ratios = []
    for dimension in (3, 10):
        (X, y), Q = sample(1000, dimension), sample(100_000, dimension)[0]
        for kernel in ("cubic", "thin_plate_spline", "multiquadric", "gaussian"):
            # The kernel's width follows the points' spacing, which keeps the system well posed.
            settings = {"kernel": kernel, "epsilon": 6.0 if dimension == 3 else 1.0}
            ours, theirs = wb.RBF(**settings).fit(X, y), RBFInterpolator(X, y, **settings)
            difference = gap(ours, theirs)
            seconds = race(partial(ours.predict, Q), partial(theirs, Q))
            ratios.append(ratio_row(f"predict, {kernel}, d = {dimension}", *seconds, difference))
    row("**predict, geometric mean**", "", "", f"**{statistics.geometric_mean(ratios):.1f}×**", "")


def fit() -> None:
    X, y = sample(4000, 3)
    for kernel in ("cubic", "thin_plate_spline"):
        ours, theirs = (
            partial(wb.RBF(kernel).fit, X, y),
            partial(RBFInterpolator, X, y, kernel=kernel),
        )
        difference = gap(ours(), theirs())
        ratio_row(f"fit, {kernel}, 4,000 points", *race(ours, theirs), difference)


def add() -> None:
    """Time many additions of a point, so that the one that enlarges the factor's storage counts too."""
    X, y = sample(2000 + ADDED, 3)
    models = [wb.RBF("cubic").fit(X[:2000], y[:2000]) for _ in range(3)]
    fresh = iter(models)

    def grow() -> None:
        model = next(fresh)
        for point, value in zip(X[2000:], y[2000:], strict=True):
            model.add(point, value)

    ours, theirs = race(grow, partial(RBFInterpolator, X[:2001], y[:2001], kernel="cubic"))
    difference = gap(models[0], RBFInterpolator(X, y, kernel="cubic"))
    ratio_row("add at 2,000 points, against a refit", ours / ADDED, theirs, difference)


def main() -> None:
    header("Task", "Ours", "SciPy", "Ratio", "Largest difference")
    predict()
    fit()
    add()
