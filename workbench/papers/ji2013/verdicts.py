"""The rule for each claim, about the contest and then about the model, and the readings of each."""

import itertools
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from workbench.compare.statistics import mean_and_margin
from workbench.files.shipped import published
from workbench.papers.claims import (
    Finding,
    Verdict,
    across_readings,
    count_cases,
    decided,
    too_small,
    verdict,
)
from workbench.papers.ji2013.estimates import MeanOverProblems, all_of, over_problems
from workbench.papers.ji2013.profiles import OWN, TOLERANCES, own_problems, solved
from workbench.papers.ji2013.runs import (
    LOCAL,
    LOCAL_2010,
    ON_BOTH,
    PROBLEMS,
    SHAPES,
    STAND_INS,
    VARIANTS,
)

AUTO, CUBIC, THIN_PLATE = VARIANTS
COARSE, FINE = TOLERANCES
NAMES = {AUTO: "AUTO", CUBIC: "CU", THIN_PLATE: "TPS", "gutmann": "Gutmann"}
_ACCURACIES = {"coarse": COARSE, "fine": FINE}
# Each reading's runs in place of the literal ones, and its f_L.
READINGS: dict[str, tuple[dict[str, str], str]] = {
    "as printed": ({}, "known"),
    "restart on both criteria": (ON_BOTH, "known"),
    "rival's code of 2010": ({LOCAL: LOCAL_2010}, "known"),
    "both criteria and the 2010 code": (ON_BOTH | {LOCAL: LOCAL_2010}, "known"),
    "best value found": ({}, "found"),
}
_UNLIKE_POINTS = 10  # the variants' spread at 10⁻⁵, which the paper calls a difference
_SIZES = ((100, 300), (60, 600))  # where a small sample ends, and a large one begins


def judge(results: xr.Dataset) -> dict[str, Finding]:
    own = results.sel(problem=own_problems(results))
    long = _kernels(own) | _updates(own)
    if results.update_error.isel(points=-1).isnull().all():
        long = too_small(long, "No run went on to the paper's 850 evaluations.")
    groups = {
        OWN: _rankings(own) | _coverage(own) | long,
        PROBLEMS: _stand_in_rankings(results) | _shares(results),
    }
    findings: dict[str, Finding] = {}
    for needed, group in groups.items():
        count = len(set(needed) & set(results.problem.values.tolist()))
        reason = f"Only {count} of its {len(needed)} problems were run."
        findings |= group if count == len(needed) else too_small(group, reason)
    return findings | _formulas(results) | _criterion(results)


def by_reading(results: xr.Dataset, methods: Iterable[str]) -> dict[str, xr.DataArray]:
    """Which runs of these methods are solved, under each reading that differs for them."""
    methods, found = list(methods), dict[tuple[str, ...], tuple[str, xr.DataArray]]()
    for name, (swaps, reference) in READINGS.items():
        labels = [swaps.get(method, method) for method in methods]
        runs = solved(results.cost_to_solve.sel(optimizer=labels, reference=reference))
        found.setdefault((*labels, reference), (name, runs.assign_coords(optimizer=methods)))
    return dict(found.values())


def lead(runs: xr.DataArray, method: str, rival: str, accuracy: float) -> MeanOverProblems:
    """In percentage points, from trials that are paired by their initial design."""
    runs = runs.sel(accuracy=accuracy)
    return over_problems(runs.sel(optimizer=method) - runs.sel(optimizer=rival))


def _in_points(leads: Mapping[str, MeanOverProblems]) -> str:
    return ", ".join(f"{k} {round(it.mean):+d} ± {it.margin:.0f}" for k, it in leads.items())


