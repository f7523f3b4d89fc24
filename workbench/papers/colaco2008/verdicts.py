"""The rule for each claim: of sections 6 and 7 on the optimizers, then of 4 and 5 on the models.

In the primary reading H3 refills from its population's bounds, since the text says that step 6 shrinks
the search, and surfaces are solved by GMRES, on which section 4 settles. Scaling, the collection's
boxes and the solver of section 5 are left open. The text defines neither H2 nor the wavelet network,
so ours can test no claim.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.stats import binomtest

from workbench import problems
from workbench.compare.statistics import PairedTest, Truth, mean_and_margin
from workbench.core.kernels import SQUARED_MULTIQUADRIC
from workbench.core.pairs import kernel_matrix
from workbench.files.shipped import published
from workbench.papers import claims
from workbench.papers.claims import Finding, Findings, Verdict
from workbench.papers.colaco2008 import runs
from workbench.problems import hock_schittkowski as collection

FLOOR = 1e-12  # below this a value is as good as the minimum
FIRST = 40  # evaluations: the largest first population
LEVY, GRIEWANK, ROSENBROCK, MIELE_CANTRELL = runs.FUNCTIONS
H3 = "h3:population"
REFILLS = {"refill from the box": "h3", "refill from the population": H3}
STATED_SHARES = {"scarce": 45, "small": 55, "medium": 75}
# On R²: "1" or "close to 1"; the least that the paper calls good; a change that shows in its plots;
# and the margin of "insensitive".
EXCELLENT, _HIGH, _VISIBLE, _MARGIN = 0.99, 0.8, 0.01, 0.05
_FACTOR = 2.0  # between two optimizers' values, the least that counts
_SCALINGS = {"raw variables": ", raw", "the unit cube": ""}  # and how their models' names end
_SURFACES = dict(zip(_SCALINGS, (runs.RAW, runs.CUBE), strict=True))
_OTHER_MACHINE = "The paper timed its Fortran on a processor of its day."
_NETWORK = "its wavelet network"


class HistoryReading(NamedTuple):
    """How to compare histories. The paper's text gives no budget, and ranks whole curves by eye."""

    h3: str = H3
    short: bool = False  # H3 stops at `SHORT_BUDGET`
    at_the_end: bool = False


_CHECKS = {
    "refill from the box": HistoryReading("h3"),
    f"curves to {runs.SHORT_BUDGET} evaluations": HistoryReading(short=True),
    "last values": HistoryReading(at_the_end=True),
}


def judge(results: xr.Dataset) -> Findings:
    findings = claims.combined(
        {"refill from the population": _with_h3(results, HistoryReading())},
        {name: _with_h3(results, reading) for name, reading in _CHECKS.items()},
    ) | _h1_and_h2(results)
    findings = claims.given_trials(findings, results.sizes["trial"])
    if (budget := h3_budget(results)) < runs.SHORT_BUDGET:
        findings = claims.too_small(findings, f"H3 made only {budget} evaluations.")
    return _models(results) | findings | _from_the_text()


def _undefined(ours: Finding | str, what: str) -> Finding:
    """Keep our figure, and no verdict, for a claim about something that the text does not define."""
    reason = f"The text does not define {what}, so our figure says nothing about the paper's."
    text = ours if isinstance(ours, str) else ours.ours
    return Finding(text, Verdict.NOT_TESTABLE, reason).on_stand_in()


def h3_budget(results: xr.Dataset) -> int:
    return int(results.best.sel(optimizer="h3").dropna("evaluation", how="all").evaluation[-1])


def logarithms(best: xr.DataArray) -> xr.DataArray:
    return xr.apply_ufunc(np.log10, best.clip(min=FLOOR))


def _scores(results: xr.Dataset, budget: int, at_the_end: bool) -> xr.DataArray:
    """Return each run's last logarithm, or their mean along the logarithmic axis of the figures."""
    logs = logarithms(results.best).sel(evaluation=slice(FIRST, budget))
    return logs.min("evaluation") if at_the_end else logs.mean("evaluation")


