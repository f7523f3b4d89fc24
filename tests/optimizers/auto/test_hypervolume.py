import moocore
import numpy as np
import pytest
from scipy.stats import norm, qmc

from workbench.optimizers.auto.merit.hypervolume import Undominated


def added_volume(point, vectors, reference):
    together = moocore.hypervolume(np.vstack([vectors, point]), ref=reference)
    return together - moocore.hypervolume(vectors, ref=reference)


def plain_gain(region, means, deviations):
    return region.expected_gain(means, deviations, region.levels, np.ones_like(region.levels))


@pytest.mark.parametrize("size", [2, 3, 4, 5])
@pytest.mark.parametrize("digits", [1, 12], ids=["ties", "no ties"])
def test_a_sure_point_gains_the_hypervolume_that_it_adds(size, digits):
    rng, reference = np.random.default_rng(size), np.full(size, 0.8)
    vectors = rng.dirichlet(np.ones(size), 40).round(digits)
    points = rng.uniform(-0.2, 0.9, (60, size)) * rng.random((60, 1))
    gains = plain_gain(Undominated(vectors, reference), points, np.full_like(points, 1e-12))
    expected = [added_volume(point, vectors, reference) for point in points]
    np.testing.assert_allclose(gains, expected, atol=1e-10)


@pytest.mark.parametrize("size", [2, 3])
def test_an_unsure_point_gains_the_mean_over_its_outcomes(size):
    vectors, reference = np.random.default_rng(0).dirichlet(np.ones(size), 12), np.ones(size)
    mean, deviation = np.full((1, size), 0.45), np.linspace(0.1, 0.4, size)[None]
    outcomes = norm.ppf(qmc.Sobol(size, rng=0).random(4096), mean, deviation)
    expected = np.mean([added_volume(each, vectors, reference) for each in outcomes])
    gain = plain_gain(Undominated(vectors, reference), mean, deviation)
    assert gain == pytest.approx([expected], rel=0.02)


def test_a_transform_is_undone():
    vectors, reference = np.array([[1.0, 3.0], [2.0, 2.0], [4.0, 1.0]]), np.array([5.0, 4.0])
    region, point = Undominated(vectors, reference), np.array([[1.5, 1.5]])
    slopes = np.full_like(region.levels, 1 / 7)
    gain = region.expected_gain(7 * point - 2, point * 1e-12, 7 * region.levels - 2, slopes)
    assert gain == pytest.approx([added_volume(point, vectors, reference)])


def test_hopeless_points_are_still_ranked_even_with_no_front():
    region = Undominated(np.empty((0, 2)), np.zeros(2))
    means = np.outer([1, 4.99, 5.01, 100, 1e4], [1.0, 1.0])
    gains = plain_gain(region, means, np.ones_like(means))
    assert (np.diff(gains) < 0).all()
    assert gains[-1] > 0
