"""The rule for each claim, about the contest and then about the model, and the readings of each."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import xarray as xr

from workbench.compare.statistics import Truth, mean_and_margin
from workbench.files.shipped import published
from workbench.papers import claims
from workbench.papers.claims import Finding, Findings, Verdict
from workbench.papers.ji2013.estimates import MeanOverProblems, over_problems
from workbench.papers.ji2013.profiles import TOLERANCES, own_problems, solved
from workbench.papers.ji2013.runs import (
    LOCAL,
    LOCAL_2010,
    ON_BOTH,
    PROBLEMS,
    SHAPES,
    STAND_INS,
    VARIANTS,
)
from workbench.papers.ji2013.tasks import system_matrix

AUTO, CUBIC, THIN_PLATE = VARIANTS
COARSE, FINE = TOLERANCES
NAMES = {AUTO: "AUTO", CUBIC: "CU", THIN_PLATE: "TPS", "gutmann": "Gutmann"}
_ACCURACIES = {"coarse": COARSE, "fine": FINE}
# Each reading's runs in place of the literal ones, and its f_L. The first is the primary one.
READINGS: dict[str, tuple[dict[str, str], str]] = {
    "as printed": ({}, "found"),
    "restart on both criteria": (ON_BOTH, "found"),
    "rival's code of 2010": ({LOCAL: LOCAL_2010}, "found"),
    "gap to the known minimum": ({}, "known"),
}
_UNLIKE_POINTS = 10  # the variants' spread at 10⁻⁵, which the paper calls a difference
_COVERAGE_POINTS = 2.5  # half of the misses that a bound of 95% may have
_FEW, _MANY = 100, 300  # points: where a small sample ends, and a large one begins


def judge(results: xr.Dataset) -> Findings:
    own = results.sel(problem=own_problems(results))
    trials = int(own.cost_to_solve.sel(optimizer=AUTO).count("trial").min())
    long = claims.given_trials(_kernels(own) | _updates(own), int(own.long_runs.max()))
    if results.update_error.isel(points=-1).isnull().all():
        long = claims.too_small(long, "No run went on to the paper's 850 evaluations.")
    findings = long | _rankings(own) | claims.given_trials(_coverage(own), trials)
    findings |= _stand_in_rankings(own) | _shares(own)
    if (count := len(set(PROBLEMS) & set(own.problem.values.tolist()))) < len(PROBLEMS):
        reason = f"Only {count} of the {len(PROBLEMS)} problems were run."
        findings = claims.too_small(findings, reason)
    return findings | _formulas(results) | _criterion(results) | _slips()


def _by_primary(rule: Callable[[xr.DataArray], Finding], runs: dict[str, xr.DataArray]) -> Finding:
    """Judge the runs of each reading, of which the first gives the verdict."""
    findings: Findings = {}
    for name, each in runs.items():
        counts = each.count("trial")  # of a method on a problem, or 0 where it was not run
        fewest = float(counts.where(counts > 0).min().fillna(0))
        findings |= claims.given_trials({name: rule(each)}, fewest)
    return claims.first_decides(findings)


def by_reading(results: xr.Dataset, methods: Iterable[str]) -> dict[str, xr.DataArray]:
    """Return which runs of these methods are solved, under each reading that differs for them."""
    methods, found = list(methods), dict[tuple[str, ...], tuple[str, xr.DataArray]]()
    for name, (swaps, reference) in READINGS.items():
        labels = [swaps.get(method, method) for method in methods]
        runs = solved(results.cost_to_solve.sel(optimizer=labels, reference=reference))
        found.setdefault((*labels, reference), (name, runs.assign_coords(optimizer=methods)))
    return dict(found.values())


def lead(runs: xr.DataArray, method: str, rival: str, accuracy: float) -> MeanOverProblems:
    """Return a method's lead over a rival in percentage points, from trials with the same design."""
    runs = runs.sel(accuracy=accuracy)
    return over_problems(runs.sel(optimizer=method) - runs.sel(optimizer=rival))


def _rankings(results: xr.Dataset) -> Findings:
    def ahead(leads: dict[str, MeanOverProblems], reason: str) -> Finding:
        ours = ", ".join(f"{k} {round(it.mean):+d} ± {it.margin:.0f}" for k, it in leads.items())
        return claims.all_of((it.exceeds(0) for it in leads.values()), ours, reason)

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
        return claims.all_of(
            (it.near(0, _UNLIKE_POINTS) for it in gaps),
            f"{abs(widest.mean):.0f} ± {widest.margin:.0f} points apart",
            f"Needs each pair clearly within {_UNLIKE_POINTS} points, the paper's spread at 10⁻⁵.",
        )

    with_local, alone = by_reading(results, (*VARIANTS, LOCAL)), by_reading(results, VARIANTS)
    among = {"variants_alike": alike, "variants_differ": gap_grows, "auto_best": auto_best}
    return {
        f"ahead_{name}": _by_primary(partial(of_local, accuracy=accuracy), with_local)
        for name, accuracy in _ACCURACIES.items()
    } | {claim: _by_primary(rule, alone) for claim, rule in among.items()}


