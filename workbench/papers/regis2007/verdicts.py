"""The rule for each claim of sections 7 and 8.

Claims are counted on the 17 test functions. The groundwater problem is a stand-in, and is judged apart.
The paper names its exceptions, but our Schoen instances are another draw, so only their number counts.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from workbench import problems
from workbench.compare.statistics import PairedTest, Truth, mean_and_margin
from workbench.papers.claims import (
    Finding,
    Verdict,
    across_readings,
    count_cases,
    majority,
    on_stand_ins,
    verdict,
)
from workbench.papers.regis2007.runs import MINIMIZED, MULTISTARTS, PROBLEMS, RBF_METHODS, REACHED

LOCAL, GLOBAL, GREEDY, GUTMANN = RBF_METHODS
SQP, FILTERING, UOBYQA, PATTERN = MULTISTARTS
ANNEALING, GROUNDWATER = "annealing", "groundwater"
# The paper defines Greedy-RBF and its annealing only in a supplement, so ours are stand-ins.
DESCRIBED = (LOCAL, GLOBAL, GUTMANN, *MULTISTARTS)
FUNCTIONS = [name for name in PROBLEMS if name != GROUNDWATER]


class CurveReading(NamedTuple):
    """What the paper leaves open. It gives no budget but one, and reads its rankings from plots."""

    share_of_budget: float = 1.0
    at_the_end: bool = False
    negligible: float = 0.01  # of the curves' height: less would not show in a plot
    variants: Mapping[str, str] = {}  # in the place of the paper's methods


_SCORINGS = {
    "whole curves": CurveReading(),
    "first half of the budget": CurveReading(share_of_budget=0.5),
    "last values alone": CurveReading(at_the_end=True),
    "differences from 0.3% count": CurveReading(negligible=0.003),
    "differences from 3% count": CurveReading(negligible=0.03),
}
# The two forms of Global MSRBF differ so much that each is scored in every way.
READINGS = {
    **_SCORINGS,
    **{
        f"Global MSRBF minimizes its surface, {name}": reading._replace(
            variants={GLOBAL: MINIMIZED}
        )
        for name, reading in _SCORINGS.items()
    },
    "Local MSRBF's limits act when reached": CurveReading(variants={LOCAL: REACHED}),
}


def gaps(results: xr.Dataset, best: xr.DataArray | None = None) -> xr.DataArray:
    """The best values as shares of the curves' height.

    That is 1 at the mean best value of the initial design, and 0 at the minimum or the lowest found.
    """
    local = results.best.sel(optimizer=LOCAL, drop=True)
    at_design = local.where(local.evaluation <= results.design_size).min("evaluation")
    lowest = results.minimum.fillna(results.best.min(["optimizer", "trial", "evaluation"]))
    return ((results.best if best is None else best) - lowest) / (at_design.mean("trial") - lowest)


def _scores(results: xr.Dataset, reading: CurveReading) -> tuple[xr.DataArray, xr.DataArray]:
    """Each run's mean gap along its curve, from the end of the design, and its last gap."""
    curves = gaps(results)
    for method, variant in reading.variants.items():
        curves = curves.where(curves.optimizer != method, curves.sel(optimizer=variant, drop=True))
    last = max(
        round(reading.share_of_budget * results.sizes["evaluation"]), results.design_size.max()
    )
    curves = curves.sel(evaluation=slice(None, int(last)))
    along = curves.where(curves.evaluation >= results.design_size).mean("evaluation")
    return along, curves.isel(evaluation=-1, drop=True)


def compare_values(
    results: xr.Dataset, reading: CurveReading = READINGS["whole curves"]
) -> PairedTest:
    """Every method with every rival, on each problem."""
    along, last = _scores(results, reading)
    solved = last.mean("trial") <= reading.negligible
    tied = solved & solved.rename(optimizer="rival")
    ours, theirs = along, along.rename(optimizer="rival")
    if reading.at_the_end:  # of two that end at the optimum, the quicker is better
        ours, theirs = ours.where(tied, last), theirs.where(tied, last.rename(optimizer="rival"))
    test = PairedTest(ours, theirs, reading.negligible)
    # A tie at the optimum left no room to be better, so it refutes nothing.
    test.better = test.better.where(~(tied & (test.outcome == 0)), Truth.UNDECIDED)
    return test


