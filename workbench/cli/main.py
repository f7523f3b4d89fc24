"""The entry point, and its exit statuses. Each command imports what it needs, for a quick --help."""

import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from workbench.cli.batch import hasten
from workbench.cli.errors import RunError, UsageError, as_flags
from workbench.cli.parser import make_parser


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # Windows would redirect in its code page
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    parser = make_parser()
    known, others = parser.parse_known_args(argv)
    arguments = vars(known)
    command, module = arguments.pop("command"), arguments.pop("module")
    if command == "lab":
        arguments["passed_on"] = [word for word in others if word != "--"]
    elif others:
        parser.error(f"unrecognized arguments: {' '.join(others)}")
    try:
        getattr(_imported(module, is_own_process=argv is None), command)(**arguments)
    except BrokenPipeError:  # such as into `head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (UsageError, RunError, OSError) as error:
        notes = getattr(error, "__notes__", [])[: -1 if hasattr(error, "result") else None]
        lines = [f"workbench: {error}", *notes[:1]]  # the note on `result` is for Python's users
        text = "\n".join(lines)
        print(as_flags(text) if "table" in arguments else text, file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except KeyboardInterrupt:
        can_resume = command in ("reproduce", "optimize", "approximate")
        resumes = " The same command goes on from here." * can_resume
        print(f"\nworkbench: interrupted.{resumes}", file=sys.stderr)
        return 130
    return 0


def _imported(module: str, is_own_process: bool) -> ModuleType:
    """Import a command's module without looking for garbage, which would slow a short command."""
    pauses = is_own_process and gc.isenabled() and f"workbench.cli.{module}" not in sys.modules
    if pauses:
        gc.disable()
        if module == "reproductions":
            hasten()
    try:
        return importlib.import_module(f"workbench.cli.{module}")
    finally:
        if pauses:
            gc.freeze()
            gc.enable()
