"""A run: a problem, with the method, the budget and the starts that are to solve it."""

import inspect
import math
import os
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.protocol import NO_LIMITS, Aim, Observation, Setting
from workbench.optimizers.registry import (
    DEFAULTS,
    GENERAL,
    MULTISTARTS,
    PROPOSERS,
    configure,
    method_name,
)
from workbench.study.given_points import prefixed, read_starts
from workbench.study.known import read_known
from workbench.study.problem.derivatives import RESIDUALS, constraint_names
from workbench.study.problem.judge import PLAIN, with_length
from workbench.study.problem.misfit import too_few
from workbench.study.problem.statement import ProblemStatement
from workbench.study.record.events import (
    KNOWN,
    Evaluation,
    Record,
    Request,
    RunStart,
    SeedPair,
    request_of,
)
from workbench.study.record.ledger import Ledger
from workbench.study.record.resume import Review, exclusions, known_changes, open_journal
from workbench.study.space.cube import Cube
from workbench.study.workers.outcome import Outcome
from workbench.support.arguments import require_between, require_count
from workbench.support.source import Source

Seed = int | np.random.Generator | np.random.SeedSequence | SeedPair | None
JournalPath = str | os.PathLike[str] | None


def refuse_unless(method: str, able: Any, asked: Mapping[str, Any]) -> None:
    for feature, wanted in asked.items():
        if wanted and method not in able:
            raise ValueError(f"Method {method!r} takes no {feature}. These do: {', '.join(able)}.")


class Rules(NamedTuple):
    """When a run ends before its budget, and what it does about failures."""

    target: float | None = None  # in the sign of the goal's output
    max_seconds: float | None = None
    retries: int = 0
    stops_at_outage: bool = False  # which takes an evaluation after each long streak of failures


def read_rules(target: Any, max_seconds: Any, retries: Any) -> Rules:
    """Check the arguments of `minimize` that have these names."""
    if target is not None:
        target = require_between("target", target, -math.inf, math.inf)
    if max_seconds is not None:
        max_seconds = require_between("max_seconds", max_seconds, 0, math.inf) or math.ulp(0)
    return Rules(target, max_seconds, require_count("retries", retries, least=0), True)


