import itertools

import numpy as np
import pytest

from benchmarks.search.problems import constrained, mixed, trade_offs
from workbench import problems
from workbench.problems.settings.mixed import discretized


@pytest.mark.parametrize("name", constrained.NAMES)
def test_constrained_minimizers_are_feasible_and_have_the_minimum(name):
    problem = constrained.get(name)
    value, limits = problem.fun(problem.minimizer)
    assert value == pytest.approx(problem.minimum, rel=1e-7)
    assert abs(limits.max()) < 1e-7


@pytest.mark.parametrize("name", ["gramacy", "gardner"])
def test_no_feasible_point_of_a_grid_is_lower(name):
    problem = constrained.get(name)
    grid = itertools.product(*np.linspace(*problem.bounds.T, 120).T)
    lowest = min(value for value, limits in map(problem.fun, grid) if (limits <= 0).all())
    assert problem.minimum <= lowest < problem.minimum + 0.06


def test_reflectance_follows_the_quarter_and_half_wave_rules():
    def at_550(indices, waves):
        indices = np.array(indices)
        return mixed.reflectance(indices, 550 * waves / indices, np.array([550.0]))[0]

    def fresnel(admittance):
        return ((1 - admittance) / (1 + admittance)) ** 2

    assert at_550([2.35], 1 / 2) == pytest.approx(fresnel(1.52))
    assert at_550([1.38], 1 / 4) == pytest.approx(fresnel(1.38**2 / 1.52))
    assert at_550([1.63, 1.38], 1 / 4) == pytest.approx(fresnel(1.52 * (1.38 / 1.63) ** 2))


def test_no_gear_train_is_better_than_the_stated_one():
    products = np.unique(np.outer(range(12, 61), range(12, 61)))
    best = np.min((1 / 6.931 - products[:, None] / products) ** 2)
    assert mixed.gear_train().problem.minimum == pytest.approx(best, rel=1e-6, abs=0)


def test_a_discretized_problem_keeps_its_minimum():
    whole = problems.get("hartman3")
    problem = discretized(whole, np.random.default_rng(0)).problem
    values = [problem.fun([a, b, whole.minimizer[2]]) for a in range(6) for b in range(12)]
    assert min(values) == pytest.approx(whole.minimum)
    assert len(set(values)) == 72


@pytest.mark.parametrize(
    ("name", "x", "values"),
    [
        ("fonseca", [3**-0.5] * 3, [0, 1 - np.exp(-4)]),
        ("poloni", [1, 2], [1, 25]),
        ("viennet", [0, 0], [0, 17 + 1 / 27, -0.1]),
        ("four_bar_truss", [1, 2**0.5, 2**0.5, 1], [1400, 0.04]),
        ("vehicle_crash", [1] * 5, [1661.7078225, 8.3046, 0.0708]),
    ],
)
def test_objectives_at_simple_points(name, x, values):
    assert trade_offs.get(name).fun(np.array(x, float)) == pytest.approx(values)


def test_the_two_bar_truss_is_in_equilibrium():
    """A load of 100 hangs 3 below two supports, which are 4 to its left and 1 to its right."""
    directions = np.array([[-4, 1], [3, 3]]) / [5, np.hypot(1, 3)]
    forces = np.linalg.solve(directions, [0, 100])
    for areas in ([1e-4, 1e-2], [1e-2, 1e-4]):
        (_, stress), _ = trade_offs.get("two_bar_truss").fun(np.array([*areas, 3]))
        assert stress == pytest.approx(max(forces / areas))
