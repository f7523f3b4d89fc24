"""The models of the objective, of each expensive constraint, and of where evaluations fail."""

from collections.abc import Sequence

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.optimizers.auto.archive import Archive
from workbench.surrogates.local import readings
from workbench.surrogates.local.metric import Metric
from workbench.surrogates.local.model import LocalModel, without_noise

# The failure model's value where a step may still go. Random failures can lift it everywhere.
_SAFE = -0.85


class Models:
    """Each fit begins from the settings that the last one has learned."""

    objective: LocalModel
    constraints: list[LocalModel]
    failure: LocalModel | None  # +1 for a failure, -1 for a success
    tolerated_failure: float

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._logs: dict[object, Floats] = {}

    def fit(self, rows: Indices, centre: Floats, metric: Metric) -> None:
        """At least one of the rows must be a success."""
        archive = self._archive

        def fitted(name: object, rows: Indices, read: readings.Readings) -> LocalModel:
            offsets, noisy = archive.points[rows] - centre, archive.setting.noisy
            model = LocalModel(offsets, read, metric, self._logs.get(name), noisy)
            self._logs[name] = model.better_logs()
            return model

        failed = archive.values[rows] == np.inf
        self.rows = good = rows[~failed]
        read = readings.of_objective(archive.values[good])
        if not archive.parts.readings:
            read = readings.as_they_are(read.values[0])
        self.objective = fitted("objective", good, read)
        self.constraints = [
            fitted(index, good, readings.of_constraint(column))
            for index, column in enumerate(archive.limits[good].T)
        ]
        self.failure = None
        if failed.any():
            self.failure = fitted("failure", rows, readings.as_they_are(2.0 * failed - 1))
            # Smoothed, a cliff would become a slope, which steps go on falling down.
            self._logs["failure"] = without_noise(self._logs["failure"])
            here = self.failure.predict(np.zeros((1, centre.size)))[0][0]
            self.tolerated_failure = max(here, _SAFE)

    def believed_best(self) -> int:
        """The row that is best once the model has taken out the noise."""
        order = np.lexsort((self.objective.smoothed, self._archive.violations[self.rows]))
        return int(self.rows[order[0]])

    def in_values(self, readings: Sequence[float]) -> list[float]:
        """From the objective's reading back to heights above its lowest value, and linear below."""
        order = self.objective.values.argsort()
        read, heights = self.objective.values[order], self._archive.values[self.rows[order]]
        heights, above = heights - heights[0], (read > 0).argmax()
        slope = heights[above] / read[above] if read[-1] else 0.0
        return (np.interp(readings, read, heights) + slope * np.minimum(readings, 0)).tolist()

    def _risks(self, offsets: Floats) -> Floats:
        """Positive where failure is too likely."""
        if self.failure is None:
            return np.zeros(len(offsets))
        return np.maximum(self.failure.predict(offsets)[0] - self.tolerated_failure, 0)

    def violations(self, offsets: Floats, benefit_of_doubt: float) -> Floats:
        total = self._risks(offsets)
        for model in self.constraints:
            means, deviations = model.predict(offsets)
            total += np.maximum(means - benefit_of_doubt * deviations, 0)
        return total