class Run:
    """A problem, the method that searches it, and the ledger. Nothing is written until `open`."""

    def __init__(
        self,
        problem: ProblemStatement,
        method: str | Callable[..., Any],
        max_evals: int,
        seed: Seed,
        *,
        x0: Any = None,
        known: Any = None,
        options: Mapping[str, Any] | None = None,
        rules: Rules | None = None,
    ) -> None:
        self.rules = rules or Rules()
        self.outage: BaseException | None = None  # the `Stop` by which one ended the run
        self.method, self._keep_seed = configure(method, options), seed is None
        self.is_callable = callable(method)
        self.faults: dict[str, str] = {}  # of a user's own method: what it did, with a detail
        self.problem, self.goal = problem, (goal := problem.goal)
        several = goal.n_objectives > 1
        # To a user's own method, in place of values.
        self.gives_vectors = several or (goal.misfit is not None and _takes_residuals(method))
        method = method_name(method)
        budget = require_count("max_evals", max_evals)
        if several and not self.is_callable and method not in DEFAULTS:
            raise ValueError(f"Method {method!r} takes one objective. For several, use 'auto'.")
        if several and self.rules.target is not None:
            raise ValueError("target is for one objective. With several, stop by a callback.")
        self.cube = problem.cube if method in DEFAULTS else problem.published_cube
        domain = self.cube.domain
        refuse_unless(method, PROPOSERS, {"x0": x0 is not None, "known": known is not None})
        features = {
            "Integer or Choice variables, or steps": domain.has_steps,
            "constraints": domain.limits is not None or goal.n_constraints,
            "noisy values": problem.noisy,
        }
        refuse_unless(method, GENERAL, features)
        given = {"sources": problem.sources, "candidates": problem.candidates is not None}
        refuse_unless(method, DEFAULTS, given)
        if problem.has_gradients and method not in (able := DEFAULTS + MULTISTARTS):
            warnings.warn(
                f"Method {method!r} cannot use jac. These do: {', '.join(able)}.", stacklevel=3
            )
        self.starts = read_starts(x0, self.cube)
        self._known = read_known(known, problem, self.cube)
        self.ledger = Ledger(problem, RunStart(method, budget, as_seed_pair(seed), problem.noisy))
        for name, source in problem.sources.items():
            self.ledger.tables += _table_of(name, source, problem, self.cube)
        if goal.misfit is not None and goal.misfit.size is not None:
            self.warn_if_few(goal.misfit.used(goal.misfit.size).size, stacklevel=4)

    def warn_if_few(self, residuals: int, stacklevel: int) -> None:
        if 0 < residuals < (parameters := self.cube.domain.real.size):
            warnings.warn(too_few(residuals, parameters), stacklevel=stacklevel)

    def open(
        self, journal: JournalPath, yields: bool = False, review: Review | None = None
    ) -> None:
        if journal is not None and not isinstance(journal, str | os.PathLike):
            raise ValueError(f"journal must be the path of a file; got {journal!r}.")
        ledger = self.ledger
        try:
            owed: list[Record] = []
            if journal is None or not Path(journal).expanduser().exists():
                self.cube.require_allowed()
            if journal is not None:
                path = Path(journal).expanduser()
                owed = open_journal(ledger, path, self._keep_seed, yields, review)
            if self._known is not None:
                for _, outcome in self._known:
                    length = ledger.vector_length() if ledger.successes else None
                    if error := with_length(outcome, length).error:
                        raise ValueError(f"known does not fit the journal. {error}")
                owed += known_changes(ledger, self._known, self.cube)
            self.cube.add_hints([request_of(record).x for record in ledger.records])
            self.cube.require_allowed()
            if owed:
                ledger.commit(*owed)
            if (journal is not None or self._known) and (changed := exclusions(ledger, self.cube)):
                ledger.commit(*changed)
        except BaseException:
            ledger.close()
            raise

    def setting(self) -> Setting:
        """Return what the method is made with. Its random streams are at their beginning."""
        ledger, cube = self.ledger, self.cube
        start, goal = ledger.start, self.goal
        unseen = len(ledger) - len(ledger.included(ledger.evaluations))
        given = len(ledger.included(ledger.known)) - unseen if start.method in PROPOSERS else 0
        design_rng, rng = map(np.random.default_rng, start.seed)
        return Setting(
            cube.domain,
            start.max_evals + given,
            design_rng,
            rng,
            goal.n_constraints,
            start.noisy,
            cube.sides,
            goal.worst,
            goal.misfit.loss if goal.misfit else None,
            self.problem.has_gradients,
            {name: source.cost or math.inf for name, source in self.problem.sources.items()},
            self._aim(),
        )

    def _aim(self) -> Aim | None:
        if (wanted := self.problem.accuracy) is None:
            return None
        return Aim(
            lambda uniform: self.cube.points_of(wanted.inputs.rows(uniform)),
            len(self.cube.space.names),
            None if wanted.threshold is None else self.goal.sign * wanted.threshold,
            wanted.tolerance is not None,
        )

    def observation(self, evaluation: Evaluation) -> Observation:
        """Return what a method gets to know of an evaluation."""
        (request, outcome), misfit = evaluation, self.goal.misfit
        limits = np.array(outcome.limits or [np.inf] * self.goal.n_constraints, float)
        vector = NO_LIMITS
        if outcome.vector is not None and not outcome.reason:
            vector = misfit.scaled(outcome.vector) if misfit else outcome.vector.copy()
        has_gradients = outcome.gradients and not outcome.reason
        gradients = self.gradients(request.x, outcome) if has_gradients else None
        return Observation(evaluation.for_method, limits, vector, outcome.stderr, gradients)

    def gradients(self, x: Floats, outcome: Outcome) -> Floats:
        """Return the gradients that are still trusted, on the cube, as an `Observation` has them."""
        goal, distrusted, missing = self.goal, self.ledger.gradient_check.distrusted, np.nan * x
        given = {name: each for name, each in outcome.gradients if name not in distrusted}
        signed = [] if goal.misfit else [(name or PLAIN, s) for name, s in goal.signs.items()]
        signed += [(name, 1) for name in constraint_names(goal.n_returned)]
        signed += [side[:2] for side in goal.sides]
        rows = np.reshape([s * given.get(name, missing) for name, s in signed], (-1, missing.size))
        rows = self.cube.gradients_to_unit(x, rows)
        if goal.misfit is None or (vector := outcome.vector) is None:
            return rows
        jacobian = given.get(RESIDUALS, np.tile(missing, (vector.size, 1)))
        moved = vector + self.cube.gradients_to_unit(x, jacobian).T
        return np.vstack([(goal.misfit.scaled(moved) - goal.misfit.scaled(vector)).T, rows])

    def some_objectives(self, evaluation: Evaluation) -> Floats | None:
        """Return the objectives of an evaluation that has only some of several, as minimized."""
        request, outcome = evaluation
        if not (outcome.reason and outcome.outputs) or self.goal.n_objectives < 2 or request.source:
            return None
        outputs = dict(outcome.outputs)
        vector = np.array([s * outputs.get(name, np.nan) for name, s in self.goal.signs.items()])
        is_of_use = np.isfinite(vector).any() and self.cube.allows_given(request.x[None])[0]
        return vector if is_of_use else None


def _table_of(name: str, source: Source, problem: ProblemStatement, cube: Cube) -> list[Evaluation]:
    """Return the rows of a source that is data. A function has none yet."""
    if source.cost is not None:
        if source.cost >= 1:
            warnings.warn(f"{name!r} costs no less than fun, so it is not run.", stacklevel=4)
        return []
    with prefixed(f"The source {name!r} is read as known is. "):
        rows = read_known(source.origin, problem, cube) or []
    if all(outcome.reason for _, outcome in rows):
        raise ValueError(f"The source {name!r} has no result within the bounds.")
    return [Evaluation(Request(-1, x, KNOWN, source=name), outcome) for x, outcome in rows]


def _takes_residuals(method: Any) -> bool:
    """Return whether a user's method has `residuals` as the name of its first argument."""
    try:
        return list(inspect.signature(method).parameters)[:1] == ["residuals"]
    except (TypeError, ValueError):
        return False


def as_seed_pair(seed: Seed) -> SeedPair:
    if not isinstance(seed, SeedPair):
        try:
            seed = SeedPair(*np.random.default_rng(seed).integers(2**63, size=2).tolist())
        except (TypeError, ValueError):
            raise ValueError(
                f"seed must be None, a whole number from 0 up, or a NumPy generator; got {seed!r}."
            ) from None
    return seed
