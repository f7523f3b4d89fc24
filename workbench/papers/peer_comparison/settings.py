"""The settings beyond the textbook's: each one's problems, budget, peers and targets."""

from collections.abc import Mapping
from typing import NamedTuple

from workbench.compare.peers.scenarios import BATCH
from workbench.problems.settings import constrained, trade_offs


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


_GENERAL = (
    _group("one basin", "beale colaco2008/rosenbrock2 tsoulos2022/exp4 tsoulos2022/rosenbrock4")
    | _group("one basin", "logistic fin dose_response", "calibration/")
    | _group("many minima", "tsoulos2022/camel ackley2 schoen3.100 colaco2008/levy9 shekel5")
    | _group("many minima", "tsoulos2022/test2n5 schoen6.20")
)
_MIXED = (
    _group("design", "coating gear_train")
    | _group("discretized", "exp4 rosenbrock4 test2n5", "tsoulos2022/")
    | _group("discretized", "colaco2008/levy9 schoen4.20")
)
_FITS = _group(
    "calibration",
    "logistic oscillator two_decays dose_response spectrum epidemic catchment fin",
    "calibration/",
)

SETTINGS = {
    "few_runs": SettingCases(
        "Few runs", _GENERAL, ("gp", "tpe", "bads", "cobyqa", "slsqp", "random"), (0, -3), 1, 6
    ),
    "batches": SettingCases(
        f"Batches of {BATCH}",
        _GENERAL,
        ("gp", "tpe", "cma_in_batches", "slsqp_in_batches", "random"),
        (0, -4),
        0.5,
        budget=8 * BATCH,
    ),
    "noise": SettingCases(
        "Noise", _GENERAL, ("gp", "tpe", "bads", "cobyqa", "random"), (0, -3), 0.5, 20
    ),
    "mixed": SettingCases(
        "Mixed variables", _MIXED, ("gp", "tpe", "random"), (0, -3), 1, budget=50
    ),
    "expensive_constraints": SettingCases(
        "Expensive constraints",
        constrained.NAMES,
        ("gp", "tpe", "cobyqa", "slsqp", "random"),
        (-1, -5),
        1,
        10,
    ),
    "objectives": SettingCases(
        "Several objectives",
        trade_offs.NAMES,
        ("gp", "tpe", "nsga2", "random"),
        (0, -2),
        1,
        budget=50,
    ),
    "calibration": SettingCases(
        "Calibration", _FITS, ("dfols", "least_squares", "cobyqa", "random"), (-1, -6), 2, 10
    ),
}
