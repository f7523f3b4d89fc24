"""Note the commit in a wheel or a source archive, so that an installed package knows it."""

import runpy
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class NoteCommit(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        commit_of = runpy.run_path(str(root / "workbench/support/commit.py"))["commit_of"]
        self._scratch = tempfile.TemporaryDirectory()
        note = Path(self._scratch.name) / "commit.txt"
        note.write_text(commit_of(root))
        folder = "workbench/shipped/" if self.target_name == "wheel" else ""
        build_data["force_include"][str(note)] = folder + note.name

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()
