"""A file of lines that one process at a time may add to, each line synced to disk."""

import contextlib
import os
import signal
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path

from workbench.files.atomic import sync_to_disk

_open_files: "weakref.WeakValueDictionary[Path, AppendOnlyFile]" = weakref.WeakValueDictionary()


class AppendOnlyFile:
    """A locked file of lines. The lock goes with the process, so a killed run leaves none behind.

    One that `yields` is closed when this same process opens the path again, as it does when a
    notebook's cell is run twice.
    """

    close: Callable[[], object]

    def __init__(self, path: Path, yields: bool = False) -> None:
        self.path, self._yields = path, yields
        if (holder := _open_files.get(path.resolve())) and holder._yields:
            holder.close()
        path.parent.mkdir(parents=True, exist_ok=True)
        self._file = path.open("a+b", buffering=0)
        self.close = weakref.finalize(self, self._file.close)
        for pause in (0, 0.02, 0.1):  # `is_in_use` holds the lock for a moment
            time.sleep(pause)
            if _lock(self._file.fileno()):
                break
        else:
            self.close()
            raise RuntimeError(f"{path} is in use by another run. wb.load can read it meanwhile.")
        _open_files[path.resolve()] = self
        self._file.seek(0)
        self.content = self._file.readall()
        self.size = len(self.content)  # lower it to have the next line replace the rest

    def append(self, data: bytes, spare: int = 0) -> None:
        """Add all of `data` or nothing. Fail unless there is room for `spare` more bytes."""
        if self._file.closed:
            raise RuntimeError(
                f"{self.path} has been closed, or opened again by a newer optimizer."
            )
        with _uninterrupted():
            try:
                self._file.truncate(self.size)
                rest = memoryview(data + b" " * spare)
                while rest:
                    rest = rest[self._file.write(rest) :]
                self._file.truncate(self.size + len(data))
                sync_to_disk(self._file.fileno())
            except OSError as error:
                with contextlib.suppress(OSError):
                    self._file.truncate(self.size)
                error.filename = str(self.path)
                raise
            if not self.size:
                _sync_folder(self.path.parent)
            self.size += len(data)


def is_in_use(path: Path) -> bool:
    """Return whether a process has it open to add to it. The file is not changed."""
    with path.open("rb") as file:
        return not _lock(file.fileno(), shared=True)


def _lock(descriptor: int, shared: bool = False) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)  # beyond the content, which stays readable
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some clusters' file systems have no locks
        pass
    return True


def _sync_folder(folder: Path) -> None:
    """Make a new file's name durable, where the system can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            sync_to_disk(descriptor)
        finally:
            os.close(descriptor)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Make Ctrl-C wait for the end of the block."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    caught = []
    signal.signal(signal.SIGINT, lambda *arguments: caught.append(arguments))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if caught:
            handler(*caught[0])


def _close_all() -> None:
    for file in list(_open_files.values()):
        file.close()


if hasattr(os, "register_at_fork"):  # a forked worker would keep the lock after its parent died
    os.register_at_fork(after_in_child=_close_all)
