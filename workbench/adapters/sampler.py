"""A proposer, kept in step with an Optuna study."""

import itertools
import math
import threading
import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from workbench.core.jit import Floats
from workbench.optimizers.registry import DEFAULTS
from workbench.study.drivers.proposers import RecordedProposer
from workbench.study.problem.goal import read_goal
from workbench.study.problem.judge import judge
from workbench.study.problem.statement import ProblemStatement
from workbench.study.record.events import Request
from workbench.study.run import Run
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice, Integer, Real, Variable
from workbench.study.workers.outcome import Outcome

SearchSpace = dict[str, BaseDistribution]
Condition = dict[str, list[int]]  # another parameter's values, or its options' places
# Optuna does not say how many trials there will be, and no proposer plans by that number.
_NO_BUDGET = 10**9
_RECENT = 6  # trials, within which a range that changes twice counts as one that keeps changing
_DRAWS = 100  # of a parameter at most, for a value that like trials have not had


class Task(NamedTuple):
    study_name: str
    directions: list[StudyDirection]
    space: SearchSpace
    limits: list[str]
    conditions: dict[str, Condition]


class Sampler(optuna.samplers.BaseSampler):
    def __init__(self, method: str, seed: int | None, noisy: bool) -> None:
        self._method, self._seed, self._noisy = method, seed, noisy
        self._random = optuna.samplers.RandomSampler(seed)
        self._lock = threading.Lock()
        self._follower: _Follower | None = None
        # Optuna stores a value only after it is drawn, by when another thread may be drawing.
        self._drawn: dict[tuple[int, Any], dict[str, Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        # The study holds all that these do.
        return vars(self) | {"_lock": None, "_follower": None, "_drawn": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock(), _drawn={})

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> SearchSpace:
        if len(study.directions) > 1 and self._method not in DEFAULTS:
            raise ValueError(
                f"Method {self._method!r} takes one objective. For several, use 'auto'."
            )
        return _latest_ranges(study.get_trials(deepcopy=False))

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: SearchSpace
    ) -> dict[str, Any]:
        if not search_space:
            return {}
        with self._lock:
            everything = study.get_trials(deepcopy=False)
            trials = [t for t in everything if t.number != trial.number]
            finished = [t for t in trials if t.state == TrialState.COMPLETE]
            limits = sorted({name for t in finished for name in getattr(t, "constraints", ())})
            conditions = _conditions(finished, search_space)
            task = Task(study.study_name, study.directions, search_space, limits, conditions)
            if self._follower is None or not self._follower.follows(task, everything):
                self._follower = _Follower(self._run(task, trial.number), task)
            self._follower.learn(trials)
            return self._follower.ask(trial)

    def _run(self, task: Task, number: int) -> Run:
        seed = None if self._seed is None else np.random.SeedSequence([self._seed, number])
        bounds = {n: _variable(kind, task.conditions.get(n)) for n, kind in task.space.items()}
        goal = read_goal(n_objectives=len(task.directions), n_constraints=len(task.limits))
        problem = ProblemStatement(Space(bounds), goal, noisy=bool(self._noisy))
        return Run(problem, self._method, _NO_BUDGET, seed)

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: Any
    ) -> Any:
        """Draw the value that is rarest among the trials that agree with this one so far."""
        with self._lock:
            counts: Counter[Any] = Counter()
            for other in study.get_trials(deepcopy=False):
                params = self._drawn.get((other.number, other.datetime_start), {}) | other.params
                if param_name in params and trial.params.items() <= params.items():
                    counts[repr(params[param_name])] += 1
            draws, where = [], (study, trial, param_name, param_distribution)
            for _ in range(_DRAWS):
                draws.append(self._random.sample_independent(*where))
                if not counts[repr(draws[-1])]:
                    break
            value = min(draws, key=lambda each: counts[repr(each)])
            self._drawn.setdefault((trial.number, trial.datetime_start), {})[param_name] = value
            return value

    def reseed_rng(self) -> None:
        self._random.reseed_rng()


