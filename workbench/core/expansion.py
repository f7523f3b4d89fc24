"""Values and gradients of s(x) = Σ weight·φ(|z - centre|) + Σ coefficient·monomial(z).

Queries are taken in blocks that stay in the first-level cache, and the innermost loop runs over a
block. So it vectorizes fully however few the centres are, needs no sum across vector lanes, and
uses memory that grows with neither centres nor queries.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from workbench.core.jit import Floats, Indices, jit, jit_inline, jit_loop
from workbench.core.kernels import CUBIC, LINEAR, MULTIQUADRIC, apply_kernel, apply_slope
from workbench.core.pairs import KERNEL_COST, squared_distances
from workbench.core.threads import in_chunks

BLOCK = 128
_CACHE_LINE = 64
# `_add_roots` unrolls so many coordinates, so a block has at least this many rows.
_UNROLLED = 6


class Expansion(NamedTuple):
    """A fitted sum of kernels and monomials, in the coordinates z = (x - shift)·scale."""

    code: int  # saved models hold it, so codes are never reused
    shift: Floats  # (d,)
    scale: Floats  # (d,)
    centres: Floats  # (n, d), in z
    weights: Floats  # (n, k)
    monomials: Indices  # (m, degree): the axes that each one multiplies, padded with -1
    coefficients: Floats  # (m, k)

    @classmethod
    def restored(cls, fields: dict[str, Any]) -> "Expansion":
        """Check a saved one, since compiled loops do not check their indices."""
        it = cls(**fields)
        (count, dimension), (terms, outputs) = it.centres.shape, it.coefficients.shape
        if not (
            it.shift.shape == it.scale.shape == (dimension,)
            and it.weights.shape == (count, outputs)
            and len(it.monomials) == terms
            and ((it.monomials >= -1) & (it.monomials < dimension)).all()
        ):
            raise ValueError("the arrays' shapes do not agree")
        return it

    def values(self, queries: Floats) -> Floats:
        """Return the values (q, k) at the `queries` (q, d)."""
        return self._evaluate(queries, np.empty(0))

    def values_and_distances(self, queries: Floats) -> tuple[Floats, Floats]:
        """Return the values, and from the same pass each query's distance in z to its nearest centre."""
        nearest = np.empty(len(queries))
        return self._evaluate(queries, nearest), nearest

    def gradients(self, queries: Floats) -> Floats:
        """Return the gradients (q, k, d) with respect to x."""
        queries = np.ascontiguousarray(queries)
        out = np.empty((len(queries), self.weights.shape[1], self.shift.size))
        in_chunks(
            lambda start, stop: fill_gradients(*self, queries[start:stop], out[start:stop]),
            len(queries),
            work=2 * self._work(len(queries)),
            multiple=BLOCK,
        )
        return out

    def _evaluate(self, queries: Floats, nearest: Floats) -> Floats:
        queries = np.ascontiguousarray(queries)
        out = np.empty((len(queries), self.weights.shape[1]))
        in_chunks(
            lambda a, b: fill_values(*self, queries[a:b], out[a:b], nearest[a:b]),
            len(queries),
            work=self._work(len(queries)),
            multiple=BLOCK,
        )
        return out

    def _work(self, queries: int) -> int:
        return queries * (self.centres.size + self.weights.size + KERNEL_COST * len(self.centres))


