"""Whole processes, from the interpreter's start to its end."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.timing import header, race, row

MINIMIZE = "import workbench as wb; wb.minimize(lambda x: x @ x, [(-1, 2)] * 2, max_evals=30)"


def python(code: str, **environment: str) -> None:
    subprocess.run([sys.executable, "-c", code], env=os.environ | environment, check=True)


def main() -> None:
    header("A new process that runs", "Seconds")
    with tempfile.TemporaryDirectory() as cache:
        for name, code, rounds in [
            ("`import scipy.optimize`, for comparison", "import scipy.optimize", 3),
            ("`import workbench`", "import workbench", 3),
            ("a 30-evaluation `minimize`, nothing compiled yet", MINIMIZE, 1),
            ("the same, with numba's cache warm", MINIMIZE, 3),
        ]:
            (seconds,) = race(partial(python, code, NUMBA_CACHE_DIR=cache), rounds=rounds)
            row(name, f"{seconds:.2f}")
