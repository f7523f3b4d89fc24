"""The rule for each claim: of sections 6 and 7 on the optimizers, then of 4 and 5 on the models.

H2's interpolation and its new population are defined only in an earlier paper, so ours is a stand-in.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.stats import binomtest

from workbench import problems
from workbench.compare.statistics import PairedTest, Truth, mean_and_margin
from workbench.files.shipped import published
from workbench.papers.claims import (
    Finding,
    Findings,
    Verdict,
    across_readings,
    combined,
    count_cases,
    decided,
    majority,
    on_stand_ins,
    too_small,
    verdict,
)
from workbench.papers.colaco2008.runs import (
    BOXES,
    CUBE,
    FUNCTIONS,
    RAW,
    READINGS,
    SHORT_BUDGET,
    TABLE_2,
)
from workbench.problems import hock_schittkowski as collection

FLOOR = 1e-12  # below this a value is as good as the minimum
FIRST = 40  # evaluations: the largest first population
LEVY, GRIEWANK, ROSENBROCK, MIELE_CANTRELL = FUNCTIONS
REFILLS = {"refill from the box": "h3", "refill from the population": "h3:population"}
STATED_SHARES = {"scarce": 45, "small": 55, "medium": 75}
# Our thresholds on R², each a reading: "1" or "close to 1", "high", and a change that shows in a plot.
EXCELLENT, _HIGH, _CHANGES = (0.99, 0.9), (0.9, 0.8), (0.01, 0.05)
_LOUD = (10.0, 15.0, 20.0)  # what "a high level of noise" may mean
_SCALINGS = {"raw": ", raw", "unit cube": ""}  # and how the names of their models end
_OTHER_MACHINE = "The paper timed its Fortran on a processor of its day."


class HistoryReading(NamedTuple):
    """How to compare histories. The paper's text gives no budget, and ranks them by eye."""

    short: bool = False  # H3 stops at `SHORT_BUDGET`
    at_the_end: bool = False
    factor: float = 2.0  # between values, the least that counts


HISTORY_READINGS = {
    "whole curves": HistoryReading(),
    f"curves to {SHORT_BUDGET} evaluations": HistoryReading(short=True),
    "last values": HistoryReading(at_the_end=True),
    f"values at {SHORT_BUDGET} evaluations": HistoryReading(short=True, at_the_end=True),
    "any clear factor counts": HistoryReading(factor=1.0),
    "factors from 10 count": HistoryReading(factor=10.0),
}


def judge(results: xr.Dataset) -> Findings:
    rankings = {
        f"{refill}, {name}": _with_h3(results, h3, reading)
        for refill, h3 in REFILLS.items()
        for name, reading in HISTORY_READINGS.items()
    }
    findings = (
        combined(rankings)
        | combined(
            {name: _h1_and_h2(results, it) for name, it in HISTORY_READINGS.items() if not it.short}
        )
        | combined({refill: _minimizers(results, h3) for refill, h3 in REFILLS.items()})
        | {"h1_gets_there": across_readings(_h1_arrives(results))}
    )
    if (budget := h3_budget(results)) < SHORT_BUDGET:
        findings = too_small(findings, f"H3 made only {budget} evaluations.")
    return _models(results) | findings | _from_the_text()


def h3_budget(results: xr.Dataset) -> int:
    return int(results.best.sel(optimizer="h3").dropna("evaluation", how="all").evaluation[-1])


def logarithms(best: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.log10, best.clip(min=FLOOR))


def _scores(results: xr.Dataset, budget: int, at_the_end: bool) -> xr.DataArray:
    """A run's last logarithm, or their mean along the logarithmic axis of the figures."""
    logs = logarithms(results.best).sel(evaluation=slice(FIRST, budget))
    return logs.min("evaluation") if at_the_end else logs.mean("evaluation")


def _lower(ours: xr.DataArray, theirs: xr.DataArray, factor: float) -> dict[str, int]:
    """By function. A tie at the minimum refutes nothing."""
    truths = PairedTest(ours, theirs, np.log10(factor)).better
    tied = np.maximum(ours.mean("trial"), theirs.mean("trial")) <= np.log10(2 * FLOOR)
    return dict(truths.where(~tied, Truth.UNDECIDED).to_series().items())