def judge(results: xr.Dataset) -> dict[str, Finding]:
    by_reading = {}
    for name, reading in READINGS.items():
        values = compare_values(results, reading)
        by_reading[name] = _rankings(values) | _stand_ins(values) | _variants(values)
        by_reading[name]["trust_region_deteriorates"] = _deterioration(results, reading)
    findings = {}
    for claim in by_reading["whole curves"]:
        each = {name: found[claim] for name, found in by_reading.items()}
        minimized = {name: it for name, it in each.items() if GLOBAL in READINGS[name].variants}
        if list(minimized.values()) == [each[name] for name in _SCORINGS]:  # it has no part in this
            each = {name: it for name, it in each.items() if name not in minimized}
        findings[claim] = across_readings(each)
    return findings | _running_times(results)


def with_dimension(low: int = 0, high: int = 99) -> list[str]:
    return [name for name in FUNCTIONS if low <= problems.get(name).dimension <= high]


def _except(*methods: str) -> list[str]:
    return [method for method in DESCRIBED if method not in methods]


def _count(truths: xr.DataArray, cases: Sequence[str], exceptions: int | None) -> Finding:
    """With `exceptions=None` the claim is about most of the cases."""
    needed = majority(cases) if exceptions is None else len(cases) - exceptions
    sampled = exceptions is not None and any(name.startswith("schoen") for name in cases)
    return count_cases(truths.to_series().to_dict(), cases, needed, sampled)


def _against(truths: xr.DataArray, method: str, rivals: Sequence[str]) -> xr.DataArray:
    return truths.sel(optimizer=method, rival=list(rivals)).min("rival")


def _by_rules(rules: Mapping[str, tuple]) -> dict[str, Finding]:
    return {
        claim: _count(_against(truths, method, rivals), cases, exceptions)
        for claim, (truths, method, rivals, cases, exceptions) in rules.items()
    }


def _rankings(values: PairedTest) -> dict[str, Finding]:
    better, no_worse = values.better, values.no_worse
    high, low = with_dimension(8), with_dimension(high=7)
    from_4, to_10 = with_dimension(4), with_dimension(high=10)
    findings = _by_rules(
        {
            "local_best_high": (better, LOCAL, _except(LOCAL), high, 1),
            "local_no_worse_low": (no_worse, LOCAL, _except(LOCAL), low, 2),
            "local_beats_multistart": (better, LOCAL, MULTISTARTS, high, 0),
            "local_beats_gutmann": (better, LOCAL, [GUTMANN], from_4, 1),
            "local_beats_global": (better, LOCAL, [GLOBAL], from_4, 3),
            "msrbfs_comparable": (values.similar, LOCAL, [GLOBAL], ["hartman6", "griewank10"], 0),
            "global_no_worse": (no_worse, GLOBAL, [SQP, GUTMANN], to_10, 3),
            "global_beats_pattern": (better, GLOBAL, [PATTERN], FUNCTIONS, 3),
            "local_beats_gradients": (better, LOCAL, [SQP, FILTERING], high, 0),
            "local_beats_sqp_largest": (better, LOCAL, [SQP], ["schoen14.100"], 0),
            "trust_region_beats_sqp": (better, UOBYQA, [SQP], with_dimension(high=8), None),
            "local_beats_global_mostly": (better, LOCAL, [GLOBAL], FUNCTIONS, None),
        }
    )
    # "Competitive" and "performed well" are read as no worse than at least half of the others.
    for claim, method, rivals, cases in (
        ("global_competitive", GLOBAL, _except(LOCAL, GLOBAL), to_10),
        ("trust_region_good_low", UOBYQA, _except(UOBYQA), low),
    ):
        truths = no_worse.sel(optimizer=method, rival=rivals)
        findings[claim] = _count(truths.quantile(0.5, "rival", method="higher"), cases, None)
    return findings


