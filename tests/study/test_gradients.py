"""Gradients as observations of the default optimizer."""

import numpy as np
import pytest
from scipy import optimize

import workbench as wb

BOX = [(-2, 2)] * 4
HOURS = np.linspace(0, 4, 15)
FOUND = 3 * np.exp(-0.7 * HOURS) + 0.02 * np.sin(9 * HOURS)


def rosenbrock(x):
    return optimize.rosen(x), optimize.rosen_der(x)


def decay(p):
    curve = np.exp(-p[1] * HOURS)
    return p[0] * curve, np.column_stack([curve, -p[0] * HOURS * curve])


@pytest.mark.parametrize("size", [2, 10, 40])
def test_an_ellipsoid_takes_fewer_evaluations_than_a_slope_would_without_gradients(size):
    rng = np.random.default_rng(size)
    weights, centre = np.geomspace(1, 100, size), rng.uniform(-1, 1, size)

    def ellipsoid(x):
        return weights @ (x - centre) ** 2, 2 * weights * (x - centre)

    result = wb.minimize(ellipsoid, [(-2, 2)] * size, jac=True, max_evals=25, seed=0)
    assert result.fun < 1e-5 * result.history.fun[0]
    assert result.njev == result.nfev == 25


def test_a_function_for_jac_gives_the_run_of_a_pair():
    pair = wb.minimize(rosenbrock, BOX, jac=True, max_evals=20, seed=0)
    apart = wb.minimize(optimize.rosen, BOX, jac=optimize.rosen_der, max_evals=20, seed=0)
    np.testing.assert_array_equal(pair.history.x, apart.history.x)
    expected = [optimize.rosen_der(x) for x in pair.history.x.values]
    np.testing.assert_array_equal(pair.history.gradient.sel(gradient_of="fun"), expected)


def test_constraints_with_a_jacobian_reach_the_point_of_lagrange():
    def fun(x):
        return (x.sum(), [x @ x - 1]), (np.ones(6), [2 * x])

    result = wb.minimize(fun, [(-2, 1)] * 6, jac=True, n_constraints=1, max_evals=25, seed=0)
    assert result.success
    assert result.fun == pytest.approx(-np.sqrt(6), abs=1e-3)


def test_named_outputs_with_signs_logarithms_a_mixture_and_a_category():
    def reactor(x):
        a, b, c, t = x["a"], x["b"], x["c"], np.log(x["time"])
        gain = -((a - 0.5) ** 2) - (b - 0.3) ** 2 - (c - 0.2) ** 2 - t**2 + (x["salt"] == "KCl")
        slopes = {"a": 1 - 2 * a, "b": 0.6 - 2 * b, "c": 0.4 - 2 * c, "time": -2 * t / x["time"]}
        return {"gain": gain, "hours": x["time"]}, {"gain": slopes, "hours": [0, 0, 0, 1]}

    bounds = dict.fromkeys("abc", (0, 1))
    bounds |= {"time": wb.Real(0.01, 30, log=True), "salt": wb.Choice(["NaCl", "KCl"])}
    goal = {"objectives": {"gain": "max"}, "limits": {"hours": (None, 0.5)}}
    total = optimize.LinearConstraint([1, 1, 1, 0, 0], 1, 1)
    result = wb.minimize(reactor, bounds, jac=True, constraints=total, **goal, max_evals=30, seed=0)
    assert result.fun == pytest.approx(1 - np.log(0.5) ** 2, abs=2e-3)


def test_several_objectives_take_a_jacobian():
    def fun(x):
        return (x @ x, (x - 1) @ (x - 1)), (2 * x, 2 * (x - 1))

    result = wb.minimize(fun, BOX, jac=True, n_objectives=2, max_evals=20, seed=0)
    # On the true front, the two distances add up to that between the centres.
    assert len(result.fun) > 5
    assert np.median(np.sqrt(result.fun).sum(axis=1)) < 2.02


def test_a_calibration_has_scipys_answer_and_errors_without_differences():
    bounds = [(0, 10), (0, 3)]
    result = wb.least_squares(decay, bounds, measured=FOUND, jac=True, max_evals=9, seed=0)
    x, covariance = optimize.curve_fit(lambda _, *p: decay(p)[0], HOURS, FOUND, [3, 1])
    np.testing.assert_allclose(result.x, x, rtol=1e-4)
    np.testing.assert_allclose(result.x_std, np.sqrt(covariance.diagonal()), rtol=1e-3)
    assert "jacobian" not in result.history.step


@pytest.mark.parametrize("wrong", [[-1] * 4, [3] * 4, [1, -1, 1, 1]])
def test_a_wrong_gradient_is_named_and_the_values_lead_on(wrong):
    def fun(x):
        return {"drag": (x - 0.7) @ (x - 0.7)}, {"drag": wrong * (2 * (x - 0.7))}

    with pytest.warns(UserWarning, match="gradient of drag disagrees"):
        result = wb.minimize(fun, BOX, jac=True, objectives={"drag": "min"}, max_evals=60, seed=0)
    assert result.fun < 1e-8
    assert "drag disagrees" in result.message


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_right_gradients_of_kinks_ripples_and_rounded_values_stay_trusted(seed):
    for fun in (
        lambda x: (np.abs(x - 0.3).sum(), np.sign(x - 0.3)),
        lambda x: (x @ x - 3 * np.cos(9 * x + 1).sum(), 2 * x + 27 * np.sin(9 * x + 1)),
        lambda x: (float(f"{5 + optimize.rosen(x):.7g}"), optimize.rosen_der(x)),
    ):
        assert "disagrees" not in wb.minimize(fun, BOX, jac=True, max_evals=50, seed=seed).message


