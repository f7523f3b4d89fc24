"""The system of a kernel that is a Python function, which the compiled loops cannot call."""

import contextlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from workbench.core.expansion import Expansion
from workbench.core.jit import Floats, Indices
from workbench.core.kernels import LINEAR, Kernel
from workbench.core.pairs import kernel_matrix
from workbench.surrogates.common.errors import FitError
from workbench.surrogates.common.inputs import chunks
from workbench.surrogates.dense.system import System

_DIFFERENCE = 6e-6  # the cube root of the rounding error
_INDEFINITE_BEYOND = 1e-9  # a nugget, as a share of the matrix's entries


class OwnKernelSystem(System):
    @classmethod
    def of(cls, function: Callable[[Floats], Floats], degree: int, *sample: Any) -> System:
        """Return the system, taking the kernel for definite if its matrix factors as such."""
        code: Any = partial(_checked, function)
        with contextlib.suppress(FitError):
            system = cls(Kernel(code, degree, True), degree, *sample)
            if system.nugget < _INDEFINITE_BEYOND * system.magnitude:
                return system
        return cls(Kernel(code, degree + 1, True), degree, *sample)

    def solve(self, values: Floats) -> Expansion:
        return _OwnExpansion(*super().solve(values))

    def power(self, points: Floats, among: Indices | None = None) -> Floats:
        def squared(z: Floats) -> Floats:
            rows, lagrange = kernel_matrix(self.kernel.code, z, self.centres), self.tail.lagrange(z)
            anchors = rows[:, self.tail.anchors]
            reduced = rows[:, self.others] - anchors @ self.lagrange.T - lagrange @ self.coupling.T
            of_tail = (lagrange * (lagrange @ self.anchor_block - 2 * anchors)).sum(axis=1)
            return self.at_zero + of_tail - (self.cholesky.forward(reduced.T) ** 2).sum(axis=0)

        return np.sqrt(_in_parts(squared, self.to_model(points), len(self)).clip(0))


class _OwnExpansion(Expansion):
    def values(self, queries: Floats) -> Floats:
        def sums(z: Floats) -> Floats:
            return kernel_matrix(self.code, z, self.centres) @ self.weights

        tail = Expansion(*self._replace(code=LINEAR, centres=self.centres[:0])).values(queries)
        return tail + _in_parts(sums, (queries - self.shift) * self.scale, len(self.centres))

    def gradients(self, queries: Floats) -> Floats:
        """Return the gradients by central differences, since the kernel's derivative is not given."""
        sizes = _DIFFERENCE * (np.ptp(self.centres, axis=0).max() or 1.0) / self.scale
        rises = [self.values(queries + h) - self.values(queries - h) for h in np.diag(sizes)]
        return np.stack(rises, axis=-1) / (2 * sizes)


def _in_parts(function: Callable[[Floats], Floats], queries: Floats, centres: int) -> Floats:
    return np.concatenate([function(queries[rows]) for rows in chunks(len(queries), centres)])


def _checked(function: Callable[[Floats], Floats], distances: Floats) -> Floats:
    values = np.array(function(distances), float)
    if values.shape != distances.shape or not np.isfinite(values).all():
        raise ValueError(
            "kernel must return a finite number for each distance of an array, also 0."
        )
    return values
