"""The keys of a study file that say which files go into a run, and where its outputs stand."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from workbench.files.text import decode
from workbench.programs.outputs import PICKS, STDERR, STDOUT, OutputSource, compile_pattern
from workbench.programs.program import Template
from workbench.programs.toml_values import inside_run, table
from workbench.support.arguments import require_choice, require_count


def read_templates(value: Any, folder: Path) -> dict[str, Template]:
    templates = {}
    for name, source in table(value, "[templates]").items():
        if not isinstance(source, str):
            raise ValueError('Write each template with quotes, as "input.dat" = "input.template".')
        if not (path := folder / source.replace("\\", "/")).is_file():
            raise ValueError(f"There is no template {path}, from which to make {name}.")
        if (name := inside_run("A template", name)) in (STDOUT, STDERR):
            raise ValueError(f"A template cannot make {name}, which takes the program's output.")
        templates[name] = Template(decode(path.read_bytes()), path.stat().st_mode & 0o777)
    return templates


def read_copies(value: Any, study: Path) -> dict[str, Path]:
    """Each file and folder to make in a run, with its source. A folder comes before what it holds."""
    if isinstance(value, dict):
        pairs = list(value.items())
    else:
        pairs = [(None, source) for source in (value if isinstance(value, list) else [value])]
    copies: dict[str, Path] = {}
    for name, source in pairs:
        if not isinstance(source, str) or not source:
            raise ValueError(f'Write copy as ["mesh.msh", "case"], or as a table; got {value!r}.')
        given = Path(source.replace("\\", "/")).expanduser()
        if not (path := study.parent / given).exists():
            raise ValueError(f"There is no file or folder {path} to copy.")
        runs = study.with_suffix(".runs").resolve()
        if runs.is_relative_to(path.resolve()) or path.resolve() == study.resolve():
            raise ValueError(f"{source} cannot be copied into each run: it holds the study itself.")
        if name is None:
            name = given.name if given.anchor or ".." in given.parts else given.as_posix()
        target = Path() if name == "." and path.is_dir() else Path(inside_run("A copy", name))
        copies |= {(target / part).as_posix(): path / part for part in _contents(path)}
    return copies


def _contents(path: Path) -> Iterator[Path]:
    """Links are followed, so that a program cannot write through one into the user's own files."""
    yield Path()
    for folder, folders, files in os.walk(path, followlinks=True):
        here = Path(folder)
        if any(
            here.resolve() == above.resolve()
            for above in here.parents
            if above.is_relative_to(path)
        ):
            raise ValueError(f"{here} cannot be copied: it is a link to a folder that holds it.")
        folders[:] = sorted(name for name in folders if name != "__pycache__")
        for name in [*folders, *sorted(files)]:
            if not (here / name).is_file() and not (here / name).is_dir():
                raise ValueError(
                    f"{here / name} cannot be copied: it is no file, or a broken link."
                )
            yield (here / name).relative_to(path)


def read_sources(value: Any, default_file: str) -> dict[str, OutputSource]:
    sources = {}
    for name, entry in table(value, "[outputs]").items():
        table(entry, f"output {name}", OutputSource._fields)
        file = inside_run(f"The file of {name}", entry.get("file", default_file))
        take = require_choice(f"take of {name}", entry.get("take", "last"), PICKS)
        pattern, column = entry.get("pattern"), entry.get("column")
        if pattern is not None and column is not None:
            raise ValueError(f"Give output {name} a pattern or a column, not both.")
        if column is not None and not isinstance(column, str):
            column = require_count(f"column of {name}, if it is no heading,", column)
        if pattern is not None:
            _check_pattern(name, pattern)
        sources[name] = OutputSource(file, pattern, column, take)
    return sources


def _check_pattern(name: str, pattern: Any) -> None:
    try:
        groups = compile_pattern(pattern).groups if isinstance(pattern, str) else 0
    except re.error as error:
        raise ValueError(f"The pattern of {name} is no regular expression: {error.msg}.") from None
    if groups != 1:
        raise ValueError(
            f"The pattern of {name} needs {{number}} once, or else one group in parentheses, as in "
            r"'Total drag\s+{number}'. Write \( and \) for parentheses in the text."
        )
