"""The experiments of sections II to IV."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from workbench.compare.cache import Cell
from workbench.compare.grid import Grid, Task
from workbench.compare.trials import run_trial, trial_cell, warm_up_trial, with_problem_facts
from workbench.files.shipped import published
from workbench.papers.extras import Extras, extra_trials, joined, refuse_taken, with_faults
from workbench.papers.ho2006 import magnet, tasks
from workbench.papers.paper import settle
from workbench.problems import team22
from workbench.support.seeds import derive_seed

# The support and the observation points: as the text has them, and as its numbers imply.
TABLE_2_READINGS = {"literal": (1.0, False), "fitted": (6.7, True)}
PRINTED = published("ho2006_designs")
PARAMETERS = list(PRINTED.columns[:8])
# The readings that stand beside other optimizers, by their labels there.
CURVES = {"csrbf": "as described", "csrbf:log": "logarithm"}
SLSQP = "slsqp"
_SIZES = (300, 1000, 3000, 10_000, 30_000, 100_000, 300_000, 1_000_000)
_MOST_DENSE = 10_000  # points for a dense model, and for a user's, which may be dense
_NARROW_TRIALS = 5  # a box around the answer gives no verdict
_FEW_TRIALS = 2  # of the probes, and of solvers that think long about each evaluation


@dataclass(frozen=True)
class HoPlan:
    trials: int = 10
    max_evals: int = 4000  # from 3,000 up, with the paper's 2,000 + 80 samples
    max_points: int = 300_000

    def __post_init__(self) -> None:
        settle(self, {"max_evals": 50, "max_points": 300})


PLANS = {
    "quick": HoPlan(trials=2, max_evals=300, max_points=3000),
    "standard": HoPlan(),
    "paper": HoPlan(trials=30),
}


def core_seconds(plan: HoPlan) -> float:
    return 60 + (plan.trials * 0.02 + min(plan.trials, _FEW_TRIALS) * 0.05) * plan.max_evals


def compute(plan: HoPlan, seed: int, grid: Grid) -> xr.Dataset:
    parts = [_interpolation(grid), _models({name: name for name in tasks.MODELS}, plan, seed, grid)]
    parts += [_model_trials(plan, seed, grid), _steps(plan, seed, grid)]
    results = xr.merge(parts, join="exact", compat="equals")
    return _with_designs(_with_rivals(results, plan, seed, grid))


def auto_runs(plan: HoPlan, seed: int, grid: Grid) -> xr.DataArray:
    return _slow_solvers(["auto"], plan, seed, grid).rename("today_best")


def extend(results: xr.Dataset, plan: HoPlan, seed: int, grid: Grid, extras: Extras) -> xr.Dataset:
    """Add a user's runs. On their problems the paper's method meets annealing, with no logarithm."""
    refuse_taken([*extras.models, *extras.methods], [*tasks.MODELS, *CURVES, "annealing"])
    options = magnet.sample_sizes(plan.max_evals) | {"simplex_iterations": magnet.ITERATIONS}
    methods = {"csrbf": ("csrbf", options), "annealing": ("annealing", {})}
    added = extra_trials(extras, methods, ["team22"], plan.max_evals, plan.trials, seed, grid)
    results = joined(results, added)
    if not extras.models:
        return results
    fits = _models(extras.models, plan, seed, grid)
    attempts = [
        xr.Dataset({"status": fits[f"{part}_status"], "reason": fits[f"{part}_reason"]})
        for part in ("fit", "sample")
    ]
    return with_faults(joined(results, fits), "Model", attempts)


def _interpolation(grid: Grid) -> xr.Dataset:
    def reading_cell(reading: str, scaled: str) -> Cell:
        support, midpoints = TABLE_2_READINGS[reading]
        return {"support": support, "midpoints": midpoints, "scaled": scaled == "scaled"}

    def form_cell(form: str, reading: str, origin: str) -> Cell:
        return {"form": form, "support": TABLE_2_READINGS[reading][0], "origin": origin}

    readings = list(TABLE_2_READINGS)
    table = grid.sweep(
        tasks.table_2,
        {"reading": readings, "axes": ("scaled", "unscaled")},
        reading_cell,
        "ho2006 Table II",
        tasks.warm_up,
        {"ma": (), "mb": (), "error_map": ("map_x", "map_y")},
    )
    errors = ("value_error", "slope_error", "edge_slope_error", "inner_slope_error")
    forms = grid.sweep(
        tasks.boundary_derivatives,
        {"form": tasks.FORMS, "reading": readings, "origin": list(tasks.ORIGINS)},
        form_cell,
        "ho2006 derivatives",
        inner={**dict.fromkeys(errors, ()), "form_map": ("form_x", "form_y")},
    )
    forms["form_map"] = forms.form_map.isel(reading=0, origin=0, drop=True)
    matrices = (*tasks.COMPACT_MATRICES, *tasks.GLOBAL_MATRICES)
    conditions = grid.sweep(
        tasks.conditioning,
        {"matrix": matrices, "layout": ("even", "clustered"), "closeness": range(6)},
        lambda matrix, layout, step: {"matrix": matrix, "layout": layout, "step": step},
        "ho2006 conditioning",
        inner={"condition": (), "spacing": ()},
    )
    change = grid.run(tasks.local_change, [{"size": 30}], "ho2006 locality")[0]["change_beyond"]
    return xr.merge([table, forms, conditions], join="exact", compat="equals").assign(
        change_beyond=xr.DataArray(change, {"supports": range(len(change))})
    )


def _models(models: Mapping[str, Any], plan: HoPlan, seed: int, grid: Grid) -> xr.Dataset:
    """Score each model on equation 9 at every size, and on a sample of the magnet."""

    def cell(label: str, size: int) -> Cell | None:
        fits = label in ("multistep", "one level") or size <= _MOST_DENSE
        return {"model": models[label], "size": size, "seed": seed} if fits else None

    def sweep(task: Task, label: str, cell: Any, **axes: Any) -> xr.Dataset:
        inner = dict.fromkeys(("fit_seconds", "rms_error", "status", "reason"), ())
        return grid.sweep(task, {"model": list(models), **axes}, cell, label, tasks.warm_up, inner)

    sizes = [size for size in _SIZES if size <= plan.max_points]
    curves = sweep(tasks.scaling, "ho2006 scaling", cell, points=sizes)
    samples = magnet.sample_sizes(plan.max_evals)["samples"]
    fits = sweep(tasks.fit_magnet, "ho2006 fits", lambda label: cell(label, samples))
    fits["size"] = "model", [samples] * len(models)
    curves = curves.rename(status="fit_status", reason="fit_reason")
    return curves.assign({f"sample_{name}": fits[name] for name in fits.data_vars})


def _model_trials(plan: HoPlan, seed: int, grid: Grid) -> xr.Dataset:
    """Fit each of our models to fresh samples of both problems, as many as the optimizer takes."""
    size = magnet.sample_sizes(plan.max_evals)["samples"]

    def cell(model: str, trial: int) -> Cell:
        return {"model": model, "size": size, "seed": derive_seed(seed, "models", trial)}

    axes: dict[str, Any] = {"rival": tasks.MODELS, "trial": range(plan.trials)}
    cases = {"equation 9": tasks.scaling, "the magnet's samples": tasks.fit_magnet}
    fits = [grid.sweep(it, axes, cell, f"ho2006 {k}", tasks.warm_up) for k, it in cases.items()]
    both = xr.concat([it[["fit_seconds", "rms_error"]] for it in fits], "case")
    both = both.rename(fit_seconds="case_seconds", rms_error="case_error")
    return both.assign_coords(case=list(cases))


def _steps(plan: HoPlan, seed: int, grid: Grid) -> xr.Dataset:
    """Run the three steps under each reading, the probes of step 2, and step 3 from good starts."""

    def cell(name: str, trial: int) -> Cell | None:
        if name.startswith("narrow") and trial >= _NARROW_TRIALS:
            return None
        return {"name": name, "trial": trial, "max_evals": plan.max_evals, "seed": seed}

    def sweep(names: Any, trials: int, label: str, inner: Any) -> xr.Dataset:
        axes = {"variant": list(names), "trial": range(trials)}
        return grid.sweep(magnet.three_steps, axes, cell, label, magnet.warm_up, inner)

    scalars = ("best_sample", "worst_sample", "error_nearby", "best_optimum", "filled")
    step_2 = {**dict.fromkeys(scalars, ()), "cut_surface": ("cut",), "cut_true": ("cut",)}
    step_3 = {
        **dict.fromkeys(("sample_energy", "nearest_optimum"), ()),
        **dict.fromkeys(("final_energy", "after_35_iterations"), ("simplex",)),
        "best": ("simplex", "evaluation"),
        "design": ("simplex", "parameter"),
    }
    readings = sweep(magnet.READINGS, plan.trials, "ho2006 magnets", step_2 | step_3)
    probes = sweep(magnet.PROBES, min(plan.trials, _FEW_TRIALS), "ho2006 probes", step_2)
    polished = grid.sweep(
        magnet.polish_nearby,
        {"simplex": magnet.SIMPLEX_SIZES, "offset": (0.01, 0.001), "trial": range(plan.trials)},
        lambda size, offset, trial: {"size": size, "offset": offset, "trial": trial, "seed": seed},
        "ho2006 polishing",
        magnet.warm_up,
        {"polished_35": (), "polished": ()},
    )
    steps = joined(readings.rename(best="variant_best"), probes).assign(polished.data_vars)
    return steps.assign_coords(evaluation=np.arange(1, plan.max_evals + 1), parameter=PARAMETERS)


def _trials(methods: list[str], count: int, max_evals: int, seed: int, grid: Grid) -> xr.DataArray:
    return grid.sweep(
        run_trial,
        {"solver": methods, "trial": range(count)},
        lambda method, trial: trial_cell("team22", method, {}, trial, max_evals, seed),
        f"ho2006 {methods[0]}",
        warm_up_trial,
        {"best": ("evaluation",)},
    ).best.assign_coords(evaluation=np.arange(1, max_evals + 1))


def _slow_solvers(methods: list[str], plan: HoPlan, seed: int, grid: Grid) -> xr.DataArray:
    return _trials(methods, min(plan.trials, _FEW_TRIALS), max(plan.max_evals // 8, 30), seed, grid)


def _with_rivals(results: xr.Dataset, plan: HoPlan, seed: int, grid: Grid) -> xr.Dataset:
    """Add `best` for the paper's method and annealing, and `today_best` for the solvers of today."""
    ours = results.variant_best.sel(variant=list(CURVES.values())).isel(simplex=0, drop=True)
    ours = ours.rename(variant="optimizer").assign_coords(optimizer=list(CURVES))
    alone = _trials(["annealing"], plan.trials, plan.max_evals, seed, grid)
    best = xr.concat([ours, alone.rename(solver="optimizer")], "optimizer")
    slsqp = grid.sweep(
        magnet.slsqp_multistart,
        {"solver": [SLSQP], "trial": range(plan.trials)},
        lambda _, trial: {"trial": trial, "max_evals": plan.max_evals, "seed": seed},
        "ho2006 SLSQP",
        magnet.warm_up,
        {"best": ("evaluation",), "design": ("parameter",)},
    ).assign_coords(evaluation=results.evaluation)
    slow = _slow_solvers(["auto", "mlsl_trust_region"], plan, seed, grid)
    results["best"] = best.expand_dims(problem=["team22"])
    results["slsqp_design"] = slsqp.design.isel(solver=0, drop=True)
    results["today_best"] = xr.concat([slsqp.best, slow], "solver", join="outer")
    return with_problem_facts(results)


def _with_designs(results: xr.Dataset) -> xr.Dataset:
    """Add the printed designs and our best ones, simulated."""

    def best_of(designs: xr.DataArray, curves: xr.DataArray) -> Any:
        return designs.isel(curves.isel(evaluation=-1).fillna(np.inf).argmin(...)).values

    designs = {str(name): row[PARAMETERS].to_numpy(float) for name, row in PRINTED.iterrows()}
    for name in ("as described", "classical annealing", "narrow box"):
        runs = results.sel(variant=name)
        designs[name] = best_of(runs.design, runs.variant_best)
    designs[SLSQP] = best_of(results.slsqp_design, results.today_best.sel(solver=SLSQP))
    magnets = [team22.simulate(design) for design in designs.values()]
    outcomes = [team22.objective(design) for design in designs.values()]
    return results.assign(
        magnet_design=(("magnet", "parameter"), list(designs.values())),
        energy=("magnet", [each.energy for each in magnets]),
        stray=("magnet", [each.stray for each in magnets]),
        objective=("magnet", [value for value, _ in outcomes]),
        feasible=("magnet", [int(limits.max() <= 0) for _, limits in outcomes]),
    ).assign_coords(magnet=list(designs))
