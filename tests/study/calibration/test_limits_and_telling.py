"""A calibration within limits, and by ask and tell."""

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize

import workbench as wb
from workbench.views.pages.study_page import render_study

T = np.linspace(0, 5, 20)
BOUNDS = [(0, 10), (0, 5)]
RUN = {"max_evals": 30, "seed": 0}
AREA = {"area": (None, 2)}


def model(p):
    return p[0] * np.exp(-p[1] * T)


def with_area(p):
    return {"curve": model(p), "area": p[0] / (1 + p[1]) + 1, "solver": "fine"}


Y = model([3, 1.2]) + np.random.default_rng(0).normal(0, 0.05, T.size)


def unpaid(point):
    pytest.fail("A stored evaluation was made again.")


def test_the_fit_within_limits_is_that_of_slsqp(tmp_path):
    result = wb.least_squares(with_area, BOUNDS, measured=Y, limits=AREA, max_evals=45, seed=0)
    within = {"type": "ineq", "fun": lambda p: 2 - with_area(p)["area"]}
    theirs = optimize.minimize(lambda p: np.sum((model(p) - Y) ** 2), [2, 1], constraints=within)
    assert_allclose(result.x, theirs.x, rtol=1e-2)
    assert result.outputs == {"area": with_area(result.x)["area"]}
    assert 1.99 < result.outputs["area"] <= 2
    assert list(result.table())[:4] == ["x0", "x1", "cost", "area"]
    assert "area" in render_study(result, "fit")
    assert len(wb.explore(result)) > 3
    result.save(tmp_path / "fit.nc")
    assert wb.load(tmp_path / "fit.nc").outputs == result.outputs


def test_limits_that_are_added_or_changed_judge_the_stored_runs(tmp_path):
    how = {"measured": Y, "journal": tmp_path / "fit.jsonl", **RUN}
    free = wb.least_squares(with_area, BOUNDS, **how)
    for limits in (AREA, {"area": (2.5, None)}):
        table = wb.least_squares(unpaid, BOUNDS, limits=limits, **how).table()
        low, high = limits["area"]
        assert_array_equal(table.cost, free.table().cost)
        assert_array_equal(table.feasible, table.area.between(low or 0, high or np.inf))
    with pytest.raises(ValueError, match="recorded without height"):
        wb.least_squares(unpaid, BOUNDS, limits={"height": (0, 1)}, **how)


def test_a_run_whose_limited_output_fails_keeps_its_residuals(tmp_path):
    def partly(p):
        return with_area(p) | ({"area": np.nan} if p[0] > 5 else {})

    how = {"measured": Y, "journal": tmp_path / "fit.jsonl", **RUN}
    assert "failed" in wb.least_squares(partly, BOUNDS, limits=AREA, **how).history.status
    assert "failed" not in wb.least_squares(unpaid, BOUNDS, **how).history.status


def test_limits_go_with_g_columns_and_known_results():
    measured = pd.DataFrame({"a": Y, "b": 2 * Y})

    def columns(p):
        return with_area(p) | {"b": 2 * model(p), "a": model(p)}, [p[1] - 4]

    how = {"measured": measured, "limits": AREA, "n_constraints": 1, "max_evals": 6, "seed": 0}
    first = wb.least_squares(columns, BOUNDS, **how)
    X = first.history.x.values
    assert_allclose(first.history.g, [[p[1] - 4, with_area(p)["area"] - 2] for p in X])
    assert_array_equal(first.history.residuals[0, :2], model(X[0])[0] * np.array([1, 2]))
    for known in (first, (X, *zip(*map(columns, X), strict=True))):
        second = wb.least_squares(columns, BOUNDS, known=known, **how)
        assert_array_equal(second.history.known_g, first.history.g)
        assert_array_equal(second.history.known_residuals, first.history.residuals)