@pytest.mark.parametrize("returned", [lambda x: (x @ x, x[:3]), lambda x: x @ x])
def test_a_gradient_of_the_wrong_shape_ends_the_run_and_its_value_is_kept(returned, tmp_path):
    call = {"jac": True, "max_evals": 12, "seed": 0, "journal": tmp_path / "run.jsonl"}
    with pytest.raises(ValueError, match=r"4 numbers|must return a pair") as caught:
        wb.minimize(returned, [(-1, 2)] * 4, **call)
    assert caught.value.result.fun == 1
    result = wb.minimize(lambda x: (x @ x, 2 * x), [(-1, 2)] * 4, **call)
    assert (result.history.fun[0], result.njev) == (1, 11)
    assert result.fun < 1e-6


def test_a_journal_keeps_gradients_and_the_run_goes_on_as_if_unbroken(tmp_path):
    whole, path = wb.minimize(rosenbrock, BOX, jac=True, max_evals=16, seed=0), tmp_path / "r.jsonl"
    for _ in range(16):
        with wb.Optimizer(BOX, jac=True, max_evals=16, seed=0, journal=path) as optimizer:
            trial = optimizer.ask()
            with pytest.raises(ValueError, match="4 numbers"):
                optimizer.tell(trial, (1.0, [1, 2]))
            optimizer.tell(trial, rosenbrock(trial.x))
    np.testing.assert_array_equal(wb.load(path).history.gradient, whole.history.gradient)


def test_an_earlier_result_brings_its_gradients():
    def fun(x):
        return (x - 0.3) @ (x - 0.3), 2 * (x - 0.3)

    first = wb.minimize(fun, [(-2, 2)] * 12, jac=True, max_evals=2, seed=0)
    assert wb.minimize(fun, [(-2, 2)] * 12, jac=True, known=first, max_evals=5, seed=0).fun < 1e-4


def test_other_methods_warn_or_take_the_pair():
    with pytest.warns(UserWarning, match="'local_msrbf' cannot use jac"):
        assert wb.minimize(rosenbrock, BOX, "local_msrbf", jac=True, max_evals=12, seed=0).success
    result = wb.minimize(rosenbrock, BOX[:2], "multistart", jac=True, max_evals=80, seed=0)
    assert result.fun < 1e-6
    assert "difference" not in result.history.step


@pytest.mark.parametrize("options", [None, {"initial_radius": 0.02}])
def test_the_first_model_step_from_a_baseline_comes_after_one_run_for_each_variable(options):
    def bowl(x):
        return np.arange(1, 9) @ (x - 0.53) ** 2

    result = wb.minimize(bowl, [(0, 1)] * 8, x0=[0.5] * 8, max_evals=40, seed=0, options=options)
    assert result.history.step.values.tolist().index("model minimum") == 9
    if options:
        assert np.abs(result.history.x[:10] - 0.5).max() < 0.06
        assert result.fun < 1e-3 * bowl(np.full(8, 0.5))


@pytest.mark.parametrize("loss", ["linear", "soft_l1"])
@pytest.mark.parametrize("is_pair", [True, False])
def test_a_multistart_descends_a_calibrations_cost_by_its_jacobian(loss, is_pair):
    fun, jac = (decay, True) if is_pair else (lambda p: decay(p)[0], lambda p: decay(p)[1])
    robust = {"loss": loss, "f_scale": 0.01}
    result = wb.least_squares(
        fun, [(0, 5)] * 2, "multistart", measured=FOUND, jac=jac, max_evals=99, seed=0, **robust
    )
    expected = optimize.least_squares(lambda p: decay(p)[0] - FOUND, [3, 1], **robust)
    assert result.x == pytest.approx(expected.x, rel=1e-4)
    assert "difference" not in result.history.step


def test_a_multistart_takes_a_jac_by_name_and_differences_for_what_is_missing():
    how = {"objectives": {"gain": "max"}, "max_evals": 40, "seed": 0}

    def gain(x):
        return {"gain": -np.sum((x - 0.3) ** 2)}

    for fun, jac in [
        (gain, lambda x: {"gain": -2 * (x - 0.3)}),
        (lambda x: (gain(x), [np.nan, -2 * (x[1] - 0.3)]), True),
    ]:
        result = wb.minimize(fun, BOX[:2], "multistart", jac=jac, **how)
        assert result.x == pytest.approx([0.3, 0.3], abs=1e-6)


def test_gradients_are_trusted_again_once_they_are_corrected(tmp_path):
    optimizer = wb.Optimizer(BOX[:2], jac=True, max_evals=25, seed=0, journal=tmp_path / "j")
    trials = []
    with pytest.warns(UserWarning, match="disagrees"):  # noqa: PT031
        while not optimizer.done:
            trials.append(trial := optimizer.ask())
            optimizer.tell(trial, (np.sum((trial.x - 0.3) ** 2), 0.3 - trial.x))
    for trial in trials:
        optimizer.tell(trial, (np.sum((trial.x - 0.3) ** 2), 2 * (trial.x - 0.3)), replace=True)
    for result in optimizer.result(), wb.load(tmp_path / "j"):
        assert "disagrees" not in result.message
        assert result.history.gradient.values[:, 0] == pytest.approx(2 * (result.history.x - 0.3))


def test_an_output_may_be_named_residuals():
    def fun(x):
        return {"residuals": x @ x}, {"residuals": 2 * x}

    result = wb.minimize(fun, BOX, objectives={"residuals": "min"}, jac=True, max_evals=4)
    assert result.history.gradient.values[:, 0] == pytest.approx(2 * result.history.x.values)
