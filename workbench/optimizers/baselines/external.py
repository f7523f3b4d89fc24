"""What the methods from optional packages share."""

import importlib
import importlib.util
from types import ModuleType

PACKAGES = {"ego": "egobox", "mads": "PyNomad"}


def is_available(method: str) -> bool:
    return method not in PACKAGES or importlib.util.find_spec(PACKAGES[method]) is not None


def import_for(method: str) -> ModuleType:
    try:
        return importlib.import_module(PACKAGES[method])
    except ImportError as error:
        raise ImportError(
            f"Method {method!r} needs the extra 'rivals': run pip install egobox PyNomadBBO."
        ) from error