def _stand_in_rankings(results: xr.Dataset) -> Findings:
    pairs = {
        f"{NAMES[variant]} against {NAMES.get(rival, rival.upper())}": (variant, rival)
        for variant, rival in itertools.product(VARIANTS, STAND_INS)
    }

    def count(runs: xr.DataArray, accuracy: float) -> Finding:
        leads = {case: lead(runs, *pair, accuracy) for case, pair in pairs.items()}
        truths = {case: it.exceeds(0) for case, it in leads.items() if not np.isnan(it.mean)}
        return claims.count_cases(truths, list(pairs), len(pairs)).on_stand_in()

    readings = by_reading(results, (*VARIANTS, *STAND_INS))
    return {
        f"ahead_of_others_{name}": _by_primary(partial(count, accuracy=accuracy), readings)
        for name, accuracy in _ACCURACIES.items()
    }


def _shares(results: xr.Dataset) -> Findings:
    """Judge the shares solved, which depend on our boxes and our depth of the steep minima."""

    def share(runs: xr.DataArray, accuracy: float, stated: float) -> Finding:
        runs = runs.sel(accuracy=accuracy).isel(optimizer=0)
        ours, count = over_problems(runs), int(runs.notnull().any("trial").sum())
        if not count:
            reason = "Needs the optional package, and at least one trial."
            return Finding("not run", Verdict.NOT_TESTABLE, reason)
        text = f"{ours.mean:.0f} ± {ours.margin:.0f}%"
        if count < runs.sizes["problem"]:
            return Finding(text, Verdict.INCONCLUSIVE, f"Run only on the {count} smaller problems.")
        reason = f"Needs to be clearly within {_UNLIKE_POINTS} points of the paper's share."
        return claims.all_of([ours.near(stated, _UNLIKE_POINTS)], text, reason)

    findings: Findings = {}
    for method, row in published("ji2013_shares").iterrows():
        readings = by_reading(results, [str(method)])
        findings |= {
            f"{method}_{name}": _by_primary(partial(share, accuracy=at, stated=row[name]), readings)
            for name, at in _ACCURACIES.items()
        }
    return claims.on_stand_ins(findings)


def _kernels(results: xr.Dataset) -> Findings:
    def mean(name: str, shapes: str, low: float = 0, high: float = np.inf) -> xr.DataArray:
        inside = (results.sample_size > low) & (results.sample_size < high)
        return results[name].sel(shapes=shapes).where(inside).mean("sample_size")

    def leading(measure: xr.DataArray, *kernels: str) -> list[Truth]:
        others = measure.drop_sel(kernel=list(kernels)).kernel.values
        gaps = (measure.sel(kernel=a) - measure.sel(kernel=b) for a in kernels for b in others)
        return [over_problems(gap).exceeds(0) for gap in gaps]

    def favourite(chosen: xr.DataArray, kernel: str) -> Finding:
        if chosen.isnull().all():
            return Finding("not run", Verdict.INCONCLUSIVE, "No run reached that size.")
        share = over_problems(100 * chosen.sel(kernel=kernel))
        others = 100 * chosen.drop_sel(kernel=kernel).mean("problem")
        rival = others.idxmax().item().replace("_", " ")
        ours = f"{share.mean:.0f} ± {share.margin:.0f}% of steps; {rival} {others.max():.0f}%"
        reason = "Needs a clear lead over each other kernel."
        return claims.all_of(leading(chosen, kernel), ours, reason)

    pair = ("thin_plate_spline", "inverse_multiquadric")

    def lowest(score: xr.DataArray) -> Finding:
        ranks = (-score.mean("problem")).to_series().rank()
        text = "not run" if ranks.isna().all() else "places {:.0f} and {:.0f} of 5"
        reason = "Lower than the other three kernels' normalized errors, or than with few points."
        return claims.all_of(leading(score, *pair), text.format(*ranks[list(pair)]), reason)

    def rising(gain: xr.DataArray, *kernels: str) -> Finding:
        truths = {name: over_problems(gain.sel(kernel=name)).exceeds(0) for name in kernels}
        return claims.count_cases(truths, kernels, len(kernels))

    def seldom(shapes: str) -> Finding:
        share, even = over_problems(100 * mean("kernel_chosen", shapes).sel(kernel="cubic")), 20
        return Finding(
            f"{share.mean:.0f} ± {share.margin:.0f}% of steps",
            claims.verdict(share.mean + share.margin < even, share.mean - share.joint >= even),
            "Needs clearly less than an even share, 20%.",
        )

    found: defaultdict[str, Findings] = defaultdict(dict)
    for shapes in SHAPES:
        how = f"shapes {shapes}"
        early, late = mean("kernel_chosen", shapes, 0, _FEW), mean("kernel_chosen", shapes, _MANY)
        found["multiquadric_when_small"][how] = favourite(early, "multiquadric")
        found["thin_plate_when_large"][how] = favourite(late, "thin_plate_spline")
        found["cubic_seldom"][how] = seldom(shapes)
        for scale, words in {"score": "from worst to best", "ratio": "by the least"}.items():
            name, reading = f"kernel_{scale}", f"{how}, errors scaled {words}"
            early, late = mean(name, shapes, 0, _FEW), mean(name, shapes, _MANY)
            found["scores_rise"][reading] = rising(late - early, *pair, "cubic")
            found["lowest_when_large"] |= {
                f"{reading}, against the other kernels'": lowest(late),
                f"{reading}, against their own with few points": rising(late - early, *pair),
            }
    return {claim: claims.across_readings(readings) for claim, readings in found.items()}


