import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from reference import Interpolant, wavy
from scipy.integrate import quad

import workbench as wb
from workbench.core.improvement import improvement_scores
from workbench.core.kernels import KERNELS
from workbench.optimizers.ji2013 import screening, wirbf
from workbench.study.record.events import SeedPair
from workbench.surrogates.dense.error_estimates import KernelFamily
from workbench.surrogates.dense.system import System


def score(gap, power=1.0, norm=2.0, root_rho=1.0):
    return improvement_scores(np.array([gap], float), np.array([power]), norm, root_rho)[0]


@pytest.mark.parametrize("gap", [-0.9, -0.5, 0.0, 0.5, 0.99, 3.0])
@pytest.mark.parametrize("norm", [1.0, 2.0, 1e4])
def test_equation_6_is_the_weighted_mean_improvement(gap, norm):
    def integral(function):
        return quad(lambda y: function(y) / (1 + (y / norm) ** 2), -1, min(gap, 1))[0]

    assert score(gap, norm=norm) == pytest.approx(
        integral(lambda y: gap - y) / integral(np.ones_like)
    )


def test_limits_of_equation_6():
    assert score(-0.5) == pytest.approx(0.243219, abs=1e-6)
    for depth in (1e-12, 1e-8, 1e-5):
        assert score(depth - 1) == pytest.approx(depth / 2, rel=1e-3)
    assert (score(-1), score(-3)) == (0, -2)  # no improvement: the lower bound breaks the tie
    assert (score(0.3, power=0.0), score(-0.3, power=0.0)) == (0.3, -0.3)
    assert score(0.0, norm=0.0, root_rho=0.0) == 0


@pytest.mark.parametrize("gap", [-1.0, 0.0, 1.0])
@pytest.mark.parametrize("norm", [1.0, 30.0])
def test_the_score_rises_with_the_power_which_screening_relies_on(gap, norm):
    powers = np.geomspace(1e-3, 1e3, 2000)
    assert np.diff(improvement_scores(np.full(2000, gap), powers, norm, 1.0)).min() >= -1e-12


def test_screening_finds_the_true_winner_and_skips_most_candidates(rng):
    system, candidates = System(KERNELS["cubic"], 1, rng.random((200, 3))), rng.random((5000, 3))
    power, computed = system.power(candidates), []
    bounds = screening.power_bounds(system, candidates, screening.isolation(system), 20)
    assert (bounds >= power - 1e-12).all()
    tilt = candidates[:, 0]
    winner = screening.highest(
        bounds + tilt, lambda rows: computed.extend(rows) or (power + tilt)[rows]
    )
    assert winner == (power + tilt).argmax()
    assert len(computed) < 1500


class Model:
    """Sections 3.3 and 3.4 by explicit inverses."""

    def __init__(self, X, y):
        self.exact = Interpolant(X, y, "cubic")
        weights, diagonal = self.exact.weights[: len(X)], np.diag(np.linalg.inv(self.exact.matrix))
        gains = np.sort(weights**2 / diagonal[: len(X)])
        self.constants = np.sqrt(weights @ y), np.sqrt(gains[int(np.ceil(0.6 * len(X))) - 1])

    def best(self, points, target):
        power = np.sqrt(np.maximum(self.exact.squared_power(points), 0))
        return points[
            improvement_scores(target - self.exact(points), power, *self.constants).argmax()
        ]


