"""The README's first command beside release c0c554f's, which is taken from this clone's history."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks.release import RELEASE, ROOT, unpacked
from benchmarks.timing import header, row


class Rendering(NamedTuple):
    seconds: float
    core_seconds: float
    index_seconds: float
    sizes: dict[str, int]  # of the pages, in bytes


def render(source: Path, compiled: Path) -> Rendering:
    """Render the tracked datasets with the package in `source`, and numba's cache in `compiled`."""
    command = [sys.executable, "-m", "workbench", "report", "--scale", "standard"]
    environment = os.environ | {"PYTHONPATH": str(source), "NUMBA_CACHE_DIR": str(compiled)}
    with tempfile.TemporaryDirectory() as out:
        before, started, index_seconds = os.times(), time.perf_counter(), 0.0
        process = subprocess.Popen(command, cwd=out, env=environment, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            if not Path(out, "reports/index.html").exists():
                index_seconds = time.perf_counter() - started
            time.sleep(0.1)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        seconds, used = time.perf_counter() - started, sum(os.times()[2:4]) - sum(before[2:4])
        sizes = {page.name: page.stat().st_size for page in sorted(Path(out).rglob("*.html"))}
    return Rendering(seconds, used, index_seconds, sizes)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        header("`workbench report --scale standard`", "Now", RELEASE, "Ratio")
        for state in ("Nothing compiled", "Again"):
            ours, theirs = (
                render(ROOT, Path(scratch, "now")),
                render(unpacked(), Path(scratch, "then")),
            )
            measures = ("seconds", "core-seconds", "seconds to the index")
            for measure, now, then in zip(measures, ours[:3], theirs[:3], strict=True):
                row(f"{state}: {measure}", f"{now:.0f}", f"{then:.0f}", f"{then / now:.1f}×")
    for name, then in theirs.sizes.items():
        now = ours.sizes[name]
        row(f"{name}, MB", f"{now / 1e6:.2f}", f"{then / 1e6:.2f}", f"{then / now:.2f}×")
