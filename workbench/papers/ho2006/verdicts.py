"""The rule for each claim.

The primary reading takes the text at its word: the objective itself, a support that covers 20 points
around every sample, and the wide bounds of the magnet. Studies of equation 9 have the support 6.7,
which Table II implies. The kind of annealing and the first simplex are left open.
"""

import itertools
from typing import Any

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial

from workbench.compare.statistics import PairedTest
from workbench.files.shipped import published
from workbench.papers import claims
from workbench.papers.claims import Finding, Findings, Verdict
from workbench.papers.ho2006.runs import PRINTED
from workbench.papers.ho2006.tasks import COMPACT_MATRICES, GLOBAL_MATRICES

PRINTED_OPTIMUM = float(PRINTED.loc["proposed", "objective"])
# "Virtually the same" as the printed optimum: twice as much holds, and beyond ten times fails.
_SAME, GOAL = 2 * PRINTED_OPTIMUM, 10 * PRINTED_OPTIMUM
SUPPORTS = {"literal": "support 1", "fitted": "support 6.7"}
_PRINTED_DIGITS = 0.005  # three of them
_MESH_ERROR = 0.005  # what we allow the paper's finite elements in the energy
ANNEALINGS = {"as described": "generalized annealing", "classical annealing": "classical annealing"}


def judge(results: xr.Dataset) -> Findings:
    steps = claims.given_trials(_three_steps(results) | _models(results), results.sizes["trial"])
    if results.sizes["evaluation"] < 3000:
        steps = claims.too_small(steps, "It needs the paper's 2,000 + 80 samples.")
    untested = Finding("", Verdict.NOT_TESTABLE, "The paper names no other problem.")
    studies = _table_2(results) | _derivatives(results) | _matrices(results)
    return studies | _printed_designs(results) | steps | {"ideal_in_general": untested}


def table_1_error(dimension: int, smoothness: int) -> float:
    """Compare Table I's legible coefficients with those of its definition.

    That is (1 - r)^l, integrated against r from r to 1, k times.
    """
    n = dimension // 2 + smoothness + 1  # the table's l
    printed = (
        [1],
        [n + 1, 1],
        [n**2 + 4 * n + 3, 3 * n + 6, 3],
        [n**3 + 9 * n**2 + 23 * n + 15, 6 * n**2 + 36 * n + 45],
    )[smoothness]
    # In s = 1 - r, where nothing cancels. The factor s^(l + k) is then a shift of the coefficients.
    s, r = Polynomial([0, 1]), Polynomial([1, -1])
    defined = s**n
    for _ in range(smoothness):
        defined = (r * defined).integ()
    leading = Polynomial(defined.coef[n + smoothness :])(r).coef[::-1][: len(printed)]
    return float(np.abs(leading / leading[0] * printed[0] / printed - 1).max())


def _table_2(results: xr.Dataset) -> Findings:
    stated = published("ho2006_table2")[["ma", "mb"]]

    def findings(reading: str) -> Findings:
        ours = results[["ma", "mb"]].sel(reading=reading, drop=True).to_dataframe()
        gain = ours.ma.unscaled / ours.ma.scaled
        return {
            "table_2": claims.decided(
                np.abs(ours / stated - 1).to_numpy().max() < _PRINTED_DIGITS,
                f"MA {ours.ma.scaled:.3g} and {ours.ma.unscaled:.4g}",
                "Needs all four numbers to 0.5%. A support that is fitted to them proves nothing.",
            ),
            "scales_help": claims.decided(gain > 10, f"{gain:,.0f} times", "Needs a tenth of MA."),
        }

    mismatch = max(table_1_error(d, k) for d in range(1, 10) for k in range(4))
    wendland = claims.decided(
        mismatch < 1e-9,
        "agrees to 1e-9" if mismatch < 1e-9 else f"differs by {mismatch:.0e}",
        "As printed, for 1 to 9 variables. Two terms of the last row are illegible in our copy.",
    )
    checks = {"support fitted to the table": findings("fitted")}
    table = claims.combined({"as described": findings("literal")}, checks)
    return table | {"wendland_table": wendland}


def _derivatives(results: xr.Dataset) -> Findings:
    edge = results.edge_slope_error
    shares = edge / edge.sel(form="values only", drop=True)
    worse = (edge / results.inner_slope_error).sel(form="values only").isel(origin=0)

    def lowers(form: str, reading: str, origin: str) -> Finding:
        share = float(shares.sel(form=form, reading=reading, origin=origin))
        reason = "Needs a lower largest error of the gradient along the edge than with values only."
        return claims.decided(share < 1, f"{share:.2g} times the error", reason)

    def larger(reading: str) -> Finding:
        ratio = float(worse.sel(reading=reading))
        reason = "Needs twice the gradient's error inside."
        return claims.decided(ratio > 2, f"{ratio:.0f} times", reason)

    origins, supports = results.origin.values.tolist(), dict(reversed(SUPPORTS.items()))
    implied, other = (
        {f"{name}, origin {it}": lowers("as printed", reading, it) for it in origins}
        for reading, name in supports.items()
    )
    hermite = {name: lowers("Hermite", reading, origins[0]) for reading, name in supports.items()}
    return {
        "boundary_errors": claims.first_decides(
            {name: larger(it) for it, name in supports.items()}
        ),
        "printed_derivatives": claims.across_readings(implied, other),
        "hermite_derivatives": claims.first_decides(hermite).on_stand_in(),
    }


