"""The runs of section 4, from the paper's initial design, and their replay by equation 2."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.linalg import blas, lu
from scipy.spatial.distance import pdist
from scipy.stats import qmc

from workbench import problems
from workbench.compare.cache import Arrays
from workbench.compare.trials import trial_seeds
from workbench.core.jit import Floats
from workbench.core.kernels import KERNELS
from workbench.core.pairs import kernel_matrix
from workbench.core.sampling import normal_candidates
from workbench.optimizers.designs import design_size
from workbench.optimizers.ji2013 import wirbf
from workbench.optimizers.protocol import Setting
from workbench.optimizers.regis2007.local_msrbf import LocalMSRBF
from workbench.optimizers.regis2007.srs import FIRST_STEP
from workbench.study.problem.statement import ProblemStatement
from workbench.study.run import Run
from workbench.study.space.space import Space
from workbench.support.clocks import fine_time
from workbench.surrogates.dense.error_estimates import KernelFamily
from workbench.surrogates.dense.system import System

UPDATE_SIZES = (40, 60, 90, 130, 190, 280, 410, 590, 850)
UPDATES = ("inverse", "svd_inverse", "lu_inverse", "refit", "cholesky")
_LEAST_STEP, _BALL, _LEAST_PIVOT = 5e-4, 2.5e-3, 1e-3


class LocalMSRBF2010(LocalMSRBF):
    """With the rules of Regis's Matlab code of 2010 (github.com/INFORMSJoC/1060.0182).

    The step halves after max(5, d) failures and doubles after 3 successes, between 5e-4 and 0.1.
    It restarts once the best point is closely surrounded.
    """

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.step, self._successes = FIRST_STEP, 0

    def draw(self) -> Floats:
        return normal_candidates(self.rng, self.best_point, self.step, self.n_candidates)

    def score(self, values: Floats, distances: Floats, iteration: int) -> Floats:
        too_near = distances < _LEAST_STEP * np.sqrt(self.dimension)
        return super().score(values, distances, iteration) + too_near

    def adapt(self, step: str, improved: bool) -> None:
        if step != self.step_name:
            return
        self._successes = self._successes + 1 if improved else 0
        self._failures = 0 if improved else self._failures + 1
        if self._successes == 3:
            self._successes, self.step = 0, min(2 * self.step, FIRST_STEP)
        if self._failures == self._max_failures:
            self._failures, self.step = 0, max(self.step / 2, _LEAST_STEP)
        if self._is_surrounded():
            self.step, self._successes, self._failures = FIRST_STEP, 0, 0
            self.restart(self._new_design())

    def _is_surrounded(self) -> bool:
        offsets, needed = self.points - self.best_point, self.dimension + 1
        radii = np.linalg.norm(offsets, axis=1)
        if np.sum(radii <= _BALL) < needed or np.sum(radii <= 2 * _BALL) < 2 * needed:
            return False
        _, _, upper = lu(offsets[np.abs(offsets).max(axis=1) <= 2 * _BALL])
        return bool(np.abs(np.diagonal(upper)).min() > _LEAST_PIVOT)  # they span every direction


def initial_design(dimension: int, rng: np.random.Generator) -> Floats:
    """Return the one of five Latin hypercubes whose closest pair is farthest apart, as Matlab does."""
    sampler = qmc.LatinHypercube(dimension, rng=rng)
    designs = [sampler.random(design_size(dimension)) for _ in range(5)]
    return max(designs, key=lambda design: pdist(design).min())


def _steps(
    problem: str, method: str, options: dict[str, Any], trial: int, max_evals: int, seed: int
) -> Iterator[tuple[Any, str]]:
    """Yield the search and the kind of its step, after each evaluation."""
    case, name = problems.get(problem), method.removesuffix(":2010")
    seeds = trial_seeds(seed, problem, name, trial)
    run = Run(ProblemStatement(Space(case.bounds)), name, max_evals, seeds, options=options)
    search = (run.method if name == method else LocalMSRBF2010)(run.setting())
    design = initial_design(case.dimension, np.random.default_rng(seeds.design))
    for size in range(max_evals):
        if size < len(design):
            point, step = design[size], "design"
            search.adopt(point)
        else:
            point, step = search.ask()
        search.tell(point, case.fun(run.cube.from_unit(point)))
        yield search, step


def run_from_design(**cell: Any) -> Arrays:
    """`run_trial` for an RBF method, from the paper's initial design in place of its own."""
    *_, (search, _) = _steps(**cell)
    return {"best": np.minimum.accumulate(search.all_values)}


