"""The rule for each claim of sections 7 and 8.

Claims are counted on the 17 test functions. The groundwater problem is a stand-in, and is judged apart.
The paper names its exceptions, but our Schoen instances are another draw, so only their number counts.

In the primary reading, Global MSRBF minimizes its surface. Only that form is comparable with Local
MSRBF on Griewank's function, as the paper reports. Methods are ranked as section 7.1 says: by the mean
best value after a fixed number of evaluations.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from workbench import problems
from workbench.compare.statistics import PairedTest, Truth, mean_and_margin
from workbench.papers import claims
from workbench.papers.claims import Basis, Finding, Findings, Verdict
from workbench.papers.regis2007.runs import MINIMIZED, MULTISTARTS, PROBLEMS, RBF_METHODS, REACHED

LOCAL, GLOBAL, GREEDY, GUTMANN = RBF_METHODS
SQP, FILTERING, UOBYQA, PATTERN = MULTISTARTS
ANNEALING, GROUNDWATER = "annealing", "groundwater"
# The paper defines Greedy-RBF and its annealing only in a supplement, so ours are stand-ins.
DESCRIBED = (LOCAL, GLOBAL, GUTMANN, *MULTISTARTS)
FUNCTIONS = [name for name in PROBLEMS if name != GROUNDWATER]


# Shares of the curves' height: the least difference that shows in a plot, and the margin of "no worse".
NEGLIGIBLE, MARGIN = 0.01, 0.05


class CurveReading(NamedTuple):
    share_of_budget: float = 1.0
    at_the_end: bool = True
    variants: Mapping[str, str] = {GLOBAL: MINIMIZED}  # in the place of the methods' default forms


PRIMARY = CurveReading()
CHECKS = {
    "half of the budget": CurveReading(share_of_budget=0.5),
    "whole curves": CurveReading(at_the_end=False),
    "Global MSRBF takes only candidates": CurveReading(variants={}),
    "Local MSRBF's limits act when reached": CurveReading(
        variants={**PRIMARY.variants, LOCAL: REACHED}
    ),
}


def as_read(results: xr.Dataset, reading: CurveReading = PRIMARY) -> xr.Dataset:
    """Return the results with the reading's variants under the names of the paper's methods."""
    labels = results.optimizer.values.tolist()
    variants = {name: it for name, it in reading.variants.items() if it in labels}  # not version 1
    swapped = results.sel(optimizer=[variants.get(name, name) for name in labels])
    return swapped.assign_coords(optimizer=results.optimizer)


def gaps(results: xr.Dataset, best: xr.DataArray | None = None) -> xr.DataArray:
    """Return the best values as shares of the curves' height.

    That is 1 at the mean best value of the initial design, and 0 at the minimum or the lowest found.
    """
    local = results.best.sel(optimizer=LOCAL, drop=True)
    at_design = local.where(local.evaluation <= results.design_size).min("evaluation")
    lowest = results.minimum.fillna(results.best.min(["optimizer", "trial", "evaluation"]))
    return ((results.best if best is None else best) - lowest) / (at_design.mean("trial") - lowest)


def _scores(results: xr.Dataset, reading: CurveReading) -> tuple[xr.DataArray, xr.DataArray]:
    """Return each run's mean gap along its curve, from the end of the design, and its last gap."""
    curves = gaps(results, as_read(results, reading).best)
    share = round(reading.share_of_budget * results.sizes["evaluation"])
    curves = curves.sel(evaluation=slice(None, max(share, int(results.design_size.max()))))
    along = curves.where(curves.evaluation >= results.design_size).mean("evaluation")
    return along, curves.isel(evaluation=-1, drop=True)


def compare_values(results: xr.Dataset, reading: CurveReading = PRIMARY) -> PairedTest:
    """Compare every method with every rival, on each problem."""
    along, last = _scores(results, reading)
    solved = last.mean("trial") <= NEGLIGIBLE
    tied = solved & solved.rename(optimizer="rival")
    ours, theirs = along, along.rename(optimizer="rival")
    if reading.at_the_end:  # of two that end at the optimum, the quicker is better
        ours, theirs = ours.where(tied, last), theirs.where(tied, last.rename(optimizer="rival"))
    test = PairedTest(ours, theirs, NEGLIGIBLE)
    # A tie at the optimum left no room to be better, so it refutes nothing.
    test.better = test.better.where(~(tied & (test.outcome == 0)), Truth.UNDECIDED)
    return test


def judge(results: xr.Dataset) -> Findings:
    def under(reading: CurveReading) -> Findings:
        values = compare_values(results, reading)
        findings = _rankings(values) | _stand_ins(values) | _variants(values)
        return findings | {"trust_region_deteriorates": _deterioration(results, reading)}

    findings = claims.combined(
        {"last values, and Global MSRBF minimizes its surface": under(PRIMARY)},
        {name: under(reading) for name, reading in CHECKS.items()},
    )
    comparable = findings["msrbfs_comparable"]
    findings["msrbfs_comparable"] = comparable.uncounted("It chose the form of Global MSRBF.")
    return claims.given_trials(findings, results.sizes["trial"]) | _running_times(results)


def with_dimension(low: int = 0, high: int = 99) -> list[str]:
    return [name for name in FUNCTIONS if low <= problems.get(name).dimension <= high]


def _except(*methods: str) -> list[str]:
    return [method for method in DESCRIBED if method not in methods]


