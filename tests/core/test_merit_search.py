import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import Interpolant, central_differences, wavy
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from scipy.special import gamma

from workbench.core.linkage import critical_distance, next_start
from workbench.core.merit import evaluate_merit, find_minima
from workbench.optimizers.baselines.surface_search import merit_of
from workbench.optimizers.surfaces import SplineSurface


def fitted(X, kernel="thin_plate_spline"):
    surface = SplineSurface(kernel)
    surface.fit(X[:10], wavy(X[:10]))
    surface.fit(X, wavy(X))
    return surface, Interpolant(X, wavy(X), kernel)


@pytest.mark.parametrize("kernel", ["thin_plate_spline", "cubic"])
@pytest.mark.parametrize("count", [24, 25, 26, 27])
@pytest.mark.parametrize("target", [np.nan, -3.0])
def test_merit_and_its_gradient_match_gutmanns_formula(kernel, count, target, rng):
    surface, exact = fitted(rng.random((count, 3)), kernel)

    def expected(x):
        value = exact(x[None])[0]
        bumpiness = (value - target) ** 2 / exact.squared_power(x[None])[0]
        return value if np.isnan(target) else np.log(bumpiness)

    x, gradient = rng.random(3), np.empty(3)
    assert evaluate_merit(merit_of(surface, target), x, gradient) == pytest.approx(expected(x))
    assert_allclose(gradient, central_differences(expected, x), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_search_finds_the_surfaces_global_minimum(seed):
    rng = np.random.default_rng(seed)
    surface, exact = fitted(rng.random((60, 3)))
    points, values = find_minima(merit_of(surface), np.empty((0, 3)), rng.random((200, 3)))
    grid = rng.random((50_000, 3))
    start = grid[exact(grid).argmin()]
    best = minimize(lambda x: exact(x[None])[0], start, bounds=[(0, 1)] * 3)
    assert values.min() <= best.fun + 1e-6
    assert_allclose(values, exact(points), atol=1e-9)
    assert points.min() >= 0
    assert points.max() <= 1


@pytest.mark.parametrize("dimension", [2, 6])
def test_linkage_starts_follow_the_definition(dimension, rng):
    points, values, used = rng.random((60, dimension)), rng.random(60), np.zeros(60, bool)
    radius = (gamma(1 + dimension / 2) * 4 * np.log(60) / 60) ** (1 / dimension) / np.pi**0.5
    assert critical_distance(60, dimension) == pytest.approx(radius)
    shadowed = ((cdist(points, points) <= radius) & (values < values[:, None])).any(axis=1)
    starts = []
    while (chosen := next_start(points, values, used)) >= 0:
        used[chosen] = True
        starts.append(chosen)
    assert starts == [i for i in values.argsort()[:30] if not shadowed[i]]
