"""How a dataset was made, as netCDF attributes."""

import contextlib
import json
import platform
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import loky

import workbench
from workbench.files.shipped import ROOT
from workbench.support.commit import commit_of

_LIBRARIES = ("numpy", "scipy", "numba", "xarray")


def versions(libraries: tuple[str, ...]) -> dict[str, str]:
    """Return the versions of those `libraries` that are installed."""
    found = {}
    for library in libraries:
        with contextlib.suppress(PackageNotFoundError):
            found[library] = version(library)
    return found


def provenance(extras: tuple[str, ...] = ()) -> dict[str, str]:
    own = {"rbf-workbench": workbench.__version__, "python": platform.python_version()}
    return {
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": json.dumps(own | versions(_LIBRARIES + extras)),
        "commit": commit_of(ROOT),
        "machine": describe_machine(),
    }


def describe_machine() -> str:
    """Return the kind of this machine, and nothing that identifies it."""
    processor = platform.processor() or platform.machine()
    if (cpuinfo := Path("/proc/cpuinfo")).is_file():
        names = [line for line in cpuinfo.read_text().splitlines() if line.startswith("model name")]
        processor = names[0].partition(":")[2].strip() if names else processor
    return f"{processor}, {loky.cpu_count()} cores, {platform.system()} {platform.machine()}"
