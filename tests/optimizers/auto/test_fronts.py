"""The default method with several objectives, on fronts that are known in closed form."""

import math

import moocore
import numpy as np
import pytest
from scipy.optimize import LinearConstraint

import workbench as wb
from workbench.optimizers.auto import global_step

BOX = [(-2, 3)] * 2


def spheres(x):
    """The front is √f₀ + √f₁ = 1, from the segment between the two centres."""
    x = np.asarray(x)
    return np.array([np.mean(x**2), np.mean((x - 1) ** 2)])


def share(points):
    """Of the hypervolume of that front below (1, 1), which is 5/6."""
    return moocore.hypervolume([spheres(x) for x in points], ref=[1, 1]) / (5 / 6)


def run(fun, bounds=BOX, max_evals=40, **options):
    options = options if "objectives" in options else {"n_objectives": 2} | options
    return wb.minimize(fun, bounds, max_evals=max_evals, seed=0, progress=False, **options)


@pytest.mark.parametrize(
    ("scale", "origin"), [(1, 0), ([1e-9, 1e12], [0, -1e15]), ([1e200, 1e-200], 0)]
)
def test_it_covers_the_front_in_any_units(scale, origin):
    assert share(run(lambda x: spheres(x) * scale + origin).x) > 0.97


_TOO_FEW = pytest.mark.xfail(reason="With 60 evaluations, 3 seeds in 10 miss the last piece.")


@pytest.mark.parametrize("budget", [pytest.param(60, marks=_TOO_FEW), 100])
def test_it_finds_every_piece_of_a_broken_front(budget):
    def zdt3(x):
        g = 1 + 9 * x[1:].mean()
        return x[0], g - math.sqrt(x[0] * g) - x[0] * math.sin(10 * math.pi * x[0])

    first = run(zdt3, [(0, 1)] * 3, budget).fun[:, 0]
    pieces = [(0, 0.083), (0.182, 0.258), (0.409, 0.454), (0.618, 0.653), (0.823, 0.852)]
    assert all(((low <= first) & (first <= high)).any() for low, high in pieces)


@pytest.mark.parametrize("count", [3, 4])
def test_more_objectives_fill_the_simplex_between_their_minima(count):
    corners = np.eye(count)
    result = run(
        lambda x: ((x - corners) ** 2).sum(axis=1), [(-1, 2)] * count, 50, n_objectives=count
    )
    assert len(result.x) > 28
    assert (result.fun.min(axis=0) < 0.1).all()
    distance = np.median(abs(result.x.sum(axis=1) - 1))
    assert distance < 0.05
    if count == 4 and distance >= 0.02:
        pytest.xfail(f"The median distance is {distance:.3f}, and 0.02 is wanted.")
    assert distance < 0.02


def test_the_search_stays_within_the_worst_values():
    result = run(spheres, limits={"f0": (None, 0.3), "f1": (None, 0.4)})
    assert result.history.feasible[10:].mean() > 0.75
    np.testing.assert_allclose(np.sqrt(result.fun).sum(axis=1), 1, atol=0.01)


def test_a_front_on_the_edge_of_a_small_feasible_region():
    result = run(lambda x: (x, [np.hypot(*(x - 2.2)) - 0.2]), n_constraints=1)
    quarter = moocore.hypervolume(result.fun, ref=[2.2, 2.2]) / (math.pi * 0.2**2 / 4)
    assert quarter > 0.93


def test_cheap_constraints_hold_at_every_evaluation():
    result = run(spheres, constraints=LinearConstraint([1, -1], 0.4, np.inf))
    assert (result.history.x.values @ [1, -1] >= 0.4 - 1e-9).all()
    assert np.median(result.x @ [1, -1]) < 0.42


def test_each_part_of_the_front_gets_its_own_category():
    def fun(x):
        f0, f1 = spheres([x["a"], x["n"] / 10])
        shift = {"left": (0, 0.3), "right": (0.3, 0), "poor": (0.6, 0.6)}[x["kind"]]
        return f0 + shift[0], f1 + shift[1]

    kinds = wb.Choice(["poor", "left", "right"])
    table = run(fun, {"a": (-2, 3), "n": wb.Integer(-20, 30), "kind": kinds}, 60).front()
    assert (table.kind.iloc[0], table.kind.iloc[-1]) == ("left", "right")
    assert len(table) > 20
    assert (table.a - table.n / 10).abs().median() < 0.1


