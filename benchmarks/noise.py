"""How often the error bar of a noisy result holds the true value at the point that it recommends."""

import numpy as np

import workbench as wb
from benchmarks.timing import header, row
from workbench.compare.peers.meter import Meter
from workbench.compare.peers.scenarios import scenario
from workbench.papers.peer_comparison.settings import SETTINGS
from workbench.problems.suites import FIRST_INSTANCE

SETTING, SEEDS = SETTINGS["noise"], range(8)


def error_in_deviations(problem: str, seed: int) -> float:
    case = scenario("noise", problem, FIRST_INSTANCE)
    cube = [(0, 1)] * case.problem.dimension
    meter = Meter(case, SETTING.per_variable * (len(cube) + 1), seed)
    settings = {"max_evals": meter.budget, "seed": seed, "noisy": True, "progress": False}
    result = wb.minimize(meter.value, cube, **settings)
    return abs(result.fun - case.evaluate(result.x)[0]) / result.fun_std


def main() -> None:
    header("Functions", "Runs", "Within two `fun_std`", "Largest error, in `fun_std`")
    for group in dict.fromkeys(SETTING.problems.values()):
        names = [name for name, its in SETTING.problems.items() if its == group]
        errors = np.array([error_in_deviations(name, seed) for name in names for seed in SEEDS])
        row(group, errors.size, f"{np.mean(errors < 2):.0%}", f"{errors.max():.1f}")
