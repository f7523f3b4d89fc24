"""What each part of the default method is worth, in the share of targets reached.

Each case is run with a random half of the parts taken out, and again with the other half. A
regression on those pairs measures every part on every case.
"""

import contextlib
from collections.abc import Iterable
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

from benchmarks.search.cases import Case, run
from benchmarks.search.comparison import baseline, in_processes
from benchmarks.timing import header, row
from workbench.optimizers.auto import polishing
from workbench.optimizers.auto.descent import descent, local_models
from workbench.optimizers.auto.models import global_model, process


class Part(NamedTuple):
    """Setting `owner.name` to `without` takes the part out, which can matter in these `groups`."""

    owner: Any
    name: str
    without: Any
    groups: tuple[str, ...]


_SMOOTH = ("bbob", "classic", "few_runs", "batches", "noise")
_STEPPED = ("mixed", "laboratory")
PARTS = {
    "the output transforms": Part(process, "_TRANSFORM_PENALTY", 1e9, (*_SMOOTH, *_STEPPED)),
    "the metric": Part(local_models.LocalModels, "next_metric", lambda _, at: at.metric, _SMOOTH),
    "exploring": Part(descent.Descent, "_wants_data", lambda *_: False, _SMOOTH),
    "polishing late": Part(polishing, "_RESERVE", 10**6, ("bbob", "classic", "batches")),
    "the inputs' warps": Part(global_model, "_WARP_PRICE", 1e9, (*_STEPPED, "objectives")),
}


def score(case: Case, minimum: float, gap: float, without: Iterable[str]) -> float:
    with contextlib.ExitStack() as stack:
        for name in without:
            stack.enter_context(patch.object(*PARTS[name][:3]))
        return run(case, minimum, gap)[0]


def difference(case: Case, minimum: float, gap: float, signs: dict[str, int]) -> float:
    halves = ([name for name, sign in signs.items() if sign == side] for side in (-1, 1))
    first, second = (score(case, minimum, gap, half) for half in halves)
    return first - second


def main() -> None:
    stored, rng = baseline(), np.random.default_rng(0)
    groups = {group for part in PARTS.values() for group in part.groups}
    is_even = stored.index.get_level_values("instance") % 2 == 0
    table = stored[stored.index.isin(groups, level="group") & is_even]
    cases = [Case(*labels) for labels in table.index]
    applies = np.array([[case.group in part.groups for part in PARTS.values()] for case in cases])
    signs = rng.choice([-1, 1], applies.shape) * applies
    named = [dict(zip(PARTS, each.tolist(), strict=True)) for each in signs]
    found = in_processes(difference, cases, table.minimum.tolist(), table.gap.tolist(), named)
    effects, (squares,), *_ = np.linalg.lstsq(signs, np.array(found))
    variances = squares / (len(cases) - len(PARTS)) * np.linalg.inv(signs.T @ signs).diagonal()
    header("Part", "Measured on", "Pairs", "Gain")
    for (name, part), pairs, effect, variance in zip(
        PARTS.items(), applies.sum(axis=0), effects, variances, strict=True
    ):
        where = ", ".join(part.groups).replace("_", " ")
        row(name, where, pairs, f"{effect:+.3f} ± {1.96 * np.sqrt(variance):.3f}")