def _matrices(results: xr.Dataset) -> Findings:
    def readings(matrices: tuple[str, ...], ill: bool) -> Finding:
        needs = "to grow" if ill else "not to grow"
        reason = (
            f"Needs the condition number {needs} a hundredfold as points close in. Section III-A "
            "has them cluster near the optima."
        )
        findings = {}
        for matrix, layout in itertools.product(matrices, ("clustered", "even")):
            first, *_, last = results.condition.sel(matrix=matrix, layout=layout).values
            holds, ours = (last > 100 * first) == ill, f"from {first:.2g} to {last:.2g}"
            findings[f"{layout} points, {matrix}"] = claims.decided(holds, ours, reason)
        return claims.first_decides(findings)

    far = float(results.change_beyond.sel(supports=2) / results.change_beyond.sel(supports=0))
    reason = "Needs the change beyond two supports to be under 1% of that at the new sample."
    return {
        "global_ill_conditioned": readings(GLOBAL_MATRICES, ill=True),
        "compact_well_conditioned": readings(COMPACT_MATRICES, ill=False),
        "local_change": claims.decided(far < 0.01, f"{far:.1%}", reason),
    }


def _models(results: xr.Dataset) -> Findings:
    """Judge on both of the paper's problems, at its number of samples. The paper names neither."""

    def times(logarithms: xr.DataArray) -> str:
        return f"{float(f'{np.exp(float(logarithms.mean())):.2g}'):,g}"

    def findings(case: str) -> Findings:
        logs = xr.apply_ufunc(np.log, results[["case_seconds", "case_error"]].sel(case=case))
        ours, dense, single = (logs.sel(rival=it) for it in ("multistep", "dense", "one level"))
        our_cost, its_cost = (it.case_seconds + it.case_error for it in (ours, single))
        return {
            "sparse_is_faster": claims.all_of(
                [PairedTest(ours.case_seconds, dense.case_seconds, 0.0).better],
                f"{times(dense.case_seconds - ours.case_seconds)} times the speed",
                "Needs clearly less time to fit and predict than our dense cubic model.",
            ),
            "multistep_helps": claims.all_of(
                [PairedTest(our_cost, its_cost, 0.0).better],
                f"{times(single.case_error - ours.case_error)} times as accurate, in "
                f"{times(ours.case_seconds - single.case_seconds)} times the time",
                "Needs the error to fall by a clearly larger factor than the time grows.",
            ),
        }

    return claims.combined({case: findings(case) for case in results.case.values.tolist()})


def _printed_designs(results: xr.Dataset) -> Findings:
    def recomputed(name: str) -> Findings:
        ours, stated = results.sel(magnet=name), PRINTED.loc[name]
        stray, energy = float(ours.stray) / stated.stray, float(ours.energy) / stated.energy
        how = "Recomputed from the printed design, without a mesh."
        return {
            f"{name}_stray": Finding(
                f"{float(ours.stray):.5g} T²",
                claims.verdict(abs(stray - 1) < _PRINTED_DIGITS, not 0.1 < stray < 10),
                f"{how} Needs three digits, and fails beyond a factor of 10.",
            ),
            f"{name}_energy": claims.decided(
                abs(energy - 1) < _MESH_ERROR,
                f"{float(ours.energy):.5g} MJ",
                f"{how} Needs 0.5%, which allows for the paper's mesh.",
            ),
            f"{name}_objective": claims.decided(
                abs(ours.objective - stated.objective) < _MESH_ERROR,
                f"{float(ours.objective):.5g}",
                "It may differ by 0.005, which is that 0.5% of the energy.",
            ).uncounted("It follows from the stray field and the energy."),
        }

    return recomputed("igte") | recomputed("proposed")


def _three_steps(results: xr.Dataset) -> Findings:
    """Judge the optimizer. The paper reports one run, perhaps its best, so one trial is enough."""

    def reaches(values: xr.DataArray) -> Finding:
        best, count = float(values.fillna(np.inf).min()), int((values <= _SAME).sum())
        return Finding(
            f"{count} of {int(values.count())} runs; best {best:.2g}",
            claims.verdict(best <= _SAME, best > GOAL),
            f"Needs {_SAME:.2g}, twice the printed objective, in one run. It fails if none comes "
            "within ten times.",
        )

    def each(values: xr.DataArray, along: str, names: dict[Any, str]) -> Findings:
        return {
            f"{name}, first simplex {size:g}": reaches(values.sel({along: key, "simplex": size}))
            for size in results.simplex.values
            for key, name in names.items()
        }

    def on_magnet(values: xr.DataArray) -> Finding:
        checks = each(values, "variant", {"logarithm": "the objective's logarithm"})
        return claims.across_readings(each(values, "variant", ANNEALINGS), checks)

    def close(variant: str) -> Finding:
        nearest = results.nearest_optimum.sel(variant=variant).dropna("trial")
        count = int((nearest <= 0.1).sum())
        reason = (
            "Needs an optimum of the surface within 10% of each range from the reference, in one "
            "run. That tests our bounds, annealing and tabu search: other designs are as good."
        )
        ours = f"{count} of {nearest.size} runs; nearest {float(nearest.min()):.0%}"
        return claims.decided(count, ours, reason)

    starts = {offset: f"starts within {offset:.1%}" for offset in results.offset.values}
    stand_ins = {
        "surface_finds_close": {name: close(variant) for variant, name in ANNEALINGS.items()},
        "simplex_polishes": each(results.polished, "offset", starts),
        "short_simplex_nearby": each(results.polished_35, "offset", starts),
    }
    return {claim: claims.across_readings(it).on_stand_in() for claim, it in stand_ins.items()} | {
        "finds_the_optimum": on_magnet(results.variant_best.isel(evaluation=-1)),
        "short_simplex": on_magnet(results.after_35_iterations),
    }
