"""The settings of the comparison with peers, on the problems that are kept for development."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from benchmarks.search.problems import constrained, mixed, trade_offs
from workbench.compare.peers import scenarios
from workbench.compare.peers.scenarios import Scenario, cut
from workbench.problems import suites
from workbench.support.seeds import derive_seed


@functools.cache
def scenario(setting: str, name: str, instance: int) -> Scenario:
    rng = np.random.default_rng(derive_seed(setting, name, instance))
    match setting:
        case "mixed" if name == "coating":
            return Scenario(*mixed.coating(rng))
        case "mixed" if name == "gear_train":
            problem, *axes = mixed.gear_train()
            return Scenario(replace(problem, bounds=np.rint(cut(problem, rng).bounds)), *axes)
        case "expensive_constraints":
            return Scenario(cut(constrained.get(name), rng), tolerance=scenarios.TOLERANCE)
        case "objectives":
            return Scenario(cut(trade_offs.get(name), rng))
        case "calibration":
            problem = suites.instance_of(name, instance)
            misfit: Any = problem.fun
            residuals = replace(problem, fun=lambda x: misfit.model(x) - misfit.measured)
            return Scenario(residuals, has_residuals=True)
    return scenarios.scenario(setting, name, instance)