def _lower(ours: xr.DataArray, theirs: xr.DataArray) -> dict[str, int]:
    """Return for each function whether `ours` is lower than `theirs`. A tie at the minimum is open."""
    truths = PairedTest(ours, theirs, np.log10(_FACTOR)).better
    tied = np.maximum(ours.mean("trial"), theirs.mean("trial")) <= np.log10(2 * FLOOR)
    return dict(truths.where(~tied, Truth.UNDECIDED).to_series().items())


def _on(truths: Mapping[str, int], *functions: str) -> Finding:
    """Judge whether the `truths` hold on each of the functions named, or else on most of the four."""
    cases = {name.partition("/")[2]: truths[name] for name in functions or runs.FUNCTIONS}
    return claims.count_cases(cases, list(cases), len(functions) or None)


def _with_h3(results: xr.Dataset, reading: HistoryReading) -> Findings:
    budget = min(runs.SHORT_BUDGET, h3_budget(results)) if reading.short else h3_budget(results)
    scores = _scores(results, budget, reading.at_the_end)
    over_h1, over_h2 = (
        _lower(scores.sel(optimizer=reading.h3), scores.sel(optimizer=rival))
        for rival in ("h1", "h2")
    )
    h1_ends = logarithms(results.best.sel(optimizer="h1")).min("evaluation")
    h3_ends = _scores(results, budget, at_the_end=True).sel(optimizer=reading.h3)
    return {
        "h3_efficient": _on(over_h1),
        "h3_beats_h2": _undefined(_on(over_h2), "H2"),
        "levy_h1_worst": _on(over_h1, LEVY),
        "h3_ahead_in_valleys": _on(over_h1, ROSENBROCK, MIELE_CANTRELL),
        "griewank_h1_best": _on(_lower(h1_ends, h3_ends), GRIEWANK),
    } | ({} if reading.short or reading.at_the_end else _minimizers(results, reading.h3))


def _h1_and_h2(results: xr.Dataset) -> Findings:
    """Compare their whole runs, since the two are one method until the first cycle ends."""

    def lower(ours: str, theirs: str, at_the_end: bool) -> dict[str, int]:
        scores = _scores(results, int(results.evaluation[-1]), at_the_end)
        return _lower(scores.sel(optimizer=ours), scores.sel(optimizer=theirs))

    ends = lower("h1", "h2", at_the_end=True)
    medians = results.best.sel(optimizer="h1").min("evaluation").median("trial").to_series()
    arrives = {str(k): Truth.HOLDS if it < 1e-6 else Truth.FAILS for k, it in medians.items()}
    return {
        "levy_h2_ahead": _undefined(_on(lower("h2", "h1", at_the_end=False), LEVY), "H2"),
        "griewank_h2_stalls": _undefined(_on(ends, GRIEWANK), "H2"),
        "h2_poor": _undefined(_on(ends, ROSENBROCK, MIELE_CANTRELL), "H2"),
        "h1_gets_there": _on(arrives, ROSENBROCK, MIELE_CANTRELL),
    }


def distances(function: str, points: np.ndarray) -> np.ndarray:
    """Return the distances from the minimizer in the worst coordinate. Its own are all 1 or 0."""
    case = problems.get(function)
    return np.abs(points[..., : case.dimension] - case.minimizer).max(axis=-1)


def percent(share: float | np.ndarray) -> str:
    return f"{float(f'{100 * share:.2g}'):g}%"


def printed_solutions() -> list[tuple[str, str, str, float]]:
    """Return the paper's final points, each with its optimizer, its function and our value there."""
    return [
        (str(who), name, x, problems.get(name).fun(np.array(x.split(), float)))
        for who, name, x in published("colaco2008_solutions")[["problem", "x"]].itertuples()
    ]


def _printed_distance(function: str) -> float:
    (point,) = (x for who, name, x, _ in printed_solutions() if (who, name) == ("H3", function))
    return float(distances(function, np.array(point.split(), float)))


