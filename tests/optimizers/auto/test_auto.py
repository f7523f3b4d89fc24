import numpy as np
import pytest
from numpy.testing import assert_allclose

import workbench as wb


def run(fun, bounds, max_evals, seed=0, **settings):
    return wb.minimize(fun, bounds, max_evals=max_evals, seed=seed, **settings)


def test_a_slanted_narrow_valley_is_solved(rng):
    axes = np.linalg.qr(rng.standard_normal((5, 5)))[0] * np.logspace(0, 3, 5)
    result = run(lambda x: np.sum(((x - 0.3) @ axes) ** 2), [(-1, 1)] * 5, 180)
    assert result.fun < 1e-8


def test_a_minimum_on_the_bounds_is_met_exactly():
    result = run(lambda x: np.sum((x - [2, 0.3, -3, 0.6]) ** 2) + x[0] * x[1], [(-1, 1)] * 4, 80)
    assert (result.x[0], result.x[2]) == (1, -1)
    assert_allclose(result.x[[1, 3]], [-0.2, 0.6], atol=1e-4)


def test_it_leaves_a_wide_basin_for_a_deeper_one():
    def fun(x):
        return -np.exp(-np.sum(x**2) / 0.3) - 2 * np.exp(-np.sum((x - [0.7, -0.7]) ** 2) / 0.05)

    assert run(fun, [(-1, 1)] * 2, 150).fun < -2


def test_ripples_do_not_hide_a_funnel():
    problem = wb.problems.get("ackley2")
    ends = [run(problem.fun, [(-9, 26), (-20, 15)], 120, seed).fun for seed in range(5)]
    assert np.median(ends) - problem.minimum < 1e-2


def test_units_and_origins_change_nothing_but_rounding():
    def fun(x):
        return np.cosh(x[0] - 2 * x[1]) + (x[1] + x[2] - 0.4) ** 2 + np.exp(x[2]) - 2 * x[2]

    shift, unit = np.array([1e3, 0, -5e-9]), np.array([1e2, 1e9, 1e-9])
    plain = run(fun, [(-1, 2)] * 3, 30).history.x
    bounds = np.column_stack([shift - unit, shift + 2 * unit])
    moved = run(lambda x: 1e-12 * (fun((x - shift) / unit) - 40), bounds, 30).history.x
    assert_allclose((moved - shift) / unit, plain, atol=1e-5)


def test_sixty_variables(rng):
    centre, weights = rng.uniform(-0.7, 0.7, 60), np.logspace(0, 1, 60)

    def fun(x):
        return weights @ (x - centre) ** 2

    assert run(fun, [(-1, 1)] * 60, 400).fun < 1e-2 * fun(np.zeros(60))


def test_a_batch_is_spread_out():
    optimizer = wb.Optimizer([(-1, 1)] * 3, seed=0)
    for trial in optimizer.ask(12):
        optimizer.tell(trial, np.sum((trial.x - 0.3) ** 2))
    batch = np.array([trial.x for trial in optimizer.ask(6)])
    assert np.linalg.norm(batch[:, None] - batch, axis=2)[np.triu_indices(6, 1)].min() > 0.01


@pytest.mark.parametrize("jac", [False, True])
def test_values_that_are_all_subnormal_are_searched_without_overflow(jac):
    def fun(x):
        return (1e-310 * (x @ x), 2e-310 * x) if jac else 1e-310 * (x @ x)

    result = wb.minimize(fun, [(-1, 3)] * 2, jac=jac, max_evals=20, seed=0)
    assert result.x @ result.x < 1
