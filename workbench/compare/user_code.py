"""A user's functions and objects: found by reference, fingerprinted, and sent to workers."""

import copy
import functools
import importlib
import pickle
import sys
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from workbench.compare.digest import Digest
from workbench.support.arguments import unknown_name


class UserObject:
    """A value in a cell that is not of JSON's types. The task gets the `value` itself."""

    def __init__(self, value: Any, label: str) -> None:
        self.value, self.label = value, label

    @functools.cached_property
    def digest(self) -> Digest:
        return Digest(self.value)

    @functools.cached_property
    def pickled(self) -> bytes:
        """The value with the user's modules, so that a worker runs the code that was fingerprinted."""
        named = [module for module in self.digest.modules if module.__name__ in sys.modules]
        sent = [m for m in named if m.__name__ not in cloudpickle.list_registry_pickle_by_value()]
        try:
            for module in sent:
                cloudpickle.register_pickle_by_value(module)
            if self.digest.text is not None:
                return bytes(cloudpickle.dumps(self.value))
        except Exception:  # workers may still be able to import it
            pass
        finally:
            for module in sent:
                cloudpickle.unregister_pickle_by_value(module)
        try:
            return bytes(cloudpickle.dumps(self.value))
        except Exception as error:
            raise ValueError(
                f"{self.label!r} cannot be sent to another process ({error}). Open files and "
                "connections inside it, or use workers=1."
            ) from error

    def __reduce__(self) -> tuple[Any, ...]:
        return _received, (self.pickled, self.label)

    def __repr__(self) -> str:
        return repr(self.label)


def _received(pickled: bytes, label: str) -> UserObject:
    received = UserObject(_unpickled(pickled), label)
    received.pickled = pickled  # a scheduler passes it on
    return received


# A worker keeps them, so that a jitted function is not compiled again for every cell.
_unpickled = functools.lru_cache(maxsize=64)(pickle.loads)


def unwrapped(value: Any) -> Any:
    return value.value if isinstance(value, UserObject) else value


def afresh(value: Any) -> Any:
    """Copy an option with its state: an object's attributes, or a function's closure and defaults."""
    try:
        if type(value) is dict:
            return {key: afresh(each) for key, each in value.items()}
        if not isinstance(value, FunctionType):
            return copy.deepcopy(value)
        held = [cell.cell_contents for cell in value.__closure__ or ()]
        cells = tuple(CellType(each if each is value else afresh(each)) for each in held)
        fresh = FunctionType(
            value.__code__, value.__globals__, None, afresh(value.__defaults__), cells
        )
        fresh.__kwdefaults__, fresh.__dict__ = afresh(value.__kwdefaults__), afresh(vars(value))
        return fresh
    except Exception:  # such as a module or a lock, which the trials then share
        return value


def is_reference(text: object) -> bool:
    return isinstance(text, str) and ":" in text


def find_object(reference: str) -> Any:
    """Return the object that "file.py:name" or "module:name" refers to. The file or module is run."""
    place, _, name = reference.rpartition(":")
    if place.endswith(".py"):
        module = _run_file(Path(place).expanduser())
    else:
        _search_in(Path.cwd())
        try:
            module = importlib.import_module(place)
        except (ModuleNotFoundError, ValueError, TypeError) as error:
            raise ValueError(
                f"{reference!r} must be file.py:name or module:name. {error}."
            ) from error
    try:
        return functools.reduce(getattr, name.split("."), module)
    except AttributeError:
        public = [each for each in vars(module) if not each.startswith("_")]
        raise ValueError(unknown_name("name", name, public, owner=place)) from None


def _run_file(path: Path) -> ModuleType:
    """Run a file anew, so that an edit counts, and under a name that shadows no module."""
    if not path.is_file():
        raise FileNotFoundError(f"There is no file {path}.")
    _search_in(path.resolve().parent)
    module = ModuleType(f"{path.stem}_py")
    module.__file__ = str(path.resolve())
    sys.modules[module.__name__] = module  # where a dataclass looks for its own module
    try:
        exec(compile(path.read_bytes(), module.__file__, "exec"), vars(module))
    except Exception as error:
        raise ValueError(f"{path} could not be run. {type(error).__name__}: {error}") from error
    finally:
        del sys.modules[module.__name__]
    return module


def _search_in(folder: Path) -> None:
    if str(folder) not in sys.path:
        sys.path.append(str(folder))
