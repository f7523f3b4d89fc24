"""How well the model knows the Jacobian, and the evaluation that would tell it most."""

import numpy as np

from workbench.optimizers.auto.models.residual_fit import ResidualFit
from workbench.optimizers.auto.observations import Observations
from workbench.optimizers.protocol import Proposal

JACOBIAN = "jacobian"
_TOLERANCE = 0.01  # of the residuals' slope in any direction, and so of the standard errors
_TRUNCATION = 0.003  # the share of the slope by which a difference's curvature may spoil it
_SHORTEST, _LONGEST = 1e-6, 1e-2  # of such a difference, unless noise needs more
_SETTLED = 1.0  # standard errors from the minimum, within which they mean something


class JacobianAccuracy:
    """Along the real axes of a `fit`, once the pending points are known."""

    def __init__(self, fit: ResidualFit, observations: Observations) -> None:
        self._fit, self._observations = fit, observations
        self._model = model = fit.expecting(observations.pending).model
        self._real = real = np.flatnonzero(observations.setting.domain.levels[fit.axes] == 0)
        count, centre = observations.vectors[fit.row].size, fit.centre[fit.axes]
        block = np.ix_(real, real)
        gradient, hessian = fit.derivatives
        variance = 2 * fit.loss.cost(model.level) / max(count - real.size, 1)
        # A slope that moves the residuals by less than their scatter across the box is no matter.
        squares, axes = np.linalg.eigh(hessian[block])
        axes /= np.sqrt(squares.clip(0) + variance + 1e-16 * squares[-1] + 1e-300)
        errors, turn = np.linalg.eigh(axes.T @ model.jacobian_covariance[block] @ axes)
        errors *= fit.model.amplitude() if fit.model.freedom else np.inf
        # Directions of unit slope, the least known first.
        self._directions = (axes @ turn).T[errors > _TOLERANCE**2][::-1]
        pressed = np.where(gradient > 0, centre == 0, centre == 1)
        self.is_settled = bool(
            np.sum((np.where(pressed, 0, gradient)[real] @ axes) ** 2) < _SETTLED * variance
        )

    @property
    def needed(self) -> int:
        """How many more evaluations it takes."""
        return len(self._directions)

    def proposal(self) -> Proposal | None:
        model, centre, observations = self._model, self._fit.centre, self._observations
        axes = self._fit.axes
        for direction in self._directions:
            move = np.zeros(axes.size)
            move[self._real] = direction
            length, bend = np.linalg.norm(move), np.linalg.norm(move * model.scales)
            share = _TRUNCATION / (np.sqrt(self._fit.model.amplitude()) * bend**2 + 1e-300)
            share = np.clip(share, _SHORTEST / length, _LONGEST / length)
            move *= max(share, min(model.nugget**0.25 / bend, 0.25 / length))
            points = np.array([centre, centre])
            points[:, axes] += move, -move
            points = observations.setting.domain.admit(points, centre)
            variances = model.covariance((points - centre)[:, axes]).diagonal()
            for point in points[variances.argsort(kind="stable")[::-1]]:
                if observations.is_new(point) and (point != centre).any():
                    return Proposal(point, JACOBIAN)
        return None