@pytest.mark.parametrize(
    ("fun", "message"),
    [
        (model, "With limits, the function must return a dict"),
        (lambda p: {"curve": Y, "aera": 1}, "Did you mean 'aera'"),
        (lambda p: {"area": 1}, "A dict must hold one array"),
        (lambda p: {"curve": Y, "times": T, "area": 1}, "or one named 'residuals'"),
        (lambda p: {"residuals": Y, "area": T}, "area must be one real number"),
    ],
)
def test_an_answer_of_the_wrong_form_ends_the_run_at_once(fun, message):
    with pytest.raises(TypeError, match=message) as raised:
        wb.least_squares(fun, BOUNDS, measured=Y, limits=AREA)
    assert raised.value.result.nfev == 1


@pytest.mark.parametrize(
    ("fun", "how"),
    [
        (model, {"measured": Y, "sigma": 0.05, "absolute_sigma": True}),
        (lambda p: model(p) - Y, {"loss": "linear"}),
        (with_area, {"measured": Y, "limits": AREA, "loss": "huber", "f_scale": 0.5}),
    ],
)
def test_asking_and_telling_gives_the_result_of_least_squares(fun, how):
    optimizer = wb.Optimizer(BOUNDS, **how, **RUN)
    while not optimizer.done:
        optimizer.tell(trial := optimizer.ask(), fun(trial.x))
    told, called = optimizer.result(), wb.least_squares(fun, BOUNDS, **how, **RUN)
    for field in ("x", "cost", "fun", "jac", "covariance", "x_std", "notes"):
        assert_array_equal(told[field], called[field])
    assert isinstance(told.plot(), hv.Layout)


def test_least_squares_goes_on_from_an_optimizers_journal(tmp_path):
    how = {"measured": Y, "journal": tmp_path / "fit.jsonl", **RUN}
    with wb.Optimizer(BOUNDS, **how) as optimizer:
        assert np.isnan(optimizer.result().cost)
        for trial in optimizer.ask(4)[::-1]:
            optimizer.tell(trial, model(trial.x))
    result = wb.least_squares(model, BOUNDS, **how)
    assert result.history.trial.values[:4].tolist() == [3, 2, 1, 0]
    assert_allclose(result.x, optimize.least_squares(lambda p: model(p) - Y, [3, 1]).x, rtol=1e-3)


@pytest.mark.parametrize("how", [{"measured": Y}, {"loss": "linear"}])
def test_a_vector_of_the_wrong_length_is_refused_and_its_trial_stays(how):
    optimizer = wb.Optimizer(BOUNDS, **how)
    first, second = optimizer.ask(2)
    optimizer.tell(first, Y)
    with pytest.raises(ValueError, match=r"19 .* 20"):
        optimizer.tell(second, Y[1:])
    with pytest.raises(ValueError, match=r"19 .* 20"):
        optimizer.add([1, 1], Y[1:])
    assert [trial.id for trial in optimizer.pending] == [second.id]
    optimizer.tell(second, np.nan)
    assert optimizer.result().history.status.values.tolist() == ["ok", "failed"]


def test_the_only_vector_can_be_corrected_to_another_length():
    optimizer = wb.Optimizer(BOUNDS, loss="linear")
    optimizer.tell(trial := optimizer.ask(), Y[1:])
    optimizer.tell(trial, Y, replace=True)
    assert_array_equal(optimizer.result().fun, Y)


@pytest.mark.parametrize(
    ("how", "message"),
    [
        ({"measured": Y, "objectives": {"area": "min"}}, "leave out objectives"),
        ({"measured": Y, "n_objectives": 2}, "leave out objectives"),
        ({"measured": Y, "limits": {"area": 2}}, r"must be \(low, high\)"),
        ({"f_scale": 2}, "Give loss too"),
        ({"loss": "hubert"}, "Did you mean 'huber'"),
    ],
)
def test_wrong_arguments(how, message):
    with pytest.raises(ValueError, match=message):
        wb.Optimizer(BOUNDS, **how)


def test_residuals_told_to_a_plain_optimizer_say_how_to_ask_for_them():
    optimizer = wb.Optimizer(BOUNDS)
    with pytest.raises(TypeError, match="give Optimizer measured or a loss"):
        optimizer.tell(optimizer.ask(), Y)