def _rankings(results: xr.Dataset) -> dict[str, Finding]:
    def ahead(leads: dict[str, MeanOverProblems], reason: str) -> Finding:
        truths = (it.exceeds(0) for it in leads.values())
        return Finding(_in_points(leads), all_of(truths), reason)

    def of_local(runs: xr.DataArray, accuracy: float) -> Finding:
        leads = {NAMES[variant]: lead(runs, variant, LOCAL, accuracy) for variant in VARIANTS}
        return ahead(leads, "Leads in percentage points. Needs all three clearly above 0.")

    def auto_best(runs: xr.DataArray) -> Finding:
        leads = {f"over {NAMES[other]}": lead(runs, AUTO, other, FINE) for other in VARIANTS[1:]}
        return ahead(leads, "Leads in percentage points. Needs both clearly above 0.")

    def gap_grows(runs: xr.DataArray) -> Finding:
        gap = runs.sel(optimizer=AUTO) - runs.sel(optimizer=THIN_PLATE)
        growth = over_problems(gap.sel(accuracy=FINE) - gap.sel(accuracy=COARSE))
        return ahead({"by": growth}, "AUTO's lead over TPS, the paper's widest, in points.")

    def alike(runs: xr.DataArray) -> Finding:
        gaps = [lead(runs, *pair, COARSE) for pair in itertools.combinations(VARIANTS, 2)]
        widest = max(gaps, key=lambda it: abs(it.mean))
        return Finding(
            f"{abs(widest.mean):.0f} ± {widest.margin:.0f} points apart",
            verdict(
                all(abs(it.mean) + it.margin < _UNLIKE_POINTS for it in gaps),
                any(abs(it.mean) - it.joint >= _UNLIKE_POINTS for it in gaps),
            ),
            f"Needs each pair clearly within {_UNLIKE_POINTS} points, the paper's spread at 10⁻⁵.",
        )

    with_local, alone = by_reading(results, (*VARIANTS, LOCAL)), by_reading(results, VARIANTS)
    among = {"variants_alike": alike, "variants_differ": gap_grows, "auto_best": auto_best}
    return {
        f"ahead_{name}": across_readings({k: of_local(v, accuracy) for k, v in with_local.items()})
        for name, accuracy in _ACCURACIES.items()
    } | {
        claim: across_readings({k: rule(v) for k, v in alone.items()})
        for claim, rule in among.items()
    }


def _stand_in_rankings(results: xr.Dataset) -> dict[str, Finding]:
    pairs = {
        f"{NAMES[variant]} against {NAMES.get(rival, rival.upper())}": (variant, rival)
        for variant, rival in itertools.product(VARIANTS, STAND_INS)
    }

    def count(runs: xr.DataArray, accuracy: float) -> Finding:
        leads = {case: lead(runs, *pair, accuracy) for case, pair in pairs.items()}
        truths = {case: it.exceeds(0) for case, it in leads.items() if not np.isnan(it.mean)}
        return count_cases(truths, list(pairs), len(pairs)).on_stand_in()

    readings = by_reading(results, (*VARIANTS, *STAND_INS))
    return {
        f"ahead_of_others_{name}": across_readings({k: count(v, at) for k, v in readings.items()})
        for name, at in _ACCURACIES.items()
    }


def _shares(results: xr.Dataset) -> dict[str, Finding]:
    """The paper gives only totals, to which our stand-ins for its steep Schoen functions add."""

    def share(runs: xr.DataArray, stated: float) -> Finding:
        ours, count = over_problems(runs), int(runs.notnull().any("trial").sum())
        if not count:
            reason = "Needs the optional package, and at least one trial."
            return Finding("not run", Verdict.NOT_TESTABLE, reason)
        text = f"{ours.mean:.0f} ± {ours.margin:.0f}%"
        if count < runs.sizes["problem"]:
            return Finding(text, Verdict.INCONCLUSIVE, f"Run only on the {count} smaller problems.")
        reason = f"Needs to be within {ours.joint:.0f} points, the two samples' joint margin."
        return decided(abs(ours.mean - stated) <= ours.joint, text, reason)

    return {
        f"{method}_{name}": across_readings(
            {
                reading: share(runs.sel(optimizer=method, accuracy=accuracy), float(row[name]))
                for reading, runs in by_reading(results, [str(method)]).items()
            }
        ).on_stand_in()
        for method, row in published("ji2013_shares").iterrows()
        for name, accuracy in _ACCURACIES.items()
    }


