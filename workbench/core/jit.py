"""The one way that functions are compiled here, and the array types that they take."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_digests: dict[str, str] = {}


def _digest(function: Callable[..., Any]) -> str:
    """Of this file, the function's own, and every file whose compiled functions that one imports."""
    if function.__module__ not in _digests:
        imported = {getattr(value, "__module__", None) for value in function.__globals__.values()}
        parts = [Path(path).read_bytes() for path in (__file__, function.__code__.co_filename)]
        parts += [digest.encode() for name, digest in sorted(_digests.items()) if name in imported]
        _digests[function.__module__] = hashlib.sha256(b"".join(parts)).hexdigest()[:8]
    return _digests[function.__module__]


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        # numba's cache misses an edit to a callee in another file. Cache files are named after the
        # function, so a digest in that name makes such an edit compile afresh.
        function.__qualname__ += f"_{_digest(function)}"
        settings = {"nogil": True, "error_model": "numpy", **options}
        try:
            return cast(Function, numba.njit(cache=True, **settings)(function))
        except RuntimeError:  # no writable folder for the cache
            return cast(Function, numba.njit(**settings)(function))

    return decorate


# Only fused multiply-adds are allowed by default: unrestricted fastmath would remove NaN checks.
jit = _compiler(fastmath={"contract"})
# Loops that allocate nothing skip reference counting, which costs more than a short row of work.
jit_loop = _compiler(fastmath={"contract"}, _nrt=False)
jit_inline = _compiler(fastmath={"contract"}, _nrt=False, forceinline=True)
# A sum vectorizes only if its terms may be reordered.
jit_sum = _compiler(fastmath={"contract", "reassoc"}, _nrt=False)
