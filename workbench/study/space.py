"""The map between the user's variables and the methods' unit cube."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import Bounds

from workbench.core.jit import Floats


class Space:
    """A box. A variable with equal bounds is fixed, and the methods never see it.

    With a mapping for `bounds`, the user's points are dicts by name; otherwise they are arrays.
    """

    def __init__(self, bounds: Any) -> None:
        self.named = isinstance(bounds, Mapping)
        pairs = _as_pairs(list(bounds.values()) if self.named else bounds)
        self.names = list(bounds) if self.named else [f"x{i}" for i in range(len(pairs))]
        for name, (low, high) in zip(self.names, pairs.tolist(), strict=True):
            if not np.isfinite(high - low):
                raise ValueError(f"The bounds of {name} must be finite; got ({low}, {high}).")
            if low > high:
                raise ValueError(f"The lower bound of {name} is above its upper: ({low}, {high}).")
        self.low, self.high = pairs.T
        self._free = self.low < self.high
        self.dimension = int(self._free.sum())

    def from_unit(self, point: Floats) -> Floats:
        share = np.zeros(len(self.low))
        share[self._free] = point
        # This form reaches both bounds exactly; rounding may still overshoot between them.
        x = self.low * (1 - share) + self.high * share
        return np.minimum(np.maximum(x, self.low), self.high)

    def gradient_to_unit(self, gradient: Any) -> Floats:
        """From what the user's `jac` returned: a dict where its argument was one."""
        try:
            slopes = (
                [gradient[name] for name in self.names]
                if isinstance(gradient, Mapping)
                else gradient
            )
            return (np.asarray(slopes, float).reshape(self.low.shape) * (self.high - self.low))[
                self._free
            ]
        except (KeyError, TypeError, ValueError):
            raise TypeError(
                f"jac must return {len(self.names)} numbers, one for each variable; got {gradient!r}."
            ) from None

    def for_user(self, x: Floats) -> Any:
        """A fresh object, which the user's function may change freely."""
        return dict(zip(self.names, x.tolist(), strict=True)) if self.named else x.copy()


def _as_pairs(bounds: Any) -> Floats:
    if isinstance(bounds, Bounds):
        bounds = np.column_stack(np.broadcast_arrays(bounds.lb, bounds.ub))
    try:
        pairs = np.array(bounds, float)
    except (TypeError, ValueError):
        pairs = np.empty(0)
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not len(pairs):
        raise ValueError(
            "bounds must hold a (low, high) pair for each variable, such as [(0, 1), (-5, 5)] or "
            f"{{'length': (0, 1)}}; got {bounds!r}."
        )
    return pairs
