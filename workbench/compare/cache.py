"""Finished cells, one file each, under their labels and the fingerprint of the code."""

import hashlib
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from workbench.compare.user_code import UserObject
from workbench.files.atomic import replacing

Cell = Mapping[str, Any]  # a task's keyword arguments: of JSON's types, or each a `UserObject`
Arrays = dict[str, Any]  # what it returns: NumPy arrays and numbers, by name


class Cache:
    """Cells in a `folder`. With none it keeps nothing, nor a cell whose objects have no digest."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def get(self, cell: Cell) -> Arrays | None:
        """Return a cell's arrays, or None if its file is missing or damaged."""
        if (path := self._path(cell)) is None:
            return None
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
                return dict(stored)
        except (OSError, ValueError, EOFError, zipfile.BadZipFile):
            return None

    def put(self, cell: Cell, arrays: Arrays) -> None:
        if (path := self._path(cell)) is not None:
            with replacing(path, sync=False) as draft:  # the archive's checksums show any damage
                np.savez(draft, allow_pickle=False, **arrays)

    def _path(self, cell: Cell) -> Path | None:
        if self._folder is None:
            return None
        digests = {k: v.digest.text for k, v in cell.items() if isinstance(v, UserObject)}
        if None in digests.values():
            return None
        labels = json.dumps({**cell, **digests}, sort_keys=True).encode()
        return self._folder / f"{hashlib.sha256(labels).hexdigest()[:24]}.npz"
