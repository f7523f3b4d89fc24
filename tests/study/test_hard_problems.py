"""Mixed variables, constraints, noise, failures and earlier results."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint

import workbench as wb

pytestmark = pytest.mark.parametrize("method", ["auto", "local_msrbf", "global_msrbf"])
BOX = [(-1, 1)] * 2


def bowl(x):
    return float(np.sum((np.asarray(x) - 0.3) ** 2))


def test_mixed_variables_arrive_as_their_types_and_never_twice(method):
    seen = []

    def fun(x):
        seen.append(tuple(x.values()))
        assert (type(x["rate"]), type(x["turns"]), x["fixed"]) == (float, int, 2.0)
        return (
            np.log10(x["rate"] / 1e-4) ** 2
            + (x["turns"] - 7) ** 2 / 4
            + {"a": 2, "b": 0, None: 1}[x["mesh"]]
        )

    bounds = {
        "rate": wb.Real(1e-8, 1, log=True),
        "turns": wb.Integer(1, 9),
        "mesh": wb.Choice(["a", "b", None]),
        "fixed": (2, 2),
    }
    result = wb.minimize(fun, bounds, method, max_evals=80, seed=0)
    assert (result.history.status == "ok").all()
    assert len(set(seen)) == 80
    assert (result.x["turns"], result.x["mesh"]) == (7, "b")
    assert result.x["rate"] == pytest.approx(1e-4, rel=0.3)


def test_an_exhausted_space_ends_the_run(method):
    bounds = {"n": wb.Integer(-2, 3), "kind": wb.Choice(["x", "y", "z"])}
    result = wb.minimize(lambda x: x["n"] ** 2 + "yxz".index(x["kind"]), bounds, method, seed=0)
    assert (result.nfev, result.x, result.success) == (18, {"n": 0, "kind": "y"}, True)
    assert "Every possible point" in result.message


def test_cheap_constraints_are_never_broken(method):
    constraints = [
        LinearConstraint([1, 1, 1], 1, 1),
        NonlinearConstraint(lambda x: x[0] * x[1], -np.inf, 0.04),
    ]
    result = wb.minimize(bowl, [(0, 1)] * 3, method, max_evals=80, seed=0, constraints=constraints)
    x = result.history.x.values
    assert_allclose(x.sum(axis=1), 1, atol=1e-12)
    assert ((x[:, 0] * x[:, 1] <= 0.04) & (x >= 0).all(axis=1)).all()
    first = np.linspace(0.05, 0.9, 100_000)
    edge = np.column_stack([first, 0.04 / first, 1 - first - 0.04 / first])
    assert result.fun == pytest.approx(((edge - 0.3) ** 2).sum(axis=1).min(), rel=0.1)


def test_a_small_feasible_region_is_found_from_outside(method):
    def fun(x):
        return x.sum(), [np.sum((x - 0.7) ** 2) - 0.01]

    result = wb.minimize(fun, BOX, method, max_evals=80, seed=0, n_constraints=1, x0=[-1, -1])
    assert not result.history.feasible[0]
    assert result.success
    assert result.g[0] <= 0
    assert result.fun == pytest.approx(
        1.4 - 0.1 * np.sqrt(2), abs=1e-5 if method == "auto" else 0.05
    )


def test_nothing_feasible_is_no_success(method):
    result = wb.minimize(
        lambda x: (x[0], [1 + bowl(x)]), BOX, method, max_evals=40, seed=0, n_constraints=1
    )
    assert not result.success
    assert "No point was feasible" in result.message
    assert result.g[0] < 1.02


def test_noise_is_smoothed_and_its_uncertainty_is_honest(method):
    errors, truths = [], []
    for seed in range(4):
        rng = np.random.default_rng(seed)
        result = wb.minimize(
            lambda x, rng=rng: bowl(x) + rng.normal(0, 0.1),
            BOX,
            method,
            max_evals=70,
            seed=seed,
            noisy=True,
        )
        assert result.fun > result.history.fun.min()
        assert 0 < result.fun_std < 0.1
        errors.append((result.fun - bowl(result.x)) / result.fun_std)
        truths.append(bowl(result.x))
    assert np.abs(errors).max() < 4
    assert np.mean(truths) < 0.03


def test_the_search_keeps_away_from_failures(method):
    def fun(x):
        if x[0] > 0.1:
            raise ArithmeticError("diverged")
        return bowl(x)

    # The minimum is on the edge of the 45% of the box that fail, so a search must touch it.
    results = [wb.minimize(fun, BOX, method, max_evals=100, seed=seed) for seed in range(5)]
    assert np.mean([result.history.status == "failed" for result in results]) < 0.35
    assert max(result.fun for result in results) < 0.07


def test_known_results_cost_nothing_and_guide_the_search(method, rng):
    X = pd.DataFrame(rng.uniform(-1, 1, (30, 2)), columns=["b", "a"])
    y = [bowl(row) for row in X.values]
    bounds = dict(zip("ab", BOX, strict=True))
    result = wb.minimize(
        lambda x: bowl([x["a"], x["b"]]), bounds, method, max_evals=12, seed=0, known=(X, y)
    )
    assert result.nfev == 12
    assert "design" not in result.history.step
    assert result.fun < min(y) / 2
    again = wb.minimize(lambda x: 9.0, bounds, method, max_evals=1, known=result)
    assert again.x == result.x


def test_start_points_come_first(method):
    starts = [[0.123, -0.5], [1.0, 1.0]]
    assert_array_equal(wb.minimize(bowl, BOX, method, max_evals=9, x0=starts).history.x[:2], starts)
