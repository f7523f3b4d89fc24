"""The merit of one value, within any limits. The other merits change what differs from it."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import erfcx, ndtr

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.maximizer import Score
from workbench.optimizers.auto.models import transforms
from workbench.optimizers.auto.models.global_model import GlobalModel
from workbench.optimizers.auto.models.local_model import LocalModel, LocalObjective
from workbench.optimizers.auto.models.metric import Metric
from workbench.optimizers.auto.models.process import GaussianProcess, Output, Trend
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.protocol import Proposal

REPEAT = "repeat"
# From the means and deviations (q, m) of the objectives' models to the logarithm of a gain (q,).
LogGain = Callable[[Floats, Floats], Floats]

_NOISE_GAP = 30  # standard errors: no transform may magnify differences that are smaller
_LEADERS = 3
_REPEATED_SHARE, _MOST_REPEATS = 0.08, 16  # of a noisy run. Sixteen have a quarter of the noise.


class Value:
    """`estimates` (n, m) are the objectives without their noise, as far as a model has told."""

    def __init__(self, observations: Observations) -> None:
        self.observations = observations
        self.estimates = np.empty((0, observations.setting.n_objectives))
        self._answer: Floats | None = None

    def record(self, row: int) -> None:
        self.estimates = np.concatenate([self.estimates, self.objectives(np.array([row]))])

    def revise(self, rows: Indices, estimates: Floats) -> None:
        self.estimates[rows] = estimates

    def objectives(self, rows: Indices) -> Floats:
        """Return what the global models are fitted to, with a column for each objective."""
        return self.observations.values[rows, None]

    def outputs(self, rows: Indices) -> list[Output]:
        """Return the columns of `objectives`, each with the transforms that suit it."""
        observations = self.observations
        values, is_noisy = observations.values[rows], observations.is_noisy
        errors = observations.errors(rows) if is_noisy else ()
        outputs = transforms.of_objective(
            values, _NOISE_GAP * np.median(errors[0]) if errors else 0
        )
        output = Output(observations.points[rows], values, outputs, is_noisy, *errors)
        return [output._replace(gradients=self.gradients(rows))]

    def gradients(self, rows: Indices) -> Floats | None:
        """Return the gradients of these rows' values, if any is known."""
        return self.observations.gradients_of(rows, 0)

    def ranked(self, rows: Indices) -> Indices:
        return rows[np.lexsort((self.estimates[rows, 0], self.observations.violations[rows]))]

    @property
    def leaders(self) -> Indices:
        """The rows around which a gain is likeliest."""
        return self.ranked(self.observations.successes)[:_LEADERS]

    @property
    def parents(self) -> Floats:
        """The points from which the search for a global step's point sets out."""
        return self.observations.points[self.leaders]

    def planned(self) -> Proposal | None:
        """Return a point that is due whatever the models say, if there is one."""
        return None

    def log_information(self, models: Sequence[GlobalModel], rows: Indices) -> Score | None:
        """Return the logarithm of what a point would teach, if that and not a gain is its worth."""
        return None

    @property
    def has_one_best(self) -> bool:
        """Whether one row is better than all others, so that a descent can improve on it."""
        return True

    @property
    def is_on_plateau(self) -> bool:
        """Whether the best value is known to say little of where the minimum lies."""
        return False

    def log_gain(self, models: Sequence[GaussianProcess], believed: Floats) -> LogGain | None:
        """Return the expected improvement on the feasible rows, and on the `believed` objectives.

        It is None if there are none of either.
        """
        (model,), is_feasible = models, self.observations.violations == 0
        if not len(known := np.vstack([self.estimates[is_feasible], believed])):
            return None
        best = model.forward(known.min(axis=0))
        return lambda means, deviations: log_expected_improvement(
            best - means[:, 0], deviations[:, 0]
        )

    def informative(self, rows: Indices, centre: int) -> Indices:
        """Return those of the rows that a local model around the row `centre` can learn from."""
        return rows

    def local_model(
        self,
        rows: Indices,
        centre: int,
        metric: Metric,
        logs: Floats | None,
        trends: tuple[Trend, ...] = (),
    ) -> LocalObjective:
        """Return the model of the value on which a descent steps, around the row `centre`."""
        (output,), point = Value.outputs(self, rows), self.observations.points[centre]
        fine = self.observations.fine_at(point)
        return LocalModel(output._replace(trends=trends), point, fine, metric, logs)

    def start_values(self, rows: Indices) -> Floats:
        """Return how low a descent from each of these rows promises to begin."""
        return self.observations.values[rows]

    def note_minimum(self) -> None:
        """Note that a descent has converged at the best row."""

    def confirmation(self, minimum: Floats | None) -> Proposal | None:
        """Return an evaluation that the result's error needs, if one is due.

        The last of a noisy run repeat the `minimum` of its local model.
        """
        observations, budget = self.observations, self.observations.setting.budget
        repeats = min(int(_REPEATED_SHARE * budget) + 1, _MOST_REPEATS)
        if minimum is None or not (0 < observations.left <= repeats and observations.is_noisy):
            self._answer = None
            return None
        self._answer = minimum if self._answer is None else self._answer
        return Proposal(self._answer, REPEAT)


def log_expected_improvement(gains: Floats, deviations: Floats) -> Floats:
    """Return log E max(Y, 0) for a normal Y whose mean is `gains` (Ament et al. 2023)."""
    z = gains / deviations
    above, below = np.maximum(z, -1), np.clip(z, -1e4, -1)
    direct = np.log(np.exp(-(above**2) / 2) / math.sqrt(2 * math.pi) + above * ndtr(above))
    # Far below zero those two terms cancel, so the density is taken out of both.
    rest = np.log1p(below * math.sqrt(math.pi / 2) * erfcx(-below / math.sqrt(2)))
    tail = rest - z**2 / 2 - math.log(2 * math.pi) / 2
    return np.log(deviations) + np.where(z > -1, direct, tail)
