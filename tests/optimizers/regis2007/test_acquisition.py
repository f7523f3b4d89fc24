import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import cdist

import workbench as wb

METHODS = ["srs", "local_msrbf", "global_msrbf"]
BOX = np.array([(-2, 2), (0, 5)], float)


def bowl(x):
    return float((x[0] - 0.5) ** 2 + x[1] ** 2)


def steps_of(method, fun=bowl, noisy=False, **options):
    steps = []

    def lower_bound(step):
        steps.append(step)
        step.scores = step.mean - step.model.predict(step.candidates, return_std=True)[1]
        return step.scores

    options["acquisition"] = lower_bound
    run = wb.minimize(fun, BOX, method, max_evals=12, seed=0, noisy=noisy, options=options)
    return steps, run.history


@pytest.mark.parametrize("method", METHODS)
def test_a_step_holds_the_model_and_the_lowest_score_wins(method):
    steps, history = steps_of(method, cap_values=False)
    cube = (history.x.values - BOX[:, 0]) / np.ptp(BOX, axis=1)
    assert [(step.iteration, step.budget) for step in steps] == [(i, 12) for i in range(6)]
    for count, step in enumerate(steps, 6):
        assert_allclose(step.points, cube[:count], atol=1e-15)
        assert_array_equal(step.values, history.fun[:count])
        assert_allclose(
            step.mean, RBFInterpolator(step.points, step.values)(step.candidates), atol=1e-9
        )
        assert_allclose(step.model.predict(step.candidates), step.mean, atol=1e-9)
        assert_allclose(step.distances, cdist(step.candidates, step.points).min(axis=1), atol=1e-12)
        assert_allclose(cube[count], step.candidates[step.scores.argmin()], atol=1e-15)


def test_the_papers_score_as_an_acquisition_gives_the_papers_run():
    def unit(values):
        return (values - values.min()) / np.ptp(values)

    options = {"acquisition": lambda step: 0.95 * unit(step.mean) + 0.05 * unit(-step.distances)}
    ours, usual = (
        wb.minimize(bowl, BOX, "local_msrbf", max_evals=30, seed=1, options=each).history.x
        for each in (options, {})
    )
    assert_array_equal(ours, usual)


@pytest.mark.parametrize("cap", [True, False])
def test_a_users_surrogate_gets_capped_values_unless_told_otherwise(cap):
    def failing(x):
        return np.nan if x[0] > 1.5 else bowl(x)

    steps, history = steps_of("srs", failing, surrogate=wb.RBF("cubic"), cap_values=cap)
    values = history.fun.values[:11]
    highest = np.nanmedian(values) if cap else np.nanmax(values)
    assert np.isnan(values).any()
    assert_allclose(steps[-1].model.predict(steps[-1].points), np.fmin(values, highest))


def test_under_noise_the_mean_is_in_the_values_own_units():
    step = steps_of("srs", lambda x: 1000 + bowl(x), noisy=True)[0][-1]
    assert 990 < step.mean.min() < step.mean.max() < 1040


class Broken:
    def fit(self, X, y):
        return self

    def predict(self, X):
        return np.full(len(X), np.nan)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"score": lambda values, *_: values * np.nan}, "score must .* NaN"),
        ({"score": lambda values, *_: values[:5]}, r"score must .* shape \(5,\)"),
        ({"acquisition": lambda step: step.mean[:, None]}, r"acquisition must .* \(2000, 1\)"),
        ({"acquisition": lambda step: None}, "acquisition must return"),
        ({"acquisition": lambda step: step.mean.min()}, "acquisition must return"),
        ({"acquisition": "ei"}, "acquisition must be a function"),
        ({"acquisition": abs, "score": abs}, "Give one of them"),
        ({"candidates": lambda *_: np.full((3, 2), np.nan)}, "candidate rule's result has NaN"),
        ({"surrogate": Broken()}, "surrogate must .* NaN"),
        ({"cap_values": "no"}, "cap_values must be True or False"),
    ],
)
def test_a_broken_rule_is_refused_by_name(options, message):
    with pytest.raises(ValueError, match=message):
        wb.minimize(bowl, BOX, "srs", max_evals=8, seed=0, options=options)


def test_wirbf_takes_an_acquisition_on_its_own_model():
    steps, history = steps_of("wirbf", kernel="cubic")
    step = steps[-1]
    reference = RBFInterpolator(step.points, history.fun[:11], kernel="cubic")
    assert_allclose(step.model.predict(step.candidates), reference(step.candidates), atol=1e-9)
    chosen = BOX[:, 0] + np.ptp(BOX, axis=1) * step.candidates[step.scores.argmin()]
    assert (step.iteration, len(step.candidates)) == (5, 1600)
    assert_allclose(history.x[-1], chosen)


@pytest.mark.parametrize("method", [*METHODS, "wirbf"])
def test_explain_shows_why_each_trial_won_also_after_a_restart(method):
    options = {"max_failures": 1} if method == "wirbf" else {}
    optimizer, explained = wb.Optimizer(BOX, method, max_evals=24, seed=0, options=options), []
    for _ in range(24):
        optimizer.tell(trial := optimizer.ask(), bowl(trial.x))
        if trial.step in ("design", "restart"):
            with pytest.raises(ValueError, match="scored candidates"):
                optimizer.explain(trial)
        else:
            explained.append(trial)
    history = optimizer.result().history
    assert ("restart" in history.step) == (method == "wirbf")
    for trial in explained:
        step = optimizer.explain(trial.id)
        assert_allclose(step.x[step.score.argmin("candidate")], trial.x)
    first, sides = optimizer.explain(explained[0]), np.ptp(BOX, axis=1)
    assert_allclose(first.distance, cdist(first.x / sides, history.x[:6] / sides).min(axis=1))
