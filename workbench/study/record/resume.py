"""Take over a journal for the question that is asked now.

What changes the meaning of its results is refused. What only changes their judgement is applied.
"""

import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from workbench.core.jit import Floats
from workbench.study.problem.goal import Goal, numbered_names
from workbench.study.problem.judge import UNJUDGED
from workbench.study.record.events import (
    ADDED,
    KNOWN,
    Abandoned,
    Evaluation,
    Excluded,
    Record,
    Request,
    RunHeader,
    Withdrawn,
    request_of,
)
from workbench.study.record.journal import Journal, Lines
from workbench.study.record.ledger import Ledger
from workbench.study.space.cube import Cube
from workbench.study.space.variables import can_hold
from workbench.study.workers.outcome import Outcome

Known = list[tuple[Floats, Outcome]]
# Gets the journal's header and its results as judged now, before anything is written. It may refuse.
Review = Callable[[RunHeader, Ledger], None]


class OtherProblem(ValueError):
    """A journal's results cannot stand for the function that is given now."""


def open_journal(
    ledger: Ledger, path: Path, keep_seed: bool, yields: bool, review: Review | None
) -> list[Record]:
    """Enter what a journal holds, without changing it, and return the records that it is owed."""
    ledger.journal = journal = Journal(path, yields)
    wanted, given, stored = ledger.start, ledger.header, journal.lines.header
    journal.has_residuals = given.goal.misfit is not None
    if stored is None:
        journal.begin_with(given)
        return [wanted]
    ledger.header = header = given._replace(run=stored.run, program=given.program or stored.program)
    entries = [entry for _, _, entry in journal.lines.live]
    # A study that has had no success has nothing to protect, and was probably changed to mend it.
    is_void = not any(
        "fun" in entry if given.program else "x" in entry
        for entry in entries
        if isinstance(entry, dict)
    )
    if header != stored and is_void:
        seed = Ledger.read(path).start.seed if keep_seed and journal.lines.entries else wanted.seed
        return [Abandoned(), header, wanted._replace(seed=seed)]
    _require_same_problem(journal.lines, given, path)
    ledger.take_over(journal.lines, path)
    if review:
        review(stored, ledger)
    elif stored.goal != given.goal:
        _require_some_judged(ledger, path)
    _warn_if_reordered(stored.goal, given.goal, path)
    if keep_seed:
        wanted = wanted._replace(seed=ledger.start.seed)
    if header == stored and journal.lines.is_old:
        journal.begin_with(header)
    return [*[header] * (header != stored), *[wanted] * (wanted != ledger.start or not entries)]


def known_changes(ledger: Ledger, known: Known, cube: Cube) -> list[Record]:
    """Return the records that make the ledger's known results these, but for those that it made."""

    def key(x: Floats, outcome: Outcome) -> tuple[bytes, str, int]:
        vector = b"" if outcome.vector is None or outcome.reason else outcome.vector.tobytes()
        some = outcome.outputs if outcome.reason.startswith(UNJUDGED) else ()
        told = repr((outcome.value, outcome.limits, outcome.stderr, some))
        return x.tobytes(), told, hash(vector)

    own = {key(request.x, outcome) for request, outcome in ledger.evaluations}
    own -= {key(request.x, outcome) for request, outcome in ledger.known}  # a repeat may be equal
    due = Counter(key(*pair) for pair in known if key(*pair) not in own)
    gone: list[Request] = []
    new: list[Record] = []
    for request, outcome in ledger.known:
        due[name := key(request.x, outcome)] -= 1
        if due[name] < 0:
            gone.append(request)
    for x, outcome in known:
        if due[name := key(x, outcome)] > 0:
            due[name] -= 1
            new.append(Evaluation(Request(-1 - ledger.given - len(new), x, KNOWN), outcome))
    points = {x.tobytes() for x, _ in known}
    if dropped := sum(
        r.x.tobytes() not in points and cube.allows_given(r.x[None])[0] for r in gone
    ):
        warnings.warn(
            f"{dropped} known results of an earlier call are not in known now, and are not used.",
            stacklevel=4,
        )
    return [*[Withdrawn(tuple(request.id for request in gone))] * bool(gone), *new]


