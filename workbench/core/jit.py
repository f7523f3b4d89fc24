"""The one way that functions are compiled here, and the array types that they take."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from workbench.support.progress import tell_watcher

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]
Function = TypeVar("Function", bound=Callable[..., Any])

_digests: dict[str, str] = {}


def _digest(function: Callable[..., Any]) -> str:
    """Hash this file, the function's own, and every file whose compiled functions that one imports."""
    if function.__module__ not in _digests:
        imported = {getattr(value, "__module__", None) for value in function.__globals__.values()}
        parts = [Path(path).read_bytes() for path in (__file__, function.__code__.co_filename)]
        parts += [digest.encode() for name, digest in sorted(_digests.items()) if name in imported]
        _digests[function.__module__] = hashlib.sha256(b"".join(parts)).hexdigest()[:8]
    return _digests[function.__module__]


def _compiler(**options: Any) -> Callable[[Function], Function]:
    """Return a decorator that compiles at the first call, since numba takes long to import."""

    def decorate(function: Function) -> Function:
        digest = _digest(function)

        @functools.cache
        def compiled(**more: Any) -> Callable[..., Any]:
            return _dispatcher(function, digest, options | more)

        @functools.wraps(function)
        def call(*arguments: Any, **keywords: Any) -> Any:
            return compiled()(*arguments, **keywords)

        call.compiled = compiled  # type: ignore[attr-defined]
        return cast(Function, call)

    return decorate


def _dispatcher(function: Any, digest: str, options: dict[str, Any]) -> Callable[..., Any]:
    import numba

    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # as in compiled code
    _announce_compiling()
    names = dict(function.__globals__)
    for name in function.__code__.co_names:
        if isinstance(callee := names.get(name), FunctionType) and hasattr(callee, "compiled"):
            # numba cannot compile a loop over a generator that it has loaded from its cache.
            is_generator = inspect.isgeneratorfunction(inspect.unwrap(callee))
            names[name] = callee.compiled(cache=False) if is_generator else callee.compiled()
    own = FunctionType(function.__code__, names, None, function.__defaults__)
    # numba's cache misses an edit to a callee in another file. Cache files are named after the
    # function, so a digest in that name makes such an edit compile afresh.
    own.__qualname__ += f"_{digest}"
    settings = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(**{"cache": True} | settings)(own)
    except RuntimeError:  # no writable folder for the cache
        return numba.njit(**settings)(own)


@functools.cache
def by_address(function: Any, *types: Any) -> Any:
    """Wrap a compiled function of these numba `types`, as an argument for a cached one."""
    from numba import config, typeof
    from numba.core.types import CompileResultWAP

    if config.DISABLE_JIT:
        return function
    function.compiled().compile(types)
    address = CompileResultWAP(function.compiled().overloads[types])
    address._numba_type_ = typeof(address)  # or each call would work it out again
    return address


@functools.cache
def _announce_compiling() -> None:
    from numba.core import event

    class Listener(event.Listener):
        has_spoken = False

        def on_start(self, started: Any) -> None:
            module = started.data["dispatcher"].py_func.__module__ or ""
            if module.startswith("workbench.") and not self.has_spoken:
                self.has_spoken = True
                tell_watcher("Compiling for this machine. It takes some seconds, and is cached.")

        def on_end(self, ended: Any) -> None:
            pass

    event.register("numba:compile", Listener())


# Only fused multiply-adds are allowed by default: unrestricted fastmath would remove NaN checks.
jit = _compiler(fastmath={"contract"})
# For arithmetic that must round as NumPy's does.
jit_unfused = _compiler()
# Loops that allocate nothing skip reference counting, which costs more than a short row of work.
jit_loop = _compiler(fastmath={"contract"}, _nrt=False)
jit_inline = _compiler(fastmath={"contract"}, _nrt=False, forceinline=True)
# A sum vectorizes only if its terms may be reordered.
jit_sum = _compiler(fastmath={"contract", "reassoc"}, _nrt=False)
