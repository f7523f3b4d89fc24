"""Branch-free `exp` and `log` at double accuracy: libm's versions keep a loop from vectorizing."""

import math
from typing import Any

import numpy as np

from workbench.core.jit import jit_inline

# ln 2 in two parts. The first ends in zeros, so that its product with an exponent is exact.
_LN2_HIGH = float.fromhex("0x1.62e42fee00000p-1")
_LN2_LOW = float.fromhex("0x1.a39ef35793c76p-33")
_LOG2_E = 1 / math.log(2)
# Adding this rounds a number to an integer and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
# Below e^-300 the result is 0, which keeps slow subnormal numbers out of later products.
_EXP_FLOOR = -300.0

_EXP = tuple(1 / math.factorial(power) for power in range(14))
_ATANH = tuple(2 / (2 * power + 1) for power in range(11))


@jit_inline
def _to_bits(value: float) -> Any:
    return np.float64(value).view(np.int64)


@jit_inline
def _from_bits(bits: int) -> Any:
    return np.int64(bits).view(np.float64)


@jit_inline
def decay(t: float) -> float:
    """Return exp(-t) for t >= 0, as 2^k exp(r) with |r| <= ln(2)/2."""
    shifted = _ROUNDER - t * _LOG2_E
    k = shifted - _ROUNDER
    r = (-t - k * _LN2_HIGH) - k * _LN2_LOW
    c, r2 = _EXP, r * r
    # Even and odd powers form two chains that the processor runs side by side.
    even = c[2] + r2 * (c[4] + r2 * (c[6] + r2 * (c[8] + r2 * (c[10] + r2 * c[12]))))
    odd = c[3] + r2 * (c[5] + r2 * (c[7] + r2 * (c[9] + r2 * (c[11] + r2 * c[13]))))
    value = (1.0 + (r + r2 * (even + r * odd))) * _from_bits((_to_bits(shifted) + 1023) << 52)
    return 0.0 if -t < _EXP_FLOOR else value


@jit_inline
def log(x: float) -> float:
    """Return ln x for normal x > 0, as k ln 2 + 2 atanh((f-1)/(f+1)). At 0 it is finite."""
    bits = _to_bits(x)
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    fraction = _from_bits(bits - (exponent << 52))
    k = _from_bits(exponent + _ROUNDER_BITS) - _ROUNDER
    s = (fraction - 1.0) / (fraction + 1.0)
    c, s2 = _ATANH, s * s
    s4 = s2 * s2
    odd = c[1] + s4 * (c[3] + s4 * (c[5] + s4 * (c[7] + s4 * c[9])))
    even = c[2] + s4 * (c[4] + s4 * (c[6] + s4 * (c[8] + s4 * c[10])))
    return k * _LN2_HIGH + (s * (2.0 + s2 * (odd + s2 * even)) + k * _LN2_LOW)
