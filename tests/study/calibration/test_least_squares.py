"""What `least_squares` takes, keeps and shows."""

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

import workbench as wb
from workbench.views.pages.study_page import render_study

T = np.linspace(0, 5, 20)
BOUNDS = [(0, 10), (0, 5)]


def model(p):
    return p[0] * np.exp(-p[1] * T)


Y = model([3, 1.2]) + np.random.default_rng(0).normal(0, 0.05, T.size)
THEIRS = optimize.least_squares(lambda p: model(p) - Y, [3, 1])


def fit(fun=model, **keywords):
    return wb.least_squares(fun, BOUNDS, **{"measured": Y, "max_evals": 20, "seed": 0} | keywords)


def unpaid(point):
    pytest.fail("A stored evaluation was made again.")


def test_a_result_and_its_journal_load_with_their_errors(tmp_path):
    result = fit(sigma=0.001, absolute_sigma=True, journal=tmp_path / "fit.jsonl")
    result.save(tmp_path / "fit.nc")
    for name in ("fit.nc", "fit.jsonl"):
        loaded = wb.load(tmp_path / name)
        for field in ("x", "cost", "fun", "jac", "covariance", "x_std", "notes", "message"):
            assert_array_equal(loaded[field], result[field])


def test_a_run_goes_on_from_its_journal_as_if_it_had_not_stopped(tmp_path):
    journal = tmp_path / "fit.jsonl"
    assert fit(journal=journal, callback=lambda result: result.nfev == 7).nfev == 7
    assert_array_equal(fit(journal=journal).history.x, fit().history.x)


def test_stored_runs_serve_other_weights(tmp_path):
    first, weights = fit(journal=tmp_path / "fit.jsonl"), 1 + T**2
    costs = ((first.history.residuals.values - Y) ** 2 @ weights) / 2
    assert_allclose(fit(unpaid, weights=weights, journal=tmp_path / "fit.jsonl").cost, costs.min())
    theirs = optimize.least_squares(lambda p: (model(p) - Y) * weights**0.5, [3, 1])
    assert_allclose(fit(weights=weights, known=first, max_evals=6).cost, theirs.cost, rtol=1e-5)


def test_processes_evaluate_at_once():
    result = fit(lambda p, t=T: p[0] * np.exp(-p[1] * t), workers=2, max_evals=30)
    assert_allclose(result.cost, THEIRS.cost, rtol=1e-5)


@pytest.mark.parametrize("slow", range(12))
def test_one_evaluation_that_takes_as_long_as_the_run_does_not_spoil_the_fit(slow):
    optimizer = wb.Optimizer(BOUNDS, measured=Y, max_evals=30, seed=0)
    for count in range(30):
        trial = optimizer.ask()
        if count != slow:
            optimizer.tell(trial, model(trial.x))
    assert_allclose(optimizer.result().cost, THEIRS.cost, rtol=1e-5)


def test_a_changed_number_of_residuals_ends_the_run_and_loses_nothing():
    lengths = iter([20] * 5 + [19])
    with pytest.raises(
        ValueError, match="19 residuals, where earlier evaluations had 20"
    ) as caught:
        fit(lambda p: (model(p) - Y)[: next(lengths)], measured=None)
    assert caught.value.result.nfev == 6
    assert caught.value.result.fun.shape == (20,)
    with pytest.raises(ValueError, match="gave 19 numbers, but measured has 20"):
        fit(lambda p: model(p)[1:])


def test_gaps_that_were_not_declared_are_explained_and_their_runs_kept(tmp_path):
    gappy, journal = np.where(T[3] == T, np.nan, Y), tmp_path / "fit.jsonl"
    with pytest.raises(ValueError, match=r"residual 3 was nan.*weights of 0") as caught:
        fit(lambda p: model(p) - gappy, measured=None, journal=journal)
    paid = caught.value.result.nfev
    result = fit(unpaid, measured=None, weights=~np.isnan(gappy), journal=journal, max_evals=paid)
    assert result.success
    assert result.fun.shape == (19,)


