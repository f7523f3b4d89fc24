"""Run notebooks with papermill, in this very interpreter."""

import logging
import os
import sys
import uuid
from pathlib import Path
from typing import Any

import papermill
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import run_sync
from nbclient.exceptions import DeadKernelError
from nbformat import NotebookNode

from workbench.cli.errors import RunError
from workbench.programs.printed import without_colours
from workbench.support.progress import RELAY_VARIABLE


class _ThisInterpreter(AsyncKernelManager):
    """A kernel in this interpreter. The one that a notebook names may be any environment's."""

    last_client: Any = None

    @property
    def kernel_spec(self) -> KernelSpec:
        hasten = "__import__('importlib').import_module('workbench.cli.batch').hasten()"
        command = [sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}"]
        options = ["--log-level=CRITICAL", f"--IPKernelApp.exec_lines={hasten}"]
        relay = {RELAY_VARIABLE: "0.5" if sys.stderr.isatty() else "15"}
        relay["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or an older kernel's debugger warns
        return KernelSpec(argv=command + options, env=relay, language="python")

    def client(self, **options: Any) -> Any:
        self.session.session = str(uuid.uuid4())  # as a new page, it is sent its own BokehJS
        self.last_client = super().client(**options)
        return self.last_client


def _literal(path: Path) -> str:
    """Escape a path's braces, into which papermill would fill the parameters."""
    return os.fspath(path).replace("{", "{{").replace("}", "}}")


class Kernels:
    """Kernels that outlive a notebook, so that the next finds its libraries imported."""

    def __init__(self) -> None:
        self._all: list[_ThisInterpreter] = []
        self._idle: list[_ThisInterpreter] = []
        self._is_closed = False

    def run(self, source: Path, target: Path, parameters: dict[str, Any]) -> NotebookNode:
        """Call `run_notebook` with an idle kernel or a new one. Threads may do so at once."""
        try:
            kernel = self._idle.pop()
        except IndexError:
            self._all.append(kernel := _ThisInterpreter())
        try:
            notebook = run_notebook(source, target, parameters, kernel)
        finally:
            if kernel.last_client:
                kernel.last_client.stop_channels()
            if self._is_closed:  # so the notebook is not at fault
                raise KeyboardInterrupt
        self._idle.append(kernel)
        return notebook

    def close(self) -> None:
        self._is_closed = True
        for kernel in self._all:
            if kernel.has_kernel:
                run_sync(kernel.shutdown_kernel)(now=True)


def run_notebook(
    source: Path, target: Path, parameters: dict[str, Any], kernel: _ThisInterpreter | None = None
) -> NotebookNode:
    """Run a notebook, by default in a kernel of its own. It goes to `target` also when it fails."""
    logging.getLogger("papermill").setLevel(logging.ERROR)
    try:
        notebook = papermill.execute_notebook(
            _literal(source),
            _literal(target),
            parameters,
            kernel_name="python3",
            km=kernel,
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
    except KeyboardInterrupt:
        # The cell's abandoned task may still get the kernel's answer, and would be logged as a fault.
        logging.getLogger("asyncio").setLevel(logging.CRITICAL)
        raise
    except DeadKernelError as error:
        raise RunError("the notebook's kernel died, perhaps for want of memory") from error
    return notebook
