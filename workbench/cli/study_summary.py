"""What `workbench optimize` and `workbench status` say of a study's answer."""

import math
from collections import Counter
from pathlib import Path

import numpy as np

from workbench.api.result import Result
from workbench.calibration.summary import parameter_texts
from workbench.programs.program import run_folder
from workbench.study.record.ledger import Ledger
from workbench.views.result_summary import fit_facts

MOST_LISTED = 5
_MOST_OF_FRONT = 20


def summary(result: Result, ledger: Ledger, runs: Path) -> str:
    lines = [result.message]
    reasons = Counter(row.outcome.reason for row in ledger.evaluations if row.failed)
    lines += [f"  {count} × {reason}" for reason, count in reasons.most_common(MOST_LISTED)]
    if "objective" in result.history.dims:
        lines += _front(result, ledger, runs)
    elif not math.isnan(result.get("cost", result.fun)):
        lines += _best(result, ledger, runs)
    return "\n".join(lines)


def _best(result: Result, ledger: Ledger, runs: Path) -> list[str]:
    goal, x = ledger.goal, ledger.space.from_user(result.x, "x")
    there = [r for r in ledger.evaluations if not r.failed and np.array_equal(r.request.x, x)]
    place = f"in {run_folder(runs, there[0].request.id)}" if there else "among the known results"
    lines = [f"{'Best' if result.success else 'Nearest to the limits'}, {place}:"]
    known = {name: v for name, v in result.get("outputs", {}).items() if not math.isnan(v)}
    if "cost" in result:
        lines += [f"  {name} = {text}" for name, text in parameter_texts(result).items()]
        return lines + [f"{name}: {text}" for name, text in fit_facts(result)]
    outputs = dict(there[0].outcome.outputs) if there else known
    needed = goal.outputs
    others = [name for name in outputs if name not in needed and " " not in name]
    if needed:  # a solver's chatter is in the table
        outputs = {name: outputs[name] for name in [*needed, *others[: 2 * MOST_LISTED]]}
    lines += [f"  {name} = {value}" for name, value in [*outputs.items(), *result.x.items()]]
    if "fun_std" in result:
        value = goal.sign * result.fun
        lines.append(f"Without its noise, the value there is {value:.6g} ± {result.fun_std:.2g}.")
    return lines


def _front(result: Result, ledger: Ledger, runs: Path) -> list[str]:
    """A long one is thinned evenly, and keeps its ends."""
    if not len(front := result.front()):
        return []
    trials = result.history.trial.values
    table = front[[*ledger.goal.outputs, *ledger.space.names]]
    table.index = [run_folder(runs, trials[n - 1]).name if n > 0 else "known" for n in front.index]
    shown = np.unique(np.linspace(0, len(table) - 1, _MOST_OF_FRONT).round().astype(int))
    heading = f"The front has {len(table)} design{'s' * (len(table) > 1)}"
    heading += f", and a hypervolume of {result.hypervolume:.6g}. "
    heading += f"Here are {len(shown)}, by" if len(shown) < len(table) else "By"
    text = table.iloc[shown].to_string(float_format="{:.6g}".format)
    return [f"{heading} their folders in {runs}:", *(f"  {line}" for line in text.splitlines())]