def test_each_step_is_algorithm_1():
    """Replayed without screening or updates, from the same random stream, through restarts."""
    d, count, options = 3, 130, {"kernel": "cubic", "max_failures": 3}
    result = wb.minimize(
        lambda x: wavy(2 * x[None])[0],
        [(0, 1)] * d,
        "wirbf",
        max_evals=count,
        seed=SeedPair(1, 2),
        options=options,
    )
    X, y, stream = result.history.x.values, result.history.fun.values, np.random.default_rng(2)
    n, since, failures, restarts = 8, 0, 0, 0
    while n < count:
        centre = X[since + y[since:n].argmin()]
        radius = np.sort(np.abs(X[:n] - centre).max(axis=1))[2 * d]
        if failures > 3 or radius <= 1e-4 * d**0.5:
            pool, since, failures, restarts = stream.random((500 * d, d)), n, 0, restarts + 1
            for row in range(n, min(n + 8, count)):
                power = Interpolant(X[:row], y[:row], "cubic").squared_power(pool)
                assert_allclose(X[row], pool[power.argmax()])
            n += 8
            continue
        full = Model(X[:n], y[:n])
        far = Model(X[since:n], y[since:n]).best(stream.random((500 * d, d)), y[:n].min())
        low, high = np.maximum(centre - radius, 0), np.minimum(centre + radius, 1)
        near = full.best(stream.uniform(low, high, (300 * d, d)), y[since:n].min())
        assert_allclose(X[n], full.best(np.array([far, near]), y[:n].min()))
        failures = 0 if y[n] < y[since:n].min() else failures + 1
        n += 1
    assert restarts >= 2
    assert {"global", "local"} < set(result.history.step.values)


def test_restarting_on_both_criteria_waits_for_a_tiny_region():
    problem, radii = wb.problems.get("shekel5"), {}
    for rule in ("either", "both"):
        options = {"kernel": "cubic", "max_failures": 2, "restart_on": rule}
        history = wb.minimize(
            problem.fun, problem.bounds, "wirbf", max_evals=150, seed=0, options=options
        ).history
        first = history.step.values.tolist().index("restart")
        X, y = history.x.values[:first] / 10, history.fun.values[:first]
        radii[rule] = np.sort(np.abs(X - X[y.argmin()]).max(axis=1))[8]
        assert y.argmin() < first - 3
    assert radii["both"] <= 2e-4 < radii["either"]
    with pytest.raises(ValueError, match="restart_on"):
        wb.minimize(problem.fun, problem.bounds, "wirbf", options={"restart_on": "never"})


def test_the_family_picks_the_least_leave_one_out_error_and_seldom_refits(rng, monkeypatch):
    X, family, built = rng.random((120, 2)), KernelFamily(wirbf.KERNELS), []
    y = np.abs(X - 0.4).sum(axis=1)
    original = System._factorize
    monkeypatch.setattr(
        System, "_factorize", lambda self: built.append(len(self)) or original(self)
    )
    for size in range(20, 121):
        chosen = family.update(X[:size], y[:size])
    assert len(set(built)) < 20
    misses = [
        y[i] - Interpolant(np.delete(X, i, 0), np.delete(y, i), "cubic")(X[[i]])[0]
        for i in range(120)
    ]
    assert family.errors["cubic"] == pytest.approx(np.abs(misses).mean())
    assert np.abs(chosen.residuals()).mean() == pytest.approx(min(family.errors.values()))
    smooth = KernelFamily(wirbf.KERNELS).update(X, wavy(X))
    assert smooth.system.kernel.has_shape


@pytest.mark.parametrize(
    ("name", "kernel", "gap"),
    [
        ("branin", "auto", 1e-6),
        ("branin", "cubic", 1e-6),
        ("goldstein_price", "thin_plate_spline", 0.1),
        ("griewank15", "auto", 3.0),
    ],
)
def test_850_evaluations_without_a_numerical_failure(name, kernel, gap):
    problem = wb.problems.get(name)
    options = {"kernel": kernel, "n_global": 1000, "n_local": 600}
    result = wb.minimize(
        problem.fun, problem.bounds, "wirbf", max_evals=850, seed=0, options=options
    )
    assert len(np.unique(result.history.x, axis=0)) == 850
    assert "fill" not in result.history.step  # what a failed model would fall back on
    assert result.fun < problem.minimum + gap


def test_shifting_and_scaling_the_values_changes_nothing():
    problem = wb.problems.get("hartman3")
    one, other = (
        wb.minimize(fun, problem.bounds, "wirbf", max_evals=40, seed=0, options={"kernel": "cubic"})
        for fun in (problem.fun, lambda x: 1e6 * problem.fun(x) - 5e7)
    )
    assert_array_equal(one.history.x, other.history.x)
