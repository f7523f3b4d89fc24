"""Rows that carry labels are paired by them."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import workbench as wb

pytestmark = pytest.mark.filterwarnings("error")
T = np.array([0, 0.1, 0.3, 0.6, 1.2, 2.4])
MODEL, MEASURED, SIGMA = np.exp(-T), np.exp(-T) + T**2, 1 + T
SHUFFLE = [4, 0, 5, 2, 1, 3]


def residuals(returned, **how):
    optimizer = wb.Optimizer([(0, 1)], **how)
    optimizer.tell(optimizer.ask(), returned)
    return optimizer.result().fun


@pytest.mark.parametrize(
    "index",
    [
        pd.Index(T),
        pd.Index(list("uvwxyz")),
        pd.date_range("2024-03-01", periods=6, tz="UTC"),
        pd.MultiIndex.from_product([["left", "right"], [1, 2, 3]]),
    ],
)
@pytest.mark.parametrize("wrap", [lambda s: s, pd.Series.to_frame, lambda s: {"y": s, "peak": 2}])
def test_the_model_sigma_and_weights_follow_the_measurements(index, wrap):
    measured = pd.Series(MEASURED, index).iloc[SHUFFLE]
    returned, sigma = wrap(pd.Series(MODEL, index)), pd.Series(SIGMA, index).iloc[::-1]
    covariance = pd.DataFrame(np.diag(SIGMA**2), index, index).iloc[::-1]
    for how in ({"sigma": sigma}, {"weights": sigma**-2}, {"sigma": covariance}):
        assert_allclose(residuals(returned, measured=measured, **how), (-(T**2) / SIGMA)[SHUFFLE])


def test_a_whole_fit_with_the_newest_sample_first():
    def decay(p):
        return pd.Series(p["a"] * np.exp(-p["k"] * T), T)

    measured, bounds = decay({"a": 5, "k": 0.4}).iloc[::-1], {"a": (1, 10), "k": (0.01, 2)}
    result = wb.least_squares(decay, bounds, measured=measured, max_evals=30, seed=0, workers=2)
    assert result.x == pytest.approx({"a": 5, "k": 0.4}, rel=1e-3)


def test_tables_are_paired_by_rows_and_columns():
    measured = pd.DataFrame({"a": MEASURED, "b": 2 * MEASURED}, T).iloc[SHUFFLE]
    table = pd.DataFrame({"b": 2 * MODEL, "a": MODEL}, T)
    expected = np.outer((-(T**2) / SIGMA)[SHUFFLE], [1, 2]).ravel()
    forms = table, table.T, dict(table), [table.a, table.b], table.to_xarray(), xr.DataArray(table)
    for returned in forms:
        for sigma in (pd.Series(SIGMA, T), pd.DataFrame({"b": SIGMA, "a": SIGMA}, T)):
            assert_allclose(residuals(returned, measured=measured, sigma=sigma), expected)


def test_replicates_and_a_finer_grid_with_rounding_in_it():
    grid, rows = np.arange(30) * 0.1, [2, 5, 2, 0]
    measured = pd.Series(MEASURED[rows], T[rows])
    for given in (measured, measured.to_xarray()):
        returned = pd.Series(np.exp(-grid), grid)
        assert_allclose(residuals(returned, measured=given), -(T[rows] ** 2))
    assert_allclose(residuals(pd.Series(MODEL[rows]), measured=measured), -(T[rows] ** 2))
    with pytest.raises(ValueError, match="gave 20 numbers, but measured has 4"):
        residuals(returned.iloc[:20], measured=measured)


def test_labels_that_settle_nothing_are_paired_by_position_with_a_warning():
    with pytest.warns(UserWarning, match="other labels than measured.*by position"):
        found = residuals(pd.Series(MODEL, 60 * T), measured=pd.Series(MEASURED, T))
    assert_allclose(found, -(T**2))
    with pytest.warns(UserWarning, match="default index.*by position"):  # as after sort_values
        found = residuals(pd.Series(MODEL), measured=pd.Series(MEASURED, SHUFFLE))
    assert_allclose(found, -(T**2))


def test_a_journal_tells_of_measurements_in_a_new_order(tmp_path):
    measured = pd.Series(MEASURED, T)
    residuals(MODEL, measured=measured, journal=tmp_path / "fit.jsonl")
    with pytest.warns(UserWarning, match="another order than in"):
        wb.Optimizer([(0, 1)], measured=measured.iloc[::-1], journal=tmp_path / "fit.jsonl")


def test_points_and_values_in_different_orders_get_a_warning():
    X = pd.DataFrame({"load": np.linspace(0, 1, 12) ** 2})
    y = (3 * X.load).sort_values(ascending=False).rename("y")
    for call in (
        lambda y: wb.fit(X, y),
        lambda y: wb.RBF().fit(X, y),
        lambda y: wb.Optimizer({"load": (0, 1)}, known=(X, y)),
    ):
        call(y.loc[X.index])
        with pytest.warns(UserWarning, match="same labels in another order"):
            call(y)
