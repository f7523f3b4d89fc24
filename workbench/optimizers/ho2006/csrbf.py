"""The optimizer of Ho et al. (2006), section III-B: sample, search a surface, then polish."""

import contextlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from workbench.core.jit import Floats
from workbench.core.tabu import FlatModel, tabu_search
from workbench.optimizers.baselines.annealing import annealing
from workbench.optimizers.protocol import Objective, Setting
from workbench.support.arguments import require_between, require_count
from workbench.surrogates.compact.model import CompactRBF, flatten

# The paper's 2,000 samples and 80 boundary points become shares of any budget.
_SAMPLE_SHARE, _BOUNDARY_SHARE = 0.6, 80 / 2000
_DIFFERENCE = 1e-6
TABU_RUNS = 10
# Optima nearer than this are one.
_APART = 0.05
# Keeps annealing's late, almost coincident samples from making the surface singular.
_SMOOTHING = 1e-9

Sampler = Callable[[Setting, Objective], None]


class BoundarySample(NamedTuple):
    points: Floats
    values: Floats
    slopes: tuple[Floats, Floats, Floats]  # boundary points, inward normals, slopes along them


class _Enough(Exception):
    pass


def csrbf(
    setting: Setting,
    objective: Objective,
    *,
    samples: int | None = None,
    boundary_points: int | None = None,
    simplex_size: float = 0.05,
    simplex_iterations: int | None = None,
) -> None:
    """The optimizer of Ho et al. (2006), section III-B.

    It samples by annealing, runs tabu search on a `CompactRBF` of the samples, and polishes the optima
    by the simplex method.

    Parameters
    ----------
    samples
        The annealing's evaluations in step 1: 60% of the budget by default. Section IV has 2,000.
    boundary_points
        Points on the box's faces in step 1: 4% of `samples` by default, like the 80 of section IV.
        Each costs two evaluations, one for its value and one for its inward slope.
    simplex_size
        The sides of step 3's first simplex, as a share of the box. The paper gives none.
    simplex_iterations
        Each of the surface's optima gets so many in step 3, and only the best result goes on. By
        default the simplex converges from each in turn. Section IV reports 35.
    """
    if samples is None:
        samples = max(round(_SAMPLE_SHARE * setting.budget), 2)
    samples = require_count("samples", samples, least=2)
    if boundary_points is None:
        boundary_points = round(_BOUNDARY_SHARE * samples)
    boundary_points = require_count("boundary_points", boundary_points, least=0)
    simplex_size = require_between("simplex_size", simplex_size, 1e-5, 0.5)
    if simplex_iterations is not None:
        simplex_iterations = require_count("simplex_iterations", simplex_iterations)

    sample = take_sample(setting, objective, samples, boundary_points)
    surface = flatten(fit_surface(sample))
    optima = search_surface(surface, sample, setting.rng)
    if simplex_iterations is not None:
        polish(objective, optima, simplex_size, simplex_iterations)
        return
    polished: list[Floats] = []
    while optima:
        for optimum in optima:
            _simplex(objective, optimum, simplex_size, "simplex")
        polished += optima
        starts = setting.rng.random((TABU_RUNS, setting.dimension))
        optima = _new_optima(surface, starts, setting.rng, polished)


def take_sample(
    setting: Setting,
    objective: Objective,
    samples: int,
    boundary_points: int,
    sampler: Sampler = annealing,
) -> BoundarySample:
    """Sample by annealing and on the boundary (step 1). Failed evaluations count as the worst value."""
    points, values = _anneal(setting, objective, samples, sampler)
    sites, inward, heights, slopes = _probe_boundary(setting, objective, boundary_points)
    points, values = np.vstack([points, sites]), np.append(values, heights)
    return BoundarySample(
        points, np.minimum(values, values[values < np.inf].max()), (sites, inward, slopes)
    )


