"""Monotone transformations of the values, under which a skewed response may be far simpler."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from workbench.core.jit import Floats
from workbench.surrogates.common.formula import fill

# How far below the lowest value a warp's origin lies, in units of (median - lowest).
_GAPS = (0.1, 1.0, 4.0)


class Warp(NamedTuple):
    """The rising function z = sign · g(sign · (y - origin)), where g is "log", "sqrt" or "none"."""

    kind: str = "none"
    sign: float = 1.0
    origin: float = 0.0
    # Of sign·z. An exponential would make nonsense of a prediction far beyond the data.
    ceiling: float = np.inf

    def forward(self, y: Floats) -> Floats:
        if self.kind == "none":
            return y
        function = np.log if self.kind == "log" else np.sqrt
        return self.sign * function(self.sign * (y - self.origin))

    def backward(self, z: Floats) -> Floats:
        if self.kind == "none":
            return z
        t = np.minimum(self.sign * z, self.ceiling)
        distance = np.exp(t) if self.kind == "log" else np.maximum(t, 0) ** 2
        return self.origin + self.sign * distance

    def stretch(self, z: Floats) -> Floats:
        """Return dy/dz at `z`."""
        if self.kind == "none":
            return np.ones_like(z)
        t = np.minimum(self.sign * z, self.ceiling)
        slope = np.exp(t) if self.kind == "log" else 2 * np.maximum(t, 0)
        return np.where(t < self.ceiling, slope, 0.0)

    def formula(self, z: str) -> str:
        """Return `backward` as an expression of Python and C."""
        if self.kind == "none":
            return z
        t = f"({z})" if self.sign > 0 else f"-({z})"
        pattern = "exp(fmin({}, {}))" if self.kind == "log" else "square(fmax({}, 0))"
        distance = fill(pattern, t, self.ceiling)
        return fill("{} {} {}", self.origin, "+" if self.sign > 0 else "-", distance)

    def __str__(self) -> str:
        if self.kind == "none":
            return "y"
        if self.sign < 0:
            return f"{self.kind}({self.origin:.4g} - y)"
        shift = f" {'-' if self.origin > 0 else '+'} {abs(self.origin):.4g}" if self.origin else ""
        return f"{self.kind}(y{shift})"


def candidate_warps(values: Floats) -> Iterator[Warp]:
    """Yield warps for a long tail on either side, also from zero where that is near enough."""
    for sign in (1.0, -1.0):
        facing = sign * values
        lowest = facing.min()
        unit = (np.median(facing) - lowest) or np.ptp(facing)
        # Many values at the lowest, as of counts at zero, would make a steep logarithm seem likely.
        is_floor = np.count_nonzero(facing == lowest) > max(len(values) / 10, 2)
        for gap in [unit * share for share in _GAPS] + [lowest] * bool(0 < lowest < 10 * unit):
            if not lowest - gap < lowest:  # lost in rounding
                continue
            origin, top = float(sign * (lowest - gap)), np.ptp(facing) + gap
            yield Warp("sqrt", sign, origin)
            if is_floor and gap < unit:
                continue
            yield Warp("log", sign, origin, ceiling=float(np.log(100 * top)))
