"""The cells of the studies of interpolation. All but Table II's stretch y, so that x and y run to π."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy.spatial.distance import cdist

from workbench.api.minimize import minimize
from workbench.compare.cache import Arrays
from workbench.compare.trials import OK, as_problem, attempting, timed_predictions
from workbench.core.jit import Floats
from workbench.support.seeds import derive_seed
from workbench.surrogates.compact.model import CompactRBF
from workbench.surrogates.dense.model import RBF

MODELS = ("multistep", "one level", "dense")
FORMS = ("values only", "as printed", "Hermite")
# Of equation 7's radius, in sides of the square.
ORIGINS = {"corner": 0.0, "centre": 0.5, "outside": -1.0}
COMPACT_MATRICES = ("20 in every support", "20 in the fullest support")
GLOBAL_MATRICES = ("multiquadric", "cubic")
_SIDES = np.array([np.pi, np.pi / 20])  # of equation 9's box
_WENDLAND = Polynomial([1, -1]) ** 4 * Polynomial([1, 4])
_NEIGHBOURS = 20  # section III-A


def _grid(levels: Floats) -> Floats:
    return np.stack(np.meshgrid(levels, levels, indexing="ij"), axis=-1).reshape(-1, 2)


def _stretched(X: Floats) -> Floats:
    """Return equation 9, with 20y as its second variable."""
    return np.sin(X).prod(axis=1)


def table_2(support: float, midpoints: bool, scaled: bool) -> Arrays:
    """Compute equations 9 to 12. The paper gives neither the support nor its 40 x 40 points."""

    def equation_9(X: Floats) -> Floats:
        return np.sin(X[:, 0]) * np.sin(20 * X[:, 1])

    X = _SIDES * _grid(np.linspace(0, 1, 12))
    Q = _SIDES * _grid((np.arange(40) + 0.5) / 40 if midpoints else np.linspace(0, 1, 40))
    scales = [1, 0.05 if scaled else 1]
    model = CompactRBF(0, scales=scales, support=support, degree=-1, progress=False)
    errors = equation_9(Q) - model.fit(X, equation_9(X)).predict(Q)
    return {
        "ma": np.sum(errors**2),
        "mb": np.abs(errors).sum(),
        "error_map": errors.reshape(40, 40),
    }


class AsPrinted:
    """The model of equations 4 to 7, with (1 - r)⁴(4r + 1) and radial slopes about `origin`."""

    def __init__(
        self, X: Floats, y: Floats, sites: Floats, gradients: Floats, origin: float, support: float
    ) -> None:
        self._X, self._sites, self._support = X, sites, support
        # Equation 7 divides by each coordinate. Those that are zero stay out of the average.
        offsets = np.ma.masked_equal(sites - origin, 0)
        radii = np.linalg.norm(sites - origin, axis=1, keepdims=True)
        slopes = np.ma.filled((radii / offsets * gradients).mean(axis=1), 0)
        matrix = np.vstack([self._rows(X, 0), self._rows(sites, 1)])
        self._weights = np.linalg.solve(matrix, np.append(y, slopes))

    def _rows(self, points: Floats, order: int) -> Floats:
        blocks = []
        for centres, k in ((self._X, order), (self._sites, order + 1)):
            r = np.minimum(cdist(points, centres) / self._support, 1)
            blocks.append(_WENDLAND.deriv(k)(r) / self._support**k)
        return np.hstack(blocks)

    def predict(self, points: Floats) -> Floats:
        return self._rows(points, 0) @ self._weights


def _gradients(function: Callable[[Floats], Floats], X: Floats) -> Floats:
    steps = 1e-6 * np.eye(2)
    return np.column_stack([(function(X + step) - function(X - step)) / 2e-6 for step in steps])


def boundary_derivatives(form: str, support: float, origin: str) -> Arrays:
    """Fit Table II's 12 x 12 samples, with gradients at the 44 on the boundary."""

    def depth(points: Floats) -> Floats:
        return np.minimum(points, np.pi - points).min(axis=1)

    def slope_error(points: Floats) -> float:
        return np.abs(_gradients(model.predict, points) - _gradients(_stretched, points)).max()

    X, Q = _grid(np.linspace(0, np.pi, 12)), _grid(np.linspace(0, np.pi, 45))
    y, sites = _stretched(X), X[depth(X) == 0]
    gradients = _gradients(_stretched, sites)
    model: CompactRBF | AsPrinted
    if form == "as printed":
        model = AsPrinted(X, y, sites, gradients, np.pi * ORIGINS[origin], support)
    else:
        model = CompactRBF(scales=1, support=support, degree=-1, progress=False)
        model.fit(X, y, gradients=(sites, gradients) if form == "Hermite" else None)
    errors = _stretched(Q) - model.predict(Q)
    return {
        "form_map": errors.reshape(45, 45),
        "value_error": np.abs(errors).max(),
        "slope_error": slope_error(sites),
        "edge_slope_error": slope_error(Q[depth(Q) == 0]),
        "inner_slope_error": slope_error(Q[depth(Q) >= np.pi / 4]),
    }


