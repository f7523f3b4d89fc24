"""Components that sum to one, in steps."""

import itertools
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.stats import beta, betabinom, kstest

import workbench as wb
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space


def mixture(components, total=1):
    return Cube(Space(components), LinearConstraint(np.ones(len(components)), total, total))


def recipes(cube, points):
    return np.array([cube.from_unit(point) for point in points])


@pytest.mark.parametrize(
    "hundredths",
    [
        [(0, 100, 10)] * 3,
        [(50, 80, 1), (0, 2, 1), (10, 30, 5), (0, 30, 2), (0, 50, 10)],
        [(0, 100, 4), (0, 100, 10), (0, 100, 25)],
    ],
)
@pytest.mark.parametrize("offset", [0, 1000])
def test_exactly_the_recipes_that_add_up_are_listed(hundredths, offset):
    ranges = [range(100 * offset + a, 100 * offset + b + 1, step) for a, b, step in hundredths]
    total = 1 + offset * len(ranges)
    cube = mixture([wb.Real(r[0] / 100, r[-1] / 100, step=r.step / 100) for r in ranges], total)
    sums = (parts for parts in itertools.product(*ranges) if sum(parts) == 100 * total)
    expected = [[part / 100 for part in parts] for parts in sums]
    assert sorted(recipes(cube, cube.domain.every_point).tolist()) == expected


def test_few_recipes_are_listed_however_many_combinations_there_are():
    assert mixture([wb.Real(0, 1, step=0.25)] * 20).domain.size() == math.comb(4 + 19, 19)


def test_recipes_in_steps_are_drawn_uniformly(rng):
    cube = mixture([wb.Real(0, 1, step=0.05)] * 12)
    drawn = recipes(cube, cube.domain.sample(rng, 400))
    assert_allclose(drawn.sum(axis=1), 1, atol=1e-14)
    assert len(np.unique(drawn, axis=0)) > 390
    for steps in np.round(drawn.T * 20):  # also of the component that the others determine
        shares = [np.mean(steps <= k) for k in range(21)]
        assert_allclose(shares, betabinom(20, 1, 11).cdf(range(21)), atol=0.12)


def test_continuous_recipes_are_drawn_uniformly(rng):
    cube = mixture([(0, 1)] * 20)
    for shares in recipes(cube, cube.domain.sample(rng, 400)).T:
        assert kstest(shares, beta(1, 19).cdf).statistic < 0.13


def test_a_recipe_is_rounded_to_the_nearest_that_adds_up(rng):
    domain = mixture([wb.Real(0, 1, step=0.1)] * 5).domain
    wanted = rng.uniform(0.2, 0.9, (200, 4)) * (rng.random((200, 4)) < 0.8)
    repaired = domain.repair(wanted)
    assert domain.allows(repaired).all()
    nearest = np.linalg.norm(wanted[:, None] - domain.every_point, axis=2).min(axis=1)
    assert_allclose(np.linalg.norm(wanted - repaired, axis=1), nearest)


def test_a_mixture_beside_other_variables():
    best = {"water": 0.6, "oil": 0.25, "wax": 0.15, "salt": 0.0, "dye": 0.0}
    bounds = {name: wb.Real(0, 0.5, step=0.05) for name in best}
    bounds |= {
        "water": wb.Real(0.3, 0.9, step=0.05),
        "heat": (20, 80),
        "pot": wb.Choice(["a", "b"]),
    }
    total = NonlinearConstraint(lambda x: sum(x[name] for name in best), 1, 1)

    def fun(x):
        misfit = sum((x[name] - share) ** 2 for name, share in best.items())
        return misfit + ((x["heat"] - 60) / 200) ** 2 + (x["pot"] == "a") / 50

    result = wb.minimize(fun, bounds, max_evals=60, seed=0, constraints=total)
    shares = result.table()[list(best)].to_numpy()
    assert_allclose(shares.sum(axis=1), 1, atol=1e-14)
    assert (shares == shares.round(2)).all()
    assert result.x | best == result.x


def test_any_component_can_be_fixed():
    bounds = {name: wb.Real(0, 1, step=0.1) for name in "abcd"}
    total = LinearConstraint(np.ones(4), 1, 1)
    optimizer = wb.Optimizer(bounds, "local_msrbf", constraints=total, max_evals=20, seed=0)
    for name in bounds:
        asked = [trial.x for trial in optimizer.ask(3, fixed={name: 0.3})]
        assert [x[name] for x in asked] == [0.3] * 3
        assert_allclose([sum(x.values()) for x in asked], 1)
    assert len({repr(trial.x) for trial in optimizer.pending}) == 12


@pytest.mark.parametrize("count", [3, 10])
def test_steps_that_cannot_add_up_are_named(count):
    with pytest.raises(ValueError, match="With these steps"):
        mixture([wb.Real(0, 0.99, step=0.03)] * count)


@pytest.mark.parametrize("method", ["auto", "bayesian", "srs"])
@pytest.mark.parametrize("name", "abcd")
def test_the_rest_of_a_mixture_is_optimized_while_any_part_is_held(name, method):
    total = LinearConstraint(np.ones(4), 1, 1)
    optimizer = wb.Optimizer(dict.fromkeys("abcd", (0, 1)), method, constraints=total, seed=0)
    best = dict(zip(sorted({*"abcd"} - {name}), (0.1, 0.2, 0.3), strict=True))

    def misfit(x):
        return sum((x[part] - best[part]) ** 2 for part in best)

    for trial in optimizer.ask(8):
        optimizer.tell(trial, misfit(trial.x))
    for _ in range(10):
        trials = optimizer.ask(3, fixed={name: 0.4})
        assert [trial.x[name] for trial in trials] == [0.4] * 3
        for trial in trials:
            assert sum(trial.x.values()) == pytest.approx(1, abs=1e-12)
            optimizer.tell(trial, misfit(trial.x))
    assert optimizer.result().history.fun[8:].min() < 1e-3


@pytest.mark.parametrize("name", "abcd")
@pytest.mark.parametrize(("share", "count"), [(0.7, 10), (1.0, 1)])
def test_every_mixture_in_steps_with_a_held_part_is_reached(name, share, count):
    bounds = {name: wb.Real(0, 1, step=0.1) for name in "abcd"}
    optimizer = wb.Optimizer(bounds, constraints=LinearConstraint(np.ones(4), 1, 1), seed=0)
    trials = optimizer.ask(15, fixed={name: share})
    assert len({repr(trial.x) for trial in trials}) == len(trials) == count


@pytest.mark.parametrize("name", "abcde")
def test_the_method_sees_what_is_left_of_two_sums_with_a_trace_and_a_category(name, rng):
    bounds = dict.fromkeys("abcd", (0, 1)) | {
        "e": wb.Real(1e-4, 0.5, log=True),
        "kind": wb.Choice(["x", "y", "z"]),
    }
    sums = LinearConstraint([[1, 1, 1, 1, 1, 0], [1, 2, 3, 4, 5, 0]], [1, 2.5], [1, 2.5])
    cube = Cube(Space(bounds), sums)
    part = cube.domain.given(cube.fixed_to_unit({name: 0.2}))
    drawn = part.sample(rng, 50)
    points = np.vstack([drawn, part.admit(rng.random(drawn.shape), drawn[0])])
    rows = np.array([cube.from_unit(point) for point in points])
    assert_allclose(rows[:, "abcde".index(name)], 0.2)
    assert cube.allows_given(rows).all()
    assert part.real.size == 2
    assert np.linalg.matrix_rank(rows - rows[0], tol=0.05) == 3
