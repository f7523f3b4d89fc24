"""Run code in a released version of the package, to time it beside the working tree."""

import os
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "c0c554f"


def unpacked() -> Path:
    """Return a folder with the release's files. It is kept, and with it what numba has compiled."""
    folder = ROOT / ".cache" / RELEASE
    if not (folder / "workbench").is_dir():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(
            ["git", "archive", RELEASE], cwd=ROOT, check=True, capture_output=True
        )
        subprocess.run(["tar", "x"], cwd=folder, input=archive.stdout, check=True)
    return folder


def output_of(script: str, folder: Path) -> str:
    """Run `script` with the package in `folder`, on one thread, and return what it prints."""
    threads = dict.fromkeys(("NUMBA_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    environment = os.environ | threads | {"PYTHONPATH": str(folder)}
    command = [sys.executable, "-c", script]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)
