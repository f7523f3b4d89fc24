"""The merit of a calibration: the cost of a vector of residuals, each of which a descent models."""

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.merit.jacobian import JacobianAccuracy
from workbench.optimizers.auto.merit.value import Value
from workbench.optimizers.auto.models.metric import Metric
from workbench.optimizers.auto.models.process import Trend
from workbench.optimizers.auto.models.residual_fit import ResidualFit
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.loss import Loss
from workbench.optimizers.protocol import Proposal

_PLATEAU = 0.5  # of a typical cost
_VISIBLE = 0.01  # of the residuals' length: the least change that counts


class Squares(Value):
    """The merit of residuals, whose standard errors need the Jacobian at the best point.

    It spends evaluations on that when the best descent has converged, or else at the budget's end.
    """

    def __init__(self, observations: Observations, loss: Loss) -> None:
        super().__init__(observations)
        self._loss, self._differences_due = loss, 0

    @property
    def is_on_plateau(self) -> bool:
        """Whether no fit has explained much yet, as when a peak lies outside the measured range."""
        observations = self.observations
        lowest = observations.values[observations.best] if len(observations) else np.inf
        return bool(lowest > _PLATEAU * observations.typical_value)

    def informative(self, rows: Indices, centre: int) -> Indices:
        levels = self.observations.points[:, self.observations.held]
        return rows[(levels[rows] == levels[centre]).all(axis=1)]

    def local_model(
        self,
        rows: Indices,
        centre: int,
        metric: Metric | None,
        logs: Floats | None,
        trends: tuple[Trend, ...] = (),
    ) -> ResidualFit:
        """Return a model that chooses among all rows, since it can tell which are too far to trust."""
        observations = self.observations
        points, rows = observations.points, self.informative(observations.successes, centre)
        noisy, fine = observations.is_noisy, observations.fine_at(points[centre])
        jacobian = self._jacobian(centre)
        if jacobian is not None and not np.isfinite(jacobian[:, fine]).all():
            jacobian = None
        return ResidualFit(
            points, observations.vectors, centre, rows, self._loss, noisy, logs, fine, jacobian
        )

    def gradients(self, rows: Indices) -> Floats | None:
        return None  # the global model of the cost only has to tell basins apart

    def _jacobian(self, row: int) -> Floats | None:
        gradients = self.observations.gradients[row]
        return None if gradients is None else gradients[: self.observations.vectors[row].size]

    def start_values(self, rows: Indices) -> Floats:
        """Return the lowest cost on the line through each row's residuals and the best row's.

        On a plateau the lowest cost belongs to the point at which the model does least.
        """
        vectors, values = self.observations.vectors, self.observations.values[rows]
        level = vectors[self.observations.best]
        for place, row in enumerate(rows):
            change = vectors[row] - level
            if (square := change @ change) > _VISIBLE**2 * (level @ level):
                values[place] = self._loss.cost(level - change * (change @ level / square))
        return values

    def note_minimum(self) -> None:
        self._differences_due = 2 * self.observations.setting.domain.real.size

    def confirmation(self, minimum: Floats | None) -> Proposal | None:
        observations, domain = self.observations, self.observations.setting.domain
        if not (self._differences_due or observations.left <= domain.real.size):
            return None
        is_early = len(observations.successes) <= domain.dimension + 1
        if observations.is_noisy or is_early or domain.equalities or not domain.real.size:
            return None
        # From no earlier hyperparameters, this is the model that will give the result's errors.
        fit = self.local_model(observations.successes, observations.best, None, None)
        accuracy = JacobianAccuracy(fit, observations)
        is_last = accuracy.is_settled and observations.left <= accuracy.needed
        proposal = accuracy.proposal() if self._differences_due or is_last else None
        self._differences_due = max(self._differences_due - 1, 0) if proposal else 0
        return proposal
