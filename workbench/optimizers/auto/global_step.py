"""The global step: the point of the whole domain with the greatest expected gain in merit.

The gain is weighted by the chance that the point is feasible (Schonlau et al. 1998). A pending point
counts as if it had been measured, with its predicted value (Ginsbourger et al. 2010).
"""

import numpy as np
from numpy.typing import NDArray
from scipy.special import log_ndtr

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.maximizer import Score, ranked_candidates
from workbench.optimizers.auto.merit.value import Value
from workbench.optimizers.auto.models.differences import differences
from workbench.optimizers.auto.models.global_model import GlobalModel
from workbench.optimizers.auto.models.limits import FAILURE, Limits, constraint_output
from workbench.optimizers.auto.models.process import Output, Trend
from workbench.optimizers.auto.models.transforms import without_wells
from workbench.optimizers.auto.sources import Sources
from workbench.optimizers.domain.domain import Domain

_LEAST_SUCCESSES = 3  # two values say nothing of a variance beside a slope
_MOST_ROWS, _MOST_NOISY_ROWS = 150, 300  # so that the cost of a point levels off
_MOST_SLOPES = 32
_LATEST = 10
_BOLDNESS = 2  # times the deviations, in the search for another basin
_RETUNE_GROWTH = 0.05  # the share of new rows at which the hyperparameters are tuned again
_LATER_STEPS = 2  # up the likelihood at most, from the last model
# Shares of the box's diagonal. A descent's points that are nearer than the first say the same of the
# whole box. Within the second of a known minimum, a new descent would only lead back to it.
_SAME_PLACE, _BASIN = 0.02, 0.1
_SAME_POINT = 1e-6
_MARGIN = 0.5  # deviations within a constraint, which the search's optimism uses up
_RISKY = 0.15  # a chance of failure
_LAST = 1e9  # a penalty that puts a point after all others
_BOUND_PRICE = 0.7  # in the logarithm of the gain, of a fine variable at a bound, where doubt peaks
_LEAST_DEVIATION = 1e-12  # of outputs whose size is about 1


