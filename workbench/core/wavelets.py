"""Wavelet nodes, and the genetic search for the one that best explains a residual.

A node's genes are its translation t (d,) and the logarithm of its dilation a (d,), and u = (x - t)/a.
Constant factors are left out, since a weight is fitted anyway.
"""

import math

import numpy as np

from workbench.core.elementary import decay
from workbench.core.jit import Floats, jit, jit_loop
from workbench.core.pairs import dot

MEXICAN_HAT, GAUSSIAN = range(2)
# Above this many variables a product of wavelets is nearly zero everywhere, so nodes are radial.
_MOST_FACTORS = 10
_POPULATION, _GENERATIONS = 24, 40
_LEAST_SHIFT, _MOST_SHIFT = -1.0, 2.0
_LEAST_WIDTH, _MOST_WIDTH = math.log(0.05), math.log(8.0)


@jit_loop
def fill_node(kind: int, genes: Floats, columns: Floats, squares: Floats, out: Floats) -> None:
    """Store Π(1 - u²) or Πu, or in many variables 1 - |u|² or Σu, times exp(-|u|²/2), in `out`."""
    dimension = len(columns)
    radial = dimension > _MOST_FACTORS
    for j in range(out.size):
        squares[j], out[j] = 0.0, 0.0 if radial else 1.0
    for axis in range(dimension):
        # Widths grow as √d, which keeps |u| of order 1.
        shift, scale = genes[axis], math.exp(-genes[dimension + axis]) / math.sqrt(dimension)
        for j in range(out.size):
            u = (columns[axis, j] - shift) * scale
            squares[j] += u * u
            out[j] = out[j] + u if radial else out[j] * (1 - u * u if kind == MEXICAN_HAT else u)
    for j in range(out.size):
        out[j] = (1 - squares[j] if radial and kind == MEXICAN_HAT else out[j]) * decay(
            squares[j] / 2
        )


@jit_loop
def _gain(node: Floats, basis: Floats, residual: Floats) -> float:
    """Return the fall in the sum of squares if `node` joins a regression on the orthonormal `basis`."""
    size = fresh = dot(node, node)
    for i in range(len(basis)):
        fresh -= dot(node, basis[i]) ** 2
    # A node that adds almost nothing new, or that barely reaches the data, would get a wild weight.
    return dot(node, residual) ** 2 / fresh if fresh > 1e-9 * size and size > 1e-12 else 0.0


@jit
def search_node(
    kind: int, columns: Floats, basis: Floats, residual: Floats, rng: np.random.Generator
) -> tuple[Floats, float]:
    """Return the best genes found and their gain. Parents win tournaments; a child ousts the worst."""
    dimension, count = columns.shape
    pool, fitness = np.empty((_POPULATION + 1, 2 * dimension)), np.zeros(_POPULATION + 1)
    node, squares = np.empty(count), np.empty(count)
    for birth in range(_POPULATION * _GENERATIONS):
        child = min(birth, _POPULATION) if birth <= _POPULATION else fitness.argmin()
        if birth <= _POPULATION:
            width, anchor = _LEAST_WIDTH / 2 + 2.5 * rng.random(), int(count * rng.random())
            for k in range(dimension):
                pool[child, k] = columns[k, anchor] + 0.3 * rng.standard_normal()
                pool[child, dimension + k] = width + 0.3 * rng.standard_normal()
        else:
            mother, father = _tournament(fitness, rng), _tournament(fitness, rng)
            for k in range(2 * dimension):
                gene = pool[mother, k] + (1.6 * rng.random() - 0.3) * (
                    pool[father, k] - pool[mother, k]
                )
                if rng.random() * dimension < 1.0:
                    gene += 0.4 * rng.standard_normal()
                shifts = k < dimension
                low, high = (_LEAST_SHIFT, _MOST_SHIFT) if shifts else (_LEAST_WIDTH, _MOST_WIDTH)
                pool[child, k] = min(max(gene, low), high)
        fill_node(kind, pool[child], columns, squares, node)
        fitness[child] = _gain(node, basis, residual)
    return pool[fitness.argmax()].copy(), fitness.max()


@jit
def _tournament(fitness: Floats, rng: np.random.Generator) -> int:
    one, other = int(fitness.size * rng.random()), int(fitness.size * rng.random())
    return one if fitness[one] >= fitness[other] else other
