"""How often the band in the picture of a finished run holds the true function."""

import numpy as np
from threadpoolctl import threadpool_limits

import workbench as wb
from benchmarks.timing import header, row
from workbench.views.explorer.run_model import model_of_run

PROBLEMS = ["branin", "goldstein_price", "hartman3", "hartman6", "shekel5", "shekel7", "shekel10"]
RUNS = [("auto", 60), ("auto", 200), ("local_msrbf", 100)]
SEEDS, POINTS = 3, 1000


def measure(name: str, method: str, max_evals: int, seed: int) -> tuple[float, float]:
    """Return the share of random points in the band, and its median half-width in deviations."""
    problem = wb.problems.get(name)
    result = wb.minimize(
        problem.fun, problem.bounds, method, max_evals=max_evals, seed=seed, progress=False
    )
    points = np.random.default_rng(seed).uniform(*problem.bounds.T, (POINTS, problem.dimension))
    truth = problem.values(points)
    _, low, high = model_of_run(result.history, result.x).interval(points)
    return np.mean((low <= truth) & (truth <= high)), np.median(high - low) / 2 / truth.std()


def main() -> None:
    header("Problem", "In the 95% band", "In the worst run", "Half-width ÷ deviation")
    with threadpool_limits(1):
        measured = {
            name: [measure(name, *run, seed) for run in RUNS for seed in range(SEEDS)]
            for name in PROBLEMS
        }
    measured["**All**"] = [run for runs in measured.values() for run in runs]
    for name, runs in measured.items():
        held, widths = np.transpose(runs)
        row(name, f"{held.mean():.0%}", f"{held.min():.0%}", f"{np.median(widths):.2f}")
