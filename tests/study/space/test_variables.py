"""Steps, logarithmic integers, ordered choices and lists of numbers."""

from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint

import workbench as wb
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space

BOUNDS = {
    "dose": wb.Real(0, 1, step=0.1),
    "cells": wb.Integer(16, 4096, log=True),
    "load": wb.Integer(0, 100, step=5),
    "fan": wb.Choice(["low", "mid", "high"], ordered=True),
    "bolt": wb.Choice([20, 10, 5, 2.5, 1], ordered=True),
}
POINT = {"dose": 0.7, "cells": 1000, "load": 85, "fan": "high", "bolt": 2.5}


def cost(x):
    return (
        (x["dose"] - 0.31) ** 2
        + np.log(x["cells"] / 100) ** 2 / 10
        + (x["load"] / 100 - 0.41) ** 2
        + (x["fan"] != "mid") / 10
        + np.log(x["bolt"] / 5) ** 2 / 5
    )


def values(variable):
    cube = Cube(Space({"v": variable}))
    return [cube.space.by_name(cube.from_unit(point))["v"] for point in cube.domain.every_point]


def places(variable):
    return Cube(Space({"v": variable})).domain.every_point[:, 0]


@settings(max_examples=60, deadline=None)
@given(
    st.integers(-(10**6), 10**6),
    st.integers(1, 999),
    st.integers(1, 30),
    st.integers(-30, 20),
    st.booleans(),
)
def test_steps_are_the_decimals_that_one_would_write(first, stride, count, exponent, overshoot):
    low, step = Decimal(first).scaleb(exponent), Decimal(stride).scaleb(exponent)
    high = low + step * count + step * Decimal("0.9") * overshoot
    expected = [float(low + k * step) for k in range(count + 1)]
    assert values(wb.Real(float(low), float(high), step=float(step))) == expected


def test_steps_that_were_computed():
    assert values(wb.Real(0, 1, step=1 / 3)) == [0, 1 / 3, 2 / 3, 1]
    assert values(wb.Real(0, 0.3, step=100.1 - 100)) == [0, 0.1, 0.2, 0.3]
    assert values(wb.Real(0, np.pi, step=np.pi / 4)) == pytest.approx(np.linspace(0, np.pi, 5))
    assert values(wb.Real(0, 0.3, step=np.float32(0.1))) == [0, 0.1, 0.2, 0.3]


@pytest.mark.parametrize("method", ["auto", "local_msrbf"])
def test_the_function_gets_only_the_users_own_values(method):
    seen = []
    result = wb.minimize(lambda x: cost(seen.append(x) or x), BOUNDS, method, max_evals=70, seed=0)
    assert len({repr(x) for x in seen}) == 70
    assert {repr(x["dose"]) for x in seen} <= {f"{k / 10:.1f}" for k in range(11)}
    assert {repr(x["load"]) for x in seen} <= {str(k) for k in range(0, 101, 5)}
    assert {repr(x["bolt"]) for x in seen} <= {"20", "10", "5", "2.5", "1"}
    assert all(type(x["cells"]) is int and 16 <= x["cells"] <= 4096 for x in seen)
    assert result.table()[list(BOUNDS)].to_dict("records") == seen
    assert result.fun < 0.02


@pytest.mark.parametrize("high", [4096, 10**14])
def test_logarithmic_integers_give_each_decade_the_same_attention(high, rng):
    cube = Cube(Space([wb.Integer(16, high, log=True)]))
    points = cube.domain.sample(rng, 2000)
    drawn = np.array([cube.from_unit(point) for point in points])
    shares = np.log(drawn / 16) / np.log(high / 16)
    assert_allclose(np.quantile(shares, [0.1, 0.5, 0.9]), [0.1, 0.5, 0.9], atol=0.04)
    assert_array_equal([cube.to_unit(x) for x in drawn[:100]], points[:100])


def test_every_logarithmic_integer_is_reached_and_has_neighbours(rng):
    assert values(wb.Integer(1, 3000, log=True)) == list(range(1, 3001))
    cube = Cube(Space([wb.Integer(1, 3000, log=True)]))
    for start in (2.0, 2500.0):
        hopped = cube.domain.hop(np.tile(cube.to_unit(np.array([start])), (50, 1)), rng)
        assert {cube.from_unit(point)[0] - start for point in hopped} == {-1, 0, 1}


@pytest.mark.parametrize(
    ("options", "scale"),
    [
        ([90, 100, 130, 150], [90, 100, 130, 150]),
        ([1, 2, 5, 10, 20, 50], np.log([1, 2, 5, 10, 20, 50])),
        (["low", "mid", "high"], [0, 1, 2]),
        ([7, 1, 30], [0, 1, 2]),
    ],
)
def test_an_ordered_choice_keeps_its_distances(options, scale):
    variable = wb.Choice(options, ordered=True)
    assert values(variable) == options
    gaps = np.diff(places(variable))
    assert_allclose(gaps / gaps[0], np.diff(scale) / np.diff(scale)[0])


def test_crowded_numbers_are_kept_apart():
    assert np.diff(places(wb.Choice([0, 1e-6, 1e-4, 1e-2, 1], ordered=True))).min() > 0.02


def test_numbers_without_order_stay_categories():
    assert Cube(Space({"v": wb.Choice([1, 2, 5])}), as_published=True).domain.dimension == 2


