"""Runs that aim at an accurate model."""

import sys

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import NonlinearConstraint

import workbench as wb
from workbench.cli.main import main

SQUARE = [(0, 1)] * 2
TEST = np.random.default_rng(0).random((2000, 2))


def bump(x):
    return x[0] + np.exp(-40 * ((x[0] - 0.7) ** 2 + (x[1] - 0.3) ** 2))


def error_of(model, fun=bump, X=TEST):
    truth = np.array([fun(x) for x in X])
    return np.sqrt(np.mean((model.predict(X) - truth) ** 2) / truth.var(axis=0).mean())


def test_it_is_more_accurate_than_a_hypercube_and_knows_its_error():
    ratios = []
    for seed in range(3):
        study, X = (
            wb.approximate(bump, SQUARE, max_evals=40, seed=seed),
            wb.design(SQUARE, 40, seed=seed),
        )
        ratios.append(error_of(study.model) / error_of(wb.fit(X, bump(X.T))))
        assert 1 / 3 < study.error / error_of(study.model) < 4
    assert np.median(ratios) < 0.75


def test_it_stops_at_a_tolerance_that_holds_and_warns_of_one_that_is_not_reached():
    study = wb.approximate(bump, SQUARE, tolerance=0.05, max_evals=150, seed=0)
    assert len(study.table()) < 100
    assert max(study.error, error_of(study.model)) <= 0.05
    with pytest.warns(UserWarning, match="tolerance 0.001 is not confirmed"):
        wb.approximate(bump, SQUARE, tolerance=0.001, max_evals=20, seed=0)


def test_a_confirmed_error_is_no_less_than_the_returned_model_expects():
    """The model that passed the test lacks the latest runs, and may be the surer of the two."""
    laws = [
        stats.gumbel_r(900, 60),
        stats.norm(70e3, 3e3),
        stats.norm(20, 0.4),
        stats.uniform(195, 10),
    ]

    def sag(x):
        return x[0] * x[3] ** 3 / (4.5 * x[1] * x[2] ** 3) * (1 + 0.78 * (x[2] / x[3]) ** 2)

    rng = np.random.default_rng(0)
    points = np.column_stack([law.rvs(2000, rng) for law in laws])
    for seed in range(3):
        study = wb.approximate(sag, laws, tolerance=0.01, max_evals=80, seed=seed)
        means, deviations = study.model.predict(points, return_std=True)
        assert study.error > np.median(deviations) / means.std() / 2


def test_a_threshold_gives_a_small_probability():
    """The squared length of three standard normal numbers has the chi-squared law."""
    inputs, limit = [stats.norm()] * 3, stats.chi2(3).isf(1e-3) ** 0.5
    study = wb.approximate(np.linalg.norm, inputs, threshold=limit, max_evals=50, seed=0)
    chance = wb.propagate(study.model, inputs).probability(above=limit)
    assert chance.low < 1e-3 < chance.high
    assert chance.value == pytest.approx(1e-3, rel=0.15)
    assert np.median(np.abs(study.history.fun[-20:] - limit)) < 0.3


def test_a_constant_and_a_threshold_out_of_reach_are_named():
    with pytest.warns(UserWarning, match="same in every run"):
        assert wb.approximate(lambda x: 3.0, SQUARE, max_evals=10, seed=0).error == 0
    with pytest.warns(UserWarning, match="No run met the threshold 50"):
        wb.approximate(bump, SQUARE, threshold=50, max_evals=12, seed=0)


def test_named_outputs_categories_constraints_and_failures():
    def beam(x):
        stress = x["load"] / x["depth"] ** 2 / {"cast": 1, "forged": 2}[x["alloy"]]
        return {"stress": stress if x["load"] < 11.5 else np.nan, "mass": x["depth"]}

    inputs = {"load": stats.norm(10, 1), "depth": (1, 2), "alloy": wb.Choice(["cast", "forged"])}
    deep = NonlinearConstraint(lambda x: x["depth"] / x["load"], 0.11, np.inf)
    outputs = ["stress", "mass"]
    study = wb.approximate(beam, inputs, outputs=outputs, constraints=deep, max_evals=35, seed=0)
    table = study.table()
    assert (table.depth / table.load >= 0.11).all()
    assert (table.status == "failed").sum() < 10
    point = {"load": 10, "depth": 1.5, "alloy": "forged"}
    np.testing.assert_allclose(study.model.predict(point).ravel(), [5 / 2.25, 1.5], rtol=0.02)


def test_a_curve_is_one_output():
    def decay(x):
        return (1 + x[0]) * np.exp(-(1 + x[1]) * np.linspace(0, 3, 100))

    study = wb.approximate(decay, SQUARE, outputs="curve", max_evals=20, seed=0)
    assert error_of(study.model, decay) < 0.01
    with pytest.raises(TypeError) as caught:
        wb.approximate(decay, SQUARE, max_evals=5)
    assert 'outputs="curve"' in caught.value.__notes__[-1]


def test_gradients_and_a_cheaper_model_each_lower_the_error():
    def wave(x):
        return np.sin(7 * x[0]) * np.cos(5 * x[1])

    def slope(x):
        return 7 * np.cos(7 * x[0]) * np.cos(5 * x[1]), -5 * np.sin(7 * x[0]) * np.sin(5 * x[1])

    coarse = [wb.Source(lambda x: 0.8 * wave(x) + 0.1 * x[0], cost=0.05)]
    plain, *helped = (
        error_of(wb.approximate(wave, SQUARE, max_evals=16, seed=0, **more).model, wave)
        for more in ({}, {"jac": slope}, {"sources": coarse})
    )
    assert max(helped) < plain / 3


def test_a_journal_goes_on_and_workers_spread_their_points(tmp_path):
    call = {"seed": 0, "journal": tmp_path / "run.jsonl"}
    wb.approximate(bump, SQUARE, max_evals=12, **call)
    resumed = wb.approximate(bump, SQUARE, max_evals=18, **call)
    whole = wb.approximate(bump, SQUARE, max_evals=18, seed=0)
    np.testing.assert_array_equal(resumed.history.x, whole.history.x)
    more = wb.approximate(bump, SQUARE, known=whole, workers=2, max_evals=22, seed=0)
    assert error_of(more.model) < error_of(whole.model) / 2


def test_a_study_file_asks_for_a_model(tmp_path, capsys):
    (tmp_path / "model.py").write_text(
        "import sys\nload, depth = map(float, sys.argv[1:])\nprint('stress =', load / depth**2)"
    )
    (study := tmp_path / "beam.toml").write_text(
        f"command = ['{sys.executable}', '-S', '{{study_dir}}/model.py', '{{load}}', '{{depth}}']\n"
        "approximate = 'stress'\ntolerance = 0.05\nmax_evals = 60\nseed = 0\n[variables]\n"
        "load = { distribution = 'norm', loc = 10, scale = 1 }\ndepth = { low = 1, high = 2 }\n"
    )
    assert main(["optimize", str(study)]) == 2
    assert main(["approximate", str(study)]) == 0
    assert "confirm the tolerance" in capsys.readouterr().out
    model = wb.load(tmp_path / "beam.model.nc")
    assert model.predict({"load": 9, "depth": 1.5}) == pytest.approx(4, rel=0.01)
    page = (tmp_path / "beam.html").read_text(encoding="utf-8")
    assert ("How far to trust the model" in page, "best so far" in page) == (True, False)
    runs = wb.load(tmp_path / "beam.jsonl").nfev
    assert main(["approximate", str(study)]) == 0
    assert wb.load(tmp_path / "beam.jsonl").nfev == runs
