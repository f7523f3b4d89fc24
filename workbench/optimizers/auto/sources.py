"""When to run a cheaper function, and how far to trust it.

It is first run at the same few points as the true function. If the two agree, it is searched on its
own, by this same method, and the true function is tried at its best points. From then on it is run
wherever a model that follows it is about to act on a guess at it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from workbench.core.jit import Floats
from workbench.optimizers.auto.merit.value import Value
from workbench.optimizers.auto.models.process import GaussianProcess
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.protocol import AnyProposal, Proposal, SourceProposal

PAIR, PREVIEW, PROMISING = "pair", "preview", "best of a source"

_PAIRS = (3, 7)  # the least and the most on which a source is judged
_AGREEMENT = (0.9, 0.7)  # the correlation that it then needs
_LASTING_AGREEMENT = 0.3  # and once its search has been paid for
_SEARCH_SHARE, _LONGEST_SEARCH = 0.25, 60  # of the budget, and times d + 1 evaluations
_MOST_SHARE = 0.5  # of the budget, for all sources together
_PREVIEWS, _MOST_PREVIEWS = 0.2, 10  # the cost and the number of those between two true evaluations
_PAIRED_COST = 0.2  # up to which a trusted source is run wherever the true function is
# A source's points are worth trying if they lie so many diagonals apart, and are behind its best by
# less than this share of what its typical point is.
_MOST_PROMISING, _APART, _BEHIND = 3, 0.15, 0.15
_SAME_ROW = 0.02  # diagonals: a table's row has been tried, to the digits that an experiment has


class SourceSearch(Protocol):
    """The method that holds a source's evaluations."""

    merit: Value

    @property
    def minima(self) -> Floats: ...

    def ask(self) -> AnyProposal: ...

    def adopt(self, point: Floats) -> None: ...


