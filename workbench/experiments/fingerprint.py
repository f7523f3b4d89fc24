"""A digest of everything that decides a cell's numbers."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

from workbench.experiments.provenance import versions
from workbench.files.shipped import PACKAGE

# Layers that only show or store results are left out, so that restyling a plot recomputes nothing.
_LAYERS = ("core", "surrogates", "optimizers", "study", "problems")
_SHARED_BY_TASKS = ("trials.py", "comparison/suites.py", "comparison/peers.py")
_LIBRARIES = ("numpy", "scipy", "numba", "egobox", "PyNomadBBO")


@functools.cache
def fingerprint(task: Callable[..., Any]) -> str:
    """Of the numerical layers, the libraries under them, and the file that defines `task`."""
    paths = [path for layer in _LAYERS for path in sorted((PACKAGE / layer).rglob("*.py"))]
    paths += [PACKAGE / "experiments" / name for name in _SHARED_BY_TASKS] + [
        Path(inspect.getfile(task))
    ]
    digest = hashlib.sha256(repr([task.__name__, versions(_LIBRARIES)]).encode())
    for path in paths:
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]
