"""The hybrid optimizers H1, H2 and H3 of Colaço et al. (2008), section 6."""

import contextlib
import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np
from scipy.optimize import minimize

from workbench.core import population as swarm
from workbench.core.expansion import Expansion
from workbench.core.jit import Floats
from workbench.core.population import Population
from workbench.optimizers.baselines.uobyqa import FailedEvaluation
from workbench.optimizers.protocol import Objective, Setting
from workbench.support.arguments import require_choice, require_count
from workbench.surrogates.surface.model import ResponseSurface

CYCLES = 5  # the paper's example
_STEP_NAMES = {swarm.SAMPLE: "population", swarm.SWARM: "swarm", swarm.EVOLUTION: "evolution"}
# Our choices: H2 fits so many of its best points, and scatters a new population this widely.
_SURFACE_POINTS = 150
_SCATTER = 0.1


def population_size(dimension: int, requested: int | None = None) -> int:
    """Return the population's size. The paper gives none, so it is its "small set" of 10d points."""
    return 10 * dimension if requested is None else require_count("population", requested, least=4)


def fit_surface(points: Floats, values: Floats) -> Expansion:
    """Fit the paper's response surface. Failed evaluations count as the worst value seen."""
    capped = np.minimum(values, values[values < np.inf].max())
    return ResponseSurface(progress=False).fit(points, capped).expansion_


def _polish(population: Population, fun: Callable[[Floats], float]) -> None:
    """Run BFGS, in SciPy's bounded form, from the best particle, which then takes the result."""
    leader = population.best_values.argmin()
    start, height = population.bests[leader].copy(), population.best_values[leader]
    gaps = population.best_values[population.best_values < np.inf] - height
    if not gaps.size:
        return
    # BFGS's first step and its tolerances both assume values of order 1.
    unit = float(np.median(gaps)) or abs(height) or 1.0

    def scaled(x: Floats) -> float:
        if (value := fun(x)) == math.inf:
            raise FailedEvaluation
        if value < population.best_values[leader]:
            population.bests[leader], population.best_values[leader] = x, value
        return (value - height) / unit

    bounds = np.column_stack([population.low, population.high])
    with contextlib.suppress(FailedEvaluation):
        minimize(scaled, start, method="L-BFGS-B", bounds=bounds, options={"maxiter": 50})


def minimize_surface(surface: Expansion, points: Floats, rng: np.random.Generator) -> Floats:
    """Run H1 on a surface, within the box of the `points` that it was fitted to (H3's step 5)."""
    low, high = points.min(axis=0), points.max(axis=0)
    population = swarm.new_population(
        low, high, rng.uniform(low, high, (population_size(low.size), low.size))
    )

    for _ in range(CYCLES):
        record = population.best_values.min()
        swarm.explore_surface(surface, population, rng)
        if record < np.inf and population.best_values.min() >= record - 1e-9 * abs(record):
            break  # the swarm has confirmed the last cycle's result
        swarm.polish_on_surface(surface, population)
        swarm.reheat(population)
    return population.bests[population.best_values.argmin()]


def _first_population(setting: Setting, size: int | None) -> Population:
    d = setting.dimension
    points = setting.design_rng.random((population_size(d, size), d))
    return swarm.new_population(np.zeros(d), np.ones(d), points)


def _cycle(population: Population, objective: Objective, rng: np.random.Generator) -> None:
    """Run swarm and evolution in turn until evolution brings no gain, and then BFGS (Figure 24)."""
    phase = swarm.SAMPLE
    while phase != swarm.DONE:
        population.values[:] = [objective(point, _STEP_NAMES[phase]) for point in population.trials]
        phase = swarm.advance(population, rng)
    _polish(population, lambda x: objective(x, "BFGS"))
    swarm.reheat(population)


def h1(
    setting: Setting, objective: Objective, *, population: int | None = None, cycles: int = CYCLES
) -> None:
    """H1 of Colaço et al. (2008), section 6 and Figure 24.

    It switches between particle swarm, differential evolution and BFGS, and uses no surrogate.

    Parameters
    ----------
    population
        Its size, at least 4. The paper gives none, and ours is 10d by default.
    cycles
        It stops after so many rounds of the three. Five is the example in section 6.
    """
    particles = _first_population(setting, population)
    for _ in range(require_count("cycles", cycles)):
        _cycle(particles, objective, setting.rng)


def h2(
    setting: Setting, objective: Objective, *, population: int | None = None, cycles: int = CYCLES
) -> None:
    """H2 of Colaço et al. (2008), section 6 and Figure 25.

    After each cycle of H1, it tries the minimizer of a response surface.

    Parameters
    ----------
    population, cycles
        As in "h1".
    """
    particles, rng, seen = _first_population(setting, population), setting.rng, {}

    def recorded(point: Floats, step: str) -> float:
        # Points a finite difference apart would only make the surface singular.
        value = objective(point, step)
        seen[tuple(point.round(6))] = value
        return value

    for _ in range(require_count("cycles", cycles)):
        _cycle(particles, recorded, rng)
        leader, values = particles.best_values.argmin(), np.array(list(seen.values()))
        rows = values.argsort()[:_SURFACE_POINTS]
        points = np.array(list(seen))[rows]
        guess = minimize_surface(fit_surface(points, values[rows]), points, rng)
        if recorded(guess, "surface") < particles.best_values[leader]:
            particles.trials[particles.best_values.argmax()] = guess
        else:
            best = particles.bests[leader]
            scattered = np.clip(rng.normal(best, _SCATTER, particles.trials.shape), 0.0, 1.0)
            particles = swarm.new_population(
                particles.low, particles.high, np.vstack([best, scattered[1:]])
            )


def _sobol(setting: Setting) -> Iterator[Floats]:
    from scipy.stats import qmc  # half a second that other methods need not wait

    engine = qmc.Sobol(setting.dimension, rng=setting.design_rng)
    while True:
        yield from engine.random(256)


def h3(
    setting: Setting, objective: Objective, *, population: int | None = None, refill: str = "box"
) -> None:
    """H3 of Colaço et al. (2008), section 6: H1 on a response surface of the population alone.

    Step 7 gives no test for stopping, so this runs to the end of the budget.

    Parameters
    ----------
    population
        The size of step 1, at least 4. The paper gives none, and ours is 10d by default.
    refill
        Where step 6 draws a new point: in the "box", as that step says, or within the bounds of the
        "population", since the text also says that each step shrinks the search.
    """
    shrinks = require_choice("refill", refill, ("box", "population")) == "population"
    sequence, size = _sobol(setting), population_size(setting.dimension, population)
    points = np.array(list(itertools.islice(sequence, size)))
    values = np.array([objective(point, "population") for point in points])  # step 1
    while True:
        best = values.argmin()  # step 2
        far = np.linalg.norm(points - points[best], axis=1).argmax()  # step 3
        value, extent = np.inf, np.ptp(points, axis=0)
        if extent.max() < 1e-12:
            return
        if values[best] < np.inf:
            point = minimize_surface(fit_surface(points, values), points, setting.rng)  # steps 4, 5
            value = objective(point, "surface")
        if not value < values[best]:  # step 6
            point = points.min(axis=0) + extent * next(sequence) if shrinks else next(sequence)
            value = objective(point, "Sobol")
        points[far], values[far] = point, value
