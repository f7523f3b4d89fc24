"""Replace a file whole, or not at all."""

import os
import shutil
import sys
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def replacing(path: Path, sync: bool = True) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield draft
        if sync:  # or a power cut could leave an empty file under the name
            with draft.open("r+b") as file:
                sync_to_disk(file.fileno())
        _replace(draft, path)
    except OSError as error:
        if error.errno and error.filename in (None, str(draft)):  # a name that no user knows
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        draft.unlink(missing_ok=True)


def sync_to_disk(descriptor: int) -> None:
    """Write a file through to the disk. On macOS, `fsync` leaves the data in the drive's cache."""
    if sys.platform == "darwin":
        import fcntl

        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def _replace(draft: Path, path: Path) -> None:
    """Rename a file. Windows refuses while it is open, as it is for a moment in a virus scanner."""
    for pause in (0.01, 0.05, 0.2, 0.5) if sys.platform == "win32" else ():
        with suppress(PermissionError):
            draft.replace(path)
            return
        time.sleep(pause)
    draft.replace(path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")


def copy_file(source: Path, target: Path) -> None:
    with replacing(target) as draft:
        shutil.copyfile(source, draft)


def write_each(*writers: Callable[[], object]) -> None:
    """Call all the writers, and only then raise one error that names each file that was refused."""
    errors = []
    for write in writers:
        try:
            write()
        except OSError as error:
            errors.append(str(error))
    if errors:
        advice = "Free some space or close the file where it is open, and run the command again."
        raise OSError("\n  ".join(["These could not be written:", *errors]) + f"\n{advice}")
