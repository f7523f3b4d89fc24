"""The fields of a result that answer the question: the best point, or the front."""

import math
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from workbench.core.jit import Floats, Indices
from workbench.optimizers.domain.axes import Axes
from workbench.optimizers.feasibility import ranking
from workbench.study.front import front_rows, reference_point, running_hypervolume, smoothed
from workbench.study.noisy_best import posterior_best
from workbench.study.record.history import all_evaluations, goal_of, with_known
from workbench.study.space.cube import Cube
from workbench.study.space.space import Space

Mask = NDArray[np.bool_]


def best_of(history: xr.Dataset, space: Space, rows: Indices, feasible: Mask) -> dict[str, Any]:
    """Return the result's fields for the best point among these `rows` of all evaluations."""
    points, values, limits = (part[rows] for part in all_evaluations(history))
    row, value, deviation = None, math.nan, math.nan
    if history.noisy and feasible.any():
        has_errors = "stderr" in history
        stds = with_known(history, "stderr")[rows] if has_errors else np.full(len(rows), np.nan)
        row, value, deviation = posterior_best(
            *_on_cube(points, space), values, np.flatnonzero(feasible[rows]), stds
        )
    elif not np.isnan(values).all():
        row = int(ranking(np.nan_to_num(values, nan=np.inf), limits)[0])
        value = values[row]

    def at_best(array: Floats) -> Floats:
        return np.full(array.shape[1], np.nan) if row is None else array[row].copy()

    answer = {"x": space.for_user(at_best(points)), "fun": shown_sign(history) * float(value)}
    if history.noisy:
        answer["fun_std"] = float(deviation)
    if "g" in history:
        answer["g"] = at_best(limits)
    if "outputs" in history:
        missing = dict.fromkeys(goal_of(history).outputs, math.nan)
        answer["outputs"] = missing if row is None else outputs_by_name(history, [rows[row]])[0]
    return answer


def front_of(
    history: xr.Dataset, space: Space, rows: Indices, feasible: Mask
) -> tuple[dict[str, Any], xr.Dataset]:
    """Return the front among these `rows` of all evaluations, and the history with it marked."""
    goal, (points, values, limits) = goal_of(history), all_evaluations(history)
    means, deviations = values.copy(), np.full_like(values, np.nan)
    eligible, known = np.flatnonzero(feasible), history.sizes.get("known", 0)
    if history.noisy and eligible.size:
        on_cube, among = _on_cube(points[rows], space), np.flatnonzero(feasible[rows])
        means[rows], deviations[rows], among = smoothed(*on_cube, values[rows], among)
        eligible = rows[among]
        history = history.assign(_split("estimate", means, known, "objective"))
    front = by_first_objective(history, front_rows(means, eligible))
    signs = np.array(list(goal.signs.values()))
    reference = reference_point(values[feasible], np.array(goal.worst))
    volumes = running_hypervolume(values, feasible, reference)
    answer: dict[str, Any] = {
        "x": [space.for_user(x) for x in points[front]] if space.named else points[front],
        "fun": signs * means[front],
        **({"fun_std": deviations[front]} if history.noisy else {}),
        **({"g": limits[front]} if "g" in history else {}),
        "outputs": outputs_by_name(history, front),
        "hypervolume": float(volumes.max(initial=0.0)),
    }
    return answer, history.assign(
        **_split("front", np.isin(np.arange(len(values)), front), known),
        hypervolume=("evaluation", volumes[known:]),
        reference=("objective", reference),
    )


def by_first_objective(history: xr.Dataset, rows: Indices) -> Indices:
    """Sort these rows of all evaluations from the lowest value, in the user's sign, up."""
    signs = list(goal_of(history).signs.values())
    values = with_known(history, "estimate" if "estimate" in history else "fun")
    return rows[np.lexsort((signs * values[rows]).T[::-1])]


def shown_sign(history: xr.Dataset) -> int:
    """Return the factor from the minimized value to a result's `fun`. In a study file it is 1."""
    goal = goal_of(history)
    return 1 if goal.is_of_study_file else goal.sign


def _split(name: str, rows: Any, known: int, *axes: str) -> dict[str, Any]:
    """Split the rows of all evaluations into a history's variables for known and own ones."""
    given = {f"known_{name}": (("known", *axes), rows[:known])} if known else {}
    return {name: (("evaluation", *axes), rows[known:])} | given


def outputs_by_name(history: xr.Dataset, among: Any) -> list[dict[str, float]]:
    """Return the outputs of these rows of all evaluations, without those that only others reported."""
    names, needed = history.output.values.tolist(), goal_of(history).outputs
    rows = (zip(names, row, strict=True) for row in with_known(history, "outputs")[among].tolist())
    return [{name: y for name, y in row if name in needed or not math.isnan(y)} for row in rows]


def _on_cube(points: Floats, space: Space) -> tuple[Axes, Floats]:
    cube = Cube(space)
    return cube.domain, cube.points_of(points)
