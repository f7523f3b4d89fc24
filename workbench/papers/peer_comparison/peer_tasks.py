"""A peer's run on one case, and what the case's targets are measured from.

Neither uses this package's methods, so an edit to those leaves their cached cells in place.
"""

import functools
import math
import warnings

from workbench.compare.cache import Arrays
from workbench.compare.fingerprint import depends_on
from workbench.compare.peers import targets
from workbench.compare.peers.meter import measure
from workbench.compare.peers.scenarios import scenario
from workbench.compare.peers.solvers import LIBRARIES, restarted

SCORING = (
    *("problems", "core/jit.py", "support/seeds.py"),
    *(f"compare/peers/{name}.py" for name in ("meter", "scenarios", "targets")),
)


@depends_on(*SCORING, "compare/peers", libraries=LIBRARIES)
def run_peer(
    problem: str,
    instance: int,
    trial: int,
    optimizer: str,
    budget: int,
    seed: int,
    setting: str = "",
) -> Arrays:
    search = functools.partial(restarted, optimizer)
    return measure(search, setting, problem, instance, trial, budget, seed)


@depends_on(*SCORING, libraries=("ioh", "moocore"))
def measure_case(problem: str, instance: int, setting: str = "") -> Arrays:
    case = scenario(setting, problem, instance)
    if problem.startswith("bbob") or not instance:  # their scores need no start
        known = case.problem.minimum
        return {"minimum": math.nan if known is None else known, "start": math.nan}
    with warnings.catch_warnings(action="ignore"):
        return {"minimum": targets.lowest_known(case), "start": targets.typical_start(case)}
