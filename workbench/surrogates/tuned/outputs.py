"""Divide what `fit` was given among its outputs, or a curve's components, and model each."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from workbench.core.jit import Floats, Indices
from workbench.support.arguments import name_rows
from workbench.support.progress import progress_bar
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.estimator import Sample
from workbench.surrogates.common.inputs import require_memory
from workbench.surrogates.tuned import large
from workbench.surrogates.tuned.averaged import AveragedResponse
from workbench.surrogates.tuned.axes import ColumnAxes
from workbench.surrogates.tuned.curves import Curve
from workbench.surrogates.tuned.evidence import Evidence
from workbench.surrogates.tuned.gradient_check import disagreeing
from workbench.surrogates.tuned.hints import LEAST_ROWS, Hints
from workbench.surrogates.tuned.informed import InformedResponse, affordable
from workbench.surrogates.tuned.replicates import stand_ins
from workbench.surrogates.tuned.response import ConstantResponse, Response
from workbench.surrogates.tuned.tuning import STAGES

_RESPONSES: Any = {"averaged": AveragedResponse, "dense": Response, "large": large.LargeResponse}


class Outputs:
    """A sample in the cube, from which each output is modelled. `rows` are its `stand_ins`."""

    def __init__(self, sample: Sample, rows: Indices, hints: Hints, curve: Curve | None) -> None:
        self.sample, self.rows, self.hints, self.curve = sample, rows, hints, curve
        self._kept, self.row_map = np.unique(rows, return_inverse=True)
        if (n := len(kept := self._kept)) < LEAST_ROWS:
            raise FitError(f"fit needs {LEAST_ROWS} different rows, and got {n} (n_samples={n}).")
        if n > (most := large.MOST_DENSE_ROWS) and not hints.is_empty:
            advice = "Leave them out."
            raise ValueError(f"Gradients and sources are for at most {most:,} rows. {advice}")
        everywhere = np.vstack([sample.points, *(points for _, points, _ in hints.sources)])
        self.axes = ColumnAxes(everywhere, sample.columns.categories)
        self.cube, self.values = self.axes.to_cube(sample.points[kept]), sample.values[kept]

    def tuned(self, progress: bool | None) -> list[Any]:
        """Return a response for each output, or for as many of a curve's components as are of use."""
        count, responses = len(self.curve.shapes if self.curve else self.values.T), list[Any]()
        require_memory(min(len(self.cube), large.MOST_DENSE_ROWS), 1.1 + count)
        stages = STAGES * count * (1 + len(self.hints.sources))
        with progress_bar(stages, "fit", "stages", progress) as bar:
            respond = partial(_tuned, finished_stage=bar.update)
            for output in range(count):
                evidence, *sources = self._evidence(output)
                if self.hints.is_empty or not np.ptp(evidence.values):
                    responses.append(respond(evidence))
                else:
                    slopes, models = self._slopes(output, evidence), list(map(respond, sources))
                    responses.append(InformedResponse(evidence, slopes, models, respond))
                residuals = [response.loo_residuals for response in responses]
                if self.curve and self.curve.is_enough(self.values, residuals):
                    bar.update(stages - bar.n)
                    break
        return responses

    def restored(self, output: int, stored: dict[str, Any]) -> Any:
        evidence, *sources = self._evidence(output)
        if stored["kind"] != "informed":
            return _restored(evidence, stored)
        models = [_restored(*each) for each in zip(sources, stored["sources"], strict=True)]
        respond = partial(_restored, stored=stored["response"])
        return InformedResponse(evidence, stored["slopes"], models, respond)

    def _evidence(self, output: int) -> list[Evidence]:
        """Return the sample's evidence of an output, and then each source's."""
        parts = [(self.cube, self.values)]
        for _, points, values in self.hints.sources:
            kept = np.unique(stand_ins(points, values))
            parts.append((self.axes.to_cube(points[kept]), values[kept]))
        centre, columns = self.curve.centre if self.curve else 0.0, self.axes.columns
        return [Evidence(cube, self._part(y - centre, output), columns) for cube, y in parts]

    def _part(self, changes: Floats, output: int) -> Floats:
        return (self.curve.scores(changes) if self.curve else changes)[..., output].copy()

    def _slopes(self, output: int, evidence: Evidence) -> Floats:
        """Return the derivatives along the cube's axes, with NaN for those that are not to be used."""
        if self.hints.gradients is None:
            return np.full(self.cube.shape, np.nan)
        by_column = self._part(self.hints.gradients[self._kept], output) * self.axes.ranges
        slopes = affordable(by_column[:, self.axes.columns])
        rows, axes = disagreeing(evidence, slopes)
        slopes[rows], slopes[:, axes] = np.nan, np.nan
        if rows:
            self._warn(output, f"in {name_rows(self._kept[rows])}")
        if axes:
            names, columns = self.sample.columns.names, self.axes.columns[axes]
            inputs = ", ".join(repr(names[c]) if names else f"x{c}" for c in columns)
            self._warn(output, f"by {inputs}")
        return slopes

    def _warn(self, output: int, where: str) -> None:
        if self.curve:
            where = f"of the curve's component {output + 1} {where}"
        elif self.sample.shape:
            names = self.sample.columns.outputs
            where = f"of {repr(names[output]) if names else f'output {output}'} {where}"
        warnings.warn(
            f"The gradients {where} disagree with the values, and are not used. They are wrong, or "
            "change faster than the rows can show.",
            stacklevel=7,
        )


def _tuned(evidence: Evidence, finished_stage: Callable[[], object]) -> Any:
    if not np.ptp(evidence.values):
        return ConstantResponse(evidence)
    is_large = len(evidence.values) > large.MOST_DENSE_ROWS
    return (large.LargeResponse if is_large else AveragedResponse).tuned(evidence, finished_stage)


def _restored(evidence: Evidence, stored: dict[str, Any]) -> Any:
    if stored["kind"] == "constant":
        return ConstantResponse(evidence)
    return _RESPONSES[stored["kind"]].restored(evidence, stored)
