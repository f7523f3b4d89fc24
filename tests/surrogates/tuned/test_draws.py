"""Functions drawn from a fitted model's posterior."""

import numpy as np
import pytest

import workbench as wb
from workbench.surrogates.tuned.gaussian_process import Process, Settings


def test_errors_have_the_covariance_of_kriging():
    rng = np.random.default_rng(0)
    points, queries = rng.random((12, 2)) - 0.5, rng.random((600, 2)) - 0.5
    settings = Settings("gaussian", np.array([1.0, 1.0, -40, -40, -40, -8]))
    process = Process(settings, points, np.sin(5 * points[:, 0]))

    def kernel(a, b):  # the constant stands for an unknown mean
        return np.exp(-np.exp(2) * ((a[:, None] - b) ** 2).sum(axis=2)) + 1e6

    some = queries[:20]
    cross, own = kernel(some, points), kernel(points, points) + np.exp(-8) * np.eye(12)
    expected = process.variance * (kernel(some, some) - cross @ np.linalg.solve(own, cross.T))
    drawn = np.cov(process.errors(queries, 8000, rng)[:, :20].T)
    sizes = np.sqrt(np.outer(expected.diagonal(), expected.diagonal()))
    assert np.abs((drawn - expected) / sizes).max() < 0.06


def test_draws_scatter_as_the_band_does():
    rng = np.random.default_rng(1)
    X, fresh = rng.random((40, 3)), rng.random((500, 3))
    y = np.column_stack([np.sin(5 * X[:, 0] * X[:, 1]) + X[:, 2], np.full(40, 7.0)])
    model = wb.fit(X, y)
    draws, (mean, std) = model._draws(fresh, 2000, rng), model.predict(fresh, return_std=True)
    assert draws.shape == (2000, 500, 2)
    assert (draws[..., 1] == 7).all()
    assert np.mean(abs(draws - mean)[..., 0] < 1.96 * std[:, 0]) == pytest.approx(0.95, abs=0.02)


def test_draws_leave_the_noise_out_and_agree_at_equal_points():
    rng = np.random.default_rng(2)
    X = rng.random((150, 1))
    model = wb.fit(X, 3 * X[:, 0] + 0.2 * rng.normal(size=150))
    draws = model._draws(np.tile(X, (4, 1)), 200, rng)[..., 0]
    assert draws.std(axis=0).mean() < 0.06
    np.testing.assert_allclose(draws[:, :150], draws[:, 450:], atol=1e-6)
