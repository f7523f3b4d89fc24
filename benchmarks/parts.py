"""What each part of the default method is worth, in the share of targets reached.

Each case is run with a random half of the parts taken out, and again with the other half. A
regression on those pairs measures every part on every case.
"""

import contextlib
from collections.abc import Iterable
from concurrent.futures import ProcessPoolExecutor
from typing import Any
from unittest.mock import patch

import numpy as np
from tqdm import tqdm
from workbench.surrogates.local import transforms

import workbench as wb
from benchmarks.timing import header, row
from workbench.optimizers.auto import descent, global_search, polishing
from workbench.optimizers.protocol import Proposal
from workbench.papers.peer_comparison.scenarios import Scenario
from workbench.papers.peer_comparison.scores import BBOB_POWERS, RELATIVE_POWERS
from workbench.papers.peer_comparison.targets import typical_start
from workbench.problems import suites

SUITES = {"BBOB in 2 and 5 variables": (suites.bbob(2, 5), 4), "Classic": (suites.classic(), 20)}
FIRST_INSTANCE = 500


def _linear(values: np.ndarray, all_of: Any = transforms.of_objective) -> transforms.Transformed:
    return transforms.identity(all_of(values).values[0])


def _random_probe(search: global_search.GlobalSearch) -> Proposal:
    return Proposal(search._setting.domain.sample(search._setting.rng, 1)[0], "global")


# What is replaced to take each part out.
PARTS: dict[str, list[tuple[Any, str, Any]]] = {
    "the output transforms (3)": [(transforms, "of_objective", _linear)],
    "the metric (4)": [(descent, "next_metric", lambda models, region: region.metric)],
    "exploring (5)": [(descent.Descent, "_wants_data", lambda *_: False)],
    "polishing late (6)": [(polishing.Polishing, "is_put_off", False)],
    "probing (7), against random starts": [
        (global_search.GlobalSearch, "probe", _random_probe),
        (global_search.GlobalSearch, "take_start", lambda search: (search._unused or [None]).pop()),
        (global_search.GlobalSearch, "probes_between", 1),
    ],
}


def score(name: str, instance: int, without: Iterable[str]) -> float:
    problem = suites.instance_of(name, instance)
    with contextlib.ExitStack() as stack:
        for change in (change for part in without for change in PARTS[part]):
            stack.enter_context(patch.object(*change))
        budget = 30 * (problem.dimension + 1)
        best = wb.minimize(
            problem.fun, problem.bounds, max_evals=budget, seed=instance, progress=False
        ).fun
    gap = best - problem.minimum
    if name.startswith("bbob"):
        return float(np.mean(gap <= 10**BBOB_POWERS))
    unit = typical_start(Scenario(problem)) - problem.minimum
    return float(np.mean(gap <= unit * 10**RELATIVE_POWERS))


def difference(name: str, instance: int, signs: np.ndarray) -> float:
    parts = np.array(list(PARTS))
    return score(name, instance, parts[signs < 0]) - score(name, instance, parts[signs > 0])


def main() -> None:
    columns, titles = [], []
    for title, (names, instances) in SUITES.items():
        cases = [(name, FIRST_INSTANCE + k) for name in names for k in range(instances)]
        signs = np.random.default_rng(0).choice([-1, 1], (len(cases), len(PARTS)))
        with ProcessPoolExecutor() as pool:
            runs = pool.map(difference, *zip(*cases, strict=True), signs)
            differences = np.array(list(tqdm(runs, title, len(cases), leave=False, disable=None)))
        effects, (squares,), *_ = np.linalg.lstsq(signs, differences)
        variances = squares / (len(cases) - len(PARTS)) * np.linalg.inv(signs.T @ signs).diagonal()
        pairs = zip(effects, 1.96 * np.sqrt(variances), strict=True)
        columns.append([f"{effect:+.3f} ± {margin:.3f}" for effect, margin in pairs])
        titles.append(f"{title}, {len(cases)} pairs")
    header("Gain from", *titles)
    for cells in zip(PARTS, *columns, strict=True):
        row(*cells)
