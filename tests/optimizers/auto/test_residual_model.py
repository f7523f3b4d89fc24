import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import approx_fprime

from workbench.optimizers.auto.models.residual_fit import ResidualFit
from workbench.optimizers.auto.models.residual_model import ResidualModel, prior_logs
from workbench.optimizers.loss import LOSSES, Loss

T = np.linspace(0, 2, 7)


def residuals(x, t=T):
    return x[..., :1] * np.exp(-x[..., 1:2] * t) + np.sin(x[..., 2:] * t) - 1


def model_through(offsets, logs=None, fun=residuals):
    centre = np.full(3, 0.5)
    offsets = offsets[np.linalg.norm(offsets, axis=1).argsort()]
    logs = prior_logs(3, False) if logs is None else logs
    return ResidualModel(offsets, fun(centre), fun(centre + offsets) - fun(centre), logs)


def test_a_linear_function_is_reproduced_from_one_more_point_than_variables(rng):
    slopes, offsets = rng.normal(size=(3, 5)), rng.normal(0, 0.1, (10, 3))
    model = model_through(offsets[:3], fun=lambda x: x @ slopes)
    assert_allclose(model.predict(offsets), (0.5 + offsets) @ slopes, atol=1e-5)


def test_far_points_do_not_spoil_the_jacobian_that_near_ones_give(rng):
    model = model_through(np.vstack([1e-6 * np.eye(3), rng.normal(0, 0.3, (12, 3))]))
    exact = approx_fprime(np.full(3, 0.5), residuals, 1e-7).T
    assert_allclose(model.jacobian, exact, atol=1e-5)


def test_the_jacobians_stated_error_is_about_its_true_one(rng):
    exact, ratios = approx_fprime(np.full(3, 0.5), residuals, 1e-7).T, []
    for _ in range(20):
        model = model_through(rng.normal(0, 0.05, (8, 3)))
        model.tune(False, 12)
        stated = model.amplitude() * model.jacobian_covariance.trace()
        ratios.append(np.linalg.norm(model.jacobian - exact) / stated**0.5)
    assert 0.3 < np.median(ratios) < 3


def test_derivatives_are_those_of_the_predictions(rng):
    model, at, along = model_through(rng.normal(0, 0.2, (15, 3))), np.full(3, 0.1), rng.random(7)
    slopes = approx_fprime(at, lambda x: model.predict(x[None])[0], 1e-7).T
    assert_allclose(model.slopes(at), slopes, atol=1e-5)
    curvature = approx_fprime(at, lambda x: model.slopes(x) @ along, 1e-6)
    assert_allclose(model.curvature(at, along), curvature, atol=1e-4)


def test_the_likelihoods_gradient_is_right(rng):
    offsets, logs = rng.normal(0, 0.2, (12, 3)), np.array([0.3, 0.0, -0.4, -9.0])

    def unlikelihood(logs):
        model = model_through(offsets, logs)
        return 2 * model._log_root + model.freedom * np.log(model._squares)

    gradient, _ = model_through(offsets, logs)._likelihood_derivatives()
    assert_allclose(gradient, approx_fprime(logs, unlikelihood, 1e-6), rtol=1e-3, atol=1e-3)


def test_long_vectors_are_compressed_without_loss(rng):
    points = np.vstack([np.full(3, 0.5), rng.normal(0.5, 0.1, (12, 3))])
    short, offsets = residuals(points), rng.normal(0, 0.1, (5, 3))
    long = short @ np.linalg.qr(rng.normal(size=(5000, 7)))[0].T
    fits = [ResidualFit(points, each, 0, np.arange(13), Loss(), False) for each in (short, long)]
    assert fits[1].model.changes.shape[1] <= 13
    costs = [fit.backward(fit.predict(0.5 + np.vstack([np.zeros(3), offsets]))[0]) for fit in fits]
    assert_allclose(costs[1][1:] - costs[1][0], costs[0][1:] - costs[0][0], rtol=0.02)


@pytest.mark.parametrize("name", LOSSES)
def test_a_losss_weights_give_its_gradient(name, rng):
    loss, at = Loss(name, 0.5), rng.normal(size=9)
    assert_allclose(loss.weights(at) * at, approx_fprime(at, loss.cost, 1e-7), atol=1e-5)
