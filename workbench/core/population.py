"""The population stage of Colaço et al.'s (2008) hybrid: a particle swarm, and differential evolution.

It is a machine that is stepped from outside, so that the same steps serve a function in Python and,
without leaving compiled code, a response surface: fill `values` at `trials`, then call `advance`.
The paper gives ranges for the coefficients and no rule for switching; the constants here are ours.
"""

import math
from typing import NamedTuple

import numpy as np

from workbench.core.bfgs import CONVERGED, GRADIENT, requests
from workbench.core.expansion import Expansion, fill_gradients, fill_values
from workbench.core.jit import Floats, Indices, jit

SAMPLE, SWARM, EVOLUTION, DONE = range(4)

_FIRST_INERTIA, _LAST_INERTIA, _ATTRACTION = 0.8, 0.4, 1.5  # α and β of equation 18
_MUTATION, _CROSSOVER = 0.7, 0.8  # F and CR of equations 19 and 20
_COOLING = 0.9
# A particle has "found a minimum" when so many moves in a row did not improve its own best.
_SETTLED_AFTER, _SETTLED_SHARE = 3, 0.5
_GENERATIONS = 3
_MOST_STEPS = 100


class Population(NamedTuple):
    low: Floats  # (d,)
    high: Floats
    trials: Floats  # (p, d): the points to evaluate next
    values: Floats  # (p,): their values, infinite for a failure
    positions: Floats
    heights: Floats  # the values at `positions`
    velocities: Floats
    bests: Floats  # each particle's best point so far
    best_values: Floats
    idle: Indices  # moves since each particle's best improved
    counters: Indices  # the phase, steps in all, and generations in this phase
    temperature: Floats  # (1,)


def new_population(low: Floats, high: Floats, points: Floats) -> Population:
    size = len(points)
    return Population(
        low,
        high,
        trials=points.copy(),
        values=np.empty(size),
        positions=points.copy(),
        heights=np.empty(size),
        velocities=np.zeros(points.shape),
        bests=points.copy(),
        best_values=np.full(size, np.inf),
        idle=np.zeros(size, np.int64),
        counters=np.array([SAMPLE, 0, 0]),
        temperature=np.zeros(1),
    )


def reheat(population: Population) -> None:
    """Begin again from the particles' best points, at rest. Their values are asked for again."""
    population.trials[:] = population.bests
    population.velocities[:] = 0
    population.counters[:] = SAMPLE, 0, 0


@jit
def _fly(population: Population, rng: np.random.Generator) -> None:
    """Move the particles by equations 17 and 18."""
    leader = population.bests[population.best_values.argmin()]
    inertia = _LAST_INERTIA + (_FIRST_INERTIA - _LAST_INERTIA) * _COOLING ** population.counters[1]
    for i in range(len(population.trials)):
        for k in range(leader.size):
            here = population.positions[i, k]
            pull = rng.random() * (population.bests[i, k] - here) + rng.random() * (
                leader[k] - here
            )
            there = here + inertia * population.velocities[i, k] + _ATTRACTION * pull
            population.trials[i, k] = min(max(there, population.low[k]), population.high[k])
            population.velocities[i, k] = population.trials[i, k] - here


@jit
def _breed(population: Population, rng: np.random.Generator) -> None:
    """Cross the particles' best points by equations 19 and 20."""
    parents = population.bests
    size, dimension = parents.shape
    for i in range(size):
        a = b = c = i
        while (a - b) * (b - c) * (c - a) == 0:  # three different members
            a, b, c = int(size * rng.random()), int(size * rng.random()), int(size * rng.random())
        surely = int(dimension * rng.random())  # or the child could be its own parent
        for k in range(dimension):
            gene = parents[i, k]
            if k == surely or rng.random() < _CROSSOVER:
                gene = parents[a, k] + _MUTATION * (parents[b, k] - parents[c, k])
            population.trials[i, k] = min(max(gene, population.low[k]), population.high[k])