def exclusions(ledger: Ledger, cube: Cube) -> list[Record]:
    """Exclude what the bounds, the cheap constraints or the goal rule out, or `known` corrects."""
    rows = ledger.evaluations + ledger.known + ledger.of_sources
    requests = [*(row.request for row in rows), *ledger.pending.values()]
    allowed = cube.allows_given(np.reshape([r.x for r in requests], (-1, cube.space.low.size)))
    ids = {request.id for request, ok in zip(requests, allowed, strict=True) if not ok}
    ids |= {row.request.id for row in rows if row.outcome.reason and not row.failed}
    ids |= _between_steps(ledger, cube)
    if not ledger.start.noisy:
        corrected = {row.request.x.tobytes() for row in ledger.known if row.request.id not in ids}
        own = (row.request for row in ledger.evaluations if row.request.step != ADDED)
        ids |= {request.id for request in own if request.x.tobytes() in corrected}
    return [Excluded(tuple(sorted(ids)))] if ids != ledger.excluded else []


def _between_steps(ledger: Ledger, cube: Cube) -> set[int]:
    """Return the ids of the method's own points that lie between today's steps."""
    asked = [each for each in ledger.records if isinstance(each, Request)]
    run = {request_of(each).id: request_of(each).x for each in ledger.records}
    own = [r for r in asked if r.step != ADDED and not r.fixed and (r.x == run[r.id]).all()]
    on_grid = cube.space.on_grid(np.reshape([r.x for r in own], (-1, cube.space.low.size)))
    return {request.id for request, ok in zip(own, on_grid, strict=True) if not ok}


def _require_same_problem(lines: Lines, given: RunHeader, path: Path) -> None:
    """Refuse another problem. Bounds and options may differ, and a constant may now be a variable."""
    assert lines.header is not None
    for stored in [lines.header, *lines.live_headers]:
        constants = stored.constants if given.program else {}
        differences = [
            f"{name} is {stored.variables.get(name, 'absent')} there, "
            f"and {given.variables.get(name, 'absent')} here"
            for name in stored.variables | given.variables
            if not _is_same_kind(name, stored.variables, given.variables, constants.get(name))
        ]
        if differences:
            problem = f"other variables: {'; '.join(differences[:3])}"
        elif _kind_of_goal(stored, given) != _kind_of_goal(given, given):
            problem = f"another goal: {_shown(stored.goal)} there, and {_shown(given.goal)} here"
        elif (then := stored.goal.n_returned) != (now := given.goal.n_returned):
            problem = f"a run with n_constraints={then}, not {now}"
        else:
            continue
        advice = " Use a new journal. wb.load reads the old one, whose results known= can take."
        raise OtherProblem(
            f"{path} is a journal of {problem}. It was left as it is.{advice * (not given.program)}"
        )


def _warn_if_reordered(stored: Goal, given: Goal, path: Path) -> None:
    """Warn if the measurements have a new order, which the stored values may not follow."""
    old, new = (getattr(goal.misfit, "at", None) for goal in (stored, given))
    if old is None or new is None or np.array_equal(old, new):
        return
    if np.array_equal(np.sort(old), np.sort(new)):
        warnings.warn(
            f"measured has its labels in another order than in {path}, whose stored values keep "
            "theirs. Unless the new order is the right one for those, restore the old.",
            stacklevel=6,
        )


def _require_some_judged(ledger: Ledger, path: Path) -> None:
    reasons = [row.outcome.reason for row in ledger.evaluations if not row.failed]
    if reasons and all(reasons):
        raise OtherProblem(
            f"{path} is a journal of another goal: its results were recorded without"
            f"{reasons[-1].removeprefix(UNJUDGED)}. It was left as it is."
        )


def _kind_of_goal(header: RunHeader, now: RunHeader) -> str | int:
    """Return the kind of a goal. Results can be judged again among goals of one kind."""
    goal, names = header.goal, list(header.goal.objectives)
    if goal.misfit is not None:
        return "residuals"
    if names and names == numbered_names(len(names)):
        return len(names)
    return "outputs" if names or now.program else "value"


def _shown(goal: Goal) -> object:
    return "a calibration" if goal.misfit else goal.description or "none"


def _is_same_kind(name: str, then: dict[str, Any], now: dict[str, Any], constant: Any) -> bool:
    """Return whether every stored point has a value that this variable can now take."""
    stored, given = then.get(name), now.get(name)
    if given is None or (stored is None and constant is None):
        return False
    if stored is None:
        return "choices" in given or not isinstance(constant, str)
    for other, options in stored.get("when", {}).items():
        if (wanted := given.get("when", {}).get(other)) is None:
            return False
        held = then[other].get("choices") or range(then[other]["low"], then[other]["high"] + 1)
        if any(option in held and option not in options for option in wanted):
            return False
    return can_hold(given, stored)
