import math
import pickle

import numpy as np
import optuna
import pytest

import workbench as wb

optuna.logging.set_verbosity(optuna.logging.ERROR)


def objective(trial):
    rate, share = (
        trial.suggest_float("rate", 1e-6, 1, log=True),
        trial.suggest_float("share", 0, 1, step=0.1),
    )
    layers, kind = (
        trial.suggest_int("layers", 2, 20, step=2),
        trial.suggest_categorical("kind", ["a", "b", None]),
    )
    if kind is None:
        trial.suggest_int("only_then", 1, 64, log=True)
    if layers == 20:
        raise optuna.TrialPruned
    return (
        -((math.log10(rate) + 4) ** 2)
        - 9 * (share - 0.3) ** 2
        - (layers - 8) ** 2 / 9
        - (kind != "b")
    )


def test_every_kind_of_parameter_is_optimized():
    study = optuna.create_study(direction="maximize", sampler=wb.optuna_sampler(seed=0))
    study.optimize(objective, n_trials=40)
    study.enqueue_trial({"layers": 4})
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.optimize(objective, n_trials=50)
    assert study.best_params == {
        "rate": pytest.approx(1e-4, rel=0.2),
        "share": pytest.approx(0.3),
        "layers": 8,
        "kind": "b",
    }


@pytest.mark.parametrize("method", ["auto", "local_msrbf"])
def test_constraints_and_threads(method):
    def constrained(trial):
        x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
        trial.set_constraint("disc", x * x + y * y - 1)
        return x + y

    study = optuna.create_study(sampler=wb.optuna_sampler(method, seed=0))
    study.optimize(constrained, n_trials=70, n_jobs=2)
    assert study.best_value == pytest.approx(-math.sqrt(2), abs=0.02)


def test_logarithmic_integers_do_not_repeat_while_others_are_left():
    study = optuna.create_study(sampler=wb.optuna_sampler(seed=0))
    study.optimize(lambda t: math.log(t.suggest_int("n", 1, 40, log=True) / 5) ** 2, n_trials=42)
    assert sorted(trial.params["n"] for trial in study.trials[:40]) == list(range(1, 41))
    assert study.best_trial.number < 12


def test_steps_are_exact_and_do_not_repeat_those_of_another_sampler():
    def stepped(trial):
        return (trial.suggest_float("x", 0, 1, step=0.1) - 0.7) ** 2

    study = optuna.create_study(sampler=wb.optuna_sampler(seed=0))
    for given in (3 * 0.1, 6 * 0.1):
        study.enqueue_trial({"x": given})
    study.optimize(stepped, n_trials=11)
    ours = sorted(trial.params["x"] for trial in study.trials[2:])
    assert ours == [0.0, 0.1, 0.2, 0.4, 0.5, 0.7, 0.8, 0.9, 1.0]


def test_integers_beyond_a_floats_digits():
    study = optuna.create_study(sampler=wb.optuna_sampler(seed=0))
    study.optimize(lambda t: math.log(t.suggest_int("n", 1, 10**18, log=True) / 1e9) ** 2, 15)
    assert study.best_params["n"] == pytest.approx(1e9, rel=0.1)


def test_a_constraint_that_is_set_only_where_it_is_broken():
    def constrained(trial):
        x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
        if x > 0.5:
            trial.set_constraint("wall", x - 0.5)
        return (x - 0.3) ** 2 + (y + 1) ** 2

    study = optuna.create_study(sampler=wb.optuna_sampler(seed=0))
    study.enqueue_trial({"x": 1.5, "y": 0})
    study.optimize(constrained, n_trials=35)
    assert study.best_value < 1e-4


def test_a_sampler_forgets_an_earlier_study_of_the_same_name():
    sampler = wb.optuna_sampler(seed=0)
    for centre in (-0.7, 0.6):
        study = optuna.create_study(study_name="bowl", sampler=sampler)
        study.optimize(lambda t, c=centre: (t.suggest_float("x", -1, 1) - c) ** 2, n_trials=15)
        assert study.best_params["x"] == pytest.approx(centre, abs=1e-3)


@pytest.mark.parametrize("count", [2, 3])
def test_several_directions_under_a_constraint(count):
    """The front is the polygon of the centres, which the constraint cuts at x = 0.7."""
    centres, signs = [(0, 0), (1, 0), (0, 1)][:count], [1, -1000, 1][:count]

    def distances(trial):
        x, y = trial.suggest_float("x", -2, 2), trial.suggest_float("y", -2, 2)
        trial.set_constraint("wall", x - 0.7)
        if trial.number == 9:
            raise optuna.TrialPruned
        return [s * math.dist((x, y), c) ** 2 for s, c in zip(signs, centres, strict=True)]

    directions = ["minimize" if sign > 0 else "maximize" for sign in signs]
    study = optuna.create_study(directions=directions, sampler=wb.optuna_sampler(seed=0))
    study.optimize(distances, n_trials=20)
    study.sampler = pickle.loads(pickle.dumps(study.sampler))
    study.optimize(distances, n_trials=15)
    x, y = np.array([[*trial.params.values()] for trial in study.best_trials]).T
    outside = np.max([-x, -y, y - (1 - x) * (count == 3)], axis=0)
    assert np.count_nonzero(outside < 0.03) >= 15
    assert x.min() < 0.1
    assert 0.6 < x.max() <= 0.7


def test_refusals():
    with pytest.raises(ValueError, match="own loop"):
        wb.optuna_sampler("h1")
    single = wb.optuna_sampler("local_msrbf")
    with pytest.raises(ValueError, match="one objective"):
        optuna.create_study(directions=["minimize"] * 2, sampler=single).optimize(objective, 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("before", "after"), [(5, 6), (9, 3), (0, 4)])
def test_a_parameter_whose_range_has_changed_is_still_modelled(before, after):
    def bowl(reach):
        return lambda t: (
            (t.suggest_float("x", -reach, reach) - 1) ** 2 + (t.suggest_float("y", -3, 3) + 2) ** 2
        )

    study = optuna.create_study(sampler=wb.optuna_sampler(seed=0))
    study.optimize(bowl(before), n_trials=5)
    study.optimize(bowl(after), n_trials=30)
    assert study.best_value < 1e-4


def test_trials_under_an_earlier_range_are_not_repeated():
    study = optuna.create_study(sampler=wb.optuna_sampler(seed=0))
    study.optimize(lambda t: t.suggest_int("n", 0, 5), n_trials=6)
    study.optimize(lambda t: t.suggest_int("n", 0, 11), n_trials=6)
    assert sorted(trial.params["n"] for trial in study.trials) == list(range(12))


def test_a_range_that_depends_on_another_parameter_is_named():
    def triangle(trial):
        x = trial.suggest_float("x", 0.1, 1)
        return (x - 0.6) ** 2 + 0 * trial.suggest_float("y", 0, x)

    study = optuna.create_study(sampler=wb.optuna_sampler(seed=0))
    with pytest.warns(UserWarning, match="'y' keeps changing, so it is drawn at random"):
        study.optimize(triangle, n_trials=20)
    assert study.best_value < 1e-6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("is_by_trial", [True, False])
def test_a_first_batch_repeats_no_point(is_by_trial, seed):
    study = optuna.create_study(sampler=wb.optuna_sampler(seed=seed))
    trials = [study.ask() for _ in range(8)]
    for trial in [] if is_by_trial else trials:
        trial.suggest_int("layers", 0, 3)
    points = {(t.suggest_int("layers", 0, 3), t.suggest_categorical("kind", "pq")) for t in trials}
    assert len(points) == 8