class Sources:
    """The sources of one run, cheapest first. Those that are data have an infinite cost."""

    def __init__(self, merit: Value, searches: dict[str, SourceSearch]) -> None:
        self._merit, self._observations = merit, merit.observations
        self._costs, self._searches = self._observations.setting.costs, searches
        self._rows = {name: search.merit.observations for name, search in searches.items()}
        self._observations.sources = self._rows
        by_cost = sorted(searches, key=self._costs.__getitem__)
        self._cheap = [name for name in by_cost if self._costs[name] < 1]
        self._promising: dict[str, list[Floats]] = {}
        self._previews = 0, 0  # after how many true evaluations, and how many

    @property
    def trusted(self) -> list[str]:
        """The cheaper functions that agree with the true one."""
        return [name for name in self._cheap if self._agrees(name)]

    @property
    def useful(self) -> dict[str, Observations]:
        """The sources that a model may follow."""
        least = self._observations.fine.size + 1
        return {n: self._rows[n] for n in self._believed if len(self._rows[n].successes) > least}

    def weight(self, name: str, limit: int | None) -> float:
        """Return the factor from a source's changes to the true ones, of this limit or the value."""
        true, cheap = self._pairs(name)
        if len(true) < _PAIRS[0] or (limit is None and self._observations.setting.n_objectives > 1):
            return 0.0
        column = 0 if limit is None else limit - self._observations.setting.n_constraints
        true, cheap = true[:, column], cheap[:, column]
        return float(true @ cheap / (cheap @ cheap + 1e-300))

    def proposal(self) -> AnyProposal | None:
        """Return what judging or searching a source calls for, or a true point that comes of it."""
        for name in filter(self._can_afford, self._cheap):
            if proposal := self._next_of(name):
                return proposal
        for name in self._believed:
            if name not in self._promising:
                self._promising[name] = self._best_points(name)
            while self._promising[name]:
                point = self._promising[name].pop(0)
                distances = self._observations.distances(point[None], self._observations.taken)
                if distances.min(initial=1) > (0 if name in self._cheap else _SAME_ROW):
                    return Proposal(point, PROMISING)
        return None

    def preview(
        self,
        point: Floats,
        models: Sequence[GaussianProcess],
        nearby: Callable[[], Floats] | None = None,
    ) -> SourceProposal | None:
        """Return a cheap evaluation to make before the true one at `point`, if the `models` need one.

        Every second one is the least known of some points `nearby`, which teaches the source's slopes.
        """
        count = self._observations.count
        made = self._previews[1] if self._previews[0] == count else 0
        for trend in (model.trend for model in models):
            if trend is None or (name := trend.source) not in self._cheap:
                continue
            most = min(math.ceil(_PREVIEWS / self._costs[name]), _MOST_PREVIEWS)
            if made >= most or not self._can_afford(name):
                continue
            source, points = self._rows[name], point[None]
            if nearby and (made % 2 or not source.is_new(point)):
                deviations = trend.model.expecting(source.pending).predict(points := nearby())[1]
                points = points[np.argsort(-deviations)]
            if (chosen := next(filter(source.is_new, points), None)) is not None:
                self._previews = count, made + 1
                return self._evaluation(name, chosen, PREVIEW)
        return None

    @property
    def _believed(self) -> list[str]:
        """The sources that are data, and the functions that agree."""
        return [name for name in self._rows if name not in self._cheap or self._agrees(name)]

    def _next_of(self, name: str) -> SourceProposal | None:
        """Return a cheaper function's next point: to judge it, to search it, or beside a true one."""
        observations, source, cost = self._observations, self._rows[name], self._costs[name]
        if not self._agrees(name):
            rows = observations.successes[: _PAIRS[1]]
        elif name in self._promising:  # so that the difference at the latest point is exact
            rows = observations.successes[-1:][: cost <= _PAIRED_COST]
        else:
            setting = observations.setting
            share = _SEARCH_SHARE * setting.budget / len(self._cheap)
            most = min(
                share / cost, _LONGEST_SEARCH * (setting.dimension + 1), setting.domain.size()
            )
            return (
                SourceProposal(*self._searches[name].ask()[:2], name)
                if source.count < most
                else None
            )
        point = next(filter(source.is_new, observations.points[rows]), None)
        return None if point is None else self._evaluation(name, point, PAIR)

    def _evaluation(self, name: str, point: Floats, step: str) -> SourceProposal:
        self._searches[name].adopt(point := point.copy())
        return SourceProposal(point, step, name)

    def _can_afford(self, name: str) -> bool:
        observations = self._observations
        spent = observations.source_cost + self._costs[name]
        return observations.left > 1 and spent <= _MOST_SHARE * observations.setting.budget

    def _pairs(self, name: str) -> tuple[Floats, Floats]:
        """Return the true and the source's objectives and limits at the first points that both have.

        Each column has its mean taken off.
        """
        own, merits = self._observations, (self._merit, self._searches[name].merit)
        first = own.successes[: _PAIRS[1] + _MOST_PROMISING]
        pairs = [(row, self._rows[name].row_of(own.points[row])) for row in first]
        if not (both := [pair for pair in pairs if pair[1] is not None]):
            return np.empty((0, 1)), np.empty((0, 1))
        true, cheap = (
            np.hstack([merit.objectives(rows), merit.observations.limits[rows]]).clip(-1e100, 1e100)
            for merit, rows in zip(merits, np.array(both).T, strict=True)
        )
        return true - true.mean(axis=0), cheap - cheap.mean(axis=0)

    def _agrees(self, name: str) -> bool:
        """Return whether its outputs that vary are on average correlated with the true ones."""
        true, cheap = self._pairs(name)
        sizes = np.linalg.norm(true, axis=0) * np.linalg.norm(cheap, axis=0)
        if len(true) < _PAIRS[0] or not sizes.any():
            return False
        correlations = (true * cheap).sum(axis=0)[sizes > 0] / sizes[sizes > 0]
        is_searched = self._rows[name].count > len(self._observations)
        needed = _LASTING_AGREEMENT if is_searched else np.interp(len(true), _PAIRS, _AGREEMENT)
        return bool(correlations.mean() > needed)

    def _best_points(self, name: str) -> list[Floats]:
        """Return its best point, and others nearly as good: rows of a table, or other local minima."""
        search = self._searches[name]
        merit, source = search.merit, search.merit.observations
        points: list[Floats] = []
        rows = merit.ranked(source.successes) if merit.has_one_best else merit.leaders
        if merit.has_one_best and len(rows):
            lowest, violations = source.values[rows[0]], source.violations[rows]
            is_good = source.values[rows] - lowest <= _BEHIND * abs(source.typical_value - lowest)
            is_good &= violations <= violations[0]
            if name in self._cheap:
                is_good[1:] &= np.isin(rows[1:], [source.row_of(x) or 0 for x in search.minima])
            rows = rows[is_good]
        left = source.setting.domain.snap(source.points[rows])
        left = left[source.setting.domain.allows(left)]
        while len(left) and len(points) < _MOST_PROMISING:
            points.append(left[0])
            left = left[source.distances(left, left[:1])[:, 0] > _APART]
        return points
