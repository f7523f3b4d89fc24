"""The models of the expensive constraints, and of where evaluations fail."""

from collections.abc import Callable
from typing import Generic, TypeVar

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.models import transforms
from workbench.optimizers.auto.models.process import GaussianProcess, Output
from workbench.optimizers.auto.observations import Observations

FAILURE = -1  # in place of a constraint's index
_TOLERATED = 0.075  # the chance of failure up to which a point counts as safe
Process = TypeVar("Process", bound=GaussianProcess)


class Limits(Generic[Process]):
    """A model of each constraint that may bind among some rows, by its index. None may be positive.

    Failure is one more constraint, whose value is its chance less the chance that is tolerated.
    """

    def __init__(
        self, observations: Observations, rows: Indices, fitted: Callable[[int, Output], Process]
    ) -> None:
        self.models: dict[int, Process] = {}
        failed = observations.values[rows] == np.inf
        for index in range(observations.setting.n_constraints):
            output = constraint_output(observations, rows[~failed], index)
            reach = np.ptp(output.values)
            if output.gradients is not None:
                reach = max(reach, np.nansum(np.abs(output.gradients[0])))
            is_too_early = observations.sources and len(output.values) <= observations.fine.size
            if output.values.max() + reach / 2 >= 0 or is_too_early:
                self.models[index] = fitted(index, output)
        if failed.any():
            chances = failed - _TOLERATED
            output = Output(
                observations.points[rows], chances, transforms.identity(chances), interpolates=True
            )
            self.models[FAILURE] = fitted(FAILURE, output)

    def violations(self, points: Floats, optimism: float) -> Floats:
        """Return the predicted total violation, with each constraint lowered by so many deviations."""
        total = np.zeros(len(points))
        for index, model in self.models.items():
            means, deviations = model.predict(points)
            total += np.maximum(means - optimism * (index != FAILURE) * deviations, 0)
        return total


def constraint_output(observations: Observations, rows: Indices, index: int) -> Output:
    """Return a constraint's values at these successes. Smoothed, its edge would be missed for good."""
    values, is_noisy = observations.limits[rows, index], observations.is_noisy
    return Output(
        observations.points[rows],
        values,
        transforms.of_constraint(values),
        is_noisy,
        interpolates=True,
        gradients=observations.gradients_of(rows, index - observations.setting.n_constraints),
    )
