"""A proposer, kept in step with an Optuna study."""

import contextlib
import math
import threading
from typing import Any, NamedTuple

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, CategoricalDistribution, IntDistribution
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial, TrialState

from workbench.core.jit import Floats
from workbench.optimizers.protocol import NO_LIMITS, Exhausted, Observation
from workbench.study.problem.goal import read_goal
from workbench.study.problem.statement import ProblemStatement
from workbench.study.run import Run
from workbench.study.space.space import Space
from workbench.study.space.variables import Choice, Integer, Real, Variable

SearchSpace = dict[str, BaseDistribution]
# Optuna does not say how many trials there will be, and no proposer plans by that number.
_NO_BUDGET = 10**9
# After so many proposals in a row that were tried before, one that was not is drawn from so many.
_REPEATS, _DRAWS = 30, 2000
Key = tuple[float, ...]  # a trial's parameters, as values of our variables


class Task(NamedTuple):
    study_name: str
    directions: list[StudyDirection]
    space: SearchSpace
    limits: list[str]


class Sampler(optuna.samplers.BaseSampler):
    def __init__(self, method: str, seed: int | None, noisy: bool) -> None:
        self._method, self._seed, self._noisy = method, seed, noisy
        self._random = optuna.samplers.RandomSampler(seed)
        self._lock = threading.Lock()
        self._follower: _Follower | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lock": None, "_follower": None}  # the study holds the rest

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.Lock())

    def infer_relative_search_space(self, study: optuna.Study, trial: FrozenTrial) -> SearchSpace:
        if len(study.directions) > 1 and self._method != "auto":
            raise ValueError(
                f"Method {self._method!r} takes one objective. For several, use 'auto'."
            )
        shared = optuna.search_space.intersection_search_space(study.get_trials(deepcopy=False))
        return {name: kind for name, kind in shared.items() if not kind.single()}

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
            task = Task(study.study_name, study.directions, search_space, limits)
            if self._follower is None or not self._follower.follows(task, everything):
                seed = (
                    None
                    if self._seed is None
                    else np.random.SeedSequence([self._seed, trial.number])
                )
                bounds = {name: _variable(kind) for name, kind in search_space.items()}
                goal = read_goal(n_objectives=len(study.directions), n_constraints=len(limits))
                problem = ProblemStatement(Space(bounds), goal, noisy=bool(self._noisy))
                run = Run(problem, self._method, _NO_BUDGET, seed)
                self._follower = _Follower(run, task)
            self._follower.learn(trials)
            with contextlib.suppress(Exhausted):
                return self._follower.ask(trial)
            return {}

    def sample_independent(
        self, study: optuna.Study, trial: FrozenTrial, param_name: str, param_distribution: Any
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def reseed_rng(self) -> None:
        self._random.reseed_rng()


class _Follower:
    def __init__(self, run: Run, task: Task) -> None:
        self._task, self._space, self._setting = task, task.space, run.setting()
        self._cube, self._proposer = run.cube, run.method(self._setting)
        self._asked: dict[int, tuple[Floats, dict[str, Any]]] = {}
        self._told: set[int] = set()
        # When each trial began, which tells one study from another.
        self._starts: dict[int, Any] = {}
        self._seen: dict[Key, Observation | None] = {}  # None while it has no value
        self._sizes = np.zeros(len(task.limits))  # the largest of each constraint so far

    def follows(self, task: Task, trials: list[FrozenTrial]) -> bool:
        starts = self._starts
        same = all(starts.get(t.number, t.datetime_start) == t.datetime_start for t in trials)
        return same and task == self._task

    def ask(self, trial: FrozenTrial) -> dict[str, Any]:
        point = self._new_point()
        self._seen.setdefault(self._key(params := self._params(point)), None)
        self._asked[trial.number], self._starts[trial.number] = (
            (point, params),
            trial.datetime_start,
        )
        return params

    def learn(self, trials: list[FrozenTrial]) -> None:
        news = [trial for trial in trials if trial.number not in self._told]
        for trial in news:
            sizes = np.abs(self._constraints(trial, np.zeros_like(self._sizes)))
            self._sizes = np.maximum(self._sizes, np.where(sizes < np.inf, sizes, 0.0))
        for trial in news:
            if trial.state.is_finished():
                self._told.add(trial.number)
                self._starts[trial.number] = trial.datetime_start
                self._tell(trial)
            elif self._is_in_space(trial):  # it may be another process's
                self._seen.setdefault(self._key(trial.params), None)

    def _new_point(self) -> Floats:
        """The method does not know of the trials that other processes have under way."""
        for _ in range(_REPEATS):
            point = self._proposer.ask().point
            if (key := self._key(self._params(point))) not in self._seen or self._setting.noisy:
                return point
            if earlier := self._seen[key]:
                self._proposer.observe(point, earlier)
            else:
                self._proposer.withdraw(point)
        for point in self._setting.domain.sample(self._setting.rng, _DRAWS):
            if self._key(self._params(point)) not in self._seen:
                self._proposer.adopt(point)
                return point
        raise Exhausted

    def _tell(self, trial: FrozenTrial) -> None:
        observation = self._observation(trial)
        if self._is_in_space(trial):
            self._seen[self._key(trial.params)] = observation
        if trial.number in self._asked:
            point, params = self._asked.pop(trial.number)
            if all(trial.params.get(name, given) == given for name, given in params.items()):
                self._proposer.observe(point, observation)
                return
            self._proposer.withdraw(point)  # the user fixed some of its parameters
            if self._seen.get(key := self._key(params)) is None:
                self._seen.pop(key, None)
        if self._is_in_space(trial):
            x = np.array(self._key(trial.params), float)
            if self._cube.space.contains(x):
                self._proposer.adopt(point := self._cube.to_unit(x))
                self._proposer.observe(point, observation)

    def _observation(self, trial: FrozenTrial) -> Observation:
        # To Optuna a constraint that was not set is met. Zero would put the trial on its very edge.
        limits = self._constraints(trial, -0.1 * self._sizes)
        if trial.state == TrialState.COMPLETE and np.isfinite([*trial.values, *limits]).all():
            signs = [-1 if way == StudyDirection.MAXIMIZE else 1 for way in self._task.directions]
            values = np.multiply(signs, trial.values, dtype=float)
            return Observation(float(values[0]), limits, values if values.size > 1 else NO_LIMITS)
        return Observation(math.inf, limits)

    def _constraints(self, trial: FrozenTrial, slack: Floats) -> Floats:
        given = getattr(trial, "constraints", {})
        values = [given.get(name, math.nan) for name in self._task.limits]
        return np.where(np.array(values) > -np.inf, values, slack)

    def _is_in_space(self, trial: FrozenTrial) -> bool:
        return all(trial.distributions.get(name) == kind for name, kind in self._space.items())

    def _params(self, point: Floats) -> dict[str, Any]:
        values = zip(self._space.items(), self._cube.from_unit(point).tolist(), strict=True)
        return {name: kind.to_external_repr(x) for (name, kind), x in values}

    def _key(self, params: dict[str, Any]) -> Key:
        """Optuna's own samplers give 0.30000000000000004 for the step that is 0.3 here."""
        x = np.array([kind.to_internal_repr(params[name]) for name, kind in self._space.items()])
        return tuple(self._cube.space.without_rounding(x).tolist())


def _variable(kind: Any) -> Variable:
    if isinstance(kind, CategoricalDistribution):
        return Choice(range(len(kind.choices)))
    try:
        stepped = Integer if isinstance(kind, IntDistribution) else Real
        return stepped(kind.low, kind.high, kind.log, kind.step)
    except ValueError:  # more steps than a float tells apart
        return Real(kind.low, kind.high, kind.log)
