"""`workbench diff`."""

from pathlib import Path

from workbench.cli.errors import RunError, checking_the_request
from workbench.compare.differences import differences
from workbench.files.netcdf import COMPARISON, REPRODUCTION, read_dataset
from workbench.papers.results import find_dataset


def diff(first: Path, second: Path | None) -> None:
    with checking_the_request():
        ours = read_dataset(first, REPRODUCTION, COMPARISON)
        second = second or find_dataset(None, "standard", ours.attrs.get("paper", ""))
        if second is None:
            raise ValueError(f"No tracked dataset is like {first}. Name a second file.")
        theirs = read_dataset(second, REPRODUCTION, COMPARISON)
        if ours.attrs.get("paper") != theirs.attrs.get("paper"):
            raise ValueError(f"{first} and {second} are not of the same experiment.")
    if lines := list(differences(ours, theirs)):
        print(*lines, sep="\n")
        raise RunError(f"{first} and {second} differ.")