@jit
def scratch(rows: int) -> Floats:
    """Return zeros of shape (rows, BLOCK) that start on a cache line, so no vector straddles two."""
    memory = np.zeros(rows * BLOCK + _CACHE_LINE // 8)
    skip = np.int64(-np.int64(memory.ctypes.data) % _CACHE_LINE) // 8
    return memory[skip : skip + rows * BLOCK].reshape(rows, BLOCK)


@jit_loop
def load_block(queries: Floats, shift: Floats, scale: Floats, block: Floats) -> int:
    """Store the queries by coordinate. Returns how many lanes to compute: whole vectors."""
    for j in range(len(queries)):
        for axis in range(shift.size):
            block[axis, j] = (queries[j, axis] - shift[axis]) * scale[axis]
    return len(queries) if len(queries) < 4 else -(-len(queries) // 32) * 32


@jit_loop
def fill_monomial(axes: Indices, skipped: int, block: Floats, out: Floats) -> None:
    """Store the product of the block's coordinates along `axes`, but for the factor at `skipped`."""
    for j in range(out.size):
        out[j] = 1.0
    for factor in range(axes.size):
        axis = axes[factor]
        if axis >= 0 and factor != skipped:
            for j in range(out.size):
                out[j] *= block[axis, j]


@jit_inline
def _accumulate(weights: Floats, term: Floats, sums: Floats) -> None:
    for output in range(weights.size):
        weight = weights[output]
        for j in range(term.size):
            sums[output, j] += weight * term[j]


@jit_loop
def _add_kernels(
    code: int,
    centres: Floats,
    weights: Floats,
    block: Floats,
    term: Floats,
    sums: Floats,
    least: Floats,
) -> None:
    for i in range(len(centres)):
        squared_distances(centres[i], block, term)
        if least.size:
            for j in range(term.size):
                least[j] = min(least[j], term[j])
        apply_kernel(code, term)
        _accumulate(weights[i], term, sums)


@jit_loop
def _add_roots(
    code: int, centres: Floats, weights: Floats, block: Floats, term: Floats, sums: Floats
) -> None:
    """Do what `_add_kernels` does, for one output and a kernel (slope·t + level)√t of t = r² + lift.

    Roots have a unit of their own. In one loop with up to six coordinates, both work at once.
    """
    lift = 1.0 if code == MULTIQUADRIC else 0.0
    slope, level = (1.0, 0.0) if code == CUBIC else (0.0, -1.0)
    size = centres.shape[1]
    early = max(size - _UNROLLED, 0)
    for j in range(term.size):
        term[j] = 0.0
    for i in range(len(centres)):
        if early:
            squared_distances(centres[i, :early], block, term)
        a, b, c = _three(centres[i], early)
        d, e, f = _three(centres[i], early + 3)
        own_slope, own_level = weights[i, 0] * slope, weights[i, 0] * level
        for j in range(term.size):
            t = lift + term[j] + (block[early, j] - a) ** 2 + (block[early + 1, j] - b) ** 2
            t = t + (block[early + 2, j] - c) ** 2 + (block[early + 3, j] - d) ** 2
            t = t + (block[early + 4, j] - e) ** 2 + (block[early + 5, j] - f) ** 2
            sums[0, j] += (own_slope * t + own_level) * math.sqrt(t)


@jit_inline
def _three(point: Floats, first: int) -> tuple[float, float, float]:
    """Return three coordinates from `first`. Those beyond the last are zero, as in a block."""
    return (
        point[first] if first < point.size else 0.0,
        point[first + 1] if first + 1 < point.size else 0.0,
        point[first + 2] if first + 2 < point.size else 0.0,
    )


@jit
def fill_values(
    code: int,
    shift: Floats,
    scale: Floats,
    centres: Floats,
    weights: Floats,
    monomials: Indices,
    coefficients: Floats,
    queries: Floats,
    out: Floats,
    nearest: Floats,
) -> None:
    block = scratch(max(shift.size, _UNROLLED))
    sums = scratch(weights.shape[1])
    rows = scratch(2)
    least = rows[1]
    for start in range(0, len(queries), BLOCK):
        count = min(BLOCK, len(queries) - start)
        term = rows[0, : load_block(queries[start : start + count], shift, scale, block)]
        sums.fill(0.0)
        least.fill(np.inf)
        if code in (LINEAR, CUBIC, MULTIQUADRIC) and weights.shape[1] == 1 and not nearest.size:
            _add_roots(code, centres, weights, block, term, sums)
        else:
            _add_kernels(
                code, centres, weights, block, term, sums, least if nearest.size else nearest
            )
        for i in range(len(monomials)):
            fill_monomial(monomials[i], -1, block, term)
            _accumulate(coefficients[i], term, sums)
        for j in range(count):
            for output in range(out.shape[1]):
                out[start + j, output] = sums[output, j]
            if nearest.size:
                nearest[start + j] = math.sqrt(least[j])


@jit
def fill_gradients(
    code: int,
    shift: Floats,
    scale: Floats,
    centres: Floats,
    weights: Floats,
    monomials: Indices,
    coefficients: Floats,
    queries: Floats,
    out: Floats,
) -> None:
    dimension, outputs = shift.size, weights.shape[1]
    block, row = scratch(dimension), scratch(1)
    sums = scratch(dimension * outputs).reshape(dimension, outputs, BLOCK)
    for start in range(0, len(queries), BLOCK):
        count = min(BLOCK, len(queries) - start)
        term = row[0, : load_block(queries[start : start + count], shift, scale, block)]
        sums.fill(0.0)
        for i in range(len(centres)):
            squared_distances(centres[i], block, term)
            apply_slope(code, term)
            for axis in range(dimension):
                for output in range(outputs):
                    centre, weight = centres[i, axis], weights[i, output]
                    for j in range(term.size):
                        sums[axis, output, j] += weight * term[j] * (block[axis, j] - centre)
        for i in range(len(monomials)):
            for factor in range(monomials.shape[1]):
                if monomials[i, factor] >= 0:
                    fill_monomial(monomials[i], factor, block, term)
                    _accumulate(coefficients[i], term, sums[monomials[i, factor]])
        for j in range(count):
            for output in range(outputs):
                for axis in range(dimension):
                    out[start + j, output, axis] = sums[axis, output, j] * scale[axis]
