"""Turn what users pass into checked float arrays."""

from pathlib import Path

import numpy as np
import psutil
import scipy.sparse
from numpy.typing import ArrayLike

from workbench.core.jit import Floats, Indices
from workbench.support.arguments import name_rows


def as_floats(data: ArrayLike, name: str) -> Floats:
    """Return `data` as a C-ordered array of finite numbers, which may share its memory."""
    if data is None:
        raise ValueError(f"{name} is None; it must be an array of numbers.")
    if scipy.sparse.issparse(data):
        raise TypeError(f"{name} is a sparse matrix; pass {name}.toarray().")
    try:
        array = np.asarray(data)
        if array.dtype.kind == "c":
            raise ValueError("Complex data not supported; use the two parts as two columns")
        array = np.require(array, np.float64, ["C", "W"])
    except (TypeError, ValueError) as error:
        raise type(error)(f"{name} must be a rectangular array of real numbers: {error}") from None
    bad = ~np.isfinite(array)
    if isinstance(data, np.ma.MaskedArray):
        bad |= np.ma.getmaskarray(data)
    if bad.any():
        rows = np.unique(np.nonzero(np.atleast_1d(bad))[0])
        raise ValueError(f"{name} has NaN, infinity or a masked value in {name_rows(rows)}.")
    return array


def as_points(
    data: ArrayLike, name: str, dimension: int | None = None, model: str = "the model"
) -> Floats:
    """Return `data` as an (n, d) array, with d = `dimension` where that is given."""
    points = as_floats(data, name)
    if points.ndim != 2:
        raise ValueError(
            f"{name} must have shape (points, variables), but has shape {points.shape}. Reshape "
            f"your data: {name}.reshape(-1, 1) for one variable, {name}.reshape(1, -1) for one point."
        )
    if dimension is not None and points.shape[1] != dimension:
        raise ValueError(
            f"{name} has {points.shape[1]} features, but {model} is expecting {dimension} "
            "features as input."
        )
    return points


def as_samples(X: ArrayLike, y: ArrayLike, dimension: int | None = None) -> tuple[Floats, Floats]:
    """Return the checked points (n, d) and their values (n, ...)."""
    # Some of these messages are worded as scikit-learn's checks demand.
    if y is None:
        raise ValueError("A model requires y to be passed, but the target y is None.")
    points, values = as_points(X, "X", dimension), as_floats(y, "y")
    if points.size == 0:
        lacking = "feature" if len(points) else "sample"
        raise ValueError(
            f"X is empty: it has 0 {lacking}(s) (shape={points.shape}) while a minimum of 1 is required."
        )
    if values.shape[:1] != points.shape[:1] or values.size == 0:
        raise ValueError(
            f"y must have a value for each of the {len(points)} rows of X, "
            f"but has shape {values.shape}."
        )
    return points, values


def per_item(setting: ArrayLike, count: int, name: str, item: str, positive: bool) -> Floats:
    array = as_floats(setting, name)
    if array.shape not in ((), (count,)):
        raise ValueError(
            f"{name} must be one number or {count}, one for each {item}; it has shape {array.shape}."
        )
    if (array <= 0 if positive else array < 0).any():
        bound = "above" if positive else "at least"
        raise ValueError(f"{name} must be {bound} 0; got {array.min()}.")
    return np.zeros(count) + array


def unit_box(points: Floats) -> tuple[Floats, Floats]:
    """Return the corner and the sides of the points' box. A constant column has the side 1."""
    ranges = np.ptp(points, axis=0)
    return points.min(axis=0), np.where(ranges > 0, ranges, 1.0)


def chunks(count: int, width: int) -> list[slice]:
    """Cut `count` rows of `width` numbers into one or more pieces that fit in the cache."""
    step = max(2**19 // width, 64)
    return [slice(start, start + step) for start in range(0, count or 1, step)]


def first_occurrences(points: Floats) -> Indices:
    """Return, for each row, the first row that equals it."""
    first = np.arange(len(points))
    # Sorting whole rows is slow, so only those that share a first coordinate are compared.
    if len(points) and not np.diff(np.sort(points[:, 0])).all():
        _, group, sizes = np.unique(points[:, 0], return_inverse=True, return_counts=True)
        tied = np.flatnonzero(sizes[group] > 1)
        rows = points[tied] + 0.0  # so that -0.0 is 0.0
        _, index, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
        first[tied] = tied[index[inverse.ravel()]]
    return first


def available_memory() -> int:
    """Return the bytes of memory that are free, counting a container's limit."""
    available = int(psutil.virtual_memory().available)
    for limit in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            used = psutil.Process().memory_info().rss
            available = min(available, int(Path(limit).read_text()) - used)
        except (OSError, ValueError):
            continue
    return available


def require_memory(points: int, matrices: float) -> None:
    """Refuse to start on so many (n, n) matrices if they would not fit."""
    needed = matrices * 8 * points**2
    if needed > 2**27 and needed > (available := available_memory()):
        raise MemoryError(
            f"A dense fit of {points:,} points needs {needed / 1e9:,.1f} GB, and "
            f"{available / 1e9:,.1f} GB are available. Use CompactRBF, which is "
            "sparse, or fit a subset of at most "
            f"{int(points * (max(available, 0) / needed) ** 0.5):,} points."
        )
