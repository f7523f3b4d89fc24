"""The file from which a run goes on after any kind of stop."""

import os
import tempfile
from collections.abc import Iterable
from pathlib import Path

from workbench.files.append_only import AppendOnlyFile
from workbench.study.record.events import Record, RunHeader
from workbench.study.record.journal_format import header_line, record_line, split_lines
from workbench.study.space.space import Space

# A result's line is its request's, its residuals, and at most about this much more.
_RESULT_BYTES = 1024


class Journal:
    """Opening checks the file and changes nothing in it. `lines` is what it held."""

    def __init__(self, path: Path, yields: bool) -> None:
        self.path, self._file = path, AppendOnlyFile(path, yields)
        try:
            self.lines = split_lines(self._file.content, path)
        except BaseException:
            self.close()
            raise
        self.has_residuals, self._longest = False, 0  # of the lines of residuals so far
        self._file.size = size = self.lines.size
        self._owed = b"\n" * (size > 0 and not self._file.content[:size].endswith(b"\n"))

    def begin_with(self, header: RunHeader) -> None:
        """It goes before the next record, if there is one."""
        self._owed += header_line(header)

    def write(self, records: Iterable[Record], space: Space, results_due: int = 0) -> None:
        """With `results_due`, a disk that could not hold them fails now, before they are paid for."""
        lines = [record_line(record, space, self.has_residuals) for record in records]
        if self.has_residuals:
            self._longest = max([self._longest, *map(len, lines)])
        data = b"".join(lines)
        owed, self._owed, size = self._owed, b"", self._file.size
        try:
            self._file.append(
                owed + data, results_due * (len(data) + self._longest + _RESULT_BYTES)
            )
        finally:
            if self._file.size == size:
                self._owed = owed

    def move_to_temporary_folder(self) -> Path:
        """Go on in a copy, when the journal's own disk takes no more."""
        source = self._file.path
        descriptor, name = tempfile.mkstemp(prefix="rescued-", suffix=f"-{source.name}")
        os.close(descriptor)
        copy = AppendOnlyFile(Path(name))
        try:
            copy.append(source.read_bytes()[: self._file.size])
        except OSError:
            copy.close()
            copy.path.unlink()
            raise
        self.close()
        self._file = copy
        return copy.path

    def close(self) -> None:
        self._file.close()
