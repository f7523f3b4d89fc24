import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from reference import central_differences
from scipy.optimize import minimize

import workbench as wb
from workbench.problems import groundwater

FORMULAS = [name for name in wb.problems.names() if name[:2] != "hs" and wb.problems.get(name).jac]


@pytest.mark.parametrize("name", FORMULAS)
def test_minimum_and_gradient(name, rng):
    problem = wb.problems.get(name)
    low, high = problem.bounds.T
    assert problem.fun(problem.minimizer) == pytest.approx(problem.minimum, abs=1e-9)
    assert ((low <= problem.minimizer) & (problem.minimizer <= high)).all()
    for start in [problem.minimizer, *rng.uniform(low, high, (5, problem.dimension))]:
        found = minimize(problem.fun, start, jac=problem.jac, bounds=problem.bounds)
        assert found.fun >= problem.minimum - 1e-9
    gradient = problem.jac(start)
    tolerance = 1e-6 * (np.abs(gradient).max() + abs(problem.fun(start)))
    assert_allclose(gradient, central_differences(problem.fun, start), atol=tolerance)


@pytest.mark.parametrize(
    ("name", "published"),
    [
        ("branin", 0.3978874),
        ("goldstein_price", 3),
        ("hartman3", -3.8627821),
        ("hartman6", -3.3223680),
        ("shekel5", -10.1531997),
        ("shekel7", -10.4029406),
        ("shekel10", -10.5364098),
    ],
)
def test_dixon_szego_minima_are_the_published_ones(name, published):
    assert wb.problems.get(name).minimum == pytest.approx(published, abs=1e-7)


def test_goldstein_price_is_the_usual_polynomial(rng):
    a, b = x = rng.uniform(-2, 2, 2)
    left = 1 + (a + b + 1) ** 2 * (19 - 14 * a + 3 * a**2 - 14 * b + 6 * a * b + 3 * b**2)
    right = 30 + (2 * a - 3 * b) ** 2 * (18 - 32 * a + 12 * a**2 + 48 * b - 36 * a * b + 27 * b**2)
    assert wb.problems.get("goldstein_price").fun(x) == pytest.approx(left * right)


def test_schoen_is_the_usual_ratio_of_products(rng):
    stream = np.random.RandomState(3020)
    centres, values, x = stream.uniform(size=(20, 3)), stream.uniform(0, 100, 20), rng.random(3)
    squares = ((x - centres) ** 2).sum(axis=1)
    products = np.array([np.delete(squares, i).prod() for i in range(20)])
    assert wb.problems.get("schoen3.20").fun(x) == pytest.approx(products @ values / products.sum())


@pytest.mark.parametrize(("rate", "cost"), [(0, 712.75), (0.25, 56.01), (0.5, 6.220), (1, 12)])
def test_groundwater_matches_an_independent_implementation(rate, cost):
    assert wb.problems.get("groundwater").fun(np.full(12, rate)) == pytest.approx(cost, rel=1e-4)


def test_groundwater_plume_drifts_downstream_and_pumping_shrinks_it():
    def centre(field):
        return (np.arange(groundwater.NX) @ field).sum() / field.sum() * groundwater.CELL

    start, idle = groundwater.initial_plume(), groundwater.final_plume(np.zeros(12))
    darcy_drift = 5 * (0.6 / 200) / 0.3 / 1.2 * 360
    assert centre(idle) - centre(start) == pytest.approx(darcy_drift, rel=0.01)
    assert idle.sum() == pytest.approx(start.sum(), rel=0.01)
    assert 0 < groundwater.final_plume(np.ones(12)).sum() < idle.sum() / 10


@pytest.mark.parametrize("name", ["hartman6", "groundwater"])
def test_a_point_of_the_wrong_length_is_refused(name):
    with pytest.raises(ValueError, match=r"got \(2,\)"):
        wb.problems.get(name).fun([0.5, 0.5])


def test_problems_can_be_sent_to_workers_and_edited_safely():
    problem = pickle.loads(pickle.dumps(wb.problems.get("hartman3")))
    assert problem.fun(problem.minimizer) == pytest.approx(problem.minimum)
    wb.problems.get("branin").bounds[:] = 0
    assert wb.problems.get("branin").bounds.tolist() == [[-5, 10], [0, 15]]


def test_an_unknown_problem_suggests_a_name():
    with pytest.raises(ValueError, match="Did you mean 'hartman6'"):
        wb.problems.get("hartmann6")


@pytest.mark.parametrize(
    "name", ["spring", "pressure_vessel", "welded_beam", "speed_reducer", "three_bar_truss"]
)
def test_design_problems_have_their_published_minima(name, rng):
    problem = wb.problems.get(name)
    low, width = problem.bounds[:, 0], np.ptp(problem.bounds, axis=1)
    runs = [
        minimize(
            lambda u: problem.fun(low + width * u)[0] / problem.minimum,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * problem.dimension,
            constraints={"type": "ineq", "fun": lambda u: -problem.fun(low + width * u)[1]},
            tol=1e-12,
        )
        for start in rng.random((10, problem.dimension))
    ]
    assert min(run.fun for run in runs if run.success) == pytest.approx(1, abs=1e-6)
