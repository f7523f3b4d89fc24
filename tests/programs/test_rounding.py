from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import workbench as wb
from workbench.api.running import run_function
from workbench.programs.rounding import rounding_of
from workbench.study.problem.statement import ProblemStatement
from workbench.study.run import Run
from workbench.study.space.space import Space


@pytest.mark.parametrize("form", ["8.2f", ".2e", "+.3G", "g", ".3", ".1%", "f"])
def test_a_rounded_value_is_within_bounds_and_survives_its_format(form, rng):
    variable = wb.Real(-0.12345678, 45.6789123)
    rule = rounding_of("a", variable, [form])
    for value in map(rule, [variable.low, variable.high, *rng.uniform(-0.1, 45, 50)]):
        written = format(value, form)
        read = float(written[:-1]) / 100 if form[-1] == "%" else float(written)
        assert variable.low <= value <= variable.high
        assert read == pytest.approx(value, rel=1e-15)


def test_the_finest_format_decides():
    assert rounding_of("a", wb.Real(0, 1), [".1f", ".3f"])(0.12345) == 0.123
    assert rounding_of("a", wb.Real(0, 1), [".1f", ""]) is None
    assert rounding_of("n", wb.Integer(0, 99), [".1f"]) is None
    assert rounding_of("n", wb.Integer(0, 9999), [".1e"])(1234) == 1200
    with pytest.raises(ValueError, match="two of the choices"):
        rounding_of("a", wb.Choice([0.11, 0.12]), [".1f"])


@pytest.mark.parametrize("method", ["auto", "local_msrbf"])
def test_several_workers_find_the_best_point_of_the_grid(method):
    space = Space([(0, 1)] * 2)
    rounding = dict.fromkeys(space.names, rounding_of("x", wb.Real(0, 1), [".2f"]))
    run = Run(ProblemStatement(space, rounding=rounding), method, 70, 0)
    with ThreadPoolExecutor(3) as pool:
        result = run_function(run, lambda x: np.sum((x - 0.312) ** 2), pool)
    assert len(np.unique(result.history.x, axis=0)) == 70
    assert result.x == pytest.approx([0.31, 0.31], abs=0.011)