def test_constraints_see_the_numbers_of_a_list():
    bounds = [wb.Choice([1, 2, 5, 10], ordered=True), wb.Real(0, 6, step=1.5)]
    constraints = [LinearConstraint([1, 1], ub=8), NonlinearConstraint(np.prod, 3, np.inf)]
    result = wb.minimize(np.sum, bounds, max_evals=30, seed=0, constraints=constraints)
    grid = [(a, b) for a in (1, 2, 5, 10) for b in (0, 1.5, 3, 4.5, 6)]
    expected = [(a, b) for a, b in grid if a + b <= 8 and a * b >= 3]
    assert sorted(map(tuple, result.history.x.values)) == expected


def test_results_between_the_steps_are_used_and_use_nothing_up():
    bounds = {"t": wb.Real(0, 1, step=0.25)}
    known = [{"t": t} for t in (0.1, 0.3, 0.4, 0.6, 0.9, 0.25 + 1e-16)], [5, 4, 3, 4, 5, 4]
    result = wb.minimize(lambda x: 9.0, bounds, max_evals=10, seed=0, known=known)
    assert sorted(result.table().t) == [0, 0.5, 0.75, 1]
    assert result.x == {"t": 0.4}


def test_a_value_between_two_steps_lies_between_them_on_the_cube():
    cube = Cube(Space([wb.Real(0, 1, step=0.25), wb.Choice([10, 20, 50], ordered=True)]))
    low, middle, high = (cube.to_unit(np.array(x)) for x in ([0.25, 20], [0.3, 26], [0.5, 50]))
    assert_allclose((middle - low) / (high - low), 0.2)


def test_a_start_is_moved_onto_the_steps():
    rounded = POINT | {"dose": 7 * 0.1}
    assert wb.minimize(cost, BOUNDS, max_evals=1, x0=rounded).x == POINT
    with pytest.warns(UserWarning, match="moved"):
        moved = wb.minimize(cost, BOUNDS, max_evals=1, x0=POINT | {"load": 83, "bolt": 3})
    assert moved.x == POINT


def test_a_run_is_stored_and_resumed(tmp_path):
    whole = wb.minimize(cost, BOUNDS, "local_msrbf", max_evals=20, seed=0)
    for budget in (13, 20):
        wb.minimize(cost, BOUNDS, "local_msrbf", max_evals=budget, seed=0, journal=tmp_path / "j")
    whole.save(tmp_path / "run.nc")
    for name in ("j", "run.nc"):
        loaded = wb.load(tmp_path / name)
        assert repr(loaded.x) == repr(whole.x)
        assert loaded.table()[list(BOUNDS)].equals(whole.table()[list(BOUNDS)])


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (wb.Real(0, 10), wb.Real(0, 10, step=2.5)),
        (wb.Choice([1, 3, 5, 10], ordered=True), wb.Choice([1, 5, 10], ordered=True)),
        (wb.Choice([1, 3, 5, 10]), wb.Choice([1, 5, 10], ordered=True)),
    ],
)
def test_a_resumed_run_answers_with_the_values_that_are_now_allowed(before, after, tmp_path):
    for variable, budget in ((before, 6), (after, 12)):
        result = wb.minimize(
            lambda x: abs(x["v"] - 3.1), {"v": variable}, max_evals=budget, journal=tmp_path / "j"
        )
    assert result.x["v"] == min(values(after), key=lambda v: abs(v - 3.1))


def test_a_million_combinations_are_not_listed():
    calls = []
    bounds = [wb.Real(0, 0.9, step=0.1)] * 6
    constraint = NonlinearConstraint(lambda x: calls.append(0) or x[0] * x[1], -np.inf, 0.3)
    assert len(wb.Optimizer(bounds, constraints=constraint, seed=0).ask(3)) == 3
    assert len(calls) < 10_000


def test_fixed_variables_stay_fixed_under_constraints(rng):
    bounds = BOUNDS | {"mesh": wb.Choice(["a", "b", "c"]), "oven": (0.0, 99.0)}
    cube = Cube(Space(bounds), NonlinearConstraint(lambda x: x["dose"] * x["oven"], -np.inf, 20))
    fixed = {"cells": 777, "mesh": "c", "oven": 80.1}
    axes = cube.fixed_to_unit(fixed)
    points = cube.domain.sample(rng, 100, axes)
    assert (points == axes)[:, ~np.isnan(axes)].all()
    named = [cube.space.by_name(cube.from_unit(point, fixed)) for point in points]
    assert all(x | fixed == x for x in named)
    assert {x["dose"] for x in named} == {0, 0.1, 0.2}
    for wrong, message in [
        ({"ovne": 1}, "oven"),
        ({"oven": 100}, "must be within"),
        ({"mesh": "d"}, "must be within"),
        ({"dose": 1, "oven": 80}, "No point with"),
    ]:
        with pytest.raises(ValueError, match=message):
            cube.fixed_to_unit(wrong)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: wb.Real(0, 1, step=0), "above zero"),
        (lambda: wb.Real(0, 1, step=np.nan), "above zero"),
        (lambda: wb.Real(0, 1, step="0.1"), "above zero"),
        (lambda: wb.Real(0, 1, step=2), "longer than the range"),
        (lambda: wb.Real(0, 1, step=1e-20), "too fine"),
        (lambda: wb.Integer(0, 10, 2), "as step="),
        (lambda: wb.Integer(0, 10, step=0.5), "whole number"),
        (lambda: wb.Integer(0, 10, log=True), "above zero"),
        (lambda: wb.Choice(["a"], "b"), "one list"),
        (lambda: Space({"t": [90, 105, 120]}), "ordered=True"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
