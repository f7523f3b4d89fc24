"""The cells of section IV: the three steps on the magnet, taken one by one so that each is measured."""

import contextlib
import functools
import itertools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from workbench import problems
from workbench.compare.cache import Arrays, Cell
from workbench.compare.trials import TrialRun, warm_up_trial
from workbench.core.jit import Floats
from workbench.core.tabu import height
from workbench.files.shipped import published
from workbench.optimizers.baselines.annealing import annealing
from workbench.optimizers.ho2006 import csrbf
from workbench.optimizers.protocol import Objective, Setting
from workbench.problems import Problem, team22
from workbench.problems.problem import penalized_value
from workbench.support.seeds import derive_seed
from workbench.surrogates.compact.model import flatten

SAMPLES, BOUNDARY_POINTS, ITERATIONS = 2000, 80, 35  # section IV
SIMPLEX_SIZES = (0.05, 0.01)
REFERENCE = published("ho2006_designs").loc["igte"].iloc[:8].to_numpy(float)
_MAGNET = problems.get("team22")
_CUT = np.linspace(0, 1, 81)


def classical_annealing(count: int, setting: Setting, objective: Objective) -> None:
    """Make Metropolis moves of one variable, with steps that adapt as in Corana et al. (1987).

    Over `count` samples the temperature falls from a typical value of the magnet to below its best.
    """
    rng, dimension = setting.rng, setting.dimension
    here, steps, taken = rng.random(dimension), np.full(dimension, 0.5), np.zeros(dimension)
    value = objective(here, "annealing")
    for move in itertools.count():
        axis, point = move % dimension, here.copy()
        point[axis] = rng.uniform(*np.clip(here[axis] + steps[axis] * np.array([-1, 1]), 0, 1))
        new, temperature = objective(point, "annealing"), 1e4 * 1e-7 ** (move / count)
        if new - value < temperature * rng.exponential():
            here, value, taken[axis] = point, new, taken[axis] + 1
        if (move + 1) % (5 * dimension) == 0:  # aim to take 40% to 60% of the moves
            longer, shorter = np.maximum(taken - 3, 0), np.maximum(2 - taken, 0)
            steps, taken = np.minimum(steps * (1 + longer) / (1 + shorter), 1), 0 * taken


def _uniform(setting: Setting, objective: Objective) -> None:
    while True:
        objective(setting.rng.random(setting.dimension), "design")


def _narrow_box() -> Problem:
    """Return the magnet in a fifth of each of our ranges, about the reference design."""
    low, high = _MAGNET.bounds.T
    box = REFERENCE[:, None] + np.outer(high - low, [-0.1, 0.1])
    return Problem("team22", _MAGNET.fun, np.clip(box, low[:, None], high[:, None]))


def _bowl(x: Any) -> tuple[float, Floats]:
    return float(np.sum(((x - REFERENCE) / np.ptp(_MAGNET.bounds, axis=1)) ** 2)), np.zeros(1)


class Variant(NamedTuple):
    problem: Problem = _MAGNET
    logarithm: bool = False
    penalty: float = 1000.0
    sampler: str = "generalized"
    slopes: bool = True
    model: tuple[tuple[str, Any], ...] = ()  # changes to the surface's settings
    tabu: bool = True


# These runs take all three steps. A narrow box is built from the answer, and gives no verdict.
READINGS = {
    "as described": Variant(),
    "logarithm": Variant(logarithm=True),
    "classical annealing": Variant(sampler="classical"),
    "narrow box": Variant(_narrow_box()),
    "narrow box, logarithm": Variant(_narrow_box(), logarithm=True),
}
# Each removes one suspect for the failure of step 2, and ends there.
PROBES = {
    "no penalty": Variant(penalty=0.0),
    "uniform sample": Variant(sampler="uniform"),
    "no boundary slopes": Variant(slopes=False),
    "estimated scales": Variant(model=(("scales", None),)),
    "one wide support": Variant(model=(("support", 6.0),)),
    "descent, no tabu search": Variant(tabu=False),
    "3-variable magnet": Variant(problems.get("team22_3")),
    "smooth bowl": Variant(Problem("bowl", _bowl, _MAGNET.bounds)),
}


class _BudgetSpent(Exception):
    pass


class _Record:
    """A variant's objective on the unit cube, which keeps its calls and ends at the budget."""

    def __init__(self, variant: Variant, budget: int) -> None:
        self._variant, self._budget = variant, budget
        self.points: list[Floats] = []
        self.feasible_values: list[float] = []  # infinite where a constraint is broken
        self.steps: list[str] = []

    def design(self, point: Floats) -> Floats:
        low, high = self._variant.problem.bounds.T
        return low + point * (high - low)

    def true_value(self, point: Floats) -> float:
        """Return the value with its penalty, at no cost to the budget."""
        answer = self._variant.problem.fun(self.design(point))
        return penalized_value(answer[0], answer[1], self._variant.penalty)

    def simulate(self, point: Floats, step: str) -> tuple[float, Floats]:
        if len(self.steps) >= self._budget:
            raise _BudgetSpent
        value, limits = self._variant.problem.fun(self.design(point))
        self.points.append(point.copy())
        self.feasible_values.append(value if limits.max() <= 0 else np.inf)
        self.steps.append(step)
        return value, limits

    def __call__(self, point: Floats, step: str) -> float:
        value = penalized_value(*self.simulate(point, step), self._variant.penalty)
        return float(np.log(value)) if self._variant.logarithm else value

    def continued(self, run: Callable[["_Record"], object]) -> Arrays:
        """Return the results of a copy of this record, after `run` has added to it."""
        more = _Record(self._variant, self._budget)
        more.points, more.steps = [*self.points], [*self.steps]
        more.feasible_values = [*self.feasible_values]
        with contextlib.suppress(_BudgetSpent):
            run(more)
        values = np.array(more.feasible_values)
        best = np.minimum.accumulate(values)
        best = np.pad(np.where(best < np.inf, best, np.nan), (0, self._budget - len(best)), "edge")
        design = more.design(more.points[values.argmin()])
        return {
            "best": best,
            "design": design,
            "final_energy": team22.simulate(design).energy,
            "after_35_iterations": best[len(values) - more.steps.count("final simplex") - 1],
        }


