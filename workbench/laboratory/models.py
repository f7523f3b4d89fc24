"""The models that chose the suggestions, in the table's own rows, names and signs."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from workbench.core.jit import Floats
from workbench.laboratory.experiments import Experiments
from workbench.optimizers.auto.global_step import GlobalStep
from workbench.optimizers.auto.models import transforms
from workbench.optimizers.auto.models.global_model import GlobalModel
from workbench.optimizers.auto.models.process import Output
from workbench.study.space.variables import Choice
from workbench.surrogates.common.columns import Columns
from workbench.surrogates.common.estimator import Sample


class ResultModel:
    """The model of one result, which is `end` + `sign` times what the optimizer's `model` predicts.

    It has as much of an estimator's interface as the pictures of a model need.
    """

    def __init__(
        self, experiments: Experiments, name: str, model: GlobalModel, sign: int = 1, end: float = 0
    ) -> None:
        self._cube, self._model, self._sign, self._end = experiments.cube, model, sign, end
        space, usable = self._cube.space, experiments.is_usable.to_numpy()
        # Levels that no row has yet are among them, since they may be suggested.
        levels = [
            list(map(str, v.options)) if isinstance(v, Choice) else [] for v in space.variables
        ]
        rows, is_given = experiments.rows[usable], experiments.results[name].notna()[usable]
        places = cdist(model.output.points, self._cube.points_of(rows)).argmin(axis=1)
        self._is_measured = is_given.to_numpy()[places]
        values = (end + sign * model.output.values)[self._is_measured, None]
        columns = Columns(space.names, levels, [name], experiments.units)
        self._sample = Sample(rows[places][self._is_measured], values, (), columns)

    def measurements(self, rows: Floats) -> tuple[Floats, Floats]:
        """Return what new measurements at these rows should give, and their standard deviations."""
        means, deviations = self._model.measurements(self._cube.points_of(rows))
        return self._end + self._sign * means, deviations

    def predict(self, X: pd.DataFrame) -> Floats:
        return self.measurements(np.asarray(self._sample.columns.encode(X), float))[0]

    def loo_residuals(self) -> Floats:
        """Return each row's result less its prediction from the other rows."""
        return self._sign * (self._model.output.values - self._model.left_out)[self._is_measured]

    @property
    def r2(self) -> float:
        """The share of the result's variance that is explained in rows that were left out."""
        return float(1 - np.mean(self.loo_residuals() ** 2) / self._sample.values.var())

    def _require_fit(self) -> None:
        pass


def models_that_chose(experiments: Experiments, step: GlobalStep) -> dict[str, ResultModel]:
    """Return the global step's model of each result that varies, once it has enough rows."""
    if not step.is_ready:
        return {}
    step.fit()
    goal, models = experiments.goal, {}
    for index, (name, sign, end) in enumerate(goal.sides):
        if name not in goal.objectives and name not in models:
            models[name] = step.constraint_model(index), sign, end
    for model, (name, sign) in zip(step.objectives, goal.signs.items(), strict=True):
        models[name] = model, sign, 0
    varying = (name for name in goal.outputs if np.ptp(models[name][0].output.values))
    return {name: ResultModel(experiments, name, *models[name]) for name in varying}


def completed_results(experiments: Experiments) -> pd.DataFrame:
    """Return the results of the usable rows, with predictions where a row has only some of them."""
    usable, cube = experiments.is_usable.to_numpy(), experiments.cube
    results, points = experiments.results[usable].copy(), cube.points_of(experiments.rows[usable])
    results[experiments.failed[usable]] = np.nan
    has_some = results.notna().any(axis=1).to_numpy()
    for name in results:
        is_given = results[name].notna().to_numpy()
        if (is_missing := has_some & ~is_given).any() and is_given.sum() > 2:
            values = results[name].to_numpy()[is_given]
            output = Output(points[is_given], values, transforms.identity(values), True)
            model = GlobalModel(output, cube.domain).tuned()
            results.loc[is_missing, name] = model.measurements(points[is_missing])[0]
    return results
