"""Run a notebook with papermill, in this very interpreter."""

import logging
import os
import sys
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from workbench.cli.errors import RunError
from workbench.programs.printed import without_colours
from workbench.support.progress import RELAY_VARIABLE


class _ThisInterpreter(AsyncKernelManager):
    """The kernel that a notebook names may belong to any environment on the machine."""

    @property
    def kernel_spec(self) -> KernelSpec:
        return KernelSpec(
            argv=[
                sys.executable,
                "-P",
                "-m",
                "ipykernel",
                "-f",
                "{connection_file}",
                "--log-level=CRITICAL",
            ],
            env={RELAY_VARIABLE: "0.5" if sys.stderr.isatty() else "15"},
            language="python",
        )


def _literal(path: Path) -> str:
    """papermill fills the parameters into a path's braces."""
    return os.fspath(path).replace("{", "{{").replace("}", "}}")


def run_notebook(source: Path, target: Path, parameters: dict[str, Any]) -> NotebookNode:
    """Writes the executed notebook to `target`, also when it fails."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        notebook = papermill.execute_notebook(
            _literal(source),
            _literal(target),
            parameters,
            kernel_name="python3",
            kernel_manager_class=_ThisInterpreter,
            progress_bar=False,
            request_save_on_cell_execute=False,
            autosave_cell_every=0,
            stderr_file=sys.stderr,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename == "KeyboardInterrupt":
            raise KeyboardInterrupt from None
        raise RunError(without_colours(f"{error.ename}: {error.evalue}")) from error
    except DeadKernelError as error:
        raise RunError("the notebook's kernel died, perhaps for want of memory") from error
    return notebook