def sample_sizes(max_evals: int) -> dict[str, int]:
    """Return the paper's sizes of sample from 3,000 evaluations up, and in proportion below."""
    share = min(1.0, max_evals / 3000)
    return {"samples": round(share * SAMPLES), "boundary_points": round(share * BOUNDARY_POINTS)}


def three_steps(name: str, trial: int, max_evals: int, seed: int) -> Arrays:
    """Run one of `READINGS`, polished with each of `SIMPLEX_SIZES`, or one of `PROBES`."""
    variant, sizes = (READINGS | PROBES)[name], sample_sizes(max_evals)
    # Every variant has the magnet's seeds.
    problem = replace(variant.problem, name="team22")
    setting = TrialRun(problem, "csrbf", {}, trial, max_evals, seed).bare_run().setting()
    samplers: dict[str, csrbf.Sampler] = {
        "generalized": annealing,
        "classical": functools.partial(classical_annealing, sizes["samples"]),
        "uniform": _uniform,
    }
    record, faces = _Record(variant, max_evals), sizes["boundary_points"] * variant.slopes
    sample = csrbf.take_sample(setting, record, sizes["samples"], faces, samplers[variant.sampler])
    model = csrbf.fit_surface(sample, **dict(variant.model))
    surface, best = flatten(model), sample.points[sample.values.argmin()]
    if variant.tabu:
        runs = csrbf.TABU_RUNS if name in READINGS else 3
        optima = csrbf.search_surface(surface, sample, setting.rng, runs)
    else:
        scratch, cube = np.empty(best.size), [(0, 1)] * best.size
        optima = [minimize(lambda x: height(surface, x, scratch), best, bounds=cube).x]

    unwarp: Any = np.exp if variant.logarithm else np.asarray
    cut = best + np.outer(_CUT, optima[0] - best)
    nearby = np.clip(best + setting.rng.uniform(-0.02, 0.02, (100, best.size)), 0, 1)
    misses = unwarp(model.predict(nearby)) - [record.true_value(point) for point in nearby]
    results = {
        "best_sample": unwarp(sample.values.min()),
        "worst_sample": unwarp(sample.values.max()),
        "error_nearby": np.median(np.abs(misses)),
        "cut_surface": unwarp(model.predict(cut)),
        "cut_true": np.array([record.true_value(point) for point in cut]),
        "best_optimum": min(map(record.true_value, optima)),
        "filled": model.levels_.mean_support.iloc[-1] / model.levels_.points.iloc[-1],
    }
    if name in PROBES:
        return results
    ends = [
        record.continued(lambda more, size=size: csrbf.polish(more, optima, size, ITERATIONS))  # type: ignore[misc]
        for size in SIMPLEX_SIZES
    ]
    offsets = (record.design(np.array(optima)) - REFERENCE) / np.ptp(variant.problem.bounds, axis=1)
    return results | {
        "sample_energy": team22.simulate(record.design(best)).energy,
        "nearest_optimum": np.abs(offsets).max(axis=1).min(),
        **{key: np.array([end[key] for end in ends]) for key in ends[0]},
    }


def _slsqp(record: _Record, start: Floats) -> None:
    """Run SciPy's SLSQP on the logarithm, with the constraints stated. A design is simulated once."""

    @functools.cache
    def simulated(*point: float) -> tuple[float, Floats]:
        return record.simulate(np.clip(point, 0, 1), "slsqp")

    # The margin keeps iterates that converge from outside on the feasible side.
    limits = {"type": "ineq", "fun": lambda x: -simulated(*x)[1] - 1e-6}
    settings = {"method": "SLSQP", "bounds": [(0, 1)] * start.size, "constraints": limits}
    minimize(lambda x: np.log(simulated(*x)[0]), start, **settings)


def polish_nearby(size: float, offset: float, trial: int, seed: int) -> Arrays:
    """Run step 3 alone for 1,000 evaluations, from within `offset` of the reference design."""
    rng = np.random.default_rng(derive_seed(seed, "polish", trial))
    low, high = _MAGNET.bounds.T
    start = (REFERENCE - low) / (high - low) + rng.uniform(-offset, offset, 8)
    record = _Record(Variant(), 1000)
    end = record.continued(lambda more: csrbf.polish(more, [start], size, ITERATIONS))
    return {"polished_35": end["after_35_iterations"], "polished": end["best"][-1]}


def slsqp_multistart(trial: int, max_evals: int, seed: int) -> Arrays:
    rng = np.random.default_rng(derive_seed(seed, "slsqp", trial))

    def search(record: _Record) -> None:
        while True:
            _slsqp(record, rng.random(8))

    return _Record(Variant(), max_evals).continued(search)


def warm_up(cell: Cell) -> None:
    warm_up_trial({"problem": "team22", "method": "csrbf"})