def _count(truths: xr.DataArray, cases: Sequence[str], exceptions: int | None = None) -> Finding:
    """Judge whether the `truths` hold on all cases but so many `exceptions`, or by default on most."""
    needed = None if exceptions is None else len(cases) - exceptions
    drawn = [name for name in cases if name.startswith("schoen")]
    return claims.count_cases(truths.to_series().to_dict(), cases, needed, drawn)


def _against(truths: xr.DataArray, method: str, rivals: Sequence[str]) -> xr.DataArray:
    return truths.sel(optimizer=method, rival=list(rivals)).min("rival")


def _rule(truths: xr.DataArray) -> Callable[..., Finding]:
    """Return the rule that these `truths` hold of a method against all its rivals, on the cases."""
    return lambda method, rivals, *cases: _count(_against(truths, method, rivals), *cases)


def _rankings(values: PairedTest) -> Findings:
    beats, no_worse = _rule(values.better), values.no_worse(MARGIN)
    keeps_up, matches = _rule(no_worse), _rule(values.similar(MARGIN))
    high, low = with_dimension(8), with_dimension(high=7)
    from_4, to_10 = with_dimension(4), with_dimension(high=10)
    findings = {
        "local_best_high": beats(LOCAL, _except(LOCAL), high, 1),
        "local_no_worse_low": keeps_up(LOCAL, _except(LOCAL), low, 2),
        "local_beats_multistart": beats(LOCAL, MULTISTARTS, high, 0),
        "local_beats_gutmann": beats(LOCAL, [GUTMANN], from_4, 1),
        "local_beats_global": beats(LOCAL, [GLOBAL], from_4, 3),
        "msrbfs_comparable": matches(LOCAL, [GLOBAL], ["hartman6", "griewank10"], 0),
        "global_no_worse": keeps_up(GLOBAL, [SQP, GUTMANN], to_10, 3),
        "global_beats_pattern": beats(GLOBAL, [PATTERN], FUNCTIONS, 3),
        "local_beats_gradients": beats(LOCAL, [SQP, FILTERING], high, 0),
        "local_beats_sqp_largest": beats(LOCAL, [SQP], ["schoen14.100"], 0),
        "trust_region_beats_sqp": beats(UOBYQA, [SQP], with_dimension(high=8)),
        "local_beats_global_mostly": beats(LOCAL, [GLOBAL], FUNCTIONS),
    }
    # "Competitive" and "performed well" are read as no worse than at least half of the others.
    for claim, method, rivals, cases in (
        ("global_competitive", GLOBAL, _except(LOCAL, GLOBAL), to_10),
        ("trust_region_good_low", UOBYQA, _except(UOBYQA), low),
    ):
        truths = no_worse.sel(optimizer=method, rival=rivals)
        findings[claim] = _count(truths.quantile(0.5, "rival", method="higher"), cases)
    return findings


def _stand_ins(values: PairedTest) -> Findings:
    beats, keeps_up = _rule(values.better), _rule(values.no_worse(MARGIN))
    others, high = [*_except(LOCAL), ANNEALING], with_dimension(8)
    findings = {
        "local_beats_annealing": beats(LOCAL, [ANNEALING], FUNCTIONS, 0),
        "local_beats_greedy": beats(LOCAL, [GREEDY], high, 0),
        "global_beats_annealing": beats(GLOBAL, [ANNEALING], FUNCTIONS, 1),
        "greedy_behind_local": beats(LOCAL, [GREEDY], FUNCTIONS),
        "greedy_no_worse": keeps_up(GREEDY, others, FUNCTIONS),
        "greedy_beats_others_high": beats(GREEDY, [ANNEALING, *MULTISTARTS], high),
        "hypercube_helps_annealing": keeps_up(ANNEALING, ["annealing:uniform"], FUNCTIONS),
        "local_on_groundwater": beats(LOCAL, [*others, GREEDY], [GROUNDWATER], 0),
        "global_on_groundwater": beats(GLOBAL, [GUTMANN, *MULTISTARTS], [GROUNDWATER], 0),
    }
    worst = values.better.sel(optimizer=[*_except(PATTERN), GREEDY], rival=[PATTERN, ANNEALING])
    findings["blind_methods_worst"] = _count(worst.min(["optimizer", "rival"]), FUNCTIONS)
    return claims.on_stand_ins(findings)


def _variants(values: PairedTest) -> Findings:
    similar = values.similar(MARGIN)
    alike = {
        f"{problem} with {solver}": truth
        for solver in MULTISTARTS
        for problem, truth in _against(similar, solver, [f"{solver}:hypercube"]).to_series().items()
    }
    pairs = [f"{problem} with {solver}" for problem in FUNCTIONS for solver in MULTISTARTS]
    return {"multistarts_alike": claims.count_cases(alike, pairs, None)}


def _deterioration(results: xr.Dataset, reading: CurveReading) -> Finding:
    """Judge UOBYQA's lag behind SQP on the Schoen functions, which differ only in their size."""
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
    truth = PairedTest(small, large, NEGLIGIBLE).better
    ours = f"lag {float(small.mean()):+.0%}, then {float(large.mean()):+.0%}"
    return claims.all_of([truth], ours, reason)


def _running_times(results: xr.Dataset) -> Findings:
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
    why = (
        "The paper timed its MATLAB programs on a Pentium 4. Our times are those of other programs."
    )
    return {k: Finding(text, Verdict.NOT_TESTABLE, why, Basis.STAND_IN) for k, text in ours.items()}
