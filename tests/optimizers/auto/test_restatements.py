"""The way that a problem is written down does not change how well it is solved."""

import tracemalloc

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, rosen

import workbench as wb

NAMES, MANY = "abc", 10**9
REALS = dict.fromkeys(NAMES, (-2, 3))


def valley(x):
    return rosen([x[name] for name in NAMES])


RESTATEMENTS = {
    "plain": {},
    "fine steps": {"bounds": dict.fromkeys(NAMES, wb.Real(-2, 3, step=1e-8))},
    "a wide integer": {
        "fun": lambda x: valley(x | {"b": x["b"] / MANY}),
        "bounds": REALS | {"b": wb.Integer(-2 * MANY, 3 * MANY)},
    },
    "an idle category": {"bounds": REALS | {"shift": wb.Choice(["day", "night"])}},
    "an idle integer": {"bounds": REALS | {"copies": wb.Integer(1, 3)}},
    "a slack limit": {"fun": lambda x: (valley(x), [x["a"] - 9]), "n_constraints": 1},
    "a slack constraint": {"constraints": LinearConstraint([1, 1, 1], ub=8.9)},
    "noise that is not there": {"noisy": True},
    "objectives that agree": {"fun": lambda x: (valley(x), 2 * valley(x)), "n_objectives": 2},
}


@pytest.mark.parametrize("name", RESTATEMENTS)
def test_a_curved_valley_is_followed_to_its_end(name):
    arguments = {"fun": valley, "bounds": REALS, "max_evals": 170} | RESTATEMENTS[name]
    ends = [wb.minimize(**arguments, seed=seed).history.fun.min() for seed in range(3)]
    assert np.median(ends) < 1e-8


def test_a_run_that_is_declared_noisy_but_exact_reports_its_best_value():
    result = wb.minimize(valley, REALS, max_evals=80, seed=0, noisy=True)
    assert (result.fun, result.fun_std) == (result.history.fun.min(), 0)


def test_memory_does_not_grow_with_the_square_of_the_options():
    parts = {"part": wb.Choice(range(5000)), "gap": (0, 1)}
    tracemalloc.start()
    try:
        wb.minimize(lambda x: x["part"] % 7 + x["gap"], parts, max_evals=15, seed=0, noisy=True)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 5000**2 / 4
