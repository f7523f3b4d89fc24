"""The polynomial tail, and the points that pin it down."""

import copy
import itertools
import math
from typing import Self

import numpy as np
from scipy import linalg

from workbench.core.jit import Floats, Indices
from workbench.support.arguments import name_rows
from workbench.surrogates.common.errors import FitError

_RANK_TOLERANCE = 1e-11


def count_monomials(dimension: int, degree: int) -> int:
    return math.comb(dimension + degree, degree) if degree >= 0 else 0


class Tail:
    """Polynomials up to a degree, in the Lagrange basis of m well-spread *anchors* among the points.

    The points come centred; `offset` is what was subtracted, and bounds their rounding error.
    """

    def __init__(self, points: Floats, degree: int, offset: Floats) -> None:
        count, dimension = points.shape
        terms = count_monomials(dimension, degree)
        if count < terms:
            raise FitError(
                f"Too few points: a tail of degree {degree} in {dimension} variables needs "
                f"{terms} distinct points, and there are only {count} (n_samples={count}). "
                "Add points or lower `degree`."
            )
        self.degree = degree
        self.monomials = _list_monomials(dimension, degree)
        reach = np.abs(points).max(axis=0)
        self._units = 1 / np.where(reach > 0, reach, 1.0)
        rounding = 8 * np.finfo(float).eps * np.max(np.abs(offset) * self._units * (reach > 0))
        self.anchors = self._choose_anchors(points, max(_RANK_TOLERANCE, rounding))
        self._inverse = linalg.inv(self._basis(points[self.anchors])) if terms else np.empty((0, 0))
        self._sizes = self._basis(np.ones((1, dimension))).T

    @property
    def to_lagrange(self) -> Floats:
        """The matrix (m, m) whose column j has the coefficients of polynomial j of `lagrange`."""
        return np.ascontiguousarray(self._sizes * self._inverse)

    def rescaled(self, factor: float) -> Self:
        """Return the tail of the same points, multiplied by `factor`."""
        new = copy.copy(self)
        new._units = self._units / factor
        new._sizes = new._basis(np.ones((1, self._units.size))).T
        return new

    def lagrange(self, points: Floats) -> Floats:
        """Return the polynomials (q, m) at the points. Number j is 1 at anchor j and 0 at the others."""
        return self._basis(points) @ self._inverse

    def coefficients(self, at_anchors: Floats) -> Floats:
        """Return the monomials' coefficients (m, k) that give these values (m, k) at the anchors."""
        return self._sizes * (self._inverse @ at_anchors)

    def _basis(self, points: Floats) -> Floats:
        # The padding index -1 picks the column of ones.
        factors = np.empty((len(points), points.shape[1] + 1))
        factors[:, :-1], factors[:, -1] = points * self._units, 1.0
        return np.multiply.reduce(factors[:, self.monomials], axis=2)

    def _choose_anchors(self, points: Floats, tolerance: float) -> Indices:
        terms = len(self.monomials)
        if terms == 0:
            return np.empty(0, np.int64)
        triangle, pivots = linalg.qr(self._basis(points).T, mode="r", pivoting=True)
        if abs(triangle[terms - 1, terms - 1]) <= tolerance * abs(triangle[0, 0]):
            raise FitError(
                f"The points do not determine a tail of degree {self.degree}: "
                f"{self._explain_rank(points, tolerance)}"
            )
        return pivots[:terms].astype(np.int64)

    def _explain_rank(self, points: Floats, tolerance: float) -> str:
        everywhere = f"all {len(points)} distinct rows of X"
        constant = np.flatnonzero(np.ptp(points, axis=0) == 0)
        if constant.size:
            return (
                f"{everywhere} have the same value in {name_rows(constant, 'column')}, so they are "
                "collinear or coplanar. Drop what is constant, or add points that vary it."
            )
        spans = linalg.svdvals((points - points.mean(axis=0)) * self._units)
        rank = int((spans > 10 * tolerance * spans[0]).sum())
        if rank < points.shape[1]:
            shape = {1: "one line (they are collinear)", 2: "one plane (they are coplanar)"}.get(
                rank, f"one subspace of {rank} dimensions (the columns are collinear)"
            )
            return f"{everywhere} lie on {shape}. Add points off it, or drop a dependent column."
        return (
            f"{everywhere} lie on one curve or surface of that degree, as happens when a column "
            "has too few levels. Add points off it, or lower `degree`."
        )


def _list_monomials(dimension: int, degree: int) -> Indices:
    rows = [
        axes + (-1,) * (degree - order)
        for order in range(degree + 1)
        for axes in itertools.combinations_with_replacement(range(dimension), order)
    ]
    return np.array(rows, np.int64).reshape(len(rows), max(degree, 0))
