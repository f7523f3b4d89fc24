"""A digest of everything that decides a cell's numbers."""

import functools
import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from workbench.compare.provenance import versions
from workbench.files.shipped import PACKAGE

# Layers that only show or store results are left out, so that restyling a plot recomputes nothing.
_LAYERS = ("core", "surrogates", "optimizers", "study", "calibration", "problems")
NUMERICAL = (*_LAYERS, "compare/trials.py", "support/seeds.py")
_LIBRARIES = ("numpy", "scipy", "numba", "egobox", "PyNomadBBO")

_Task = TypeVar("_Task", bound=Callable[..., Any])


def depends_on(*sources: str, libraries: tuple[str, ...] = ()) -> Callable[[_Task], _Task]:
    """Name the package's folders and files that decide a task's numbers, in place of `NUMERICAL`."""

    def marked(task: _Task) -> _Task:
        vars(task).update(sources=sources, libraries=libraries)
        return task

    return marked


@functools.cache
def fingerprint(task: Callable[..., Any]) -> str:
    """Hash a task's sources, the versions of the libraries under them, and the file that defines it."""
    places = [PACKAGE / name for name in getattr(task, "sources", NUMERICAL)]
    paths = [path for place in places for path in sorted(place.rglob("*.py")) or [place]]
    libraries = versions(_LIBRARIES + getattr(task, "libraries", ()))
    digest = hashlib.sha256(repr([task.__name__, libraries]).encode())
    for path in [*paths, Path(inspect.getfile(task))]:
        digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()[:16]
