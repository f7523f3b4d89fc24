"""The 95% band of `fit` on exact simulators, where tuning is most apt to make it too narrow."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from reference import central_differences, wavy
from scipy.stats import qmc

import workbench as wb
from workbench.surrogates.tuned.gaussian_process import Process, Settings


def deflection(U):
    """Of a cantilever's tip, by bending and by shear."""
    load, length, width, depth, modulus = (1 + U * [1, 0.5, 1.5, 1, 0.1]).T
    return load * length / (modulus * width * depth) * (4 * (length / depth) ** 2 + 3)


@pytest.mark.parametrize("runs", [25, 50])
def test_no_design_is_sure_and_wrong(runs, rng):
    fresh, held = rng.random((500, 5)), []
    for seed in range(12):
        X = qmc.LatinHypercube(5, rng=seed).random(runs)
        mean, std = wb.fit(X, deflection(X)).predict(fresh, return_std=True)
        held.append(np.mean(abs(mean - deflection(fresh)) < 1.96 * std))
    assert min(held) > 0.7
    assert np.mean(held) > 0.92


def test_an_option_with_two_rows_borrows_no_certainty(rng):
    def trials(alloys):
        table = pd.DataFrame({"alloy": alloys, "heat": rng.uniform(-1, 1, len(alloys))})
        table["coats"] = rng.integers(1, 4, len(alloys))
        return table, 3 * table.heat**2 + table.coats / 3 + np.sin(table.alloy.map(ord))

    for _ in range(4):
        model, (fresh, truth) = wb.fit(*trials([*"abcdef" * 8, *"gg"])), trials(["g"] * 100)
        mean, std = model.predict(fresh, return_std=True)
        assert np.mean(abs(mean - truth) < 1.96 * std + 1e-3) > 0.8


def test_a_ratio_is_modelled_on_bent_scales_and_saved(rng, tmp_path, monkeypatch):
    X, Q = rng.random((60, 3)), rng.uniform(0.05, 0.95, (200, 3))

    def ratio(U):
        return U[:, 0] + (1 + U[:, 1]) / (0.1 + U[:, 2]) - 2 / (0.1 + U[:, 1])

    model = wb.fit(X, ratio(X))
    assert "logarithmic scales of x1, x2" in repr(model)
    monkeypatch.setattr("workbench.surrogates.tuned.tuning._BEND_BELOW", 0)
    assert 1 - model.score(Q, ratio(Q)) < (1 - wb.fit(X, ratio(X)).score(Q, ratio(Q))) / 4
    assert_allclose(model.gradient(Q), central_differences(model.predict, Q, 1e-4), atol=1e-2)
    model.save(tmp_path / "model.nc")
    assert_allclose(wb.load(tmp_path / "model.nc").predict(Q, True), model.predict(Q, True))


def test_the_likelihoods_derivative_as_the_points_move(rng):
    X, motions = rng.random((2, 30, 3)) - 0.5
    settings = Settings("matern52", np.array([0.3, 1.0, -0.2, 0.5, -1, -0.5, -4]))
    expected = central_differences(
        lambda by: Process(settings, X + by * motions, wavy(X)).cost(), np.zeros(3)
    )
    assert_allclose(Process(settings, X, wavy(X)).cost_gradient(motions)[7:], expected, rtol=1e-5)


def test_an_exact_function_that_the_rows_barely_resolve_is_not_averaged_away(rng, monkeypatch):
    def ripples(U):
        return np.sin(12 * U[:, 0]) + np.sin(8 * U[:, 1]) * np.cos(7 * U[:, 2])

    def unexplained():
        designs = (qmc.LatinHypercube(3, rng=seed).random(70) for seed in range(8))
        return np.mean([1 - wb.fit(X, ripples(X)).score(fresh, ripples(fresh)) for X in designs])

    fresh = rng.random((500, 3))
    weighed = unexplained()
    monkeypatch.setattr("workbench.surrogates.tuned.averaged._odds", lambda *_: 1.0)
    assert weighed < unexplained()
