import numpy as np
import pytest
from scipy.optimize import Bounds, minimize

import workbench as wb


def bowl(x, centre):
    return np.sum((x - centre) ** 2)


def test_scipys_arguments_are_honoured():
    seen = []
    result = minimize(
        bowl,
        [0.9, 0.9],
        args=(0.3,),
        bounds=Bounds(-1, 1),
        method=wb.scipy_method(seed=0),
        tol=1e-3,
        constraints={"type": "ineq", "fun": lambda x: x[0] - 0.5},
        options={"maxfev": 50},
        callback=lambda intermediate_result: seen.append(intermediate_result.fun),
    )
    assert (result.nfev, result.status, seen[0], len(seen)) == (50, 0, pytest.approx(0.72), 50)
    assert result.x == pytest.approx([0.5, 0.3], abs=1e-3)


def test_a_procedure_gets_the_gradient():
    method = wb.scipy_method("multistart", max_evals=40, seed=0)
    result = minimize(
        lambda x: (bowl(x, 0.3), 2 * (x - 0.3)), [0.0], jac=True, bounds=[(-1, 1)], method=method
    )
    assert result.njev > 0
    assert result.fun < 1e-12


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs finite bounds"),
        ({"bounds": [(0, None)]}, "must be finite"),
        ({"bounds": [(0, 1)], "options": {"sead": 1}}, "Did you mean 'seed'"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        minimize(sum, [0.5], method=wb.scipy_method(), **arguments)
