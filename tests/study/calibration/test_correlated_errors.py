"""Errors of measurements that are correlated: stated as a covariance, or estimated along a series."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import curve_fit

import workbench as wb

BOUNDS, TRUTH = [(0, 10), (0, 5), (-2, 2)], np.array([3, 1.2, 0.5])
T = np.linspace(0, 5, 100)


def decay(t, height, rate, floor):
    return height * np.exp(-rate * t) + floor


def covariance(steps, correlation=0.8, white=0.0):
    lags = np.abs(np.subtract.outer(steps, steps))
    return 0.05**2 * ((1 - white) * correlation**lags + white * np.eye(len(steps)))


def noise(rng, matrix):
    return np.linalg.cholesky(matrix) @ rng.normal(size=len(matrix))


def fit(measured, t=T, fun=None, **how):
    how = {"max_evals": 30, "seed": 0} | how
    return wb.least_squares(fun or (lambda p: decay(t, *p)), BOUNDS, measured=measured, **how)


def true_errors(t, matrix):
    """Of the plain least squares fit."""
    slopes = np.column_stack([np.exp(-1.2 * t), -3 * t * np.exp(-1.2 * t), np.ones(t.size)])
    inverse = np.linalg.pinv(slopes)
    return np.sqrt((inverse @ matrix @ inverse.T).diagonal())


def test_intervals_and_bands_hold_in_twin_experiments(rng):
    """At a correlation of 0.8. Each twin is a whole calibration, of a truth with new errors."""
    matrix, truth, hits = covariance(np.arange(T.size)), decay(T, *TRUTH), []
    for _ in range(300):
        measured, again = truth + noise(rng, matrix), truth + noise(rng, matrix)
        estimated = fit(measured, errors="autocorrelated", max_evals=20)
        plain = wb.Optimizer(BOUNDS, measured=measured, known=estimated).result()
        stated = fit(measured, sigma=matrix, known=estimated, max_evals=6)
        curve, new = estimated.band("confidence"), estimated.band("prediction")
        hits.append(
            [np.mean(np.abs(r.x - TRUTH) < 1.96 * r.x_std) for r in (plain, estimated, stated)]
            + [np.mean((b.low < y) & (y < b.high)) for b, y in ((curve, truth), (new, again))]
        )
    independent, *others = shares = np.mean(hits, axis=0)
    print(shares)
    assert independent < 0.7
    assert all(0.92 <= share <= 0.97 for share in others), shares


@pytest.mark.parametrize(
    ("correlation", "white", "is_even"), [(0, 0, True), (0.8, 0, False), (0.9, 0.5, True)]
)
def test_a_long_series_gives_the_true_errors(correlation, white, is_even, rng):
    t = np.linspace(0, 5, 3000) if is_even else np.sort(rng.choice(np.linspace(0, 5, 3000), 3000))
    matrix = covariance(t * 600, correlation, white or 1e-3)
    measured = pd.Series(decay(t, *TRUTH) + noise(rng, matrix), t)
    measured.iloc[500:600], order = np.nan, rng.permutation(t.size)
    result, kept = fit(measured.iloc[order], t[order], errors="autocorrelated"), measured.notna()
    assert_allclose(result.x_std, true_errors(t[kept], matrix[kept][:, kept]), rtol=0.2)
    assert result.notes == []


@pytest.mark.parametrize("form", [pd.DataFrame, np.array, np.transpose])
def test_each_quantity_has_a_memory_and_a_scatter_of_its_own(form, rng):
    t = np.linspace(0, 5, 1500)
    matrices = covariance(np.arange(t.size), 0.7), 4 * covariance(np.arange(t.size), 0)
    measured = form(np.transpose([decay(t, *TRUTH) + noise(rng, each) for each in matrices]))
    result = fit(measured, fun=lambda p: [decay(t, *p)] * 2, errors="autocorrelated")
    assert_allclose(result.x_std, true_errors(t, sum(matrices) / 4), rtol=0.2)
    widths = (result.band().high - result.band().fit).groupby("quantity").median()
    assert_allclose(widths, [1.96 * 0.05, 1.96 * 0.1], rtol=0.1)


def test_the_note_names_the_cure_which_uses_the_stored_runs(rng, tmp_path):
    measured = decay(T, *TRUTH) + noise(rng, covariance(np.arange(T.size)))
    plain = fit(measured, journal=(journal := tmp_path / "fit.jsonl"))
    assert 'errors="autocorrelated"' in plain.message
    cured = fit(measured, fun=pytest.fail, journal=journal, errors="autocorrelated")
    assert_array_equal(cured.x, plain.x)
    assert (cured.notes, (cured.x_std > 2 * plain.x_std).all()) == ([], True)
    assert_array_equal(wb.load(journal).x_std, cured.x_std)
    lines = map(json.loads, journal.read_text().splitlines())
    assert [line["format_version"] for line in lines if "format" in line] == [2, 3]
    resorted = pd.Series(measured, rng.permutation(T.size))  # labels that are only former places
    again = fit(resorted, fun=pytest.fail, journal=journal, errors="autocorrelated")
    assert_array_equal(again.x_std, cured.x_std)


@pytest.mark.parametrize("absolute", [False, True])
def test_a_covariance_gives_the_fit_and_the_errors_of_curve_fit(absolute, rng, tmp_path):
    matrix = covariance(np.arange(T.size)) * np.outer(1 + T, 1 + T)
    y, kept = decay(T, *TRUTH) + noise(rng, matrix), np.arange(T.size) % 7 > 0
    best, expected = curve_fit(decay, T[kept], y[kept], TRUTH, matrix[kept][:, kept], absolute)
    how = {"sigma": matrix, "absolute_sigma": absolute, "journal": tmp_path / "fit.jsonl"}
    (result := fit(np.where(kept, y, np.nan), **how)).save(tmp_path / "fit.nc")
    assert_allclose(result.x, best, rtol=1e-3)
    assert_allclose(result.covariance, expected, rtol=0.02)
    assert_allclose(result.band().fit, decay(T, *result.x))
    assert result.notes == []
    for name in ("fit.nc", "fit.jsonl"):
        assert_array_equal(wb.load(tmp_path / name).band(), result.band())
    bare = fit(None, fun=lambda p: (decay(T, *p) - y)[kept], sigma=matrix[kept][:, kept])
    assert_allclose(bare.x, best, rtol=1e-3)


def test_a_square_table_of_residuals_still_takes_a_table_of_deviations():
    optimizer = wb.Optimizer([(0, 1)], sigma=[[1, 2], [4, 8]])
    optimizer.tell(optimizer.ask(), [[1, 1], [1, 1]])
    assert optimizer.result().fun.tolist() == [1, 0.5, 0.25, 0.125]


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"sigma": [[1, 0.5], [0.2, 1]]}, "symmetric"),
        ({"sigma": [[1, np.nan], [np.nan, 1]]}, "finite"),
        ({"sigma": [[1, 2], [2, 1]]}, "positive definite"),
        ({"sigma": np.ones((2, 2))}, "positive definite"),
        ({"sigma": np.diag([1, 0])}, "variances above 0"),
        ({"sigma": np.eye(3)}, r"covariance matrix of shape \(2, 2\)"),
        ({"sigma": np.eye(2), "errors": "autocorrelated"}, "leave out errors"),
        ({"errors": "ar1"}, "'independent', 'autocorrelated'"),
    ],
)
def test_refusals(how, message):
    with pytest.raises(ValueError, match=message):
        fit([1, 2], fun=pytest.fail, **how)


@pytest.mark.parametrize("name", ["journal-3.jsonl", "history-3.nc"])
def test_stored_samples_keep_their_covariance(name, project, tmp_path):
    t, y = np.arange(6.0), [3.6, 1.5, 0.8, 0.5, 0.45, 0.5]
    best, expected = curve_fit(decay, t, y, TRUTH, covariance(t))
    result = wb.load(shutil.copy(project / "tests/samples" / name, tmp_path))
    assert_allclose(result.x, best, rtol=1e-3)
    assert_allclose(result.covariance, expected, rtol=0.02)