def _updates(results: xr.Dataset) -> Findings:
    """Judge the ways to add a point at the end of long runs, by geometric means over the problems."""
    reached = results.update_error.dropna("points", how="all").points.values
    last = results.sel(points=reached[-1] if reached.size else results.points[0])

    def ratio(measure: xr.DataArray, a: str, b: str, reason: str) -> Finding:
        logs = xr.apply_ufunc(np.log10, measure.clip(1e-300, 1e300))
        found = over_problems(logs.sel(update=a) - logs.sel(update=b))
        times = float(f"{10**found.mean:.2g}")
        text = f"{times:,.0f} times" if times >= 10 else f"{times:.2g} times"
        return claims.all_of([found.exceeds(0)], text if reached.size else "not run", reason)

    def by_inverse(way: str) -> Findings:
        accuracy = (
            "A new inverse's miss at the data over equation 2's, so that what any inverse loses is "
            "not counted. Needs more than 1."
        )
        loss = "A new inverse's miss at the data over a plain solve's. Needs more than 1."
        return {
            "inversion_error_prone": ratio(last.update_error, way, "refit", loss),
            "inverse_update": ratio(last.update_error, way, "inverse", accuracy),
        }

    speed = "The time of an inverse by SVD over that of equation 2. Needs more than 1."
    return claims.combined(
        {"an inverse by SVD, which the paper names": by_inverse("svd_inverse")},
        {"an inverse by LU": by_inverse("lu_inverse")},
    ) | {"update_faster": ratio(last.update_seconds, "svd_inverse", "inverse", speed)}


def _coverage(results: xr.Dataset) -> Findings:
    def within(percent: int) -> Finding:
        ours = over_problems(100 * results.coverage.sel(eta=percent / 100))
        # The paper derives its figure, which so has no sampling error.
        truth = ours._replace(joint=ours.margin).near(percent, _COVERAGE_POINTS)
        reason = f"Needs to be clearly within {_COVERAGE_POINTS} points, for 10d samples."
        return claims.all_of([truth], f"{ours.mean:.1f} ± {ours.margin:.1f}%", reason)

    return {f"coverage_{percent}": within(percent) for percent in (60, 95)}


def _formulas(results: xr.Dataset) -> Findings:
    def exact(difference: xr.DataArray, reason: str) -> Finding:
        gap = float(difference.max())
        text = f"agrees to {gap:.0e}" if gap < 1e-8 else f"differs by up to {gap:.0%}"
        return claims.decided(gap < 1e-8, text, reason)

    integral = "Needs to match quadrature. The text restricts both integrals to the error bound."
    whole, part = (exact(it, integral) for it in results.equation_6_difference)
    closed = exact(results.loo_difference, "Needs to match refitting, for five kernels.")
    readings = {"weights over the whole bound": whole, "over its part that improves": part}
    return {"closed_form": closed, "equation_6": claims.first_decides(readings)}


def _slips() -> Findings:
    matrix = system_matrix("cubic", np.random.default_rng(0).random((10, 2)))
    negative = int((np.linalg.eigvalsh(matrix) < 0).sum())
    signs = f"{negative} of {len(matrix)} eigenvalues are negative"
    return {
        "problem_count": claims.decided(
            len(PROBLEMS) == 45, str(len(PROBLEMS)), "Its list."
        ).uncounted(),
        "positive_definite": claims.decided(not negative, signs, "For a cubic model.").uncounted(),
    }


def _criterion(results: xr.Dataset) -> Findings:
    lengths = results.step_length
    farther = lengths.sel(eta=0.95) - lengths.sel(eta=0.25)
    gain, margin = map(float, mean_and_margin(farther, "function"))
    peaks = results.peak_correlation.sel(eta=0.95)
    likeness, slack = map(float, mean_and_margin(peaks, "kriged_function"))
    similar = Finding(
        f"rank correlation {likeness:.2f} ± {slack:.2f}",
        claims.verdict(likeness - slack > 0.5, likeness + slack < 0.5),
        f"Needs over 0.5 for the peaks between samples, on {peaks.size} functions of ours.",
    )
    widens = Finding(
        f"{gain:.3f} ± {margin:.3f} farther",
        claims.verdict(gain > margin, gain + margin <= 0),
        f"From η = 0.25 to 0.95, on {farther.size} random functions on [0, 1].",
    )
    return {"eta_widens_search": widens, "like_kriging": similar.on_stand_in()}