def test_tables_are_matched_by_their_columns_or_their_shape():
    table = pd.DataFrame({"a": Y, "b": 2 * Y}, T)
    for fun in (
        lambda p: {"b": 2 * model(p), "other": T, "a": model(p)},
        lambda p: pd.DataFrame({"b": 2 * model(p), "a": model(p)}),
        lambda p: [model(p), 2 * model(p)],
    ):
        result = fit(fun, measured=table, sigma={"b": 2, "a": 1}, max_evals=4)
        assert_allclose(result.fun, np.repeat(model(result.x) - Y, 2))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"sigma": 1, "weights": 1}, "not both"),
        ({"sigma": np.zeros(20)}, "sigma must be above 0"),
        ({"sigma": np.ones(19)}, r"shape \(19,\)"),
        ({"sigma": np.nan, "measured": None}, "sigma must be above 0 and finite"),
        ({"weights": -T}, "none may be below 0"),
        ({"weights": 0 * T}, "No measurement is left"),
        ({"measured": []}, "No measurement is left"),
        ({"measured": ["a"]}, "measured must hold real numbers"),
        ({"measured": pd.DataFrame({"a": Y}), "sigma": {"b": 1}}, "nothing for the column 'a'"),
        ({"loss": "hubert"}, "Did you mean 'huber'"),
        ({"f_scale": 0}, "f_scale"),
    ],
)
def test_bad_arguments_are_refused_before_any_evaluation(keywords, message):
    with pytest.raises(ValueError, match=message):
        fit(unpaid, **keywords)


def test_a_comparison_gives_residuals_to_the_methods_that_take_them():
    def vector(residuals, bounds, max_evals, seed):
        while True:
            optimize.least_squares(residuals, bounds.mean(axis=1), bounds=bounds.T)

    def scalar(fun, bounds, max_evals, seed):
        while True:
            fun([3, 1])

    problem = wb.problems.Problem.from_residuals("decay", lambda p: model(p) - Y, BOUNDS)
    data = wb.compare(["auto", vector, scalar], [problem], max_evals=30, trials=1).data
    best = data["best"].sel(problem="decay").values[:, 0]
    assert_allclose(best[:, -1], [THEIRS.cost, THEIRS.cost, problem.fun([3, 1])], rtol=1e-4)
    assert_allclose(best[0, 13], THEIRS.cost, rtol=1e-3)
    assert_allclose(fit(method=vector, max_evals=30).cost, THEIRS.cost, rtol=1e-4)


def test_the_bands_are_those_of_linear_regression():
    measured, kept = pd.Series(Y, T).mask(T[7] == T), T[7] != T
    result = fit(lambda p: p[0] - p[1] * T, measured=measured)
    line, count = stats.linregress(T[kept], Y[kept]), T.size - 1
    fitted, spread = line.intercept + line.slope * T, (T - T[kept].mean()) ** 2
    scatter = np.std((Y - fitted)[kept], ddof=2) * stats.t.ppf(0.975, count - 2)
    leverage = 1 / count + spread / spread[kept].sum()
    areas = result.plot().traverse(lambda element: element, hv.Area)
    for area, kind, own in zip(areas, ["prediction", "confidence"], [1, 0], strict=True):
        margin, band = scatter * np.sqrt(own + leverage), result.band(kind)
        assert kind in area.label
        assert_allclose(area.array().T, [T, fitted - margin, fitted + margin], atol=1e-4)
        assert_allclose(
            band[["fit", "low", "high"]].T, fitted + np.outer([0, -1, 1], margin), atol=1e-4
        )
        assert band.index.equals(measured.index)
    with pytest.raises(ValueError, match="'prediction', 'confidence'"):
        result.band("mean")
    with pytest.raises(ValueError, match="Only a calibration"):
        wb.minimize(sum, BOUNDS, max_evals=2).band()


@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2020-01-01", periods=T.size, name="day"),
        pd.date_range("2020-10-25", periods=T.size, freq="h", tz="Europe/Paris"),
        pd.Index([f"well {n}" for n in range(T.size)]),
    ],
)
def test_a_band_has_the_labels_and_the_sigma_of_each_measurement(index, tmp_path):
    table = pd.DataFrame({"a": Y, "b": 10 * Y}, index)
    result = fit(lambda p: [model(p), 10 * model(p)], measured=table, sigma={"a": 1, "b": 10})
    band = result.band()
    assert band.index.tolist() == [(label, name) for label in index for name in "ab"]
    assert_allclose(band.xs("b", level=1), 10 * band.xs("a", level=1))
    result.save(tmp_path / "fit.nc")
    assert_array_equal(loaded := wb.load(tmp_path / "fit.nc").band(), band)
    assert index.name != "day" or loaded.index.equals(band.index)


def test_the_dashboard_and_the_page_show_the_fit(open_page, tmp_path):
    name = "<img src=x onerror=alert(1)> {flow}"
    days = pd.date_range("2020-01-01", periods=T.size)
    table = pd.DataFrame({name: Y, "again": np.where(T > 2, np.nan, Y)}, days)
    result = fit(lambda p: [model(p)] * 2, measured=table)
    assert f"± {result.x_std[0]:.2g}" in wb.explore(result)[0].object
    (path := tmp_path / "fit.html").write_text(render_study(result, "Fit"), encoding="utf-8")
    page = open_page(path)
    page.wait_for_selector("canvas")
    assert page.locator("h2").all_inner_texts()[:2] == ["Fit", "Parameters"]
    assert page.locator("img[src=x]").count() == 0
