"""A digest of a user's function or object: its code, and all the values that it can reach."""

import contextlib
import copyreg
import dis
import functools
import hashlib
import importlib
import importlib.metadata
import importlib.util
import site
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from workbench.files.shipped import PACKAGE

_PLAIN = (type(None), type(...), bool, int, float, complex, str, bytes)
# Python's own bookkeeping in a class, which varies with what has been done to it.
_NOT_CODE = {f"__{name}__" for name in ("dict", "weakref", "slotnames", "firstlineno", "module")}
_NOT_CODE.add("_abc_impl")


class Digest:
    """A hash in which installed libraries count by name and version, and other code by its content.

    `text` is None if something within reach cannot be read, such as an open file or a lock.
    `modules` are those of the user's own that it met.
    """

    def __init__(self, subject: object) -> None:
        self.modules: set[ModuleType] = set()
        self._hash = hashlib.sha256(sys.implementation.cache_tag.encode())
        self._seen: dict[int, tuple[int, object]] = {}  # holding an object keeps its id its own
        self.text: str | None
        try:
            self._add(subject)
            self.text = self._hash.hexdigest()
        except Exception as error:  # whatever an object raises against being copied
            self.text, self.error = None, error

    def _add(self, item: Any) -> None:
        if type(item) in _PLAIN:
            self._hash.update(f"{item!r},".encode(errors="backslashreplace"))
        elif id(item) in self._seen:
            self._hash.update(b"@%d," % self._seen[id(item)][0])
        else:
            # Equal tuples and types are shared or not at Python's whim, and no circle needs them.
            if type(item) not in (tuple, frozenset, CodeType):
                self._seen[id(item)] = len(self._seen), item
            self._hash.update(f"{type(item).__name__}(".encode())
            for part in self._parts(item):
                self._add(part)
            self._hash.update(b")")

    def _parts(self, item: Any) -> Any:
        if type(item) in (tuple, list):
            return item
        if type(item) in (dict, MappingProxyType):
            return item.items()
        if type(item) in (set, frozenset):
            return sorted(_required(Digest(member)) for member in item)
        if type(item) is np.ndarray and not item.dtype.hasobject:
            return str(item.dtype), item.shape, hashlib.sha256(item.tobytes()).hexdigest()
        if isinstance(item, CodeType):
            names = item.co_names, item.co_varnames, item.co_freevars, item.co_cellvars
            counts = item.co_argcount, item.co_kwonlyargcount, item.co_flags
            return item.co_code, item.co_exceptiontable, item.co_consts, names, counts
        if isinstance(item, ModuleType):
            if not self._is_users(item.__name__, item):
                return _release(item.__name__)
            return [pair for pair in vars(item).items() if not pair[0].startswith("__")]
        if isinstance(item, FunctionType):
            return self._function_parts(item)
        if isinstance(item, type):
            if not self._is_users(item.__module__):
                return item.__qualname__, _release(item.__module__)
            return item.__bases__, [pair for pair in vars(item).items() if pair[0] not in _NOT_CODE]
        if isinstance(item, property):
            return item.fget, item.fset
        if isinstance(item, functools.cached_property):
            return [item.func]
        if "__wrapped__" in getattr(item, "__dict__", ()) and _is_decorator(item):
            return [item.__wrapped__, getattr(item, "targetoptions", None)]
        if isinstance(item, staticmethod | classmethod):
            return [item.__func__]
        reduce = copyreg.dispatch_table.get(type(item))
        state: Any = reduce(item) if reduce else item.__reduce_ex__(4)
        if isinstance(state, str):  # a compiled function's name
            return state, _release(getattr(item, "__module__", None) or "builtins")
        return [list(part) if isinstance(part, Iterator) else part for part in state]

    def _function_parts(self, function: FunctionType) -> Any:
        closure = []
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):  # not yet assigned
                closure.append(cell.cell_contents)
        own = closure, function.__defaults__, function.__kwdefaults__, dict(vars(function))
        # Its globals tell where it was written; a decorator overwrites `__module__`.
        space = function.__globals__
        home = space.get("__name__") or "__main__"
        if not self._is_users(home):
            is_made = "<locals>" in function.__code__.co_qualname
            wraps_users = self._is_users(function.__module__ or home)
            is_own = wraps_users or (is_made and not hasattr(function, "__wrapped__"))
            return function.__qualname__, _release(home), own if is_own else None
        reached: dict[str, object] = {}
        for step in _instructions(function.__code__):
            if step.opname in ("LOAD_GLOBAL", "LOAD_NAME") and step.argval in space:
                reached[step.argval] = space[step.argval]
            elif step.opname == "IMPORT_NAME" and step.argval:
                reached[f"import {step.argval}"] = _imported(step.argval)
        return function.__code__, own, reached

    def _is_users(self, name: str, module: ModuleType | None = None) -> bool:
        module = module or sys.modules.get(name)
        if module is None or name == "__main__":
            return True
        folders = getattr(module, "__path__", ())
        place: Any = getattr(module, "__file__", None) or next(iter(folders), None)
        if place is None or _is_installed(place) or Path(place).suffix in (".so", ".pyd"):
            return False
        self.modules.add(module)
        return True


def _required(digest: Digest) -> str:
    if digest.text is None:
        raise digest.error
    return digest.text


def _is_decorator(item: object) -> bool:
    """Return whether it is a wrapper of numba's or functools', whose caches change with each call."""
    return type(item).__module__.partition(".")[0] in ("numba", "functools")


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)


def _imported(name: str) -> object:
    """Return what an import within a function gives. A library is not imported only for this."""
    spec = None
    with contextlib.suppress(ValueError):
        spec = importlib.util.find_spec(name.partition(".")[0])
    if spec is None:
        return None
    folders = spec.submodule_search_locations or ()
    place = spec.origin if spec.has_location else next(iter(folders), None)
    is_library = place is None or _is_installed(place)
    return _release(name) if is_library else importlib.import_module(name)


@functools.cache
def _is_installed(place: str) -> bool:
    sites = [*site.getsitepackages(), site.getusersitepackages()]
    path, folders = Path(place).resolve(), [sysconfig.get_path("stdlib"), *sites, str(PACKAGE)]
    return any(path.is_relative_to(Path(folder).resolve()) for folder in folders)


@functools.cache
def _release(module: str) -> tuple[str, ...]:
    top = module.partition(".")[0]
    if top in sys.stdlib_module_names or top == PACKAGE.name:
        return (module,)
    try:
        return module, importlib.metadata.version(top)
    except importlib.metadata.PackageNotFoundError:  # it is distributed under another name
        return module, *map(importlib.metadata.version, _distributions().get(top, ()))


_distributions = functools.cache(importlib.metadata.packages_distributions)