def _minimizers(results: xr.Dataset, h3: str) -> Findings:
    def finds(function: str) -> Finding:
        ends = results.x.sel(function=function, optimizer=h3).values
        least = np.nanmin(distances(function, ends))
        best = results.best.sel(function=function, optimizer=h3).median("trial")
        has_stalled = best.sel(evaluation=slice(h3_budget(results) // 2)).min() < 2 * best.min()
        return Finding(
            f"within {percent(least)}",
            claims.verdict(least <= _printed_distance(function), bool(has_stalled)),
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
    points = np.random.default_rng(0).random((30, 2))
    rank = np.linalg.matrix_rank(kernel_matrix(SQUARED_MULTIQUADRIC, points, points))
    reason = "It is a quadratic polynomial, here at 30 points in two variables."
    return dict.fromkeys(("close_to_ioso", "beats_ioso_griewank"), untested) | {
        "rosenbrock_error": claims.decided(
            error < 1e-4, f"{error:.2%}", "The minimizer is (1, 1)."
        ),
        "equation_7": claims.decided(rank == 30, f"rank {rank} of 30", reason).uncounted(),
    }


def _models(results: xr.Dataset) -> Findings:
    def by_order(reading: str) -> Findings:
        return _levels(r2 := results.order_r2.sel(reading=reading)) | _orders(r2)

    # Section 5 names no solver, and on its singular systems the solver decides the surface.
    opened = _SURFACES | {"the solution of least norm": runs.LEAST_NORM}
    orders = claims.combined(
        {name: by_order(reading) for name, reading in opened.items()},
        {name: by_order(name) for name in runs.READINGS if name not in opened.values()},
    )
    others = _against_wavelets(results) | _noise(results.noisy_r2.rename(fit_trial="trial"))
    return _collection(results) | orders | others | _wide(results.wide_r2) | _wide_wavelets(results)


def _count(holds: xr.DataArray, needed: int | None = None) -> Finding:
    """Judge whether an outcome that involves no chance `holds` in enough cases."""
    truths = {
        str(case).replace("jin", "PB"): Truth.HOLDS if it else Truth.FAILS
        for case, it in holds.to_series().items()
    }
    return claims.count_cases(truths, list(truths), needed)


def _share(shares: xr.DataArray, needed: float, beyond: bool) -> Finding:
    """Judge whether the mean over the problems reaches `needed` percent, or is clearly `beyond` it.

    A problem that was not run counts against whichever verdict is given.
    """
    (least, below), (most, above) = (
        (100 * float(it) for it in mean_and_margin(shares.fillna(unrun), "problem"))
        for unrun in (0, 1)
    )
    holds = least - below > needed if beyond else least + below >= needed
    return Finding(
        f"{100 * float(shares.mean()):.0f}% of {int(shares.count())}",
        claims.verdict(holds, most + above < needed),
        f"Needs {'clearly more than' if beyond else 'an interval that reaches'} {needed}%.",
    )


def _collection(results: xr.Dataset) -> Findings:
    def excellent(r2: xr.DataArray) -> Findings:
        fitted = (r2 >= EXCELLENT).where(r2.notnull())
        return {f"excellent_{s}": _share(fitted.sel(set=s), 50, True) for s in ("scarce", "medium")}

    def within(shares: xr.DataArray) -> Findings:
        return {
            f"within_{name}": _share(shares.sel(set=name), stated, False)
            for name, stated in STATED_SHARES.items()
        }

    def improves(r2: xr.DataArray) -> Finding:
        gain = r2.sel(set="small").clip(min=0) - r2.sel(set="scarce").clip(min=0)
        up, down = int((gain > _VISIBLE).sum()), int((gain < -_VISIBLE).sum())
        clear = up + down > 0 and binomtest(up, up + down).pvalue < 0.05
        reason = "Needs clearly more problems that gain 0.01 than lose it, by the sign test."
        result = claims.verdict(clear and up > down, clear and up < down)
        return Finding(f"{up} gain, {down} lose", result, reason)

    boxes = dict(zip(runs.BOXES, ("our boxes", "boxes a tenth as wide"), strict=True))
    cases = {
        f"{name} in {words}": results[["r2", "bands"]].sel(surface=how, box=box).isel(band=0)
        for box, words in boxes.items()
        for name, how in _SURFACES.items()
    }
    # The text counts the test functions whose errors are all under 10%.
    whole = {k: within((it.bands == 1).where(it.bands.notnull())) for k, it in cases.items()}
    points = {f"{name}, by share of points": within(it.bands) for name, it in cases.items()}
    fast = float((results.seconds.sel(set="scarce", surface=runs.RAW).isel(box=0) < 1).mean())
    findings = (
        claims.combined({name: excellent(it.r2) for name, it in cases.items()})
        | claims.on_stand_ins(claims.combined(whole, points))
        | {
            "small_improves": claims.across_readings(
                {k: improves(it.r2) for k, it in cases.items()}
            )
        }
        | {"fast_scarce": Finding(f"{fast:.0%}", Verdict.NOT_TESTABLE, _OTHER_MACHINE)}
    )
    if (count := results.sizes["problem"]) < len(collection.WRITTEN):
        return claims.too_small(findings, f"Only {count} problems were run.")
    return findings


def _levels(r2: xr.DataArray) -> Findings:
    pb3 = float(r2.sel(jin="jin3", jin_set="scarce", order=1))
    return {
        "large_accurate": _count(r2.sel(jin_set="large").max("order") > 0.9, 12),
        "scarce_fails_pb3": claims.decided(pb3 < 0, f"R² {pb3:.2f}", "Needs R² below 0."),
    }


def _trend(first: float, last: float, sign: int, reason: str) -> Finding:
    change, digits = sign * (last - first), 2 + (abs(last - first) < _VISIBLE)
    needs = f"Needs a change of {_VISIBLE}, which shows in a plot. A smaller one refutes nothing."
    ours = f"{first:.{digits}f} to {last:.{digits}f}"
    return Finding(ours, claims.verdict(change > _VISIBLE, change <= 0), f"{reason} {needs}")


def _orders(r2: xr.DataArray) -> Findings:
    gain = r2.sel(order=10) - r2.sel(order=1)

    def trend(problem: str, size: str, sign: int) -> Finding:
        first, last = r2.sel(jin=problem, jin_set=size, order=[1, 10]).values
        return _trend(first, last, sign, "From order 1 to order 10.")

    steady = r2.sel(jin=["jin2", "jin4"], jin_set="small", order=slice(1, None))
    named = [f"jin{number}" for number in (5, 6, 9, 10, 13)]
    # A fit that is exact at order 1 cannot improve, and refutes nothing by staying so.
    exact = r2.sel(order=[1, 10]).min("order") > 1 - _VISIBLE
    return {
        "large_wants_high_order": _count(((gain > 0) | exact).sel(jin_set="large"), 12),
        "large_harms_pb9": trend("jin9", "large", -1),
        "small_insensitive": _count(steady.max("order") - steady.min("order") <= _MARGIN, 2),
        "small_helps_pb3": trend("jin3", "small", 1),
        "small_wants_low_order": _count(gain.sel(jin=named, jin_set="small") < -_VISIBLE, 5),
        "scarce_wants_low_order": trend("jin1", "scarce", -1),
    }


def surface_scores(results: xr.Dataset, score: str, reading: str = runs.RAW) -> xr.DataArray:
    """Return the scores of Figures 14 to 16: at order 10 for the large set, and 1 for the others."""
    orders = xr.where(results.jin_set == "large", 10, 1)
    scores = results[f"order_{score}"].sel(order=orders, drop=True)
    return scores.sel(reading=reading, drop=True) if "reading" in scores.dims else scores


def _against_wavelets(results: xr.Dataset) -> Findings:
    def count(score: str, size: str, surface_leads: bool) -> Finding:
        network = results[f"wavelet_{score}"].mean("fit_trial")
        gain = (network - surface_scores(results, score)) * (-1 if score == "r2" else 1)
        gain = gain.sel(jin_set=size, jin=list(runs.TABLE_2[size].dropna().index))
        return _undefined(_count((gain >= 0) == surface_leads), _NETWORK)

    return {
        "r2_large": count("r2", "large", True),
        "r2_small": count("r2", "small", True),
        "r2_scarce": count("r2", "scarce", False),
        "beats_wavelets_large": count("raae", "large", True),
        "beats_wavelets_small": count("raae", "small", True),
        "wavelets_win_scarce": count("raae", "scarce", False),
        "rmae_large": count("rmae", "large", True),
        "rmae_small": count("rmae", "small", True),
        "rmae_scarce": count("rmae", "scarce", False),
    }


def _noise(r2: xr.DataArray) -> Findings:
    def trends(ending: str) -> Findings:
        second, tenth = (r2.sel(noise_model=f"order {order}{ending}") for order in (2, 10))
        means, clean = second.mean("trial"), float(tenth.sel(noise=0).mean())
        ahead = means > r2.sel(noise_model="wavelets").mean("trial")
        first, last = float(means[0]), float(means[-1])
        falls = _trend(first, last, -1, "From no noise to the most, at order 2.")
        loud = f"{last:.2f} at our highest level, σ = {float(means.noise[-1]):g}"
        return {
            "noise_lowers_r2": falls.uncounted("It could hardly be otherwise."),
            "high_noise": Finding(loud, Verdict.NOT_TESTABLE, "The text gives no level of noise."),
            "order_harms_without_noise": _trend(first, clean, -1, "From order 2 to order 10."),
            "beats_wavelets_noise": _undefined(_count(ahead[1:]), _NETWORK),
        }

    return claims.combined({name: trends(ending) for name, ending in _SCALINGS.items()})


def _wide(r2: xr.DataArray) -> Findings:
    def findings(ending: str) -> Findings:
        first, tenth = (r2.sel(width=500, wide_model=f"order {it}{ending}") for it in (1, 10))
        singular = "With 5,001 polynomial terms the system is singular, so this tests our GMRES."
        return {
            "wide_accurate": accurate(first, ""),
            "wide_accurate_order_10": accurate(tenth, singular).on_stand_in(),
            "wide_order_1_better": _count(first > tenth)._replace(reason=singular).on_stand_in(),
        }

    def accurate(values: xr.DataArray, more: str) -> Finding:
        reason = f"Needs {_HIGH}, which the paper calls good, with 25, 100 and 400 points. {more}"
        return claims.decided((values > _HIGH).all(), _span(values), reason.strip())

    return claims.combined({name: findings(ending) for name, ending in _SCALINGS.items()})


def _span(r2: xr.DataArray) -> str:
    return f"R² {float(r2.min()):.2f} to {float(r2.max()):.2f}" if r2.size else "not run"


def _wide_wavelets(results: xr.Dataset) -> Findings:
    run = results[["wide_r2", "wide_seconds"]].sel(training=400).dropna("width")
    five, one, surface = (
        run.sel(wide_model=it) for it in ("5 subnets", "1 subnet", "order 1, raw")
    )
    slower = (five.wide_seconds / surface.wide_seconds)[-1]
    slowest = float(results.wide_seconds.sel(wide_model="order 1, raw").max())
    ours = {
        "wavelets_fail_wide": _span(five.wide_r2.sel(width=slice(101, None))),
        "one_subnet_fails_wide": _span(one.wide_r2.sel(width=slice(101, None))),
        "one_subnet_worse": _count(one.wide_r2 < five.wide_r2).ours,
        "one_subnet_faster": f"{float((five.wide_seconds / one.wide_seconds).median()):.1f} times",
        "wavelets_slow": f"{float(slower):,.0f} times at {int(slower.width)} variables",
    }
    fast = Finding(f"at most {slowest:.2f} s", Verdict.NOT_TESTABLE, _OTHER_MACHINE)
    return {claim: _undefined(text, _NETWORK) for claim, text in ours.items()} | {"wide_fast": fast}
