"""The merit of a model that is accurate wherever the inputs are likely to lie, or near a threshold.

A point is worth the variance that it would take from the predictions at a sample of the inputs (Cohn
1996). Near a threshold, those count whose side of it is unsure (Picheny et al. 2010).
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr, ndtri
from scipy.stats import qmc

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.maximizer import Score
from workbench.optimizers.auto.merit.value import Value
from workbench.optimizers.auto.models import transforms
from workbench.optimizers.auto.models.global_model import GlobalModel
from workbench.optimizers.auto.models.process import Output
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.protocol import Aim, Proposal

FRESH = "fresh"  # the step of a point that is drawn at random, to test the model on

_FRESH_EVERY = 3
_REFERENCES = 256  # points whose variances count
_POOL, _POOL_STEPS = 8192, 4  # from which those are drawn, for a threshold only every so often
_SPREAD = 1.6  # times the inputs' own, so that a sample reaches their tails
_DOUBT = 2.0  # times the deviations, in judging whether a side is sure
_LOCAL = 0.7  # the weight of the nearest point's own error, against that of the model's deviation
_COMPONENTS = 3  # of a curve
_MOST_REMEMBERED = 400  # points beyond those that the models take


class Accuracy(Value):
    """It keeps a sample of the inputs, from which it weighs what each point would teach."""

    def __init__(self, observations: Observations, aim: Aim) -> None:
        super().__init__(observations)
        self._threshold, self._is_tested = aim.threshold, aim.is_tested
        self._size = 2 * observations.setting.dimension + 3  # of the design
        self._is_curve = observations.setting.loss is not None
        spread = 1 if aim.threshold is None else _SPREAD
        self._design = list(self._sample(2 * self._size, spread)[0])
        self._pool, self._chances = self._sample(_POOL, spread)
        self._references, self._steps = self._pool[:_REFERENCES], 0

    def record(self, row: int) -> None:
        pass

    def revise(self, rows: Indices, estimates: Floats) -> None:
        pass

    def objectives(self, rows: Indices) -> Floats:
        """Return the value or the named outputs, or else a curve's first principal components."""
        observations = self.observations
        if not observations.vectors[rows[0]].size:
            return super().objectives(rows)
        vectors = np.array([observations.vectors[row] for row in rows])
        if not self._is_curve:
            return vectors
        scores, sizes, axes = np.linalg.svd(vectors - vectors.mean(axis=0), full_matrices=False)
        return (scores * sizes * np.sign(axes.sum(axis=1)))[:, :_COMPONENTS]

    def outputs(self, rows: Indices) -> list[Output]:
        observations, outputs = self.observations, []
        for place, values in enumerate(self.objectives(rows).T):
            gradients = observations.gradients_of(rows, place)
            options = transforms.of_objective(values, 0.05 * np.ptp(values))
            output = Output(observations.points[rows], values, options, observations.is_noisy)
            outputs.append(output if self._is_curve else output._replace(gradients=gradients))
        return outputs

    def ranked(self, rows: Indices) -> Indices:
        return rows

    @property
    def leaders(self) -> Indices:
        return np.empty(0, int)

    @property
    def parents(self) -> Floats:
        return self._references

    @property
    def has_one_best(self) -> bool:
        return False

    def planned(self) -> Proposal | None:
        observations = self.observations
        while self._design and observations.count < self._size:
            if observations.is_new(point := self._design.pop(0)):
                return Proposal(point, "design")
        if self._is_tested and observations.count % _FRESH_EVERY == 0:
            points = filter(observations.is_new, self._sample(8, 1)[0])
            return next((Proposal(point, FRESH) for point in points), None)
        return None

    def log_information(self, models: Sequence[GlobalModel], rows: Indices) -> Score:
        observations, rng = self.observations, self.observations.setting.rng
        left_out = np.setdiff1d(observations.successes, rows)[-_MOST_REMEMBERED:]
        sure = [model.expecting(observations.points[left_out]) for model in models]
        if self._threshold is None:
            self._references = self._pool[rng.choice(len(self._pool), _REFERENCES)]
        elif self._steps % _POOL_STEPS == 0:
            self._references = self._unsure(sure[0])
        self._steps += 1
        gains = []
        for model, each in zip(models, sure, strict=True):
            variance = (models[0] if self._is_curve else model).output.values.var() or 1
            weights = self._weights(model, each) / variance
            gains.append(each.variance_reduction(self._references, weights))
        return lambda points: np.log(sum(gain(points) for gain in gains) + 1e-300)

    def _weights(self, model: GlobalModel, sure: GlobalModel) -> Floats:
        """Return how much a unit of the model's variance matters at each reference point."""
        means, deviations = sure.predict(self._references)
        deviations += 1e-9
        if self._threshold is not None:
            return ndtr(-np.abs(means - self._level(model)) / (_DOUBT * deviations)) / deviations**2
        rises = model.backward(means + deviations) - model.backward(means - deviations)
        # The model takes the function to be equally rough everywhere, and its own errors show where not.
        roughness = 1 - _LOCAL + _LOCAL * model.surprise_near(self._references)
        return roughness * (rises / deviations) ** 2

    def _unsure(self, model: GlobalModel) -> Floats:
        """Draw points of the pool by their chance of occurring and of lying on the other side."""
        means, deviations = model.predict(self._pool)
        distances = np.abs(means - self._level(model)) / (_DOUBT * deviations + 1e-9)
        distances -= max(distances.min() - 2, 0)  # or a threshold out of reach would leave none
        chances, rng = (
            self._chances * ndtr(-np.minimum(distances, 8)),
            self.observations.setting.rng,
        )
        return rng.choice(self._pool, _REFERENCES, p=chances / chances.sum())

    def _level(self, model: GlobalModel) -> Floats:
        return model.forward(np.array([self._threshold]))

    def _sample(self, count: int, spread: float) -> tuple[Floats, Floats]:
        """Return allowed points from the inputs' laws, `spread` times as wide, with their weights."""
        setting, aim = self.observations.setting, self.observations.setting.aim
        assert aim is not None
        sampler = qmc.Sobol(aim.n_inputs, rng=int(setting.design_rng.integers(2**63)))
        uniform = sampler.random_base2((count - 1).bit_length())
        scores = spread * ndtri(uniform.clip(1e-12, 1 - 1e-12))
        points = setting.domain.snap(aim.points_at(ndtr(scores)))
        if (is_allowed := setting.domain.allows(points)).mean() < 0.1:
            points = setting.domain.sample(setting.design_rng, count)
            return points, np.ones(len(points))
        weights = np.exp(-(1 - spread**-2) * np.vecdot(scores, scores) / 2)
        return points[is_allowed], weights[is_allowed]
