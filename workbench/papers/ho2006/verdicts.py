"""The rule for each claim."""

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial

from workbench.core.wendland import wendland_factors
from workbench.files.shipped import published
from workbench.papers.claims import Finding, Verdict, across_readings, decided, too_small
from workbench.papers.ho2006.magnet import READINGS
from workbench.papers.ho2006.runs import PRINTED
from workbench.papers.ho2006.tasks import COMPACT_MATRICES, GLOBAL_MATRICES

PRINTED_OPTIMUM = float(PRINTED.loc["proposed", "objective"])
# "Virtually the same" as the printed optimum, at its most lenient.
GOAL = 10 * PRINTED_OPTIMUM
SUPPORTS = {"literal": "support 1", "fitted": "support 6.7"}
_PRINTED_DIGITS = 0.005  # three of them
_MESH_ERROR = 0.005  # what we allow the paper's finite elements in the energy


def judge(results: xr.Dataset) -> dict[str, Finding]:
    steps = _three_steps(results)
    if results.sizes["evaluation"] < 3000 or results.sizes["trial"] < 5:
        steps = too_small(steps, "Needs five trials with the paper's 2,000 + 80 samples.")
    untested = Finding("", Verdict.NOT_TESTABLE, "The paper names no other problem.")
    return {
        **_table_2(results),
        **_derivatives(results),
        **_matrices(results),
        **_models(results),
        **_printed_designs(results),
        **steps,
        "ideal_in_general": untested,
    }


def recursion_error(dimension: int, smoothness: int) -> float:
    """Table I against its definition: (1 - r)^l, integrated against r from r to 1, k times."""
    power, coefficients = wendland_factors(dimension, smoothness)
    # In s = 1 - r, where nothing cancels.
    s, r = Polynomial([0, 1]), Polynomial([1, -1])
    defined = s ** (power - smoothness)
    for _ in range(smoothness):
        defined = (r * defined).integ()
    tabled, grid = s**power * Polynomial(coefficients)(r), np.linspace(0, 1, 50)
    return float(np.abs(tabled(grid) / tabled(1) - defined(grid) / defined(1)).max())


def _table_2(results: xr.Dataset) -> dict[str, Finding]:
    stated = published("ho2006_table2")[["ma", "mb"]]
    names = {"literal": "as described", "fitted": "support fitted to the table"}
    tables = {
        name: results[["ma", "mb"]].sel(reading=reading, drop=True).to_dataframe()
        for reading, name in names.items()
    }
    mismatch = max(recursion_error(d, k) for d in range(1, 10) for k in range(4))
    return {
        "wendland_table": decided(
            mismatch < 1e-9,
            "agrees to 1e-9" if mismatch < 1e-9 else f"differs by {mismatch:.0e}",
            "With the last row's garbled terms mended, for 1 to 9 variables.",
        ),
        "table_2": across_readings(
            {
                name: decided(
                    np.abs(ours / stated - 1).to_numpy().max() < _PRINTED_DIGITS,
                    f"MA {ours.ma.scaled:.3g} and {ours.ma.unscaled:.4g}",
                    "Needs all four numbers to 0.5%.",
                )
                for name, ours in tables.items()
            }
        ),
        "scales_help": across_readings(
            {
                name: decided(gain > 10, f"{gain:,.0f} times", "Needs a tenth of MA.")
                for name, ours in tables.items()
                for gain in [ours.ma.unscaled / ours.ma.scaled]
            }
        ),
    }


def _derivatives(results: xr.Dataset) -> dict[str, Finding]:
    edge = results.edge_slope_error
    shares = edge / edge.sel(form="values only", drop=True)
    worse = (edge / results.inner_slope_error).sel(form="values only").isel(origin=0)

    def lowers(share: xr.DataArray, limit: float) -> Finding:
        reason = "Needs a lower largest error of the gradient along the edge than with values only."
        return decided(share < limit, f"{float(share):.2g} times the error", reason)

    def readings(form: str, origins: list[str]) -> Finding:
        ours = shares.sel(form=form, origin=origins)
        each = {
            name + f", origin {origin}" * (len(origins) > 1): lowers(
                ours.sel(reading=reading, origin=origin), 1
            )
            for reading, name in SUPPORTS.items()
            for origin in origins
        }
        return across_readings(each | {"the best, if half is needed": lowers(ours.min(), 0.5)})

    origins = results.origin.values.tolist()
    return {
        "boundary_errors": across_readings(
            {
                name: decided(
                    ratio > 2, f"{ratio:.0f} times", "Needs twice the gradient's error inside."
                )
                for reading, name in SUPPORTS.items()
                for ratio in [float(worse.sel(reading=reading))]
            }
        ),
        "printed_derivatives": readings("as printed", origins),
        "hermite_derivatives": readings("Hermite", origins[:1]).on_stand_in(),
    }


def _matrices(results: xr.Dataset) -> dict[str, Finding]:
    def readings(matrices: tuple[str, ...], ill: bool) -> Finding:
        needs = "to grow" if ill else "not to grow"
        reason = f"Needs the condition number {needs} a hundredfold as the points close in."
        return across_readings(
            {
                f"{layout} points" + f", {matrix}" * (matrix != COMPACT_MATRICES[0]): decided(
                    (numbers[-1] > 100 * numbers[0]) == ill,
                    f"from {numbers[0]:.3g} to {numbers[-1]:.3g}",
                    reason,
                )
                for matrix in matrices
                for layout in results.layout.values.tolist()
                for numbers in [results.condition.sel(matrix=matrix, layout=layout).values]
            }
        )

    far = float(results.change_beyond.sel(supports=2) / results.change_beyond.sel(supports=0))
    reason = "The change more than two supports away, as a share of that at the new sample."
    return {
        "global_ill_conditioned": readings(GLOBAL_MATRICES, ill=True),
        "compact_well_conditioned": readings(COMPACT_MATRICES, ill=False),
        "local_change": across_readings(
            {
                name: decided(far < limit, f"{far:.1%}", reason)
                for name, limit in {"under 1%": 0.01, "none at all": 1e-9}.items()
            }
        ),
    }


