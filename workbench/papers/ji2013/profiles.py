"""What Figures 4 and 5 plot."""

import numpy as np
import xarray as xr

from workbench.papers.extras import users_problems
from workbench.problems.suites import JI2013

TOLERANCES = (1e-1, 1e-5)
_SIZES_PER_BIN = 20


def own_problems(results: xr.Dataset) -> list[str]:
    """Return the run's problems that are the paper's, or if it has none, all but the user's."""
    ran = [name for name in results.problem.values.tolist() if name not in users_problems(results)]
    return [name for name in ran if name in JI2013] or ran


def cost_to_solve(results: xr.Dataset, best: xr.DataArray | None = None) -> xr.DataArray:
    """Count the simplex gradients (d + 1 evaluations) until section 4.2's test is met.

    It is infinite for a run that never meets it, and NaN for one that was not made. The lowest value
    f_L is either the `known` minimum, or the best `found` by any run, as in the paper. All methods
    are measured from the design of the first, so that none gains by a poor start.
    """
    best = results.best if best is None else best
    designs = results.best.isel(optimizer=0, drop=True)
    start = designs.where(designs.evaluation <= results.design_size).min("evaluation")
    start = start.fillna(start.mean("trial"))
    found = results.best.min(["optimizer", "trial", "evaluation"])
    found = results.get("lowest_found", found).fillna(found)
    lowest = xr.concat([found.copy(data=results.minimum.values).fillna(found), found], "reference")
    lowest = lowest.assign_coords(reference=["known", "found"])
    tolerance = xr.DataArray(list(TOLERANCES), coords={"accuracy": list(TOLERANCES)})
    met = (best <= lowest + tolerance * (start - lowest)) & (best.evaluation >= results.design_size)
    cost = (met.argmax("evaluation") + 1) / (results.dimension + 1)
    was_run = best.notnull().any("evaluation")
    if "status" in results and "optimizer" in best.dims:  # a user's run may end with no value
        was_run = was_run | (results.status != "")
    return cost.where(met.any("evaluation"), np.inf).where(was_run)


def solved(cost: xr.DataArray, budget: float | xr.DataArray = 30) -> xr.DataArray:
    """Return 100 for a run that is solved within the budget, and 0 for one that is not."""
    return 100.0 * (cost <= budget).where(cost.notnull())


def share_solved(results: xr.Dataset, budget: float | xr.DataArray = 30) -> xr.DataArray:
    """Return for each problem, the percentage of a method's trials that are solved within the budget."""
    return solved(results.cost_to_solve, budget).mean("trial")


def kernel_choices(errors: xr.DataArray) -> dict[str, xr.DataArray]:
    """Return how often each kernel wins, and its error normalized two ways, by problem and size.

    The score runs from 0 for the worst to 1 for the best. The ratio is the least error over its own.
    """
    low, high = errors.min("kernel"), errors.max("kernel")
    measures = {
        "kernel_chosen": (errors == low).where(low.notnull()),
        "kernel_score": (high - errors) / (high - low).where(high > low),
        "kernel_ratio": low / errors,
    }
    binned = {}
    for name, measure in measures.items():
        bins = measure.coarsen(evaluation=_SIZES_PER_BIN, boundary="pad")
        means = bins.construct(evaluation=("sample_size", "within")).mean(["trial", "within"])
        middles = _SIZES_PER_BIN * np.arange(means.sizes["sample_size"]) + _SIZES_PER_BIN // 2
        binned[name] = means.assign_coords(sample_size=middles)
    return binned


def data_profile(results: xr.Dataset) -> xr.DataArray:
    """Return `share_solved` along a `budget`, as far as the longest run went."""
    longest = (results.best.count("evaluation") / (results.dimension + 1)).max().item()
    budgets = np.linspace(0, longest, 121)
    return share_solved(results, xr.DataArray(budgets, coords={"budget": budgets}))