def _on(truths: dict[str, int], *functions: str) -> Finding:
    """On each of the functions named, or else on most of the four."""
    cases = {name.partition("/")[2]: truths[name] for name in functions or FUNCTIONS}
    return count_cases(cases, list(cases), len(functions) or majority(FUNCTIONS))


def _with_h3(results: xr.Dataset, h3: str, reading: HistoryReading) -> Findings:
    budget = min(SHORT_BUDGET, h3_budget(results)) if reading.short else h3_budget(results)
    scores = _scores(results, budget, reading.at_the_end)
    over_h1, over_h2 = (
        _lower(scores.sel(optimizer=h3), scores.sel(optimizer=rival), reading.factor)
        for rival in ("h1", "h2")
    )
    h1_ends = logarithms(results.best.sel(optimizer="h1")).min("evaluation")
    h3_ends = _scores(results, budget, at_the_end=True).sel(optimizer=h3)
    return {
        "h3_efficient": _on(over_h1),
        "h3_beats_h2": _on(over_h2).on_stand_in(),
        "levy_h1_worst": _on(over_h1, LEVY),
        "h3_ahead_in_valleys": _on(over_h1, ROSENBROCK, MIELE_CANTRELL),
        "griewank_h1_best": _on(_lower(h1_ends, h3_ends, reading.factor), GRIEWANK),
    }


def _h1_and_h2(results: xr.Dataset, reading: HistoryReading) -> Findings:
    """Over their whole runs, since the two are one method until the first cycle ends."""

    def lower(ours: str, theirs: str, at_the_end: bool) -> dict[str, int]:
        scores = _scores(results, int(results.evaluation[-1]), at_the_end)
        return _lower(scores.sel(optimizer=ours), scores.sel(optimizer=theirs), reading.factor)

    ends = lower("h1", "h2", at_the_end=True)
    return {
        "levy_h2_ahead": _on(lower("h2", "h1", reading.at_the_end), LEVY).on_stand_in(),
        "griewank_h2_stalls": _on(ends, GRIEWANK).on_stand_in(),
        "h2_poor": _on(ends, ROSENBROCK, MIELE_CANTRELL).on_stand_in(),
    }


def _h1_arrives(results: xr.Dataset) -> Findings:
    ends = results.best.sel(optimizer="h1").min("evaluation").median("trial").to_series()
    return {
        f"median below {level:g}": _on(
            {str(name): Truth.HOLDS if it < level else Truth.FAILS for name, it in ends.items()},
            ROSENBROCK,
            MIELE_CANTRELL,
        )
        for level in (1e-3, 1e-6)
    }


def distances(function: str, points: np.ndarray) -> np.ndarray:
    """From the minimizer, in the worst coordinate. Its coordinates are 1 or 0, so this is relative."""
    case = problems.get(function)
    return np.abs(points[..., : case.dimension] - case.minimizer).max(axis=-1)


def percent(share: float | np.ndarray) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def printed_solutions() -> list[tuple[str, str, str, float]]:
    """The paper's final points: optimizer, function, the point, and our value of the function there."""
    return [
        (
            str(optimizer),
            row.problem,
            row.x,
            problems.get(row.problem).fun(np.array(row.x.split(), float)),
        )
        for optimizer, row in published("colaco2008_solutions").iterrows()
    ]


def _printed_distance(function: str) -> float:
    (point,) = (x for who, name, x, _ in printed_solutions() if (who, name) == ("H3", function))
    return float(distances(function, np.array(point.split(), float)))


