"""Local MSRBF beside pySOT's SRBF: one kernel, one design size, and as many candidates."""

import statistics

import numpy as np
from poap.controller import SerialController
from pySOT import experimental_design, optimization_problems, strategy, surrogate

import workbench as wb
from benchmarks.timing import header, race, ratio_row

PROBLEM = wb.problems.get("griewank10")
EVALUATIONS, CANDIDATES = 500, 10_000


def run_ours(seed: int, evaluations: int = EVALUATIONS) -> float:
    return wb.minimize(
        PROBLEM.fun,
        PROBLEM.bounds,
        "local_msrbf",
        max_evals=evaluations,
        seed=seed,
        progress=False,
        options={"n_candidates": CANDIDATES},
    ).fun


def run_pysot(seed: int) -> float:
    np.random.seed(seed)  # noqa: NPY002 (pySOT draws from the global generator)
    dimension, (low, high) = PROBLEM.dimension, PROBLEM.bounds.T
    box = optimization_problems.OptimizationProblem()
    box.dim, box.lb, box.ub = dimension, low, high
    box.cont_var, box.int_var = np.arange(dimension), np.empty(0, int)
    model = surrogate.RBFInterpolant(
        dimension, low, high, kernel=surrogate.TPSKernel(), tail=surrogate.LinearTail(dimension)
    )
    design = experimental_design.SymmetricLatinHypercube(dimension, 2 * (dimension + 1))
    controller = SerialController(PROBLEM.fun)
    controller.strategy = strategy.SRBFStrategy(
        EVALUATIONS, box, design, model, num_cand=CANDIDATES
    )
    return controller.run().value


def main() -> None:
    run_ours(0, evaluations=30)
    ours: list[float] = []
    theirs: list[float] = []
    seconds = race(
        lambda: ours.append(run_ours(len(ours))), lambda: theirs.append(run_pysot(len(theirs)))
    )
    header("Task", "Ours", "pySOT", "Ratio", "Median best value, ours and pySOT's")
    found = f"{statistics.median(ours):.2f} and {statistics.median(theirs):.2f}"
    ratio_row(f"{EVALUATIONS} evaluations of {PROBLEM.name}", *seconds, found)
