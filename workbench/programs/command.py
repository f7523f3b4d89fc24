"""A study's command, as words. No shell is involved."""

import codecs
import os
import re
import shlex
import shutil
import sys
from pathlib import Path
from typing import Any

_SHELL_OPERATOR = re.compile(r"\|\|?|&&?|;|<|\d?>>?(&\d)?|&>")
_WINDOWS_PROGRAMS = (".com", ".exe", ".bat", ".cmd")  # all that it starts without a shell


def split_command(command: Any) -> list[str]:
    """Split a command into words, which quotes may group. A backslash is an ordinary character."""
    is_list = isinstance(command, list) and command
    if is_list and all(isinstance(word, str | int | float) for word in command):
        return list(map(str, command))
    if not isinstance(command, str) or not command.strip():
        raise ValueError(f"command must be a string or a list of strings; got {command!r}.")
    lexer = shlex.shlex(re.sub(r"\\\r?\n", " ", command), posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", ""
    try:
        words = list(lexer)
    except ValueError:
        raise ValueError(f"command has a quote that is not closed: {command}") from None
    for word in re.sub(r"\"[^\"]*\"|'[^']*'", "quoted", command).split():
        if _SHELL_OPERATOR.fullmatch(word):
            raise ValueError(
                f"command has {word!r}, but it runs without a shell. Put the steps in a script. "
                "The output is kept in each evaluation's folder anyway."
            )
    return words


def find_program(name: str, study_dir: Path) -> str:
    """Return its absolute path, as it runs elsewhere. A relative one starts from the study's."""
    beside = study_dir / Path(name).expanduser()
    found = _executable(name) if Path(name).name == name else None
    if found := found or _executable(str(beside)):
        return str(Path(found).absolute())
    if name in ("python", "python3"):
        return sys.executable
    why = "is not executable" if beside.is_file() else "is neither on PATH nor beside the study"
    if beside.is_file() and beside.suffix == ".py":
        why += f". To run it with Python, write {{python}} {{study_dir}}/{name}"
    raise ValueError(f"The command's program, {name}, {why}.")


def _executable(name: str) -> str | None:
    """Return the program of this name or path, with the suffix that Windows lets one leave out.

    There, `shutil.which` of Python 3.11 adds no suffix to a path, and takes any file for a program.
    """
    if sys.platform == "win32" and not name.lower().endswith(_WINDOWS_PROGRAMS):
        return next(filter(None, (shutil.which(name + end) for end in _WINDOWS_PROGRAMS)), None)
    return shutil.which(name)


def runnable_script(name: str, content: bytes) -> bytes:
    """Drop Windows' line endings and byte-order mark, if it is a script and they would harm."""
    bare = content.removeprefix(codecs.BOM_UTF8)
    is_script = bare.startswith(b"#!") or name.endswith((".sh", ".bash", ".csh"))
    return bare.replace(b"\r\n", b"\n") if is_script and os.name == "posix" else content


def windows_script_note(path: Path, is_program: bool) -> str:
    """Say why a script that was saved on Windows may not run. Python reads its own either way."""
    with path.open("rb") as file:
        head = file.read(4096)
    if runnable_script(path.name, head) == head or (path.suffix == ".py" and not is_program):
        return ""
    flaw = "Windows line endings (CRLF)" if b"\r\n" in head else "a byte-order mark"
    return (
        f"{path.name} was saved with {flaw}. Save it as plain UTF-8 with LF, or list it under copy."
    )
