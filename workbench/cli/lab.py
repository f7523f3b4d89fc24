"""`workbench lab`."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from workbench.files import shipped
from workbench.files.atomic import copy_file

_FIRST = "tour.ipynb"


def lab(folder: Path | None, passed_on: Sequence[str]) -> None:
    source = shipped.ROOT / "notebooks"
    in_checkout = Path.cwd().resolve() in (shipped.ROOT, source)
    folder = folder or (source if in_checkout else Path("notebooks"))
    copy_notebooks(folder)
    # Kernels run the first `python` on PATH, which should be the one that has this package.
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    command = [sys.executable, "-m", "jupyterlab", f"--ServerApp.root_dir={folder.absolute()}"]
    command += [f"--LabApp.default_url=/lab/tree/{_FIRST}", *passed_on]
    if sys.platform == "win32":  # where exec would hand the console back at once
        sys.exit(subprocess.call(command))
    sys.stdout.flush()
    os.execv(sys.executable, command)


def copy_notebooks(folder: Path) -> None:
    """Add the missing notebooks, and refresh those that the user has neither edited nor run."""
    folder.mkdir(parents=True, exist_ok=True)
    released = Path(__file__).with_name("released_notebooks.txt").read_text().split()
    for notebook in sorted((shipped.ROOT / "notebooks").glob("*.ipynb")):
        if not os.path.lexists(copy := folder / notebook.name):
            shutil.copyfile(notebook, copy)
        elif copy.is_file() and (digest := cells_digest(copy)) != cells_digest(notebook):
            if digest in released and not copy.is_symlink():
                copy_file(notebook, copy)
                print(f"Refreshed {copy}, which you had not changed.")
            else:
                print(f"Kept your {copy}. Rename it to get the package's own.")


def cells_digest(path: Path) -> str | None:
    """Hash the cells' text, tags and outputs, but not what JupyterLab adds on saving."""
    cells = []
    try:
        for cell in json.loads(path.read_bytes())["cells"]:
            text, tags = "".join(cell["source"]), cell["metadata"].get("tags", [])
            cells.append([cell["cell_type"], text, tags, *cell.get("outputs", [])])
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    return hashlib.sha256(json.dumps(cells).encode()).hexdigest()[:16]
