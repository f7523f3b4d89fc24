"""Checks of the values in a study file, with messages in its own terms."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from workbench.support.arguments import unknown_name


def table(
    value: Any, where: str, known: Collection[str] | None = None, required: Collection[str] = ()
) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{where} must be a table; got {value!r}.")
    for key in value:
        if known is not None and key not in known:
            raise ValueError(unknown_name("key", key, known, where))
    if missing := [key for key in required if key not in value]:
        raise ValueError(f"{where} needs {' and '.join(missing)}.")
    return value


def tables(value: Any, *rules: Any, **more: Any) -> list[dict[str, Any]]:
    return [table(one, *rules, **more) for one in (value if isinstance(value, list) else [value])]


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"{name} must be true or false, without quotes; got {value!r}.")
    return value


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, without quotes; got {value!r}.")
    return float(value)


def sides(entry: dict[str, Any], where: str) -> dict[str, float]:
    ends: dict[str, float] = {
        side: number(f"{side} of {where}", entry[side]) for side in ("min", "max") if side in entry
    }
    if not ends or ends.get("min", -math.inf) > ends.get("max", math.inf):
        raise ValueError(f"{where} needs min, max or both, with min no larger than max.")
    return ends


def user_path(folder: Path, name: Any) -> Path:
    """Return the path that a study in this folder means by `name`, with either kind of slash."""
    return folder / Path(str(name).replace("\\", "/")).expanduser()


def inside_run(key: str, name: Any) -> str:
    path = Path(name.replace("\\", "/")) if isinstance(name, str) else Path()
    if not path.parts or path.anchor or ".." in path.parts:
        raise ValueError(f"{key} must name a file inside the evaluation's folder; got {name!r}.")
    return path.as_posix()
