"""Every feature works with every other: seeded random combinations of them all."""

import warnings
from typing import NamedTuple

import moocore
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.optimize import LinearConstraint, NonlinearConstraint

import workbench as wb

BUDGET, KNOWN = 26, 5
VARIABLES = {
    "rate": wb.Real(0.01, 1, log=True),
    "dose": wb.Real(0, 1, step=0.05),
    "count": wb.Integer(0, 4),
    "turns": wb.Integer(0, 1000),
    "size": wb.Choice([1, 2, 5], ordered=True),
    "salt": wb.Choice(["u", "v", "w"]),
    "held": wb.Real(0.5, 0.5),
}
CHEAP = ("none", "linear", "sum", "curved", "circle")


class Combination(NamedTuple):
    merit: str
    variables: dict
    cheap: str
    has_limit: bool
    noise: float | None  # zero is declared noise that is not there
    failures: str
    batch: int
    has_known: bool
    stop: int

    @classmethod
    def draw(cls, seed):
        rng = np.random.default_rng(seed)
        names = rng.choice(list(VARIABLES), rng.integers(4), replace=False).tolist()
        return cls(
            ("value", "front", "residuals")[seed % 3],
            {"a": (0, 1), "b": (0, 1)} | {name: VARIABLES[name] for name in names},
            CHEAP[seed % 5],
            bool(rng.integers(2)),
            (None, None, 0.0, 0.02)[rng.integers(4)],
            ("none", "region", "chance")[rng.integers(3)],
            (1, 1, 3, 7)[rng.integers(4)],
            bool(rng.integers(2)),
            int(rng.integers(1, BUDGET)),
        )

    def constraint(self):
        """Return it with its miss at a point, or None."""
        row = [1, 1] + [0] * (len(self.variables) - 2)
        return {
            "none": (None, lambda x: 0),
            "linear": (LinearConstraint(row, ub=1.2), lambda x: x["a"] + x["b"] - 1.2),
            "sum": (LinearConstraint(row, 1, 1), lambda x: abs(x["a"] + x["b"] - 1)),
            "curved": (NonlinearConstraint(radius, 0.1, np.inf), lambda x: 0.1 - radius(x)),
            "circle": (NonlinearConstraint(radius, 0.5, 0.5), lambda x: abs(radius(x) - 0.5)),
        }[self.cheap]

    def evaluate(self, x, number):
        """The noise and the failures by chance depend on the evaluation's number alone."""
        rng = np.random.default_rng(number)
        if (self.failures == "region" and x["b"] > 0.8) or (
            self.failures == "chance" and rng.random() < 0.15
        ):
            return np.nan
        residuals = np.array([x["a"] - 0.6, x["b"] - 0.3, np.sin(x["a"] * x["b"]), extras(x)])
        residuals += (self.noise or 0) * rng.standard_normal(4)
        value = residuals @ residuals
        output = {"value": value, "front": (value, x["a"] + extras(x)), "residuals": residuals}
        return (output[self.merit], [x["a"] - 0.55]) if self.has_limit else output[self.merit]

    def arguments(self):
        merits = {"value": {}, "front": {"n_objectives": 2}, "residuals": {"loss": "linear"}}
        return merits[self.merit] | {
            "constraints": self.constraint()[0],
            "n_constraints": int(self.has_limit),
            "noisy": self.noise is not None,
        }

    def run(self, known, journal=None):
        """Batches are told in reverse. With a journal, the optimizer is made anew on the way."""

        def opened():
            arguments = self.arguments() | {"known": known, "journal": journal}
            return wb.Optimizer(self.variables, max_evals=BUDGET, seed=1, **arguments)

        optimizer = opened()
        while trials := optimizer.ask(self.batch):
            for trial in reversed(trials):
                if journal and trial.id == self.stop:
                    optimizer.close()
                    optimizer = opened()
                optimizer.tell(trial, self.evaluate(trial.x, trial.id))
        return optimizer.result()

    def known(self):
        if not self.has_known:
            return None
        earlier = wb.Optimizer(self.variables, max_evals=KNOWN, seed=2, **self.arguments())
        for trial in earlier.ask(KNOWN):
            earlier.tell(trial, self.evaluate(trial.x, 100 + trial.id))
        return earlier.result()


def radius(x):
    return x["a"] ** 2 + x["b"] ** 2


def extras(x):
    parts = [
        np.log10(x.get("rate", 0.1)) + 1,
        x.get("dose", 0.4) - 0.4,
        x.get("count", 1) / 4 - 0.25,
    ]
    parts += [x.get("turns", 300) / 1000 - 0.3, x.get("size", 2) / 5 - 0.4, x.get("salt") == "w"]
    return float(np.linalg.norm(parts)) / 3


@pytest.mark.parametrize("seed", range(60))
def test_a_random_combination(seed, tmp_path):
    case = Combination.draw(seed)
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        known = case.known()
        result, resumed = case.run(known), case.run(known, tmp_path / "run.jsonl")
    history, miss = result.history, case.constraint()[1]
    points = result.table().query("step != 'known'")[list(case.variables)].to_dict("records")

    assert result.nfev == len(points) == BUDGET
    assert_array_equal(resumed.history.x, history.x)
    assert max(map(miss, points)) < 1e-6
    assert all(0 <= x["a"] <= 1 and x.get("count", 0) % 1 == 0 for x in points)
    assert all(round(20 * x.get("dose", 0), 9) % 1 == 0 for x in points)
    if case.noise is None:
        assert len(np.unique(history.x, axis=0)) == BUDGET
    # A model chose most points. "fill" is what remains when one breaks down.
    assert (history.step == "fill").sum() <= (case.batch > 1) * case.batch
    assert result.success
    if case.has_limit:
        assert np.all(result.g <= 0)
    if case.merit == "front":
        assert moocore.is_nondominated(result.fun).all()
    elif case.noise is None:
        best = result.cost if case.merit == "residuals" else result.fun
        assert best <= history.fun.where(history.get("feasible", True)).min() * (1 + 1e-12)
