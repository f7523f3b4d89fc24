import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import workbench as wb
from workbench.surrogates import rbf_network

WIDTHS = ["auto", "cluster", "shared"]


def test_the_papers_network_is_least_squares_on_k_means_units(rng):
    X = np.vstack([[0, 0], [1, 1], rng.random((80, 2))])
    y, queries = np.sin(3 * X).sum(axis=1), rng.random((9, 2))
    model = wb.RBFNetwork(6, widths="cluster", bias=False).fit(X, y)
    members = cdist(X, model.centres_).argmin(axis=1)
    clusters = [X[members == unit] for unit in range(6)]
    assert_allclose(model.centres_, [cluster.mean(axis=0) for cluster in clusters])
    variances = np.array([cluster.var(axis=0).sum() for cluster in clusters])

    def units(points):
        return np.exp(-cdist(points, model.centres_, "sqeuclidean") / variances)

    weights = np.linalg.solve(units(X).T @ units(X), units(X).T @ y)
    assert_allclose(model.predict(queries), units(queries) @ weights, rtol=1e-8)


@pytest.mark.parametrize("widths", WIDTHS)
def test_more_units_than_points_gives_each_point_a_cluster_and_interpolates(widths, rng):
    X = np.repeat(rng.random((5, 2)), 2, axis=0)
    model = wb.RBFNetwork(50, widths=widths).fit(X, X[:, 0] ** 2)
    assert len(model.centres_) == 5
    assert_allclose(model.predict(X), X[:, 0] ** 2, atol=1e-7)


@pytest.mark.parametrize("widths", WIDTHS)
def test_one_point(widths):
    assert_allclose(wb.RBFNetwork(widths=widths).fit([[1, 2]], [3]).predict([[1, 2]]), [3])


def test_a_cluster_that_empties_gives_no_unit():
    # From centres 0, 1 and 18, the middle cluster takes 1 and 9, and then loses both.
    points = np.array([0.0, 1, 18, 9, 10, 10.1, 10.2, 10.3])[:, None]

    class InOrder:
        def permutation(self, indices):
            return indices

    centres, members = rbf_network._cluster(points, 3, InOrder())
    assert_allclose(centres.ravel(), [0.5, points[2:].mean()])
    assert members.tolist() == [0, 0, 1, 1, 1, 1, 1, 1]


def test_defaults_smooth_noise_in_any_units_for_several_outputs(rng):
    X, queries = rng.random((400, 2)), rng.uniform(0.1, 0.9, (200, 2))

    def truth(points):
        return np.column_stack([np.sin(4 * points).sum(axis=1), 100 + points[:, 0]])

    model = wb.RBFNetwork().fit(X * [1e-6, 1e6], truth(X) + rng.normal(0, 0.1, (400, 2)))
    assert np.std(model.predict(queries * [1e-6, 1e6]) - truth(queries)) < 0.05
