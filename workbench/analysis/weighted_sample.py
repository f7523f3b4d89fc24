"""A sample of a model's outputs, which importance sampling extends into a tail."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy.cluster.vq import kmeans, vq
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from workbench.analysis.random_model import BLOCKS, THINNING, RandomModel, interval
from workbench.core.jit import Floats

Statistic = Callable[[Floats, Floats], Any]  # of one output's values (n,) and their weights
Mixture = tuple[Floats, Floats]  # equally likely normals: their centres, and each axis's deviation
_CAUTION = 2.0  # more than for an index, which is a ratio in which errors partly cancel
_MOST_STAGES, _MOST_CENTRES = 4, 8
# Shares of a stage: the points that show the way to a tail, and those that are enough within it.
_ELITE, _ENOUGH = 1 / 256, 1 / 16


class WeightedSample:
    """A sample in stages of m Sobol points each, in the inputs' normal scores.

    The first is standard normal, and each later one follows a `Mixture`. The weights are those of
    the balance heuristic (Veach & Guibas 1995).
    """

    def __init__(self, model: RandomModel) -> None:
        self._model, self._mixtures = model, list[Mixture]()
        d, m = len(model.names), model.size // _MOST_STAGES
        self._scores, self.values = np.empty((0, m, d)), np.empty((len(model.outputs), 0, m))
        self._add_stage((np.zeros((1, d)), np.ones(d)))

    def toward(self, output: int, depth: Statistic) -> "WeightedSample":
        """Add stages until many points lie in the tail where their `depth` is at least zero.

        Each is centred on clusters of the deepest points, as in the cross-entropy method.
        """
        stages, m, d = self._scores.shape
        weights = self._weights.ravel()
        depths = depth(self.values[output].ravel(), weights)
        if (inside := np.count_nonzero(depths >= 0)) >= _ENOUGH * m or stages == _MOST_STAGES:
            return self
        elite, rng = np.argsort(-depths)[: max(inside, int(_ELITE * m))], np.random.default_rng(0)
        drawn = rng.choice(elite, 1000, p=weights[elite] / weights[elite].sum())
        points = self._scores.reshape(-1, d)[drawn]
        centres = kmeans(points, _MOST_CENTRES, iter=1, rng=rng)[0]
        deviations = (points - centres[vq(points, centres)[0]]).std(axis=0)
        extended = copy.copy(self)
        extended._add_stage((centres, np.maximum(deviations, 1)))
        return extended.toward(output, depth)

    def estimate(self, output: int, statistic: Statistic) -> Floats:
        """Return a statistic of an output, and the ends of its 95% interval."""

        def of(values: Floats, start: int = 0) -> Floats:
            weights = self._weights[:, start : start + values.shape[1]]
            return statistic(values.ravel(), weights.ravel())

        own, m = self.values[output], self._weights.shape[1]
        of_blocks = list(map(of, np.hsplit(own, BLOCKS), range(0, m, m // BLOCKS)))
        shifts = np.array(list(map(of, self._draws[output]))) - of(own[:, : m // THINNING])
        return np.array([value := of(own), *interval(value, np.array(of_blocks), shifts, _CAUTION)])

    def _add_stage(self, mixture: Mixture) -> None:
        self._mixtures, (centres, deviations) = [*self._mixtures, mixture], mixture
        stage, m, d = self._scores.shape
        uniform = qmc.Sobol(1 + d, rng=stage).random(m).clip(min=1e-12)
        owners = (uniform[:, 0] * len(centres)).astype(int)
        new = centres[owners] + deviations * ndtri(uniform[:, 1:])
        self._scores = np.concatenate([self._scores, new[None]])
        self.values = np.hstack([self.values, self._model.predict(ndtr(new))[:, None]])
        z = self._scores.reshape(-1, d)
        ratios = [
            np.exp((np.vecdot(z, z) - cdist(c / s, z / s, "sqeuclidean")) / 2).mean(0) / s.prod()
            for c, s in self._mixtures
        ]
        self._weights = 1 / np.mean(ratios, axis=0).reshape(-1, m)
        vars(self).pop("_draws", None)

    @cached_property
    def _draws(self) -> Floats:
        stages, m, d = self._scores.shape
        draws = self._model.draws(ndtr(self._scores[:, : m // THINNING].reshape(-1, d)))
        return draws.reshape(*draws.shape[:2], stages, -1)
