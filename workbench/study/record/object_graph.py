"""A method's state as JSON and raw arrays, with its shared parts and views still shared.

Unlike a pickle, reading it calls nothing that it names. It holds plain data, and the fields of
instances of the methods' and models' own classes, which are made without their constructors.
"""

import importlib
from collections import deque
from collections.abc import Sequence
from types import MethodType
from typing import Any

import numpy as np

from workbench.optimizers.protocol import Proposer

_OWN_PACKAGES = ("workbench.optimizers.", "workbench.surrogates.", "workbench.core.")


class Unsupported(TypeError):
    """The state holds something that is no plain data, such as a user's own object."""


def flatten(root: Any, shared: Sequence[Any]) -> tuple[list[Any], bytes]:
    """Return a state's nodes, of which the last refers to `root`, and its arrays' memory.

    The objects in `shared` are only referred to, and the reader supplies its own.
    """
    nodes: list[Any] = [None] * len(shared)
    places = {id(value): place for place, value in enumerate(shared)}
    alive, memory = [], bytearray()  # an id is unique only while its object lives

    def refer(value: Any) -> Any:
        if value is None or type(value) in (bool, int, float, str):
            return value
        if id(value) not in places:
            places[id(value)] = place = len(nodes)
            alive.append(value)
            nodes.append(None)
            nodes[place] = describe(value)
        return [places[id(value)]]

    def describe(value: Any) -> list[Any]:
        kind = type(value)
        if kind is bytes:
            return ["bytes", value.hex()]
        if kind in (list, tuple, set):
            return [kind.__name__, *map(refer, value)]
        if kind is deque:
            return ["deque", value.maxlen, *map(refer, value)]
        if kind is dict:
            return ["dict", *(refer(part) for pair in value.items() for part in pair)]
        if kind is slice:
            return ["slice", *map(refer, (value.start, value.stop, value.step))]
        if isinstance(value, np.generic) and value.dtype.kind in "biuf":
            return ["scalar", value.dtype.str, value.tobytes().hex()]
        if kind is np.ndarray and value.dtype.kind in "biuf":
            return describe_array(value)
        if kind is MethodType and isinstance(value.__self__, Proposer):
            return ["method", refer(value.__self__), value.__name__]
        if not kind.__module__.startswith(_OWN_PACKAGES):
            raise Unsupported(kind)
        name = [kind.__module__, kind.__name__]
        if isinstance(value, tuple):
            return ["record", *name, *map(refer, value)]
        if not hasattr(value, "__dict__") or (getattr(kind, "__slots__", None)):
            raise Unsupported(kind)
        return ["object", *name, refer(vars(value))]

    def describe_array(array: Any) -> list[Any]:
        owner = array
        while isinstance(owner.base, np.ndarray):
            owner = owner.base
        layout = [array.dtype.str, array.shape, array.strides]
        if owner is not array:
            offset = array.ctypes.data - owner.ctypes.data if array.size else 0
            return ["view", *layout, refer(owner), offset]
        if not (array.flags.c_contiguous or array.flags.f_contiguous):
            raise Unsupported("an array with gaps")
        memory.extend(array.tobytes("A"))
        return ["array", *layout, len(memory) - array.nbytes, len(memory)]

    nodes.append(refer(root))
    return nodes, bytes(memory)


def rebuild(nodes: list[Any], memory: bytes, shared: Sequence[Any]) -> Any:
    made: dict[int, Any] = dict(enumerate(shared))

    def resolve(reference: Any) -> Any:
        if not isinstance(reference, list):
            return reference
        if (place := reference[0]) not in made:
            made[place] = make(place, *nodes[place])
        return made[place]

    def make(place: int, kind: str, *parts: Any) -> Any:
        # What can be part of a circle is registered first, and filled afterwards.
        if kind in ("list", "deque"):
            made[place] = [] if kind == "list" else deque(maxlen=parts[0])
            made[place].extend([resolve(part) for part in parts[kind == "deque" :]])
        elif kind == "dict":
            made[place] = {}
            pairs = zip(parts[::2], parts[1::2], strict=True)
            made[place].update([(resolve(key), resolve(value)) for key, value in pairs])
        elif kind == "object":
            made[place] = object.__new__(_own_class(*parts[:2]))
            vars(made[place]).update(resolve(parts[2]))
        elif kind == "record":
            return tuple.__new__(_own_class(*parts[:2]), map(resolve, parts[2:]))
        elif kind == "array":
            buffer = np.frombuffer(memory[parts[3] : parts[4]], np.uint8).copy()
            return np.ndarray(parts[1], _number_type(parts[0]), buffer, 0, parts[2])
        elif kind == "view":
            buffer = resolve(parts[3]).ravel("K")
            return np.ndarray(parts[1], _number_type(parts[0]), buffer, parts[4], parts[2])
        elif kind == "method" and isinstance(owner := resolve(parts[0]), Proposer):
            return MethodType(getattr(type(owner), parts[1]), owner)
        elif kind == "scalar":
            return np.frombuffer(bytes.fromhex(parts[1]), _number_type(parts[0]))[0]
        elif kind == "bytes":
            return bytes.fromhex(parts[0])
        elif kind == "slice":
            return slice(*map(resolve, parts))
        else:
            return {"tuple": tuple, "set": set}[kind](map(resolve, parts))
        return made[place]

    return resolve(nodes[-1])


def _own_class(module: str, name: str) -> Any:
    if module.startswith(_OWN_PACKAGES):
        found = getattr(importlib.import_module(module), name)
        if isinstance(found, type) and found.__module__ == module:
            return found
    raise Unsupported(f"{module}.{name}")


def _number_type(code: str) -> np.dtype[Any]:
    if np.dtype(code).kind not in "biuf":
        raise Unsupported(code)
    return np.dtype(code)