class _Follower:
    """The link that enters a study's trials into a run's ledger, whoever chose them."""

    def __init__(self, run: Run, task: Task) -> None:
        self._task, self._space, self._proposer = task, run.cube.space, RecordedProposer(run)
        self._pending: dict[int, Request] = {}  # by the trial's number
        self._told: set[int] = set()
        # When each trial began, which tells one study from another.
        self._starts: dict[int, Any] = {}
        self._sizes = np.zeros(len(task.limits))  # the largest of each constraint so far

    def follows(self, task: Task, trials: list[FrozenTrial]) -> bool:
        starts = self._starts
        same = all(starts.get(t.number, t.datetime_start) == t.datetime_start for t in trials)
        return same and task == self._task

    def ask(self, trial: FrozenTrial) -> dict[str, Any]:
        """Return the next trial's parameters, or none if every point has been tried."""
        if (request := self._proposer.ask()) is None:
            return {}
        self._pending[trial.number], self._starts[trial.number] = request, trial.datetime_start
        return self._params(request)

    def _params(self, request: Request) -> dict[str, Any]:
        values = zip(self._task.space.items(), request.x.tolist(), strict=True)
        present = itertools.compress(values, ~self._space.absent(request.x))
        return {name: kind.to_external_repr(x) for (name, kind), x in present}

    def learn(self, trials: list[FrozenTrial]) -> None:
        news = [trial for trial in trials if trial.number not in self._told]
        for trial in news:
            sizes = np.abs(self._constraints(trial, np.zeros_like(self._sizes)))
            self._sizes = np.maximum(self._sizes, np.where(sizes < np.inf, sizes, 0.0))
        for trial in news:
            request = self._pending.get(trial.number)
            x = self._point(trial, request)
            if request is None and x is not None:  # the user's, or another process's
                request = self._pending[trial.number] = self._proposer.add(x)
            if not trial.state.is_finished():
                continue
            self._told.add(trial.number)
            self._starts[trial.number] = trial.datetime_start
            self._pending.pop(trial.number, None)
            if request is not None and x is not None:
                self._proposer.tell(request._replace(x=x), self._outcome(trial))
            elif request is not None:
                self._proposer.cancel(request)

    def _point(self, trial: FrozenTrial, asked: Request | None) -> Floats | None:
        """Return where it was run, or None if that is outside the space.

        The user may have fixed some of the parameters that were `asked`, and a trial that ended early
        may lack some.
        """
        x = np.full(len(self._space.names), np.nan) if asked is None else asked.x.copy()
        proposed = {} if asked is None else self._params(asked)
        for column, (name, kind) in enumerate(self._task.space.items()):
            if name in trial.params and (name, trial.params[name]) not in proposed.items():
                try:  # under another range, it counts if it lies within this one
                    x[column] = kind.to_internal_repr(trial.params[name])
                except ValueError:
                    return None
                # Optuna's own samplers give 0.30000000000000004 for the step that is 0.3 here.
                x[column] = self._space.without_rounding(x)[column]
        return x if self._space.contains(x := self._space.at_rest(x)) else None

    def _outcome(self, trial: FrozenTrial) -> Outcome:
        if trial.state != TrialState.COMPLETE:
            return Outcome(reason="the trial failed or was pruned")
        # To Optuna a constraint that was not set is met. Zero would put the trial on its very edge.
        limits = self._constraints(trial, -0.1 * self._sizes)
        signs = [-1 if way == StudyDirection.MAXIMIZE else 1 for way in self._task.directions]
        values, goal = np.multiply(signs, trial.values), self._proposer.ledger.goal
        return judge((values, limits) if limits.size else values, goal)

    def _constraints(self, trial: FrozenTrial, slack: Floats) -> Floats:
        given = getattr(trial, "constraints", {})
        values = [given.get(name, math.nan) for name in self._task.limits]
        return np.where(np.array(values) > -np.inf, values, slack)


def _latest_ranges(trials: list[FrozenTrial]) -> SearchSpace:
    """Return the parameters that trials have always or by a condition, with their last ranges."""
    finished = [trial for trial in trials if trial.state == TrialState.COMPLETE]
    space = {}
    for name in sorted({name for trial in finished for name in trial.params}):
        kinds = (trial.distributions.get(name) for trial in reversed(trials))
        recent = list(itertools.islice(filter(None, kinds), _RECENT))
        if sum(a != b for a, b in itertools.pairwise(recent)) > 1:
            warnings.warn(
                f"The range of {name!r} keeps changing, so it is drawn at random. Suggest a share "
                "from 0 to 1, and compute the value from that.",
                stacklevel=1,
            )
        elif not recent[0].single():
            space[name] = recent[0]
    always = {name for name in space if all(name in trial.params for trial in finished)}
    modelled = always | _conditions(finished, space).keys()
    return {name: kind for name, kind in space.items() if name in modelled}


def _conditions(finished: list[FrozenTrial], space: SearchSpace) -> dict[str, Condition]:
    """Return, for each parameter that only some trials have, the other one's values that tell which.

    Of several that would explain it, the one with the fewest values does so least by chance.
    """
    having = {name: [trial for trial in finished if name in trial.params] for name in space}
    conditions: dict[str, Condition] = {}
    for name in sorted(space, key=lambda each: -len(having[each])):
        found: list[tuple[int, str, list[int]]] = []
        for other, kind in space.items() if len(having[name]) < len(finished) else ():
            is_placed = other in conditions or len(having[other]) == len(finished)
            if not is_placed or not isinstance(kind, CategoricalDistribution | IntDistribution):
                continue
            places = [(_place(kind, t.params.get(other)), name in t.params) for t in finished]
            yes, no = ({place for place, has in places if has == it} for it in (True, False))
            if None not in yes and not yes & no:
                count = len(kind.choices) if hasattr(kind, "choices") else kind.high - kind.low + 1
                found.append((count, other, sorted(yes)))
        if found:
            conditions[name] = dict([min(found)[1:]])
    return conditions


def _place(kind: Any, value: Any) -> Any:
    """Return a value as the optimizer's variable holds it, or None if that cannot."""
    if isinstance(kind, CategoricalDistribution):
        return kind.choices.index(value) if value in kind.choices else None
    return value if isinstance(value, int) and kind.low <= value <= kind.high else None


def _variable(kind: Any, when: Condition | None) -> Variable:
    if isinstance(kind, CategoricalDistribution):
        return Choice(range(len(kind.choices)), when=when)
    try:
        stepped = Integer if isinstance(kind, IntDistribution) else Real
        return stepped(kind.low, kind.high, kind.log, kind.step, when)
    except ValueError:  # more steps than a float tells apart
        return Real(kind.low, kind.high, kind.log, when=when)
