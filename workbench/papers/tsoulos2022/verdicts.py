"""The rule for each claim.

The primary reading is that of the authors' software, since only it gives calls like those of Table 2:
one search an iteration, and uniform starts that are evaluated whether they are used or not.

The paper's local search is "an adaptation of the BFGS method", for which it cites TOLMIN. A claim
that compares two runs with one search is judged on the paper, with our search of that class.
Absolute counts, rates and times belong to TOLMIN and to a program, so there ours are stand-ins.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr

from workbench import problems
from workbench.compare.statistics import PairedTest, mean_and_margin, within_margin
from workbench.optimizers.tsoulos2022.multistart import MAX_ITERATIONS
from workbench.optimizers.tsoulos2022.variance_rule import VarianceRule
from workbench.papers import claims
from workbench.papers.claims import Finding, Findings, Verdict
from workbench.papers.tsoulos2022.runs import FUNCTIONS, STATED, catalogued
from workbench.papers.tsoulos2022.savings import (
    cost_ratios,
    mean_calls,
    over_settings,
    papers_own,
    runs_of,
    typical_ratio,
)

# By the names of their accounts and variants.
_READINGS = {
    "charged": "the software's way, with its unused starts",
    "needed": "the software's way, less its unused starts",
    "pooled": "the software's way",
    "printed": "N searches an iteration, as printed",
    "lbfgsb": "L-BFGS-B",
    "cluster": "the text's widths",
    "paper_needed": "the paper's tables, less unused starts",
    "alike": "without the six functions that differ",
}
# The authors' software has other functions under these names.
_DIFFERENT = ("branin", "easom", "rosenbrock4", "rosenbrock8", "shekel5", "shekel7")
_STATED_TRIALS, _STATED_SPAN, _POINTS = 30, 15_000, 3
_SHEKEL_MINIMA = {"shekel5": -10.107749, "shekel7": -10.342378}  # section 3.1
_TOTALS = (142_632, 254_988)  # Table 2


def judge(results: xr.Dataset) -> Findings:
    results = papers_own(results)
    findings = _savings(results) | _reliability(results) | _stopping(results) | _tables(results)
    if (count := results.sizes["function"]) < len(FUNCTIONS):
        reason = f"Only {count} of the {len(FUNCTIONS)} functions were run."
        findings = claims.too_small(findings, reason)
    trials = int(results.calls.sel(variant="pooled").count("trial").min())
    return claims.given_trials(findings | _times(results), trials) | misprints()


def _under(rule: Callable[[str], Finding], *readings: str) -> Finding:
    return claims.first_decides({_READINGS[name]: rule(name) for name in readings})


def _savings(results: xr.Dataset) -> Findings:
    ratios = cost_ratios(results)

    def sixty_percent(account: str) -> Finding:
        cases = ratios.sel(account=account).dropna("starts", how="all") < 0.4
        share, margin = map(float, mean_and_margin(cases.mean(["starts", "training"]), "function"))
        return Finding(
            f"{int(cases.sum())} of {cases.size}",
            claims.verdict(share - margin >= 0.25, share + margin < 0.25),
            "A case is a function with one N and one size of sample. Needs a quarter of them.",
        )

    def fewer(account: str) -> Finding:
        middle, low, high = map(float, typical_ratio(over_settings(ratios.sel(account=account))))
        return Finding(
            f"{middle:.2f} times ({low:.2f} to {high:.2f})",
            claims.verdict(high < 0.9, low >= 0.9),
            "Needs a saving of a tenth, in the geometric mean over functions and settings.",
        )

    def same_cost(variant: str) -> Finding:
        totals = runs_of(results.calls, variant).sel(starts=20).sum("function", skipna=False)
        more = totals.sel(training=500) - totals.sel(training=100)
        rise, margin = map(float, mean_and_margin(more, skipna=True))
        return claims.all_of(
            [within_margin(rise, margin, _STATED_SPAN)],
            f"{rise:+,.0f} ± {margin:,.0f} in all",
            f"From 100 samples to 500. Needs a rise clearly within the paper's {_STATED_SPAN:,}.",
        )

    uncharged = ("needed", "paper_needed", "printed", "lbfgsb", "cluster")
    return {
        "sixty_percent": _under(sixty_percent, "charged", *uncharged),
        "fewer_calls": _under(fewer, "charged", *uncharged),
        "fewer_calls_needed": _under(fewer, *uncharged),  # an unused start is not required
        "more_samples_same_cost": _under(same_cost, "pooled", "printed", "lbfgsb", "cluster"),
    }


def _against_stated(found: xr.DataArray, weights: xr.DataArray) -> tuple[float, ...]:
    """Compute a weighted sum of the settings' success rates, in points and averaged over the functions.

    It returns ours with its margin over the trials, and the paper's with the margin of their gap.
    """
    found = found.dropna("starts", how="all")
    stated = STATED.success.sel(function=found.function, starts=found.starts)
    weights = weights.broadcast_like(stated).sel(starts=found.starts)
    weights = 100 * weights / (found.sizes["function"] * found.sizes["starts"])
    by_trial = (weights * found).sum(list(stated.dims), skipna=False)
    ours, margin = map(float, mean_and_margin(by_trial, skipna=True))
    variance = float((weights**2 * stated * (1 - stated)).sum()) / _STATED_TRIALS
    return ours, margin, float((weights * stated).sum()), math.hypot(margin, 1.96 * variance**0.5)


def _weights(*by_training: float) -> xr.DataArray:
    return xr.DataArray(list(by_training), {"training": STATED.training.values})


def _successes(results: xr.Dataset, rule: Callable[[xr.DataArray], Finding]) -> Finding:
    """Leave out the printed reading: nearly all its runs succeed, and a tie at 100% says nothing."""
    found = {name: runs_of(results.found, name) for name in ("pooled", "lbfgsb", "cluster")}
    if alike := [name for name in results.function.values if name not in _DIFFERENT]:
        found["alike"] = found["pooled"].sel(function=alike)
    return _under(lambda name: rule(found[name]), *found)


def _reliability(results: xr.Dataset) -> Findings:
    def more_success(found: xr.DataArray) -> Finding:
        gain, margin, stated, both = _against_stated(found.sel(starts=[20]), _weights(0, -1, 0, 1))
        return Finding(
            f"{gain:+.1f} ± {margin:.1f} points",
            claims.verdict(gain > margin, gain + both < stated),
            "Needs a clear gain. Without one, it fails if ours is clearly below the paper's.",
        )

    def as_reliable(found: xr.DataArray) -> Finding:
        edge, margin, _, both = _against_stated(found, _weights(-1, 1 / 3, 1 / 3, 1 / 3))
        return claims.all_of(
            [within_margin(-edge, margin, _POINTS, both)],
            f"{edge:+.1f} ± {margin:.1f} points",
            f"Needs a loss clearly under {_POINTS} points against uniform starts.",
        )

    rules = {"more_samples_more_success": more_success, "as_reliable": as_reliable}
    return {claim: _successes(results, rule) for claim, rule in rules.items()}


def _iterations(searches: xr.DataArray, variant: str) -> xr.DataArray:
    """Return the iterations of the runs with uniform starts, from their numbers of `searches`."""
    runs = runs_of(searches, variant).sel(training=0)
    return xr.apply_ufunc(np.ceil, runs / runs.starts) if variant == "printed" else runs


def _stopping(results: xr.Dataset) -> Findings:
    def rule_saves(variant: str) -> Finding:
        used, within = _iterations(results.searches, variant), MAX_ITERATIONS // 2
        early = (used <= within).where(used.notnull()).mean(["starts", "trial"])
        share, margin = map(float, mean_and_margin(early, "function"))
        return Finding(
            f"{share:.0%} of runs within {within}",
            claims.verdict(share - margin > 0.5, share + margin <= 0.5),
            "Needs most runs to stop within half of the limit. None may stop before 20.",
        )

    def found_early(variant: str) -> Finding:
        runs = _iterations(results.searches_to_find, variant).reindex(function=["hansen"]).values
        if not (runs := runs[~np.isnan(runs)]).size:
            return Finding("not run", Verdict.INCONCLUSIVE, "")
        middle = np.quantile(runs, 0.5, method="higher")
        return Finding(
            f"{middle:.0f}, in the median run" if middle < np.inf else "not in the median run",
            claims.verdict(middle <= MAX_ITERATIONS / 2, np.mean(runs <= 21) < 0.05),
            "Needs the median run to find it within half of the limit. The paper shows one run, "
            "so it fails only if under 5% of ours are as quick.",
        )

    variants = ("pooled", "printed", "lbfgsb")
    reason = "Every search ends at the one minimum, so the printed variance is only rounding error."
    return {
        "rule_saves": _under(rule_saves, *variants),
        "hansen_found_early": _under(found_early, *variants).on_stand_in(),
        "exp8_stops_at_12": Finding("–", Verdict.NOT_TESTABLE, reason),
    }


def _tables(results: xr.Dataset) -> Findings:
    calls = mean_calls(results).sel(training=[0])

    def same_calls(account: str) -> Finding:
        ratios = calls.sel(account=account) / calls.sel(account="paper_needed")
        middle, low, high = map(float, typical_ratio(over_settings(ratios)))
        return Finding(
            f"{middle:.2f} times as many ({low:.2f} to {high:.2f})",
            claims.verdict(low > 2 / 3 and high < 1.5, high <= 2 / 3 or low >= 1.5),
            "Needs the paper's calls, less its unused starts, to within a factor of 1.5.",
        )

    def same_success(found: xr.DataArray) -> Finding:
        ours, margin, stated, both = _against_stated(found, _weights(*[1 / 4] * 4))
        return claims.all_of(
            [within_margin(abs(ours - stated), margin, _POINTS, both)],
            f"{ours:.1f} ± {margin:.1f}%, for {stated:.1f}%",
            f"Needs the paper's mean rate clearly within {_POINTS} points.",
        )

    why = "Table 2 chose the reading, and our search is not TOLMIN."
    return {
        "table_calls": _under(same_calls, "needed", "lbfgsb", "printed").uncounted(why),
        "table_success": _successes(results, same_success).on_stand_in(),
    }


def _times(results: xr.Dataset) -> Findings:
    logs = partial(xr.apply_ufunc(np.log, results.sinu_seconds).sel, drop=True)
    slower = PairedTest(logs(training=0), logs(training=100), np.log(1.05)).better
    cases = {f"{dimension} variables": truth for dimension, truth in slower.to_series().items()}
    longer = claims.count_cases(cases, list(cases), len(cases)).on_stand_in()
    reason = "The paper names no such problem, and tries none."
    return {"takes_longer": longer, "time_negligible": Finding("–", Verdict.NOT_TESTABLE, reason)}


def misprints() -> Findings:
    """Check the formulas and numbers as the paper prints them, which needs no run."""
    x, y = np.meshgrid(*[np.linspace(-1, 1, 801)] * 2)  # both minima lie this near the origin
    ripples = -0.3 * np.cos(3 * np.pi * x) + (0.7 - 0.4) * np.cos(4 * np.pi * y)
    bf1 = (x**2 + 2 * y**2 + ripples).min()
    griewank = (1 + (x**2 + y**2) / 200 - np.cos(x) * np.cos(y) / np.sqrt(2)).min()
    shekels = np.array([problems.get(catalogued(name)).minimum for name in _SHEKEL_MINIMA])
    sums = STATED.calls.sel(training=0).sum("function").values
    stops = VarianceRule(min_iterations=1).is_met(1.0)
    findings = {
        "printed_functions": claims.decided(
            max(abs(bf1), abs(griewank)) < 1e-6,
            f"{bf1:.3f} and {griewank:.3f}",
            "The least values of the printed formulas, on a fine grid.",
        ),
        "printed_minima": claims.decided(
            np.abs(shekels - list(_SHEKEL_MINIMA.values())).max() < 1e-3,
            " and ".join(f"{minimum:.4f}" for minimum in shekels),
            "The misprinted row of Shekel 7 moves its minimum only in the fifth decimal.",
        ),
        "printed_totals": claims.decided(
            (sums == _TOTALS).all(), " and ".join(f"{it:,.0f}" for it in sums), "Sums of its rows."
        ),
        "printed_rule": claims.decided(
            not stops,
            "stops after the first" if stops else "goes on",
            "One value has no variance, so both sides of equation 2 are 0.",
        ),
    }
    return {claim: finding.uncounted() for claim, finding in findings.items()}