def _stand_ins(values: PairedTest) -> dict[str, Finding]:
    better, no_worse, high = values.better, values.no_worse, with_dimension(8)
    others = [*_except(LOCAL), ANNEALING]
    findings = _by_rules(
        {
            "local_beats_annealing": (better, LOCAL, [ANNEALING], FUNCTIONS, 0),
            "local_beats_greedy": (better, LOCAL, [GREEDY], high, 0),
            "global_beats_annealing": (better, GLOBAL, [ANNEALING], FUNCTIONS, 1),
            "greedy_behind_local": (better, LOCAL, [GREEDY], FUNCTIONS, None),
            "greedy_no_worse": (no_worse, GREEDY, others, FUNCTIONS, None),
            "greedy_beats_others_high": (better, GREEDY, [ANNEALING, *MULTISTARTS], high, None),
            "hypercube_helps_annealing": (
                no_worse,
                ANNEALING,
                ["annealing:uniform"],
                FUNCTIONS,
                None,
            ),
            "local_on_groundwater": (better, LOCAL, [*others, GREEDY], [GROUNDWATER], 0),
            "global_on_groundwater": (better, GLOBAL, [GUTMANN, *MULTISTARTS], [GROUNDWATER], 0),
        }
    )
    worst = better.sel(optimizer=[*_except(PATTERN), GREEDY], rival=[PATTERN, ANNEALING])
    findings["blind_methods_worst"] = _count(worst.min(["optimizer", "rival"]), FUNCTIONS, None)
    return on_stand_ins(findings)


def _variants(values: PairedTest) -> dict[str, Finding]:
    alike = {
        f"{problem} with {solver}": truth
        for solver in MULTISTARTS
        for problem, truth in _against(values.similar, solver, [f"{solver}:hypercube"])
        .to_series()
        .items()
    }
    pairs = [f"{problem} with {solver}" for problem in FUNCTIONS for solver in MULTISTARTS]
    return {"multistarts_alike": count_cases(alike, pairs, majority(pairs))}


def _deterioration(results: xr.Dataset, reading: CurveReading) -> Finding:
    """On the Schoen functions, which differ only in their size."""
    few, many = (
        [name for name in names if name.startswith("schoen")]
        for names in (with_dimension(high=5), with_dimension(11))
    )
    reason = "Needs a larger lag behind SQP on the Schoen functions with d ≥ 11 than with d ≤ 5."
    if not {*few, *many} <= set(results.problem.values.tolist()):
        return Finding("not run", Verdict.INCONCLUSIVE, reason)
    scores = _scores(results, reading)[reading.at_the_end]
    lag = scores.sel(optimizer=UOBYQA, drop=True) - scores.sel(optimizer=SQP, drop=True)
    small, large = (lag.sel(problem=names).mean("problem") for names in (few, many))
    truth = PairedTest(small, large, reading.negligible).better
    ours = f"lag {float(small.mean()):+.0%}, then {float(large.mean()):+.0%}"
    return Finding(ours, verdict(bool(truth == Truth.HOLDS), bool(truth == Truth.FAILS)), reason)


def _running_times(results: xr.Dataset) -> dict[str, Finding]:
    def seconds(*methods: str) -> str:
        means = results.own_seconds.sel(optimizer=list(methods)).mean(["problem", "trial"]).values
        return " to ".join(dict.fromkeys(f"{end:.2g}" for end in (means.min(), means.max()))) + " s"

    overhead = "not run"
    if "schoen14.100" in results.problem and results.sizes["evaluation"] == 300:
        own = results.own_seconds.sel(problem="schoen14.100", optimizer=LOCAL)
        mean, margin = map(float, mean_and_margin(own))
        overhead = f"25 h + {mean:.1f} s" + f" ± {margin:.1f}" * bool(np.isfinite(margin))
    ours = {
        "local_fastest_rbf": f"{seconds(LOCAL)} against {seconds(*RBF_METHODS[1:])}",
        "annealing_fastest": f"{seconds(ANNEALING)} against {seconds(*DESCRIBED)}",
        "multistart_faster": f"{seconds(*MULTISTARTS)} against {seconds(LOCAL)}",
        "overhead_negligible": overhead,
    }
    reason = (
        "The paper timed its MATLAB programs on a Pentium 4. Our times are those of other programs."
    )
    return {
        k: Finding(text, Verdict.NOT_TESTABLE, reason).on_stand_in() for k, text in ours.items()
    }