def _minimizers(results: xr.Dataset, h3: str) -> Findings:
    def finds(function: str) -> Finding:
        least = distances(function, results.x.sel(function=function, optimizer=h3).values).min()
        best = results.best.sel(function=function, optimizer=h3).median("trial")
        has_stalled = best.sel(evaluation=slice(h3_budget(results) // 2)).min() < 2 * best.min()
        return Finding(
            f"within {percent(least)}",
            verdict(least <= _printed_distance(function), bool(has_stalled)),
            "Needs a trial that ends as near as the one point that the paper prints. The budget is "
            "ours, so a miss refutes nothing while its second half still halves the median value.",
        )

    return {
        "h3_finds_rosenbrock": finds(ROSENBROCK),
        "h3_finds_miele_cantrell": finds(MIELE_CANTRELL),
    }


def _from_the_text() -> Findings:
    error = _printed_distance(ROSENBROCK)
    reason = "IOSO is commercial, and the text gives only two of its final points."
    untested = Finding("not run", Verdict.NOT_TESTABLE, reason)
    return dict.fromkeys(("close_to_ioso", "beats_ioso_griewank"), untested) | {
        "rosenbrock_error": decided(error < 1e-4, f"{error:.2%}", "The minimizer is (1, 1).")
    }


def _models(results: xr.Dataset) -> Findings:
    both = {f"{how}, changes from {step}": (how, step) for how in READINGS for step in _CHANGES}
    return (
        _collection(results)
        | combined({how: _levels(results.order_r2.sel(reading=how)) for how in READINGS})
        | combined({k: _orders(results.order_r2.sel(reading=h), c) for k, (h, c) in both.items()})
        | on_stand_ins(combined({k: _against_wavelets(results, *it) for k, it in both.items()}))
        | _noise(results.noisy_r2.rename(fit_trial="trial"))
        | _wide(results.wide_r2)
        | _wide_wavelets(results)
    )


def _count(holds: xr.DataArray, needed: int | None = None) -> Finding:
    """For outcomes that involve no chance."""
    truths = {
        str(case).replace("jin", "PB"): Truth.HOLDS if it else Truth.FAILS
        for case, it in holds.to_series().items()
    }
    return count_cases(truths, list(truths), needed or majority(list(truths)))


def _share(shares: xr.DataArray, needed: float, beyond: bool) -> Finding:
    """Whether the mean over the problems reaches `needed` percent, or is clearly `beyond` it.

    A problem that was not run counts against whichever verdict is given.
    """
    (least, below), (most, above) = (
        (100 * float(it) for it in mean_and_margin(shares.fillna(unrun), "problem"))
        for unrun in (0, 1)
    )
    holds = least - below > needed if beyond else least + below >= needed
    return Finding(
        f"{100 * float(shares.mean()):.0f}% of {int(shares.count())}",
        verdict(holds, most + above < needed),
        f"Needs {'clearly more than' if beyond else 'an interval that reaches'} {needed}%.",
    )


def _collection(results: xr.Dataset) -> Findings:
    def excellent(r2: xr.DataArray, level: float) -> Findings:
        fitted = (r2 >= level).where(r2.notnull())
        return {f"excellent_{s}": _share(fitted.sel(set=s), 50, True) for s in ("scarce", "medium")}

    def within(shares: xr.DataArray) -> Findings:
        return {
            f"within_{name}": _share(shares.sel(set=name), stated, False)
            for name, stated in STATED_SHARES.items()
        }

    def improves(r2: xr.DataArray) -> Finding:
        gain = r2.sel(set="small").clip(min=0) - r2.sel(set="scarce").clip(min=0)
        up, down = int((gain > _CHANGES[0]).sum()), int((gain < -_CHANGES[0]).sum())
        clear = up + down > 0 and binomtest(up, up + down).pvalue < 0.05
        reason = "Needs clearly more problems that gain 0.01 than lose it, by the sign test."
        return Finding(
            f"{up} gain, {down} lose", verdict(clear and up > down, clear and up < down), reason
        )

    cases = {
        f"{how}, {box}": results[["r2", "bands"]].sel(surface=how, box=box).isel(band=0)
        for box in BOXES
        for how in (RAW, CUBE)
    }
    levels: dict[str, Findings] = {}
    shares: dict[str, Findings] = {}
    for name, case in cases.items():
        levels |= {f"{name}, R² ≥ {level}": excellent(case.r2, level) for level in EXCELLENT}
        shares[f"{name}, share of problems"] = within((case.bands == 1).where(case.bands.notnull()))
        shares[f"{name}, share of points"] = within(case.bands)
    fast = float((results.seconds.sel(set="scarce", surface=RAW).isel(box=0) < 1).mean())
    findings = (
        combined(levels)
        | on_stand_ins(combined(shares))
        | {"small_improves": across_readings({k: improves(it.r2) for k, it in cases.items()})}
        | {"fast_scarce": Finding(f"{fast:.0%}", Verdict.NOT_TESTABLE, _OTHER_MACHINE)}
    )
    if (count := results.sizes["problem"]) < len(collection.WRITTEN):
        return too_small(findings, f"Only {count} problems were run.")
    return findings


def _levels(r2: xr.DataArray) -> Findings:
    pb3 = float(r2.sel(jin="jin3", jin_set="scarce", order=1))
    return {
        "large_accurate": _count(r2.sel(jin_set="large").max("order") > 0.9, 12),
        "scarce_fails_pb3": decided(pb3 < 0, f"R² {pb3:.2f}", "Needs R² below 0."),
    }


def _orders(r2: xr.DataArray, change: float) -> Findings:
    gain = r2.sel(order=10) - r2.sel(order=1)

    def trend(problem: str, size: str, sign: int) -> Finding:
        first, last = r2.sel(jin=problem, jin_set=size, order=[1, 10]).values
        reason = "From order 1 to order 10."
        return decided(sign * (last - first) > change, f"{first:.2f} to {last:.2f}", reason)

    steady = r2.sel(jin=["jin2", "jin4"], jin_set="small", order=slice(1, None))
    named = [f"jin{number}" for number in (5, 6, 9, 10, 13)]
    # A fit that is exact at order 1 cannot improve, and refutes nothing by staying so.
    exact = r2.sel(order=[1, 10]).min("order") > 1 - change
    return {
        "large_wants_high_order": _count(((gain > 0) | exact).sel(jin_set="large"), 12),
        "large_harms_pb9": trend("jin9", "large", -1),
        "small_insensitive": _count(steady.max("order") - steady.min("order") <= change, 2),
        "small_helps_pb3": trend("jin3", "small", 1),
        "small_wants_low_order": _count(gain.sel(jin=named, jin_set="small") < -change, 5),
        "scarce_wants_low_order": trend("jin1", "scarce", -1),
    }


def surface_scores(results: xr.Dataset, score: str, reading: str = RAW) -> xr.DataArray:
    """Figures 14 to 16 take order 10 for the large set, and order 1 for the others."""
    orders = xr.where(results.jin_set == "large", 10, 1)
    scores = results[f"order_{score}"].sel(order=orders, drop=True)
    return scores.sel(reading=reading, drop=True) if "reading" in scores.dims else scores


def _against_wavelets(results: xr.Dataset, reading: str, change: float) -> Findings:
    tests = {}
    for score in ("r2", "raae", "rmae"):
        pair = xr.broadcast(
            surface_scores(results, score, reading),
            results[f"wavelet_{score}"].rename(fit_trial="trial"),
        )
        surface, network = (-it.clip(min=0) if score == "r2" else it.clip(max=1e6) for it in pair)
        ahead = PairedTest(surface, network, change)
        tests[score] = {
            "ahead": ahead.better,
            "level": ahead.no_worse,
            "behind": PairedTest(network, surface, change).better,
        }

    def count(score: str, size: str, side: str, needed: int) -> Finding:
        truths = tests[score][side].sel(jin_set=size, jin=list(TABLE_2[size].dropna().index))
        cases = {str(name).replace("jin", "PB"): it for name, it in truths.to_series().items()}
        return count_cases(cases, list(cases), needed, sampled=True)

    return {
        "r2_large": count("r2", "large", "level", 11),
        "r2_small": count("r2", "small", "level", 10),
        "r2_scarce": count("r2", "scarce", "behind", 3),
        "beats_wavelets_large": count("raae", "large", "ahead", 11),
        "beats_wavelets_small": count("raae", "small", "ahead", 8),
        "wavelets_win_scarce": count("raae", "scarce", "behind", 3),
        "rmae_large": count("rmae", "large", "ahead", 9),
        "rmae_small": count("rmae", "small", "level", 8),
        "rmae_scarce": count("rmae", "scarce", "behind", 3),
    }


def _noise(r2: xr.DataArray) -> Findings:
    def trends(ending: str) -> Findings:
        second, tenth = (r2.sel(noise_model=f"order {order}{ending}") for order in (2, 10))
        means, clean = second.mean("trial").values, float(tenth.sel(noise=0).mean())
        ahead = PairedTest(-second, -r2.sel(noise_model="wavelets"), 0.0).better
        levels = {f"σ = {noise:g}": it for noise, it in ahead.to_series().items() if noise}
        beats = count_cases(levels, list(levels), majority(list(levels)))
        return {
            "noise_lowers_r2": decided(
                (np.diff(means) < 0).all(),
                f"{means[0]:.2f} to {means[-1]:.2f}",
                "Needs a fall at every step, at order 2.",
            ),
            "order_harms_without_noise": decided(
                means[0] - clean > _CHANGES[0],
                f"{means[0]:.3f} to {clean:.3f}",
                "From order 2 to order 10. PB13 is a quadratic.",
            ),
            "beats_wavelets_noise": beats.on_stand_in(),
        }

    def loud(ending: str, noise: float) -> Finding:
        trials = r2.sel(noise_model=f"order 2{ending}", noise=noise)
        mean, margin = map(float, mean_and_margin(trials))
        # The paper has one draw of the noise, so it is set against the spread of single draws.
        reach = mean + margin * np.sqrt(trials.size + 1)
        reason = (
            "The text gives no levels. Needs 0.8 within the 95% range of one draw, or below it."
        )
        return Finding(f"{mean:.2f}", verdict(0.8 <= reach < np.inf, reach < 0.8), reason)

    levels = {f"{k}, σ = {s:g}": loud(end, s) for k, end in _SCALINGS.items() for s in _LOUD}
    findings = combined({name: trends(ending) for name, ending in _SCALINGS.items()})
    return findings | {"high_noise": across_readings(levels)}


def _wide(r2: xr.DataArray) -> Findings:
    def widest(order: int, ending: str) -> xr.DataArray:
        return r2.sel(width=500, wide_model=f"order {order}{ending}")

    def accurate(order: int, ending: str, level: float) -> Finding:
        values = widest(order, ending)
        ours = f"R² {float(values.min()):.3g} to {float(values.max()):.3g}"
        return decided((values > level).all(), ours, "With 25, 100 and 400 points.")

    claims = {"wide_accurate": 1, "wide_accurate_order_10": 10}
    levels = {
        f"{name}, R² > {level}": {k: accurate(order, ending, level) for k, order in claims.items()}
        for name, ending in _SCALINGS.items()
        for level in _HIGH
    }
    orders = {name: _count(widest(1, end) > widest(10, end)) for name, end in _SCALINGS.items()}
    return combined(levels) | {"wide_order_1_better": across_readings(orders)}


def _wide_wavelets(results: xr.Dataset) -> Findings:
    run = results[["wide_r2", "wide_seconds"]].sel(training=400).dropna("width")
    five, one, surface = (
        run.sel(wide_model=it) for it in ("5 subnets", "1 subnet", "order 1, raw")
    )

    def fails(r2: xr.DataArray) -> Finding:
        if not (beyond := r2.sel(width=slice(101, None))).size:
            return Finding("not run", Verdict.INCONCLUSIVE, "Needs more than 100 variables.")
        ours = f"R² {float(beyond.min()):.2f} to {float(beyond.max()):.2f}"
        return decided((beyond < 0).all(), ours, "Needs a negative R² at every size.")

    slower = (five.wide_seconds / surface.wide_seconds)[-1]
    saving = float((five.wide_seconds / one.wide_seconds).median())
    slowest = float(results.wide_seconds.sel(wide_model="order 1, raw").max())
    networks = {
        "wavelets_fail_wide": fails(five.wide_r2),
        "one_subnet_fails_wide": fails(one.wide_r2),
        "one_subnet_worse": _count(one.wide_r2 < five.wide_r2),
        "one_subnet_faster": decided(
            saving >= 5,
            f"{saving:.1f} times",
            "Needs 5. The one subnet also tries one wavelet only.",
        ),
        "wavelets_slow": Finding(
            f"{float(slower):,.0f} times at {int(slower.width)} variables",
            Verdict.NOT_TESTABLE,
            "The paper compares its MATLAB with its Fortran, and both of ours are compiled.",
        ),
    }
    fast = Finding(f"at most {slowest:.2f} s", Verdict.NOT_TESTABLE, _OTHER_MACHINE)
    return on_stand_ins(networks) | {"wide_fast": fast}
