"""The whole of a problem, in the one form that runs, journals, study files and `suggest` pass on."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

from workbench.core.jit import Floats
from workbench.study.given_points import read_candidates
from workbench.study.problem.derivatives import Derivatives, read_jac
from workbench.study.problem.goal import Goal
from workbench.study.space.constraints import CheapConstraint, read_constraints
from workbench.study.space.cube import Cube, Rounding
from workbench.study.space.inputs import Inputs
from workbench.study.space.space import Space
from workbench.support.arguments import require_between
from workbench.support.source import Source, by_name


class ModelRequest(NamedTuple):
    """What is wanted of a model, when that is the purpose of a run."""

    inputs: Inputs
    threshold: float | None = None
    tolerance: float | None = None


@dataclass(frozen=True, eq=False)
class ProblemStatement:
    """What may be evaluated, and what is wanted of the answers. It says nothing of how to search."""

    space: Space
    goal: Goal = field(default_factory=Goal)
    constraints: tuple[CheapConstraint, ...] = ()
    noisy: bool = False
    rounding: Rounding | None = None  # of the variables that a program gets with few digits
    program: Mapping[str, Any] | None = None  # what else the outputs of a study file depend on
    sources: Mapping[str, Source] = field(default_factory=dict)
    has_gradients: bool = False
    candidates: Floats | None = None  # the only rows that may be evaluated
    accuracy: ModelRequest | None = None

    @cached_property
    def derivatives(self) -> Derivatives:
        """The reader of the gradients that the function may return."""
        return Derivatives(self.goal, self.space.names, self.space.is_choice)

    @cached_property
    def cube(self) -> Cube:
        """The map to the unit cube that "auto" searches. `Run.open` checks the constraints."""
        cube = Cube(self.space, self.constraints, self.rounding, defers=True)
        if self.candidates is not None:
            cube.keep_to(self.candidates)
        return cube

    @cached_property
    def published_cube(self) -> Cube:
        """The map to the unit cube that the papers' methods search."""
        return Cube(self.space, self.constraints, self.rounding, as_published=True, defers=True)


def read_problem(
    bounds: Any,
    goal: Goal,
    constraints: Any,
    noisy: Any,
    jac: Any = None,
    sources: Any = None,
    candidates: Any = None,
) -> ProblemStatement:
    """Check and convert the arguments of `minimize` that have these names."""
    space = bounds if isinstance(bounds, Space) else Space(bounds)
    return ProblemStatement(
        space,
        goal,
        read_constraints(constraints),
        bool(noisy),
        sources=by_name(sources),
        has_gradients=read_jac(jac) is not None,
        candidates=None if candidates is None else read_candidates(candidates, space),
    )


def read_accuracy(inputs: Inputs, goal: Goal, threshold: Any, tolerance: Any) -> ModelRequest:
    """Check the arguments of `approximate` that have these names."""
    if threshold is not None:
        threshold = require_between("threshold", threshold, -math.inf, math.inf)
        if goal.n_objectives > 1 or goal.misfit:
            raise ValueError("A threshold is for one output. Name that one alone.")
    if tolerance is not None:
        tolerance = require_between("tolerance", tolerance, 1e-12, 1)
    return ModelRequest(inputs, threshold, tolerance)
