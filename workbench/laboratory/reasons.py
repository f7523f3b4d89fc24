"""Why each suggestion is worth running, as far as the models of the results can tell."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

from workbench.core.jit import Floats
from workbench.laboratory.experiments import Experiments
from workbench.laboratory.planning import Suggestions
from workbench.laboratory.writing import number_text

_DRAWS = 4000
_MOST_NAMED = 4
_MOST_ON_BOUND = 0.75  # of the suggestions, without a remark


def chances(experiments: Experiments, plan: Suggestions) -> dict[str, np.ndarray]:
    """Return each suggestion's chances to improve and to meet the limits, for independent normals."""
    goal, found = experiments.goal, {}
    if set(goal.objectives) <= set(plan.models) and len(best := experiments.best):
        names, signs = list(goal.objectives), np.array(list(goal.signs.values()))
        errors = np.random.default_rng(0).standard_normal((_DRAWS, 1, len(names)))
        draws = plan.means[names].to_numpy() + errors * plan.deviations[names].to_numpy()
        is_new = np.ones(draws.shape[:2], bool)
        for values in best[names].to_numpy():
            is_new &= (signs * draws < signs * values).any(axis=2)
        found["to beat the best" if len(names) == 1 else "to join the best"] = is_new.mean(axis=0)
    if goal.limits and set(goal.limits) <= set(plan.models):
        within = np.ones(len(plan.rows))
        for name, ends in goal.limits.items():
            spread = np.maximum(plan.deviations[name].to_numpy(), 1e-100)
            low, high = (ndtr((end - plan.means[name].to_numpy()) / spread) for end in ends)
            within *= high - low
        found["to meet the limits"] = within
    return found


def reasons(experiments: Experiments, plan: Suggestions) -> list[str]:
    space, goal, said = experiments.cube.space, experiments.goal, []
    has_models = set(goal.objectives) <= set(plan.models)
    for place, (row, step) in enumerate(zip(plan.rows, plan.steps, strict=True)):
        if step == "start":
            reason = "It is a start of the study file."
        elif (experiments.rows == row).all(axis=1).any():
            reason = "It repeats a row, which shows how much of its result is noise."
        elif step == "design" or not has_models:
            reason = (
                "It helps to cover the space, while the results are too few to lead the search."
            )
        else:
            reason = _standing_out(experiments, plan, place) + _by_prediction(
                experiments, plan.means.iloc[place], plan.deviations.iloc[place]
            )
        untried = [
            f"{name} = {plan.points[name][place]}"
            for column, name in enumerate(space.names)
            if space.is_choice[column] and row[column] not in experiments.rows[:, column]
        ]
        is_news = bool(untried and len(experiments.rows))
        if place and (differences := _nearest(experiments, plan.rows[:place], row, own=True))[1]:
            reason += f" Unlike suggestion {differences[0] + 1}, it tries {differences[1]}."
        said.append(reason + f" No row has {' or '.join(untried)} yet." * is_news)
    return said


def _standing_out(experiments: Experiments, plan: Suggestions, place: int) -> str:
    """Say in what a suggestion leads the others, if in anything."""
    for name, sign in experiments.goal.signs.items() if len(plan.rows) > 1 else ():
        if (sign * plan.means[name]).argmin() == place:
            return f"Of these, it has the best predicted {name}. "
        if plan.deviations[name].argmax() == place:
            return f"Of these, its {name} is the least certain. "
    return ""


def _by_prediction(experiments: Experiments, means: pd.Series, deviations: pd.Series) -> str:
    goal, best = experiments.goal, experiments.best
    if not len(best):
        return "It looks for results within the limits, which no row has yet."
    names, signs = list(goal.objectives), pd.Series(goal.signs)
    record = "the best row" if len(names) == 1 else "the trade-offs so far"

    def improves(optimism: float) -> bool:
        hoped = signs * means[names] - optimism * deviations[names]
        return bool((signs * best[names] > hoped).any(axis=1).all())

    if improves(0):
        return f"It is predicted to improve on {record}."
    if improves(1):
        return f"It is predicted within one deviation of {record}, so it may well do better."
    if improves(2):
        return f"It is predicted to fall short of {record}, but is uncertain enough to do better."
    return "It is not expected to be the best, and tests the model where it has no row."


def nearest_rows(experiments: Experiments, plan: Suggestions) -> list[str]:
    """Say, for each suggestion, which finished row is most like it, and how the two differ."""
    used = (experiments.done & experiments.inside).to_numpy()
    if not used.any():
        return [""] * len(plan.rows)
    rows, results, said = experiments.rows[used], experiments.results[used], []
    for row in plan.rows:
        nearest, others = _nearest(experiments, rows, row)
        but = f", which has {others}, and" if others else ", which"
        title = experiments.title(results.index[nearest])
        said.append(f"Nearest is {title}{but} gave {_listed(results.iloc[nearest])}.")
    return said


def on_bounds(experiments: Experiments, plan: Suggestions, fixed: Collection[str]) -> list[str]:
    """Return a remark for each bound to which the models have led most of the suggestions."""
    space, total = experiments.cube.space, len(plan.rows)
    where = "a file for --study" if experiments.is_inferred else "the study file"
    return [
        f"{name} is at its {side} bound, {number_text(end)}, in {count} of {total} suggestions. "
        f"If it can go further, widen its range in {where}."
        for column, name in enumerate(space.names)
        for side, end in (("lower", space.low[column]), ("upper", space.high[column]))
        if plan.models and name not in fixed and not space.is_choice[column]
        if space.low[column] < space.high[column]
        if (count := np.sum(plan.rows[:, column] == end)) > _MOST_ON_BOUND * total
    ]


def _nearest(
    experiments: Experiments, rows: Floats, row: Floats, own: bool = False
) -> tuple[int, str]:
    """Return which of `rows` is most like `row`, and its settings that differ, or `row`'s `own`."""
    space = experiments.cube.space
    spans = np.where(space.high > space.low, space.high - space.low, 1.0)
    gaps = np.where(space.is_choice, rows != row, np.abs(rows - row) / spans)
    gaps = np.where(space.absent(row) | space.absent(rows), 0.0, gaps)  # their condition differs
    nearest = int(gaps.sum(axis=1).argmin())
    point = space.by_name(row if own else rows[nearest])
    order = np.argsort(-gaps[nearest], kind="stable")[: np.count_nonzero(gaps[nearest])]
    named = {space.names[column]: point[space.names[column]] for column in order[:_MOST_NAMED]}
    more = f", {len(order) - _MOST_NAMED} more differences" * (len(order) > _MOST_NAMED)
    return nearest, _listed(named) + more


def _listed(values: Any) -> str:
    return ", ".join(
        f"{n} = {number_text(v) if isinstance(v, float) else v}" for n, v in values.items()
    )
