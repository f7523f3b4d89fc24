"""One level of a compactly supported model: its sparse matrix, a preconditioner, and its values."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from workbench.core.jit import Floats, Indices, jit, jit_loop
from workbench.core.kdtree import Tree, near_box
from workbench.core.pairs import squared_distances
from workbench.core.threads import in_chunks
from workbench.core.wendland import coupling

BLOCK = 64  # queries that share one search of the tree
_CONDITIONED_ON = 12
Columns = NDArray[np.int32]


class LevelBasis(NamedTuple):
    table: Floats
    radius: float
    tree: Tree
    directions: Floats  # (n, d) in the tree's order, or (n, 0) where all data are values


@jit
def _fill_rows(
    basis: LevelBasis,
    starts: Indices,
    columns: Columns,
    entries: Floats,
    ridge: float,
    first: int,
    last: int,
) -> None:
    table, radius, tree, directions = basis
    points, found = tree.points, np.empty(len(tree.points), np.int64)
    for i in range(first, last):
        count = near_box(tree, points[i], points[i], radius, found)
        _fill_row(
            table,
            radius,
            points,
            directions,
            i,
            found[:count],
            columns[starts[i] :],
            entries[starts[i] :],
            ridge,
        )


@jit_loop
def _fill_row(
    table: Floats,
    radius: float,
    points: Floats,
    directions: Floats,
    i: int,
    found: Indices,
    columns: Columns,
    entries: Floats,
    ridge: float,
) -> None:
    for slot, j in enumerate(found):
        entry = coupling(table, radius, points[i], directions[i], points[j], directions[j])
        columns[slot], entries[slot] = j, entry * (1 + ridge * (i == j))


def assemble(basis: LevelBasis, counts: Indices, ridge: float) -> csr_array:
    """Return the matrix, with `counts` points in each support and its diagonal times 1 + `ridge`."""
    starts = np.append(0, counts.cumsum())
    columns, entries = np.empty(starts[-1], np.int32), np.empty(starts[-1])
    in_chunks(
        lambda a, b: _fill_rows(basis, starts, columns, entries, ridge, a, b),
        len(counts),
        50 * starts[-1],
    )
    return _as_matrix(entries, columns, starts)


def _as_matrix(entries: Floats, columns: Columns, starts: Indices) -> csr_array:
    # With 64-bit starts SciPy would copy the columns to 64 bits as well.
    narrow = starts.astype(np.int32) if starts[-1] < 2**31 else starts
    return csr_array((entries, columns, narrow), shape=(len(starts) - 1,) * 2)


@jit_loop
def _strongest(
    columns: Columns, entries: Floats, ranks: Indices, own: int, chosen: Columns, strengths: Floats
) -> int:
    """List the data of earlier rank that are most strongly coupled to `own`."""
    count = 0
    for slot in range(columns.size):
        j, strength = columns[slot], abs(entries[slot])
        if ranks[j] < ranks[own] and (count < strengths.size or strength > strengths[count - 1]):
            count = min(count + 1, strengths.size)
            place = count - 1
            while place > 0 and strengths[place - 1] < strength:
                chosen[place], strengths[place] = chosen[place - 1], strengths[place - 1]
                place -= 1
            chosen[place], strengths[place] = j, strength
    return count


@jit_loop
def _condition(
    basis: LevelBasis, ridge: float, members: Columns, factor: Floats, out: Floats
) -> None:
    """Store the last row of the inverse Cholesky factor of the `members`' own small matrix."""
    table, radius, tree, directions = basis
    points, size = tree.points, members.size
    for a in range(size):
        i = members[a]
        for b in range(a + 1):
            j = members[b]
            entry = total = coupling(
                table, radius, points[i], directions[i], points[j], directions[j]
            )
            for k in range(b):
                total -= factor[a, k] * factor[b, k]
            # The diagonal is stored as its reciprocal.
            factor[a, b] = (
                total * factor[b, b] if b < a else 1 / math.sqrt(max(total, 0.0) + ridge * entry)
            )
    for a in range(size - 1, -1, -1):
        total = 1.0 if a == size - 1 else 0.0
        for k in range(a + 1, size):
            total -= factor[k, a] * out[k]
        out[a] = total * factor[a, a]