def local_change(size: int) -> Arrays:
    """Measure how far the fit to a grid moves, by distance in supports, when a sample is added to it."""
    X, added = _grid(np.linspace(0, np.pi, size)), np.full((1, 2), np.pi / 2)
    support = _support(X, "20 in the fullest support")
    model = CompactRBF(scales=1, support=support, degree=-1, progress=False)
    # The fit is linear in its data, so the change is in proportion to the fit of a single 1.
    model.fit(np.vstack([X, added]), np.append(np.zeros(len(X)), 1))
    Q = _grid(np.linspace(0, np.pi, 4 * size + 1))
    distances, changes = cdist(Q, added)[:, 0] / support, np.abs(model.predict(Q))
    return {"change_beyond": np.array([changes[distances >= k].max() for k in range(6)])}


def _support(X: Floats, rule: str) -> float:
    """Return section III-A's radius, which covers 20 points around every point, or around some."""
    reaches = np.sort(cdist(X, X), axis=1)[:, _NEIGHBOURS - 1] * (1 + 1e-9)
    return float(reaches.max() if rule == "20 in every support" else reaches.min())


def conditioning(matrix: str, layout: str, step: int) -> Arrays:
    """Return the condition number of a kernel's matrix, as points in the unit square come closer.

    An even grid is refined, or 6 x 6 points close in on a spot within a 12 x 12 grid. The last level
    of a multistep fit holds all points, so its matrix is this one.
    """
    if layout == "even":
        side = (6, 9, 14, 21, 32, 48)[step]
        X, spacing = _grid(np.linspace(0, 1, side)), 1 / (side - 1)
    else:
        spacing = 0.01 / 4**step
        cluster = 0.5 + spacing * _grid(np.linspace(-2.5, 2.5, 6))
        X = np.vstack([_grid(np.linspace(0, 1, 12)), cluster])
    distances = cdist(X, X)
    if matrix == "cubic":
        entries = distances**3
    elif matrix == "multiquadric":  # as wide as the mean distance to the nearest point
        entries = np.hypot(distances, np.sort(distances, axis=1)[:, 1].mean())
    else:
        r = np.minimum(distances / _support(X, matrix), 1)
        entries = (1 - r) ** 4 * (4 * r + 1)
    sizes = np.abs(np.linalg.eigvalsh(entries))
    return {"condition": sizes.max() / max(sizes.min(), 1e-17 * sizes.max()), "spacing": spacing}


def scaling(model: Any, size: int, seed: int) -> Arrays:
    """Fit random points of equation 9, and predict 10,000 others."""
    rng = np.random.default_rng(derive_seed(seed, "scaling", size))
    X, Q = np.pi * rng.random((size, 2)), np.pi * rng.random((10_000, 2))
    return _scored(model, X, _stretched(X), Q, _stretched(Q))


def fit_magnet(model: Any, size: int, seed: int) -> Arrays:
    """Fit an annealing's samples of the magnet, and predict a tenth as many that were held out."""
    magnet, held = as_problem("team22").penalized(), size // 10
    seed = derive_seed(seed, "fit magnet")
    history = minimize(
        magnet.fun, magnet.bounds, "annealing", max_evals=size + held, seed=seed, progress=False
    ).history
    cube = (history.x.values - magnet.bounds[:, 0]) / np.ptp(magnet.bounds, axis=1)
    rows = np.random.default_rng(seed).permutation(np.unique(cube, axis=0, return_index=True)[1])
    X, y = cube[rows], history.fun.values[rows]
    return _scored(model, X[held:], y[held:], X[:held], y[:held], scales=1.0, smoothing=1e-9)


def _scored(model: Any, X: Floats, y: Floats, Q: Floats, truth: Floats, **compact: Any) -> Arrays:
    """Score one of `MODELS`, or a user's estimator, whose failure becomes its `status`."""

    def score(fresh: Any) -> Arrays:
        predicted, seconds = timed_predictions(fresh, X, y, Q)
        return {"fit_seconds": seconds, "rms_error": np.sqrt(np.mean((predicted - truth) ** 2))}

    if isinstance(model, str):
        sparse = CompactRBF(multistep=model == "multistep", progress=False, **compact)
        return score(RBF("cubic") if model == "dense" else sparse) | {"status": OK, "reason": ""}
    with attempting(len(X)) as outcome:
        outcome |= score(copy.deepcopy(model))
    return {"fit_seconds": np.nan, "rms_error": np.nan} | outcome


def warm_up(cell: object) -> None:
    X = _grid(np.linspace(0, 1, 4))
    for model in (RBF("cubic"), CompactRBF(progress=False)):
        model.fit(X, _stretched(X)).predict(X)
