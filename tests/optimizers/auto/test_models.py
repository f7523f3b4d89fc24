"""The default optimizer's models, against kriging written out in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm, helmert
from scipy.optimize import approx_fprime, minimize
from scipy.spatial.distance import cdist

from workbench.core.stacked_means import expand_each
from workbench.optimizers.auto.descent.newton import lowest_point
from workbench.optimizers.auto.models import transforms
from workbench.optimizers.auto.models.global_model import GlobalModel
from workbench.optimizers.auto.models.local_model import LocalModel
from workbench.optimizers.auto.models.mean import stacked
from workbench.optimizers.auto.models.metric import Metric
from workbench.optimizers.auto.models.process import Output
from workbench.optimizers.domain.domain import Domain

LOGS = np.array([0.2, -0.5, 0.3, -1.0, 0.4, 0.0, -6.0])
METRIC = Metric(np.zeros(3)).toward(np.array([[3.0, 1, 0], [1, 2, 0.5], [0, 0.5, 0.4]]), 0.5)
AXES = np.arange(3)


def covariance(u, v, logs):
    epsilon, linear, round_, aligned, full, *_ = np.exp(logs)
    tail = linear * u @ v.T + round_ * np.outer((u**2).sum(1), (v**2).sum(1))
    radial = 1 / (1 + (epsilon * cdist(u, v)) ** 2 / 2)
    return radial + tail + aligned * u**2 @ v.T**2 + full * (u @ v.T) ** 2


def bordered(u, logs, covariance=covariance, noisy=1):
    system = np.pad(
        covariance(u, u, logs) + np.exp(logs[-1]) * noisy * np.eye(len(u)),
        (0, 1),
        constant_values=1,
    )
    system[-1, -1] = 0
    return system


def restricted_likelihood(u, values, logs, covariance=covariance):
    system, right = bordered(u, logs, covariance), np.append(values, 0)
    return (
        -(
            (len(u) - 1) * np.log(right @ np.linalg.solve(system, right))
            + np.linalg.slogdet(system)[1]
        )
        / 2
    )


@pytest.fixture
def sample(rng):
    offsets = rng.uniform(-0.3, 0.3, (25, 3))
    images = offsets @ METRIC.matrix.T
    unit = np.sqrt((images**2).sum(1).mean())
    values = np.sin(6 * offsets[:, 0]) + 9 * (offsets[:, 1] - offsets[:, 2] / 2 - 0.1) ** 2
    return offsets, values, lambda points: points @ METRIC.matrix.T / unit


def plain(points, values, **known):
    return Output(points, values, transforms.identity(values), **known)


def fitted(offsets, values, logs=LOGS):
    return LocalModel(plain(offsets, values), np.zeros(3), AXES, METRIC, logs)


def test_it_is_ordinary_kriging_and_pending_points_count_as_measured_exactly(sample, rng):
    offsets, values, to_images = sample
    queries, pending = rng.uniform(-0.4, 0.4, (2, 6, 3))
    u, q = to_images(offsets), to_images(queries)

    def kriging(centres):
        right = np.vstack([covariance(centres, q, LOGS), np.ones(len(q))])
        weights = np.linalg.solve(
            bordered(centres, LOGS, noisy=np.arange(len(centres)) < 25), right
        )
        return weights, covariance(q, q, LOGS).diagonal() - (weights * right).sum(0)

    variance = values @ np.linalg.solve(bordered(u, LOGS), np.append(values, 0))[:-1] / 24
    weights, left = kriging(u)
    model = fitted(offsets, values)
    assert_allclose(
        model.predict(queries), [values @ weights[:-1], np.sqrt(variance * left)], rtol=1e-6
    )
    left = kriging(np.vstack([u, to_images(pending)]))[1]
    assert_allclose(
        model.expecting(pending).predict(queries)[1], np.sqrt(variance * left), rtol=1e-6
    )
    assert_allclose(model.joint(queries)[1].diagonal(), model.predict(queries)[1] ** 2)


def test_derivatives_are_those_of_the_mean(sample):
    model, x = fitted(*sample[:2]), np.array([0.05, -0.1, 0.02])

    expanded = model.mean.expand
    value, gradient, hessian = expanded(x)
    assert value + model.constant == pytest.approx(model.predict(x[None])[0][0])
    assert_allclose(gradient, approx_fprime(x, lambda x: expanded(x)[0]), atol=1e-4)
    assert_allclose(hessian, approx_fprime(x, lambda x: expanded(x)[1]), atol=1e-3)

    means = [fitted(sample[0][:9], sample[1][:9]).mean, model.mean]
    values, gradients = np.empty(2), np.empty((2, 3))
    expand_each(*stacked(means), x, values, gradients, np.empty(3))
    assert_allclose(values, [mean.expand(x)[0] for mean in means])
    assert_allclose(gradients, [mean.expand(x)[1] for mean in means])


def test_learning_raises_the_likelihood(sample):
    offsets, values, to_images = sample
    logs = LOGS
    for _ in range(10):
        logs = fitted(offsets, values, logs).next_logs()
    before, after = (
        restricted_likelihood(to_images(offsets), values, each) for each in (LOGS, logs)
    )
    assert after > before + 3


def test_the_metrics_slope_is_the_likelihoods(sample, rng):
    offsets, values, to_images = sample
    direction = rng.standard_normal((3, 3))
    direction += direction.T
    ahead, behind = (
        restricted_likelihood(to_images(offsets) @ expm(step * direction), values, LOGS)
        for step in (1e-5, -1e-5)
    )
    slope = np.vdot(fitted(offsets, values).metric_gradient(), direction)
    assert slope == pytest.approx((ahead - behind) / 2e-5, rel=1e-4)


@pytest.mark.parametrize(("radius", "side"), [(0.05, 1.0), (0.25, 1.0), (0.25, 0.04)])
def test_the_step_is_nearly_as_low_as_slsqps(sample, radius, side):
    model = fitted(*sample[:2])

    def mean(x):
        return model.predict(x[None])[0][0]

    inside = {"type": "ineq", "fun": lambda x: radius**2 - x @ METRIC.square @ x}
    best = minimize(mean, np.zeros(3), bounds=[(-side, side)] * 3, constraints=inside).fun
    step = lowest_point(model.expand, METRIC.square, radius, np.full(3, -side), np.full(3, side))
    assert METRIC.lengths(step) <= radius * (1 + 1e-12)
    assert np.abs(step).max() <= side
    assert mean(0 * step) - mean(step) > 0.93 * (mean(0 * step) - best)


def test_the_metric_makes_a_slanted_quadratic_round(rng):
    axes = np.linalg.qr(rng.standard_normal((4, 4)))[0]
    hessian, metric = axes * [1, 1e2, 1e4, 1e6] @ axes.T, Metric(np.zeros(4))
    for _ in range(60):
        metric = metric.toward(hessian, 0.2)
    assert np.linalg.det(metric.matrix) == pytest.approx(1)
    assert np.linalg.cond(metric.inverse.T @ hessian @ metric.inverse) < 2


def test_transforms_are_monotone_in_the_values_and_ignore_their_units(rng):
    values = np.sort(rng.lognormal(0, 3, 30))
    read = transforms.of_objective(values)
    assert (np.diff(read.values) > 0).all()
    assert_allclose(transforms.of_objective(1e-7 * values + 1e-6).values, read.values, atol=1e-6)


def test_an_exponential_wall_is_read_as_the_quadratic_under_it(rng):
    offsets = rng.uniform(-1, 1, (40, 3))
    heights = (offsets**2).sum(axis=1)
    values = np.exp(3 * heights)
    output = Output(offsets, values, transforms.of_objective(values))
    model = LocalModel(output, np.zeros(3), AXES, Metric(np.zeros(3)), None)
    assert (
        np.corrcoef(model.values, heights)[0, 1] > 0.97 > 0.85 > np.corrcoef(values, heights)[0, 1]
    )


@pytest.mark.parametrize("shift", [0, 5])
def test_rows_at_another_level_count_as_far_as_it_does_not_matter(shift, rng):
    points = np.column_stack([rng.uniform(-0.3, 0.3, (40, 3)), np.arange(40) >= 8])
    queries = np.column_stack([rng.uniform(-0.2, 0.2, (20, 3)), np.zeros(20)])

    def fun(x):
        return np.sin(3 * x[:, 0]) + (x[:, 1] - x[:, 2]) ** 2 + shift * x[:, 3]

    def error(rows):
        logs = None
        for _ in range(15):
            model = LocalModel(
                plain(points[rows], fun(points[rows])), np.zeros(4), AXES, METRIC, logs
            )
            logs = model.next_logs()
        return np.abs(model.predict(queries)[0] - fun(queries)).max()

    assert error(slice(None)) < (1 if shift else 0.2) * error(slice(8))


MIXED = Domain([0, 0], [4])
GLOBAL_LOGS = np.array([0.3, -0.4, 0.6, 0.5, -0.2, -1.0, -4.0])


def global_covariance(u, v, logs):
    """With the options written out as the corners of a simplex whose variance is 1/12."""
    scales, (additive, linear, quadratic) = np.exp(logs[:3]), np.exp(logs[3:6])
    corners = helmert(4).T / 3

    def parts(x):
        numbers = (x[:, :2] - 0.5) * scales[:2]
        return numbers[:, :1], numbers[:, 1:], scales[2] * corners[(4 * x[:, 2]).astype(int)]

    def matern(a, b):
        t = np.sqrt(5) * cdist(a, b)
        return (1 + t + t**2 / 3) * np.exp(-t)

    a, b = np.hstack(parts(u)), np.hstack(parts(v))
    products, each = (
        12 * a @ b.T / (scales @ scales),
        np.mean([*map(matern, parts(u), parts(v))], 0),
    )
    return matern(a, b) + additive * each + linear * products + quadratic * products**2


@pytest.fixture
def mixed_sample(rng):
    points = MIXED.sample(rng, 30)
    return points, np.sin(5 * points[:, 0]) + points[:, 1] * np.cos(9 * points[:, 2])


def test_the_global_model_is_kriging_on_the_corners_of_a_simplex(mixed_sample, rng):
    (points, values), queries = mixed_sample, MIXED.sample(rng, 7)
    system = bordered(points, GLOBAL_LOGS, global_covariance)
    right = np.vstack([global_covariance(points, queries, GLOBAL_LOGS), np.ones(7)])
    weights = np.linalg.solve(system, right)
    left = global_covariance(queries, queries, GLOBAL_LOGS).diagonal() - (weights * right).sum(0)
    variance = values @ np.linalg.solve(system, np.append(values, 0))[:-1] / 29
    model = GlobalModel(plain(points, values), MIXED, GLOBAL_LOGS)
    assert_allclose(model.predict(queries), [values @ weights[:-1], np.sqrt(variance * left)])

    others = GlobalModel(plain(points[1:], values[1:]), MIXED, GLOBAL_LOGS)
    assert model.left_out[0] == pytest.approx(others.predict(points[:1])[0][0])


def test_the_global_models_derivatives_and_cost_are_those_of_its_kernel(mixed_sample):
    points, values = mixed_sample
    model = GlobalModel(plain(points, values), MIXED, GLOBAL_LOGS)
    slopes = approx_fprime(
        GLOBAL_LOGS, lambda logs: global_covariance(points, points, logs).ravel()
    )
    assert_allclose(model._derivatives().reshape(6, -1), slopes.T[:6], atol=1e-5)

    tuned = model.tuned()
    unwarped = GlobalModel(model.output, MIXED, tuned.logs)
    before, after = (
        restricted_likelihood(points, values, each.logs, global_covariance)
        for each in (model, tuned)
    )
    assert after > before + 1
    assert model.cost - unwarped.cost == pytest.approx(after - before)


def test_a_value_counts_by_its_reported_error(rng):
    points, is_rough = rng.random((60, 1)), np.arange(60) % 2 == 0
    errors = np.where(is_rough, 1.0, 0.01)
    values = np.sin(6 * points[:, 0]) + errors * rng.standard_normal(60)
    misses = [
        GlobalModel(plain(points, values, is_noisy=True, **told), Domain([0]))
        .tuned()
        .predict(points)[0]
        - np.sin(6 * points[:, 0])
        for told in ({"errors": errors, "repeats": np.inf}, {})
    ]
    assert np.std(misses[0]) < 0.015 < 0.06 < np.std(misses[1])