def _kernels(results: xr.Dataset) -> dict[str, Finding]:
    def mean(name: str, shapes: str, low: float = 0, high: float = np.inf) -> xr.DataArray:
        inside = (results.sample_size > low) & (results.sample_size < high)
        return results[name].sel(shapes=shapes).where(inside).mean("sample_size")

    def leading(measure: xr.DataArray, *kernels: str) -> Verdict:
        others = measure.drop_sel(kernel=list(kernels)).kernel.values
        gaps = (measure.sel(kernel=a) - measure.sel(kernel=b) for a in kernels for b in others)
        return all_of(over_problems(gap).exceeds(0) for gap in gaps)

    def favourite(chosen: xr.DataArray, kernel: str) -> Finding:
        if chosen.isnull().all():
            return Finding("not run", Verdict.INCONCLUSIVE, "No run reached that size.")
        share = over_problems(100 * chosen.sel(kernel=kernel))
        others = 100 * chosen.drop_sel(kernel=kernel).mean("problem")
        rival = others.idxmax().item().replace("_", " ")
        return Finding(
            f"{share.mean:.0f} ± {share.margin:.0f}% of steps; {rival} {float(others.max()):.0f}%",
            leading(chosen, kernel),
            "Needs a clear lead over each other kernel.",
        )

    pair = ("thin_plate_spline", "inverse_multiquadric")

    def lowest(score: xr.DataArray) -> Finding:
        ranks = (-score.mean("problem")).to_series().rank()
        text = "not run" if ranks.isna().all() else "places {:.0f} and {:.0f} of 5"
        reason = "Lower than the other three kernels' normalized errors, or than with few points."
        return Finding(text.format(*ranks[list(pair)]), leading(score, *pair), reason)

    def rising(gain: xr.DataArray, *kernels: str) -> Finding:
        truths = {name: over_problems(gain.sel(kernel=name)).exceeds(0) for name in kernels}
        return count_cases(truths, kernels, len(kernels))

    def seldom(shapes: str, limit: int) -> Finding:
        share = over_problems(100 * mean("kernel_chosen", shapes).sel(kernel="cubic"))
        return Finding(
            f"{share.mean:.0f} ± {share.margin:.0f}% of steps",
            verdict(share.mean + share.margin < limit, share.mean - share.joint >= limit),
            "Needs less than an even share, 20%, or than half of that.",
        )

    found: dict[str, dict[str, Finding]] = {}
    for shapes, (small, large) in itertools.product(SHAPES, _SIZES):
        few, many = f"shapes {shapes}, under {small}", f"shapes {shapes}, over {large}"
        early, late = mean("kernel_chosen", shapes, 0, small), mean("kernel_chosen", shapes, large)
        found.setdefault("multiquadric_when_small", {})[few] = favourite(early, "multiquadric")
        found.setdefault("thin_plate_when_large", {})[many] = favourite(late, "thin_plate_spline")
        for scale in ("score", "ratio"):
            name = f"kernel_{scale}"
            early, late = mean(name, shapes, 0, small), mean(name, shapes, large)
            lower, reading = found.setdefault("lowest_when_large", {}), f"{many}, by {scale}"
            lower[f"than the others; {reading}"] = lowest(late)
            lower[f"than before; {reading}"] = rising(late - early, *pair)
            found.setdefault("scores_rise", {})[reading] = rising(late - early, *pair, "cubic")
    found["cubic_seldom"] = {
        f"shapes {shapes}, under {limit}%": seldom(shapes, limit)
        for shapes, limit in itertools.product(SHAPES, (20, 10))
    }
    return {claim: across_readings(readings) for claim, readings in found.items()}


