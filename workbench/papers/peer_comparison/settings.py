"""The settings beyond the textbook's: each one's problems, budget, peers and targets.

The default method is not developed on these problems. Judge a change to it in `benchmarks/search`.
"""

from collections.abc import Mapping
from typing import NamedTuple

from workbench.compare.peers.scenarios import BATCH
from workbench.problems.settings import constrained, fits, trade_offs


class SettingCases(NamedTuple):
    title: str
    problems: Mapping[str, str]  # each with its group
    peers: tuple[str, ...]
    targets: tuple[int, int]  # first and last powers of ten, of the gap that a random design leaves
    instances: float  # for each of the plan's. Optuna's GP makes some settings dear.
    per_variable: int = 0  # the budget is this times d + 1,
    budget: int = 0  # or this


def _group(group: str, names: str, prefix: str = "") -> dict[str, str]:
    return {prefix + name: group for name in names.split()}


_SMOOTH = _group("smooth", "colaco2008/miele_cantrell hs26 hs47 hs49 hs50 hs100 jin9")
_RIPPLED = _group("many minima", "cm4 sinu4 test30n3 test30n4", "tsoulos2022/")
_GENERAL = _SMOOTH | _RIPPLED | _group("many minima", "bf1 hansen rastrigin", "tsoulos2022/")
_GENERAL |= {"jin6": "many minima"}
_MIXED = {name: group for name, group in (_SMOOTH | _RIPPLED).items() if name != "jin9"}
_WIDE = _group("15 to 19 variables", "hs284 hs390 jin5 tsoulos2022/potential5 tsoulos2022/sinu16")
_WIDE |= _group("20 variables", "hs287 hs300 hs303 hs394")
_WIDE |= _group("30 or 32 variables", "hs289 hs292 tsoulos2022/sinu32")

# In the standard plan each has 60 cases or more.
SETTINGS = {
    "few_runs": SettingCases(
        "Few runs", _GENERAL, ("gp", "tpe", "bads", "cobyqa", "slsqp", "random"), (0, -3), 4, 6
    ),
    "batches": SettingCases(
        f"Batches of {BATCH}",
        _GENERAL,
        ("gp", "tpe", "cma_in_batches", "slsqp_in_batches", "random"),
        (0, -4),
        2,
        budget=8 * BATCH,
    ),
    "noise": SettingCases(
        "Noise", _GENERAL, ("gp", "tpe", "bads", "cobyqa", "random"), (0, -3), 2, 20
    ),
    "mixed": SettingCases(
        "Mixed variables", _MIXED, ("gp", "tpe", "random"), (0, -3), 3, budget=50
    ),
    "expensive_constraints": SettingCases(
        "Expensive constraints",
        constrained.NAMES,
        ("gp", "tpe", "cobyqa", "slsqp", "random"),
        (-1, -5),
        2,
        8,
    ),
    "objectives": SettingCases(
        "Several objectives",
        trade_offs.NAMES,
        ("gp", "tpe", "nsga2", "random"),
        (0, -2),
        3,
        budget=36,
    ),
    "calibration": SettingCases(
        "Calibration", fits.NAMES, ("dfols", "least_squares", "cobyqa", "random"), (-1, -6), 6, 8
    ),
    "many_variables": SettingCases(
        "Many variables",
        _WIDE,
        ("bobyqa", "cobyqa", "slsqp", "lq_cma", "dycors", "tpe", "random"),
        (0, -3),
        2.5,
        6,
    ),
    "gradients": SettingCases(
        "Gradients",
        _GENERAL | dict.fromkeys(_WIDE, "many variables"),
        ("lbfgsb", "slsqp_with_gradient", "cobyqa", "random"),
        (0, -5),
        2,
        budget=30,
    ),
    "cheaper_model": SettingCases(
        "A cheaper model", _GENERAL, ("cheap_first", "cobyqa", "random"), (0, -3), 4, 6
    ),
}