def fit_surface(sample: BoundarySample, **changes: Any) -> CompactRBF:
    """Fit step 2's multistep interpolant on the unit cube, with any `changes` to its settings."""
    settings: dict[str, Any] = {"scales": 1.0, "smoothing": _SMOOTHING, "progress": False}
    return CompactRBF(**settings | changes).fit(sample.points, sample.values, slopes=sample.slopes)


def search_surface(
    surface: FlatModel, sample: BoundarySample, rng: np.random.Generator, runs: int = TABU_RUNS
) -> list[Floats]:
    """Find the distinct optima, lowest first, from the best sample and random starts (step 2)."""
    best = sample.points[sample.values.argmin()]
    return _new_optima(surface, np.vstack([best, rng.random((runs - 1, best.size))]), rng, [])


def polish(objective: Objective, optima: list[Floats], size: float, iterations: int) -> None:
    """Iterate briefly from each optimum, then from the best result for as long as it gains (step 3).

    A simplex can collapse short of a minimum, so it is started afresh where it ends.
    """
    ends = [_simplex(objective, optimum, size, "simplex", iterations) for optimum in optima]
    best = min(ends, key=lambda end: end.fun)
    while (end := _simplex(objective, best.x, size, "final simplex")).fun < best.fun:
        best = end


def _new_optima(
    surface: FlatModel, starts: Floats, rng: np.random.Generator, known: list[Floats]
) -> list[Floats]:
    found = sorted((tabu_search(surface, start, rng) for start in starts), key=lambda it: it[1])
    new: list[Floats] = []
    for optimum, _ in found:
        if all(np.abs(optimum - other).max() > _APART for other in known + new):
            new.append(optimum)
    return new


def _anneal(
    setting: Setting, objective: Objective, count: int, sampler: Sampler
) -> tuple[Floats, Floats]:
    seen: dict[tuple[float, ...], float] = {}

    def sampled(point: Floats, step: str) -> float:
        if len(seen) >= count and min(seen.values()) < np.inf:
            raise _Enough
        seen[tuple(point)] = objective(point, step)
        return seen[tuple(point)]

    with contextlib.suppress(_Enough):
        sampler(setting, sampled)
    return np.array(list(seen)), np.array(list(seen.values()))


def _probe_boundary(
    setting: Setting, objective: Objective, count: int
) -> tuple[Floats, Floats, Floats, Floats]:
    """Return uniform points on each face in turn, their inward normals, values and slopes."""
    dimension = setting.dimension
    sides, axes = np.divmod(setting.rng.permutation(np.arange(count) % (2 * dimension)), dimension)
    sites, inward = setting.rng.random((count, dimension)), np.zeros((count, dimension))
    sites[np.arange(count), axes], inward[np.arange(count), axes] = sides, 1 - 2 * sides
    pairs = [
        (objective(site, "boundary"), objective(site + _DIFFERENCE * normal, "difference"))
        for site, normal in zip(sites, inward, strict=True)
    ]
    values = np.reshape(pairs, (count, 2))
    known = np.isfinite(values).all(axis=1)
    on_face, inside = values[known].T
    return sites[known], inward[known], on_face, (inside - on_face) / _DIFFERENCE


def _simplex(
    objective: Objective, start: Floats, size: float, step: str, iterations: int | None = None
) -> OptimizeResult:
    """Run SciPy's Nelder-Mead. Its test on values is off, since that depends on their units."""
    corners = np.vstack([start, start + np.diag(np.where(start > 0.5, -size, size))])
    options = {"initial_simplex": corners, "xatol": 1e-6, "fatol": np.inf}
    # SciPy counts the first simplex as an iteration.
    options |= {"maxfev": 400 * start.size} if iterations is None else {"maxiter": iterations + 1}
    with np.errstate(invalid="ignore"):  # it subtracts failed values
        return minimize(
            objective, start, (step,), "Nelder-Mead", bounds=[(0, 1)] * start.size, options=options
        )
