import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import workbench as wb


def spread_of(function, laws):
    """Through a quadratic, which is exact for these functions. Only sampling then errs."""
    X = np.random.default_rng(0).uniform(-5, 5, (90, len(laws)))
    return wb.propagate(wb.RBF("cubic", degree=2).fit(X, function(X)), laws)


def holds(estimate, truth):
    return estimate.low <= truth <= estimate.high


@pytest.fixture(scope="module")
def normal():
    return spread_of(lambda X: 7 + X.sum(axis=1) / 2, [stats.norm()] * 4)


def test_the_statistics_of_a_sum_of_normals(normal):
    law = stats.norm(7)
    for estimate, truth in [
        (normal.mean(), 7),
        (normal.std(), 1),
        *((normal.quantile(q), law.ppf(q)) for q in (1e-4, 0.5, 0.99)),
        (normal.probability(above=6, below=9), law.cdf(9) - law.cdf(6)),
    ]:
        assert estimate.value == pytest.approx(truth, rel=0.002)
        assert holds(estimate, truth)
    assert "sampling alone" in repr(normal)


@pytest.mark.parametrize("chance", [0.02, 1e-3, 1e-5])
def test_a_small_probability_is_accurate_from_either_side(normal, chance):
    level = stats.norm(7).ppf(chance)
    assert normal.probability(below=level).value == pytest.approx(chance, rel=0.03)
    assert 1 - normal.probability(above=level).value == pytest.approx(chance, rel=0.03)


@pytest.mark.parametrize("count", [1, 10])
def test_a_failure_on_both_sides_of_an_input_or_all_around(count):
    spread = spread_of(lambda X: (X[:, :count] ** 2).sum(axis=1), [stats.norm()] * 10)
    found = spread.probability(above=stats.chi2(count).isf(1e-3))
    assert found.value == pytest.approx(1e-3, rel=0.015)


def test_intervals_hold_the_truth_and_narrow_with_more_runs():
    inputs, widths, held = [stats.norm(0, 0.5)] * 3, {12: [], 40: []}, []
    law = stats.lognorm(0.5 * np.sqrt(3))
    for runs, seed in np.broadcast([[12], [40]], range(4)):
        X = wb.design([(-2, 2)] * 3, runs, seed=seed)
        spread = wb.propagate(wb.fit(X, np.sin(np.log1p(np.exp(X.sum(axis=1))) / 5)), inputs)
        chance = spread.probability(above=np.sin(np.log1p(law.isf(0.01)) / 5))
        mean = law.expect(lambda t: np.sin(np.log1p(t) / 5))
        held += [holds(chance, 0.01), holds(spread.mean(), mean)]
        widths[runs].append(chance.high - chance.low)
    assert np.mean(held) >= 0.88
    assert np.median(widths[40]) < np.median(widths[12]) / 2


def test_several_outputs_and_a_choice_of_numbers():
    X = wb.design({"a": (0, 1), "n": wb.Choice([4, 1, 2])}, 20, seed=0)
    model = wb.fit(X, np.column_stack([X.a, X.a + X.n]).astype(float))
    inputs = {"a": stats.Uniform(a=0, b=1), "n": wb.Choice([4, 1])}
    assert_allclose(wb.propagate(model, inputs).mean().value, [0.5, 3], atol=0.003)
    chance = wb.propagate(model, inputs, output=1).probability(above=4.5)
    assert chance.value == pytest.approx(0.25, abs=0.003)


def test_a_threshold_that_is_never_or_always_met(normal):
    with pytest.warns(UserWarning, match="never meets this threshold"):
        assert normal.probability(above=100) == (0, 0, 1e-6)
    with pytest.warns(UserWarning, match="always meets this threshold"):
        assert normal.probability(below=100) == (1, 1 - 1e-6, 1)


def test_a_constant_output(rng, tmp_path):
    with pytest.warns(UserWarning, match="y is constant"):
        spread = wb.propagate(wb.fit(rng.random((9, 2)), np.full(9, 0.3)))
    assert_allclose([spread.mean(), spread.quantile(0.99)], 0.3)
    assert_allclose(spread.std(), 0, atol=1e-15)
    wb.save_figure(spread.plot(), tmp_path / "plot.svg")


@pytest.mark.parametrize("ends", [{}, {"above": 2, "below": 1}, {"above": np.nan}, {"below": "1"}])
def test_a_bad_threshold(normal, ends):
    with pytest.raises(ValueError, match=r"above|below"):
        normal.probability(**ends)


def test_a_quantile_in_percent_is_refused(normal):
    with pytest.raises(ValueError, match="q must be a number from"):
        normal.quantile(99)
