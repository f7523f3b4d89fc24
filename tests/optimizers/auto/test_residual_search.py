"""The search, against SciPy's solvers with no limit on their evaluations."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import NonlinearConstraint, least_squares, minimize

import workbench as wb
from workbench.optimizers.auto.proposer import Auto
from workbench.optimizers.domain.domain import Domain
from workbench.optimizers.loss import Loss
from workbench.optimizers.protocol import Observation, Setting
from workbench.study.record.object_graph import flatten, rebuild

T = np.linspace(0, 5, 40)
BOUNDS = [(0, 10), (0, 5), (-2, 2)]
Y = 3 * np.exp(-1.2 * T) + 0.5 + np.random.default_rng(0).normal(0, 0.05, T.size)


def residuals(p):
    return p[0] * np.exp(-p[1] * T) + p[2] - Y


def cost(p):
    return residuals(p) @ residuals(p) / 2


BEST = least_squares(residuals, [3, 1, 0])


def test_it_needs_far_fewer_evaluations_than_a_search_on_the_cost():
    on_residuals = wb.least_squares(residuals, BOUNDS, max_evals=14, seed=0).cost
    on_cost = wb.minimize(cost, BOUNDS, max_evals=14, seed=0).fun
    assert on_residuals - BEST.cost < 1e-3 * (on_cost - BEST.cost)


def test_residuals_that_stay_large():
    """Brown and Dennis's function, whose minimum Moré, Garbow and Hillstrom (1981) give."""
    t = np.arange(1, 21) / 5

    def large(x):
        return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2

    result = wb.least_squares(large, [(-20, 30), (0, 20), (-6, 2), (-2, 2)], max_evals=40, seed=0)
    assert_allclose(2 * result.cost, 85822.2, rtol=1e-5)


def test_a_narrow_peak_is_found_from_a_plateau():
    def peak(p):
        return p[0] * np.exp(-(((T - p[1]) / p[2]) ** 2))

    measured, bounds = peak([2, 2.5, 0.8]), [(0.1, 5), (-10, 40), (0.3, 2)]
    runs = (
        wb.least_squares(peak, bounds, measured=measured, max_evals=50, seed=s) for s in range(4)
    )
    assert sum(run.cost < 1e-6 for run in runs) >= 3


def test_a_local_minimum_is_left():
    def wave(p):
        return p[0] * np.sin(p[1] * T) - np.sin(1.5 * T)

    trapped = least_squares(wave, [1, 4.5], bounds=([0.2, 1], [2, 8]))
    result = wb.least_squares(wave, [(0.2, 2), (1, 8)], max_evals=70, seed=0)
    assert result.cost < 1e-8 < 1 < trapped.cost


@pytest.mark.parametrize("kind", ["cheap", "expensive"])
def test_constraints(kind):
    product = NonlinearConstraint(lambda p: p[0] * p[1], 3 if kind == "equality" else -np.inf, 3)
    theirs = minimize(cost, [1, 1, 1], method="SLSQP", constraints=product, tol=1e-12)
    fun, keywords = residuals, {"constraints": product}
    if kind == "expensive":
        fun, keywords = lambda p: (residuals(p), [p[0] * p[1] - 3]), {"n_constraints": 1}
    result = wb.least_squares(fun, BOUNDS, max_evals=30, seed=0, **keywords)
    assert result.x[0] * result.x[1] <= 3 + 1e-8
    assert_allclose(result.cost, theirs.fun, rtol=1e-3)
    assert result.notes


def test_a_minimum_beside_a_region_that_fails():
    def fragile(p):
        return np.where((p[1] < 1.1) & (T > 2), np.nan, residuals(p))

    result = wb.least_squares(fragile, BOUNDS, x0=[5, 0.5, 0], max_evals=40, seed=0)
    assert result.history.status[0] == "failed"
    assert_allclose(result.cost, BEST.cost, rtol=1e-5)


def test_the_right_law_is_chosen_with_its_parameters():
    laws = {"hyperbolic": lambda z: 1 / (1 + z), "bell": lambda z: np.exp(-z * z)}
    laws["exponential"] = lambda z: np.exp(-z)
    bounds = {"law": wb.Choice(list(laws)), "tenths": wb.Integer(0, 100), "rate": (0, 5)}

    def model(p):
        return p["tenths"] / 10 * laws[p["law"]](p["rate"] * T) + 0.5

    result = wb.least_squares(model, bounds, measured=Y, max_evals=50, seed=0)
    assert (result.x["law"], result.x["tenths"]) == ("exponential", 30)


@pytest.mark.parametrize("scale", [1e-100, 1e100])
def test_the_residuals_units_do_not_matter(scale):
    result = wb.least_squares(lambda p: scale * residuals(p), BOUNDS, max_evals=25, seed=0)
    assert_allclose(result.x, BEST.x, rtol=1e-3)
    assert np.isfinite(result.x_std).all()


def test_a_robust_loss_on_long_vectors(rng):
    t = np.linspace(0, 5, 4000)
    y = 3 * np.exp(-1.2 * t) + rng.standard_cauchy(t.size) / 20

    def long(p):
        return p[0] * np.exp(-p[1] * t) + p[2] - y

    theirs = least_squares(long, [3, 1, 0], loss="soft_l1", f_scale=0.1)
    result = wb.least_squares(long, BOUNDS, loss="soft_l1", f_scale=0.1, max_evals=35, seed=0)
    assert_allclose(result.x, theirs.x, atol=2e-3)


def test_batches_are_distinct_and_a_stored_state_goes_on_alike():
    low, high = np.array(BOUNDS).T
    setting = Setting(Domain([0] * 3), 48, *map(np.random.default_rng, (0, 1)), loss=Loss())
    proposer, seen = Auto(setting), {}
    for _ in range(11):
        for point, _ in [proposer.ask() for _ in range(4)][::-1]:
            seen[point.tobytes()] = value = cost(x := low + point * (high - low))
            proposer.observe(point, Observation(value, vector=residuals(x)))
    assert len(seen) == 44
    assert_allclose(min(seen.values()), BEST.cost, rtol=1e-5)
    shared = [setting, setting.domain, setting.design_rng, setting.rng]
    copy, state = rebuild(*flatten(proposer, shared), shared), setting.rng.bit_generator.state
    first = proposer.ask().point
    setting.rng.bit_generator.state = state
    assert_array_equal(copy.ask().point, first)