def _updates(results: xr.Dataset) -> dict[str, Finding]:
    """At the end of the long runs. Ratios are geometric means over the problems."""
    reached = results.update_error.dropna("points", how="all").points.values
    last = results.sel(points=reached[-1] if reached.size else results.points[0])

    def ratio(measure: xr.DataArray, a: str, b: str, least: float, reason: str) -> Finding:
        logs = xr.apply_ufunc(np.log10, measure.clip(1e-300, 1e300))
        found = over_problems(logs.sel(update=a) - logs.sel(update=b))
        times = float(f"{10**found.mean:.2g}")
        text = f"{times:,.0f} times" if times >= 10 else f"{times:.2g} times"
        truth = found.exceeds(np.log10(least))
        return Finding(text if reached.size else "not run", all_of([truth]), reason)

    fresh = {"SVD": "svd_inverse", "LU": "lu_inverse"}
    accuracy = (
        "A new inverse's miss at the data over equation 2's, so that what any inverse loses is not "
        "counted. Needs more than 1, or than a tenth."
    )
    loss = "A new inverse's miss at the data over a plain solve's. Needs more than 1."
    speed = "The time of an inverse by SVD over that of equation 2. Needs more than 1."
    return {
        "inversion_error_prone": across_readings(
            {
                f"inverse by {name}": ratio(last.update_error, way, "refit", 1, loss)
                for name, way in fresh.items()
            }
        ),
        "inverse_update": across_readings(
            {
                f"{words} an inverse by {name}": ratio(
                    last.update_error, way, "inverse", least, accuracy
                )
                for name, way in fresh.items()
                for words, least in (("better than", 1), ("within a digit of", 0.1))
            }
        ),
        "update_faster": ratio(last.update_seconds, "svd_inverse", "inverse", 1, speed),
    }


def _coverage(results: xr.Dataset) -> dict[str, Finding]:
    def within(percent: int, slack: int) -> Finding:
        ours = over_problems(100 * results.coverage.sel(eta=percent / 100))
        gap = abs(ours.mean - percent)
        return Finding(
            f"{ours.mean:.0f} ± {ours.margin:.0f}%",
            verdict(gap + ours.margin <= slack, gap - ours.margin > slack),
            "Needs to be clearly within 5 points, or 10, for 10d samples of each problem.",
        )

    return {
        f"coverage_{percent}": across_readings(
            {f"within {slack} points": within(percent, slack) for slack in (5, 10)}
        )
        for percent in (60, 95)
    }


def _formulas(results: xr.Dataset) -> dict[str, Finding]:
    def exact(difference: xr.DataArray, reason: str) -> Finding:
        gap = float(difference.max())
        text = f"agrees to {gap:.0e}" if gap < 1e-8 else f"differs by up to {gap:.0%}"
        return decided(gap < 1e-8, text, reason)

    integral = (
        "Needs to match quadrature. The text gives no limits for the integral of the weights."
    )
    over = {"weights over the whole bound": "bound", "over its part that improves": "improvement"}
    return {
        "closed_form": exact(results.loo_difference, "Needs to match refitting, for five kernels."),
        "equation_6": across_readings(
            {
                name: exact(results.equation_6_difference.sel(normalized_over=part), integral)
                for name, part in over.items()
            }
        ),
    }


def _criterion(results: xr.Dataset) -> dict[str, Finding]:
    lengths = results.step_length
    farther = lengths.sel(eta=0.95) - lengths.sel(eta=0.25)
    gain, margin = map(float, mean_and_margin(farther, "function"))
    peaks = results.peak_correlation.sel(eta=0.95)
    likeness, slack = map(float, mean_and_margin(peaks, "kriged_function"))
    similar = {
        f"correlation over {least}": Finding(
            f"rank correlation {likeness:.2f} ± {slack:.2f}",
            verdict(likeness - slack > least, likeness + slack < least),
            f"Of the peaks between samples, on {peaks.size} functions of ours for the paper's one.",
        )
        for least in (0.5, 0.7)
    }
    return {
        "eta_widens_search": Finding(
            f"{gain:.3f} ± {margin:.3f} farther",
            verdict(gain > margin, gain + margin <= 0),
            f"From η = 0.25 to 0.95, on {farther.size} random functions on [0, 1].",
        ),
        "like_kriging": across_readings(similar).on_stand_in(),
    }
