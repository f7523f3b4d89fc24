"""Noise, failures and expensive constraints."""

import numpy as np
import pytest
from scipy.optimize import rosen
from scipy.spatial.distance import cdist, pdist

import workbench as wb


def failing(fun, rate, seed):
    rng = np.random.default_rng(seed)
    return lambda x: np.nan if rng.random() < rate else fun(x)


def test_failures_by_chance_cost_only_themselves():
    ends = [
        wb.minimize(failing(rosen, 0.15, seed), [(-2, 2)] * 2, max_evals=130, seed=seed).fun
        for seed in range(6)
    ]
    assert np.sort(ends)[-2] < 1e-8


def test_a_region_that_fails_is_still_avoided_among_failures_by_chance():
    def fun(x):
        return np.nan if x[0] > 0.4 else np.sum((x - 0.2) ** 2)

    for seed in range(3):
        result = wb.minimize(failing(fun, 0.1, seed), [(-1, 1)] * 2, max_evals=80, seed=seed)
        assert result.fun < 1e-8
        assert (result.history.x[:, 0] > 0.4).mean() < 0.3


def test_with_categories_too_a_region_that_fails_is_avoided():
    """The minimum is on the edge of the 45% of the box that fail."""

    def fun(x):
        return np.nan if x["a"] > 0.1 else (x["a"] - 0.3) ** 2 + x["b"] ** 2 + (x["kind"] == "y")

    bounds = {"a": (-1, 1), "b": (-1, 1), "kind": wb.Choice(["x", "y"])}
    results = [wb.minimize(fun, bounds, max_evals=60, seed=seed) for seed in range(3)]
    assert max(result.fun for result in results) < 0.07
    assert np.mean([result.history.status == "failed" for result in results]) < 0.52


def test_the_error_bar_of_a_noisy_result_holds():
    errors = []
    for name, noise in [("branin", 3), ("hartman3", 0.3), ("shekel5", 0.1), ("ackley2", 1)]:
        problem = wb.problems.get(name)
        for seed in range(10):
            rng = np.random.default_rng(seed)

            def fun(x, problem=problem, rng=rng, noise=noise):
                return problem.fun(x) + noise * rng.normal()

            result = wb.minimize(fun, problem.bounds, max_evals=60, seed=seed, noisy=True)
            errors.append(abs(result.fun - problem.fun(result.x)) / result.fun_std)
    assert np.mean(np.array(errors) < 2) >= 0.85
    assert 0.3 < np.median(errors) < 1  # nor is it needlessly wide
    assert max(errors) < 4.5


def test_reported_standard_errors_weigh_the_values():
    known = (
        np.zeros((4, 1)),
        [
            {"fun": value, "fun_stderr": error}
            for value, error in [(1, 0.1), (1.3, 0.2), (9, 50), (-7, 50)]
        ],
    )
    result = wb.Optimizer([(-1, 1)], noisy=True, known=known).result()
    weights = np.array([0.1, 0.2, 50, 50]) ** -2
    assert result.fun == pytest.approx(weights @ [1, 1.3, 9, -7] / weights.sum())
    assert result.fun_std == pytest.approx(weights.sum() ** -0.5)


def test_reported_standard_errors_steer_the_search():
    """Half of the box is a hundred times noisier, and only its reported errors can tell that."""

    def miss(seed, is_told):
        rng = np.random.default_rng(seed)

        def fun(x):
            error = 3.0 if x[1] > 0 else 0.03
            value = np.sum((x - [0.3, -0.2]) ** 2) + error * rng.normal()
            return {"fun": value, "fun_stderr": error if is_told else 1.0}

        x = wb.minimize(fun, [(-1, 1)] * 2, noisy=True, max_evals=50, seed=seed).history.x.values
        return np.linalg.norm(x[-1] - [0.3, -0.2])

    told, untold = ([miss(seed, is_told) for seed in range(8)] for is_told in (True, False))
    assert np.median(told) < np.median(untold) / 2


@pytest.mark.parametrize("method", ["auto", "bayesian"])
def test_a_noisy_batch_is_no_single_experiment_many_times_over(method, rng):
    X = rng.random((25, 3))
    known = X, -X.sum(axis=1) + rng.normal(0, 0.1, 25)
    optimizer = wb.Optimizer([(0, 1)] * 3, method, known=known, noisy=True, seed=0)
    assert pdist([trial.x for trial in optimizer.ask(8)], "chebyshev").min() > 0.01


def test_under_noise_the_best_level_is_found():
    rng = np.random.default_rng(0)

    def fun(x):
        return (x["a"] - 0.4) ** 2 + {"u": 0.3, "v": 0.5, "w": 0}[x["kind"]] + rng.normal(0, 0.1)

    bounds = {"a": (-1, 1), "kind": wb.Choice(["u", "v", "w"])}
    results = [wb.minimize(fun, bounds, noisy=True, max_evals=50, seed=seed) for seed in range(4)]
    assert [result.x["kind"] for result in results] == ["w"] * 4


def test_the_right_one_of_several_feasible_islands():
    def fun(x):
        islands = np.array([[0.1, 0.1], [-0.6, 0.5], [0.7, -0.7]])
        return x[1] - x[0], [cdist([x], islands, "sqeuclidean").min() - 0.2**2]

    ends = [
        wb.minimize(fun, [(-1, 1)] * 2, n_constraints=1, max_evals=60, seed=seed).fun
        for seed in range(5)
    ]
    assert np.median(ends) == pytest.approx(-1.4 - 0.2 * np.sqrt(2), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_an_expensive_equality(seed):
    result = wb.minimize(
        lambda x: {"sum": x.sum(), "square": x @ x},
        [(-2, 3)] * 3,
        objectives={"sum": "min"},
        limits={"square": (1, 1)},
        max_evals=60,
        seed=seed,
    )
    assert result.success
    assert result.x @ result.x == pytest.approx(1, abs=1e-4)
    assert result.fun == pytest.approx(-np.sqrt(3), abs=1e-3)


def test_no_part_of_the_box_is_left_unseen():
    problem, grid = wb.problems.get("branin"), np.mgrid[0:1:21j, 0:1:21j].reshape(2, -1).T
    seen = []
    for seed in range(5):
        x = wb.minimize(problem.fun, problem.bounds, max_evals=60, seed=seed).history.x.values
        gaps = cdist(grid, (x - problem.bounds[:, 0]) / 15).min(axis=1)
        seen.append(np.mean(gaps < 0.25))
        assert len(np.unique(x > problem.bounds.mean(axis=1), axis=0)) == 4
    assert np.mean(seen) > 0.78


def test_fixed_variables_stay_and_the_others_are_optimized():
    optimizer = wb.Optimizer({"a": (-1, 1), "b": (-1, 1)}, seed=0)
    for _ in range(20):
        (trial,) = optimizer.ask(1, fixed={"a": 0.5})
        assert trial.x["a"] == 0.5
        optimizer.tell(trial, (trial.x["b"] - 0.6 * trial.x["a"]) ** 2)
    assert optimizer.result().x["b"] == pytest.approx(0.3, abs=0.02)
