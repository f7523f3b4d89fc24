"""Checks of formulas and numbers as the paper prints them, which need no run."""

import numpy as np

from workbench import problems
from workbench.optimizers.tsoulos2022.variance_rule import VarianceRule
from workbench.papers.claims import Findings, decided
from workbench.papers.tsoulos2022.runs import STATED, catalogued

_SHEKEL_MINIMA = {"shekel5": -10.107749, "shekel7": -10.342378}  # section 3.1
_TOTALS = (142_632, 254_988)  # Table 2


def misprints() -> Findings:
    x, y = np.meshgrid(*[np.linspace(-1, 1, 801)] * 2)  # both minima lie this near the origin
    ripples = -0.3 * np.cos(3 * np.pi * x) + (0.7 - 0.4) * np.cos(4 * np.pi * y)
    bf1 = (x**2 + 2 * y**2 + ripples).min()
    griewank = (1 + (x**2 + y**2) / 200 - np.cos(x) * np.cos(y) / np.sqrt(2)).min()
    shekels = np.array([problems.get(catalogued(name)).minimum for name in _SHEKEL_MINIMA])
    sums = STATED.calls.sel(training=0).sum("function").values
    stops = VarianceRule(min_iterations=1).is_met(1.0)
    findings = {
        "printed_functions": decided(
            max(abs(bf1), abs(griewank)) < 1e-6,
            f"{bf1:.3f} and {griewank:.3f}",
            "The least values of the printed formulas, on a fine grid.",
        ),
        "printed_minima": decided(
            np.abs(shekels - list(_SHEKEL_MINIMA.values())).max() < 1e-3,
            " and ".join(f"{minimum:.4f}" for minimum in shekels),
            "The misprinted row of Shekel 7 moves its minimum only in the fifth decimal.",
        ),
        "printed_totals": decided(
            (sums == _TOTALS).all(), " and ".join(f"{it:,.0f}" for it in sums), "Sums of its rows."
        ),
        "printed_rule": decided(
            not stops,
            "stops after the first" if stops else "goes on",
            "One value has no variance, so both sides of equation 2 are 0.",
        ),
    }
    return {claim: finding.uncounted() for claim, finding in findings.items()}
