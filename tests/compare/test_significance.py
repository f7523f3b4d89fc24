"""The table's tests, on made-up runs."""

import itertools

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import stats

import workbench as wb
from workbench.compare import ranks


def comparison_of(values):
    """From the values of random evaluations, by problem, method, trial and evaluation."""
    dims, (problems, methods, _, budget) = ("problem", "optimizer", "trial"), values.shape
    best = (*dims, "evaluation"), np.minimum.accumulate(values, axis=-1)
    facts = {"budget": budget, "minimum": 0.0, "dimension": 2}
    coords = {name: ("problem", [value] * problems) for name, value in facts.items()}
    coords |= {"problem": [f"p{i}" for i in range(problems)], "optimizer": list("abcde"[:methods])}
    status = dims, np.full(values.shape[:-1], "ok")
    return wb.Comparison(xr.Dataset({"best": best, "status": status, "reason": status}, coords))


def test_p_is_that_of_scipys_exhaustive_permutation_test(rng):
    for _ in range(5):
        differences = rng.integers(-3, 7, 9) / 2
        exact = stats.permutation_test([differences], np.sum, permutation_type="samples")
        assert ranks.sign_flip_p(differences) == pytest.approx(exact.pvalue)


def test_holms_correction():
    assert_allclose(ranks.holm(np.array([0.04, 0.01, 0.03, 0.5])), [0.09, 0.04, 0.09, 0.5])


@pytest.mark.parametrize("trials", range(1, 41))
def test_the_exact_rate_of_false_winners_among_two_is_at_most_5_percent(trials):
    wins = np.arange(trials + 1)
    p = [ranks.sign_flip_p(np.repeat([1.0, -1.0], [k, trials - k])) for k in wins]
    assert stats.binom.pmf(wins, trials, 0.5) @ np.less_equal(p, 0.05) <= 0.05


@pytest.mark.parametrize(
    ("problems", "methods", "trials"), [(1, 2, 2), (1, 2, 3), (1, 2, 5), (1, 2, 8), (3, 4, 5)]
)
def test_copies_of_random_search_seldom_have_a_winner(problems, methods, trials, rng):
    shape = problems, methods, trials, 10
    tests = [ranks.pair_tests(comparison_of(rng.random(shape)).data) for _ in range(150)]
    assert np.mean([(p <= 0.05).any(axis=None) for p in tests]) <= 0.05


@pytest.mark.parametrize("by_problem", [False, True])
def test_an_interval_excludes_zero_only_where_p_is_low(by_problem, rng):
    excluded = []
    for trials, lead in itertools.product([1, 2, 5, 9, 20], [1, 0.5, 0.001]):
        values = rng.random((2, 3, trials, 5)) * np.array([1, 1, lead])[:, None, None]
        table = comparison_of(values).table(by_problem=by_problem)
        table = table[table.index.get_level_values("optimizer") != "a"]
        assert (table.high > table.low).all()
        excluded += table.p[(table.low > 0) | (table.high < 0)].tolist()
    assert 0 < max(excluded) <= 0.05


def test_a_clear_lead_has_students_interval(rng):
    values = rng.random((1, 2, 30, 1)) + np.array([0, 0.4])[:, None, None]
    row = comparison_of(values).table(by_problem=True).loc["p0", "b"]
    interval = stats.ttest_rel(values[0, 1, :, 0], values[0, 0, :, 0]).confidence_interval()
    assert_allclose(row[["low", "high"]], interval)
    assert row.gap == pytest.approx(values[0, 1].mean())


def test_p_is_corrected_for_all_pairs_and_the_first_sentence_says_who_won(rng):
    values = rng.random((1, 3, 7, 1)) + np.array([2, 0, 1])[:, None, None]
    comparison = comparison_of(values)
    assert_allclose(comparison.table().p[["b", "c"]], 3 * 2 / 2**7)
    assert repr(comparison).startswith("b wins")
    assert repr(few := comparison_of(values[:, :, :6])).startswith("Too few trials")
    assert few.table().loc["b", ["low", "high"]].tolist() == [-np.inf, np.inf]
    assert repr(comparison_of(rng.random((1, 2, 9, 1)))).startswith("No clear winner")


def test_a_table_at_an_earlier_budget():
    values = np.array([[[[1, 1, 1]], [[2, 2, 0.5]]]], float)
    comparison = comparison_of(values)
    assert (comparison.table().index[0], comparison.table(at=2).index[0]) == ("b", "a")
    for wrong in (0, 4, 1.5):
        with pytest.raises(ValueError, match="at must be"):
            comparison.table(at=wrong)
