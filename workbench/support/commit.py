"""The commit of the package's code. The build runs this file too, so it imports nothing of ours."""

import subprocess
from pathlib import Path


def commit_of(root: Path) -> str:
    """Ask git in a checkout, and elsewhere read what the build has noted."""

    def git(*arguments: str) -> str:
        command = ["git", "-C", str(root), *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()

    try:
        # An installed package may sit inside some other repository, whose commit would mislead.
        if not (root / ".git").exists():
            return (root / "commit.txt").read_text()
        edited = git("status", "--porcelain", "--", "workbench")
        return git("rev-parse", "--short=12", "HEAD") + (" with local changes" if edited else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
