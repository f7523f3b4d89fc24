import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.spatial.distance import cdist, pdist

import workbench as wb

SQUARE = [(0, 1)] * 2


def test_each_input_has_a_point_in_each_of_its_equally_likely_slices():
    inputs = {
        "load": stats.norm(900, 60),
        "rate": wb.Real(1e-3, 10, log=True),
        "plies": wb.Integer(1, 4),
        "alloy": wb.Choice(["a", "b", "c"]),
    }
    X = wb.design(inputs, 24, seed=0)
    for shares in (inputs["load"].cdf(X.load), stats.loguniform(1e-3, 10).cdf(X.rate)):
        assert sorted((24 * shares).astype(int)) == list(range(24))
    assert X.plies.dtype.kind == "i"
    assert X.plies.value_counts().to_dict() == dict.fromkeys([1, 2, 3, 4], 6)
    assert X.alloy.value_counts().to_dict() == dict.fromkeys("abc", 8)
    assert X.equals(wb.design(inputs, 24, seed=0))


def test_a_design_is_more_even_than_plain_hypercubes():
    plain = [stats.qmc.LatinHypercube(4, rng=seed).random(30) for seed in range(50)]
    ours = wb.design([(0, 1)] * 4, 30, seed=0)
    assert stats.qmc.discrepancy(ours) < min(map(stats.qmc.discrepancy, plain))


def test_a_design_fills_a_disc_better_than_random_points(rng):
    X = wb.design(SQUARE, 20, seed=0, constraints=NonlinearConstraint(lambda x: x @ x, 0, 1))
    assert (np.vecdot(X, X) <= 1).all()
    random = [U[np.vecdot(U, U) <= 1][:20] for U in rng.random((50, 100, 2))]
    assert pdist(X).min() > max(pdist(U).min() for U in random)


def test_a_mixture_sums_to_one_and_reaches_toward_each_corner():
    X = wb.design([(0, 1)] * 3, 15, seed=0, constraints=LinearConstraint([1, 1, 1], 1, 1))
    assert_allclose(X.sum(axis=1), 1)
    assert X.min() >= 0
    assert X.max(axis=0).min() > 0.7


def test_a_constrained_design_still_follows_a_distribution():
    inputs = {"a": stats.norm(), "b": (0, 1)}
    X = wb.design(inputs, 60, seed=0, constraints=NonlinearConstraint(lambda x: x["b"], 0, 0.5))
    assert stats.kstest(X.a, "norm").statistic < 0.12


def test_new_points_fill_the_gaps_between_known_ones():
    known = wb.design([(0, 0.5), (0, 1)], 15, seed=0)
    X = wb.design(SQUARE, 10, seed=1, known=known)
    assert (X[:, 0] > 0.5).sum() >= 8
    assert cdist(X, known).min() > 0.08
    assert_array_equal(X, wb.design(SQUARE, 10, seed=1, known=(known, known[:, 0])))


def test_a_grid_is_completed_without_repeats():
    inputs = {"n": wb.Integer(1, 4), "kind": wb.Choice(["a", "b", "c"])}
    result = wb.minimize(lambda x: x["n"], inputs, max_evals=5, seed=0)
    both = pd.concat([result.table()[list(inputs)], wb.design(inputs, 7, known=result)])
    assert len(both.drop_duplicates()) == len(wb.design(inputs, 12).drop_duplicates()) == 12
    with pytest.raises(ValueError, match="n is 8, but only 7 new points"):
        wb.design(inputs, 8, known=result)


def test_known_points_outside_the_bounds_are_named():
    with pytest.warns(UserWarning, match=r"1 of the 2 known points .* row 1"):
        wb.design(SQUARE, 3, known=[[0.5, 0.5], [2, 0.5]])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": 0}, "n must be a whole number"),
        ({"n": 3, "known": "runs.csv"}, "read_table"),
        ({"n": 3, "known": [[1, 2, 3]]}, "a value for each of x0, x1"),
        ({"n": 3, "constraints": LinearConstraint([1, 1], 3, 4)}, "constraints"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        wb.design(SQUARE, **arguments)


def test_the_runs_of_a_cheaper_source_are_no_known_points():
    cheap = wb.Source(lambda x: x[0] ** 2, cost=0.1)
    run = wb.minimize(lambda x: x[0] ** 2, [(0, 1)], max_evals=8, seed=0, sources=[cheap])
    own = run.history.x.values[run.history.source.values == "fun"]
    found, expected = (wb.design([(0, 1)], 6, seed=0, known=known) for known in (run, own))
    assert len(own) < run.history.sizes["evaluation"]
    assert (found == expected).all()
