"""`fit` of outputs that form a curve."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import central_differences

import workbench as wb

TIMES = np.linspace(0, 1, 240)


def ringing(X):
    size, damping, frequency = X.T[..., None]
    return (1 + size) * np.exp(-(1 + 2 * damping) * TIMES) * np.sin((9 + 5 * frequency) * TIMES)


@pytest.fixture(scope="module")
def model():
    X = np.random.default_rng(0).random((50, 3))
    return wb.fit(X, ringing(X))


def test_a_curve_is_accurate_has_a_band_and_prints_briefly(model, rng):
    Q = rng.random((200, 3))
    mean, std = model.predict(Q, return_std=True)
    assert np.std(mean - ringing(Q)) < 0.02 * ringing(Q).std(axis=0).mean()
    assert np.mean(abs(mean - ringing(Q))[:, 1:] < 1.96 * std[:, 1:]) > 0.9
    assert std.mean() < 4 * np.std(mean - ringing(Q))
    assert (mean[:, 0] == 0).all()
    assert len(repr(model).splitlines()) < 10
    assert "240 points" in repr(model)
    assert model._draws(Q[:20], 300, rng).std(axis=0).mean() == pytest.approx(
        std[:20].mean(), rel=0.3
    )


def test_draws_of_chosen_points_are_those_of_the_whole_curve(model, rng):
    Q = rng.random((9, 3))
    whole, part = (model._draws(Q, 4, np.random.default_rng(1), *more) for more in ([], [[7, 99]]))
    assert_allclose(part, whole[..., [7, 99]])


def test_each_point_still_has_its_attributes_and_derivatives(model, rng, tmp_path):
    Q = rng.random((5, 3))
    assert model.scores_["r2"].shape == model.kernel_.shape == model.noise_.shape == (240,)
    assert (model.length_scales_.shape, model.loo_residuals().shape) == ((240, 3), (50, 240))
    assert_allclose(model.gradient(Q), central_differences(model.predict, Q, 1e-4), atol=1e-3)
    model.save(tmp_path / "model.nc")
    assert_allclose(wb.load(tmp_path / "model.nc").predict(Q, True), model.predict(Q, True))


def test_the_band_holds_shapes_that_few_rows_have_not_shown(rng):
    def pulse(X):
        return np.exp(-(((TIMES - X) / 0.04) ** 2))

    X, Q = rng.random((12, 1)), rng.random((200, 1))
    model = wb.fit(X, pulse(X))
    mean, std = model.predict(Q, return_std=True)
    assert np.mean(abs(mean - pulse(Q)) <= 1.96 * std + 1e-3) > 0.85


def test_curves_in_other_units_are_each_fitted_well(rng):
    def polar(X):
        lift, drag = np.tanh(3 * TIMES + X[:, :1]), 1e-6 * np.cosh(TIMES - X[:, 1:])
        return np.stack([lift, drag], axis=1)

    X, Q = rng.random((2, 30, 2))
    misses = wb.fit(X, polar(X)).predict(Q) - polar(Q)
    assert (misses.std(axis=(0, 2)) < 0.01 * polar(Q).std(axis=0).mean(axis=1)).all()


def test_unrelated_outputs_are_no_curve(rng):
    X = rng.random((12, 3))
    assert "curve" not in repr(wb.fit(X, X @ rng.normal(size=(3, 20))))


def test_gradients_and_sources_help_a_curve(rng):
    X, many, Q = rng.random((12, 3)), rng.random((60, 3)), rng.random((100, 3))
    source = wb.Source((many, 0.8 * ringing(many) + TIMES))
    alone, *helped = (
        np.std(wb.fit(X, ringing(X), **more).predict(Q) - ringing(Q))
        for more in ({}, {"gradients": central_differences(ringing, X)}, {"sources": source})
    )
    assert max(helped) < alone / 3


def test_its_plot_and_report_show_whole_curves(model):
    from workbench.views.pages.model_page import render_model

    observed = [layer for layer in model.plot() if layer.label.startswith("data")]
    assert [len(layer) for layer in observed] == [240, 240]
    assert render_model(model, "Ringing", []).count("<h2>Slices") == 1
