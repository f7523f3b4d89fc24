import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import wavy

import workbench as wb
from workbench.core.wavelets import GAUSSIAN, MEXICAN_HAT, fill_node, search_node


def node(kind, genes, X):
    out = np.empty(len(X))
    fill_node(kind, genes, np.ascontiguousarray(X.T), np.empty(len(X)), out)
    return out


@pytest.mark.parametrize("dimension", [1, 3, 12])
def test_nodes_are_the_wavelets(dimension, rng):
    X, genes = rng.random((20, dimension)), rng.normal(size=2 * dimension) / 3
    u = (X - genes[:dimension]) / np.exp(genes[dimension:]) / np.sqrt(dimension)
    bell = np.exp(-(u**2).sum(axis=1) / 2)
    hat, odd = (1 - u**2).prod(axis=1), u.prod(axis=1)
    if dimension > 10:
        hat, odd = 1 - (u**2).sum(axis=1), u.sum(axis=1)
    assert_allclose(
        [node(MEXICAN_HAT, genes, X), node(GAUSSIAN, genes, X)], [hat * bell, odd * bell]
    )


@pytest.mark.parametrize("kind", [MEXICAN_HAT, GAUSSIAN])
def test_the_search_recovers_a_planted_node_and_its_gain_is_the_regressions(kind, rng):
    X = rng.random((200, 2))
    y = node(kind, np.array([0.3, 0.6, -1.5, -1.0]), X)
    residual, basis = y - y.mean(), np.full((1, 200), 200**-0.5)
    genes, gain = search_node(kind, np.ascontiguousarray(X.T), basis, residual, rng)
    left = np.linalg.lstsq(np.c_[np.ones(200), node(kind, genes, X)], y)[1][0]
    assert gain == pytest.approx(residual @ residual - left)
    assert gain > 0.99 * residual @ residual


def test_it_fits_several_outputs_in_any_units_and_repeats_with_its_seed(rng):
    X, Q = rng.random((2, 120, 2))
    scale = np.array([1e-4, 1e5])
    Y, truth = (np.c_[1e9 * wavy(points), np.full(120, 2.0)] for points in (X, Q))
    model = wb.WaveletNetwork().fit(X * scale, Y)
    assert wb.WaveletNetwork().fit(X, Y[:, 0]).score(Q, truth[:, 0]) > 0.99
    assert_allclose(model.predict(Q * scale), truth, atol=3e8, rtol=0)
    assert_allclose(model.predict(Q * scale)[:, 1], 2)
    assert_array_equal(wb.WaveletNetwork().fit(X * scale, Y).predict(Q), model.predict(Q))


def test_held_back_points_keep_it_from_fitting_noise(rng):
    X = rng.random((150, 2))
    model = wb.WaveletNetwork().fit(X, X[:, 0] + 0.3 * rng.normal(size=150))
    assert np.std(model.predict(X) - X[:, 0]) < 0.15
    assert model.n_nodes_ < 40


def test_bad_requests():
    with pytest.raises(ValueError, match="needs 5 points"):
        wb.WaveletNetwork().fit(np.eye(3), np.ones(3))
    with pytest.raises(ValueError, match="'mexican_hat'"):
        wb.WaveletNetwork(wavelet="haar").fit(np.eye(9), np.ones(9))