class GlobalStep:
    """`objectives` and `limits` are the models that chose the last point. Each fit goes on from them."""

    objectives: list[GlobalModel]
    limits: Limits[GlobalModel]

    def __init__(self, merit: Value, sources: Sources, of_sources: dict[str, "GlobalStep"]) -> None:
        self._sources, self._of_sources = sources, of_sources
        self._merit, self._observations = merit, merit.observations
        self.minima = np.empty((0, self._observations.setting.dimension))  # where descents ended
        self.descended: set[int] = set()  # the rows of their steps
        self.rows: Indices = np.empty(0, int)
        self._models: dict[object, GlobalModel] = {}
        self._fitted_to = self._followed = self._tuned_to = self._starts = 0

    @property
    def is_ready(self) -> bool:
        return len(self._observations.successes) >= _LEAST_SUCCESSES

    def point(self, domain: Domain, may_repeat: bool, is_start: bool) -> Floats | None:
        """Return the best point of the domain or a part of it, or None if it finds no new one.

        In case that the model is wrong, every second point that `is_start` of a descent is the
        farthest from all others instead.
        """
        observations = self._observations
        self._starts += is_start
        is_rough = is_start and not observations.is_constrained  # few random points are feasible
        if is_start and self._starts % 2 == 0:
            score, is_rough = self._emptiness(), True
        else:
            score = self._acquisition(is_start, _BASIN if is_rough else _SAME_PLACE)
        points = ranked_candidates(
            domain, score, self._merit.parents, observations.setting.rng, is_rough
        )
        return points[0] if may_repeat else next(filter(observations.is_new, points), None)

    @property
    def models(self) -> list[GlobalModel]:
        """The models of the last fit."""
        return list(self._models.values())

    def is_explored(self, points: Floats, reach: float = _BASIN) -> NDArray[np.bool_]:
        """Return which points lie within this share of the diagonal from a known minimum."""
        if not self._merit.has_one_best:  # a front goes on through it
            return np.zeros(len(points), bool)
        return self._observations.distances(points, self.minima).min(axis=1, initial=1.0) < reach

    def fit(self) -> None:
        """Catch up with the observations."""
        observations, merit, count = self._observations, self._merit, len(self._observations)
        useful = {name: self._of_sources[name] for name in self._sources.useful}
        followed = sum(len(step._observations) for step in useful.values())
        if (count, followed) == (self._fitted_to, self._followed):
            return
        self._followed = followed
        for step in useful.values():
            step.fit()
        for first in range(self._fitted_to, count, _MOST_ROWS):
            self.rows = self._thinned(np.append(self.rows, range(first, count)[:_MOST_ROWS]))
        domain, added = observations.setting.domain, count - self._tuned_to
        if is_due := added >= _RETUNE_GROWTH * len(self.rows):
            self._tuned_to = count

        def fitted(name: object, output: Output) -> GlobalModel:
            if output.gradients is not None:
                order, fine = output.values[: len(output.gradients)].argsort(), observations.fine
                pairs = differences(
                    output.points,
                    output.gradients,
                    order,
                    fine,
                    np.eye(fine.size) / 3,
                    _MOST_SLOPES,
                )
                output = output._replace(differences=pairs)
            trends = [
                Trend(n, step._models[name]) for n, step in useful.items() if name in step._models
            ]
            output = output._replace(trends=tuple(trends))
            if (earlier := self._models.get(name)) is None:
                model = GlobalModel(output, domain).tuned()
            else:
                model = GlobalModel(output, domain, earlier.logs, earlier.warp)
                model = model.tuned(min(added, _LATER_STEPS)) if is_due else model
            self._models[name] = model
            return model

        good = self.rows[observations.values[self.rows] < np.inf]
        self.objectives = [
            fitted(str(k), output._replace(transforms=without_wells(output.transforms)))
            for k, output in enumerate(merit.outputs(good))
        ]
        self.limits, self._fitted_to = Limits(observations, self.rows, fitted), count
        if observations.is_noisy:
            smoothed = [model.backward(model.smoothed)[: len(good)] for model in self.objectives]
            merit.revise(good, np.transpose(smoothed))

    def constraint_model(self, index: int) -> GlobalModel:
        """Return the model of a constraint, even of one that is too slack to affect the choice."""
        if index in self.limits.models:
            return self.limits.models[index]
        observations = self._observations
        output = constraint_output(
            observations, np.intersect1d(self.rows, observations.successes), index
        )
        return GlobalModel(output, observations.setting.domain).tuned()

    def _thinned(self, rows: Indices) -> Indices:
        """Return the rows that the models take. Those go first that lie nearest to a better one.

        Under noise, that would keep the lucky ones. There the older of two goes.
        """
        observations, is_noisy = self._observations, self._observations.is_noisy
        rows = rows[::-1] if is_noisy else self._merit.ranked(rows)
        distances = observations.distances(observations.points[rows], observations.points[rows])
        apart = np.where(np.tri(len(rows), k=-1), distances, np.inf).min(axis=1)
        is_success = observations.values[rows] < np.inf
        is_descended = np.array([row in self.descended for row in rows.tolist()])
        # Without its latest rows, the search would choose them again.
        apart[~is_descended & (rows >= len(observations) - _LATEST)] = np.inf
        apart[np.flatnonzero(is_success)[:_LEAST_SUCCESSES]] = np.inf
        if not is_noisy:
            apart[is_descended & is_success & (apart < _SAME_PLACE)] = -1
        order = np.argsort(-apart, kind="stable")[: _MOST_NOISY_ROWS if is_noisy else _MOST_ROWS]
        return np.sort(rows[order[apart[order] >= 0]])

    def _emptiness(self) -> Score:
        """Return the distance from all points, as a function of points (q, d)."""
        observations, taken = self._observations, self._observations.taken
        if has_failures := observations.values.max() == np.inf:
            self.fit()

        def score(points: Floats) -> Floats:
            nearest = observations.distances(points, taken).min(axis=1)
            return nearest - _LAST * self._is_risky(points) if has_failures else nearest

        return score

    def _is_risky(self, points: Floats) -> NDArray[np.bool_]:
        model = self.limits.models.get(FAILURE)
        return np.zeros(len(points), bool) if model is None else model.predict(points)[0] > _RISKY

    def _acquisition(self, is_start: bool, reach: float) -> Score:
        """Return the logarithm of a point's worth, as a function of points (q, d)."""
        self.fit()
        observations, pending = self._observations, self._observations.pending
        failed = observations.points[self.rows[observations.values[self.rows] == np.inf]]
        # A failed point has been looked at, and would teach no more.
        objectives = [model.expecting(np.vstack([pending, failed])) for model in self.objectives]
        limits = [model.expecting(pending) for model in self.limits.models.values()]
        believed = np.empty((0, len(objectives)))
        if len(pending):
            believed = np.transpose([m.backward(m.predict(pending)[0]) for m in objectives])
            believed = believed[self.limits.violations(pending, optimism=0) <= 0]
        log_information = self._merit.log_information(objectives, self.rows)
        log_gain = None if log_information else self._merit.log_gain(objectives, believed)
        price = _BOUND_PRICE * self._merit.has_one_best  # a front often lies on bounds
        is_noisy, boldness = observations.is_noisy, _BOLDNESS if is_start else 1
        taken, apart = (pending, _SAME_PLACE) if is_noisy else (observations.taken, _SAME_POINT)
        noise = np.array([model.noise for model in objectives])

        def score(points: Floats) -> Floats:
            total = -price * ((2 * points[:, observations.fine] - 1) ** 8).sum(axis=1)
            # Once little is left to gain, any small chance would outweigh the risk of failure.
            total -= _LAST * (observations.distances(points, taken).min(axis=1, initial=1) < apart)
            total -= _LAST * (self.is_explored(points, reach) | self._is_risky(points))
            for model in limits:
                means, deviations = model.predict(points)
                deviations = np.hypot(deviations, model.noise) * boldness + _LEAST_DEVIATION
                total += log_ndtr(-means / deviations - _MARGIN)
            if log_gain is None:
                return total + log_information(points) if log_information else total
            means, deviations = np.transpose([m.predict(points) for m in objectives], (1, 2, 0))
            deviations += _LEAST_DEVIATION
            observed = np.hypot(deviations, noise)
            # 1 - noise/observed: one more replicate teaches little (Huang et al. 2006).
            total += np.log(deviations**2 / (observed * (observed + noise))).max(axis=1) * is_noisy
            return total + log_gain(means, boldness * deviations)

        return score
