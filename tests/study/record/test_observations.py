"""What a method is told, and how residuals are stored."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import workbench as wb
from workbench.api.running import run_function
from workbench.optimizers.regis2007.srs import StochasticResponseSurface
from workbench.study.problem.goal import Goal, read_goal
from workbench.study.problem.misfit import Misfit
from workbench.study.problem.statement import ProblemStatement
from workbench.study.run import Run
from workbench.study.space.space import Space


class Listener(StochasticResponseSurface):
    def observe(self, point, observation):
        self.heard.append((self.setting, observation))
        super().observe(point, observation)


def run(fun, count, journal=None, known=None, noisy=False, **wanted):
    """The result, and what the method heard."""
    problem = ProblemStatement(Space([(0, 1)]), read_goal(**wanted), noisy=noisy)
    study, Listener.heard = Run(problem, "auto", count, 0, known=known), []
    study.method = Listener
    return run_function(study, fun, journal=journal), Listener.heard


def test_a_method_hears_objectives_to_minimize_and_their_worst_values_last():
    limits = {"a": (1, 9), "b": (None, 7), "z": (0, None)}
    how = {"objectives": {"b": "min", "a": "max"}, "limits": limits, "n_constraints": 1}
    _, [(setting, heard)] = run(lambda x: ({"a": 3, "b": 4, "z": 5}, [-10]), 1, **how)
    assert (setting.worst, setting.n_constraints) == ((7, -1), 5)
    assert heard.vector.tolist() == [4, -3]
    assert heard.limits.tolist() == [-10, -6, -5, *(heard.vector - setting.worst)]


def test_a_method_hears_standard_errors_and_counts_known_results_in_its_budget():
    _, heard = run(lambda x: {"fun": 1, "fun_stderr": 0.5}, 1, known=([0.5], [2]), noisy=True)
    assert_array_equal([observation.std for _, observation in heard], [np.nan, 0.5])
    assert heard[0][0].budget == 2


def test_long_residuals_with_gaps_are_stored_exactly_and_judged_again(tmp_path, rng):
    path, pattern = tmp_path / "run", rng.normal(size=100_000)
    pattern[::7] = np.nan
    misfit = Misfit(measured=0 * pattern)
    result, heard = run(lambda x: x * pattern, 3, path, misfit=misfit)
    assert_array_equal(wb.load(path).history.residuals, result.history.x.values * pattern)
    assert_array_equal(heard[0][1].vector, result.history.x.values[0] * pattern[pattern == pattern])
    assert path.stat().st_size < 4 * 11 * pattern.size
    misfit = Misfit(measured=0 * pattern, sigma=np.array([2.0]))
    assert_array_equal(
        run(lambda x: 1 / 0, 3, path, misfit=misfit)[0].history.fun, result.history.fun / 4
    )


def test_a_changed_number_of_residuals_stops_the_run_and_loses_nothing(tmp_path):
    sizes, how = iter([3, 3, 2, 3]), {"journal": tmp_path / "run", "misfit": Misfit()}
    with pytest.raises(ValueError, match="2 residuals, where earlier evaluations had 3") as raised:
        run(lambda x: np.ones(next(sizes)), 4, **how)
    assert raised.value.result.history.status.values.tolist() == ["ok", "ok", "failed"]
    assert (tmp_path / "run").read_text().count('"residuals": "') == 3
    result, _ = run(lambda x: np.ones(next(sizes)), 4, **how)
    assert result.history.residuals.shape == (4, 3)
    with pytest.raises(ValueError, match="known does not fit the journal"):
        run(sum, 4, known=([0.5], [[1, 2]]), **how)
    with pytest.raises(ValueError, match="There are 1 residuals"):
        run(sum, 4, known=([0.5, 0.6], [[1, 2], [1]]), misfit=Misfit())


@pytest.mark.parametrize(
    ("stored", "n_constraints", "n_returned"),
    [
        ({}, 2, 2),
        ({"maximize": ""}, 0, 0),
        ({"minimize": "mass", "limits": {"stress": {"max": 200}}}, 1, 0),
        ({"objectives": [["b", "max"], ["a", "min"]], "limits": {"b": {"min": 1, "max": 2}}}, 3, 1),
        ({"residuals": {"loss": "huber", "f_scale": 2.0}, "limits": {"peak": {"min": 0}}}, 1, 0),
    ],
)
def test_every_stored_form_of_a_goal_is_written_as_it_was_read(stored, n_constraints, n_returned):
    goal = Goal.from_description(stored, n_constraints)
    assert goal.description == stored
    assert (goal.n_constraints, goal.n_returned) == (n_constraints, n_returned)
