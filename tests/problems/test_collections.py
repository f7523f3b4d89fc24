"""schittkowski_values.csv holds check values that follow the author's Fortran release."""

import csv
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import qmc

import workbench as wb
from workbench.files.shipped import published
from workbench.problems import hock_schittkowski as collection
from workbench.problems.jin import sobol_points

with Path(__file__).with_name("schittkowski_values.csv").open() as file:
    CHECKS = {int(row["number"]): row for row in csv.DictReader(file)}
# The release's solution or its value is itself inexact or misprinted for these.
INEXACT = {216, 314, 333, 358, 368, 371, 380, 381, 382, 390}
needs_first_book = pytest.mark.skipif(not collection.has_first_book(), reason="needs the extra")


def sample(problem, count):
    return qmc.scale(qmc.Sobol(problem.dimension, rng=0).random(count), *problem.bounds.T)


@pytest.mark.parametrize("number", CHECKS)
def test_written_objectives_give_the_published_values(number):
    problem, check = collection.load(number), CHECKS[number]
    assert problem.fun(problem.x0) == pytest.approx(float(check["at_start"]), rel=1e-7, abs=1e-12)
    solution = np.full(problem.dimension, np.array(check["solution"].split(), float))
    if number not in INEXACT:
        assert problem.fun(solution) == pytest.approx(
            float(check["at_solution"]), rel=1e-4, abs=1e-7
        )


def test_every_number_is_either_offered_or_dropped_for_a_reason():
    offered = collection.WRITTEN + collection.FIRST_BOOK
    assert (len(collection.WRITTEN), len(offered)) == (192, 304)
    assert sorted(offered + list(collection.DROPPED)) == [*range(1, 120), *range(201, 396)]
    with pytest.raises(ValueError, match="hs8: its objective is constant"):
        wb.problems.get("hs8")


def test_offered_objectives_vary_and_are_finite_in_their_boxes():
    for name, number in collection.numbers().items():
        problem = wb.problems.get(name)
        points = sample(problem, 256 if number in collection.WRITTEN else 4)
        values = problem.values(points)
        assert np.isfinite(values).all(), name
        assert np.ptp(values) > 0 or number == 25, name  # 25 is flat in most of its box
        assert problem.fun(points[1]) == pytest.approx(values[1]), name


def test_a_missing_bound_lies_as_far_from_the_start_as_zero_does_or_1():
    assert wb.problems.get("hs58").bounds.tolist() == [[-2, 0.5], [0, 2]]
    assert wb.problems.get("hs240").bounds.tolist() == [[0, 200], [-2, 0], [0, 5]]


@needs_first_book
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *[("hs208", 1), ("hs232", 24), ("hs235", 27), ("hs258", 38), ("hs264", 43), ("hs269", 51)],
        *[
            ("hs327", 57),
            ("hs329", 19),
            ("hs344", 60),
            ("hs361", 84),
            ("hs377", 112),
            ("hs378", 111),
        ],
        *[("jin4", 113), ("jin5", 119), ("jin7", 9), ("jin8", 5), ("jin10", 25), ("jin12", 12)],
    ],
)
def test_objectives_that_recur_in_the_first_book_agree_with_it(ours, theirs):
    problem = wb.problems.get(ours)
    points = sample(problem, 4)
    assert_allclose(problem.values(points), collection.load(theirs).values(points), rtol=1e-6)


def test_without_the_extra_the_rest_remains(monkeypatch):
    monkeypatch.setitem(sys.modules, "optiprofiler", None)
    assert len([name for name in wb.problems.names() if name.startswith("hs")]) == 192
    with pytest.raises(ValueError, match="needs optiprofiler"):
        wb.problems.get("hs1")


@pytest.mark.parametrize(("name", "row"), list(published("colaco2008_table2").iterrows()))
def test_jins_problems_give_table_2(name, row):
    problem = wb.problems.get(name)
    points = sobol_points(row.large + 1000, row.variables)[row.large :]
    values = problem.values(qmc.scale(points, *problem.bounds.T))
    computed = [values.min(), values.max(), values.std(), values.mean()]
    assert_allclose(
        computed, [row.minimum, row.maximum, row.deviation, row["mean"]], rtol=0, atol=0.005 + 1e-9
    )


def test_the_sobol_sequence_is_scipys_where_their_numbers_agree():
    assert_array_equal(sobol_points(256, 2), qmc.Sobol(2, scramble=False).random(256))


def test_colacos_functions_at_known_points():
    assert wb.problems.get("colaco2008/levy9").fun(np.zeros(4)) == pytest.approx(1.6875)
    miele = wb.problems.get("colaco2008/miele_cantrell")
    assert miele.fun([4.0981e-8, 0.9864, 0.9688, 0.9626]) == pytest.approx(3.9e-8, rel=0.02)
