"""`fit` with gradients, and with the results of a related model."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import central_differences

import workbench as wb
from workbench.surrogates.tuned.evidence import Evidence
from workbench.surrogates.tuned.gaussian_process import Settings
from workbench.surrogates.tuned.informed import with_slopes

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SIDES = np.array([1.0, 10, 0.1])


def fine(X):
    a, b, c = (X / SIDES).T
    return np.sin(4 * a) * (1 + b) + np.cos(3 * b + 2 * c) + c**2


def coarse(X):
    return 700 * fine(X) + 200 * X[:, 0] ** 2 - 40


def error(model, Q):
    return np.std(model.predict(Q) - fine(Q)) / fine(Q).std()


@pytest.fixture
def runs(rng):
    X = rng.random((20, 3)) * SIDES
    return X, fine(X), central_differences(fine, X), rng.random((300, 3)) * SIDES


def test_the_likelihoods_gradient_and_left_out_rows(rng):
    X, slopes = rng.random((2, 9, 2)) - 0.5
    slopes[2, 0] = np.nan
    evidence = with_slopes(Evidence(X, np.sin(3 * X).sum(axis=1)), slopes, np.square)
    logs = np.array([0.3, 1.0, 0.5, -1, -0.5, -4, 0.2, -1, -2, -3])

    def process(logs, of=evidence):
        return of.process(Settings("matern52", logs[:6], logs[6:]))

    expected = central_differences(lambda at: process(at).cost(), logs, 1e-4)
    assert_allclose(process(logs).cost_gradient(), expected, rtol=1e-4, atol=1e-4)
    left_out = process(logs, evidence.at(np.arange(1, 9))).predict(np.c_[X, X**2][:1])
    assert process(logs).loo_residuals[0] == pytest.approx(evidence.values[0] - left_out[0])


def test_gradients_are_met_and_cut_the_error(runs):
    X, y, G, Q = runs
    model = wb.fit(X, y, gradients=G)
    assert error(model, Q) < error(wb.fit(X, y), Q) / 10
    assert_allclose(model.gradient(X) * SIDES, G * SIDES, atol=0.01)
    mean, std = model.predict(Q, return_std=True)
    assert np.mean(abs(mean - fine(Q)) < 1.96 * std) > 0.85
    assert "60 derivatives" in repr(model)


def test_nan_means_not_given(runs):
    X, y, G, Q = runs
    G[::2, 1:] = G[1::4] = np.nan
    assert error(wb.fit(X, y, gradients=G), Q) < error(wb.fit(X, y), Q) / 2
    assert_allclose(
        wb.fit(X, y, gradients=G * np.nan).predict(Q), wb.fit(X, y).predict(Q), atol=1e-3
    )


@pytest.mark.parametrize(
    ("where", "factor", "named", "left"),
    [
        (np.s_[:], -1, "by x0, x1, x2", 0),
        (np.s_[:], 3, "by x0, x1, x2", 0),
        (np.s_[:, 1], -1, "by x1 ", 40),
        (np.s_[:, 0], 180 / np.pi, "by x0 ", 40),
        (np.s_[7], -4, "in row 7 ", 57),
    ],
)
def test_wrong_gradients_are_named_and_not_used(where, factor, named, left, runs):
    X, y, G, Q = runs
    G[where] *= factor
    with pytest.warns(UserWarning, match=f"gradients {named}"):
        model = wb.fit(X, y, gradients=G)
    assert f" {left} derivatives" in repr(model)
    assert error(model, Q) < 1.01 * error(wb.fit(X, y), Q)


def test_a_table_of_gradients_follows_the_names_and_the_rows_that_are_used(runs):
    X, y, G, Q = runs
    table, slopes = (pd.DataFrame(each, columns=[*"abc"]) for each in (X, G))
    table["y"] = np.where(np.arange(20) == 3, np.nan, y)
    with pytest.warns(UserWarning, match="missing values"):
        model = wb.fit(table, "y", gradients=slopes[[*"cab"]])
    same = wb.fit(*(np.delete(each, 3, 0) for each in (X, y)), gradients=np.delete(G, 3, 0))
    assert_allclose(model.predict(Q), same.predict(Q), atol=1e-3)


def test_the_likelihood_weighs_each_source(runs, rng):
    X, y, _, Q = runs
    many = rng.random((120, 3)) * SIDES
    good = wb.Source((many, coarse(many)), name="coarse")
    misleading = wb.Source((many, fine(SIDES - many)))
    alone, model = error(wb.fit(X, y), Q), wb.fit(X, y, sources=[misleading, good])
    assert error(model, Q) < alone / 10
    assert "coarse, of 120 rows, with a factor of 0.00143" in repr(model)
    assert error(wb.fit(X, y, sources=misleading), Q) < 1.3 * alone
    assert_allclose(model.gradient(Q), central_differences(model.predict, Q, 1e-4), atol=0.02)


def test_four_runs_suffice_for_forresters_example():
    def dear(x):
        return ((6 * x - 2) ** 2 * np.sin(12 * x - 4))[:, 0]

    few, many, Q = np.c_[[0, 0.4, 0.6, 1]], np.c_[0:1:11j], np.c_[0:1:99j]
    cheap = wb.Source((many, dear(many) / 2 + 10 * many[:, 0] - 10))
    assert wb.fit(few, dear(few), sources=[cheap]).score(Q, dear(Q)) > 0.99


def test_a_sources_own_doubt_is_in_the_band(runs):
    X, y, _, Q = runs
    model = wb.fit(X[:12], y[:12], sources=[wb.Source((X, coarse(X)))])
    mean, std = model.predict(Q, return_std=True)
    assert np.mean(abs(mean - fine(Q)) < 1.96 * std) > 0.85
    assert model._draws(Q, 300, np.random.default_rng(0)).std(axis=0).mean() > 0.7 * std.mean()


def test_a_source_in_a_file_is_kept_through_saving_and_adding(runs, rng, tmp_path):
    X, y, G, Q = runs
    many = pd.DataFrame(rng.random((60, 3)) * SIDES, columns=[*"abc"])
    many.assign(Y=coarse(many.values), note="old")[["Y", "note", *"cba"]].to_csv(
        tmp_path / "old.csv", index=False
    )
    table = pd.DataFrame(X, columns=[*"abc"]).assign(y=y)
    model = wb.fit(table[:9], "y", gradients=G[:9], sources=[wb.Source(tmp_path / "old.csv")])
    model.save(tmp_path / "model.nc")
    loaded = wb.load(tmp_path / "model.nc")
    assert repr(loaded) == repr(model)
    assert_allclose(loaded.predict(Q, True), model.predict(Q, True), atol=1e-9)
    loaded.add(table[9:], y[9:])
    assert all(text in repr(loaded) for text in ("20 rows", "27 derivatives", "of 60 rows"))


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"gradients": np.ones((3, 20))}, r"shape \(20, 3\).*have shape \(3, 20\)"),
        ({"gradients": np.ones(20)}, r"shape \(20, 3\)"),
        ({"gradients": "adjoint"}, "gradients must be numbers"),
        ({"sources": [wb.Source(fine, cost=0.1)]}, "'source 1': fit runs no function"),
        ({"sources": [wb.Source((np.eye(4), np.ones(4)))]}, "4 features"),
        ({"sources": [wb.Source((np.eye(3), np.eye(3)))]}, "3 outputs, but y has 1"),
        ({"sources": [wb.Source((np.eye(3), np.ones(5)))]}, "each of the 3 rows"),
        ({"sources": [wb.Source((np.ones((5, 3)), np.ones(5)))]}, "3 different rows"),
        ({"sources": [wb.Source(pd.DataFrame(np.eye(4)))]}, "have names"),
    ],
)
def test_hints_that_cannot_be_read(more, message, runs):
    with pytest.raises(ValueError, match=message):
        wb.fit(*runs[:2], **more)


@pytest.mark.parametrize("named", [False, True])
def test_an_earlier_result_is_a_source(named, runs):
    X, y, _, _ = runs

    def cheap(x):
        x = np.array([[x[name] for name in "abc"] if named else x])
        return np.nan if x[0, 0] > 0.97 else coarse(x)[0]

    bounds = [(0, side) for side in SIDES]
    bounds = dict(zip("abc", bounds, strict=True)) if named else bounds
    with warnings.catch_warnings(action="ignore"):
        earlier = wb.approximate(cheap, bounds, max_evals=40, seed=0)
        result = wb.minimize(cheap, bounds, "annealing", max_evals=30, seed=0)
    given = pd.DataFrame(X, columns=[*"abc"])[[*"cab"]] if named else X
    for run in (earlier, result):
        ok = run.history.status.values == "ok"
        points, values = run.history.x.values[ok], run.history.fun.values[ok]
        same = wb.Source((pd.DataFrame(points, columns=[*"abc"]) if named else points, values))
        found, expected = (wb.fit(given, y, sources=s) for s in (wb.Source(run), same))
        assert_allclose(found.predict(given), expected.predict(given))
        assert f"of {ok.sum()} rows" in repr(found)


def test_a_constant_source_has_no_factor(runs):
    X, y, _, Q = runs
    model = wb.fit(X, y, sources=wb.Source((Q[:9], np.full(9, 0.1))))
    assert re.search("factor of -?0\n", repr(model))