def long_run(problem: str, trial: int, max_evals: int, seed: int) -> Arrays:
    """Run WIRBF-AUTO, and note each kernel's leave-one-out error by the size of the sample.

    The errors are the run's own, and those of `replayed_errors` on the same points.
    """
    errors = np.full((max_evals, len(wirbf.KERNELS)), np.nan)
    for size, (search, step) in enumerate(_steps(problem, "wirbf", {}, trial, max_evals, seed)):
        if step in ("global", "local"):
            errors[size - 1] = list(search.full.errors.values())
    points, values = search.all_points, search.all_values
    replayed = np.where(np.isnan(errors), np.nan, replayed_errors(points, values))
    return {
        "best": np.minimum.accumulate(values),
        "loo_errors": np.stack([errors, replayed], axis=-1),
        **update_errors(points, values),
    }


def system_matrix(kernel: str, points: Floats, scale: Floats | float = 1.0) -> Floats:
    """C of section 2, with the tail's rows first, so that a new point borders it."""
    tail = np.column_stack([np.ones(len(points)), points])
    block = kernel_matrix(KERNELS[kernel].code, points * scale, points * scale)
    return np.block([[np.zeros((tail.shape[1],) * 2), tail.T], [tail, block]])


def rank_one_updates(matrix: Floats, right: Floats, first: int) -> Iterator[tuple[Floats, Floats]]:
    """Equation 2: the weights and the inverse's diagonal for each leading block, from `first` rows."""
    # Packed by columns, a symmetric matrix begins with each of its leading blocks.
    diagonal = np.cumsum(np.arange(1, len(matrix) + 1)) - 1
    packed, inverse = np.zeros(diagonal[-1] + 1), np.linalg.inv(matrix[:first, :first])
    # One triangle alone of an ill-conditioned inverse would be far less accurate than their mean.
    packed[: diagonal[first - 1] + 1] = (inverse + inverse.T)[np.tril_indices(first)] / 2
    weights = inverse @ right[:first]
    yield weights, packed[diagonal[:first]]
    for size in range(first, len(matrix)):
        border = matrix[size, : size + 1]
        column = np.append(blas.dspmv(size, 1.0, packed, border[:-1]), -1.0)
        b = -1 / (border @ column)
        weights = np.append(weights, 0.0) + b * (border[:-1] @ weights - right[size]) * column
        packed = blas.dspr(size + 1, b, column, packed, overwrite_ap=True)
        yield weights, packed[diagonal[: size + 1]]


def replayed_errors(points: Floats, values: Floats) -> Floats:
    """Leave-one-out errors (size, kernel) by equation 2 alone, which fixes each shape at the design."""
    terms, first = points.shape[1] + 1, design_size(points.shape[1])
    right = np.append(np.zeros(terms), values)
    errors = np.full((len(points), len(wirbf.KERNELS)), np.nan)
    for column, kernel in enumerate(wirbf.KERNELS):
        scale = KernelFamily([kernel]).update(points[:first], values[:first]).system.scale
        updates = rank_one_updates(system_matrix(kernel, points, scale), right, terms + first)
        with np.errstate(all="ignore"):
            means = [np.abs(weights / diagonal)[terms:].mean() for weights, diagonal in updates]
        errors[first - 1 :, column] = np.nan_to_num(means, nan=1e300, posinf=1e300)
    return errors


def update_errors(points: Floats, values: Floats) -> Arrays:
    """Section 3.1: a cubic model's largest miss at its data, as a share of their range.

    It is by `UPDATE_SIZES` and `UPDATES`, with the seconds of the first two ways to add a point.
    """
    terms, first = points.shape[1] + 1, design_size(points.shape[1])
    matrix, right = system_matrix("cubic", points), np.append(np.zeros(terms), values)
    updates = rank_one_updates(matrix, right, terms + first)
    system = System(KERNELS["cubic"], 1, points[:first])
    misses, seconds = np.full((2, len(UPDATE_SIZES), len(UPDATES)), np.nan)
    for size in range(first, len(points) + 1):
        started = fine_time()
        updated, _ = next(updates)
        update_ended = fine_time()
        if size in UPDATE_SIZES:
            row, end = UPDATE_SIZES.index(size), terms + size
            block, known = matrix[:end, :end], right[:end]
            spectrum, vectors = np.linalg.eigh(block)  # the SVD of a symmetric matrix
            inverses = [(vectors / spectrum) @ vectors.T]
            seconds[row, :2] = update_ended - started, fine_time() - update_ended
            inverses.append(np.linalg.inv(block))
            weights = [updated, *(each @ known for each in inverses), np.linalg.solve(block, known)]
            fitted = [block[terms:] @ each for each in weights]
            fitted.append(system.solve(values[:size, None]).values(points[:size])[:, 0])
            misses[row] = np.abs(fitted - values[:size]).max(axis=1) / np.ptp(values[:size])
        if size < len(points):
            system = system.grown(points[size])
    return {"update_error": misses, "update_seconds": seconds}
