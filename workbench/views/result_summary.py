"""A result's facts, for a notebook's cell, a page or a terminal. It imports no plotting library."""

from typing import Any

import numpy as np

from workbench.calibration.summary import parameter_texts
from workbench.study.record.history import goal_of, space_of
from workbench.study.result import BaseResult
from workbench.support.display import facts_as_html

NamedTexts = list[tuple[str, Any]]
_STRONG, _MOST_PAIRS = 0.7, 5  # the correlations that a summary lists


def summary_html(result: BaseResult) -> str:
    message, table = result.message, ""
    if "cost" in result:
        for note in result.notes:
            message = message.replace(f" {note}", "")
        notes = [("note", note) for note in result.notes]
        facts = [*parameter_texts(result).items(), *fit_facts(result), *notes]
    elif "objective" in result.history.dims:
        table = result.front().to_html(max_rows=20, border=0, classes="mathjax_ignore")
        volume = f"{result.hypervolume:.6g}"
        facts = [("points on the front", len(result.fun)), ("hypervolume", volume)]
    else:
        facts = _best_facts(result)
    return facts_as_html(f"{result.method}: {message}", facts) + table


def fit_facts(result: BaseResult) -> NamedTexts:
    """Return what there is to say of a calibration besides its parameters and notes."""
    names, count = space_of(result.history).names, result.fun.size
    facts = [("cost", f"{result.cost:.8g}")]
    if count:
        facts.append(("residuals", f"{count}, with RMS {np.sqrt(np.mean(result.fun**2)):.4g}"))
    sizes = np.triu(np.nan_to_num(np.abs(result.correlation)), 1)
    order = np.column_stack(np.unravel_index(np.argsort(-sizes, axis=None), sizes.shape))
    for i, j in order[:_MOST_PAIRS]:
        if sizes[i, j] > _STRONG:
            pair = f"{names[i]}, {names[j]}"
            facts.append((f"correlation of {pair}", f"{result.correlation[i, j]:+.3f}"))
    facts += _constraint_facts(result)
    for row in result.alternatives.to_dict("records"):
        parts = (f"{k} = {v:.6g}" if isinstance(v, float) else f"{k} = {v}" for k, v in row.items())
        facts.append(("alternative", ", ".join(parts)))
    return facts


def _best_facts(result: BaseResult) -> NamedTexts:
    goal, space = goal_of(result.history), space_of(result.history)
    value = f"{result.fun * (goal.sign if goal.is_of_study_file else 1):.8g}"
    error = f" ± {result.fun_std:.2g}" if "fun_std" in result else ""
    point = result.x.items() if space.named else zip(space.names, result.x, strict=True)
    variables = [(name, f"{x:.8g}" if isinstance(x, float) else x) for name, x in point]
    return [(goal.name or "value", value + error), *variables, *_constraint_facts(result)]


def _constraint_facts(result: BaseResult) -> NamedTexts:
    """Return the limited outputs at the best point, and the function's own g."""
    goal, outputs = goal_of(result.history), result.get("outputs", {})
    limited = [name for name in goal.limits if name in outputs and name != goal.name]
    facts = [(name, f"{outputs[name]:.8g}") for name in limited]
    if g := list(result.get("g", ()))[: goal.n_returned]:
        facts.append(("constraints", ", ".join(f"{limit:.3g}" for limit in g)))
    return facts
