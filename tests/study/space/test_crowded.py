"""Cheap constraints that no random point meets."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint
from scipy.spatial.distance import pdist

import workbench as wb
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space


def at_least(function, least):
    return NonlinearConstraint(function, least, np.inf)


def spacings(x):
    return pdist(np.reshape(x, (-1, 2)))


def queens(x):
    rows = np.arange(len(x))
    return np.concatenate([pdist((x + slope * rows)[:, None]) for slope in (-1, 0, 1)])


FARM = [(0, 1000)] * 32, at_least(spacings, 200)
CROWDED = {
    "farm": FARM,
    "farm by its least spacing": (FARM[0], at_least(lambda x: spacings(x).min(), 200)),
    "farm on a grid": ([wb.Integer(0, 40)] * 32, at_least(spacings, 8)),
    "farm with its centre held": (FARM[0], [FARM[1], LinearConstraint(np.ones(32), 16e3, 16e3)]),
    "rising chain": ([(1, 9)] * 25, at_least(lambda x: x[1:] / x[:-1], 1.05)),
    "rising whole numbers": ([wb.Integer(1, 200)] * 15, at_least(lambda x: x[1:] / x[:-1], 1.2)),
    "permutation": ([wb.Integer(1, 14)] * 14, at_least(lambda x: pdist(x[:, None]), 1)),
    "queens": ([wb.Integer(1, 10)] * 10, at_least(queens, 1)),
}
# Its verdict is all that this constraint tells, so nothing leads toward the small region that it allows.
SECRET = np.linspace(0.2, 0.8, 8)
HIDDEN = [(0, 1)] * 8, at_least(lambda x: float(np.abs(x - SECRET).max() < 0.02), 0.5)


@pytest.mark.parametrize("name", CROWDED)
def test_varied_allowed_points_are_found_without_a_start(name, rng):
    bounds, constraints = CROWDED[name]
    cube = Cube(Space(bounds), constraints)
    domain = cube.domain
    points = domain.sample(rng, 60)
    assert domain.is_crowded
    assert cube.allows(np.array([cube.from_unit(point) for point in points])).all()
    assert len(np.unique(points, axis=0)) >= (3 if name == "queens" else 55)
    assert np.median(points.std(axis=0)) > 0.015


def test_candidates_are_admitted_beside_a_layout_whose_spacings_are_all_but_used_up(rng):
    cube = Cube(Space(FARM[0]), FARM[1])
    anchor = cube.to_unit(np.mgrid[:4, :4].reshape(2, -1).T.ravel() * 200.001 + 200)
    admitted = cube.domain.admit(anchor + 0.05 * rng.standard_normal((100, 32)), anchor)
    assert cube.domain.allows(admitted).all()
    assert (np.abs(admitted - anchor).max(axis=1) > 0.01).sum() >= 5


def test_a_category_may_set_the_spacing_of_a_rule_that_is_undefined_in_places():
    def margins(x):
        gaps = spacings([x[f"x{i}"] for i in range(32)])
        return gaps - {"small": 200, "large": 220}[x["rotor"]] + (np.nan if x["x0"] < 100 else 0)

    bounds = {f"x{i}": (0, 1000) for i in range(32)} | {"rotor": wb.Choice(["small", "large"])}
    trials = wb.Optimizer(bounds, constraints=at_least(margins, 0), seed=0).ask(6)
    assert min(margins(trial.x).min() for trial in trials) >= 0
    assert len({repr(trial.x) for trial in trials}) == 6


def test_a_farm_takes_a_tolerable_number_of_calls():
    calls = []
    constraint = at_least(lambda x: calls.append(0) or spacings(x), 200)
    result = wb.minimize(np.sum, FARM[0], constraints=constraint, max_evals=10, seed=0)
    assert min(spacings(x).min() for x in result.history.x.values) >= 200
    assert len(calls) < 40_000


@pytest.mark.parametrize("method", ["auto", "local_msrbf"])
@pytest.mark.parametrize("source", ["x0", "known", "journal"])
def test_a_region_that_no_search_finds_is_reached_from_the_users_point(source, method, tmp_path):
    def run(count, **given):
        return wb.minimize(
            np.sum, HIDDEN[0], method, constraints=HIDDEN[1], max_evals=count, seed=0, **given
        )

    given = {"x0": SECRET, "known": ([SECRET], [SECRET.sum()]), "journal": tmp_path / "run"}
    if source == "journal":
        run(2, x0=SECRET, journal=given["journal"])
    x = run(8, **{source: given[source]}).history.x.values
    assert np.abs(x - SECRET).max() < 0.02
    assert len(np.unique(x, axis=0)) == 8


def test_without_such_a_point_the_error_asks_for_one_and_leaves_no_journal(tmp_path):
    with pytest.raises(ValueError, match="give it as x0"):
        wb.minimize(np.sum, HIDDEN[0], constraints=HIDDEN[1], journal=tmp_path / "run")
    assert not list(tmp_path.iterdir())


def test_a_variable_can_be_fixed_in_a_region_that_no_search_finds():
    optimizer = wb.Optimizer(HIDDEN[0], constraints=HIDDEN[1], known=([SECRET], [0.0]), seed=0)
    x = np.array([trial.x for trial in optimizer.ask(4, fixed={0: 0.21})])
    assert (x[:, 0] == 0.21).all()
    assert np.abs(x - SECRET).max() < 0.02
    assert len(np.unique(x, axis=0)) == 4


def test_the_other_turbines_make_room_for_one_that_is_fixed():
    optimizer = wb.Optimizer(FARM[0], constraints=FARM[1], seed=0)
    x = np.array([trial.x for trial in optimizer.ask(4, fixed={0: 500, 1: 500})])
    assert (x[:, :2] == 500).all()
    assert min(spacings(row).min() for row in x) >= 200
    assert pdist(x).min() > 100


def test_a_crowded_run_resumes_as_if_it_had_never_stopped(tmp_path):
    def run(count, journal):
        bounds, constraints = CROWDED["rising chain"]
        with wb.Optimizer(bounds, constraints=constraints, seed=0, journal=journal) as optimizer:
            for _ in range(count):
                optimizer.tell(trial := optimizer.ask(), trial.x.sum())
            return optimizer.result().history.x.values

    run(3, tmp_path / "run")
    assert (run(3, tmp_path / "run") == run(6, None)).all()
