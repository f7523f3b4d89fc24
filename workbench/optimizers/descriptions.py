"""The methods' own docstrings, for `help(minimize)` and the manual."""

import inspect
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

from workbench.optimizers.registry import METHODS, options_of

HEADING = "The methods and their options"
# `make docs` stores `method_help` here, since importing every method would delay each first call.
STORED_HELP = Path(__file__).with_name("help.txt")
_Function = TypeVar("_Function", bound=Callable[..., object])


def descriptions() -> dict[tuple[str, ...], str]:
    """Return each method's docstring, by the names of the methods that share it."""
    names: dict[str, list[str]] = {}
    for name, method in METHODS.items():
        names.setdefault(inspect.getdoc(getattr(method, "func", method)) or "", []).append(name)
    return {tuple(group): text for text, group in names.items()}


def method_help() -> str:
    """Return every method's description, options and defaults."""
    parts = [f"{HEADING}\n{'-' * len(HEADING)}\nThe number of variables is d."]
    for names, text in descriptions().items():
        body = textwrap.indent(_with_defaults(text, names[0]), "    ")
        parts.append(", ".join(f'"{name}"' for name in names) + f"\n{body}")
    return "\n\n".join(parts) + "\n"


def with_methods(function: _Function) -> _Function:
    if function.__doc__:  # there is none under python -OO
        function.__doc__ = (
            f"{inspect.cleandoc(function.__doc__)}\n\n{STORED_HELP.read_text('utf-8')}"
        )
    return function


def _with_defaults(text: str, method: str) -> str:
    prose, _, options = text.partition("Parameters\n----------\n")
    defaults = options_of(method)

    def completed(line: str) -> str:
        if not line or line.startswith(" "):
            return line
        return ", ".join(f"{name}={defaults.get(name)!r}" for name in line.split(", "))

    return (prose + "\n".join(map(completed, options.splitlines()))).rstrip()