@jit
def _fill_inverse_factor(
    basis: LevelBasis,
    starts: Indices,
    columns: Columns,
    entries: Floats,
    ranks: Indices,
    ridge: float,
    members: Columns,
    rows: Floats,
    first: int,
    last: int,
) -> None:
    factor = np.empty((_CONDITIONED_ON + 1, _CONDITIONED_ON + 1))
    strengths = np.empty(_CONDITIONED_ON)
    for i in range(first, last):
        a, b = starts[i], starts[i + 1]
        count = _strongest(columns[a:b], entries[a:b], ranks, i, members[i], strengths)
        members[i, count:] = i
        _condition(basis, ridge, members[i, : count + 1], factor, rows[i])


def inverse_factor(basis: LevelBasis, matrix: csr_array, ranks: Indices, ridge: float) -> csr_array:
    """Return a sparse G with GᵀG near the matrix's inverse (Kolotilina & Yeremin 1993).

    Each datum is conditioned on its nearest coarser ones. That is exact for close pairs, which are
    what makes the matrix of scattered points ill-conditioned.
    """
    shape, starts = (len(ranks), _CONDITIONED_ON + 1), matrix.indptr.astype(np.int64)
    members, rows = np.empty(shape, np.int32), np.zeros(shape)
    given = (basis, starts, matrix.indices, matrix.data, ranks, ridge, members, rows)
    in_chunks(lambda a, b: _fill_inverse_factor(*given, a, b), len(ranks), 3000 * len(ranks))
    return _as_matrix(rows.ravel(), members.ravel(), shape[1] * np.arange(len(ranks) + 1))


@jit_loop
def _add_values(
    basis: LevelBasis, weights: Floats, found: Indices, block: Floats, scratch: Floats, out: Floats
) -> None:
    """Add the terms where centres and queries are all values: every pair, in lanes, with no branch."""
    table, inverse, count = basis.table, 1 / basis.radius, out.shape[1]
    term, rest = scratch[0, :count], scratch[1, :count]
    c0, c1, c2, c3 = table[0, 1], table[0, 2], table[0, 3], table[0, 4]
    for i in found:
        squared_distances(basis.tree.points[i], block, term)
        for j in range(count):
            r = min(math.sqrt(term[j]) * inverse, 1.0)
            term[j], rest[j] = c0 + r * (c1 + r * (c2 + r * c3)), 1 - r
        power = int(table[0, 0])
        for _ in range(power // 4):
            for j in range(count):
                term[j] *= (rest[j] * rest[j]) ** 2
        for _ in range(power % 4):
            for j in range(count):
                term[j] *= rest[j]
        for output in range(len(out)):
            weight = weights[i, output]
            for j in range(count):
                out[output, j] += weight * term[j]


@jit_loop
def _add_any(
    basis: LevelBasis,
    weights: Floats,
    found: Indices,
    points: Floats,
    directions: Floats,
    out: Floats,
) -> None:
    table, radius, tree, own = basis
    for j in range(len(points)):
        for i in found:
            term = coupling(table, radius, points[j], directions[j], tree.points[i], own[i])
            for output in range(len(out)):
                out[output, j] += weights[i, output] * term


@jit
def _add_blocks(
    basis: LevelBasis,
    weights: Floats,
    queries: Tree,
    directions: Floats,
    out: Floats,
    first: int,
    last: int,
) -> None:
    found, scratch = np.empty(len(weights), np.int64), np.empty((2, BLOCK))
    block, memory = np.empty((queries.points.shape[1], BLOCK)), np.empty(weights.shape[1] * BLOCK)
    for leaf in range(first, last):
        a, b = queries.runs[leaf]
        near = found[
            : near_box(basis.tree, queries.low[leaf], queries.high[leaf], basis.radius, found)
        ]
        plain = directions.shape[1] == 0 and basis.directions.shape[1] == 0
        lanes = BLOCK if plain and b - a > 4 else b - a
        sums = memory[: weights.shape[1] * lanes].reshape(weights.shape[1], lanes)
        sums.fill(0.0)
        if plain:
            for axis in range(len(block)):
                for j in range(lanes):
                    block[axis, j] = queries.points[min(a + j, b - 1), axis]
            _add_values(basis, weights, near, block, scratch, sums)
        else:
            _add_any(basis, weights, near, queries.points[a:b], directions[a:b], sums)
        for j in range(b - a):
            for output in range(len(sums)):
                out[a + j, output] += sums[output, j]


def add_level(
    basis: LevelBasis, weights: Floats, queries: Tree, directions: Floats, out: Floats
) -> None:
    """Add the level's data at `queries`, a tree with leaves of `BLOCK`, to `out` in its order."""
    leaves = queries.leaves
    in_chunks(
        lambda a, b: _add_blocks(
            basis, weights, queries, directions, out, leaves.start + a, leaves.start + b
        ),
        len(leaves),
        work=1000 * len(out),
    )