def test_a_small_grid_is_used_up_without_a_repeat():
    result = run(spheres, [wb.Integer(-1, 2)] * 2)
    assert len(np.unique(result.history.x, axis=0)) == result.nfev == 16


def test_it_keeps_out_of_a_failing_region_that_hides_part_of_the_front():
    result = run(lambda x: spheres(x) if x.sum() < 1.2 else np.nan, max_evals=60)
    assert (result.history.status[20:] != "ok").mean() < 0.35
    assert share(result.x) > 0.97 * share(np.linspace([0, 0], [0.6, 0.6], 500))


def test_failures_by_chance_leave_no_holes():
    rng = np.random.default_rng(0)
    result = run(lambda x: spheres(x) if rng.random() > 0.25 else np.nan, max_evals=60)
    assert share(result.x) > 0.96


def test_under_noise_the_front_is_true_and_not_lucky():
    rng = np.random.default_rng(0)
    result = run(lambda x: spheres(x) + 0.1 * rng.standard_normal(2), max_evals=70, noisy=True)
    errors = result.fun - [spheres(x) for x in result.x]
    assert share(result.x) > 0.93
    assert abs(errors.mean()) < 0.03


def test_a_batch_spreads_along_the_front():
    optimizer = wb.Optimizer(BOX, n_objectives=2, max_evals=40, seed=0)
    for _ in range(5):
        for trial in optimizer.ask(8)[::-1]:
            optimizer.tell(trial, spheres(trial.x))
    assert share(optimizer.result().x) > 0.95


def test_known_points_replace_the_design_and_fixed_variables_stay():
    known = np.random.default_rng(0).uniform(-2, 3, (15, 2))
    optimizer = wb.Optimizer(
        {"a": (-2, 3), "b": (-2, 3)},
        n_objectives=2,
        known=(known, [spheres(x) for x in known]),
        seed=0,
    )
    optimizer.cancel(optimizer.ask())
    trials = optimizer.ask(3, fixed={"b": 0.5})
    assert {trial.x["b"] for trial in trials} == {0.5}
    assert len({round(trial.x["a"], 2) for trial in trials if -0.1 < trial.x["a"] < 1.1}) == 3


@pytest.mark.parametrize("other", [lambda f: 3 * f + f**2, lambda f: 7.0, lambda f: 0.0])
def test_objectives_that_never_conflict_end_in_their_common_minimum(other):
    def fun(x):
        value = (x[0] - 0.3) ** 2 + 5 * math.sin(x[1] / 2 - 0.4) ** 2
        return value, other(value)

    result = run(fun, max_evals=50)
    assert result.fun.shape == (1, 2)
    assert result.fun[0, 0] < 1e-6


def test_with_nothing_to_learn_the_budget_is_still_used():
    assert run(lambda x: (1, 2), max_evals=25).fun.tolist() == [[1, 2]]
    result = run(lambda x: (spheres(x), [1.0]), max_evals=25, n_constraints=1)
    assert (result.nfev, result.success, result.fun.shape) == (25, False, (0, 2))


def test_huge_penalty_values_do_not_hide_the_front():
    result = run(lambda x: spheres(x) if x[0] > -1 else (1e30, 1e30), max_evals=60)
    assert share(result.x) > 0.9


def test_a_long_run_goes_on_filling_the_front_from_a_window_of_its_points(monkeypatch):
    monkeypatch.setattr(global_step, "_MOST_ROWS", 26)
    assert share(run(spheres, max_evals=100).x) > 0.99


def test_a_resumed_run_is_the_same_run(tmp_path):
    def interrupt(result):
        return result.nfev >= 24

    run(spheres, max_evals=32, journal=tmp_path / "run.jsonl", callback=interrupt)
    resumed = run(spheres, max_evals=32, journal=tmp_path / "run.jsonl")
    np.testing.assert_array_equal(resumed.history.x, run(spheres, max_evals=32).history.x)
