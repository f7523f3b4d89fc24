"""A command replaces its own earlier output, and no file of the user's."""

import contextlib
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

from workbench.cli.errors import UsageError
from workbench.files.netcdf import Format, is_netcdf, open_netcdf
from workbench.files.tables import open_table


def refuse_overwriting(
    sources: Sequence[Path], targets: Sequence[tuple[Path | None, Callable[[Path], bool]]]
) -> None:
    """Refuse each target that exists, unless its test takes it for an earlier output."""
    taken = list(sources)
    for target, is_earlier_output in targets:
        if target is None:
            continue
        if any(_is_same_file(target, other) for other in taken) or target.is_dir():
            raise UsageError(
                f"{target} is a folder, or is used twice in this command. Give another name."
            )
        if target.suffix.lower() in (".xls", ".xlsm", ".xlsb", ".ods"):
            raise UsageError(
                f"{target.suffix} files cannot be written. A table may be .xlsx or .csv."
            )
        if target.exists() and not (
            target.is_file() and (target.stat().st_size == 0 or is_earlier_output(target))
        ):
            raise UsageError(
                f"{target} exists, and is not an earlier output of this kind. Move it away, or "
                "write to another place."
            )
        taken.append(target)


def _is_same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def has_format(kind: Format, path: Path) -> bool:
    if not is_netcdf(path):
        return False
    with contextlib.suppress(ValueError), open_netcdf(path) as stored:
        return str(stored.attrs.get("format")) == kind.name
    return False


def is_page(title: str, path: Path) -> bool:
    """Return whether a file is a page of ours whose title begins so."""
    opening = opening_of(path)
    return f"<title>{title}" in opening and '<div class="wb' in opening


def opening_of(path: Path) -> str:
    with path.open("rb") as file:
        return file.read(2**18).decode(errors="replace").replace("\r\n", "\n")


def columns_in(path: Path) -> list[str]:
    """Return the names in a table's first row, or none for any other file or for several sheets."""
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        cells, _, sheet = open_table(path, header=1)
        return list(cells) if sheet.is_alone else []
    return []
