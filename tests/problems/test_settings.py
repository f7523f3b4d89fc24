import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad

from workbench.problems.settings import constrained, fits, trade_offs

# From the book. On problem 59 its start leads SLSQP to the local minimum at -6.7495.
MINIMA = {18: 5, 21: -99.96, 23: 2, 30: 1, 31: 6, 34: -0.834032445, 36: -3300, 37: -3456}
MINIMA |= {65: 0.9535288567, 72: 727.67937, 84: -5280335.133, 95: 0.015619514}
MINIMA |= {101: 1809.76476, 104: 3.9511634396}


@pytest.mark.parametrize("number", MINIMA)
def test_constrained_problems_have_hock_and_schittkowskis_minima(number):
    pytest.importorskip("optiprofiler")
    problem = constrained.get(f"hs{number}")
    value, limits = problem.fun(problem.minimizer)
    assert value == problem.minimum == pytest.approx(MINIMA[number], rel=1e-6)
    assert limits.max() < 1e-7


@pytest.mark.parametrize("name", fits.NAMES)
def test_a_fit_leaves_residuals_as_large_as_its_noise(name, rng):
    problem = fits.get(name, rng)
    model, _, true, _ = (fits._SEVERAL_MINIMA | fits._ILL_CONDITIONED)[name]
    assert problem.minimum**0.5 == pytest.approx(0.01 * model(np.array(true)).std(), rel=0.3)
    assert np.isfinite([problem.fun(corner) for corner in problem.bounds.T]).all()


@pytest.mark.parametrize(
    ("name", "x", "values"),
    [
        ("srinivas", [2, 1], [2, 18]),
        ("constr_ex", [0.5, 2], [0.5, 6]),
        ("kita", [0, 6.5], [-6.5, -7.5]),
        ("lis", [0.5, 0.5], [0.5**0.125, 0]),
        ("quagliarella", [0, 0, 0], [0, 22.25**0.5]),
        ("dent", [0, 0], [1.85, 1.85]),
        ("comet", [1, 2, 1], [-28, 4, 6]),
        ("dtlz7", [0.5, 0, 0, 0], [0.5, 0, 6]),
    ],
)
def test_objectives_at_simple_points(name, x, values):
    problem = trade_offs.get(name)
    answer = problem.fun(np.array(x, float))
    assert_allclose(answer[0] if problem.n_constraints else answer, values, atol=1e-12)


def test_the_beam_bends_as_its_section_says():
    """A load of 600 stands in the middle of a span of 200, and the modulus is 20,000."""

    def moment(power):
        return 2 * (
            quad(lambda y: 2 * y**power, 0, 22)[0] + quad(lambda y: 30 * y**power, 22, 25)[0]
        )

    expected = moment(0), 600 * 200**3 / (48 * 20_000 * moment(2))
    assert_allclose(trade_offs.get("i_beam").fun(np.array([50, 30, 2, 3.0])), expected)
