"""`workbench lab`."""

import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from workbench.files import shipped

_FIRST = "tour.ipynb"


def lab(folder: Path | None, passed_on: Sequence[str]) -> None:
    source = shipped.ROOT / "notebooks"
    in_checkout = Path.cwd().resolve() in (shipped.ROOT, source)
    folder = folder or (source if in_checkout else Path("notebooks"))
    copy_notebooks(folder)
    # Kernels run the first `python` on PATH, which should be the one that has this package.
    os.environ["PATH"] = os.pathsep.join(
        [str(Path(sys.executable).parent), os.environ.get("PATH", "")]
    )
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder.absolute()}"]
    command += [f"--LabApp.default_url=/lab/tree/{_FIRST}", *passed_on]
    if sys.platform == "win32":  # where exec would hand the console back at once
        sys.exit(subprocess.call(command))
    sys.stdout.flush()
    os.execv(sys.executable, command)


def copy_notebooks(folder: Path) -> None:
    """A notebook that is there already is the user's, and is left alone."""
    folder.mkdir(parents=True, exist_ok=True)
    for notebook in sorted((shipped.ROOT / "notebooks").glob("*.ipynb")):
        if not os.path.lexists(copy := folder / notebook.name):
            shutil.copyfile(notebook, copy)
        elif copy.is_file() and copy.read_bytes() != notebook.read_bytes():
            print(f"Kept your {copy}. Rename it to get the package's own.")