@jit
def _absorb(population: Population, rng: np.random.Generator) -> None:
    phase = population.counters[0]
    for i in range(population.values.size):
        value = population.values[i]
        improved = value < population.best_values[i]
        moves = improved or phase == SAMPLE
        if phase == SWARM:  # the annealing element: uphill with Boltzmann's probability
            rise = value - population.heights[i]
            moves = not rise > 0 or rng.random() < math.exp(-rise / population.temperature[0])
        population.idle[i] = population.idle[i] + 1 if phase == SWARM and not improved else 0
        if moves:
            population.heights[i] = value
        if improved:
            population.best_values[i] = value
        for k in range(population.low.size):
            if moves:
                population.positions[i, k] = population.trials[i, k]
            if improved:
                population.bests[i, k] = population.trials[i, k]


@jit
def _typical_gap(values: Floats) -> float:
    """Return the geometric mean of the gaps above the lowest value, which may span many decades."""
    lowest, total, count = values.min(), 0.0, 0
    for value in values:
        if lowest < value < np.inf:
            total, count = total + math.log(value - lowest), count + 1
    return math.exp(total / max(count, 1))


@jit
def advance(population: Population, rng: np.random.Generator) -> int:
    """Take in `values`, and set the next `trials`. Returns their phase, or DONE: time for BFGS."""
    counters, record = population.counters, population.best_values.min()
    _absorb(population, rng)
    lowest, settled = population.best_values.min(), np.sum(population.idle >= _SETTLED_AFTER)
    counters[1] += 1
    population.temperature[0] *= _COOLING
    if counters[0] == SAMPLE:
        counters[0], population.temperature[0] = SWARM, _typical_gap(population.best_values)
    elif counters[0] == SWARM and settled >= _SETTLED_SHARE * population.idle.size:
        counters[0], counters[2] = EVOLUTION, 0
    elif counters[0] == EVOLUTION:
        counters[2] += 1
        counters[0] = (
            SWARM if lowest < record else DONE if counters[2] >= _GENERATIONS else EVOLUTION
        )
    if counters[1] >= _MOST_STEPS:
        counters[0] = DONE
    if counters[0] == SWARM:
        _fly(population, rng)
    elif counters[0] == EVOLUTION:
        _breed(population, rng)
    return counters[0]


@jit
def _fill_heights(surface: Expansion, points: Floats, out: Floats) -> None:
    code, shift, scale, centres, weights, monomials, tail = surface
    fill_values(code, shift, scale, centres, weights, monomials, tail, points, out, np.empty(0))


@jit
def explore_surface(surface: Expansion, population: Population, rng: np.random.Generator) -> None:
    """Run the whole stage on a surface of one output."""
    while True:
        _fill_heights(surface, population.trials, population.values.reshape(-1, 1))
        if advance(population, rng) == DONE:
            return


@jit
def polish_on_surface(surface: Expansion, population: Population) -> None:
    """Descend the surface by BFGS from the best particle, which then takes the result."""
    code, shift, scale, centres, weights, monomials, tail = surface
    leader, low, high = population.best_values.argmin(), population.low, population.high
    best, size = population.bests[leader], low.size
    trial, value, slope = np.zeros(size), np.empty((1, 1)), np.empty((1, 1, size))
    point = np.empty((1, size))
    for i in range(size):
        if high[i] > low[i]:
            trial[i] = (best[i] - low[i]) / (high[i] - low[i])
    for request in requests(trial, value[0], slope[0, 0]):
        for i in range(size):
            point[0, i] = min(low[i] + trial[i] * (high[i] - low[i]), high[i])
        if request == GRADIENT:
            fill_gradients(code, shift, scale, centres, weights, monomials, tail, point, slope)
            for i in range(size):
                slope[0, 0, i] *= high[i] - low[i]
        elif request != CONVERGED:
            _fill_heights(surface, point, value)
            if value[0, 0] < population.best_values[leader]:
                population.best_values[leader] = value[0, 0]
                for i in range(size):
                    best[i] = point[0, i]