def _models(results: xr.Dataset) -> dict[str, Finding]:
    scores = results[["fit_seconds", "rms_error"]]

    def cases(rival: str) -> dict[str, xr.Dataset]:
        """The rival's time and error over the multistep fit's: at the most points, at about the
        paper's number, and on the magnet."""
        both = scores.sel(model=[rival, "multistep"]).dropna("points")
        sizes = (both.points.values[-1], both.points.values[both.points <= 3000][-1])
        found = {f"equation 9, {size:,} points": both.sel(points=size) for size in sizes}
        found["the magnet's samples"] = xr.Dataset(
            {name: results[f"sample_{name}"] for name in scores}
        )
        return {name: it.sel(model=rival) / it.sel(model="multistep") for name, it in found.items()}

    def times(ratio: xr.DataArray) -> str:
        return f"{float(ratio):,.0f}" if ratio > 10 else f"{float(ratio):.2g}"

    return {
        "sparse_is_faster": across_readings(
            {
                name: decided(
                    it.fit_seconds > 1,
                    f"{times(it.fit_seconds)} times the speed",
                    "Needs less time to fit and predict than a dense cubic model.",
                )
                for name, it in cases("dense").items()
            }
        ),
        "multistep_helps": across_readings(
            {
                name: decided(
                    it.rms_error > max(1, 1 / float(it.fit_seconds)),
                    f"{times(it.rms_error)} times as accurate, in {times(1 / it.fit_seconds)} "
                    "times the time",
                    "Needs the error to fall by a larger factor than the time grows.",
                )
                for name, it in cases("one level").items()
            }
        ),
    }


def _printed_designs(results: xr.Dataset) -> dict[str, Finding]:
    def recomputed(name: str, quantity: str) -> Finding:
        ours, stated = float(results[quantity].sel(magnet=name)), PRINTED.loc[name, quantity]
        # The energy's last digits decide the objective, so it is held to five.
        unit, digits, allowed, words = {
            "stray": (" T²", _PRINTED_DIGITS, 9 * stated, "up to ten times as much"),
            "energy": (" MJ", 1e-4, _MESH_ERROR * stated, "0.5% for the paper's mesh"),
            "objective": ("", _PRINTED_DIGITS, _MESH_ERROR, "0.5% of the energy for its mesh"),
        }[quantity]
        limits = {f"to {100 * digits:g}%": digits * stated, f"allowing {words}": allowed}
        reason = "Recomputed from the printed design, without a mesh."
        return across_readings(
            {
                reading: decided(abs(ours - stated) < limit, f"{ours:.5g}{unit}", reason)
                for reading, limit in limits.items()
            }
        )

    return {
        f"{name}_{quantity}": recomputed(name, quantity)
        for name in ("igte", "proposed")
        for quantity in ("stray", "energy", "objective")
    }


def _three_steps(results: xr.Dataset) -> dict[str, Finding]:
    """The paper reports one run, which may have been its best, so one trial is enough."""

    def reaches(
        values: xr.DataArray, limit: float, reason: str, form: str = "best {:.2g}"
    ) -> Finding:
        count, best = int((values <= limit).sum()), float(values.fillna(np.inf).min())
        return decided(count, f"{count} of {int(values.count())} runs; {form.format(best)}", reason)

    def across(values: xr.DataArray, cases: dict[str, dict[str, object]]) -> Finding:
        reason = f"Needs {GOAL:.2g}, ten times the printed objective, in one run."
        each = {
            name + f", simplex {size:g}" * bool(index): reaches(
                values.sel(where).sel(simplex=size), GOAL, reason
            )
            for name, where in cases.items()
            for index, size in enumerate(results.simplex.values)
        }
        strict = reaches(values, 2 * PRINTED_OPTIMUM, reason)
        return across_readings(each | {"all together, if twice the objective is needed": strict})

    runs = results.sel(variant=list(READINGS))
    variants: dict[str, dict[str, object]] = {name: {"variant": name} for name in READINGS}
    starts: dict[str, dict[str, object]] = {
        f"from within {offset:.1%}": {"offset": offset} for offset in results.offset.values
    }
    close = (
        "Table III implies it. Needs an optimum of the surface within {:.0%} of each range from the "
        "reference, in one run. Other designs are as good as the reference, and do not count here."
    )
    return {
        "surface_finds_close": across_readings(
            {
                name + f", within {limit:.0%}" * (limit != 0.1): reaches(
                    runs.nearest_optimum.sel(variant=name),
                    limit,
                    close.format(limit),
                    "nearest {:.0%}",
                )
                for limit in (0.1, 0.2)
                for name in READINGS
            }
        ),
        "finds_the_optimum": across(runs.variant_best.isel(evaluation=-1), variants),
        "short_simplex": across(runs.after_35_iterations, variants),
        "simplex_polishes": across(results.polished, starts).on_stand_in(),
        "short_simplex_nearby": across(results.polished_35, starts).on_stand_in(),
    }
